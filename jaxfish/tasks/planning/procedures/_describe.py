"""The closed loop as a comparison of procedures, in front of the simulation's own description."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from jaxfish._input._settings import options_of
from jaxfish._results._groups import Group
from jaxfish._results._stored import Stored
from jaxfish.inference._fitted_stock import is_ensemble
from jaxfish.inference.bayes._settings import BayesModelOptions
from jaxfish.inference.state_space._settings import StateSpaceOptions
from jaxfish.io._output import jsonable
from jaxfish.io._tables import from_rows
from jaxfish.io.fishery._folder import plain
from jaxfish.management.fleets._unused_settings import quota_notes
from jaxfish.management.procedures._production_model import ProductionModel
from jaxfish.report._words import number
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks.planning.procedures._history import IndexLevels, ManagedStock
from jaxfish.tasks.planning.procedures._procedure import Procedure
from jaxfish.tasks.planning.procedures._settings import ProceduresSettings
from jaxfish.tasks.planning.procedures._solve import Case, Outcome
from jaxfish.tasks.planning.procedures._warnings import (
    case_remarks,
    history_warnings,
    short_index_warnings,
    unused_option_warnings,
)
from jaxfish.tasks.simulation.simulate._describe import describe as describe_simulation

Row = dict[str, Any]

_LABELS = ("procedure", "stock")
_RESULTS = ("mean_catch", "variation", "final_ssb", "prob1", "prob2", "prob3")
_CONDUCT = ("tac_taken", "years_closed", "runs_capped", "failed_refits", "refits_on_bound", "estimate_ratio")
_CURVES = {2.0: "Schaefer's curve", 1.0: "Fox's curve"}
_STEPS = {"discrete": "yearly steps", "continuous": "continuous time"}
_LEVELS = {"none": "no history", "fit": "the fit's q", "curve": "the stock's curve", "trend": "recent trend"}


def describe(settings: ProceduresSettings, outcome: Outcome) -> Result:
    simulated = describe_simulation(outcome.simulation)._stored
    rows = [_row(case) for case in outcome.cases.values()]
    histories = []
    if settings.observes:
        for stock, levels in zip(outcome.stocks, outcome.levels, strict=True):
            histories.append(_history_row(stock, levels, outcome.source.fishery.first_year))
    warnings = [*simulated.record["warnings"], *_warnings(settings, outcome)]
    record = simulated.record | {
        "procedures": rows,
        "histories": histories,
        "warnings": list(dict.fromkeys(warnings)),
        "settings": _echoed_settings(settings, outcome, simulated),
    }
    page = simulated.page | {
        "tables": _tables(rows, histories) | _tables_of_fleets(outcome, simulated),
        "findings": [*simulated.page["findings"], *_findings(outcome)],
    }
    groups = simulated.groups | {"procedures": _group(rows)}
    return Result(replace(simulated, record=jsonable(record), groups=groups, page=jsonable(page)))


def _row(case: Case) -> Row:
    figures = case.performance
    risks = case.risks
    return {
        "procedure": case.procedure,
        "stock": case.stock,
        "mean_catch": figures.mean_catch,
        "variation": figures.variation,
        "final_ssb": figures.final_ssb,
        "prob1": risks and risks.prob1,
        "prob2": risks and risks.prob2,
        "prob3": risks and risks.prob3,
        "tac_taken": figures.tac_taken,
        "years_closed": figures.years_closed,
        "runs_capped": figures.runs_capped,
        "failed_refits": figures.failed_refits,
        "refits_on_bound": figures.refits_on_bound,
        "estimate_ratio": figures.estimate_ratio,
    }


def _history_row(stock: ManagedStock, levels: IndexLevels, reference_year: int) -> Row:
    history = stock.history
    catches = f"{reference_year - len(history.catch)}-{reference_year - 1}"
    return {
        "stock": stock.name,
        "catches": "none" if history.is_empty else catches,
        "indices_continued": ", ".join(history.continued),
        "indices_ended": ", ".join(name for name in history.names if name not in history.continued),
        "index_level_from": _LEVELS[levels.basis],
    }


def _group(rows: list[Row]) -> Group:
    group: Group = {"row": (("row",), np.arange(len(rows)))}
    for key, column in from_rows(rows).items():
        group[key] = (("row",), np.array(column, str if key in _LABELS else float))
    return group


def _tables(rows: list[Row], histories: list[Row]) -> dict[str, dict]:
    columns = from_rows(rows)
    tables = {
        "Procedures": {key: columns[key] for key in (*_LABELS, *_RESULTS)},
        "How the TACs were set and taken": {key: columns[key] for key in (*_LABELS, *_CONDUCT)},
    }
    if histories:
        tables["What the procedures start from"] = from_rows(histories)
    return tables


def _tables_of_fleets(outcome: Outcome, simulated: Stored) -> dict[str, dict]:
    if outcome.source.is_fit:
        return {}
    return {title: table for title, table in simulated.page["tables"].items() if title != "Stocks"}


def _echoed_procedure(procedure: Procedure) -> Row:
    echoed = {one.name: getattr(procedure, one.name) for one in fields(procedure)}
    if procedure.rule is not None:
        echoed["rule"] = "the user's function"
    return echoed


def _echoed_settings(settings: ProceduresSettings, outcome: Outcome, simulated: Stored) -> dict[str, Any]:
    of_simulation = {key: value for key, value in simulated.record["settings"].items() if key != "scenarios"}
    own = {
        "procedures": {name: _echoed_procedure(one) for name, one in settings.procedures.items()},
        "quotas": outcome.management.quotas,
        "scenario": outcome.management.scenario,
        "start": outcome.source.fishery.first_year + outcome.management.start,
        "index_sd": settings.index_sd,
        "catch_sd": settings.catch_sd,
        "implementation_sd": settings.implementation_sd,
    }
    return of_simulation | plain(own)


def _warnings(settings: ProceduresSettings, outcome: Outcome) -> list[str]:
    warnings = [
        *outcome.source.notes,
        *unused_option_warnings(settings),
        *quota_notes(outcome.source.fishery._description, outcome.management.quotas),
        *short_index_warnings(settings, outcome),
    ]
    for case in outcome.cases.values():
        warnings += case_remarks(case, outcome).warnings
    any_procedure = next(iter(settings.procedures))  # the reference year is the same under all
    for stock in outcome.stocks:
        warnings += stock.remarks
        warnings += history_warnings(stock, outcome.cases[any_procedure, stock.name].means)
    return warnings


def _findings(outcome: Outcome) -> list[str]:
    findings = []
    for name, adviser in outcome.advisers.items():
        if isinstance(adviser, ProductionModel):
            findings.append(_refit_finding(name, adviser, outcome.stocks))
        for stock in outcome.stocks:
            findings += case_remarks(outcome.cases[name, stock.name], outcome).findings
    return findings


def _refit_finding(name: str, adviser: ProductionModel, stocks: list[ManagedStock]) -> str:
    """What a procedure's refits are, since they need be neither the fit nor the truth."""
    stocks_by_model: dict[str, list[str]] = {}
    for stock, n, form in zip(stocks, adviser.n.tolist(), adviser.forms, strict=True):
        curve = _CURVES.get(n, f"the fit's shape n = {number(n)}")
        stocks_by_model.setdefault(f"{curve} in {_STEPS[form.time]}", []).append(stock.name)
    models = "; ".join(f"{', '.join(names)} with {model}" for model, names in stocks_by_model.items())
    finding = f"{name} refits by least squares: {models}."
    if any(stock.fit and not _is_plain_least_squares(stock.fit) for stock in stocks):
        finding += " The refits have none of a fit's process noise, priors, bounds or fixed values."
    unused = dict.fromkeys(name for stock in stocks if stock.fit for name in _options_not_refitted(stock.fit))
    if unused:
        finding += f" Nor do they use its {', '.join(unused)}."
    return finding


def _options_not_refitted(fit: Stored) -> list[str]:
    """Those of the fit's own model that are not at their defaults."""
    if is_ensemble(fit.record):
        return ["members' options"]
    settings = fit.record["settings"]
    options = options_of(BayesModelOptions) | options_of(StateSpaceOptions)
    return [
        name
        for name, option in options.items()
        if name != "priors" and name in settings and settings[name] != jsonable(option.default)
    ]


def _is_plain_least_squares(fit: Stored) -> bool:
    settings = fit.record["settings"]
    return settings["method"] == "least-squares" and not settings.get("fixed") and not settings.get("bounds")
