"""A cohort analysis as JSON, arrays and sentences."""

from typing import Any

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish._results._groups import Group, along
from jaxfish.io._tables import Columns
from jaxfish.report._words import number
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.ages.vpa._describe_next_year import (
    next_year_findings,
    next_year_groups,
    next_year_warnings,
)
from jaxfish.tasks.ages.vpa._describe_tuning import (
    residual_group,
    tuning_record,
    tuning_tables,
    tuning_warnings,
)
from jaxfish.tasks.ages.vpa._inputs import Inputs
from jaxfish.tasks.ages.vpa._solve import Outcome
from jaxfish.tasks.ages.vpa._warnings import analysis_warnings

_SHOWN_YEARS = 10


def describe(outcome: Outcome) -> Result:
    inputs = outcome.inputs
    years = inputs.data.years
    record: dict[str, Any] = {"years": years, "ages": inputs.data.ages} | _at_age(outcome) | _series(outcome)
    groups: dict[str, Group] = {}
    tables: dict[str, Columns] = {}
    findings = []
    warnings = analysis_warnings(outcome)

    tuning = outcome.tuning
    if tuning is not None:
        record["status"] = "not_converged" if tuning.tuned.has_failed else "ok"
        record["tuning"] = tuning_record(tuning, inputs)
        groups["surveys"] = residual_group(tuning, inputs)
        tables = tuning_tables(tuning, inputs)
        warnings = tuning_warnings(tuning, inputs) + warnings

    # A failed analysis has no table that the next step could take for a good one.
    stock = outcome.next_year
    if stock is not None:
        if stock.before_spawning is not None:
            record["before_spawning"] = {"f": stock.before_spawning.f, "m": stock.before_spawning.m}
        groups["at_age"] = _at_age_group(outcome)
        groups["series"] = _series_group(outcome)
        groups |= next_year_groups(stock, outcome)
        tables = {"The last years": _last_years(outcome)} | tables
        findings = [_fbar_finding(outcome), _assumptions_finding(inputs), *next_year_findings(stock, inputs)]
        warnings += next_year_warnings(stock, inputs)

    stored = assemble(
        "vpa",
        record,
        groups,
        title=f"{inputs.name}: cohort analysis, {years[0]}-{years[-1]}",
        findings=findings,
        tables=tables,
        settings=_settings_record(outcome),
        warnings=warnings,
    )
    return Result(stored)


def _settings_record(outcome: Outcome) -> dict[str, Any]:
    inputs = outcome.inputs
    return {
        "name": inputs.name,
        "terminal_f": outcome.terminal_f,
        "oldest_f": inputs.oldest_f,
        "averaged_ages": inputs.averaged_ages,
        "plus_group": inputs.has_plus_group,
        "fbar_ages": inputs.fbar_ages,
        "last_year": inputs.last_year,
        "numbers_unit": inputs.numbers_unit,
    }


def _at_age(outcome: Outcome) -> dict[str, np.ndarray]:
    values = outcome.inputs.values
    return {
        "catch": values["catch"],
        "m": values["m"],
        "numbers": outcome.cohorts.numbers,
        "f": outcome.cohorts.f,
    }


def _series(outcome: Outcome) -> dict[str, np.ndarray]:
    totals = outcome.totals
    series = {"recruits": totals.recruits, "fbar": totals.fbar, "biomass": totals.biomass, "ssb": totals.ssb}
    return {name: values for name, values in series.items() if values is not None}


def _at_age_group(outcome: Outcome) -> Group:
    data = outcome.inputs.data
    by_year_and_age: Group = {name: (("year", "age"), np.array(x)) for name, x in _at_age(outcome).items()}
    return along("year", data.years) | along("age", data.ages) | by_year_and_age


def _series_group(outcome: Outcome) -> Group:
    data = outcome.inputs.data
    # With these two, `fit_recruitment` can read the recruits of series.csv alone.
    numbers_unit = np.full(len(data.years), outcome.inputs.numbers_unit)
    lag = np.full(len(data.years), data.ages[0])
    return along("year", data.years, **_series(outcome), numbers_unit=numbers_unit, lag=lag)


def _last_years(outcome: Outcome) -> Columns:
    columns = {"year": outcome.inputs.data.years} | _series(outcome)
    return {name: values[-_SHOWN_YEARS:] for name, values in columns.items()}


def _fbar_finding(outcome: Outcome) -> str:
    first, last = outcome.inputs.fbar_ages
    fbar = number(outcome.totals.fbar[-1])
    basis = "given" if outcome.tuning is None else "tuned"
    return (
        f"Fbar of ages {first}-{last} is {fbar} in {outcome.inputs.data.years[-1]}. "
        f"The last years rest on the terminal F, which was {basis}."
    )


def _assumptions_finding(inputs: Inputs) -> str:
    the_oldest_take = f"Age {inputs.oldest_true_age} takes"
    if inputs.has_plus_group:
        the_oldest_take = f"Age {inputs.oldest_true_age} and the plus group take"
    their_f = "the given F"
    if inputs.oldest_f is None:
        their_f = f"the mean F of ages {year_ranges(inputs.data.ages[inputs.is_averaged])}"
    unit = "fish"
    if inputs.numbers_unit != 1:
        unit = f"units of {inputs.numbers_unit:,.10g} fish"
    return f"{the_oldest_take} {their_f}. Numbers are in {unit}, and biomass is in tonnes."
