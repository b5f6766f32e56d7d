"""The keys and warnings of a least-squares fit."""

import math
from typing import TYPE_CHECKING

from jaxfish._results._data import StockData
from jaxfish.inference._convergence import BoundReached
from jaxfish.inference._index_order import fixed_order
from jaxfish.inference._settings import FitSettings
from jaxfish.tasks.assessment.fit._records import Description, Record, estimates_record
from jaxfish.tasks.assessment.fit._warnings import (
    assumed_catch_warnings,
    depletion_warnings,
    unidentified_warnings,
)

if TYPE_CHECKING:
    from jaxfish.inference.least_squares._fit import LeastSquaresFit

UNSETTLED = "The search was still creeping along a ridge when it stopped"
_POINTS_PER_PARAMETER = 3
_FEWEST_REFITS = 200
_OFTEN_ON_A_BOUND = 0.025  # of the refits: one tail of a 95% interval
_SIGNIFICANT_Z = 1.96


def describe_least_squares(data: StockData, settings: FitSettings, fit: "LeastSquaresFit") -> Description:
    watched = {name: fit.curvature_intervals[name] for name in (*fit.free_parameters, "msy")}
    warnings = [
        *_few_points_warnings(fit),
        *map(_bound_warning, fit.convergence.bounds_reached),
        *unidentified_warnings(watched),
        *_rival_warnings(fit),
        *_shape_warnings(fit),
        *_unsettled_warnings(fit),
        *_bootstrap_warnings(fit),
        *_profile_warnings(fit),
        *_autocorrelation_warnings(settings, fit),
        *_depletion_warnings(data, settings, fit),
        *assumed_catch_warnings(data, settings.interim_catch),
        *_unused_input_warnings(data, settings),
    ]
    return Description(_record(fit), warnings)


def _interval_method(fit: "LeastSquaresFit") -> str:
    if fit.profile is not None:
        return "profile"
    if fit.bootstrap is not None:
        return "bootstrap"
    return "curvature"


def _record(fit: "LeastSquaresFit") -> Record:
    record: Record = {"objective": fit.objective, "intervals": _interval_method(fit)}
    if fit.bootstrap is not None:
        record["bootstrap"] = {"replicates": fit.bootstrap.replicates, "failed": fit.bootstrap.failed}
    if fit.profile is not None:
        record["profile_threshold"] = fit.profile.threshold
    record |= estimates_record(fit)
    record["diagnostics"] = {
        "observations": fit.observations,
        "free_parameters": len(fit.free_parameters),
        "aic": fit.aic,
        "residual_autocorrelation": {name: one.lag_one for name, one in fit.autocorrelations.items()},
    }
    return record


def on_its_bound(reached: BoundReached) -> str:
    return f"{reached.parameter} is on its {reached.side} bound, {reached.value:.4g}"


def _bound_warning(reached: BoundReached) -> str:
    return (
        f"{on_its_bound(reached)}: the bound, not the data, sets this fit, and its intervals do not hold. Fix "
        "or bound parameters from other knowledge, or use priors."
    )


def _few_points_warnings(fit: "LeastSquaresFit") -> list[str]:
    free = fit.free_parameters
    if fit.observations >= _POINTS_PER_PARAMETER * len(free):
        return []
    return [
        f"Too few points: {fit.observations} observations for {len(free)} parameters ({', '.join(free)}). "
        "Such a fit is unsound; fix some, or add years."
    ]


def _rival_warnings(fit: "LeastSquaresFit") -> list[str]:
    """Of the best rival with another status, or else of the best."""
    if not fit.rivals:
        return []
    rival = next((one for one in fit.rivals if one.has_another_status), fit.rivals[0])
    optimum = rival.optimum
    listed = ", ".join(f"{name} = {value:.4g}" for name, value in rival.values.items())
    if rival.has_another_status:
        listed += (
            f", and another status, B/Bmsy {optimum.b_over_bmsy:.3g} and F/Fmsy {optimum.f_over_fmsy:.3g}"
        )
    return [
        f"A second optimum fits about as well (sum of squares {optimum.objective:.5g} against "
        f"{fit.objective:.5g}): {listed}. Bound the parameters to rule one out, or use profile intervals, "
        "which span both."
    ]


def _shape_warnings(fit: "LeastSquaresFit") -> list[str]:
    if "n" not in fit.free_parameters or not fit.is_seen_on_one_side_of_bmsy:
        return []
    return [
        "The stock was observed on one side of Bmsy only, so the data cannot tell the shape n, on which "
        "Bmsy and Fmsy depend. Compare the schaefer and fox models instead."
    ]


def _unsettled_warnings(fit: "LeastSquaresFit") -> list[str]:
    if fit.convergence.has_settled:
        return []
    return [f"{UNSETTLED}. Fix or bound r or k."]


def _bootstrap_warnings(fit: "LeastSquaresFit") -> list[str]:
    if fit.bootstrap is None:
        return []
    asked, failed, shares_on_a_bound = fit.bootstrap
    warnings = []
    if failed:
        warnings.append(f"{failed} of {asked} bootstrap refits failed and are left out, not redrawn.")
    if asked < _FEWEST_REFITS:
        warnings.append(f"{asked} bootstrap refits are too few for 95% intervals. Use 1,000 or more.")
    held = [f"{name} {share:.0%}" for name, share in shares_on_a_bound.items() if share > _OFTEN_ON_A_BOUND]
    if held:
        warnings.append(
            f"Bootstrap refits often end on a bound ({', '.join(held)}), so the bounds shape the intervals."
        )
    return warnings


def _profile_warnings(fit: "LeastSquaresFit") -> list[str]:
    if fit.profile is None or not fit.profile.unlimited:
        return []
    names = ", ".join(fit.profile.unlimited)
    return [f"The profile of {names} is flat up to a bound: the data set no limit on that side."]


def _autocorrelation_warnings(settings: FitSettings, fit: "LeastSquaresFit") -> list[str]:
    is_allowed_for = _interval_method(fit) == "bootstrap" and settings.resampling == "autocorrelated"
    strong = [
        f"{name} {one.lag_one:.2f}"
        for name, one in fit.autocorrelations.items()
        if one.lag_one * math.sqrt(one.values) > _SIGNIFICANT_Z
    ]
    if is_allowed_for or not strong:
        return []
    return [
        f"The residuals are autocorrelated ({', '.join(strong)}), so these intervals are too narrow. "
        "Use the autocorrelated bootstrap, or a method with process noise."
    ]


def _depletion_warnings(data: StockData, settings: FitSettings, fit: "LeastSquaresFit") -> list[str]:
    if "initial_depletion" in settings.limits():
        return []
    return depletion_warnings(data, fit.parameters["initial_depletion"])


def _unused_input_warnings(data: StockData, settings: FitSettings) -> list[str]:
    warnings = []
    if "catch" in data.standard_errors:
        warnings.append(
            "Least squares takes the catches as exact, so their standard errors are not used. The other "
            "methods use them."
        )
    if not settings.is_default("resampling") and not settings.bootstrap:
        warnings.append("resampling is not used without a bootstrap. Give bootstrap a number of refits.")
    bare = [name for name in fixed_order(data) if name not in data.standard_errors]
    if 0 < len(bare) < len(data.indices):
        warnings.append(
            f"There are no standard errors for {', '.join(bare)}, which are weighted by the median error of the "
            "other indices. Give them their own."
        )
    return warnings
