"""`simulate`: a fishery under scenarios, without noise or over replicates."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, announce, check_integer, check_number
from jaxfish._runtime._progress import Progress, progress_bars
from jaxfish.fishery._outputs import OF_QUOTAS, OF_TARGETS, expand
from jaxfish.fishery._scenario import STATUS_QUO, Quotas, Scenario, Target
from jaxfish.inference._settings import MAX_SEED
from jaxfish.io.fishery._folder import plain
from jaxfish.management.fleets._model import Plan
from jaxfish.tasks._shared._fishery import Fishery, checked_scenarios, open_fishery
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.simulation.simulate import _describe as describe
from jaxfish.tasks.simulation.simulate._crew_warnings import CREW_OUTPUTS, crew_warnings, depends_on_crew

MAX_REPLICATES = 100_000_000
MAX_MEAN_VALUES = 20_000_000  # in one replicate of all scenarios
KEPT_VALUES = 25_000_000  # of single replicates, which the quantiles come from
_FEWEST_KEPT = 100
_REPLACED = "Its own target or quotas are not used: those given for the run replace them."
DEFAULT_OUTPUTS = ("stocks", "fleets")
DEFAULT_QUANTILES = (0.05, 0.5, 0.95)


@dataclass(frozen=True)
class Job:
    """A simulation that has passed its checks."""

    fishery: Fishery
    plans: dict[str, Plan]
    replicates: int
    seed: int
    outputs: tuple[str, ...]
    quantiles: tuple[float, ...]
    float32: bool = False
    checkpoint: Path | None = None


def _managed(scenario: Scenario, kind: str, target: Any) -> Scenario:
    managed: dict[str, Any] = {"target": None, "quotas": None, kind: target}
    if scenario.target is not None or scenario.quotas is not None:
        managed["description"] = f"{scenario.description} {_REPLACED}".strip()
    return replace(scenario, **managed)


def chosen_scenarios(fishery: Fishery, given: Any, target: Any) -> dict[str, Scenario]:
    """From names, a `Scenario`, or a mapping of names to scenarios. A `target` replaces each one's own."""
    if isinstance(given, Mapping):
        chosen = checked_scenarios(given)
    else:
        listed = list(given) if isinstance(given, list | tuple) else [given]
        chosen = dict(map(fishery._scenario, listed))
        if len(chosen) < len(listed):
            raise InputError("Two scenarios have one name. Give a mapping from names to scenarios.")
    if not chosen:
        raise InputError("Give at least one scenario.")
    if target is None:
        return chosen
    kind = "quotas" if isinstance(target, Quotas) else "target"
    return {kind if name == STATUS_QUO else name: _managed(one, kind, target) for name, one in chosen.items()}


def plan_job(
    fishery: Fishery, years: int, scenarios: dict[str, Scenario], replicates: int, seed: int,
    outputs: Sequence[str] = DEFAULT_OUTPUTS, quantiles: Sequence[float] = DEFAULT_QUANTILES,
) -> Job:  # fmt: skip
    if not isinstance(quantiles, list | tuple) or not 0 < len(quantiles) <= 21:
        raise InputError(f"quantiles must be a list of 1 to 21 probabilities; got {quantiles!r}.")
    return Job(
        fishery,
        {name: fishery._plan(name, scenario, years) for name, scenario in scenarios.items()},
        check_integer("replicates", replicates, 0, MAX_REPLICATES),
        check_integer("seed", seed, 0, MAX_SEED),
        expand(outputs),
        tuple(sorted({check_number("A quantile", level, 0, 1) for level in quantiles})),
    )


def with_run_options(job: Job, float32: bool, checkpoint: Any) -> Job:
    if float32 and not job.replicates:
        raise InputError("float32 is for replicates; one run takes no time in float64.")
    return replace(job, float32=bool(float32), checkpoint=None if checkpoint is None else Path(checkpoint))


def clear_checkpoint(job: Job) -> None:
    """Once the result is safe. The user's own files there stay."""
    from jaxfish.fishery._ledger import SUFFIX

    if job.checkpoint is not None:
        with suppress(OSError):
            for file in job.checkpoint.glob(f"{'?' * 24}-*{SUFFIX}"):
                file.unlink()
            job.checkpoint.rmdir()


def _kept(job: Job, size: int) -> int:
    least = min(job.replicates, _FEWEST_KEPT)
    if size > MAX_MEAN_VALUES or size * least > 2 * KEPT_VALUES:
        raise InputError(
            f"These outputs come to {size:,} values a replicate, past the limit of "
            f"{min(MAX_MEAN_VALUES, 2 * KEPT_VALUES // max(least, 1)):,}. Ask for fewer outputs, years or scenarios."
        )
    return min(job.replicates, max(KEPT_VALUES // size, least))


def run_job(job: Job, progress: Progress, models: dict[str, Any] | None = None) -> Result:
    """`models` stand in for the scenarios' own, by name."""
    from jaxfish._runtime._float64 import in_float64

    return in_float64(_run_job)(job, progress, models or {})


def _report(progress: Progress, name: str, total: int, done: int) -> None:
    progress(name, done, total)


def _unused_options(job: Job) -> list[str]:
    if job.replicates:
        return []
    given = {"seed": job.seed != 0, "quantiles": job.quantiles != DEFAULT_QUANTILES}
    return [f"{name} has no effect without replicates." for name, is_given in given.items() if is_given]


def _drawn_landings(job: Job) -> dict[str, float]:
    """The given landings of the stocks whose reference year differs among the replicates."""
    if not job.replicates:
        return {}
    described = job.fishery._description
    drawn = {stock for stock, draws in described.samples.items() if {"biomass", "f_factor"} & set(draws)}
    return {stock: tonnes for stock, tonnes in described.landings.items() if stock in drawn}


def _run_job(job: Job, progress: Progress, models: dict[str, Any]) -> Result:
    from jaxfish.fishery._replicates import Run, run_replicates, values_per_replicate

    fishery, layout, years = (
        job.fishery,
        job.fishery._description.layout,
        next(iter(job.plans.values())).years,
    )
    shows_crew = depends_on_crew(job.outputs, layout.crew_pay)
    drawn_landings = _drawn_landings(job)
    needed = expand(
        [
            *job.outputs,
            *describe.ALWAYS,
            *CREW_OUTPUTS * shows_crew,
            *describe.LANDINGS * bool(drawn_landings),
        ]
    )
    keep = _kept(job, len(job.plans) * values_per_replicate(layout, years, needed))
    models = {
        name: fishery._model(planned, bool(job.replicates)) for name, planned in job.plans.items()
    } | models
    notes, records, means, spreads, singles = fishery.warnings, {}, {}, {}, {}
    for name, planned in job.plans.items():
        outputs = expand(
            [*needed, *OF_TARGETS * bool(planned.lever), *("quotas", *OF_QUOTAS) * bool(planned.sharing)]
        )
        run = Run(job.replicates, job.seed, keep, job.float32)
        tally = run_replicates(
            models[name], outputs, run, partial(_report, progress, name, job.replicates), job.checkpoint
        )
        found = tally.means()
        target = planned.lever and describe.target_record(layout, found, planned)
        own = describe.run_warnings(layout, found, tally.counts, job.replicates, target, planned)
        if shows_crew:
            own += crew_warnings(fishery._description, found)
        quotas, of_quotas = describe.quota_record(layout, found) if planned.sharing else (None, [])
        own += of_quotas
        if planned.scenario.description.endswith(_REPLACED):
            notes.append(f"scenario {name}: {_REPLACED}")
        notes += planned.changes.warnings + [
            f"{name}: {note}" if len(job.plans) > 1 else note for note in own
        ]
        means[name] = {output: found[output] for output in job.outputs}
        records[name] = describe.by_owner(layout, means[name]) | {
            "risks": describe.risks(layout, found),
            "target": target,
            "quotas": quotas,
        }
        if job.replicates:
            singles[name] = {output: tally.kept[output] for output in job.outputs}
            spreads[name] = {
                output: describe.quantiles_of(x, job.quantiles) for output, x in singles[name].items()
            }
            records[name]["quantiles"] = {
                f"{level:g}": describe.by_owner(layout, {output: x[i] for output, x in spreads[name].items()})
                for i, level in enumerate(job.quantiles)
            }
    if job.replicates > 1 and all(
        np.ptp(np.nan_to_num(x), 0).max(initial=0) == 0 for one in singles.values() for x in one.values()
    ):
        notes.append(
            "The replicates are all alike. Give a stock recruitment_sd or process_sd, or an input a distribution."
        )
    notes += _unused_options(job)
    findings = [
        f"{name}: {one.scenario.description}" for name, one in job.plans.items() if one.scenario.description
    ]
    if drawn_landings:
        findings += describe.landings_of_replicates(layout, found, drawn_landings)
    calendar = layout.first_year + np.arange(years)
    runs = f"Means of {job.replicates:,} replicates" if job.replicates else "One run without noise"
    runs += f"; quantiles are of the first {keep:,}" * (keep < job.replicates)
    groups = describe.labelled(layout, means, {})
    groups |= describe.labelled(layout, spreads, {"quantile": job.quantiles}, "_quantiles")
    groups |= describe.labelled(layout, singles, {"replicate": np.arange(keep)}, "_replicates")
    record = {
        "fishery": fishery.name,
        "years": calendar,
        "replicates": job.replicates,
        "replicates_kept": keep,
    }
    record |= {"scenario": next(iter(records)), **next(iter(records.values()))}
    settings = {key: fishery._settings[key] for key in ("crew_pay", "discount_rate", "changes")}
    settings |= {"years": years, "replicates": job.replicates, "seed": job.seed, "float32": job.float32}
    settings |= {"scenarios": {name: planned.scenario for name, planned in job.plans.items()}}
    stored = assemble(
        "simulation",
        record | ({"scenarios": records} if len(records) > 1 else {}),
        groups,
        title=f"{fishery.name}, {calendar[0]}-{calendar[-1]}",
        subtitle=f"{fishery._settings['description']} {runs}.".strip(),
        findings=findings,
        tables=describe.overview(layout, records, calendar[-1]) | describe.choke_table(records, calendar),
        settings=plain(settings),
        warnings=list(dict.fromkeys(notes)),
    )
    return Result(stored)


def simulate(
    fishery: Any,
    *,
    years: int,
    scenarios: str | Scenario | Sequence[str] | Mapping[str, Scenario] | None = None,
    target: Target | Quotas | None = None,
    replicates: int = 0,
    seed: int = 0,
    outputs: Sequence[str] = DEFAULT_OUTPUTS,
    quantiles: Sequence[float] = DEFAULT_QUANTILES,
    float32: bool = False,
    checkpoint: str | os.PathLike | None = None,
    progress: bool = False,
) -> Result:
    """Project a `Fishery`, or its folder, for `years`, of which the reference year is the first.

    `scenarios` are names of the fishery's own, or your own by name; the default is the status quo. A `target`,
    or `Quotas` in its place, is put into each. Without `replicates` there is no noise; with them, all
    scenarios meet the same luck.
    `outputs` are groups or names such as "fleets.revenue", and only these are computed. `float32` trades
    digits for speed. A long run saves its progress in the folder `checkpoint`, and the same call resumes it.

    `result["fleets"]` holds the means by scenario, year and fleet, and likewise for each group.
    `result["fleets_quantiles"]` and `result["fleets_replicates"]` are of as many replicates as fit in 200 MB.
    """
    opened = open_fishery(fishery)
    job = plan_job(
        opened, years, chosen_scenarios(opened, scenarios, target), replicates, seed, outputs, quantiles
    )
    job = with_run_options(job, float32, checkpoint)
    with progress_bars(progress) as report:
        result = run_job(job, report)
    clear_checkpoint(job)
    announce(note for note in result.warnings if opened is not fishery or note not in opened.warnings)
    return result
