"""The replicates of a fitted stock, carried forward together under one kind of target."""

import enum
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._runtime._compile import Program, map_lanes
from jaxfish._runtime._float64 import in_batches
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import STEPS_PER_YEAR
from jaxfish.biology._noise import process_shocks
from jaxfish.management.advice._projection import advice_rule
from jaxfish.management.advice._targets import Take, catch_at_f, f_for_biomass, f_for_catch

_LANES = 256  # replicates in a batch, so that one compiled program serves any number of them
_PROCESS_STREAM = 1  # keeps the process noise apart from other random numbers of the same seed


class Basis(enum.IntEnum):
    """What sets a year's fishing: an F, a catch, the biomass to leave, or the advice rule."""

    F = 0
    CATCH = 1
    BIOMASS = 2
    RULE = 3


class Stocks(NamedTuple):
    """Equally likely versions of one stock on a 1 January, each with the noise that lies ahead of it."""

    curve: Curve
    biomass: Float[Array, " replicate"]
    bmsy: Float[Array, " replicate"]
    fmsy: Float[Array, " replicate"]
    shocks: Float[Array, "replicate year step"]


@Program
def _fish_lanes(lanes: tuple, basis: Array, f_max: Array, *, time: str) -> Take:
    """The next year of each stock, so that one program serves every horizon."""

    def one(lane: tuple) -> Take:
        stock, value = lane
        options: dict[str, Any] = {"time": time, "f_max": f_max, "shocks": stock.shocks[0]}
        by_rule = advice_rule(stock.biomass, stock.bmsy, stock.fmsy)
        choices = (
            lambda: catch_at_f(stock.biomass, stock.curve, value, **options),
            lambda: f_for_catch(stock.biomass, stock.curve, value, **options),
            lambda: f_for_biomass(stock.biomass, stock.curve, value, **options),
            lambda: catch_at_f(stock.biomass, stock.curve, by_rule, **options),
        )
        return jax.lax.switch(basis, choices)  # `basis` is traced, so a Python `if` could not test it

    return map_lanes(one, lanes)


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

    def run(self, basis: Basis, value: ArrayLike = 0.0, years: int = 1) -> Take:
        """Hold `value`, one for all or one per replicate, for `years`. Arrays are by replicate and year."""
        values = np.broadcast_to(np.asarray(value, float), self.stocks.biomass.shape)

        def fish(lanes: tuple) -> Take:
            return _fish_lanes(lanes, int(basis), self.f_max, time=self.time)

        biomass = self.stocks.biomass
        takes = []
        for year in range(years):
            stocks = self.stocks._replace(biomass=biomass, shocks=self.stocks.shocks[:, year : year + 1])
            takes.append(in_batches(fish, (stocks, values), _LANES))
            biomass = takes[-1].biomass
        return jax.tree.map(lambda *yearly: np.stack(yearly, 1), *takes)

    def after(self, takes: Take) -> "Outlook":
        """On the 1 January that follows `takes`."""
        years = takes.biomass.shape[1]
        stocks = self.stocks._replace(biomass=takes.biomass[:, -1], shocks=self.stocks.shocks[:, years:])
        return replace(self, stocks=stocks, year=self.year + years)
