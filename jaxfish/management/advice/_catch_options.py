"""The ICES catch-options table."""

from typing import NamedTuple

import numpy as np

from jaxfish._numerics._status import Status
from jaxfish.biology._conventions import BLIM_OVER_BMSY, BTRIGGER_OVER_BMSY
from jaxfish.management.advice._ahead import Ahead
from jaxfish.management.advice._forecast_settings import MEDIAN, ForecastSettings
from jaxfish.management.advice._outlook import Basis, Belief, Outlook
from jaxfish.management.advice._projection import count_risk
from jaxfish.management.advice._rule import Advice, hockey_stick

ADVICE_RULE = "advice rule"
RULE_PER_REPLICATE = "rule per replicate"
_BIOMASS_TARGETS = {"B = Blim": BLIM_OVER_BMSY, "B = Btrigger": BTRIGGER_OVER_BMSY}
_TARGET_TOLERANCE = 0.01  # by which the median replicate may miss one of those


class Option(NamedTuple):
    """One catch for the advice year, as a quota must be."""

    name: str
    catch: float
    is_reached: bool = True
    f_over_fmsy: float | None = None  # the estimate that it aims at, if it is set by F


class OptionOutcome(NamedTuple):
    """What an option's catch does. Each number is the median over replicates, but for the last two."""

    option: Option
    achieved_catch: float
    f: float
    f_over_fmsy: float
    biomass: float  # on the next 1 January
    b_over_bmsy: float  # likewise
    biomass_change: float  # over the year, as a ratio
    catch_change: float  # from the previous advice or catch, as a ratio
    risk: float  # the share of replicates left below Blim
    share_out_of_reach: float


def _mostly_out_of_reach(status: np.ndarray) -> bool:
    return bool(np.mean(status == Status.OUT_OF_REACH) > 0.5)


def further_f(settings: ForecastSettings, current_f: float) -> dict[str, float]:
    """The F of each row that the user has set by F, by its name."""
    by_multiplier = {f"F multiplier = {one:.10g}": one * current_f for one in settings.f_multipliers}
    return by_multiplier | {f"F = {f:.10g}": f for f in settings.f_values}


def further_catches(settings: ForecastSettings, usual_catch: float) -> dict[str, float]:
    """The catch of each row that the user has set by catch, by its name."""
    by_multiplier = {
        f"catch multiplier = {one:.10g}": one * usual_catch for one in settings.catch_multipliers
    }
    return by_multiplier | {f"catch = {catch:.10g}": catch for catch in settings.catches}


def policy_options(
    ahead: Ahead, outlook: Outlook, advice: Advice, last_f: float, settings: ForecastSettings
) -> list[Option]:
    """The options that a manager could keep to in later years. One set by F takes the median catch."""
    forecast = ahead.forecast
    highest = ahead.highest_f_over_fmsy
    options = [Option(ADVICE_RULE, advice.catch, advice.f_over_fmsy <= highest, advice.f_over_fmsy)]
    current_f = 0.0 if ahead.interim.is_closed else forecast.f_over_fmsy * ahead.fmsy
    by_f = {"F = 0": 0.0, "Fmsy": ahead.fmsy, "status-quo F": last_f} | further_f(settings, current_f)
    for name, f in by_f.items():
        wanted = f / ahead.fmsy
        allowed = min(wanted, highest)
        catch = forecast.catch(allowed / forecast.f_over_fmsy, MEDIAN)
        options.append(Option(name, catch, allowed == wanted, allowed))
    for name, catch in further_catches(settings, ahead.usual_catch).items():
        is_short = _mostly_out_of_reach(outlook.run(Basis.CATCH, catch).status)
        options.append(Option(name, catch, not is_short))
    return options


def one_year_options(outlook: Outlook, settings: ForecastSettings) -> list[Option]:
    """The catches that leave Blim and Btrigger, and the rule as if each replicate's truth were known."""
    options = []
    for name, b_over_bmsy in _BIOMASS_TARGETS.items():
        target = b_over_bmsy * outlook.stocks.bmsy
        aimed = outlook.run(Basis.BIOMASS, target)
        catch = float(np.median(aimed.catch))
        left = outlook.run(Basis.CATCH, catch).biomass[:, 0]
        # Replicates held at f_max can pull the median off its target.
        is_off = abs(np.median(left / target) - 1) > _TARGET_TOLERANCE
        options.append(Option(name, catch, not (is_off or _mostly_out_of_reach(aimed.status))))
    aimed = outlook.follow([Basis.RULE], 0.0, Belief(rule=hockey_stick(settings)))
    catch = float(np.quantile(aimed.catch, settings.catch_fractile))
    return [*options, Option(RULE_PER_REPLICATE, catch, not _mostly_out_of_reach(aimed.status))]


def outcome_of(outlook: Outlook, option: Option, previous: float, fishing_years: float) -> OptionOutcome:
    """Take the option's catch from every replicate. Its change is measured from the catch `previous`.

    The outlook's first year holds `fishing_years` of fishing, and F is given for a whole year.
    """
    stocks = outlook.stocks
    taken = outlook.run(Basis.CATCH, option.catch)
    f = taken.f[:, 0]
    left = taken.biomass[:, 0]
    achieved_catch = float(np.median(taken.catch))
    biomass_change = np.where(stocks.biomass > 0, left / stocks.biomass - 1, 0.0)
    return OptionOutcome(
        option=option,
        achieved_catch=achieved_catch,
        f=float(np.median(f)) / fishing_years,
        f_over_fmsy=float(np.median(f / stocks.fmsy)),
        biomass=float(np.median(left)),
        b_over_bmsy=float(np.median(left / stocks.bmsy)),
        biomass_change=float(np.median(biomass_change)),
        catch_change=achieved_catch / previous - 1 if previous else np.nan,
        risk=float(count_risk(taken.biomass, BLIM_OVER_BMSY * stocks.bmsy).prob3),
        share_out_of_reach=float(np.mean(taken.status == Status.OUT_OF_REACH)),
    )
