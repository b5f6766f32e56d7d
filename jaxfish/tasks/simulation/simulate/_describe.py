"""A simulation as JSON, labelled arrays, findings and tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxfish._results._groups import Group
from jaxfish.fishery._layout import Layout
from jaxfish.fishery._outputs import axis_labels
from jaxfish.io.fishery._folder import plain
from jaxfish.report._words import number
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.simulation._fit_as_fishery import how_a_fit_is_fished
from jaxfish.tasks.simulation._job import Job
from jaxfish.tasks.simulation.simulate._management_records import by_quota_stock, quota_record, target_record
from jaxfish.tasks.simulation.simulate._solve import Arrays, ScenarioRun, Simulation
from jaxfish.tasks.simulation.simulate._tables import choke_table, overview, tac_table
from jaxfish.tasks.simulation.simulate._warnings import simulation_warnings

_LEAST_MISS = 0.005  # of the given landings, for a remark


def _by_owner(layout: Layout, values: Arrays) -> dict[str, dict]:
    """Lists by year under stocks.NAME and fleets.NAME. The other groups are only in the arrays."""
    owners = {"stocks": layout.names, "fleets": layout.fleets}
    found: dict[str, dict] = {group: {name: {} for name in names} for group, names in owners.items()}
    for full_name, x in values.items():
        group, name = full_name.split(".")
        for position, owner in enumerate(owners.get(group, ())):
            found[group][owner][name] = x[:, position]
    return found


def _scenario_record(job: Job, run: ScenarioRun) -> dict[str, Any]:
    layout = job.layout
    record: dict[str, Any] = _by_owner(layout, {output: run.means[output] for output in job.outputs})
    record["risks"] = {
        stock: {"prob1": risks.prob1, "prob2": risks.prob2, "prob3": risks.prob3}
        for stock, risks in run.risks.items()
    }
    record["target"] = target_record(layout, run) if run.plan.lever else None
    record["quotas"] = quota_record(layout, run.means) if run.plan.sharing else None
    if run.plan.sharing:
        record["tacs"] = by_quota_stock(layout, run, "stocks.tac")
    if run.plan.has_market:
        record["lease_prices"] = by_quota_stock(layout, run, "stocks.lease_price")
    if job.replicates:
        record["quantiles"] = {
            f"{level:g}": _by_owner(layout, {output: x[i] for output, x in run.quantiles.items()})
            for i, level in enumerate(job.quantiles)
        }
    return record


def _coordinates(layout: Layout, labels: dict[str, Any]) -> Group:
    """A cell is labelled by its fleet and its metier."""
    group: Group = {axis: ((axis,), np.array(x)) for axis, x in labels.items() if axis != "cell"}
    if "cell" in labels:
        fleets, metiers = np.array(layout.cells).T
        group["fleet"] = (("cell",), fleets)
        group["metier"] = (("cell",), metiers)
    return group


def _labelled(
    layout: Layout, arrays: Arrays, first_axes: dict[str, Any], suffix: str = ""
) -> dict[str, Group]:
    """Each output in its group, on the `first_axes` and then on the group's own. An empty group is left out."""
    groups: dict[str, Group] = {}
    for full_name, values in arrays.items():
        group, name = full_name.split(".")
        labels = first_axes | axis_labels(layout, group)
        if group + suffix not in groups:
            groups[group + suffix] = _coordinates(layout, labels)
        groups[group + suffix][name] = (tuple(labels), values)
    return {name: group for name, group in groups.items() if all(x.size for _, x in group.values())}


def _groups(simulation: Simulation, calendar: np.ndarray) -> dict[str, Group]:
    job = simulation.job
    scenarios = list(simulation.runs)
    runs = simulation.runs.values()
    means = {output: np.stack([run.means[output] for run in runs]) for output in job.outputs}
    groups = _labelled(job.layout, means, {"scenario": scenarios, "year": calendar})
    if not job.replicates:
        return groups
    quantiles = {output: np.stack([run.quantiles[output] for run in runs]) for output in job.outputs}
    by_quantile = {"scenario": scenarios, "quantile": job.quantiles, "year": calendar}
    by_replicate = {"scenario": scenarios, "replicate": np.arange(simulation.kept), "year": calendar}
    groups |= _labelled(job.layout, quantiles, by_quantile, "_quantiles")
    groups |= _labelled(job.layout, simulation.replicates, by_replicate, "_replicates")
    return groups


def _landings_of_replicates(simulation: Simulation) -> Iterator[str]:
    """Replicates draw their own first state, so their mean need not land what the tables give."""
    layout = simulation.job.layout
    means = list(simulation.runs.values())[-1].means
    for stock, tonnes in simulation.drawn_landings.items():
        i = layout.names.index(stock)
        mean = means["stocks.landings"][0, i] - means["stocks.other_landings"][0, i]
        miss = mean / tonnes - 1
        if abs(miss) > _LEAST_MISS:
            yield (
                f"In {layout.first_year} the fleets land {number(mean, 4)} t of {stock} on average where "
                f"{number(tonnes, 4)} are given ({miss:+.1%}), as each replicate draws its own stock."
            )


def _of_a_rule(job: Job) -> Iterator[str]:
    rule = next(iter(job.plans.values())).rule
    if rule is not None:
        values = ", ".join(f"{name} = {np.round(x, 4).tolist()}" for name, x in rule.parameters.items())
        yield f"A harvest rule sets the {rule.sets} of {rule.stock}, which it sees without error, with {values}."


def _findings(simulation: Simulation) -> Iterator[str]:
    job = simulation.job
    if job.source.is_fit:
        yield how_a_fit_is_fished(job.source)
    for name, planned in job.plans.items():
        if planned.scenario.description:
            yield f"{name}: {planned.scenario.description}"
    yield from _of_a_rule(job)
    yield from _landings_of_replicates(simulation)


def _subtitle(simulation: Simulation) -> str:
    job = simulation.job
    runs = f"Means of {job.replicates:,} replicates" if job.replicates else "One run without noise"
    if simulation.kept < job.replicates:
        runs += f"; quantiles are of the first {simulation.kept:,}"
    return f"{job.fishery._settings['description']} {runs}.".strip()


def _echoed_settings(job: Job) -> dict[str, Any]:
    of_fishery = job.fishery._settings
    settings = {
        "crew_pay": of_fishery["crew_pay"],
        "discount_rate": of_fishery["discount_rate"],
        "changes": of_fishery["changes"],
        "years": job.years,
        "replicates": job.replicates,
        "seed": job.seed,
        "float32": job.float32,
        "scenarios": {name: planned.scenario for name, planned in job.plans.items()},
    }
    return plain(settings)


def describe(simulation: Simulation) -> Result:
    """The first scenario stands at the top of the JSON. If there are several, all are under "scenarios"."""
    job = simulation.job
    calendar = job.layout.first_year + np.arange(job.years)
    records = {name: _scenario_record(job, run) for name, run in simulation.runs.items()}
    first = next(iter(records))
    record = {
        "fishery": job.fishery.name,
        "years": calendar,
        "replicates": job.replicates,
        "replicates_kept": simulation.kept,
        "scenario": first,
        **records[first],
    }
    if len(records) > 1:
        record["scenarios"] = records
    stored = assemble(
        "simulation",
        record,
        _groups(simulation, calendar),
        title=f"{job.fishery.name}, {calendar[0]}-{calendar[-1]}",
        subtitle=_subtitle(simulation),
        findings=list(_findings(simulation)),
        tables=overview(job.layout, records, calendar[-1])
        | choke_table(records, calendar)
        | tac_table(job, records),
        settings=_echoed_settings(job),
        warnings=simulation_warnings(simulation),
    )
    return Result(stored)
