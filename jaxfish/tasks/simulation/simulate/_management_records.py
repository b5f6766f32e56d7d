"""The JSON of what a target or quotas did in each year."""

from typing import Any

import numpy as np

from jaxfish.fishery._layout import Layout
from jaxfish.tasks.simulation.simulate._solve import Arrays, ScenarioRun

_MIXED = "mixed"  # some replicates follow the TAC, and others the Fbar
_USUALLY = 0.5  # the share of replicates in which a fleet must be choked, for a stock to be named


def _basis(goals: dict[str, np.ndarray], t: int, share_on_fbar: float) -> str | None:
    """Which goal year `t` follows. The Fbar is the last."""
    given = [name for name, values in goals.items() if not np.isnan(values[t])]
    if not given:
        return None
    if share_on_fbar == 1:
        return given[-1]
    if share_on_fbar > 0:
        return _MIXED
    return given[0]


def _status(share_out_of_reach: float) -> str | None:
    if np.isnan(share_out_of_reach):
        return None
    return "out_of_reach" if share_out_of_reach else "ok"


def target_record(layout: Layout, run: ScenarioRun) -> dict[str, Any]:
    lever = run.plan.lever
    assert lever is not None
    stock = layout.stock(lever["stock"])

    def of_stock(output: str) -> np.ndarray:
        return run.means[output][:, layout.names.index(stock.name)]

    bases = [_basis(run.plan.goals, t, share) for t, share in enumerate(of_stock("stocks.target_is_fbar"))]
    has_one_unit = np.array([basis != _MIXED for basis in bases])  # a mean of tonnes and rates means nothing
    missed = of_stock("stocks.target_missed")
    return {
        "stock": stock.name,
        "basis": bases,
        "goal": np.where(has_one_unit, of_stock("stocks.target"), np.nan),
        "achieved": np.where(has_one_unit, of_stock("stocks.target_achieved"), np.nan),
        "multiplier": of_stock("stocks.target_multiplier"),
        "f_max": None if stock.kind == "static" else lever["f_max"],
        "share_out_of_reach": missed,
        "status": [_status(share) for share in missed],
    }


def _choke_stock(layout: Layout, shares: np.ndarray) -> str | None:
    """The stock that most often stops a fleet in a year."""
    if np.nansum(shares) < _USUALLY:
        return None
    return layout.names[np.nanargmax(shares)]


def by_quota_stock(layout: Layout, run: ScenarioRun, output: str) -> dict[str, np.ndarray]:
    return {stock: run.means[output][:, layout.names.index(stock)] for stock in run.plan.goals}


def quota_record(layout: Layout, means: Arrays) -> dict[str, Any]:
    """By fleet: its quotas, what it took, and what stopped it."""
    record = {}
    for j, fleet in enumerate(layout.fleets):
        quota = means["quotas.quota"][..., j]
        taken = means["quotas.taken"][..., j]
        held = {name: i for i, name in enumerate(layout.names) if np.isfinite(quota[:, i]).any()}
        record[fleet] = {
            "choke_stock": [_choke_stock(layout, shares) for shares in means["quotas.chokes"][..., j]],
            "quota": {name: quota[:, i] for name, i in held.items()},
            "taken": {name: taken[:, i] for name, i in held.items()},
            "share_at_max_effort": means["fleets.at_max_effort"][:, j],
        }
    return record
