"""`fit_recruitment`: a stock-recruitment curve, whose posterior a fishery can draw from."""

from typing import TYPE_CHECKING

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.ages.fit_recruitment._settings import USUAL_DRAWS, RecruitmentSettings

if TYPE_CHECKING:
    from jaxfish.io.ages._year_tables import TableSource


def fit_recruitment(
    data: "Result | TableSource",
    *,
    model: str = "beverton-holt",
    method: str = "least-squares",
    lag: int | None = None,
    draws: int = USUAL_DRAWS,
    seed: int = 0,
) -> Result:
    """Fit a stock-recruitment curve: the median number of recruits that a spawning biomass produces.

    With R the recruits of year t in fish, and S the SSB in tonnes,

        ln R(t) = ln curve(S(t - lag)) + error

    where the error is normal with standard deviation sd. `biology.recruitment` gives each curve's formula
    in terms of a, b and c.

    Args:
        data: A result of `vpa` or its folder, or a file or DataFrame of year, ssb in tonnes and recruits in
            fish. A header may state another unit. A cohort analysis that failed is refused.
        model: "mean", "hockey-stick", "beverton-holt", "ricker" or "shepherd".
        method: "least-squares", or "bayes" for draws from the posterior.
        lag: Years from spawning to recruitment, or 0 if each row already pairs recruits with their parents.
            By default, the first age of the cohort analysis. Any other table needs it.
        draws: Of each of the four chains of the "bayes" method.
        seed: Of that method's random draws.

    Returns:
        A result whose `to_dict()` has the `curve`, and the `parameters` with 95% intervals. Give it to
        `per_recruit` as `recruitment`, or to a `Fishery` among its `fits`, where each replicate takes one
        draw of a posterior.

    Example:
        >>> import pandas as pd
        >>> ssb = np.linspace(200, 6000, 60)
        >>> recruits = 6e6 * ssb / (900 + ssb) * np.tile([0.8, 1.25], 30)
        >>> invented = pd.DataFrame({"year": range(1960, 2020), "ssb": ssb, "recruits": recruits})
        >>> result = jaxfish.fit_recruitment(invented, lag=0)
        >>> {name: round(value) for name, value in result.to_dict()["parameters"]["b"].items()}
        {'estimate': 944, 'lower': 666, 'upper': 1338}
    """
    settings = RecruitmentSettings(data=data, model=model, method=method, lag=lag, draws=draws, seed=seed)
    return TASK.call(settings)


def _steps(settings: RecruitmentSettings, progress: Progress) -> Result:
    # Imported here because they load JAX, which --help and a bad option should not wait for.
    from jaxfish.tasks.ages.fit_recruitment._describe import describe
    from jaxfish.tasks.ages.fit_recruitment._solve import solve

    return describe(settings, solve(settings))


TASK = Task("fit_recruitment", RecruitmentSettings, _steps, command="fit-recruitment")
