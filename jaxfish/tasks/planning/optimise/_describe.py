"""An optimised policy judged by the exact rules on fresh replicates, in words and numbers."""

from typing import Any

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish._results._groups import Group
from jaxfish._results._intervals import BOUNDS, quantile_limits
from jaxfish.fishery._layout import Layout
from jaxfish.management.planning._goal import FLOORED, Goal, Results
from jaxfish.management.planning._sample import standard_error
from jaxfish.management.planning._search import Search
from jaxfish.report._words import number

_WITHIN_ERRORS = 2  # a constraint missed by fewer Monte Carlo errors is not shown to fail
_ON_BOUND = 0.01  # of a control's range


def _error(each: Any) -> Any:
    return np.std(each, 0) / np.sqrt(len(each)) if np.ndim(each) else None


def performance(goal: Goal, results: Results, count: int) -> dict[str, Any]:
    catches, risk, values = (
        goal.catches(results)[:, 1:].mean(1),
        goal.risks(results).max(),
        np.asarray(goal.each_value(results)),
    )
    return {
        "mean_catch": catches.mean(),
        "mean_catch_error": _error(catches),
        "risk": risk,
        "risk_error": standard_error(risk, count),
        "variation": goal.variation(results),
        "objective": values.mean(),
        "objective_error": _error(values),
    }


def constraints(
    goal: Goal, search: Search, results: Results, count: int, layout: Layout
) -> list[dict[str, Any]]:
    """A row for each, at its worst year. A shadow price is the gain in the objective for one more unit of
    the limit: negative for a floor."""
    rows, years = [], layout.first_year + 1 + np.arange(len(goal.risk_years))
    prices = {name: search.scale * x for name, x in search.winner().prices.shadow().items()}

    def add(
        name: str, owner: str, limit: float, value: Any, error: Any, price: Any, sign: int, when: Any = None
    ) -> None:
        gaps = np.ravel(sign * (limit - value) + _WITHIN_ERRORS * np.asarray(error) + 1e-6 * abs(limit))
        # A failure shows the year that fails most clearly, so that the verdict follows from the row.
        worst = int(np.argmin(gaps if (gaps < 0).any() else np.ravel(sign * (limit - value))))
        missed = year_ranges(when[gaps < 0]) if when is not None and len(gaps) > 1 else ""
        rows.append(
            {
                "constraint": name,
                "of": owner,
                "limit": limit,
                "value": np.ravel(value)[worst],
                "error": np.ravel(error)[worst],
                "met": bool((gaps >= 0).all()),
                "missed_in": missed,
                "shadow_price": sign * np.sum(price) + 0.0,
            }
        )

    def price(name: str) -> np.ndarray:
        return prices.get(name, np.full((1, max(len(layout.fleets), len(layout.stocks))), np.nan))

    risks, left = goal.risks(results), goal.ssb_left(results)[:, -1]
    for i, stock in enumerate(layout.dynamic):
        if not np.isnan(goal.risk):
            error = standard_error(np.maximum(risks[:, i], goal.risk), count)
            add(
                "prob1" if goal.pooled else "prob3",
                stock.name,
                float(goal.risk),
                risks[:, i],
                error,
                price("risk")[:, i],
                1,
                years + 1,
            )
        if goal.final_ssb[i] > 0:
            add(
                "final_ssb",
                stock.name,
                goal.final_ssb[i],
                left[:, i].mean(),
                _error(left[:, i]),
                price("final_ssb")[..., i] / goal.final_ssb[i],
                -1,
            )
    if not np.isnan(goal.max_variation):
        catches = goal.catches(results)
        error = _error(np.abs(np.diff(catches)).mean(1)) / (catches[:, 1:].mean() or 1.0)
        add(
            "max_variation",
            "",
            float(goal.max_variation),
            goal.variation(results),
            error,
            2 * price("variation"),
            1,
        )
    for name, (floors, scale) in goal.floors.items():
        each = np.nan_to_num(results[FLOORED[name]][:, 1:])
        for i in np.flatnonzero(~np.isnan(floors)).tolist():
            add(
                f"min_{name}",
                layout.fleets[i],
                floors[i],
                each[..., i].mean(0),
                _error(each[..., i]),
                price(name)[:, i] / scale[i],
                -1,
                years,
            )
    return rows


def limit_rows(search: Search, limits: dict[str, str]) -> list[dict[str, Any]]:
    """Bounds and the limit on change hold by construction. `limits` map fields of the controls to names."""
    x, slopes = search.winner().x, search.winner().prices.slopes
    is_reached = {"low": x.min() < _ON_BOUND, "high": x.max() > 1 - _ON_BOUND}

    def price(field: str) -> float | None:
        if not is_reached.get(field, True):
            return 0.0
        return None if slopes is None else -search.scale * float(getattr(slopes, field)) + 0.0

    return [
        {
            "constraint": name,
            "of": "",
            "limit": float(getattr(search.controls, field)),
            "value": None,
            "error": None,
            "met": True,
            "missed_in": "",
            "shadow_price": price(field),
        }
        for field, name in limits.items()
        if getattr(search.controls, field) is not None
    ]


def missed(rows: list[dict[str, Any]]) -> str:
    """The constraints that fail, each with its value and its limit."""
    parts = []
    for row in rows:
        if not row["met"]:
            name = " of ".join(filter(None, (row["constraint"], row["of"])))
            parts.append(f"{name} {number(row['value'], 4)} against {number(row['limit'], 4)}")
    return "; ".join(parts)


def failures(rows: list[dict[str, Any]]) -> list[str]:
    return [
        f"No policy was found that meets {row['constraint']}{' of ' * bool(row['of'])}{row['of']}"
        f"{' in ' * bool(row['missed_in'])}{row['missed_in']}: it is {number(row['value'], 4)} against "
        f"{number(row['limit'], 4)}. The result is the nearest found. Loosen it"
        f"{', or watch the risk from a later year with risk_from' * row['constraint'].startswith('prob')}."
        for row in rows
        if not row["met"]
    ]


def projections(layout: Layout, goal: Goal, runs: dict[str, Results]) -> dict[str, Group]:
    """Medians and 95% limits by policy and year."""
    example = next(iter(runs.values()))
    shared: Group = {
        "policy": (("policy",), np.array(list(runs))),
        "year": (("year",), layout.first_year + np.arange(example["stocks.ssb"].shape[1])),
        "bound": (("bound",), np.array(BOUNDS)),
    }

    def group(axis: str, names: list[str], outputs: list[str]) -> Group:
        return (
            shared
            | {axis: ((axis,), np.array(names))}
            | {
                output.split(".")[1]: (
                    ("policy", "year", axis, "bound"),
                    np.array([quantile_limits(one[output][..., : len(names)]) for one in runs.values()]),
                )
                for output in outputs
            }
        )

    groups = {
        "stocks": group("stock", [stock.name for stock in layout.dynamic], ["stocks.ssb", "stocks.catch"])
    }
    blim = np.median(example["stocks.blim"][:, -1, : len(layout.dynamic)], 0)
    groups["stocks"]["blim"] = (("stock",), np.where(np.isnan(blim), goal.usual_blim, blim))
    if FLOORED["profit"] in example:
        groups["fleets"] = group("fleet", list(layout.fleets), [FLOORED["profit"]])
    return groups
