"""The reference points without noise, and with it by the chosen method."""

import math
from typing import NamedTuple

from jaxfish._input._errors import ComputationError, InputError
from jaxfish._runtime._float64 import in_float64
from jaxfish.biology._curve import Curve
from jaxfish.biology._noisy_msy import NoisyOptimum, bordet_optimum, lognormal_optimum
from jaxfish.biology._reference_points import ReferencePoints, deterministic_points, stochastic_points
from jaxfish.tasks.theory.reference_points._settings import ReferencePointSettings

_UNSTABLE_FMSY = 2  # from here on, yearly steps swing ever wider about Bmsy
_NEGLIGIBLE = 1e-5  # of the same point without noise


class Outcome(NamedTuple):
    deterministic: ReferencePoints
    stochastic: ReferencePoints
    search: NoisyOptimum | None  # of the numerical method


@in_float64
def solve(settings: ReferencePointSettings) -> Outcome:
    assert settings.r is not None and settings.k is not None  # the settings demand them
    curve = Curve(settings.r, settings.k, settings.n)
    deterministic = _as_floats(deterministic_points(curve))
    if settings.variance and deterministic.fmsy >= _UNSTABLE_FMSY:
        raise InputError(
            f"Fmsy = r/n = {deterministic.fmsy:g}, but yearly steps settle only if it is below "
            f"{_UNSTABLE_FMSY}. Check r and n."
        )
    search = None
    if not settings.variance:
        stochastic = deterministic
    elif settings.method == "numerical":
        search = _search(settings, curve)
        stochastic = search.points
    else:
        stochastic = stochastic_points(
            curve,
            settings.variance,
            autocorrelation=settings.autocorrelation,
            as_published=settings.method == "published",
        )
    outcome = Outcome(deterministic, _as_floats(stochastic), search)
    _require_a_stock(settings, outcome)
    return outcome


def _as_floats(points: ReferencePoints) -> ReferencePoints:
    return ReferencePoints(*map(float, points))


def _search(settings: ReferencePointSettings, curve: Curve) -> NoisyOptimum:
    if settings.chosen_noise == "bordet":
        return bordet_optimum(curve, settings.variance)
    return lognormal_optimum(curve, settings.variance, settings.autocorrelation)


def _require_a_stock(settings: ReferencePointSettings, outcome: Outcome) -> None:
    pairs = zip(outcome.stochastic, outcome.deterministic, strict=True)
    if all(math.isfinite(noisy) and noisy > _NEGLIGIBLE * exact for noisy, exact in pairs):
        return
    if settings.method == "numerical":
        cause = "the stock does not persist"
    else:
        cause = "the formula fails. Try the numerical method"
    raise ComputationError("noise_too_large", f"With a variance of {settings.variance:g} {cause}.")
