"""A whole least-squares fit: search, intervals and warnings, in the user's units."""

import numpy as np
from scipy.special import stdtrit

from jaxfish._input._errors import ComputationError
from jaxfish._numerics._status import Status
from jaxfish._results._data import StockData, require_every_catch
from jaxfish._results._groups import Group
from jaxfish._results._intervals import TAILS, interval, log_normal_limits, quantile_limits
from jaxfish._runtime._progress import Progress
from jaxfish.inference import _result as result
from jaxfish.inference._catch_span import assumed_catch_warnings, catch_years, with_assumed_catches
from jaxfish.inference._residuals import lag_one_autocorrelation
from jaxfish.inference._settings import FitSettings
from jaxfish.inference._warnings import depletion_warnings
from jaxfish.inference.least_squares._bootstrap import bootstrap
from jaxfish.inference.least_squares._model import QUANTITIES, Evaluation, Refit
from jaxfish.inference.least_squares._problem import AT, Problem, build_problem
from jaxfish.inference.least_squares._profile import profile
from jaxfish.inference.least_squares._search import Optima, find_optima
from jaxfish.inference.least_squares._warnings import bootstrap_warnings, fit_warnings

_UNFISHED = -600.0  # any ln F below this is a year without catch


def _reported(found: Evaluation | Refit, years: int) -> dict[str, np.ndarray]:
    """The logarithms of all that gets an interval. Linear in `found`, so it serves derivatives too."""
    quantities = found.log_quantities
    biomass, f = found.log_biomass[..., : years + 1], found.log_f[..., :years]
    return {
        "quantities": quantities,
        "biomass": biomass,
        "f": f,
        "b_over_bmsy": biomass - quantities[..., AT["bmsy"], None],
        "f_over_fmsy": f - quantities[..., AT["fmsy"], None],
    }


def _curvature_errors(
    problem: Problem, optima: Optima, jacobian: Evaluation, at: Evaluation, years: int
) -> dict[str, np.ndarray]:
    """Standard errors of the logarithms, from s^2 (J'J)^-1 and the delta method.

    The search solves for each q, so here each free q gets its own column back.
    """
    series = problem.series
    movable = np.ptp(problem.bounds[:, problem.columns(optima.backward)], axis=0) > 0
    slope = series.weight
    if problem.form.residuals == "catch":
        slope = slope * series.effort * np.exp(at.log_index)
    free_q = [i for i, name in enumerate(problem.names[len(QUANTITIES) :]) if name in problem.free]
    own = np.eye(len(slope))[:, free_q]
    columns = np.concatenate([jacobian.log_index[..., movable], own[:, None] + 0 * slope[..., None]], -1)
    design = (slope[..., None] * columns).reshape(slope.size, -1)
    _, singular, directions = np.linalg.svd(design, full_matrices=False)
    spread = np.sqrt(optima.best.sum_of_squares / problem.degrees_of_freedom)
    root = directions.T * spread / np.maximum(singular, 1e-14 * singular.max(initial=0))

    count = int(movable.sum())
    moves = Evaluation(*(np.moveaxis(values[..., movable] @ root[:count], -1, 0) for values in jacobian))
    moves.log_quantities[:, len(QUANTITIES) :] += (own @ root[count:]).T
    return {name: np.sqrt(np.sum(values**2, 0)) for name, values in _reported(moves, years).items()}


def _replicates(problem: Problem, refits: Refit, years: int) -> Group:
    """The stock after the `years` that end with the last recorded catch."""
    values = dict(zip(problem.names, np.exp(refits.log_quantities + problem.log_units).T, strict=False))
    log_f = refits.log_f[:, :years]
    last_fished = np.flatnonzero(problem.series.catch[:years])[-1]
    return result.replicates_group(
        **{
            name: values[name]
            for name in ("r", "k", "n", "initial_depletion", *result.POINTS, *result.STATUS)
        },
        biomass=np.exp(refits.log_biomass[:, years] + problem.log_units[AT["k"]]),
        f=np.exp(log_f[:, -1]) * (log_f[:, -1] > _UNFISHED),
        last_fished_f=np.exp(log_f[:, last_fished]),
        process_sd=np.zeros(1),
    )


def _autocorrelation_warnings(names: list[str], rho: list[float], counts: np.ndarray) -> list[str]:
    strong = [
        f"{name} {r:.2f}" for name, r, n in zip(names, rho, counts, strict=True) if r * np.sqrt(n) > 1.96
    ]
    if not strong:
        return []
    return [
        f"The residuals are autocorrelated ({', '.join(strong)}), so these intervals are too narrow. "
        "Use the autocorrelated bootstrap, or a method with process noise."
    ]


def _unused_input_warnings(data: StockData, settings: FitSettings) -> list[str]:
    notes = []
    if "catch" in data.standard_errors:
        notes.append(
            "Least squares takes the catches as exact, so their standard errors are not used. The other "
            "methods use them."
        )
    if settings.resampling != FitSettings.resampling and not settings.bootstrap:
        notes.append("resampling is not used without a bootstrap. Give bootstrap a number of refits.")
    weighted = [name for name in data.indices if name in data.standard_errors]
    if weighted and (bare := [name for name in data.indices if name not in weighted]):
        notes.append(
            f"There are no standard errors for {', '.join(bare)}, which are weighted by the median error of the "
            "other indices. Give them their own."
        )
    return notes


def fit_least_squares(data: StockData, settings: FitSettings, progress: Progress) -> result.Estimates:
    filled = with_assumed_catches(data, settings.interim_catch)
    require_every_catch(filled, "least-squares")
    recorded = catch_years(data)
    problem = build_problem(
        filled,
        settings.model,
        settings.time,
        settings.residuals,
        settings.limits(),
        len(data.years) - recorded,
    )
    if problem.degrees_of_freedom < 1:
        raise ComputationError(
            "too_few_points",
            f"Too few points: {problem.observations} observations cannot determine {len(problem.free)} "
            f"parameters ({', '.join(problem.free)}). Add years, or fix some.",
        )
    optima = find_optima(problem, settings.seed)
    years, names = len(data.years), list(data.indices)
    jacobian, at = problem.linearise(optima.best.log_quantities, optima.backward)
    t = stdtrit(problem.degrees_of_freedom, TAILS[1])
    threshold = optima.best.sum_of_squares * (1 + t**2 / problem.degrees_of_freedom) + 1e-20

    estimates = _reported(at, years)
    errors = _curvature_errors(problem, optima, jacobian, at, years)
    limits = {name: log_normal_limits(estimates[name], errors[name], t) for name in estimates}
    notes = fit_warnings(
        problem, optima, dict(zip(problem.names, limits["quantities"], strict=False)), threshold
    )
    if optima.best.status != Status.OK:
        notes.append("The search was still creeping along a ridge when it stopped. Fix or bound r or k.")

    groups: dict[str, Group] = {}
    record: dict = {"objective": optima.best.sum_of_squares * problem.cost_unit, "intervals": "curvature"}
    autocorrelated = settings.resampling == "autocorrelated"
    if settings.bootstrap:
        refits = bootstrap(
            problem,
            optima,
            at.residuals,
            count=settings.bootstrap,
            autocorrelated=autocorrelated,
            seed=settings.seed,
            progress=progress,
        )
        failed = settings.bootstrap - len(refits.status)
        if failed > settings.bootstrap / 2:
            raise ComputationError(
                "bootstrap_failed", f"{failed} of {settings.bootstrap} refits failed. Bound r or k."
            )
        notes += bootstrap_warnings(problem, refits, settings.bootstrap)
        for name, values in _reported(refits, years).items():
            limits[name][..., 1:] = np.exp(quantile_limits(values))[..., 1:]
        groups["replicates"] = _replicates(problem, refits, recorded)
        record |= {
            "intervals": "bootstrap",
            "bootstrap": {"replicates": settings.bootstrap, "failed": failed},
        }
    if settings.profile:
        wanted = [*problem.free, *result.POINTS, *result.STATUS]
        chosen = [
            i
            for i in map(problem.names.index, wanted)
            if errors["quantities"][i] > 0 and estimates["quantities"][i] > _UNFISHED
        ]
        found = profile(problem, optima, chosen, threshold)
        limits["quantities"][chosen, 1:] = np.exp(found.limits)
        groups["profile"] = {
            "quantity": (("quantity",), np.array([problem.names[i] for i in chosen], dtype=str)),
            "value": (("quantity", "point"), np.exp(found.points[..., 0] + problem.log_units[chosen, None])),
            "sum_of_squares": (("quantity", "point"), found.points[..., 1] * problem.cost_unit),
        }
        record |= {"intervals": "profile", "profile_threshold": threshold * problem.cost_unit}
        if unbounded := [
            problem.names[i] for i, ends in zip(chosen, found.limits, strict=True) if np.isnan(ends).any()
        ]:
            notes.append(
                f"The profile of {', '.join(unbounded)} is flat up to a bound: the data set no limit on that side."
            )

    for name, values in limits.items():
        values[estimates[name] < _UNFISHED] = 0.0
    for name in ("f", "f_over_fmsy"):
        limits[name][recorded:] = np.nan
    limits["biomass"] *= np.exp(problem.log_units[AT["k"]])
    scaled = limits.pop("quantities") * np.exp(problem.log_units)[:, None]
    table = dict(zip(problem.names, map(interval, scaled), strict=False))
    weighted = np.where(problem.series.weight > 0, at.residuals, np.nan)[: len(names), :years]
    rho = [lag_one_autocorrelation(row) for row in weighted]
    if record["intervals"] != "bootstrap" or not autocorrelated:
        notes += _autocorrelation_warnings(names, rho, np.sum(~np.isnan(weighted), 1))
    if "initial_depletion" not in settings.limits():
        notes += depletion_warnings(data, table["initial_depletion"])
    notes += assumed_catch_warnings(data, settings.interim_catch)
    notes += _unused_input_warnings(data, settings)

    log_index_units = problem.log_units[len(QUANTITIES) : len(problem.names)] + problem.log_units[AT["k"]]
    fitted = at.log_index[: len(names), :years] + log_index_units[:, None]
    groups["series"] = result.series_group(data, limits, fitted)
    count = problem.observations
    record |= {
        "parameters": {
            name: table[name] for name in ("r", "k", "n", "initial_depletion", *result.q_names(names))
        },
        "reference_points": {"deterministic": {name: table[name] for name in result.POINTS}},
        "stock_status": {name: table[name] for name in result.STATUS},
        "status_time": float(data.years[recorded - 1]),
        "projection_year": data.years[recorded - 1] + 1,
        "diagnostics": {
            "observations": count,
            "free_parameters": len(problem.free),
            "aic": count * (np.log(2 * np.pi * record["objective"] / count) + 1)
            + 2 * (len(problem.free) + 1),
            "residual_autocorrelation": dict(zip(names, rho, strict=True)),
        },
    }
    return result.Estimates(record, groups, notes)
