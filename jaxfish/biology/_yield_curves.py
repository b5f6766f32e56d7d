"""A per-recruit model over a range of F: its curves, its isopleths and its reference points."""

import enum
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._status import Status
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish.biology._per_recruit import (
    LARGEST_F,
    Ages,
    Equilibrium,
    Growth,
    PerRecruit,
    age_equilibrium,
    age_fmsy,
    f_at_slope,
    f_at_spr,
)
from jaxfish.biology._recruitment import recruitment

Stock = TypeVar("Stock", Ages, Growth)

_SLOPES = (0.0, 0.1)  # of Fmax and F0.1, as shares of the slope at F = 0
_NEARLY_LARGEST_F = 0.99 * LARGEST_F
_GRID_POINTS = 121
_BEYOND_THE_POINTS = 2.5  # the grid of F ends at so many times the highest reference point
_CAPTURE_AGES = 60
_BEYOND_THE_BEST_AGE = 1.5


class Recruitment(NamedTuple):
    """A stock-recruitment curve, as `recruitment` takes it."""

    model: str
    parameters: tuple[float, ...]  # a, b and c as far as the model has them


class Yields(NamedTuple):
    """At one F, or along a grid of them."""

    f: Array
    per_recruit: PerRecruit
    equilibrium: Equilibrium | None  # None without a stock-recruitment curve


class Search(enum.Enum):
    """How the search for a reference point ended."""

    FOUND = enum.auto()
    AT_COLLAPSE = enum.auto()  # the yield rises up to the F that collapses the stock, and the point is that F
    NOT_REACHED = enum.auto()  # by the largest F
    NOT_VIABLE = enum.auto()  # the stock cannot replace itself even unfished


class Point(NamedTuple):
    search: Search
    yields: Yields  # NaN if the point does not exist


class YieldCurves(NamedTuple):
    curves: Yields
    capture_ages: np.ndarray
    isopleths: Float[np.ndarray, "capture_age f"]  # yield per recruit
    fmax: Point
    f01: Point
    f_spr: list[Point]  # by share of the unfished SSB per recruit
    fmsy: Point | None
    current: Point | None


class _Root(NamedTuple):
    f: Array
    status: Array


class _Candidate(NamedTuple):
    f: float
    search: Search


def _recruits_from_ssb(curve: str, parameters: tuple[Array, ...]) -> Callable[[Array], Array]:
    return lambda ssb: recruitment(curve, ssb, *parameters)


@OneOff
def _roots(
    stock: Stock, shares: Array, parameters: tuple[Array, ...], *, model: Callable, curve: str | None
) -> tuple[_Root, _Root, _Root | None]:
    """The F at each of the slopes, at each of the `shares` of SSB per recruit, and at MSY."""

    def per_recruit(f: Array) -> PerRecruit:
        return model(f, stock)

    # vmap turns a search for one target into a search for an array of them.
    at_slopes = _Root(*jax.vmap(partial(f_at_slope, per_recruit))(jnp.array(_SLOPES)))
    at_shares = _Root(*jax.vmap(partial(f_at_spr, per_recruit))(shares))
    if curve is None:
        return at_slopes, at_shares, None
    at_msy = _Root(*age_fmsy(per_recruit, _recruits_from_ssb(curve, parameters)))
    return at_slopes, at_shares, at_msy


@OneOff
def _along_f(
    stock: Stock,
    variants: Stock,
    f: Array,
    parameters: tuple[Array, ...],
    *,
    model: Callable,
    curve: str | None,
) -> tuple[Yields, Float[Array, "variant f"]]:
    """The yields of `stock`, and the yield per recruit of its `variants`, whose fields have a first axis."""

    def per_recruit(f: Array) -> PerRecruit:
        return model(f, stock)

    def yields_at(f: Array) -> Yields:
        if curve is None:
            return Yields(f, per_recruit(f), None)
        return Yields(
            f, per_recruit(f), age_equilibrium(per_recruit, _recruits_from_ssb(curve, parameters), f)
        )

    def yield_curve(variant: Stock) -> Array:
        return jax.vmap(lambda f: model(f, variant).landings)(f)

    return jax.vmap(yields_at)(f), jax.vmap(yield_curve)(variants)


def _candidates(roots: _Root) -> list[_Candidate]:
    searches = [Search.FOUND if status == Status.OK else Search.NOT_REACHED for status in roots.status]
    return [_Candidate(f, search) for f, search in zip(roots.f, searches, strict=True)]


def _msy_candidate(root: _Root) -> _Candidate:
    f = float(root.f)
    if root.status == Status.OK:
        return _Candidate(f, Search.FOUND)
    if 0 < f < _NEARLY_LARGEST_F:
        return _Candidate(f, Search.AT_COLLAPSE)
    if f == 0:
        return _Candidate(f, Search.NOT_VIABLE)
    return _Candidate(f, Search.NOT_REACHED)


def _grid(points: Sequence[float]) -> np.ndarray:
    highest = max((f for f in points if f < _NEARLY_LARGEST_F), default=1.0)
    end = _BEYOND_THE_POINTS * highest
    return np.linspace(0, end or 1.0, _GRID_POINTS)


def _point(search: Search, yields: Yields, position: int) -> Point:
    exists = search in (Search.FOUND, Search.AT_COLLAPSE)
    return Point(search, jax.tree.map(lambda values: values[position] if exists else np.nan, yields))


def yield_curves(
    model: Callable[[Array, Stock], PerRecruit],
    stock: Stock,
    *,
    by_capture_age: dict[float, Stock],
    shares: Sequence[float],
    recruits: Recruitment | None,
    current_f: float | None = None,
) -> YieldCurves:
    """Find the reference points, then evaluate `model` at them and on a grid of F that holds them all.

    `by_capture_age` is the stock under each age at first capture, and `shares` are those of F%SPR.
    """
    curve = None if recruits is None else recruits.model
    parameters = () if recruits is None else tuple(map(np.float64, recruits.parameters))
    roots = _roots(stock, np.array(shares), parameters, model=model, curve=curve)
    at_slopes, at_shares, at_msy = to_numpy(roots)
    candidates = _candidates(at_slopes) + _candidates(at_shares)
    if at_msy is not None:
        candidates.append(_msy_candidate(at_msy))
    if current_f is not None:
        candidates.append(_Candidate(current_f, Search.FOUND))

    f_of_points = [candidate.f for candidate in candidates]
    f = np.append(_grid(f_of_points), f_of_points)
    variants = jax.tree.map(lambda *each: np.stack(each), *by_capture_age.values())
    yields, isopleths = to_numpy(_along_f(stock, variants, f, parameters, model=model, curve=curve))

    positions = enumerate(candidates, start=_GRID_POINTS)
    points = (_point(candidate.search, yields, position) for position, candidate in positions)
    return YieldCurves(
        curves=jax.tree.map(lambda values: values[:_GRID_POINTS], yields),
        capture_ages=np.array(list(by_capture_age)),
        isopleths=isopleths[:, :_GRID_POINTS],
        # In the order of the candidates:
        fmax=next(points),
        f01=next(points),
        f_spr=[next(points) for _ in shares],
        fmsy=None if at_msy is None else next(points),
        current=None if current_f is None else next(points),
    )


def spared_below_each_age(stock: Ages, ages: np.ndarray) -> dict[float, Ages]:
    """By age at first capture, the stock with no fishing on the younger ages."""
    return {first: stock._replace(selectivity=stock.selectivity * (ages >= first)) for first in ages}


def caught_from_each_age(growth: Growth) -> dict[float, Growth]:
    """By age at first capture, from recruitment to well past the age at which an unfished cohort weighs most."""
    rate = growth.growth_rate
    best_age = growth.t0 + np.log1p(3 * rate / growth.natural_mortality) / rate
    last = _BEYOND_THE_BEST_AGE * max(best_age, growth.capture_age, growth.recruitment_age + 1)
    ages = np.linspace(growth.recruitment_age, last, _CAPTURE_AGES)
    return {age: growth._replace(capture_age=age) for age in ages}
