"""The ICES catch-options table, and projections of the main options."""

from typing import Any

import numpy as np

from jaxfish._advice_settings import ADVICE_FRACTILE, BLIM_OVER_BMSY, BTRIGGER_OVER_BMSY, AdviceSettings
from jaxfish._status import Status
from jaxfish.inference._result import BOUNDS, Group, quantile_limits
from jaxfish.management._outlook import Basis, Outlook
from jaxfish.management._projection import risk

_Policies = dict[str, tuple[Basis, Any]]


def _policies(outlook: Outlook, status_quo: np.ndarray, settings: AdviceSettings) -> _Policies:
    return {
        "advice rule": (Basis.RULE, 0.0),
        "F = 0": (Basis.F, 0.0),
        "Fmsy": (Basis.F, outlook.stocks.fmsy),
        "status-quo F": (Basis.F, status_quo),
        **{f"catch = {catch:.10g}": (Basis.CATCH, catch) for catch in settings.catches},
    }


def catch_options(
    outlook: Outlook, status_quo: np.ndarray, last_catch: float, settings: AdviceSettings
) -> list[dict[str, Any]]:
    """Each basis gives one catch, as a quota must be: the median over replicates of what it would take,
    or the 35th percentile for the advice rule. That catch is then taken from every replicate."""
    stocks = outlook.stocks
    policies = _policies(outlook, status_quo, settings) | {
        "B = Blim": (Basis.BIOMASS, BLIM_OVER_BMSY * stocks.bmsy),
        "B = Btrigger": (Basis.BIOMASS, BTRIGGER_OVER_BMSY * stocks.bmsy),
    }
    previous = last_catch if settings.previous_advice is None else settings.previous_advice
    rows = []
    for name, (basis, value) in policies.items():
        aimed = outlook.run(basis, value)
        fractile = ADVICE_FRACTILE if basis == Basis.RULE else 0.5
        catch = value if basis == Basis.CATCH else float(np.quantile(aimed.catch, fractile))
        taken = outlook.run(Basis.CATCH, catch)
        f, left = taken.f[:, 0], taken.biomass[:, 0]
        missed = np.mean(aimed.status == Status.OUT_OF_REACH) > 0.5
        if basis == Basis.BIOMASS:  # replicates held at f_max can pull the median off the target
            missed |= abs(np.median(left / value) - 1) > 0.01
        rows.append({
            "basis": name,
            "year": outlook.year,
            "catch": catch,
            "achieved_catch": np.median(taken.catch),
            "f": np.median(f),
            "f_over_fmsy": np.median(f / stocks.fmsy),
            "biomass": np.median(left),
            "b_over_bmsy": np.median(left / stocks.bmsy),
            "biomass_change": np.median(np.where(stocks.biomass > 0, left / stocks.biomass - 1, 0.0)),
            "catch_change": np.median(taken.catch) / previous - 1 if previous else np.nan,
            "risk": float(risk(taken.biomass, BLIM_OVER_BMSY * stocks.bmsy).prob3),
            "share_out_of_reach": np.mean(taken.status == Status.OUT_OF_REACH),
            "status": "out_of_reach" if missed else "ok",
        })  # fmt: skip
    return rows


def projections(outlook: Outlook, status_quo: np.ndarray, settings: AdviceSettings) -> Group:
    """Each policy held for the horizon. Biomass is on 1 January, so it runs a year further than catch."""
    stocks = outlook.stocks
    policies = _policies(outlook, status_quo, settings)
    banded: dict[str, list] = {name: [] for name in ("biomass", "b_over_bmsy", "catch", "f_over_fmsy")}
    shares: dict[str, list] = {"risk": [], "share_out_of_reach": []}
    overall: dict[str, list] = {"prob1": [], "prob2": [], "prob3": []}
    for basis, value in policies.values():
        takes = outlook.run(basis, value, settings.horizon)
        biomass = np.column_stack([stocks.biomass, takes.biomass])
        unfished = np.full((len(biomass), 1), np.nan)
        series = (
            biomass,
            biomass / stocks.bmsy[:, None],
            np.hstack([takes.catch, unfished]),
            np.hstack([takes.f / stocks.fmsy[:, None], unfished]),
        )
        for collected, values in zip(banded.values(), series, strict=True):
            collected.append(quantile_limits(values))
        shares["risk"].append(risk(biomass, BLIM_OVER_BMSY * stocks.bmsy).by_year)
        shares["share_out_of_reach"].append(
            np.append(np.mean(takes.status == Status.OUT_OF_REACH, 0), np.nan)
        )
        managed = risk(takes.biomass, BLIM_OVER_BMSY * stocks.bmsy)
        for name, collected in overall.items():
            collected.append(getattr(managed, name))
    return {
        "policy": (("policy",), np.array(list(policies))),
        "year": (("year",), outlook.year + np.arange(settings.horizon + 1)),
        "bound": (("bound",), np.array(BOUNDS)),
        **{name: (("policy", "year", "bound"), np.array(values)) for name, values in banded.items()},
        **{name: (("policy", "year"), np.array(values)) for name, values in shares.items()},
        **{name: (("policy",), np.array(values)) for name, values in overall.items()},
    }
