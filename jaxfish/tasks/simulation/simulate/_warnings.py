"""What to know before relying on a simulation: goals missed, limits met, and stocks or crews that stray."""

from collections.abc import Iterator

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish.fishery._description import Description
from jaxfish.fishery._inputs import EFFORT
from jaxfish.fishery._layout import FLEETS, Layout
from jaxfish.fishery._outputs import OF_QUOTAS, OF_TARGETS
from jaxfish.management.fleets._model import Plan
from jaxfish.report._words import number, percent
from jaxfish.tasks.simulation._fit_as_fishery import unused_changes
from jaxfish.tasks.simulation._job import REPLACED, Job
from jaxfish.tasks.simulation._run_settings import DEFAULT_QUANTILES
from jaxfish.tasks.simulation.simulate._management_records import target_record
from jaxfish.tasks.simulation.simulate._solve import Arrays, ScenarioRun, Simulation

_BOOKKEEPING = (
    *OF_TARGETS,
    *OF_QUOTAS,
    "quotas.chokes",
    "stocks.lease_price",
)  # undefined wherever nothing binds
_LEAST_SHORTFALL = 1e-4  # of a TAC, for a warning
_LEAST_SHOWN_SHARE = 0.001  # of replicates
_PLAUSIBLE_CREW_FACTOR = 2.0  # by which a crew may grow or shrink without a word
_MOST_FLEETS_NAMED = 10
_MOST_OUTPUTS_NAMED = 3


def _years(layout: Layout, happens: np.ndarray) -> str:
    """The years in which something happens, from flags by year, or by year and fleet."""
    in_year = happens.reshape(len(happens), -1).any(1)
    return year_ranges(layout.first_year + np.flatnonzero(in_year))


def _fleets(layout: Layout, happens: np.ndarray) -> str:
    """The fleets to which something happens, from flags by year and fleet."""
    return ", ".join(np.array(layout.fleets)[happens.any(0)][:_MOST_FLEETS_NAMED])


def _how_often(job: Job, share: float) -> str:
    if not job.replicates:
        return ""
    return f" in up to {percent(share) if share >= _LEAST_SHOWN_SHARE else 'a few'} of replicates"


def _where_effort_stopped(f_max: float | None, planned: Plan, has_ceilings: bool) -> str:
    limits = "at 0 or at its limit" if f_max is None else f"at 0 or at f_max ({f_max:g})"
    if has_ceilings:
        limits += ", or at a fleet's effort_ceiling"
    if any((FLEETS, name) in planned.changes.passing for name in EFFORT):
        return f"held by a change with an until, or {limits}"
    return limits


def _missed_target(job: Job, run: ScenarioRun) -> Iterator[str]:
    target = target_record(job.layout, run)
    missed = target["share_out_of_reach"]
    if not (missed > 0).any():
        return
    worst = int(np.nanargmax(missed))
    on_average = " on average" if job.replicates else ""
    goal = "rule" if run.plan.rule else "target"
    stopped = _where_effort_stopped(target["f_max"], run.plan, "fleets.at_effort_ceiling" in run.means)
    yield (
        f"The {goal} on {target['stock']} is out of reach in {_years(job.layout, missed > 0)}"
        f"{_how_often(job, missed[worst])}, with effort {stopped}. "
        f"In {job.layout.first_year + worst} the goal is {number(target['goal'][worst], 4)} and "
        f"{number(target['achieved'][worst], 4)} is achieved{on_average}."
    )


def _lost_stocks(job: Job, run: ScenarioRun) -> Iterator[str]:
    for i, stock in enumerate(job.layout.dynamic):
        collapsed = run.means["stocks.collapsed"][:, i]
        if collapsed.any():
            first = job.layout.first_year + np.argmax(collapsed > 0)
            yield f"{stock.name} is fished out{_how_often(job, collapsed.max())}, first in {first}."
        undefined = max(job.replicates, 1) - run.counts["stocks.ssb"][:, i].min()
        if undefined:
            yield (
                f"{stock.name} has no finite biomass in {undefined:,} run(s), which the means leave out. "
                "Check its inputs."
            )


def _too_long_at_sea(job: Job, run: ScenarioRun) -> Iterator[str]:
    shares = run.means["fleets.over_a_year_at_sea"][1:]
    if shares.any():
        yield (
            f"Vessels of {_fleets(job.layout, shares)} would be at sea for more hours than a year has"
            f"{_how_often(job, shares.max())}. Nothing caps effort but an effort_ceiling."
        )


def _at_ceilings(layout: Layout, means: Arrays) -> Iterator[str]:
    shares = np.nan_to_num(means.get("fleets.at_effort_ceiling", np.zeros((1, 1))))
    shares[0] = 0  # nothing is cut in the reference year
    if shares.any():
        yield (
            f"The effort of {_fleets(layout, shares > 0)} stops at effort_ceiling in {_years(layout, shares > 0)}, "
            f"in up to {percent(shares.max())} of runs."
        )


def _partly_undefined(job: Job, run: ScenarioRun) -> Iterator[str]:
    outputs = [
        name
        for name, counts in run.counts.items()
        if name not in _BOOKKEEPING and ((counts > 0) & (counts < job.replicates)).any()
    ]
    if not outputs:
        return
    names = ", ".join(outputs[:_MOST_OUTPUTS_NAMED])
    if len(outputs) > _MOST_OUTPUTS_NAMED:
        names += f" and {len(outputs) - _MOST_OUTPUTS_NAMED} more"
    yield (
        f"{names}: undefined in some replicates, as a wage is without a crew. Their means and quantiles are of "
        "the other replicates."
    )


def _straying_crews(fishery: Description, means: Arrays) -> Iterator[str]:
    layout = fishery.layout
    crew = means["fleets.crew_size"]
    growth = crew / crew[0]
    has_uncapped_metier = np.bincount(layout.fleet_of_cell, np.isnan(fishery.inputs[FLEETS, "max_crew"])) > 0
    meets_its_cap = (means["fleets.at_max_crew"] > 0).any(0)
    swollen = (growth > _PLAUSIBLE_CREW_FACTOR) & has_uncapped_metier & ~meets_its_cap
    shrunken = (growth < 1 / _PLAUSIBLE_CREW_FACTOR) & (crew > 0)
    strays = (swollen | shrunken) & (crew[0] > 0)
    if not strays.any():
        return
    distance = np.where(strays, np.abs(np.log(growth)), 0.0)
    t, j = np.unravel_index(distance.argmax(), distance.shape)
    others = strays.any(0).sum() - 1
    more = f", and that of {others} more fleet(s) also doubles or halves" if others else ""
    yield (
        f"The crew of {layout.fleets[j]} goes from {number(crew[0, j])} to {number(crew[t, j])} a vessel by "
        f"{layout.first_year + t}{more}. Crews follow the catch rate, and wages a person follow from them. In "
        "the metiers table, variable_crew = 0 fixes a crew and max_crew caps it."
    )


def _capped_crews(layout: Layout, means: Arrays) -> Iterator[str]:
    capped = means["fleets.at_max_crew"]
    if (capped > 0).any():
        yield (
            f"The crew of {_fleets(layout, capped > 0)} stops at max_crew in {_years(layout, capped > 0)}, in up "
            f"to {percent(capped.max())} of runs. Wages are those of that crew, which still lands the whole catch."
        )


def _efforts_short_of_quotas(layout: Layout, means: Arrays, has_market: bool) -> Iterator[str]:
    capped = means["fleets.at_max_effort"] - np.nan_to_num(means.get("fleets.at_effort_ceiling", 0.0))
    if has_market and (capped > 0).any():
        yield (
            f"In the market, the effort of {_fleets(layout, capped > 0)} rises to max_effort in "
            f"{_years(layout, capped > 0)}, and that limit shapes the lease prices. Give each fleet its own "
            "effort_ceiling."
        )
    elif (capped > 0).any():
        yield (
            f"The effort of {_fleets(layout, capped > 0)} stops at max_effort, short of the quota, in "
            f"{_years(layout, capped > 0)}, in up to {percent(np.nanmax(capped))} of runs."
        )
    held = means["fleets.effort_held"]
    if (held > 0).any():
        yield (
            f"A change with an until holds the effort of {_fleets(layout, held > 0)} in "
            f"{_years(layout, held > 0)}, so the quotas are missed, in up to {percent(np.nanmax(held))} of runs."
        )


def _untaken_shares(layout: Layout, means: Arrays, i: int, has_market: bool) -> Iterator[str]:
    """The parts of the TAC of stock `i` that go to fleets which cannot take them."""

    def untaken(tonnes: float, when: np.ndarray) -> str:
        years = _years(layout, when)
        return f"Up to {number(tonnes)} t a year of the TAC of {layout.names[i]} is not taken, in {years}"

    quotas = means["quotas.quota"][:, i]
    uncaught = means["quotas.uncaught"][:, i]
    if (uncaught > 0).any() and not has_market:
        lost = np.nansum(uncaught * quotas, 1)
        whose = _fleets(layout, uncaught > 0)
        yield f"{untaken(lost.max(), uncaught > 0)}: it is the share of {whose}, which catches none."

    other_quota = means["stocks.other_quota"][:, i]
    other_taken = means["stocks.other_quota_taken"][:, i]
    shortfall = other_quota - other_taken
    is_short = shortfall > _LEAST_SHORTFALL * (other_quota + np.nansum(quotas, 1))
    if is_short.any():
        cause = "stop at max_effort. Raise it, or" if other_taken[is_short].any() else "catch none, so"
        yield (
            f"{untaken(shortfall[is_short].max(), is_short)}: it is the share of the fleets not modelled, which "
            f"{cause} give more of it to the modelled fleets."
        )


def _missed_quotas(layout: Layout, means: Arrays, has_market: bool) -> Iterator[str]:
    yield from _efforts_short_of_quotas(layout, means, has_market)
    for i in range(len(layout.names)):
        yield from _untaken_shares(layout, means, i, has_market)
    unsolved = means["fleets.effort_unsolved"] > 0
    if unsolved.any():
        yield (
            f"The fleets' efforts did not settle in {_years(layout, unsolved)}, so their catches may miss the "
            "quotas."
        )


def _of_one_run(simulation: Simulation, run: ScenarioRun) -> Iterator[str]:
    job = simulation.job
    if run.plan.lever:
        yield from _missed_target(job, run)
    yield from _lost_stocks(job, run)
    yield from _too_long_at_sea(job, run)
    yield from _at_ceilings(job.layout, run.means)
    yield from _partly_undefined(job, run)
    if simulation.shows_crew:
        yield from _straying_crews(job.fishery._description, run.means)
        yield from _capped_crews(job.layout, run.means)
    if run.plan.sharing:
        yield from _missed_quotas(job.layout, run.means, run.plan.has_market)


def _of_scenarios(simulation: Simulation) -> Iterator[str]:
    for name, run in simulation.runs.items():
        if run.plan.scenario.description.endswith(REPLACED):
            yield f"scenario {name}: {REPLACED}"
        yield from run.plan.changes.warnings
        prefix = f"{name}: " if len(simulation.runs) > 1 else ""
        yield from (prefix + note for note in _of_one_run(simulation, run))


def _unused_options(simulation: Simulation) -> Iterator[str]:
    job = simulation.job
    if simulation.are_alike and job.source.is_fit:
        yield "The replicates are all alike. Fit with replicates, or by a method that has process noise."
    elif simulation.are_alike:
        yield "The replicates are all alike. Give a stock recruitment_sd or process_sd, or an input a distribution."
    if not job.replicates and job.seed != 0:
        yield "seed has no effect without replicates."
    if not job.replicates and job.quantiles != DEFAULT_QUANTILES:
        yield "quantiles has no effect without replicates."
    if job.source.is_fit:
        yield from unused_changes({name: planned.scenario for name, planned in job.plans.items()})
    yield from job.source.notes


def simulation_warnings(simulation: Simulation) -> list[str]:
    with np.errstate(all="ignore"):  # a fleet may have no crew
        notes = [*simulation.job.fishery.warnings, *_of_scenarios(simulation), *_unused_options(simulation)]
    return list(dict.fromkeys(notes))
