"""`reference_points`: MSY, Bmsy and Fmsy of a given curve under yearly noise."""

from typing import Any

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.theory.reference_points._settings import ReferencePointSettings


def reference_points(
    *,
    r: float,
    k: float,
    n: float = 2.0,
    variance: float = 0.0,
    autocorrelation: float = 0.0,
    method: str = "complete",
    noise: str | None = None,
) -> dict[str, Any]:
    """Compute MSY, Bmsy and Fmsy of a production curve, with and without yearly noise.

    B is the biomass on 1 January, P(B) its surplus production, and f the share of B that is caught in the
    year. A random factor eps, of mean 1, multiplies what is left:

        next year's B = (B + P(B) - f B) eps

    The stochastic MSY is the largest long-run mean catch at a constant f, and Bmsy is the mean biomass there.

    Args:
        r: Growth rate, per year. Without noise, Fmsy is r/n.
        k: Carrying capacity. MSY and Bmsy are in its unit.
        n: Shape of the curve: 2 is Schaefer's and 1 is Fox's.
        variance: Of eps, from 0 to 10.
        autocorrelation: Of eps, from one year to the next.
        method: "complete" is a formula to first order in the variance. "published" is Bordet's (2013), which
            lacks a term under autocorrelation. "numerical" maximises the mean catch, for noise of any size.
        noise: The distribution of eps in the numerical method: "bordet", whose mean catch is exact, or
            "lognormal", which is simulated. By default it is the first where that applies, which is without
            autocorrelation and for n of at least 1.

    Returns:
        A dict whose "deterministic" and "stochastic" each hold "msy", "bmsy" and "fmsy". It also has "status",
        "warnings", and the "method" and "noise" that were used.

    Example:
        >>> points = jaxfish.reference_points(r=0.4, k=1000, variance=0.01)
        >>> round(points["deterministic"]["msy"], 1), round(points["stochastic"]["msy"], 1)
        (100.0, 97.2)
    """
    settings = ReferencePointSettings(
        r=r,
        k=k,
        n=n,
        variance=variance,
        autocorrelation=autocorrelation,
        method=method,
        noise=noise,
    )
    return TASK.call(settings)


def _steps(settings: ReferencePointSettings, progress: Progress) -> dict[str, Any]:
    # Imported here because they load JAX, which --help and a bad option should not wait for.
    from jaxfish.tasks.theory.reference_points._describe import describe
    from jaxfish.tasks.theory.reference_points._solve import solve

    return describe(settings, solve(settings))


TASK = Task("reference_points", ReferencePointSettings, _steps, command="reference-points")
