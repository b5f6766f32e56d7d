"""The ICES catch-options table."""

from typing import NamedTuple

import numpy as np

from jaxfish._numerics._status import Status
from jaxfish.biology._conventions import ADVICE_FRACTILE, BLIM_OVER_BMSY, BTRIGGER_OVER_BMSY
from jaxfish.management.advice._forecast import MEDIAN, Advice, Forecast
from jaxfish.management.advice._outlook import Basis, Outlook
from jaxfish.management.advice._projection import count_risk
from jaxfish.management.advice._settings import AdviceSettings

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


def policy_options(
    outlook: Outlook,
    forecast: Forecast,
    advice: Advice,
    last_f_over_fmsy: float,
    highest_f_over_fmsy: float,
    settings: AdviceSettings,
) -> list[Option]:
    """The options that a manager could keep to in later years. One set by F takes the median catch."""
    is_advice_reached = advice.f_over_fmsy <= highest_f_over_fmsy
    options = [Option(ADVICE_RULE, advice.catch, is_advice_reached, advice.f_over_fmsy)]
    for name, wanted in {"F = 0": 0.0, "Fmsy": 1.0, "status-quo F": last_f_over_fmsy}.items():
        allowed = min(wanted, highest_f_over_fmsy)
        catch = forecast.catch(allowed / forecast.f_over_fmsy, MEDIAN)
        options.append(Option(name, catch, allowed == wanted, allowed))
    for catch in dict.fromkeys(settings.catches):
        is_short = _mostly_out_of_reach(outlook.run(Basis.CATCH, catch).status)
        options.append(Option(f"catch = {catch:.10g}", catch, not is_short))
    return options


def one_year_options(outlook: Outlook) -> list[Option]:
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
    aimed = outlook.run(Basis.RULE)
    catch = float(np.quantile(aimed.catch, ADVICE_FRACTILE))
    return [*options, Option(RULE_PER_REPLICATE, catch, not _mostly_out_of_reach(aimed.status))]


def outcome_of(outlook: Outlook, option: Option, previous: float) -> OptionOutcome:
    """Take the option's catch from every replicate. Its change is measured from the catch `previous`."""
    stocks = outlook.stocks
    taken = outlook.run(Basis.CATCH, option.catch)
    f = taken.f[:, 0]
    left = taken.biomass[:, 0]
    achieved_catch = float(np.median(taken.catch))
    biomass_change = np.where(stocks.biomass > 0, left / stocks.biomass - 1, 0.0)
    return OptionOutcome(
        option=option,
        achieved_catch=achieved_catch,
        f=float(np.median(f)),
        f_over_fmsy=float(np.median(f / stocks.fmsy)),
        biomass=float(np.median(left)),
        b_over_bmsy=float(np.median(left / stocks.bmsy)),
        biomass_change=float(np.median(biomass_change)),
        catch_change=achieved_catch / previous - 1 if previous else np.nan,
        risk=float(count_risk(taken.biomass, BLIM_OVER_BMSY * stocks.bmsy).prob3),
        share_out_of_reach=float(np.mean(taken.status == Status.OUT_OF_REACH)),
    )
