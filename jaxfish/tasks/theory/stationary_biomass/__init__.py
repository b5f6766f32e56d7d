"""`stationary_biomass`: the exact long-run distribution of a noisy stock, and of the noise behind it."""

import os

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._fit_result import Fit
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.theory.stationary_biomass._settings import StationarySettings


def stationary_biomass(
    fit: Fit | str | os.PathLike | None = None,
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
    """Find the long-run distribution of biomass under a constant harvest rate and yearly noise.

    B is the biomass on 1 January, P(B) its surplus production, and eps an independent random factor:

        next year's B = (B + P(B) - f B) eps

    Under Bordet's (2013) distribution of eps, that of B is known exactly. (B/scale)^(n-1) is Beta
    distributed, and at Fox's curve -ln(B/scale) is Gamma distributed.

    Args:
        fit: A fit or its folder. It gives whichever of `r`, `k`, `n` and the noise are left out.
        f: The share of B that is caught each year. By default it is the deterministic Fmsy, r/n.
        variance: Of eps over its mean. By default it is that of the fit's process noise.
        noise_mean: The mean of eps. By default it is 1, or sqrt(1 + `variance`) for a Bayesian fit, whose
            noise has median 1.
        r: Growth rate, per year.
        k: Carrying capacity. Biomass is in its unit.
        n: Shape of the curve, at least 1: 2 (Schaefer) by default, or 1 for Fox.
        draws: How many values of eps to draw, rounded up to whole years of 100 replicates. 0 draws none.
        moments: How many moments of eps go into Hausdorff's test of whether such a noise exists.
        seed: The random seed of the draws.

    Returns:
        A result whose `to_dict()` has the distribution's parameters, `mean`, `sd` and `quantiles`, the
        `variance_bound` past which the stock goes extinct, and the outcome of the test, `hausdorff`. The
        group `law` has biomass by cumulative probability, and `draws` has noise and biomass by year and
        replicate.

    Example:
        >>> law = jaxfish.stationary_biomass(r=0.4, k=1000, f=0.2, variance=0.02, draws=0).to_dict()
        >>> round(law["mean"], 1), round(law["variance_bound"], 3)
        (471.9, 0.296)
    """
    settings = StationarySettings(
        fit=fit,
        f=f,
        variance=variance,
        noise_mean=noise_mean,
        r=r,
        k=k,
        n=n,
        draws=draws,
        moments=moments,
        seed=seed,
    )
    return TASK.call(settings)


def _steps(settings: StationarySettings, progress: Progress) -> Result:
    # Imported here because they load JAX, which a bad option should not wait for.
    from jaxfish.tasks.theory.stationary_biomass._describe import describe
    from jaxfish.tasks.theory.stationary_biomass._solve import solve

    return describe(settings, solve(settings))


TASK = Task("stationary_biomass", StationarySettings, _steps)
