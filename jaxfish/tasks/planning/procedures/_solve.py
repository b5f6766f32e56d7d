"""A closed loop from checked options to its result."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._progress import Progress
from jaxfish.fishery._model import Model
from jaxfish.fishery._outputs import OF_PROCEDURES
from jaxfish.fishery._replicates import run_without_noise
from jaxfish.fishery._scenario import Quotas, Scenario
from jaxfish.io.fishery._folder import plain
from jaxfish.management.fleets._quotas import Sharing
from jaxfish.management.fleets._settings import largest_f
from jaxfish.management.procedures._procedure import ClosedLoop, Histories
from jaxfish.report._words import number
from jaxfish.tasks._shared._managed_source import Source
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks.planning.procedures._describe import Comparison
from jaxfish.tasks.planning.procedures._history import (
    History,
    index_levels,
    index_streams,
    read_history,
    side_by_side,
)
from jaxfish.tasks.planning.procedures._refits import plan_refits
from jaxfish.tasks.planning.procedures._settings import Procedure, observes_indices
from jaxfish.tasks.simulation.simulate import plan_job, run_job

_FEWEST_FOR_A_REFIT = 10
_INDEX_RULE_YEARS = 5
_OF_STOCKS = ("ssb", "next_ssb", "biomass", "fbar", "catch", "landings", "blim")
_OF_FLEETS = ("effort", "revenue", "gross_profit", "gross_wage")
_CURVES = {2.0: "Schaefer's curve", 1.0: "Fox's curve"}
_STEPS = {"discrete": "yearly steps", "continuous": "continuous time"}


@dataclass(frozen=True, kw_only=True)
class Trial:
    """Procedures to be tried on a source, with options that have passed their checks."""

    source: Source
    procedures: dict[str, Procedure]
    quotas: Quotas
    scenario: Scenario
    sharing: dict[str, Any]
    caps_f: bool  # whether effort stops at the largest F, in place of max_effort
    years: int
    numbers: dict[str, Any]  # start, and the three sds
    given_histories: dict[str, Any]
    replicates: int
    seed: int
    warnings: list[str]

    @property
    def observes(self) -> bool:
        return any(map(observes_indices, self.procedures.values()))


def _histories(trial: Trial) -> dict[str, History]:
    if not trial.observes:
        return {stock: History() for stock in trial.sharing["stocks"]}
    given = trial.given_histories
    return {stock: read_history(trial.source, stock, given.get(stock)) for stock in trial.sharing["stocks"]}


def _check_index_years(trial: Trial, histories: dict[str, History]) -> list[str]:
    """Refuse a refit on too few index values, and warn of an index rule on fewer than its five."""
    notes = []
    for name, procedure in trial.procedures.items():
        for stock, history in histories.items():
            known = history.years_with_an_index(until=trial.numbers["start"] - procedure.lag)
            if procedure.kind == "production-model" and known < _FEWEST_FOR_A_REFIT:
                raise InputError(
                    f"procedure {name}: a refit needs {_FEWEST_FOR_A_REFIT} index values of each stock, and "
                    f"{stock} has {known}. Give its history, or start the quotas "
                    f"{_FEWEST_FOR_A_REFIT - known} years later."
                )
            if procedure.kind == "index" and known < _INDEX_RULE_YEARS:
                notes.append(
                    f"{name}: the first TAC of {stock} rests on {known} of the {_INDEX_RULE_YEARS} index values "
                    "that the rule compares, and with under 3 a TAC stays as it is. Give the stock's history, or "
                    "start the quotas later."
                )
    return notes


def _sharing_and_cap(trial: Trial) -> tuple[dict[str, Any], str]:
    """The fields of the `Sharing`, and its cap on effort in words."""
    if not trial.caps_f:
        return trial.sharing, f"{trial.quotas.max_effort:g} times that without quotas"
    described = trial.source.fishery._description
    (stock,) = described.layout.stocks
    f_max = largest_f(stock)
    return trial.sharing | {"max_effort": f_max / described.inputs[stock.name, "f"][0]}, f"an F of {f_max:g}"


def _units(histories: dict[str, History], model: Model) -> np.ndarray:
    """A usual catch of each stock: its largest, or without a history the reference year's."""
    units = np.array([history.catch.max(initial=0) for history in histories.values()])
    if units.all():
        return units
    first = in_float64(run_without_noise)(replace(model, years=1), outputs=("stocks.catch",))
    catches = np.asarray(first["stocks.catch"])[0]
    return np.where(
        units > 0, units, [catches[model.layout.names.index(stock)] or 1.0 for stock in histories]
    )


def _loop(
    trial: Trial,
    procedure: Procedure,
    sharing: dict[str, Any],
    histories: dict[str, History],
    past: Histories,
) -> ClosedLoop:
    refits, forms = plan_refits(procedure, trial.source, histories)
    numbers = trial.numbers | {
        "every": procedure.every,
        "lag": procedure.lag,
        "multiplier": float(procedure.multiplier),
        "max_change": np.nan if procedure.max_change is None else float(procedure.max_change),
    }
    return ClosedLoop(
        sharing=Sharing(**sharing),
        histories=past,
        refits=refits,
        numbers={name: np.asarray(x) for name, x in numbers.items()},
        kind=procedure.kind,
        forms=forms if procedure.kind == "production-model" else (),
        rule=procedure.rule,
        index_streams=index_streams(histories),
        caps_f=trial.caps_f,
    )


def _history_row(stock: str, history: History, level_from: str, first_year: int) -> dict[str, Any]:
    has_catches = bool(history.catch.size)
    return {
        "stock": stock,
        "catches": f"{first_year - len(history.catch)}-{first_year - 1}" if has_catches else "none",
        "indices_continued": ", ".join(history.continued),
        "indices_ended": ", ".join(name for name in history.names if name not in history.continued),
        "index_level_from": level_from,
    }


def _refit_finding(name: str, loop: ClosedLoop, histories: dict[str, History]) -> str:
    """What a procedure's refits are, since they need be neither the fit nor the truth."""
    stocks_of: dict[str, list[str]] = {}
    for stock, n, form in zip(histories, loop.refits.n.tolist(), loop.forms, strict=True):
        curve = _CURVES.get(n, f"the fit's shape n = {number(n)}")
        stocks_of.setdefault(f"{curve} in {_STEPS[form.time]}", []).append(stock)
    models = "; ".join(f"{', '.join(stocks)} with {model}" for model, stocks in stocks_of.items())
    finding = f"{name} refits by least squares: {models}."
    settings = [history.fit.record["settings"] for history in histories.values() if history.fit]
    if any(one["method"] != "least-squares" or one.get("fixed") or one.get("bounds") for one in settings):
        finding += " The refits have none of a fit's process noise, priors, bounds or fixed values."
    return finding


def _settings(trial: Trial) -> dict[str, Any]:
    procedures = {
        name: asdict(replace(procedure, rule=None)) | {"rule": procedure.rule and "the user's function"}
        for name, procedure in trial.procedures.items()
    }
    start = trial.source.fishery.first_year + trial.numbers["start"]
    chosen = {"procedures": procedures, "quotas": trial.quotas, "scenario": trial.scenario}
    return plain(chosen | trial.numbers | {"start": start})


def run_trial(trial: Trial, progress: Progress) -> Result:
    source = trial.source
    fishery = source.fishery
    histories = _histories(trial)
    notes = trial.warnings + _check_index_years(trial, histories)
    sharing, cap = _sharing_and_cap(trial)
    outputs = [*(f"stocks.{name}" for name in _OF_STOCKS), *OF_PROCEDURES]
    if not source.is_fit:
        outputs += [f"fleets.{name}" for name in _OF_FLEETS]
    scenarios = dict.fromkeys(trial.procedures, trial.scenario)
    job = plan_job(fishery, trial.years, scenarios, trial.replicates, trial.seed, outputs)
    job = replace(job, plans={name: planned._replace(sharing=sharing) for name, planned in job.plans.items()})

    model = in_float64(fishery._model)(next(iter(job.plans.values())), bool(job.replicates))
    levels, bases = zip(*(index_levels(one, source, stock) for stock, one in histories.items()), strict=True)
    past = side_by_side(list(histories.values()), list(levels), _units(histories, model), trial.years)
    loops = {name: _loop(trial, one, sharing, histories, past) for name, one in trial.procedures.items()}
    simulation = run_job(job, progress, {name: replace(model, manager=loop) for name, loop in loops.items()})

    comparison = Comparison(simulation._stored, trial.numbers["start"], trial.quotas.on, cap, warnings=notes)
    for name, loop in loops.items():
        if loop.forms:
            comparison.findings.append(_refit_finding(name, loop, histories))
        for stock in histories:
            comparison.add(name, stock)
    known = []
    for (stock, history), basis in zip(histories.items(), bases, strict=True):
        comparison.warnings += history.warnings
        comparison.check_history(stock, history)
        if trial.observes:
            known.append(_history_row(stock, history, basis, fishery.first_year))
    return Result(comparison.assembled(known, _settings(trial), has_fleets=not source.is_fit))
