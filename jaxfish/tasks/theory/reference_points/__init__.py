"""`reference_points`: MSY, Bmsy and Fmsy of a given curve under yearly noise."""

import math
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxfish._input._errors import ComputationError, InputError, announce, check_choice, check_number
from jaxfish._runtime._float64 import in_float64, to_numpy
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import deterministic_points, stochastic_points
from jaxfish.biology._stationary import exact_mean_biomass, simulated_mean_biomass
from jaxfish.inference._result import POINTS

_GRID = 9
_MOST_YEARS = 40_000
_HIGHEST_F = 1.6  # that the numerical method tries, over the deterministic Fmsy
_SMALL_NOISE = (
    0.1  # the loss of MSY up to which the first-order formula and the law of the noise matter little
)


def _best_yield(
    mean_biomass: Callable[[np.ndarray], np.ndarray], top: float, rounds: int
) -> tuple[float, float, float]:
    """Maximise f E[B] over 0 < f < top, on ever finer grids and then through a parabola."""
    low, high = 0.0, top
    for _ in range(rounds):
        f = np.linspace(low, high, _GRID)
        biomass = mean_biomass(f)
        best = int(np.clip(np.argmax(f * biomass), 1, _GRID - 2))
        low, high = f[best - 1], f[best + 1]
    near = slice(best - 1, best + 2)
    curvature, slope, _ = np.polyfit(f[near] - f[best], (f * biomass)[near], 2)
    shift = float(np.clip(-slope / (2 * curvature), low - f[best], high - f[best])) if curvature < 0 else 0.0
    bmsy = float(np.polyval(np.polyfit(f[near] - f[best], biomass[near], 2), shift))
    return (f[best] + shift) * bmsy, bmsy, f[best] + shift


def _numerical(curve: Curve, variance: float, rho: float, noise: str, notes: list[str]) -> tuple:
    fmsy = curve.r / curve.n
    if noise == "bordet":
        if rho or curve.n < 1:
            raise InputError(
                "Bordet's exact law needs autocorrelation 0 and n of at least 1. Use lognormal noise."
            )
        return _best_yield(
            lambda f: to_numpy(jax.jit(exact_mean_biomass)(curve, f, variance)), _HIGHEST_F * fmsy, 5
        )
    if rho <= -1 / (1 + variance):
        raise InputError(
            f"Lognormal noise of this variance needs an autocorrelation above {-1 / (1 + variance):.3f}."
        )
    needed = 200 / min(fmsy, 1 - abs(rho))
    years = int(np.clip(needed, 4000, _MOST_YEARS))
    if needed > _MOST_YEARS:
        notes.append(
            f"The stock or its noise changes so slowly that {needed:,.0f} simulated years are needed, and the "
            f"limit is {_MOST_YEARS:,}. The result is rough; compare it with the complete method."
        )

    def simulate(f: np.ndarray) -> tuple:
        return to_numpy(jax.jit(simulated_mean_biomass)(jax.random.key(0), curve, f, variance, rho, years))

    points = _best_yield(lambda f: simulate(f)[0], _HIGHEST_F * fmsy, 3)
    if (crashes := simulate(np.full(_GRID, points[2]))[1][0]) > 1e-4:
        notes.append(
            f"At Fmsy the stock overshoots and crashes in {crashes:.2%} of years; the means count its recovery."
        )
    return points


@in_float64
def compute_reference_points(
    r: float, k: float, n: float, variance: float, autocorrelation: float, method: str, noise: str | None
) -> dict[str, Any]:
    curve = Curve(
        *(check_number(name, x, 0, exclusive=True) for name, x in zip(Curve._fields, (r, k, n), strict=True))
    )
    variance = check_number("variance", variance, 0, 10)
    rho = check_number("autocorrelation", autocorrelation, -1, 1, exclusive=True)
    if check_choice("method", method, ("complete", "published", "numerical")) == "numerical":
        noise = check_choice(
            "noise", noise or ("bordet" if rho == 0 and n >= 1 else "lognormal"), ("bordet", "lognormal")
        )
    elif noise is not None:
        raise InputError("noise is an option of the numerical method; the formulas hold for any small noise.")
    exact = tuple(map(float, deterministic_points(curve)))
    if variance and exact[2] >= 2:
        raise InputError(
            f"Fmsy = r/n = {exact[2]:g}, but yearly steps settle only if it is below 2. Check r and n."
        )

    notes: list[str] = []
    if not variance:
        points = exact
        if rho or noise:
            notes.append("The variance is 0, so autocorrelation, the method and its noise have no effect.")
    elif noise is not None:
        points = _numerical(curve, variance, rho, noise, notes)
        if points[2] > 0.999 * _HIGHEST_F * exact[2]:
            notes.append(
                f"The yield still rises at {_HIGHEST_F:g} times the deterministic Fmsy, where the search ends. "
                f"That bound is given as Fmsy."
            )
    else:
        points = tuple(
            map(
                float,
                stochastic_points(curve, variance, autocorrelation=rho, as_published=method == "published"),
            )
        )
    if not all(math.isfinite(x) and x > 1e-5 * scale for x, scale in zip(points, exact, strict=True)):
        cause = "the stock does not persist" if noise else "the formula fails. Try the numerical method"
        raise ComputationError("noise_too_large", f"With a variance of {variance:g} {cause}.")
    if abs(points[0] / exact[0] - 1) > _SMALL_NOISE:
        remedy = (
            f"the answer depends on its law, taken here as {noise}"
            if noise
            else "this first-order formula is rough. Use the numerical method"
        )
        notes.append(f"The noise changes MSY by {points[0] / exact[0] - 1:+.0%}. With so much, {remedy}.")
    if method == "published" and rho:
        notes.append(
            "The published formula lacks a term that matters under autocorrelation. Use it for citation only."
        )
    return {
        "status": "ok",
        "warnings": notes,
        "method": method,
        "noise": noise,
        "deterministic": dict(zip(POINTS, exact, strict=True)),
        "stochastic": dict(zip(POINTS, map(float, points), strict=True)),
    }


def reference_points(
    *, r: float, k: float, n: float = 2.0, variance: float = 0.0, autocorrelation: float = 0.0,
    method: str = "complete", noise: str | None = None,
) -> dict[str, Any]:  # fmt: skip
    """MSY, Bmsy and Fmsy of B' = (B + P(B) - f B) eps, under the keys "deterministic" and "stochastic".

    eps has mean 1, and the `variance` and lag-one `autocorrelation` given. `method` is "complete" (first
    order in the variance), "published" (Bordet's formula, which lacks a term) or "numerical", which
    maximises f E[B]. Its `noise` is "bordet", whose law is exact, or "lognormal", which is simulated; the
    default is the first where it applies: no autocorrelation, and n of at least 1.
    """
    record = compute_reference_points(r, k, n, variance, autocorrelation, method, noise)
    announce(record["warnings"])
    return record
