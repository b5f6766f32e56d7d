"""`reference_points`: those of a production curve under yearly noise, or ICES's of a stock with ages."""

import os
from typing import TYPE_CHECKING, Any

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.theory.reference_points._settings import ReferencePointSettings

if TYPE_CHECKING:
    from jaxfish.tasks._shared._fishery import Fishery


def reference_points(
    fishery: "Fishery | str | os.PathLike | None" = None,
    *,
    r: float | None = None,
    k: float | None = None,
    n: float = 2.0,
    variance: float = 0.0,
    autocorrelation: float = 0.0,
    method: str = "complete",
    noise: str | None = None,
    stock: str | None = None,
    blim: float | None = None,
    btrigger: float | None = None,
    f_cv: float = 0.212,
    f_phi: float = 0.423,
    ssb_cv: float = 0.0,
    replicates: int = 1000,
    years: int = 200,
    seed: int = 0,
) -> Any:
    """Compute ICES's reference points of a fishery's stock, or those of a production curve under yearly noise.

    A `fishery`'s annual stock is fished for a long time at each F, with errors, as in EqSim. Fmsy has the
    largest median landings, and at f05 the SSB is at or below Blim in 5% of years.

    For a curve, B is the biomass on 1 January, P(B) its surplus production, and f the share of B that is caught in the
    year. A random factor eps, of mean 1, multiplies what is left:

        next year's B = (B + P(B) - f B) eps

    The stochastic MSY is the largest long-run mean catch at a constant f, and Bmsy is the mean biomass there.

    Args:
        fishery: A `Fishery` or its folder. It takes the options from `stock` on, and a curve those before.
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
        stock: Needed if the fishery has several annual ones.
        blim: In tonnes. By default it is the stock's.
        btrigger: In tonnes. Below it F falls in proportion to the SSB, and f05 is then Fp.05. Fmsy and its
            range are found without it.
        f_cv: The sd of the innovations of the autoregressive error in ln F.
        f_phi: That error's autocorrelation.
        ssb_cv: The sd of the error in the ln SSB that is compared with `btrigger`.
        replicates: At each F.
        years: Of each run. The last 50 count.
        seed: Of every random draw.

    Returns:
        For a fishery, a `Result` with the curves against F, whose `to_dict()` has "fmsy", "fmsy_lower",
        "fmsy_upper", "msy" and "f05". For a curve, a dict whose "deterministic" and "stochastic" each hold "msy",
        "bmsy" and "fmsy". It also has "status", "warnings", and the "method" and "noise" that were used.

    Example:
        >>> points = jaxfish.reference_points(r=0.4, k=1000, variance=0.01)
        >>> round(points["deterministic"]["msy"], 1), round(points["stochastic"]["msy"], 1)
        (100.0, 97.2)
    """
    settings = ReferencePointSettings(
        fishery=fishery,
        r=r,
        k=k,
        n=n,
        variance=variance,
        autocorrelation=autocorrelation,
        method=method,
        noise=noise,
        stock=stock,
        blim=blim,
        btrigger=btrigger,
        f_cv=f_cv,
        f_phi=f_phi,
        ssb_cv=ssb_cv,
        replicates=replicates,
        years=years,
        seed=seed,
    )
    return TASK.call(settings)


def _of_a_fishery(settings: ReferencePointSettings, progress: Progress) -> Result:
    from jaxfish.tasks.theory.reference_points._solve_fishery import solve

    outcome = solve(settings, progress)

    # Imported here because it loads JAX, which a fault in the fishery should not wait for.
    from jaxfish.tasks.theory.reference_points._describe_fishery import describe

    return describe(settings, outcome)


def _steps(settings: ReferencePointSettings, progress: Progress) -> Any:
    if settings.fishery is not None:
        return _of_a_fishery(settings, progress)

    # Imported here because they load JAX, which --help and a bad option should not wait for.
    from jaxfish.tasks.theory.reference_points._describe import describe
    from jaxfish.tasks.theory.reference_points._solve import solve

    return describe(settings, solve(settings))


TASK = Task("reference_points", ReferencePointSettings, _steps, command="reference-points")
