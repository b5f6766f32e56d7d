"""An ensemble's forecast, in which each member's replicates stand for that member's own way of advising.

Bayes advises from its draws alone. Least squares takes the status from its optimum. The state-space method takes
the median catch from there too, and lets ln F go on as a random walk.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxfish.management.advice._forecast import ReplicateForecast, centred
from jaxfish.management.advice._interim import Draws, Interim, InterimPlan
from jaxfish.management.advice._outlook import Basis, Outlook

_WANDER_STREAM = 6  # keeps these random numbers apart from others with the same seed
_STEPS = 8  # of the random walk in a year


class Optimum(NamedTuple):
    """Of a member that has one, carried to the advice year."""

    is_own: np.ndarray  # by replicate of the ensemble
    interim: Interim
    centres_catch: bool


@dataclass(frozen=True)
class EnsembleForecast(ReplicateForecast):
    optima: list[Optimum]

    def catch(self, multiplier: float, fractile: float) -> float:
        catches = self.outlook.run(Basis.F, multiplier * self.current_f).catch[:, 0].copy()
        for is_own, at_optimum, centres_catch in self.optima:
            if centres_catch:
                take = at_optimum.outlook.run(Basis.F, multiplier * at_optimum.current_f)
                catches[is_own] = centred(catches[is_own], take.catch[0])
        return float(np.quantile(catches, fractile))


def ensemble_forecast(
    start: Outlook, interim: Interim, draws: Draws, optima: list[Optimum], plan: InterimPlan, seed: int
) -> EnsembleForecast:
    """`start` has the replicates before the `interim` years."""
    ratios = interim.ratios()
    for optimum in optima:
        ratios[:, optimum.is_own] = centred(ratios[:, optimum.is_own], optimum.interim.ratios())
    b_over_bmsy, f_over_fmsy = np.median(ratios, 1)

    years = plan.years
    wander = _wander(draws["f_sd"], years + 1, seed)
    outlook = interim.outlook
    factor = wander[:, -1]
    if years and not interim.is_closed:
        if plan.catch is not None:
            factor = factor / wander[:, -2]  # the catch tells the last interim year's F
        else:
            outlook = start.after(start.follow([Basis.F] * years, plan.f(draws)[:, None] * wander[:, :-1]))
    return EnsembleForecast(
        outlook, interim.current_f * factor, float(b_over_bmsy), float(f_over_fmsy), ratios, optima
    )


def _wander(f_sd: np.ndarray, years: int, seed: int) -> np.ndarray:
    """By replicate and year, the factor on F: the exponential of a random walk's yearly mean."""
    steps = np.random.default_rng([seed, _WANDER_STREAM]).standard_normal((len(f_sd), years * _STEPS))
    at_midpoints = (steps.cumsum(1) - steps / 2) / np.sqrt(_STEPS)
    yearly_means = at_midpoints.reshape(len(f_sd), years, _STEPS).mean(-1)
    return np.exp(f_sd[:, None] * yearly_means)
