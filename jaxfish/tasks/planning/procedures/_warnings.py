"""What the reader of a comparison should know: unused options, thin histories, caps, closures and failures."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._settings import options_of
from jaxfish._results._data import year_ranges
from jaxfish.management.procedures._index_rule import COMPARED_VALUES, RECENT_VALUES, IndexRule
from jaxfish.management.procedures._performance import StockOutputs
from jaxfish.report._words import number, percent
from jaxfish.tasks.planning.procedures._history import ManagedStock
from jaxfish.tasks.planning.procedures._procedure import changed_options, kind_of
from jaxfish.tasks.planning.procedures._settings import ProceduresSettings
from jaxfish.tasks.planning.procedures._solve import Case, Outcome

_OFTEN = 0.01  # of runs or refits, from which a cap or a failure is warned of
_MANY_ON_BOUND = 0.1
_TAKEN = 0.9  # of the TAC, below which the shortfall is remarked on
_OTHER_UNITS = 5.0  # a factor between two years' catches
_NOTABLE_DISCARDS = 0.02
_OF_NOISE = ("index_sd", "catch_sd", "implementation_sd", "seed")


class Remarks(NamedTuple):
    findings: list[str]
    warnings: list[str]


def unused_option_warnings(settings: ProceduresSettings) -> list[str]:
    """For each option that is not at its default and can change nothing."""
    warnings = []
    if settings.discount_rate is not None:
        warnings.append("--discount-rate is not used: nothing here is discounted.")
    for name, procedure in settings.procedures.items():
        for option in kind_of(procedure).unused_options(procedure):
            if option in changed_options(procedure):
                warnings.append(f"{name}: {option} is not used by the {procedure.kind} kind.")
    if not settings.replicates:
        for option in _given_noise(settings):
            warnings.append(f"{option} is not used: without replicates there is no noise.")
    if not settings.observes:
        for option in _unused_without_indices(settings):
            warnings.append(f"{option} is not used: a constant catch observes nothing.")
    return warnings


def _given_noise(settings: ProceduresSettings) -> list[str]:
    """The options of noise that are neither at their defaults nor 0."""
    options = options_of(ProceduresSettings)
    return [name for name in _OF_NOISE if getattr(settings, name) not in (options[name].default, 0)]


def _unused_without_indices(settings: ProceduresSettings) -> list[str]:
    """The reported catch still counts under `max_change`, which measures the first TAC against it."""
    noise = _given_noise(settings) if settings.replicates else []
    limits_change = any(procedure.max_change is not None for procedure in settings.procedures.values())
    is_unused = {
        "catch_sd": "catch_sd" in noise and not limits_change,
        "history": bool(settings.history),
        "index_sd": "index_sd" in noise,
    }
    return [name for name, unused in is_unused.items() if unused]


def short_index_warnings(settings: ProceduresSettings, outcome: Outcome) -> list[str]:
    warnings = []
    for name, procedure in settings.procedures.items():
        if not isinstance(outcome.advisers[name], IndexRule):
            continue
        for stock in outcome.stocks:
            known = stock.history.years_with_an_index(until=outcome.management.start - procedure.lag)
            if known < COMPARED_VALUES:
                warnings.append(
                    f"{name}: the first TAC of {stock.name} rests on {known} of the {COMPARED_VALUES} index "
                    f"values that the rule compares, and with under {RECENT_VALUES + 1} a TAC stays as it is. "
                    "Give the stock's history, or start the quotas later."
                )
    return warnings


def case_remarks(case: Case, outcome: Outcome) -> Remarks:
    """What shaped the figures of one stock under one procedure."""
    on_cap = _cap_remarks(case, _cap_in_words(outcome))
    has_replicates = bool(outcome.simulation.job.replicates)
    on_closures = _closure_remarks(case, outcome.source.fishery.first_year, has_replicates)
    return Remarks(
        findings=[*on_cap.findings, *on_closures.findings],
        warnings=[*on_cap.warnings, *on_closures.warnings, *_refit_warnings(case)],
    )


def _cap_in_words(outcome: Outcome) -> str:
    management = outcome.management
    if management.largest_f is None:
        return f"{management.quotas.max_effort:g} times that without quotas"
    return f"an F of {management.largest_f:g}"


def _cap_remarks(case: Case, cap: str) -> Remarks:
    """A cap hides risk in the runs where it stops the fleets and the stock then stays above Blim."""
    figures = case.performance
    stops = f"{case.procedure}: effort stops at its cap, {cap}, in {percent(figures.runs_capped)} of runs"
    taken = f"{percent(figures.tac_taken)} of the TAC of {case.stock} is taken"
    if figures.runs_spared >= _OFTEN:
        risk = "risk" if case.risks is None else f"risk (Prob3 {case.risks.prob3:.3f})"
        warning = (
            f"{stops}, and {taken}. Its catch and {risk} rest on that cap and are not the procedure's. Raise "
            "max_effort to what the fleets could really reach."
        )
        return Remarks(findings=[], warnings=[warning])
    findings = []
    if figures.tac_taken < _TAKEN:
        findings.append(f"{case.procedure}: only {taken}, and its figures are of that catch.")
    if figures.runs_capped >= _OFTEN:
        findings.append(f"{stops}, where {case.stock} falls below Blim all the same.")
    return Remarks(findings, warnings=[])


def _closure_remarks(case: Case, reference_year: int, has_replicates: bool) -> Remarks:
    closed = reference_year + np.flatnonzero(case.performance.is_closed)
    above_blim = reference_year + np.flatnonzero(case.performance.is_closed_above_blim)
    if not closed.size:
        return Remarks(findings=[], warnings=[])
    closure = f"{case.procedure} closes the fishery on {case.stock} in {year_ranges(closed)}"
    if has_replicates:
        closure += ", in most runs"
    if not above_blim.size:
        return Remarks(findings=[f"{closure}."], warnings=[])
    warning = (
        f"{closure}, though the stock is above Blim in {year_ranges(above_blim)}. Check that the procedure "
        "and its history suit this stock."
    )
    return Remarks(findings=[], warnings=[warning])


def _refit_warnings(case: Case) -> list[str]:
    figures = case.performance
    refits = f"of the refits of {case.stock}"
    warnings = []
    if figures.failed_refits > _OFTEN:
        warnings.append(
            f"{case.procedure}: {percent(figures.failed_refits)} {refits} did not converge or gave no catch, "
            "and left the TAC as it was."
        )
    if figures.refits_on_bound > _MANY_ON_BOUND:
        warnings.append(
            f"{case.procedure}: {percent(figures.refits_on_bound)} {refits} end on a bound of r, k or "
            "depletion, which then shapes the TAC. Give a longer history, or one with more contrast."
        )
    return warnings


def history_warnings(stock: ManagedStock, means: StockOutputs) -> list[str]:
    """Whether a history's catch is of the same kind, and in the same units, as the reference year's."""
    simulated = means.catch[0]
    fished = stock.history.catch[stock.history.catch > 0]
    if not fished.size or not simulated > 0:
        return []
    warnings = []
    if not 1 / _OTHER_UNITS < simulated / fished[-1] < _OTHER_UNITS:
        warnings.append(
            f"The history of {stock.name} ends with a catch of {number(fished[-1])}, and the reference year's "
            f"is {number(simulated)}. The procedures take both as they stand: check that the units are the same."
        )
    discarded = 1 - means.landings[0] / simulated
    if stock.is_landings and discarded > _NOTABLE_DISCARDS:
        warnings.append(
            f"The history of {stock.name} is of landings, but the procedures go on to see the whole catch, of "
            f"which {percent(discarded)} is discarded. Add the discards to the history."
        )
    return warnings
