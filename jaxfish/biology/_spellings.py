"""Conversions between the ways in which the literature writes the production curve."""

from typing import Any

import jax.numpy as jnp

from jaxfish._input._errors import InputError, check_choice
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import deterministic_points


def _from_fox_1974(h: Any, k: Any, m: Any) -> Curve:
    return Curve(k * (1 - m), (k / h) ** (1 / (m - 1)), m)


def _to_fox_1974(curve: Curve) -> tuple:
    k = jnp.asarray(curve.r) / (1 - curve.n)
    return k * curve.k ** (1 - curve.n), k, curve.n


def _from_msy(msy: Any, k: Any, n: Any) -> Curve:
    return Curve(msy / deterministic_points(Curve(1.0, k, n)).msy, k, n)


# source: (its parameters' names, from them to a Curve, from a Curve to them)
_SPELLINGS: dict[str, tuple[tuple[str, ...], Any, Any]] = {
    "bordet": (
        ("r", "k", "p"),
        lambda r, k, p: Curve(r * (p + 1), k, p + 1),
        lambda c: (c.r / c.n, c.k, c.n - 1),
    ),
    "touzeau": (
        ("r", "k", "m"),
        lambda r, k, m: Curve(r * abs(m - 1), k, m),
        lambda c: (c.r / jnp.abs(c.n - 1), c.k, c.n),
    ),
    "mqmf": (("r", "k", "p"), lambda r, k, p: Curve(r, k, p + 1), lambda c: (c.r, c.k, c.n - 1)),
    "fox-1974": (("h", "k", "m"), _from_fox_1974, _to_fox_1974),
    "msy": (("msy", "k", "n"), _from_msy, lambda c: (deterministic_points(c).msy, c.k, c.n)),
}


def curve_from(source: str, **parameters: Any) -> Curve:
    """The curve that `source` writes with these parameters.

    - `"bordet"` (r, k, p): (p+1)/p r B (1 - (B/k)^p), whose r is Fmsy.
    - `"touzeau"` (r, k, m): sign(m-1) r B (1 - (B/k)^(m-1)). It cannot express Fox's curve.
    - `"mqmf"` (r, k, p): r/p B (1 - (B/k)^p).
    - `"fox-1974"` (h, k, m): h B^m - k B, whose k is a rate. It cannot express m = 1.
    - `"msy"` (msy, k, n): by its peak, as SPiCT estimates it.
    """
    names, convert, _ = _SPELLINGS[check_choice("source", source, _SPELLINGS)]
    if set(parameters) != set(names):
        raise InputError(f"The {source} curve takes {', '.join(names)}; got {', '.join(parameters)}.")
    return convert(*(parameters[name] for name in names))


def curve_to(source: str, curve: Curve) -> dict[str, Any]:
    """The parameters of `curve` as `source` writes them: the inverse of `curve_from`."""
    names, _, convert = _SPELLINGS[check_choice("source", source, _SPELLINGS)]
    return dict(zip(names, convert(curve), strict=True))
