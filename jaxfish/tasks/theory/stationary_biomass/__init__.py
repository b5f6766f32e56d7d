"""`stationary_biomass`: the exact long-run law of a noisy stock, and of the noise behind it."""

import math
from typing import Any

import jax
import numpy as np
from scipy import stats

from jaxfish._input._errors import InputError, announce, check_integer, check_number
from jaxfish._numerics._arrays import Array
from jaxfish._results._groups import along
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import in_float64, to_numpy
from jaxfish.biology._bordet_noise import Noise, largest_shape
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import advance
from jaxfish.biology._reference_points import with_noise_mean
from jaxfish.biology._stationary import FOX_WITHIN, StationaryLaw, stationary_law, variance_bound
from jaxfish.inference._settings import MAX_SEED
from jaxfish.report._words import number
from jaxfish.tasks._shared._continuous_stock import stock_options
from jaxfish.tasks._shared._load import as_fit
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.theory._fitted_curve import fitted_curve_warnings

_QUANTILES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
_FOX_STAND_IN = 1 + 1 / 256  # the shape whose noise is drawn for Fox's
_CHAINS = 100
MAX_BETA_DRAWS = 500_000_000


@OneOff
def _law(curve: Curve, f: Array, variance: Array) -> tuple[StationaryLaw, Array]:
    law = stationary_law(curve, f, variance)
    return law, law.moment(np.array([1.0, 2.0]))


@OneOff
def _chains(curve: Curve, f: Array, start: Array, log_noise: Array) -> Array:
    return jax.lax.scan(
        lambda b, shock: (advance(b, curve, f=f, shocks=shock[None]).biomass,) * 2, start, log_noise
    )[1]


def _quantiles(law: StationaryLaw, levels: Any) -> np.ndarray:
    if law.p:
        return law.scale * stats.beta.ppf(levels, law.alpha, law.beta) ** (1 / law.p)
    return law.scale * np.exp(-stats.gamma.isf(levels, law.beta, scale=1 / law.alpha))


def _noise_of(law: StationaryLaw) -> Noise:
    return Noise(float(law.alpha), float(law.beta), float(law.p))


def _sampler(curve: Curve, f: float, variance: float, noise: Noise) -> tuple[Noise, str | None]:
    if noise.p:
        return noise, noise.obstacle()
    near = _noise_of(_law(curve._replace(n=np.float64(_FOX_STAND_IN)), f, variance)[0])
    return near, near.obstacle() if noise.beta > noise.alpha > 1 else "the Gamma law needs shape > rate > 1"


@in_float64
def stationary_biomass(
    fit: Any = None,
    *,
    f: float | None = None,
    variance: float | None = None,
    noise_mean: float | None = None,
    r: float | None = None,
    k: float | None = None,
    n: float | None = None,
    draws: int = 20_000,
    moments: int = 50,
    seed: int = 0,
) -> Result:
    """The law of B' = (B + P(B) - f B) eps under Bordet's (2013) noise, for a `fit` or for `r`, `k` and `n`.

    `f` defaults to Fmsy. eps has the mean `noise_mean`, and eps over its mean has the `variance`, both by default
    the fit's; without one the mean is 1. The result has the law's parameters, mean, sd and quantiles, the bound on
    the variance, Hausdorff's test on so many `moments` of eps, and about `draws` of eps with the chains they drive.
    """
    fit = None if fit is None else as_fit(fit)
    options = stock_options(fit, r, k, n, 1.0, None)
    assert options.r is not None
    if variance is None and options.fitted:
        variance = math.expm1(options.fitted.point["process_sd"] ** 2)
        if not variance:
            raise InputError("The fit has no process noise. Give variance, or fit by another method.")
    variance = check_number("variance", variance, 1e-8, 10)
    if noise_mean is None:
        # The Bayesian model's noise is lognormal with median 1.
        has_median_one = fit is not None and fit._stored.record["settings"]["method"] == "bayes"
        noise_mean = math.sqrt(1 + variance) if has_median_one else 1.0
    mean = check_number("noise_mean", noise_mean, 0.1, 10)
    f = options.r / options.n if f is None else check_number("f", f, 0, 1)
    count, seed = check_integer("draws", draws, 0, 10_000_000), check_integer("seed", seed, 0, MAX_SEED)
    if options.n <= 1 - FOX_WITHIN:
        raise InputError(
            f"The exact law needs n of at least 1; got {options.n:g}. reference_points simulates other shapes."
        )
    given = Curve(*map(np.float64, (options.r, options.k, options.n)))
    curve, rate = (
        Curve(*map(np.float64, with_noise_mean(given, mean))) if mean != 1 else given,
        np.float64(f * mean),
    )
    if not curve.r > (curve.n - 1) * rate:
        raise InputError(
            f"The stock cannot grow at f = {f:g}, even without noise: the law needs r > (n - 1) f."
        )
    bound = float(variance_bound(curve, rate))
    if variance >= bound:
        raise InputError(
            f"A variance of {variance:g} is past the non-extinction bound, {max(bound, 0):.6g}, so there is "
            f"no stationary law."
        )
    law, (first, second) = to_numpy(_law(curve, rate, np.float64(variance)))
    noise = _noise_of(law)
    notes = [] if fit is None else fitted_curve_warnings(fit._stored, options)
    failure = noise.hausdorff(check_integer("moments", moments, 2, 300))
    sampler, obstacle = _sampler(curve, rate, np.float64(variance), noise)
    error = (
        None
        if obstacle
        else max(abs(float(sampler.moment(order) / noise.moment(order)) - 1) for order in range(1, 5))
    )
    levels = (np.arange(400) + 0.5) / 400
    groups = {"law": along("probability", levels, biomass=_quantiles(law, levels))}
    if failure:
        notes.append(
            f"No such noise exists: Hausdorff's test fails at differences of order {failure[0]}, in "
            f"{failure[1]} term(s). The law is then only a guide."
        )
    elif obstacle:
        notes.append(f"The noise passes Hausdorff's test but cannot be drawn exactly: {obstacle}.")
    elif count:
        if count / min(sampler.p, 1) * (sampler.fraction() or 1).numerator > MAX_BETA_DRAWS:
            raise InputError(f"At this n each draw is a long product. Ask for fewer than {count:,}.")
        rng = np.random.default_rng(seed)
        shocks = mean * sampler.sample(rng, (-(-count // _CHAINS), _CHAINS))
        biomass = np.asarray(
            _chains(given, np.float64(f), _quantiles(law, rng.uniform(size=_CHAINS)), np.log(shocks))
        )
        groups["draws"] = along("year", 1 + np.arange(len(shocks))) | along("replicate", np.arange(_CHAINS))
        groups["draws"] |= {
            "noise": (("year", "replicate"), shocks),
            "biomass": (("year", "replicate"), biomass),
        }
    record = {
        "law": "beta" if law.p else "gamma",
        "alpha": law.alpha,
        "beta": law.beta,
        "scale": law.scale,
        "mean": first,
        "sd": math.sqrt(max(second - first**2, 0)),
        "quantiles": dict(zip(map(str, _QUANTILES), _quantiles(law, _QUANTILES), strict=True)),
        "variance_bound": bound,
        "largest_n": largest_shape(curve.r / curve.n, rate),
        "hausdorff": {"holds": failure is None}
        | dict(zip(("order", "terms"), failure or (None, None), strict=True)),
        "noise_top": mean * float(noise.top()),
        "sampler_error": error,
    }
    low, *_, high = record["quantiles"].values()
    findings = [
        f"At f = {f:.4g} the mean biomass is {number(first, 5)}, and 95% of years lie between {number(low)} "
        f"and {number(high)}.",
        f"The variance is {variance / bound:.0%} of the bound past which the stock goes extinct.",
    ]
    if "draws" in groups and not noise.p:
        findings.append(f"The draws are of the noise for n = {_FOX_STAND_IN:.4f}, which stands in for Fox's.")
    settings = {
        "r": options.r,
        "k": options.k,
        "n": options.n,
        "f": f,
        "variance": variance,
        "noise_mean": mean,
        "seed": seed,
    }
    announce(notes)
    return Result(
        assemble(
            "stationary-biomass",
            record,
            groups,
            title="The stationary law",
            findings=findings,
            settings=settings,
            warnings=notes,
        )
    )
