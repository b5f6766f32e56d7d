"""The advice rule applied to a forecast: fractiles, a hockey stick, a limit and a safeguard."""

from typing import NamedTuple

import numpy as np

from jaxfish.management.advice._forecast import Forecast
from jaxfish.management.advice._forecast_settings import MEDIAN, ForecastSettings
from jaxfish.management.advice._projection import HockeyStick

_SAFEGUARD_TOLERANCE = 1e-6  # of the multiplier, relative to that which the rule asked for


class Advice(NamedTuple):
    f_over_fmsy: float  # that the rule asks for
    multiplier: float  # of the current F
    median_catch: float
    catch: float
    safeguard: str | None = None  # "slack", "binding" or "out_of_reach", if the rule has one


def hockey_stick(settings: ForecastSettings) -> HockeyStick:
    """A single breakpoint is the upper one."""
    lower, upper = (0.0, *settings.breakpoints)[-2:]
    return HockeyStick(lower, upper, settings.biomass_limit)


def highest_target(forecast: Forecast, settings: ForecastSettings) -> float:
    """The F/Fmsy of a healthy stock: 1, or less if the current F is to be taken at an upper fractile."""
    return forecast.f_over_fmsy / forecast.ratios(1 - settings.f_fractile).f_over_fmsy


def advice_by_rule(
    forecast: Forecast, settings: ForecastSettings, highest_f_over_fmsy: float = np.inf
) -> Advice:
    """With x the `biomass_fractile` of B/Bmsy and x0, x1 the breakpoints, the rule asks for

        F/Fmsy = highest_target clip((x - x0) / (x1 - x0), 0, 1), or 0 where x is below the limit.

    The safeguard may lower that F, and the advice is the `catch_fractile` of the catch at it.
    """

    def multiplier_for(f_over_fmsy: float) -> float:
        return min(f_over_fmsy, highest_f_over_fmsy) / forecast.f_over_fmsy

    def biomass_for(part: str, f_over_fmsy: float) -> float:
        """A part that is judged at the end sees what one trial run at this F leaves."""
        if part in settings.judged_at_end:
            return forecast.biomass_left(multiplier_for(f_over_fmsy), settings.biomass_fractile)
        return forecast.ratios(settings.biomass_fractile).b_over_bmsy

    stick = hockey_stick(settings)
    f_over_fmsy = highest_target(forecast, settings)
    f_over_fmsy *= stick._replace(limit=0.0).share(biomass_for("breakpoints", f_over_fmsy))
    if biomass_for("limit", f_over_fmsy) < stick.limit:
        f_over_fmsy = 0.0
    asked = multiplier_for(f_over_fmsy)
    multiplier, safeguard = _safeguarded(forecast, asked, settings)
    return Advice(
        f_over_fmsy=multiplier * forecast.f_over_fmsy if multiplier < asked else f_over_fmsy,
        multiplier=multiplier,
        median_catch=forecast.catch(multiplier, MEDIAN),
        catch=forecast.catch(multiplier, settings.catch_fractile),
        safeguard=safeguard,
    )


def _safeguarded(
    forecast: Forecast, multiplier: float, settings: ForecastSettings
) -> tuple[float, str | None]:
    """The highest multiplier, up to this one, that leaves the safeguard's biomass, or 0; and what came of it."""
    level = settings.safeguard
    if level is None:
        return multiplier, None

    def margin(trial: float) -> float:
        return forecast.biomass_left(trial, 1 - settings.safeguard_probability) - level

    if margin(multiplier) >= 0:
        return multiplier, "slack"
    if margin(0.0) <= 0:
        return 0.0, "out_of_reach"
    from scipy.optimize import brentq  # slow to import, and few rules need it

    return brentq(margin, 0.0, multiplier, xtol=_SAFEGUARD_TOLERANCE * multiplier), "binding"
