"""A fitted stock-recruitment curve as JSON, arrays and sentences."""

from typing import Any

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish._results._groups import Group, along
from jaxfish._results._intervals import BOUNDS, interval, quantile_limits
from jaxfish.fishery._inputs import CURVE_PARAMETERS
from jaxfish.inference.cohorts._recruitment_posterior import Posterior
from jaxfish.inference.cohorts._recruitment_search import SHAPE_BOUNDS, LeastSquares
from jaxfish.inference.cohorts._stock_recruitment import Residuals
from jaxfish.io._tables import estimates_table
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.ages._spawning_note import CURVE_WARNING
from jaxfish.tasks.ages.fit_recruitment._settings import USUAL_DRAWS, RecruitmentSettings
from jaxfish.tasks.ages.fit_recruitment._solve import Outcome


def describe(settings: RecruitmentSettings, outcome: Outcome) -> Result:
    fit = outcome.fit
    names = CURVE_PARAMETERS[settings.model]
    warnings = _data_warnings(settings, outcome)
    if isinstance(fit, Posterior):
        record = _posterior_record(fit)
        warnings += _posterior_warnings(fit)
    else:
        record = _least_squares_record(fit, names)
        warnings += _unused_option_warnings(settings) + _least_squares_warnings(fit)
    warnings += _residual_warnings(outcome.residuals)
    record |= {
        "status": "ok" if fit.has_converged else "not_converged",
        "autocorrelation": outcome.residuals.autocorrelation,
        "curve": dict(zip(names, fit.estimates, strict=True)),
        "recruitment_age": _recruitment_age(outcome),
    }
    lag = outcome.paired.lag
    years = outcome.paired.years
    finding = (
        f"Recruits, in fish, are paired with the SSB, in tonnes, of {lag} year(s) before. The curve is their "
        "median."
    )
    stored = assemble(
        "recruitment",
        record,
        _groups(outcome),
        title=f"The {settings.model} curve, {years[0]}-{years[-1]}",
        findings=[finding],
        tables={"Estimates, with 95% intervals": estimates_table(record["parameters"])},
        settings={
            "model": settings.model,
            "method": settings.method,
            "lag": lag,
            "draws": settings.draws,
            "seed": settings.seed,
        },
        warnings=warnings,
    )
    return Result(stored)


def _least_squares_record(fit: LeastSquares, names: str) -> dict[str, Any]:
    parameters = {name: interval(limits) for name, limits in zip(names, fit.limits, strict=True)}
    parameters["sd"] = interval(fit.sd_limits)
    return {"parameters": parameters, "objective": fit.sum_of_squares, "aic": fit.aic}


def _posterior_record(fit: Posterior) -> dict[str, Any]:
    return {
        "parameters": {name: interval(quantile_limits(draws)) for name, draws in fit.draws.items()},
        "diagnostics": {
            "max_rhat": fit.max_rhat,
            "min_ess_bulk": fit.min_ess,
            "divergences": fit.divergences,
        },
    }


def _recruitment_age(outcome: Outcome) -> int | None:
    if outcome.history.age is not None:
        return int(outcome.history.age)
    # A lag of 0 may only mean that the table had already paired the recruits with their parents.
    return outcome.paired.lag or None


def _groups(outcome: Outcome) -> dict[str, Group]:
    pairs = outcome.paired.pairs
    of_pairs = along(
        "year",
        outcome.paired.years,
        ssb=pairs.ssb,
        recruits=pairs.recruits,
        residual=outcome.residuals.values,
    )
    # A failed fit has no curve that the next step could take for a good one.
    if not outcome.fit.has_converged:
        return {"pairs": of_pairs}
    groups = {}
    if isinstance(outcome.fit, Posterior):
        draws = outcome.fit.draws
        groups["replicates"] = along("replicate", np.arange(len(draws["sd"])), **draws)
    axes = along("ssb", outcome.ssb_grid) | along("bound", BOUNDS)
    groups["curve"] = axes | {"recruits": (("ssb", "bound"), outcome.curve)}
    groups["pairs"] = of_pairs
    return groups


def _data_warnings(settings: RecruitmentSettings, outcome: Outcome) -> list[str]:
    age = outcome.history.age
    paired = outcome.paired
    warnings = list(outcome.history.warnings)
    if outcome.is_at_spawning_time:
        warnings.append(CURVE_WARNING)
    if settings.lag is not None and age not in (None, settings.lag):
        warnings.append(
            f"The recruits are of age {age:g}, but were paired with the SSB of {paired.lag} year(s) before, as "
            "asked. A fishery pairs them by their age."
        )
    if paired.years_left_out.size:
        warnings.append(
            f"The recruits of {year_ranges(paired.years_left_out)} were left out, since they or their parents "
            "are missing or 0."
        )
    return warnings


def _unused_option_warnings(settings: RecruitmentSettings) -> list[str]:
    if settings.draws == USUAL_DRAWS and settings.seed == 0:
        return []
    return ["draws and seed belong to the bayes method, and were not used."]


def _least_squares_warnings(fit: LeastSquares) -> list[str]:
    warnings = []
    if fit.moved_breakpoint is not None:
        warnings.append(
            f"The breakpoint b was put at the {fit.moved_breakpoint} SSB seen, since any beyond it fits as well."
        )
    if not fit.has_converged:
        warnings.append("The search for the curve did not settle. Use the bayes method, or a simpler model.")
    if not fit.scale_is_identified:
        sentences = ["The data do not show where density takes hold, so b is not identified."]
        if fit.is_at_bound:
            sentences.append("It lies on a bound of the search, which then shapes the curve.")
        sentences.append("Use the bayes method, or the mean model.")
        warnings.append(" ".join(sentences))
    if not fit.shape_is_identified:
        low, high = SHAPE_BOUNDS
        warnings.append(
            f"The data do not fix the shape c, which is held between {low:g} and {high:g}. Use the bayes method, "
            "or a curve without it."
        )
    return warnings


def _posterior_warnings(fit: Posterior) -> list[str]:
    warnings = []
    if fit.is_in_doubt:
        warnings.append(
            f"The sampler is in doubt: R-hat {fit.max_rhat:.3f}, {fit.min_ess:.0f} effective draws, "
            f"{fit.divergences} divergences. Ask for more draws, or a simpler model."
        )
    if fit.scale_rests_on_prior:
        warnings.append("The data hardly show where density takes hold, so b rests on its prior.")
    return warnings


def _residual_warnings(residuals: Residuals) -> list[str]:
    if not residuals.is_autocorrelated:
        return []
    return [
        f"The residuals have an autocorrelation of {residuals.autocorrelation:.2f}, so the intervals are too "
        "narrow. Give it to a fishery as recruitment_autocorrelation."
    ]
