"""The replicates of a fitted stock, carried forward together under one kind of target."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._bounded_scan import scan_first
from jaxfish._runtime._compile import Program
from jaxfish._runtime._float64 import in_batches, pad, to_numpy
from jaxfish._runtime._width import batch_size
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import STEPS_PER_YEAR, Year
from jaxfish.biology._noise import process_shocks
from jaxfish.management.advice._projection import HockeyStick
from jaxfish.management.advice._targets import Take, aim, catch_at_f

# One compiled program serves any number of replicates and years, by taking up to this many in a call.
_LANES = 1024  # on a CPU
_YEARS = 16
_VALUES_PER_YEAR = 32  # that a replicate holds in memory
_PROCESS_STREAM = 1  # keeps the process noise apart from other random numbers of the same seed


class Basis(enum.IntEnum):
    """What sets a year's fishing, and so what the value that goes with it means."""

    F = 0
    CATCH = 1
    BIOMASS = 2  # to leave
    RULE = 3  # a `Belief`'s rule, on the replicate's own biomass and reference points; it needs no value
    ESTIMATE = 4  # the catch that a `Belief` advises; the value is the estimated biomass over the true one


class Belief(NamedTuple):
    """What a manager sets the catch by, whichever replicate is true."""

    curve: Curve = Curve(1.0, 1.0)
    bmsy: float = 1.0
    fmsy: float = 1.0
    factor: float = 0.0  # the advised catch over the predicted one
    rule: HockeyStick = HockeyStick()

    def catch(self, estimate: Array, f_max: Array, time: str) -> Array:
        f = self.rule.f(estimate, self.bmsy, self.fmsy)
        return self.factor * catch_at_f(estimate, self.curve, f, time=time, f_max=f_max).catch


class Stocks(NamedTuple):
    """Equally likely versions of one stock on a 1 January, each with the noise that lies ahead of it."""

    curve: Curve
    biomass: Float[Array, " replicate"]
    bmsy: Float[Array, " replicate"]
    fmsy: Float[Array, " replicate"]
    shocks: Float[Array, "replicate year step"]

    def first_years(self, years: int) -> "Stocks":
        if years > self.shocks.shape[1]:
            raise ValueError(f"there are no shocks for {years} years")
        return self._replace(shocks=self.shocks[:, :years])


class YearlySteps(NamedTuple):
    """The replicates that keep yearly steps in an ensemble whose others move in continuous time."""

    is_yearly: np.ndarray  # by replicate
    f_max: float


def _fish_year(
    stock: Stocks, value: Array, basis: Array, belief: Belief, f_max: Array, time: str, believed_time: str
) -> Take:
    """One replicate, with the shocks of one year. `basis` is data, so a Python `if` could not test it."""
    biomass = stock.biomass

    def at_f() -> Take:
        f = jnp.where(basis == Basis.RULE, belief.rule.f(biomass, stock.bmsy, stock.fmsy), value)
        return catch_at_f(biomass, stock.curve, f, time=time, f_max=f_max, shocks=stock.shocks)

    def at_target() -> Take:
        advised = partial(belief.catch, value * biomass, f_max, believed_time)
        target = jax.lax.cond(basis == Basis.ESTIMATE, advised, lambda: value)

        def overshoot(year: Year) -> Array:
            return jnp.where(basis == Basis.BIOMASS, target - year.biomass, year.catch - target)

        return aim(biomass, stock.curve, target, overshoot, time=time, f_max=f_max, shocks=stock.shocks)

    return jax.lax.cond((basis == Basis.F) | (basis == Basis.RULE), at_f, at_target)


@Program
def _fish_years(
    stocks: Stocks,
    values: Float[Array, "replicate year"],
    bases: Array,
    years: Array,
    belief: Belief,
    f_max: Array,
    *,
    time: str,
    believed_time: str,
) -> Take:
    """The first `years`, by year and replicate."""

    def step(biomass: Array, year: tuple[Array, Array, Array]) -> tuple[Array, Take]:
        shocks, value, basis = year
        fish = partial(
            _fish_year, basis=basis, belief=belief, f_max=f_max, time=time, believed_time=believed_time
        )
        take = jax.vmap(fish)(stocks._replace(biomass=biomass, shocks=shocks), value)
        return take.biomass, take

    _, takes = scan_first(step, stocks.biomass, (stocks.shocks.swapaxes(0, 1), values.T, bases), years)
    return takes


def draw_shocks(process_sd: np.ndarray, years: int, time: str, seed: int) -> np.ndarray:
    """By replicate, year and step. Replicate i does not depend on how many there are."""
    steps = STEPS_PER_YEAR[time]
    normal = [
        np.random.default_rng([seed, _PROCESS_STREAM, year]).standard_normal((len(process_sd), steps))
        for year in range(years)
    ]
    return process_shocks(np.stack(normal, 1), process_sd[:, None, None], time)


@dataclass(frozen=True)
class Outlook:
    """`Stocks` on 1 January of `year`, and how they are stepped."""

    stocks: Stocks
    year: int
    time: str
    f_max: float
    yearly: YearlySteps | None = None

    def run(self, basis: Basis, value: ArrayLike = 0.0, years: int = 1) -> Take:
        """Hold `value`, one for all or one per replicate, for `years`. Arrays are by replicate and year."""
        return self.follow([basis] * years, np.reshape(value, (-1, 1)))

    def follow(self, bases: Sequence[Basis], values: ArrayLike, belief: Belief | None = None) -> Take:
        """Fish each year on its own basis. `values` and the results are by replicate and year."""
        count = len(self.stocks.biomass)
        values = np.broadcast_to(np.asarray(values, float), (count, len(bases)))
        takes = self._each_in_its_time(bases[:_YEARS], values[:, :_YEARS], belief or Belief())
        if len(bases) <= _YEARS:
            return takes
        later = self.after(takes).follow(bases[_YEARS:], values[:, _YEARS:], belief)
        return Take(*map(np.hstack, zip(takes, later, strict=True)))

    def _each_in_its_time(self, bases: Sequence[Basis], values: np.ndarray, belief: Belief) -> Take:
        takes = self._in_one_call(bases, values, belief, self.time)
        if self.yearly is None:
            return takes
        whole_years = self.stocks._replace(shocks=self.stocks.shocks.sum(-1, keepdims=True))
        in_years = Outlook(whole_years, self.year, "discrete", self.yearly.f_max)
        yearly_takes = in_years._in_one_call(bases, values, belief, self.time)
        is_yearly = self.yearly.is_yearly[:, None]
        return Take(*(np.where(is_yearly, *pair) for pair in zip(yearly_takes, takes, strict=True)))

    def _in_one_call(
        self, bases: Sequence[Basis], values: np.ndarray, belief: Belief, believed_time: str
    ) -> Take:
        """One call for each batch of replicates."""
        count, years = values.shape
        size = batch_size(_LANES, _YEARS * _VALUES_PER_YEAR, count)
        shared = (pad(np.array(bases, int), (_YEARS,)), years, jax.tree.map(float, belief), float(self.f_max))

        def fish(batch: tuple[Stocks, np.ndarray]) -> Take:
            stocks, values = batch
            stocks = stocks._replace(shocks=pad(stocks.shocks, (size, _YEARS, STEPS_PER_YEAR[self.time])))
            times = {"time": self.time, "believed_time": believed_time}
            takes = to_numpy(_fish_years(stocks, pad(values, (size, _YEARS)), *shared, **times))
            return Take(*(by_year[:years].T for by_year in takes))

        return in_batches(fish, (self.stocks.first_years(years), values), size)

    def stretched(self, years: float, fishing_years: float, process_sd: np.ndarray) -> "Outlook":
        """With a first year that stands for an interval of `years`, in continuous time.

        Growth and the noise's variance scale with its length, and each F with the `fishing_years` that it holds.
        """
        if np.isclose(years, 1):
            return self
        stocks = self.stocks
        drift = process_shocks(np.zeros_like(process_sd), process_sd, self.time)[:, None, None]
        stocks = stocks._replace(
            curve=stocks.curve._replace(r=stocks.curve.r * years),
            fmsy=stocks.fmsy * fishing_years,
            shocks=(stocks.shocks[:, :1] - drift) * np.sqrt(years) + drift * years,
        )
        return replace(self, stocks=stocks, f_max=self.f_max * fishing_years)

    def after(self, takes: Take) -> "Outlook":
        """On the 1 January that follows `takes`."""
        years = takes.biomass.shape[1]
        stocks = self.stocks._replace(biomass=takes.biomass[:, -1], shocks=self.stocks.shocks[:, years:])
        return replace(self, stocks=stocks, year=self.year + years)
