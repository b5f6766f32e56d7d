"""An optimisation from end to end: baseline, search, trade-offs and verdict."""

from typing import Any

import numpy as np

from jaxfish._results._groups import Group, along
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import in_float64, to_numpy
from jaxfish._runtime._progress import Progress
from jaxfish.io._tables import from_rows
from jaxfish.io.fishery._folder import plain
from jaxfish.io.fishery._plausibility import HOURS_A_YEAR
from jaxfish.management.planning._goal import Results
from jaxfish.management.planning._policies import Controls
from jaxfish.report._words import number
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.planning.optimise import _caps as caps
from jaxfish.tasks.planning.optimise import _describe as describe
from jaxfish.tasks.planning.optimise._search import best_controls, search_from, trade_off
from jaxfish.tasks.planning.optimise._settings import Rule
from jaxfish.tasks.planning.optimise._setup import Setup

_PULSES = 0.8  # the variation of the catch from which a warning is given


@OneOff
def _values(policy: Any, controls: Controls) -> Any:
    return policy.values(controls)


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
        setup.notes += caps.parameter_warnings(setup, controls)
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
    setup.notes += caps.default_bound_warnings(setup, values)
    if name == "tac":
        setup.notes += caps.untaken_warnings(setup, levels, results)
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


def _shown(row: dict[str, Any]) -> dict[str, Any]:
    """The columns of a table. Of the Monte Carlo errors only the risk's decides a verdict there."""
    return {key: x for key, x in row.items() if "error" not in key or key == "risk_error"}


@in_float64
def run_optimisation(setup: Setup, progress: Progress) -> Result:
    setup.build()
    settings, (tuning, checking, judging) = setup.settings, setup.samples
    tuning.check_size(setup.policy, setup.controls)
    usual = checking.results(*setup.baseline, is_searched=False)
    goal = setup.goal(usual).with_room(usual)
    starting = tuning.results(setup.policy, setup.controls)
    scale = max(*(abs(float(np.mean(goal.each_value(one)))) for one in (usual, starting)), 1e-300)
    search, finished = search_from(setup, setup.policy, setup.controls, goal, scale, "Searching", progress)
    controls = best_controls(search)
    runs = {
        "best": judging.results(setup.policy, controls),
        "constant Fmsy": judging.results(*setup.baseline, is_searched=False),
    }
    judge = setup.goal(runs["constant Fmsy"])
    ours, theirs = (describe.performance(judge, results, judging.count) for results in runs.values())
    for one, results in zip((ours, theirs), runs.values(), strict=True):
        one["share_at_f_max"] = caps.share_at_f_max(setup, results)
    limits = {"max_change": "max_change"} | (
        {} if settings.control == "rule" else {"low": "lower bound", "high": "upper bound"}
    )
    rows = describe.constraints(
        judge, search, runs["best"], judging.count, setup.layout
    ) + describe.limit_rows(search, limits)
    record, groups, sentence = _policy(setup, controls, runs["best"])
    groups |= describe.projections(setup.layout, judge, runs)
    compared = [{"policy": name} | _shown(one) for name, one in zip(runs, (ours, theirs), strict=True)]
    tables = {
        "Performance": from_rows(compared),
        "Constraints": from_rows([{key: x for key, x in row.items() if key != "missed_in"} for row in rows]),
    }
    if settings.trade_off and finished:
        record["trade_off"], finished = trade_off(setup, goal, judge, scale, ours["variation"], progress)
        if settings.control == "rule" and settings.years > 2:
            theirs["later_variation"] = judge.variation(runs["constant Fmsy"], since=1)
        if record["trade_off"]:
            columns = from_rows([_shown(row) for row in record["trade_off"]])
            tables["Trade-offs"], groups["trade_off"] = (
                columns,
                along(
                    "row",
                    np.arange(len(columns["limit"])),
                    **columns | {"met": np.array(columns["met"], float)},
                ),
            )
    notes = setup.notes + describe.failures(rows) + caps.f_max_warnings(setup, runs["best"])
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
    if search.is_unsettled:
        notes.append(
            f"The search was still gaining when it stopped, by {search.last_gain:.2%} in its last restart. "
            "Give it more steps."
        )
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
    if judging.count:
        findings.append("A constraint counts as met unless it is missed by over two Monte Carlo errors.")
    if "later_variation" in theirs:
        findings.append(
            f"In the trade-off each max_change holds, and the variation is measured, from "
            f"{setup.layout.first_year + 1} on: the step from the unmanaged reference year is limited as in the "
            "best rule."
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
