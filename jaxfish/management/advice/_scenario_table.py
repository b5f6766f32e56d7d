"""SPiCT's management scenarios for the year after the data."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from jaxfish.inference.state_space._solution import Solution
from jaxfish.management.advice._forecast import ices_advice
from jaxfish.management.advice._projection import advised_share
from jaxfish.management.advice._state_space_forecast import StateSpaceForecast

_NO_FISHING = 1e-3  # the multiplier that stands for none, F being a logarithm
_HIGHEST_F = 5.0
# The search for the multiplier that takes a catch looks this far around its first guess, in logarithms.
_REACH_BELOW = 3
_REACH_ABOVE = 1


class ManagementScenario(NamedTuple):
    """The year's catch and the status at its end, each as an estimate with its lower and upper limit."""

    name: str
    year: int
    f_multiplier: float
    catch: np.ndarray
    b_over_bmsy: np.ndarray
    f_over_fmsy: np.ndarray
    is_reached: bool


class _Multiplier(NamedTuple):
    value: float  # of the current F
    is_reached: bool = True


def management_scenarios(solution: Solution) -> list[ManagementScenario]:
    """Each scenario multiplies F from 1 January on. The parameters stay; the states are found again."""
    forecast = StateSpaceForecast(solution)
    return [_outcome(forecast, name, multiplier) for name, multiplier in _multipliers(forecast).items()]


def _multipliers(forecast: StateSpaceForecast) -> dict[str, _Multiplier]:
    to_fmsy = 1 / forecast.f_over_fmsy
    last_log_catch = forecast.solution.log_catch(
        forecast.start - forecast.solution.problem.clock.steps, forecast.start
    )
    hockey_stick = to_fmsy * advised_share(forecast.b_over_bmsy, limit=0.0)
    advised = ices_advice(forecast).catch
    closure = _Multiplier(_NO_FISHING * min(1.0, to_fmsy))
    return {
        "current catch": _multiplier_taking(forecast, last_log_catch),
        "current F": _Multiplier(1.0),
        "Fmsy": _Multiplier(to_fmsy),
        "no fishing": _Multiplier(_NO_FISHING),
        "F less 25%": _Multiplier(0.75),
        "F plus 25%": _Multiplier(1.25),
        "MSY hockey stick": _Multiplier(hockey_stick),
        "ICES rule": _multiplier_taking(forecast, np.log(advised)) if advised else closure,
    }


def _multiplier_taking(forecast: StateSpaceForecast, log_catch: float) -> _Multiplier:
    solution = forecast.solution

    @cache
    def gap(log_multiplier: float) -> float:
        return forecast.log_catch(np.exp(log_multiplier)) - log_catch

    current_f = np.exp(solution.paths["f"].value[forecast.start])
    highest = np.log(_HIGHEST_F / current_f)
    guess = log_catch - solution.log_catch(
        *solution.problem.advised
    )  # right if the catch were proportional to F
    nearby = min(max(guess, 0.0) + _REACH_ABOVE, highest)
    for upper in (nearby, highest):
        if gap(upper) >= 0:
            lower = min(guess, 0.0, upper) - _REACH_BELOW
            return _Multiplier(np.exp(brentq(gap, lower, upper, xtol=1e-8)))
    return _Multiplier(np.exp(highest), is_reached=False)


def _outcome(forecast: StateSpaceForecast, name: str, multiplier: _Multiplier) -> ManagementScenario:
    start, end = forecast.solution.problem.advised
    future = forecast.managed(multiplier.value)
    paths = future.paths
    return ManagementScenario(
        name=name,
        year=int(future.problem.clock.time(start)),
        f_multiplier=multiplier.value,
        catch=future.limits(future.advised_catch()),
        b_over_bmsy=future.limits(paths["b_over_bmsy"].at(end)),
        f_over_fmsy=future.limits(paths["f_over_fmsy"].at(end)),
        is_reached=multiplier.is_reached,
    )
