"""The ICES catch-options table."""

from typing import Any, NamedTuple

import numpy as np

from jaxfish._numerics._status import Status
from jaxfish.biology._conventions import ADVICE_FRACTILE, BLIM_OVER_BMSY, BTRIGGER_OVER_BMSY
from jaxfish.management.advice._forecast import MEDIAN, Advice, Forecast
from jaxfish.management.advice._outlook import Basis, Outlook
from jaxfish.management.advice._projection import risk
from jaxfish.management.advice._settings import AdviceSettings

ADVICE_RULE = "advice rule"
RULE_PER_REPLICATE = "rule per replicate"
_BIOMASS_TARGETS = {"B = Blim": BLIM_OVER_BMSY, "B = Btrigger": BTRIGGER_OVER_BMSY}


class Option(NamedTuple):
    """One catch for the advice year, as a quota must be."""

    name: str
    catch: float
    is_reached: bool = True
    f_over_fmsy: float | None = None  # the estimate that it aims at, if it is set by F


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
    options = [
        Option(ADVICE_RULE, advice.catch, advice.f_over_fmsy <= highest_f_over_fmsy, advice.f_over_fmsy)
    ]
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
        is_off = abs(np.median(left / target) - 1) > 0.01  # replicates held at f_max can pull the median
        options.append(Option(name, catch, not (is_off or _mostly_out_of_reach(aimed.status))))
    aimed = outlook.run(Basis.RULE)
    catch = float(np.quantile(aimed.catch, ADVICE_FRACTILE))
    return [*options, Option(RULE_PER_REPLICATE, catch, not _mostly_out_of_reach(aimed.status))]


def option_row(outlook: Outlook, option: Option, previous: float) -> dict[str, Any]:
    """What the option's catch does to the replicates. Its change is measured from the catch `previous`."""
    stocks = outlook.stocks
    taken = outlook.run(Basis.CATCH, option.catch)
    f = taken.f[:, 0]
    left = taken.biomass[:, 0]
    return {
        "basis": option.name,
        "year": outlook.year,
        "catch": option.catch,
        "achieved_catch": np.median(taken.catch),
        "f": np.median(f),
        "f_over_fmsy": np.median(f / stocks.fmsy),
        "biomass": np.median(left),
        "b_over_bmsy": np.median(left / stocks.bmsy),
        "biomass_change": np.median(np.where(stocks.biomass > 0, left / stocks.biomass - 1, 0.0)),
        "catch_change": np.median(taken.catch) / previous - 1 if previous else np.nan,
        "risk": float(risk(taken.biomass, BLIM_OVER_BMSY * stocks.bmsy).prob3),
        "share_out_of_reach": np.mean(taken.status == Status.OUT_OF_REACH),
        "status": "ok" if option.is_reached else "out_of_reach",
    }
