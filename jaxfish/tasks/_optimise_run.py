"""An optimisation from end to end: baseline, search, trade-offs and verdict."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxfish._compile import OneOff
from jaxfish._data import year_ranges
from jaxfish._progress import Progress
from jaxfish._runtime import in_float64, to_numpy
from jaxfish.fishery._year import sum_by_fleet
from jaxfish.inference._result import Group
from jaxfish.io._tables import from_rows
from jaxfish.io.fishery._folder import plain
from jaxfish.io.fishery._plausibility import HOURS_A_YEAR
from jaxfish.management._goal import Goal, Results
from jaxfish.management._policies import Controls
from jaxfish.management._search import Search
from jaxfish.report._words import number
from jaxfish.tasks import _optimise_record as describe
from jaxfish.tasks._continuous_stock import along
from jaxfish.tasks._optimise_settings import Rule
from jaxfish.tasks._optimise_setup import Setup
from jaxfish.tasks._result import Result, assemble

_RISKS, _CHANGES = (0.01, 0.025, 0.05, 0.1, 0.2), (0.2, 0.1, 0.05, 0.025)
_STEADINESS = (0.8, 0.6, 0.4, 0.2)  # of the best plan's variation
_TAKEN = 0.99  # of a TAC, on average, below which a warning is given
_PULSES = 0.8  # the variation of the catch from which a warning is given


@OneOff
def _values(policy: Any, controls: Controls) -> Any:
    return policy.values(controls)


def _search(
    setup: Setup, start: Controls, goal: Goal, scale: float, stage: str, progress: Progress
) -> tuple[Search, bool]:
    """Also whether it ran to the end."""
    tuning, checking, _ = setup.samples
    search = Search(setup.policy, start, goal, tuning, checking if checking.count else tuning, scale)
    try:
        if (x := setup.like_baseline()) is not None:
            search.consider(x)
        search.run(setup.settings.steps, partial(progress, stage))
    except KeyboardInterrupt:
        search.consider(search.controls.x)
        return search, False
    return search, True


def _best(search: Search) -> Controls:
    return search.controls._replace(x=search.winner().x)


def _trade_off(
    setup: Setup, goal: Goal, scale: float, variation: float, progress: Progress
) -> tuple[list[dict], bool]:
    """The search again under other limits on risk, then on how much the catch changes. A rule's own
    parameters can seldom steady its catch, so its limit is on each year's change."""
    rows, judging, given = [], setup.samples[2], setup.controls
    limits = [("risk", x) for x in _RISKS if judging.count] + (
        [("max_change", x) for x in _CHANGES]
        if setup.settings.control == "rule"
        else [("max_variation", share * variation) for share in _STEADINESS]
    )
    for name, limit in limits:
        changed: dict[str, Any] = {name: np.float64(limit)}
        start, other = (
            (given._replace(**changed), goal) if name == "max_change" else (given, replace(goal, **changed))
        )
        search, finished = _search(setup, start, other, scale, f"{name} {limit:.3g}", progress)
        if not finished:
            return rows, False
        results = judging.results(setup.policy, _best(search))
        met = all(
            row["met"] for row in describe.constraints(other, search, results, judging.count, setup.layout)
        )
        rows.append(
            {
                "varied": name,
                "limit": limit,
                **describe.performance(other, results, judging.count),
                "met": met,
            }
        )
    return rows, True


def _untaken(setup: Setup, tacs: np.ndarray, results: Results) -> list[str]:
    """Past what the fleets can take, a TAC changes nothing, so its figure means nothing."""
    by, layout = setup.settings.by, setup.layout
    taken = results["stocks.catch" if by == "year" else "catches.catch"][
        :, :, layout.names.index(setup.stock)
    ].mean(0)
    taken = np.reshape(sum_by_fleet(layout, taken) if by == "fleet" else taken, tacs.shape)
    years = layout.first_year + 1 + np.flatnonzero((taken < _TAKEN * tacs)[1:].any(1))
    note = f"In {year_ranges(years)} a TAC is more than the fleets can take at their most effort. Read the catch there."
    return [note] * bool(len(years))


def _policy(
    setup: Setup, controls: Controls, results: Results
) -> tuple[dict[str, Any], dict[str, Group], str]:
    """Its record, its arrays, and a sentence."""
    values, settings, layout = to_numpy(_values(setup.policy, controls)), setup.settings, setup.layout
    if settings.control == "rule":
        name = "own" if isinstance(settings.rule, Rule) else settings.rule
        listed = ", ".join(
            f"{key} = {', '.join(number(one, 4) for one in np.ravel(x))}" for key, x in values.items()
        )
        if np.any(controls.x > 1 - 1e-6):
            setup.notes.append("A parameter of the rule is on its upper bound, which shapes the result.")
        groups = {}
        if name == "hockey-stick":
            ssb = np.array(
                [0, values["trigger"], max(1.3 * values["trigger"], 2 * setup.points[setup.stock].bmsy)]
            )
            groups["rule"] = along("ssb", ssb, f=[0, values["f"], values["f"]])
        return (
            {"rule": {"name": name, "stock": setup.stock, **values}},
            groups,
            f"The best {name} rule for {setup.stock} has {listed}.",
        )
    if settings.control == "effort" and not setup.source.is_fit and setup.busiest(values) > HOURS_A_YEAR:
        setup.notes.append(
            "The plan keeps some vessels at sea for more hours than a year has. Lower the upper bound."
        )
    reference = getattr(setup.policy, "reference", None)
    levels, name = values * (1 if reference is None else reference), settings.control
    if name == "tac":
        setup.notes += _untaken(setup, levels, results)
    axis = {"year": "holder", "fleet": "fleet", "metier": "cell"}[settings.by]
    group = along("year", layout.first_year + np.arange(settings.years)) | {name: (("year", axis), levels)}
    plan: Any = levels[:, 0]
    if settings.by == "year":
        group |= along(axis, ["all"])
    elif settings.by == "fleet":
        group, plan = group | along(axis, layout.fleets), dict(zip(layout.fleets, levels.T, strict=True))
    else:
        group |= {
            one: ((axis,), x) for one, x in zip(("fleet", "metier"), np.array(layout.cells).T, strict=True)
        }
        plan = {fleet: {} for fleet in layout.fleets}
        for (fleet, metier), series in zip(layout.cells, levels.T, strict=True):
            plan[fleet][metier] = series
    meaning = (
        "time at sea over the reference year's"
        if name == "effort"
        else f"the catch of {setup.stock}" + " in tonnes" * (not setup.source.is_fit)
    )
    return (
        {name: plan},
        {"plan": group},
        f"The plan sets {meaning}, by year{f' and {settings.by}' * (settings.by != 'year')}.",
    )


@in_float64
def run_optimisation(setup: Setup, progress: Progress) -> Result:
    setup.build()
    settings, (tuning, checking, judging) = setup.settings, setup.samples
    tuning.check_size(setup.policy, setup.controls)
    usual = checking.results(*setup.baseline, is_searched=False)
    goal = setup.goal(usual).with_room(usual)
    starting = tuning.results(setup.policy, setup.controls)
    scale = max(*(abs(float(np.mean(goal.each_value(one)))) for one in (usual, starting)), 1e-300)
    search, finished = _search(setup, setup.controls, goal, scale, "Searching", progress)
    controls = _best(search)
    runs = {
        "best": judging.results(setup.policy, controls),
        "constant Fmsy": judging.results(*setup.baseline, is_searched=False),
    }
    judge = setup.goal(runs["constant Fmsy"])
    ours, theirs = (describe.performance(judge, results, judging.count) for results in runs.values())
    limits = {"max_change": "max_change"} | (
        {} if settings.control == "rule" else {"low": "lower bound", "high": "upper bound"}
    )
    rows = describe.constraints(
        judge, search, runs["best"], judging.count, setup.layout
    ) + describe.limit_rows(search, limits)
    record, groups, sentence = _policy(setup, controls, runs["best"])
    groups |= describe.projections(setup.layout, judge, runs)
    compared = [
        {"policy": name} | {key: x for key, x in one.items() if "error" not in key or key == "risk_error"}
        for name, one in zip(runs, (ours, theirs), strict=True)
    ]
    tables = {
        "Performance": from_rows(compared),
        "Constraints": from_rows([{key: x for key, x in row.items() if key != "missed_in"} for row in rows]),
    }
    if settings.trade_off and finished:
        record["trade_off"], finished = _trade_off(setup, goal, scale, ours["variation"], progress)
        if record["trade_off"]:
            columns = {key: x for key, x in from_rows(record["trade_off"]).items() if "error" not in key}
            tables["Trade-offs"], groups["trade_off"] = (
                columns,
                along(
                    "row",
                    np.arange(len(columns["limit"])),
                    **columns | {"met": np.array(columns["met"], float)},
                ),
            )
    notes = setup.notes + describe.failures(rows)
    if settings.risk is not None and ours["risk"] > settings.risk and all(row["met"] for row in rows):
        notes.append(
            f"The risk on fresh replicates, {ours['risk']:.4f}, is over the limit by less than two Monte "
            f"Carlo errors. More replicates would tell."
        )
    if ours["variation"] > _PULSES:
        notes.append(
            f"This policy fishes in pulses: the catch changes by {ours['variation']:.0%} of its mean from year to "
            f"year. If the fleets cannot work so, set max_variation."
        )
    if search.winner().prices.is_rough:
        notes.append(
            "Under this rule a small change can tip a replicate, so the search followed a smoothed gradient and the "
            "shadow prices are rough. To measure one, search again under another limit."
        )
    notes += ["The search was still gaining when it stopped. Give it more steps."] * search.is_unsettled
    notes += ["Interrupted: this is the best policy found so far."] * (not finished)
    notes += ["Nothing here is random, so each risk is 0 or 1."] * (not judging.count)
    status = (
        "interrupted" if not finished else "ok" if all(row["met"] for row in rows) else "constraints_not_met"
    )
    record = {"status": status, "years": setup.layout.first_year + np.arange(settings.years)} | record
    record |= {
        "performance": ours,
        "baseline": theirs | {"f": setup.points[setup.stock].fmsy, "stock": setup.stock},
        "constraints": rows,
    }
    record |= {"reference_points": {name: points._asdict() for name, points in setup.points.items()}}
    record |= {
        "replicates": dict(
            zip(("tuning", "checking", "judging"), (sample.count for sample in setup.samples), strict=True)
        )
    }
    findings = [
        sentence,
        f"Its mean catch is {number(ours['mean_catch'], 4)} at a risk of {ours['risk']:.3f}, against "
        f"{number(theirs['mean_catch'], 4)} "
        f"and {theirs['risk']:.3f} for constant Fmsy on {setup.stock}"
        + (f", on {judging.count:,} replicates that the search never saw." if judging.count else "."),
    ]
    if settings.final_ssb is None:
        findings.append(
            "So that the last years do not empty the sea, each stock must end with what constant Fmsy "
            "leaves, or Bmsy if that is less."
        )
    described = {
        name: "own" if isinstance(x, Rule) or callable(x) else x for name, x in vars(settings).items()
    }
    described |= {
        "scenario": setup.scenario,
        "discount_rate": setup.source.fishery._settings["discount_rate"],
    }
    stored = assemble(
        "optimisation",
        record,
        groups,
        title=f"Best management of {setup.source.fishery.name}",
        findings=findings,
        tables=tables,
        subtitle=setup.source.fishery._settings["description"],
        settings=plain(described),
        warnings=notes,
    )
    return Result(stored)
