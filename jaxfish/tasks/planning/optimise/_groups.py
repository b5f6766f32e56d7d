"""The labelled arrays of an optimisation."""

from collections.abc import Sequence

import numpy as np

from jaxfish._results._groups import Group, along
from jaxfish._results._intervals import BOUNDS, quantile_limits
from jaxfish.io._tables import Columns
from jaxfish.management.planning._optimum import Optimum, TunedPlan, TunedRule
from jaxfish.management.planning._problem import Problem

POLICIES = ("best", "constant Fmsy")


def policy_groups(problem: Problem, policy: TunedRule | TunedPlan) -> dict[str, Group]:
    if isinstance(policy, TunedPlan):
        return {"plan": _plan_group(problem, policy)}
    if policy.curve is None:
        return {}
    return {"rule": along("ssb", policy.curve.ssb, f=policy.curve.f)}


def _plan_group(problem: Problem, plan: TunedPlan) -> Group:
    family = problem.family
    layout = problem.layout
    if family.by == "year":
        axis = "holder"
        holders = along(axis, ["all"])
    elif family.by == "fleet":
        axis = "fleet"
        holders = along(axis, layout.fleets)
    else:
        axis = "cell"
        fleets, metiers = np.array(layout.cells).T
        holders = {"fleet": ((axis,), fleets), "metier": ((axis,), metiers)}
    return along("year", problem.years) | {family.control: (("year", axis), plan.levels)} | holders


def projections(problem: Problem, optimum: Optimum) -> dict[str, Group]:
    """Medians and 95% limits by policy and year."""
    runs = (optimum.best.results, optimum.baseline.results)

    def group(axis: str, labels: Sequence[str], outputs: dict[str, str]) -> Group:
        found = along("policy", POLICIES) | along("year", problem.years) | along("bound", BOUNDS)
        found |= along(axis, labels)
        for name, output in outputs.items():
            limits = [quantile_limits(results[output][..., : len(labels)]) for results in runs]
            found[name] = (("policy", "year", axis, "bound"), np.array(limits))
        return found

    stocks = [stock.name for stock in problem.layout.dynamic]
    groups = {"stocks": group("stock", stocks, {"ssb": "stocks.ssb", "catch": "stocks.catch"})}
    stated_blim = np.median(optimum.best.results["stocks.blim"][:, -1, : len(stocks)], 0)
    blim = np.where(np.isnan(stated_blim), optimum.goals.judged.usual_blim, stated_blim)
    groups["stocks"]["blim"] = (("stock",), blim)
    if "fleets.gross_profit" in optimum.best.results:
        groups["fleets"] = group("fleet", problem.layout.fleets, {"gross_profit": "fleets.gross_profit"})
    return groups


def trade_off_group(table: Columns) -> Group:
    rows = np.arange(len(table["limit"]))
    return along("row", rows, **table | {"met": np.array(table["met"], float)})
