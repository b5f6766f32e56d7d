"""`bayes_model`: the NumPyro model of a stock, for users to sample and extend."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.assessment.bayes_model._settings import BayesModelSettings


def bayes_model(
    data: Any,
    *,
    model: str = "schaefer",
    priors: Any = None,
    fixed: Mapping[str, float] | None = None,
    shared_q: Sequence[Sequence[str]] = (),
    shared_sd: Sequence[Sequence[str]] = (),
    fixed_observation_sd: float = 0.001,
    process_from_first_index: bool = False,
    depletion_bounds: tuple[float, float] = (0.02, 1.3),
    depletion_limit: float = 0.0,
    catch_only: bool = False,
    auxiliary: Sequence[str] = (),
    auxiliary_lag: int = 0,
    fixed_auxiliary_sd: float = 0.1,
) -> Callable[[], dict[str, Any]]:
    """Build the NumPyro model that `fit(method="bayes")` samples.

    Call it inside a model of your own to add data or derived quantities, and sample it by MCMC with 64-bit
    floats. Its latent sites are a reparameterisation, so running it forwards does not draw from the prior.

    Args:
        data: A `StockData`, or a path or DataFrame that `read` takes without further options.
        model: "schaefer", "fox" or "pella-tomlinson", which estimates the shape n.
        priors: A mapping by parameter or a TOML file, which amends the default priors; or "jabba".
        fixed: Parameters to hold at given values, in the data's units.
        shared_q: Groups of indices that have one catchability, as in `[["a", "b"]]`.
        shared_sd: Groups of indices that have one observation_sd.
        fixed_observation_sd: A log sd whose square is added to the variance of every index value.
        process_from_first_index: The process sd is 0.01 in the years before the first index value.
        depletion_bounds: With JABBA's priors or `catch_only`: the soft bounds on B/k.
        depletion_limit: The B/k below which production falls in proportion to the stock.
        catch_only: Ignore any index. The status then comes from the priors.
        auxiliary: Further series to fit: "effort", or "KIND:COLUMN" with a kind of effort, f, z, bk,
            bbmsy or ffmsy.
        auxiliary_lag: Such a series follows the mean of this many past years, or with 0 its own year.
        fixed_auxiliary_sd: A log sd whose square is added to the variance of each of its values.

    Returns:
        A model without arguments. Calling it returns these, which are also its sites: r, k, n,
        initial_depletion, process_sd, q and observation_sd (by index), msy, bmsy, fmsy, biomass (on each
        1 January, to the year after the data) and f. Auxiliary series add auxiliary_q and auxiliary_sd.

    Example:
        >>> import numpyro
        >>> hake = jaxfish.bayes_model(jaxfish.read(example="hake"))
        >>> def with_depletion():
        ...     stock = hake()
        ...     return numpyro.deterministic("depletion", stock["biomass"] / stock["k"])
        >>> jax.eval_shape(lambda: numpyro.handlers.seed(with_depletion, 0)()).shape
        (25,)
    """
    settings = BayesModelSettings(
        data=data,
        model=model,
        priors=priors,
        fixed={} if fixed is None else fixed,
        shared_q=shared_q,
        shared_sd=shared_sd,
        fixed_observation_sd=fixed_observation_sd,
        process_from_first_index=process_from_first_index,
        depletion_bounds=depletion_bounds,
        depletion_limit=depletion_limit,
        catch_only=catch_only,
        auxiliary=auxiliary,
        auxiliary_lag=auxiliary_lag,
        fixed_auxiliary_sd=fixed_auxiliary_sd,
    )
    return TASK.call(settings)


def _steps(settings: BayesModelSettings, progress: Progress) -> Callable[[], dict[str, Any]]:
    # Imported here because they load JAX and NumPyro, which a bad option should not wait for.
    from jaxfish.tasks.assessment.bayes_model._describe import describe
    from jaxfish.tasks.assessment.bayes_model._solve import solve

    return describe(settings, solve(settings))


TASK = Task("bayes_model", BayesModelSettings, _steps)
