"""An assessment as JSON and arrays: the fit's, and after them the advice."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxfish._results._groups import Group
from jaxfish._results._intervals import BOUNDS
from jaxfish._results._stored import Stored
from jaxfish.inference._fitted_stock import lasting_warnings
from jaxfish.io._output import jsonable
from jaxfish.management.advice._advice import Advised, PathOutcome
from jaxfish.management.advice._ahead import Ahead
from jaxfish.management.advice._catch_options import OptionOutcome
from jaxfish.management.advice._kobe_matrix import KobeRow
from jaxfish.management.advice._option_projections import Projection
from jaxfish.tasks._shared._fit_result import Assessment
from jaxfish.tasks._shared._result import versions
from jaxfish.tasks.assessment.assess._settings import AssessSettings
from jaxfish.tasks.assessment.assess._solve import Outcome
from jaxfish.tasks.assessment.assess._warnings import advice_warnings, comparison_warnings
from jaxfish.tasks.assessment.fit._describe_batch import failure_record
from jaxfish.tasks.assessment.fit._describe_state_space import scenario_rows

_OF_ADVICE = ("advice", "catch_options", "kobe_matrix", "projections", "effort_path", "advice_settings")


def without_advice(stored: Stored) -> Stored:
    """An ensemble as it was before any assessment."""
    record = {name: value for name, value in stored.record.items() if name not in _OF_ADVICE}
    groups = {name: group for name, group in stored.groups.items() if name not in _OF_ADVICE}
    return replace(stored, record=record | {"warnings": lasting_warnings(stored.record)}, groups=groups)


def describe(settings: AssessSettings, outcome: Outcome) -> Assessment:
    fitted = outcome.fitted
    advised = outcome.advised
    year = advised.interim.outlook.year
    years = year + np.arange(settings.horizon)
    of_advice = advice_warnings(settings, fitted, advised)
    record = dict(fitted.record)
    groups = dict(fitted.groups)
    if isinstance(outcome.comparison, Stored):
        record["least_squares"] = _comparison_record(outcome.comparison, fitted)
        groups["least_squares"] = outcome.comparison.groups["series"]
    elif outcome.comparison is not None:
        record["least_squares"] = failure_record(outcome.comparison)
    record |= {
        "warnings": [*fitted.record["warnings"], *comparison_warnings(settings, outcome), *of_advice],
        "advice": _advice_record(settings, advised) | {"warnings": of_advice},
        "catch_options": [_option_row(one, year) for one in (*advised.policies, *advised.one_year_options)],
        "effort_path": _path_record(advised.path, years),
        "advice_settings": settings.advice_values() | {"interim_years": year - record["projection_year"]},
        "versions": versions(),
    }
    if advised.kobe_matrix:
        record["kobe_matrix"] = _kobe_rows(advised.kobe_matrix, years)
    if outcome.scenarios:
        record["management"] = scenario_rows(list(outcome.scenarios))
    groups["projections"] = _projections_group(advised.projections, np.append(years, years[-1] + 1))
    groups["effort_path"] = _path_group(advised.path, years)
    return Assessment(Stored("assessment", jsonable(record), groups, fitted.data), outcome.fit_settings)


def _comparison_record(comparison: Stored, fitted: Stored) -> dict[str, Any]:
    """Without the warnings about the data, which the main fit has given."""
    own_warnings = comparison.record["warnings"][len(fitted.data.warnings) :]
    return comparison.record | {"warnings": own_warnings}


def _advice_record(settings: AssessSettings, advised: Advised) -> dict[str, Any]:
    interim = advised.interim
    period = advised.ahead.period
    return {
        "year": interim.outlook.year,
        "catch": advised.advice.catch,
        "b_over_bmsy": advised.ahead.b_over_bmsy,
        "f_over_fmsy": advised.advice.f_over_fmsy,
        "f_multiplier": None if interim.is_closed else advised.advice.multiplier,
        "median_catch": advised.advice.median_catch,
        "interim": _interim_record(settings, advised.ahead),
        "f_max": interim.outlook.f_max,
        "projected_index_sd": advised.index_sd,
        "process_autocorrelation": advised.autocorrelation,
        "interval": [period.date(period.start), period.date(period.end)],
        "is_ices_rule": settings.is_ices_rule,
        "safeguard": advised.advice.safeguard,
        "has_scenarios": settings.has_scenarios,
    }


def _interim_basis(settings: AssessSettings) -> str:
    if settings.interim_catch is not None:
        return "given catch"
    return "status-quo F" if settings.interim_f is None else "given F"


def _interim_record(settings: AssessSettings, ahead: Ahead) -> dict[str, Any] | None:
    takes = ahead.interim.takes
    year = ahead.interim.outlook.year
    gap = None if ahead.own_forecast is None else ahead.own_forecast.gap
    basis = _interim_basis(settings)
    if takes is not None:
        years = np.arange(year - takes.catch.shape[1], year)
        return {"years": years, "basis": basis, "catch": np.median(takes.catch, 0)}
    if gap is None:
        return None
    catch = gap.given_catch
    if catch is None:
        catch = 0.0 if ahead.interim.is_closed else gap.fitted_catch
    dates = [ahead.period.date(gap.start), ahead.period.date(gap.end)]
    return {"years": [int(gap.start)], "basis": basis, "catch": [catch], "interval": dates}


def _option_row(outcome: OptionOutcome, year: int) -> dict[str, Any]:
    return {
        "basis": outcome.option.name,
        "year": year,
        "catch": outcome.option.catch,
        "achieved_catch": outcome.achieved_catch,
        "f": outcome.f,
        "f_over_fmsy": outcome.f_over_fmsy,
        "biomass": outcome.biomass,
        "b_over_bmsy": outcome.b_over_bmsy,
        "biomass_change": outcome.biomass_change,
        "catch_change": outcome.catch_change,
        "risk": outcome.risk,
        "share_out_of_reach": outcome.share_out_of_reach,
        "status": "ok" if outcome.option.is_reached else "out_of_reach",
    }


def _kobe_rows(matrix: list[KobeRow], years: np.ndarray) -> list[dict[str, Any]]:
    return [
        {"catch": row.catch, "year": year, "p_f_ok": p_f_ok, "p_b_ok": p_b_ok, "p_green": p_green}
        for row in matrix
        for year, p_f_ok, p_b_ok, p_green in zip(years, row.p_f_ok, row.p_b_ok, row.p_green, strict=True)
    ]


def _projections_group(projections: dict[str, Projection], years: np.ndarray) -> Group:
    by_policy = Projection(*map(np.array, zip(*projections.values(), strict=True)))
    return {
        "policy": (("policy",), np.array(list(projections))),
        "year": (("year",), years),
        "bound": (("bound",), np.array(BOUNDS)),
        "biomass": (("policy", "year", "bound"), by_policy.biomass),
        "b_over_bmsy": (("policy", "year", "bound"), by_policy.b_over_bmsy),
        "catch": (("policy", "year", "bound"), by_policy.catch),
        "f_over_fmsy": (("policy", "year", "bound"), by_policy.f_over_fmsy),
        "risk": (("policy", "year"), by_policy.risk),
        "share_out_of_reach": (("policy", "year"), by_policy.share_out_of_reach),
        "prob1": (("policy",), by_policy.prob1),
        "prob2": (("policy",), by_policy.prob2),
        "prob3": (("policy",), by_policy.prob3),
    }


def _path_record(path: PathOutcome, years: np.ndarray) -> dict[str, Any]:
    is_reached = path.can_meet_floor.all() and path.can_meet_final_biomass
    return {
        "status": "ok" if is_reached else "out_of_reach",
        "years": years,
        "effort": path.effort,
        "discounted_catch": path.discounted_catch,
        "risk": path.risk.max(),
    }


def _path_group(path: PathOutcome, years: np.ndarray) -> Group:
    return {
        "year": (("year",), years),
        "bound": (("bound",), np.array(BOUNDS)),
        "effort": (("year",), path.effort),
        "catch": (("year", "bound"), path.catch),
        "next_b_over_bmsy": (("year", "bound"), path.next_b_over_bmsy),
        "risk": (("year",), path.risk),
    }
