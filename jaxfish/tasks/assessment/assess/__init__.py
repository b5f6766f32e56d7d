"""`assess`: a fit with its uncertainty, and the advice that follows."""

from collections.abc import Mapping, Sequence
from typing import Any

from jaxfish._results._data import StockData, year_after_catches
from jaxfish._results._stored import Stored
from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._fit_result import Assessment
from jaxfish.tasks._shared._load import as_fit
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.assessment.assess._settings import AssessSettings
from jaxfish.tasks.assessment.read._solve import solve as read_stock


def assess(
    data: Any,
    *,
    method: str = "bayes",
    model: str = "schaefer",
    fixed: Mapping[str, float] | None = None,
    bmsy_over_k: float | None = None,
    seed: int = 0,
    time: str = "discrete",
    residuals: str = "log-index",
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    bootstrap: int | None = None,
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
    horizon: int = 10,
    interim_years: int | None = None,
    advice_year: int | None = None,
    advice_interval: tuple[float, float] | None = None,
    evaluation_time: float | None = None,
    interim_catch: float | None = None,
    interim_f: float | None = None,
    interim_error_factor: float = 1.0,
    catch_fractile: float = 0.35,
    biomass_fractile: float = 0.5,
    f_fractile: float = 0.5,
    breakpoints: Sequence[float] = (0.5,),
    biomass_limit: float = 0.3,
    judged_at_end: Sequence[str] = (),
    safeguard: float | None = None,
    safeguard_probability: float = 0.95,
    catches: Sequence[float] = (),
    catch_multipliers: Sequence[float] = (),
    f_values: Sequence[float] = (),
    f_multipliers: Sequence[float] = (),
    kobe_catches: Sequence[float] = (),
    process_autocorrelation: float | str = 0.0,
    previous_advice: float | None = None,
    f_max: float | None = None,
    discount_rate: float = 0.03,
    max_change: float = 0.2,
    biomass_floor: float = 0.3,
    max_risk: float = 0.05,
    final_biomass: float = 1.0,
    diagnostics: bool = True,
    sensitivity: bool = False,
    progress: bool = False,
) -> Assessment:
    """Fit a stock as `fit` does, and advise a catch by the ICES rule for production models.

    With the biomass B estimated on 1 January of the advice year, the rule asks for

        F = Fmsy min(1, B / (0.5 Bmsy)), or 0 where B is below 0.3 Bmsy

    and the advice is the 35th percentile of the catch predicted at that F. Options change each part of that
    rule. Other catch options, their projections and the best path of effort are computed over the fit's
    replicates. Unless the method is least squares or there is no index, a least-squares fit is shown for
    comparison, and takes the options of that method.

    Args:
        data: A `StockData`, or a path or DataFrame that `read` takes without further options. Or an
            `ensemble` or its folder, which is not fitted again, and so takes no option of fitting.
        method: "bayes", "state-space" or "least-squares".
        model: "schaefer", "fox" or "pella-tomlinson", which estimates the shape n.
        fixed: Parameters to hold at given values, in the data's units.
        bmsy_over_k: Fix n so that the curve peaks at this share of k. The model is then "pella-tomlinson".
        seed: Of every random draw.
        time: Least squares: "discrete" yearly steps, or "continuous" time.
        residuals: Least squares: fit "log-index", or the "catch" that effort predicts.
        bounds: Least squares: a (lower, upper) pair by parameter. None is an open end.
        bootstrap: Least squares: the number of refits, which are the replicates. By default 1000, and none
            for the fit that is only shown for comparison.
        resampling: Least squares: the bootstrap's residuals are "autocorrelated" or "independent".
        profile: Least squares: take the intervals from the profile likelihood.
        priors: State-space and Bayes: a mapping by parameter or a TOML file. For Bayes, also "jabba".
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
        depletion_bounds: Bayes, with JABBA's priors: the soft bounds on B/k.
        depletion_limit: Bayes: the B/k below which production falls in proportion to the stock.
        catch_only: Bayes: ignore any index. The status then comes from the priors.
        auxiliary: Bayes: further series to fit: "effort", or "KIND:COLUMN" with a kind of effort, f, z, bk,
            bbmsy or ffmsy.
        auxiliary_lag: Bayes: such a series follows the mean of this many past years, or with 0 its own year.
        fixed_auxiliary_sd: Bayes: a log sd whose square is added to the variance of each of its values.
        chains: Bayes: the number of Markov chains.
        draws: Bayes: in each chain. By default 1000, and more if those are too few.
        warmup: Bayes: steps in each chain that tune the sampler and are discarded.
        horizon: Years to project, from the advice year on.
        interim_years: Years between the last catch and the advice year. By default 1.
        advice_year: The year to advise on, which sets `interim_years`.
        advice_interval: State-space: in place of a year, the first and the last date of the advice, in
            calendar years.
        evaluation_time: State-space: the date at which the stock left is judged. By default the advice's end.
        interim_catch: The catch in each interim year, in the data's unit, or in all of an interim that is not
            whole years. By default F stays at its last value.
        interim_f: In place of a catch, the interim's F. Each replicate's F is multiplied so that the estimate
            becomes this.
        interim_error_factor: State-space: the error of the interim catch, over that of the other catches.
        catch_fractile: Of the predicted catch that is advised.
        biomass_fractile: Of B/Bmsy that the rule acts on.
        f_fractile: Of Fmsy over the current F that the rule aims at.
        breakpoints: The B/Bmsy at which the rule's F reaches Fmsy, after any at which it leaves 0. With 0, F
            stays at Fmsy.
        biomass_limit: The B/Bmsy below which the rule closes the fishery.
        judged_at_end: "breakpoints", "limit" or both: these act on the stock that a trial run leaves, not on
            that at the start.
        safeguard: A B/Bmsy that the rule's F must leave; F is lowered until it does.
        safeguard_probability: With which it must.
        catches: Further catch options, in the data's unit.
        catch_multipliers: Further ones, as multiples of the last year's catch.
        f_values: Further ones, by their F.
        f_multipliers: Further ones, as multiples of the current F.
        kobe_catches: Constant catches for the Kobe II strategy matrix, in the data's unit.
        process_autocorrelation: Of the projections' process deviations from one year to the next, or for
            Bayes "estimate", which takes that of the fit's median deviations.
        previous_advice: The catch that changes are measured from. By default it is the last catch.
        f_max: The largest F. By default 0.95 of the biomass in yearly steps, or 3 a year in continuous time.
        discount_rate: Per year, of the catch that the effort path maximises.
        max_change: On that path, of effort from one year to the next, as a ratio.
        biomass_floor: The B/Bmsy that the path must stay above.
        max_risk: The chance allowed, in any one year, of being below that floor. Advice whose risk of
            leaving the stock below Blim is greater draws a warning.
        final_biomass: The median B/Bmsy that the path must leave at its end.
        diagnostics: Add the checks of `jaxfish.diagnostics`, which need some ten more fits. An ensemble has
            none.
        sensitivity: Add the status and the advice with each index left out, each prior shifted and widened,
            and each other curve and method. They are the result's `sensitivity`.
        progress: Show bars on standard error.

    Returns:
        The fit, with `catch_options`, `projections` and `effort_path`. `to_dict()["advice"]` has each step
        of the advice.

    Raises:
        InputError: If the data or an option cannot be used.
        ComputationError: If there is no result.

    Example:
        >>> hake = jaxfish.read(example="hake")
        >>> result = jaxfish.assess(hake, method="least-squares", bootstrap=50, diagnostics=False)
        >>> advice = result.to_dict()["advice"]
        >>> advice["year"], round(advice["catch"])
        (1990, 357)
    """
    settings = AssessSettings(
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
        horizon=horizon,
        interim_years=interim_years,
        advice_year=advice_year,
        advice_interval=advice_interval,
        evaluation_time=evaluation_time,
        interim_catch=interim_catch,
        interim_f=interim_f,
        interim_error_factor=interim_error_factor,
        catch_fractile=catch_fractile,
        biomass_fractile=biomass_fractile,
        f_fractile=f_fractile,
        breakpoints=breakpoints,
        biomass_limit=biomass_limit,
        judged_at_end=judged_at_end,
        safeguard=safeguard,
        safeguard_probability=safeguard_probability,
        catches=catches,
        catch_multipliers=catch_multipliers,
        f_values=f_values,
        f_multipliers=f_multipliers,
        kobe_catches=kobe_catches,
        process_autocorrelation=process_autocorrelation,
        previous_advice=previous_advice,
        f_max=f_max,
        discount_rate=discount_rate,
        max_change=max_change,
        biomass_floor=biomass_floor,
        max_risk=max_risk,
        final_biomass=final_biomass,
        diagnostics=diagnostics,
        sensitivity=sensitivity,
    )
    return TASK.call(settings, progress)


def _steps(settings: AssessSettings, progress: Progress) -> Assessment:
    if settings.is_of_ensemble:
        return _of_ensemble(settings, progress)
    data = read_stock(settings)
    if "catch" not in data.dated and (data.catch > 0).any():
        # This refuses a date out of reach before the fit.
        settings.period(year_after_catches(data), data.year_start)
    # Imported here because they load JAX, which --help and a bad file should not wait for.
    from jaxfish.tasks.assessment._meanwhile import Meanwhile
    from jaxfish.tasks.assessment.assess._describe import describe
    from jaxfish.tasks.assessment.assess._solve import Outcome, solve

    meanwhile = Meanwhile.of(progress, settings.fit_settings())

    def present(early: Outcome) -> None:
        meanwhile.present(describe(settings, early)._stored)

    result = describe(settings, solve(settings, data, progress, meanwhile, present))
    if settings.sensitivity:
        result._stored = _with_sensitivity(settings, data, result, progress)
    result._images = meanwhile.images
    return result


def _with_sensitivity(
    settings: AssessSettings, data: StockData, result: Assessment, progress: Progress
) -> Stored:
    from jaxfish.tasks.assessment.assess._describe_sensitivity import with_sensitivity, without_sensitivity
    from jaxfish.tasks.assessment.assess._sensitivity import solve_sensitivity

    assessed = result._stored
    if assessed.record["status"] != "ok":
        return without_sensitivity(assessed)
    found = solve_sensitivity(settings, data, result._settings(), assessed, progress)
    return with_sensitivity(assessed, found)


def _of_ensemble(settings: AssessSettings, progress: Progress) -> Assessment:
    (given,) = settings.given_sources()
    ensemble = as_fit(given)._stored
    from jaxfish.tasks.assessment.assess._describe import describe, without_advice
    from jaxfish.tasks.assessment.assess._solve import solve_ensemble

    return describe(settings, solve_ensemble(settings, without_advice(ensemble), progress))


TASK = Task("assess", AssessSettings, _steps, command="assess")
