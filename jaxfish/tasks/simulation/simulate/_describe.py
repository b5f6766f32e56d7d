"""A scenario's summed replicates as JSON, labelled arrays, warnings and tables."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish._results._groups import Group
from jaxfish.fishery._inputs import EFFORT
from jaxfish.fishery._layout import FLEETS, Layout
from jaxfish.fishery._outputs import OF_QUOTAS, OF_TARGETS, axis_labels
from jaxfish.io._tables import from_rows
from jaxfish.management.fleets._model import Plan
from jaxfish.report._words import number, percent

Arrays = dict[str, np.ndarray]
# What the warnings and risks need, whatever the user asks for.
ALWAYS = (
    "stocks.ssb", "stocks.below_blim", "stocks.ever_below_blim", "stocks.collapsed", "fleets.over_a_year_at_sea",
)  # fmt: skip
_BOOKKEEPING = (*OF_TARGETS, *OF_QUOTAS, "quotas.chokes")  # undefined wherever nothing binds
LANDINGS = ("stocks.landings", "stocks.other_landings")
_LEAST_MISS = 0.005  # of the given landings, for a remark
_LEAST_SHORTFALL = 1e-4  # of a TAC, for a warning


def by_owner(layout: Layout, values: Arrays) -> dict[str, dict]:
    """Lists by year under stocks.NAME and fleets.NAME."""
    owners = {"stocks": layout.names, "fleets": layout.fleets}
    found: dict[str, dict] = {group: {name: {} for name in names} for group, names in owners.items()}
    for full_name, x in values.items():
        group, name = full_name.split(".")
        for position, owner in enumerate(owners.get(group, ())):
            found[group][owner][name] = x[:, position]
    return found


def quantiles_of(kept: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Over the replicates in which the value is defined."""
    ordered, defined = np.sort(kept, 0), (~np.isnan(kept)).sum(0)
    places = np.multiply.outer(levels, np.maximum(defined - 1, 0))
    below, above = (np.take_along_axis(ordered, step(places).astype(int), 0) for step in (np.floor, np.ceil))
    return below + (places % 1) * (above - below)


def risks(layout: Layout, means: Arrays) -> dict[str, dict[str, float]]:
    """Of being below Blim on 1 January, over the years after the reference year."""
    below, ever = means["stocks.below_blim"][1:], means["stocks.ever_below_blim"][-1]
    return {
        name: {"prob1": below[:, i].mean(), "prob2": ever[i], "prob3": below[:, i].max()}
        for i, name in enumerate(layout.names)
        if len(below) and not np.isnan(below[:, i]).any()
    }


def target_record(layout: Layout, means: Arrays, planned: Plan) -> dict[str, Any]:
    assert planned.lever is not None
    goals, stock = planned.goals, planned.lever["stock"]
    goal, achieved, missed, is_fbar, multiplier = (
        means[name][:, layout.names.index(stock)] for name in OF_TARGETS
    )

    def basis(t: int) -> str | None:
        given = [name for name, values in goals.items() if not np.isnan(values[t])]
        return (
            None
            if not given
            else given[-1]
            if is_fbar[t] == 1
            else given[0]
            if not is_fbar[t] > 0
            else "mixed"
        )

    bases = [basis(t) for t in range(len(goal))]
    is_plain = np.array([one != "mixed" for one in bases])  # a mean of tonnes and rates would mean nothing
    return {
        "stock": stock,
        "basis": bases,
        "goal": np.where(is_plain, goal, np.nan),
        "achieved": np.where(is_plain, achieved, np.nan),
        "multiplier": multiplier,
        "f_max": None if layout.stock(stock).kind == "static" else planned.lever["f_max"],
        "share_out_of_reach": missed,
        "status": [None if np.isnan(x) else "out_of_reach" if x else "ok" for x in missed],
    }


def _untaken_shares(layout: Layout, means: Arrays) -> Iterator[str]:
    """The parts of each TAC that go to fleets which cannot take them."""
    years = layout.first_year + np.arange(len(means["quotas.quota"]))
    for i, stock in enumerate(layout.names):
        uncaught = means["quotas.uncaught"][:, i] > 0
        if uncaught.any():
            names = ", ".join(np.array(layout.fleets)[uncaught.any(0)][:10])
            lost = np.nansum(means["quotas.uncaught"][:, i] * means["quotas.quota"][:, i], 1)
            yield (
                f"Up to {number(lost.max())} t a year of the TAC of {stock} is not taken, in "
                f"{year_ranges(years[uncaught.any(1)])}: it is the share of {names}, which catches none."
            )
        quota = means["stocks.other_quota"][:, i]
        taken = means["stocks.other_quota_taken"][:, i]
        tac = quota + np.nansum(means["quotas.quota"][:, i], 1)
        short = quota - taken > _LEAST_SHORTFALL * tac
        if not short.any():
            continue
        cause = "stop at max_effort. Raise it, or" if taken[short].any() else "catch none, so"
        yield (
            f"Up to {number((quota - taken)[short].max())} t a year of the TAC of {stock} is not taken, in "
            f"{year_ranges(years[short])}: it is the share of the fleets not modelled, which {cause} "
            "give more of it to the modelled fleets."
        )


def quota_record(layout: Layout, means: Arrays) -> tuple[dict[str, Any], list[str]]:
    """By fleet: its quotas, what it took, and the stock that most often stops it. Also warnings."""
    quota, taken, chokes = (means[f"quotas.{name}"] for name in ("quota", "taken", "chokes"))
    found, notes, years = {}, [], layout.first_year + np.arange(len(quota))
    for j, fleet in enumerate(layout.fleets):
        held = {name: i for i, name in enumerate(layout.names) if np.isfinite(quota[:, i, j]).any()}
        found[fleet] = {
            "choke_stock": [
                layout.names[np.nanargmax(x)] if np.nansum(x) >= 0.5 else None for x in chokes[..., j]
            ],
            "quota": {name: quota[:, i, j] for name, i in held.items()},
            "taken": {name: taken[:, i, j] for name, i in held.items()},
            "share_at_max_effort": means["fleets.at_max_effort"][:, j],
        }
    if (capped := means["fleets.at_max_effort"] > 0).any():
        names = ", ".join(np.array(layout.fleets)[capped.any(0)][:10])
        notes.append(
            f"The effort of {names} stops at max_effort, short of the quota, in {year_ranges(years[capped.any(1)])}, "
            f"in up to {percent(np.nanmax(means['fleets.at_max_effort']))} of runs."
        )
    if (pinned := means["fleets.effort_held"] > 0).any():
        names = ", ".join(np.array(layout.fleets)[pinned.any(0)][:10])
        notes.append(
            f"A change with an until holds the effort of {names} in {year_ranges(years[pinned.any(1)])}, so the "
            f"quotas are missed, in up to {percent(np.nanmax(means['fleets.effort_held']))} of runs."
        )
    notes += _untaken_shares(layout, means)
    if (unsolved := means["fleets.effort_unsolved"] > 0).any():
        notes.append(
            f"The fleets' efforts did not settle in {year_ranges(years[unsolved.any(1)])}, so their catches "
            f"may miss the quotas."
        )
    return found, notes


def landings_of_replicates(layout: Layout, means: Arrays, given: dict[str, float]) -> Iterator[str]:
    """Replicates draw their own first state, so their mean need not land what the tables give."""
    landed = means["stocks.landings"][0] - means["stocks.other_landings"][0]
    for stock, tonnes in given.items():
        mean = landed[layout.names.index(stock)]
        if abs(mean / tonnes - 1) > _LEAST_MISS:
            yield (
                f"In {layout.first_year} the fleets land {number(mean, 4)} t of {stock} on average where "
                f"{number(tonnes, 4)} are given ({mean / tonnes - 1:+.1%}), as each replicate draws its own stock."
            )


def choke_table(records: dict[str, dict], years: np.ndarray) -> dict[str, dict]:
    rows = [
        {
            "fleet": fleet,
            "scenario": name,
            "choke stock": stock,
            "years": year_ranges(years[[x == stock for x in one["choke_stock"]]]),
        }
        for name, record in records.items()
        for fleet, one in (record["quotas"] or {}).items()
        for stock in dict.fromkeys(filter(None, one["choke_stock"]))
    ]
    return {"What stops each fleet": from_rows(rows)} if rows else {}


def _target_limits(target: dict, planned: Plan) -> str:
    """Where effort may have stopped."""
    limits = "at 0 or at its limit" if target["f_max"] is None else f"at 0 or at f_max ({target['f_max']:g})"
    if any((FLEETS, name) in planned.changes.passing for name in EFFORT):
        return f"held by a change with an until, or {limits}"
    return limits


def run_warnings(
    layout: Layout, means: Arrays, counts: Arrays, replicates: int, target: dict | None, planned: Plan
) -> list[str]:
    years, notes = layout.first_year + np.arange(len(means["stocks.ssb"])), []

    def how_often(share: float) -> str:
        return f" in up to {percent(share) if share >= 0.001 else 'a few'} of replicates" * bool(replicates)

    if target and (missed := target["share_out_of_reach"] > 0).any():
        t = int(np.nanargmax(target["share_out_of_reach"]))
        notes.append(
            f"The target on {target['stock']} is out of reach in {year_ranges(years[missed])}"
            f"{how_often(target['share_out_of_reach'][t])}, with effort {_target_limits(target, planned)}. "
            f"In {years[t]} the goal is {number(target['goal'][t], 4)} and {number(target['achieved'][t], 4)} is "
            f"achieved{' on average' * bool(replicates)}."
        )
    for i, stock in enumerate(layout.dynamic):
        if (gone := means["stocks.collapsed"][:, i]).any():
            notes.append(
                f"{stock.name} is fished out{how_often(gone.max())}, first in {years[np.argmax(gone > 0)]}."
            )
        if lost := max(replicates, 1) - counts["stocks.ssb"][:, i].min():
            notes.append(
                f"{stock.name} has no finite biomass in {lost:,} run(s), which the means leave out. Check its inputs."
            )
    if (busy := means["fleets.over_a_year_at_sea"][1:]).any():
        notes.append(
            f"Vessels of {', '.join(np.array(layout.fleets)[busy.any(0)][:10])} would be at sea for more hours than a "
            f"year has{how_often(busy.max())}. Nothing caps effort."
        )
    if partly := [
        name for name, n in counts.items() if ((n > 0) & (n < replicates)).any() and name not in _BOOKKEEPING
    ]:
        notes.append(
            f"{', '.join(partly[:3])}{f' and {len(partly) - 3} more' * (len(partly) > 3)}: undefined in "
            f"some replicates, "
            "as a wage is without a crew. Their means and quantiles are of the other replicates."
        )
    return notes


def labelled(
    layout: Layout, scenarios: dict[str, Arrays], inner: dict[str, Any], suffix: str = ""
) -> dict[str, Group]:
    """Each group by scenario, the `inner` axis if any, year, and its own axes."""
    groups: dict[str, Group] = {}
    for full_name in dict.fromkeys(name for values in scenarios.values() for name in values):
        group, name = full_name.split(".")
        example = next(values[full_name] for values in scenarios.values() if full_name in values)
        parts = [values.pop(full_name, None) for values in scenarios.values()]
        stacked = (
            example[None]
            if len(parts) == 1
            else np.stack([np.full_like(example, np.nan) if x is None else x for x in parts])
        )
        years = layout.first_year + np.arange(example.shape[len(inner)])
        labels = {"scenario": list(scenarios), **inner, "year": years, **axis_labels(layout, group)}
        if group + suffix not in groups:
            groups[group + suffix] = {
                axis: ((axis,), np.array(x)) for axis, x in labels.items() if axis != "cell"
            }
            if "cell" in labels:
                groups[group + suffix] |= {
                    one: (("cell",), x)
                    for one, x in zip(("fleet", "metier"), np.array(layout.cells).T, strict=True)
                }
        groups[group + suffix][name] = (tuple(labels), stacked)
    return {name: group for name, group in groups.items() if all(x.size for _, x in group.values())}


def overview(layout: Layout, records: dict[str, dict], last_year: int) -> dict[str, dict]:
    """The stocks at the end and the fleets on average, scenario by scenario."""

    def rows(group: str, owners: Sequence[str], columns: dict[str, tuple[str, Any]]) -> dict:
        found = []
        for owner in owners:
            for scenario, record in records.items():
                values = record[group][owner]
                row = {group[:-1]: owner, "scenario": scenario}
                row |= {
                    title: reduce(values[name]) for title, (name, reduce) in columns.items() if name in values
                }
                found.append(
                    row
                    | ({"Prob3": record["risks"].get(owner, {}).get("prob3")} if group == "stocks" else {})
                )
        return from_rows(found)

    def last(x: np.ndarray) -> float:
        return x[-1]

    def later(x: np.ndarray) -> float:
        with warnings.catch_warnings(action="ignore"):
            return np.nanmean(x[1:] if len(x) > 1 else x)

    stocks = {
        f"SSB {last_year}": ("ssb", last),
        f"Fbar {last_year}": ("fbar", last),
        "mean landings": ("landings", later),
    }
    fleets = {
        name.replace("_", " "): (name, later) for name in ("effort", "revenue", "gross_profit", "gross_wage")
    }
    return {
        "Stocks": rows("stocks", [stock.name for stock in layout.dynamic or layout.stocks], stocks),
        "Fleets, mean of the projected years": rows("fleets", layout.fleets, fleets),
    }
