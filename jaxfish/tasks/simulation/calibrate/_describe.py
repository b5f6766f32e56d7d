"""A calibration as JSON, labelled arrays, findings and tables."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish._results._groups import Group
from jaxfish.inference.calibration._choices import RECIPES
from jaxfish.inference.calibration._estimates import Estimate
from jaxfish.inference.calibration._hindcast import FORECASTS, Hindcast
from jaxfish.inference.calibration._series import Label
from jaxfish.inference.calibration._stages import DRAWS, StageFit
from jaxfish.io._tables import Columns, from_rows
from jaxfish.report._words import number
from jaxfish.tasks._shared._calibration import Calibration, packed
from jaxfish.tasks._shared._result import assemble
from jaxfish.tasks.simulation.calibrate._fishery import calibrated_fishery
from jaxfish.tasks.simulation.calibrate._settings import CalibrateSettings
from jaxfish.tasks.simulation.calibrate._solve import Outcome
from jaxfish.tasks.simulation.calibrate._warnings import all_warnings, lasting_cautions, still_true

Row = dict[str, Any]
_FORECAST_NAMES = {
    "calibrated": "the calibrated model",
    "no_change": "no change",
    "uncalibrated": "the uncalibrated model",
}


def _whose(label: Label) -> Row:
    return {index: value for index, value in label._asdict().items() if index != "name" and value}


def _by_input(estimates: list[Estimate]) -> dict[str, list[Estimate]]:
    found = defaultdict(list)
    for estimate in estimates:
        found[estimate.label.name].append(estimate)
    return found


def _parameter_row(estimate: Estimate) -> Row:
    limits = {"estimate": estimate.value, "lower": estimate.lower, "upper": estimate.upper}
    return _whose(estimate.label) | limits | {"rests_on": estimate.rests_on}


def _label_columns(axis: str, labels: list[Label], first: str) -> Group:
    """Without the indices that no label has."""
    columns = dict(zip([first, *Label._fields[1:]], zip(*labels, strict=True), strict=True))
    return {name: ((axis,), np.array(x)) for name, x in columns.items() if any(x)}


def _parameter_groups(estimates: list[Estimate]) -> dict[str, Group]:
    labels = _label_columns("parameter", [estimate.label for estimate in estimates], "input")
    rows = [_parameter_row(estimate) for estimate in estimates]
    limits = {
        name: (("parameter",), np.array([row[name] for row in rows]))
        for name in ("estimate", "lower", "upper", "rests_on")
    }
    count = min(DRAWS, *(len(estimate.deviations) for estimate in estimates))
    drawn = [
        one.value * np.exp(one.deviations[:count])
        if RECIPES[one.label.name].is_log
        else one.value + one.deviations[:count]
        for one in estimates
    ]
    return {
        "parameters": labels | limits,
        "parameter_draws": labels | {"value": (("replicate", "parameter"), np.array(drawn).T)},
    }


def _fitted_group(outcome: Outcome) -> Group:
    """A row for each observation. Shares and vessels stand in the year whose profits they follow."""
    labels: list[Label] = []
    columns: dict[str, list[np.ndarray]] = defaultdict(list)
    for fit in outcome.fits:
        problem = fit.problem
        series, year = np.nonzero(problem.is_observed.T)
        labels += [problem.labels[i] for i in series]
        columns["year"].append(outcome.history.years[year])
        columns["observed"].append(np.exp(problem.log_observed[year, series]))
        columns["fitted"].append(problem.joined(fit.predicted)[year, problem.columns[series]])
    numbers = {name: (("observation",), np.concatenate(parts)) for name, parts in columns.items()}
    return _label_columns("observation", labels, "quantity") | numbers


def _error_rows(fit: StageFit) -> Iterator[Row]:
    """Of a typical series of each kind, on the log scale."""
    if fit.errors is None:
        return
    form = fit.problem.errors
    for place, (kind, name) in enumerate(form.names):
        if name == "log_sd":
            is_kind = form.places[name] == place
            yield {
                "observed": kind,
                "values": int(fit.problem.is_observed[:, is_kind].sum()),
                "noise_sd": np.sqrt(np.median(fit.errors.noise[is_kind])),
                "walk_sd": np.sqrt(np.median(fit.errors.step[is_kind])),
                "shared_walk_sd": np.median(fit.errors.common_sd[is_kind]),
            }


def _overview(estimates: list[Estimate]) -> Columns:
    rows = []
    for name, of_input in _by_input(estimates).items():
        values = [estimate.value for estimate in of_input]
        counts = {
            f"on {basis}": sum(one.rests_on == basis for one in of_input)
            for basis in ("data", "pooled", "prior")
        }
        spread = {"lowest": min(values), "median": np.median(values), "highest": max(values)}
        rows.append({"input": name, "parameters": len(values), **spread, **counts})
    return from_rows(rows)


def _scores(hindcast: Hindcast, axis: int) -> list[Row]:
    """Tonnes of absolute error, summed over the other axes."""
    others = tuple({0, 1, 2} - {axis})
    sums = {"observed": hindcast.observed.sum(others)} | {
        name: hindcast.errors(name).sum(others) for name in FORECASTS
    }
    return [dict(zip(sums, row, strict=True)) for row in zip(*sums.values(), strict=True)]


def _hindcast_record(hindcast: Hindcast, fleets: list[str]) -> Row:
    errors = {name: hindcast.errors(name).sum() for name in FORECASTS}

    def by(index: str, labels: Any, axis: int) -> list[Row]:
        return [{index: label} | row for label, row in zip(labels, _scores(hindcast, axis), strict=True)]

    return {
        "years": hindcast.years,
        "stocks": hindcast.stocks,
        "landings_error_ratio": hindcast.error_ratio("calibrated"),
        "uncalibrated_error_ratio": hindcast.error_ratio("uncalibrated"),
        "errors": errors,
        "winner": min(errors, key=errors.__getitem__),
        "by_year": by("year", hindcast.years.tolist(), 0),
        "by_stock": by("stock", hindcast.stocks, 1),
        "by_fleet": by("fleet", fleets, 2),
    }


def _hindcast_group(hindcast: Hindcast, fleets: list[str]) -> Group:
    labels = {"year": hindcast.years, "stock": hindcast.stocks, "fleet": fleets}
    landings = {"observed": hindcast.observed} | hindcast.forecasts
    return {axis: ((axis,), np.array(x)) for axis, x in labels.items()} | {
        name: (tuple(labels), x) for name, x in landings.items()
    }


def _hindcast_finding(record: Row) -> str:
    return (
        f"Fitted without {year_ranges(record['years'])}, it predicts those years' landings with "
        f"{number(record['landings_error_ratio'], 2)} times the error of no change. The uncalibrated model, which "
        f"keeps the last fitted year's catchabilities, has {number(record['uncalibrated_error_ratio'], 2)} times. "
        f"The best is {_FORECAST_NAMES[record['winner']]}. Effort and recruits are known to both models, and the "
        "assessments that they start from have the benefit of hindsight."
    )


def _findings(outcome: Outcome) -> Iterator[str]:
    by_input = _by_input(outcome.estimates)
    responses = [
        f"{10 * np.median([one.value for one in by_input[name]]):.1f}% for 10% more {what}"
        for name, what in (("effort_elasticity", "effort"), ("biomass_elasticity", "biomass"))
        if name in by_input
    ]
    if responses:
        yield f"A typical metier's catch rises by about {' and '.join(responses)}."
    first_year = outcome.history.years[-1]
    yield (
        f"The calibrated fishery starts in {first_year}, with the effort of {first_year - 1}. Its replicates draw the "
        "fitted inputs, but not the yearly errors that are listed below."
    )


def _status(fits: list[StageFit]) -> str:
    if not all(fit.has_converged for fit in fits):
        return "not_converged"
    return next((fit.sampler.status for fit in fits if fit.sampler and fit.sampler.status != "ok"), "ok")


def describe(settings: CalibrateSettings, outcome: Outcome) -> Calibration:
    fleets = outcome.fishery.fleets
    years = outcome.history.years[:-1]
    errors = [row for fit in outcome.fits for row in _error_rows(fit)]
    record: Row = {
        "status": _status(outcome.fits),
        "fishery": outcome.fishery.name,
        "years": years,
        "first_year": outcome.history.years[-1],
        "parameters": {
            name: list(map(_parameter_row, of_input))
            for name, of_input in _by_input(outcome.estimates).items()
        },
        "errors": errors,
    }
    if settings.method == "bayes":
        record["sampler"] = {fit.name: fit.sampler._asdict() for fit in outcome.fits if fit.sampler}
    groups = _parameter_groups(outcome.estimates) | {"fitted": _fitted_group(outcome)}
    tables = {"Estimates": _overview(outcome.estimates), "Yearly errors, on the log scale": from_rows(errors)}
    findings = list(_findings(outcome))
    with np.errstate(all="ignore"):
        if outcome.hindcast is not None:
            record["hindcast"] = _hindcast_record(outcome.hindcast, fleets)
            groups["hindcast"] = _hindcast_group(outcome.hindcast, fleets)
            tables["Hindcast: landings and their absolute errors, t"] = from_rows(
                record["hindcast"]["by_fleet"]
            )
            findings.insert(0, _hindcast_finding(record["hindcast"]))
        cautions = lasting_cautions(outcome)
        warnings = all_warnings(outcome, cautions)
        fishery = calibrated_fishery(outcome, cautions, warnings) if record["status"] == "ok" else None
    observations = sum(row["values"] for row in errors)
    stored = assemble(
        "calibration",
        record,
        groups,
        title=f"Calibration of {outcome.fishery.name}, {year_ranges(years)}",
        subtitle=f"{len(outcome.estimates)} parameters fitted to {observations:,} observations by {settings.method}.",
        findings=findings,
        tables=tables,
        settings={
            "estimate": outcome.method.estimated,
            "method": settings.method,
            "hindcast": settings.hindcast,
            "stocks": settings.stocks,
            "draws": settings.chain_length,
            "seed": settings.seed,
        },
        warnings=[*warnings, *still_true(outcome.fishery, fishery)],
    )
    result = Calibration(stored)
    if fishery is not None:
        stored.page["fishery"] = packed(fishery)
        result.fishery = fishery
    return result
