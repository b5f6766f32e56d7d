"""SPiCT's management scenarios, and any further rows that a user asks for."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from jaxfish.management.advice._catch_options import ADVICE_RULE, further_catches, further_f
from jaxfish.management.advice._forecast_settings import ForecastSettings, Period
from jaxfish.management.advice._projection import HockeyStick
from jaxfish.management.advice._rule import advice_by_rule
from jaxfish.management.advice._state_space_forecast import StateSpaceForecast, fractile_of

_NO_FISHING = 1e-3  # SPiCT's multiplier in the row of that name
_HIGHEST_F = 5.0
# The search for the multiplier that takes a catch looks this far around its first guess, in logarithms.
_REACH_BELOW = 3
_REACH_ABOVE = 1


class ManagementScenario(NamedTuple):
    """The period's catch and the stock when it is judged, each as an estimate with its lower and upper limit."""

    name: str
    period: Period
    f_multiplier: float
    catch: np.ndarray
    fractile_catch: float
    states: dict[str, np.ndarray]  # biomass, F and their ratios
    is_reached: bool


class _Multiplier(NamedTuple):
    value: float  # of the current F
    is_reached: bool = True
    advised_catch: float | None = None  # of a rule, which has taken its fractile already


def management_scenarios(
    forecast: StateSpaceForecast, settings: ForecastSettings
) -> list[ManagementScenario]:
    """Each scenario multiplies F from the period's start on. The parameters stay; the states are found again."""
    multipliers = _usual_rows(forecast) | _further_rows(forecast, settings)
    return [_outcome(forecast, name, one, settings.catch_fractile) for name, one in multipliers.items()]


def _usual_rows(forecast: StateSpaceForecast) -> dict[str, _Multiplier]:
    to_fmsy = 1 / forecast.f_over_fmsy
    return {
        "current catch": _taking(forecast, forecast.usual_catch),
        "current F": _Multiplier(1.0),
        "Fmsy": _Multiplier(to_fmsy),
        "no fishing": _Multiplier(_NO_FISHING),
        "F less 25%": _Multiplier(0.75),
        "F plus 25%": _Multiplier(1.25),
        "MSY hockey stick": _Multiplier(to_fmsy * HockeyStick(limit=0.0).share(forecast.b_over_bmsy)),
        "ICES rule": _by_rule(forecast, ForecastSettings()),
    }


def _further_rows(forecast: StateSpaceForecast, settings: ForecastSettings) -> dict[str, _Multiplier]:
    rows = {} if settings.is_ices_rule else {ADVICE_RULE: _by_rule(forecast, settings)}
    current_f = forecast.estimate("f")
    for name, f in further_f(settings, current_f).items():
        rows[name] = _Multiplier(min(f, _HIGHEST_F) / current_f, is_reached=f <= _HIGHEST_F)
    for name, catch in further_catches(settings, forecast.usual_catch).items():
        rows[name] = _taking(forecast, catch)
    return rows


def _by_rule(forecast: StateSpaceForecast, settings: ForecastSettings) -> _Multiplier:
    """That which takes the advised catch. It is below the rule's own, since the advice is a low fractile."""
    advised = advice_by_rule(forecast, settings).catch
    return _taking(forecast, advised)._replace(advised_catch=advised)


def _taking(forecast: StateSpaceForecast, catch: float) -> _Multiplier:
    if not catch:
        return _Multiplier(0.0)
    solution = forecast.solution

    @cache
    def gap(log_multiplier: float) -> float:
        return forecast.log_catch(np.exp(log_multiplier)) - np.log(catch)

    highest = np.log(_HIGHEST_F / forecast.estimate("f"))
    # This would be right if the catch were proportional to F.
    guess = np.log(catch) - solution.log_catch(*solution.problem.advised)
    nearby = min(max(guess, 0.0) + _REACH_ABOVE, highest)
    for upper in (nearby, highest):
        if gap(upper) >= 0:
            lower = min(guess, 0.0, upper) - _REACH_BELOW
            if gap(lower) > 0:  # the catch is less than a closure's
                return _Multiplier(0.0)
            return _Multiplier(np.exp(brentq(gap, lower, upper, xtol=1e-8)))
    return _Multiplier(np.exp(highest), is_reached=False)


def _outcome(
    forecast: StateSpaceForecast, name: str, multiplier: _Multiplier, fractile: float
) -> ManagementScenario:
    future = forecast.managed(multiplier.value)
    catch = future.advised_catch()
    is_fished = multiplier.value > 0
    fractile_catch = multiplier.advised_catch
    if fractile_catch is None:
        fractile_catch = is_fished * fractile_of(future, catch, fractile)
    states = {key: future.limits(path.at(forecast.evaluation)) for key, path in future.paths.items()}
    for key in ("f", "f_over_fmsy"):
        states[key] = is_fished * states[key]
    return ManagementScenario(
        name=name,
        period=forecast.period,
        f_multiplier=multiplier.value,
        catch=is_fished * future.limits(catch),
        fractile_catch=fractile_catch,
        states=states,
        is_reached=multiplier.is_reached,
    )
