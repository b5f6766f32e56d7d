"""Conversions between the ways in which the literature writes the production curve."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp

from jaxfish._input._errors import InputError, check_choice
from jaxfish._numerics._arrays import ArrayLike
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import deterministic_points


class _Spelling(NamedTuple):
    names: tuple[str, ...]  # of the source's parameters
    to_curve: Callable[..., Curve]
    from_curve: Callable[[Curve], tuple[ArrayLike, ...]]


def _from_fox_1974(h: ArrayLike, k: ArrayLike, m: ArrayLike) -> Curve:
    return Curve(r=k * (1 - m), k=(k / h) ** (1 / (m - 1)), n=m)


def _to_fox_1974(curve: Curve) -> tuple[ArrayLike, ...]:
    rate = jnp.asarray(curve.r) / (1 - curve.n)
    h = rate * curve.k ** (1 - curve.n)
    return h, rate, curve.n


def _from_msy(msy: ArrayLike, k: ArrayLike, n: ArrayLike) -> Curve:
    msy_per_r = deterministic_points(Curve(r=1.0, k=k, n=n)).msy
    return Curve(r=msy / msy_per_r, k=k, n=n)


_SPELLINGS = {
    "bordet": _Spelling(
        names=("r", "k", "p"),
        to_curve=lambda r, k, p: Curve(r * (p + 1), k, p + 1),
        from_curve=lambda curve: (curve.r / curve.n, curve.k, curve.n - 1),
    ),
    "touzeau": _Spelling(
        names=("r", "k", "m"),
        to_curve=lambda r, k, m: Curve(r * abs(m - 1), k, m),
        from_curve=lambda curve: (curve.r / jnp.abs(curve.n - 1), curve.k, curve.n),
    ),
    "mqmf": _Spelling(
        names=("r", "k", "p"),
        to_curve=lambda r, k, p: Curve(r, k, p + 1),
        from_curve=lambda curve: (curve.r, curve.k, curve.n - 1),
    ),
    "fox-1974": _Spelling(names=("h", "k", "m"), to_curve=_from_fox_1974, from_curve=_to_fox_1974),
    "msy": _Spelling(
        names=("msy", "k", "n"),
        to_curve=_from_msy,
        from_curve=lambda curve: (deterministic_points(curve).msy, curve.k, curve.n),
    ),
}


def curve_from(source: str, **parameters: ArrayLike) -> Curve:
    """The production curve that another source writes with these parameters.

    The same letter means different things in different sources, so convert before you compare.

    | `source` | Parameters | P(B) | Note |
    |---|---|---|---|
    | "bordet" | r, k, p | (p+1)/p r B (1 - (B/k)^p) | its r is Fmsy |
    | "touzeau" | r, k, m | sign(m-1) r B (1 - (B/k)^(m-1)) | cannot express Fox's curve |
    | "mqmf" | r, k, p | r/p B (1 - (B/k)^p) | |
    | "fox-1974" | h, k, m | h B^m - k B | its k is a rate; cannot express m = 1 |
    | "msy" | msy, k, n | the curve that peaks at msy | as SPiCT estimates it |

    Args:
        source: One of the names above.
        **parameters: All three of that source's, as numbers or arrays. Rates are per year.

    Returns:
        The same curve, by r, k and n.

    Example:
        >>> jaxfish.biology.curve_from("bordet", r=0.2, k=1000.0, p=1.0)
        Curve(r=0.4, k=1000.0, n=2.0)
    """
    spelling = _SPELLINGS[check_choice("source", source, _SPELLINGS)]
    if set(parameters) != set(spelling.names):
        wanted = ", ".join(spelling.names)
        raise InputError(f"The {source} curve takes {wanted}; got {', '.join(parameters)}.")
    return spelling.to_curve(**parameters)


def curve_to(source: str, curve: Curve) -> dict[str, ArrayLike]:
    """The parameters of a production curve as another source writes them: the inverse of `curve_from`.

    Args:
        source: "bordet", "touzeau", "mqmf", "fox-1974" or "msy". `curve_from` gives their equations.
        curve: r, k and n.

    Returns:
        That source's three parameters, by name. Some are not finite if it cannot express the curve.

    Example:
        >>> from jaxfish.biology import Curve, curve_to
        >>> curve_to("bordet", Curve(r=0.4, k=1000.0))
        {'r': 0.2, 'k': 1000.0, 'p': 1.0}
    """
    spelling = _SPELLINGS[check_choice("source", source, _SPELLINGS)]
    return dict(zip(spelling.names, spelling.from_curve(curve), strict=True))
