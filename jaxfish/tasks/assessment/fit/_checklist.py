"""The seven-point acceptance checklist of the SPiCT guidelines, each point with its reason."""

import math
from typing import NamedTuple

from jaxfish.inference._convergence import (
    LEAST_PROCESS_SD,
    Convergence,
    LeastSquaresConvergence,
    SamplerConvergence,
    StateSpaceConvergence,
)
from jaxfish.inference._result import STATUS, Interval, ProductionFit, is_noise
from jaxfish.inference.diagnostics._findings import ResidualTests, Retrospective, Trial
from jaxfish.tasks.assessment.fit._describe_least_squares import UNSETTLED, on_its_bound
from jaxfish.tasks.assessment.fit._describe_state_space import PROCESS_SD_HELD

_SIGNIFICANT = 0.05
_SIGNIFICANT_FOR_WORST_LAG = 1 - (1 - _SIGNIFICANT) ** (1 / 4)  # it is the smallest of four p-values
_LARGE_RHO = 0.2
_LOWEST_PEAK = 0.1  # Bmsy / k
_HIGHEST_PEAK = 0.9
_PLAUSIBLE_SD = {"process_sd": (LEAST_PROCESS_SD, 0.5), "f_sd": (1e-3, 2.0)}
_PLAUSIBLE_OBSERVATION_SD = (0.0, 1.0)


class Check(NamedTuple):
    has_passed: bool
    reason: str

    @classmethod
    def passed(cls, reason: str) -> "Check":
        return cls(True, reason)

    @classmethod
    def failed(cls, *faults: str) -> "Check":
        return cls(False, f"{'; '.join(faults)}.")


def _sampler(sampler: SamplerConvergence) -> Check:
    rhat = sampler.max_rhat if math.isfinite(sampler.max_rhat) else math.nan
    ess = sampler.min_ess if math.isfinite(sampler.min_ess) else 0
    figures = f"R-hat up to {rhat:.3f}, at least {ess:.0f} effective draws, {sampler.divergences} divergences"
    if sampler.is_sound:
        return Check.passed(f"{figures}.")
    return Check.failed(figures)


def _search_faults(search: LeastSquaresConvergence | StateSpaceConvergence) -> list[str]:
    faults: list[str] = []
    if isinstance(search, LeastSquaresConvergence):
        faults += map(on_its_bound, search.bounds_reached)
        if not search.has_settled:
            faults.append(UNSETTLED)
        return faults
    if search.is_process_sd_held:
        faults.append(PROCESS_SD_HELD)
    if search.added_priors:
        faults.append(f"it converges only with added priors on {', '.join(search.added_priors)}")
    return faults


def _converged(convergence: Convergence) -> Check:
    if isinstance(convergence, SamplerConvergence):
        return _sampler(convergence)
    faults = _search_faults(convergence)
    if faults:
        return Check.failed(*faults)
    return Check.passed("The optimiser reached an interior minimum.")


def _finite(fit: ProductionFit) -> Check:
    faults = [f"{name} has no finite interval" for name, one in fit.quantities.items() if not one.is_finite]
    if faults:
        return Check.failed(*faults)
    return Check.passed("Every interval is finite.")


def _residual_faults(series: str, tests: ResidualTests) -> list[str]:
    """Every test that the report shows counts."""
    judged = [
        ("biased", "p", tests.bias_p, _SIGNIFICANT),
        ("not normal", "p", tests.normality_p, _SIGNIFICANT),
        ("autocorrelated", "worst lag p", tests.autocorrelation_p, _SIGNIFICANT_FOR_WORST_LAG),
        ("autocorrelated", "Ljung-Box p", tests.ljung_box_p, _SIGNIFICANT),
        ("autocorrelated", "runs p", tests.runs_p, _SIGNIFICANT),
    ]
    return [
        f"{series} residuals are {fault} ({test} = {p:.2g})" for fault, test, p, level in judged if p < level
    ]


def _residuals(tests: dict[str, ResidualTests]) -> Check:
    tested = {series: one for series, one in tests.items() if math.isfinite(one.bias_p)}
    if not tested:
        return Check.failed("There are too few residuals to test")
    faults = [fault for series, one in tested.items() for fault in _residual_faults(series, one)]
    if faults:
        return Check.failed(*faults)
    reason = "No test finds bias, autocorrelation or non-normality at the 5% level."
    worst_lag = min(one.autocorrelation_p for one in tested.values())
    if worst_lag < _SIGNIFICANT:
        reason += (
            f" The worst lag has p = {worst_lag:.2g}, but as the smallest of four it counts only under "
            f"{_SIGNIFICANT_FOR_WORST_LAG:.2g}."
        )
    untested = [series for series in tests if series not in tested]
    if untested:
        reason += f" There are too few residuals to test in {', '.join(untested)}."
    return Check.passed(reason)


def _retrospective(found: Retrospective) -> Check:
    peels = [peel for peel in found.peels if peel.converged]
    faults = [
        f"the peel to {peel.last_year} leaves the full fit's intervals"
        for peel in peels
        if not peel.within_intervals
    ]
    if len(peels) <= len(found.peels) / 2:
        faults.append(f"only {len(peels)} of {len(found.peels)} peels converged")
    for name in STATUS:
        errors = [peel.relative_errors[name] for peel in peels]
        sides = {error > 0 for error in errors if math.isfinite(error)}
        if len(sides) == 1 and abs(found.mohns_rho[name]) > _LARGE_RHO:
            faults.append(f"{name} drifts one way (Mohn's rho {found.mohns_rho[name]:+.2f})")
    if faults:
        return Check.failed(*faults)
    reason = f"{len(peels)} peels stay within the intervals, with no large one-sided drift."
    if len(peels) < len(found.peels):
        reason += f" {len(found.peels) - len(peels)} more did not converge."
    return Check.passed(reason)


def _shape(fit: ProductionFit) -> Check:
    peak = fit.points["bmsy"].estimate / fit.parameters["k"].estimate
    if _LOWEST_PEAK <= peak <= _HIGHEST_PEAK:
        return Check.passed(f"Bmsy/k is {peak:.2f}.")
    return Check.failed(f"Bmsy/k is {peak:.2f}, outside {_LOWEST_PEAK} to {_HIGHEST_PEAK}")


def _crosses_two_powers_of_ten(ratio: Interval) -> bool:
    if not 0 < ratio.estimate < math.inf:  # a year without fishing has an F of exactly 0
        return False
    if not (ratio.lower > 0 and ratio.upper < math.inf):
        return True
    return math.floor(math.log10(ratio.upper)) - math.floor(math.log10(ratio.lower)) > 1


def _precision(fit: ProductionFit) -> Check:
    faults = []
    for name, interval in fit.parameters.items():
        low, high = _PLAUSIBLE_SD.get(name, _PLAUSIBLE_OBSERVATION_SD)
        if is_noise(name) and not low <= interval.estimate <= high:
            faults.append(f"{name} = {interval.estimate:.2g} is implausible")
    for name, ratio in fit.stock_status.items():
        if _crosses_two_powers_of_ten(ratio):
            faults.append(f"the interval of {name} spans more than an order of magnitude")
    if faults:
        return Check.failed(*faults)
    return Check.passed("The noise is plausible, and no interval of the status crosses two powers of ten.")


def _starts(trials: list[Trial]) -> Check:
    converged = [trial for trial in trials if trial.restart is not None]
    if not converged:
        return Check.failed("No refit converged")
    differing = sum(not trial.agrees for trial in converged)
    if differing:
        return Check.failed(f"{differing} of {len(converged)} converged refits end elsewhere")
    return Check.passed(f"All {len(converged)} converged refits of {len(trials)} agree.")


def acceptance_checks(
    fit: ProductionFit,
    *,
    convergence: Convergence,
    residual_tests: dict[str, ResidualTests],
    retrospective: Retrospective,
    trials: list[Trial],
) -> dict[str, Check]:
    checks = {
        "Convergence": _converged(convergence),
        "Finite uncertainty": _finite(fit),
        "Residuals": _residuals(residual_tests),
        "Retrospective pattern": _retrospective(retrospective),
        "Realistic production curve": _shape(fit),
        "Plausible noise and precision": _precision(fit),
        "Other starts": _starts(trials),
    }
    if not fit.observations:
        checks["Residuals"] = Check.failed("Not tested: a catch-only fit has no index, and so no residuals")
        checks["Retrospective pattern"] = Check.failed("Not tested: a catch-only fit has no index to peel")
    return checks
