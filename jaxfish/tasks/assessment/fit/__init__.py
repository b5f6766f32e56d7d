"""`fit`: a production model fitted to one stock."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from jaxfish._results._data import StockData
from jaxfish._runtime._progress import Progress
from jaxfish.inference._settings import FitSettings
from jaxfish.tasks._shared._fit_result import Fit
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.assessment.fit._run import main_fit, run_fit
from jaxfish.tasks.assessment.fit._settings import FitTaskSettings
from jaxfish.tasks.assessment.fit._usable_data import data_to_fit
from jaxfish.tasks.assessment.read._solve import solve as read_stock


def fit(
    data: Any,
    *,
    method: str = "least-squares",
    model: str = "schaefer",
    fixed: Mapping[str, float] | None = None,
    bmsy_over_k: float | None = None,
    seed: int = 0,
    time: str = "discrete",
    residuals: str = "log-index",
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    bootstrap: int = 0,
    resampling: str = "autocorrelated",
    profile: bool = False,
    priors: Any = None,
    shared_q: Sequence[Sequence[str]] = (),
    shared_sd: Sequence[Sequence[str]] = (),
    robust: bool | Sequence[str] = False,
    error_factors: bool = False,
    start: Mapping[str, float] | None = None,
    estimate_outliers: bool = False,
    productivity: str = "constant",
    covariate_smoothing: float = 0.5,
    seasons: int | None = None,
    spline_order: int | None = None,
    euler_step: float = 0.0625,
    spin_up: float = 0.0,
    reference_points: str = "stochastic",
    fixed_observation_sd: float = 0.001,
    process_from_first_index: bool = False,
    depletion_bounds: tuple[float, float] = (0.02, 1.3),
    depletion_limit: float = 0.0,
    catch_only: bool = False,
    auxiliary: Sequence[str] = (),
    auxiliary_lag: int = 0,
    fixed_auxiliary_sd: float = 0.1,
    chains: int = 4,
    draws: int | None = None,
    warmup: int = 500,
    diagnostics: bool = False,
    progress: bool = False,
) -> Fit:
    """Fit a surplus-production model to a stock's catches and abundance indices.

    Biomass B, on 1 January, gains its production P(B) and loses the catch. Each index is q B at its time of
    year, with lognormal error. With growth rate r (per year), carrying capacity k and shape n,

        P(B) = r / (n - 1) B (1 - (B / k)^(n - 1))

    An option that belongs to another method than the one chosen is refused.

    Args:
        data: A `StockData`, or a path or DataFrame that `read` takes without further options.
        method: "least-squares" has observation error only. "state-space" (SPiCT's model) and "bayes"
            (JABBA's) have process noise too.
        model: "schaefer" (n = 2), "fox" (n = 1) or "pella-tomlinson", which estimates n.
        fixed: Parameters to hold at given values, in the data's units, such as `{"initial_depletion": 1}`.
        bmsy_over_k: Fix n so that the curve peaks at this share of k. The model is then "pella-tomlinson".
        seed: Of every random draw.
        time: Least squares: "discrete" yearly steps, or "continuous" time.
        residuals: Least squares: fit "log-index", or the "catch" that effort predicts.
        bounds: Least squares: a (lower, upper) pair by parameter. None is an open end.
        bootstrap: Least squares: the number of refits that give the intervals and the replicates. With 0,
            the intervals come from the curvature at the optimum.
        resampling: Least squares: the bootstrap's residuals are "autocorrelated" or "independent".
        profile: Least squares: take the intervals from the profile likelihood.
        priors: State-space and Bayes: a mapping by parameter or a TOML file, which amends the method's
            default priors. For Bayes, "jabba" gives JABBA's.
        shared_q: State-space and Bayes: groups of indices that have one catchability, as in `[["a", "b"]]`.
        shared_sd: State-space and Bayes: groups of indices that have one observation_sd.
        robust: State-space: allow outliers in the series named, or with True in all.
        error_factors: State-space: the data's errors multiply each series' sd as they stand. Otherwise they
            are first scaled to mean 1.
        start: State-space: values by parameter at which the search begins. The optimum reached from there is
            the result, even if another is lower.
        estimate_outliers: State-space: estimate the share and width of the robust errors, as SPiCT does.
            Otherwise 5% of them are 15 times as wide.
        productivity: State-space: "constant", "random", "regimes:YEAR[,YEAR]" or "covariate:COLUMN". Status
            and advice are against the current productivity.
        covariate_smoothing: State-space: the `spar` of the smoothing spline through that covariate.
        seasons: State-space: 1, 2 or 4, in the yearly pattern of F. By default 4 if any catch lasts a quarter
            or less, and otherwise 1, which is no pattern.
        spline_order: State-space: of that pattern, 1 being steps. By default 3, or 2 with two seasons.
        euler_step: State-space: of the time grid, in years.
        spin_up: State-space: years that the model runs before the first observation.
        reference_points: State-space: status is against the "stochastic" or the "deterministic" ones.
        fixed_observation_sd: Bayes: a log sd whose square is added to the variance of every index value.
        process_from_first_index: Bayes: the process sd is 0.01 in the years before the first index value.
        depletion_bounds: Bayes, with JABBA's priors or `catch_only`: the soft bounds on B/k.
        depletion_limit: Bayes: the B/k below which production falls in proportion to the stock.
        catch_only: Bayes: ignore any index. The status then comes from the priors.
        auxiliary: Bayes: further series to fit: "effort", or "KIND:COLUMN" with a kind of effort, f, z, bk,
            bbmsy or ffmsy.
        auxiliary_lag: Bayes: such a series follows the mean of this many past years, or with 0 its own year.
        fixed_auxiliary_sd: Bayes: a log sd whose square is added to the variance of each of its values.
        chains: Bayes: the number of Markov chains.
        draws: Bayes: in each chain. By default 1000, and more if those are too few.
        warmup: Bayes: steps in each chain that tune the sampler and are discarded.
        diagnostics: Add the checks of `jaxfish.diagnostics` to the result and its report.
        progress: Show bars on standard error.

    Returns:
        The fit, with its parameters, reference points, stock status and series. A sampler that has not
        converged returns its draws, with a `status` other than "ok".

    Raises:
        InputError: If the data or an option cannot be used.
        ComputationError: If there is no result.

    Example:
        >>> result = jaxfish.fit(jaxfish.read(example="hake"), fixed={"initial_depletion": 1})
        >>> result.parameters.estimate["r"].round(2).item()
        0.37
    """
    settings = FitTaskSettings(
        data=data,
        method=method,
        model=model,
        fixed={} if fixed is None else fixed,
        bmsy_over_k=bmsy_over_k,
        seed=seed,
        time=time,
        residuals=residuals,
        bounds={} if bounds is None else bounds,
        bootstrap=bootstrap,
        resampling=resampling,
        profile=profile,
        priors=priors,
        shared_q=shared_q,
        shared_sd=shared_sd,
        robust=robust,
        error_factors=error_factors,
        start={} if start is None else start,
        estimate_outliers=estimate_outliers,
        productivity=productivity,
        covariate_smoothing=covariate_smoothing,
        seasons=seasons,
        spline_order=spline_order,
        euler_step=euler_step,
        spin_up=spin_up,
        reference_points=reference_points,
        fixed_observation_sd=fixed_observation_sd,
        process_from_first_index=process_from_first_index,
        depletion_bounds=depletion_bounds,
        depletion_limit=depletion_limit,
        catch_only=catch_only,
        auxiliary=auxiliary,
        auxiliary_lag=auxiliary_lag,
        fixed_auxiliary_sd=fixed_auxiliary_sd,
        chains=chains,
        draws=draws,
        warmup=warmup,
        diagnostics=diagnostics,
    )
    return cast(Fit, TASK.call(settings, progress))


def _steps(settings: FitTaskSettings, progress: Progress) -> Fit | dict[str, Any]:
    """A fit or, of all stocks, the summary that the command prints with --json."""
    if settings.all_stocks:
        from jaxfish.tasks.assessment.fit._batch import Batch
        from jaxfish.tasks.assessment.fit._describe_batch import batch_summary

        return batch_summary(dict(Batch(settings).run(progress)))
    fit_settings = settings.fit_settings()
    data = read_stock(settings)
    if not settings.diagnostics:
        return Fit(run_fit(data, fit_settings, progress), fit_settings)
    return _examined_fit(data_to_fit(data, fit_settings), fit_settings, progress)


def _examined_fit(data: StockData, settings: FitSettings, progress: Progress) -> Fit:
    # Imported here because they load JAX, which --help and a bad file should not wait for.
    from jaxfish._runtime._parallel import overlapped
    from jaxfish.tasks.assessment._meanwhile import Meanwhile

    meanwhile = Meanwhile.of(progress, settings)
    main, _ = overlapped(lambda: main_fit(data, settings, progress), meanwhile.load_libraries)
    stored, _ = overlapped(lambda: main.examined(progress), lambda: meanwhile.present(main.stored))
    result = Fit(stored, settings)
    result._images = meanwhile.images
    return result


TASK = Task("fit", FitTaskSettings, _steps, command="fit")
