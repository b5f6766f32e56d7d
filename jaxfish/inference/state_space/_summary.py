"""A state-space solution as estimates with intervals, and as yearly series."""

import numpy as np

from jaxfish._results._data import StockData, dated_series, stacked
from jaxfish._results._dated import Dated
from jaxfish._results._groups import Group
from jaxfish._results._intervals import BOUNDS
from jaxfish._results._yearly import TOTALS
from jaxfish.inference._result import STATUS, Interval, PriorAndPosterior, q_names, series_group
from jaxfish.inference.state_space._grid import LOG_B
from jaxfish.inference.state_space._observations import intervals
from jaxfish.inference.state_space._priors import VAGUE
from jaxfish.inference.state_space._problem import CLOSED
from jaxfish.inference.state_space._solution import Logged, Solution
from jaxfish.inference.state_space._unknowns import OUTLIERS, outliers_from_theta


def _parameters(solution: Solution) -> dict[str, Logged]:
    """As every method reports them: r in place of msy, and with the initial depletion."""
    problem = solution.problem
    k = solution.parameter("k")
    first_biomass = solution.paths["biomass"].at(problem.span.first_state)
    leading = {
        "r": solution.growth_rate(),
        "k": k,
        "n": solution.parameter("n"),
        "initial_depletion": first_biomass.over(k),
    }
    return leading | {name: solution.parameter(name) for name in problem.unknowns.reported if name != "msy"}


def _outlier_interval(solution: Solution, name: str) -> Interval:
    """Theta holds these on other scales than the logarithm, and the limits are symmetric there."""
    on_own_scale = solution.parameter(name)
    limits = outliers_from_theta(name, np.log(solution.limits(on_own_scale)))
    estimate = limits[0]
    slope_of_log = 1 - estimate if name == "outlier_share" else 1 - 1 / estimate
    return Interval.of(limits, log_se=float(slope_of_log * solution.log_se(on_own_scale)))


def parameter_intervals(solution: Solution) -> dict[str, Interval]:
    return {
        name: _outlier_interval(solution, name) if name in OUTLIERS else solution.interval(quantity)
        for name, quantity in _parameters(solution).items()
    }


def point_intervals(solution: Solution, kind: str) -> dict[str, Interval]:
    return {name: solution.interval(quantity) for name, quantity in solution.points(kind).items()}


def status_intervals(solution: Solution) -> dict[str, Interval]:
    return {
        name: solution.interval(solution.paths[name].at(solution.problem.span.last_state)) for name in STATUS
    }


def productivity_intervals(solution: Solution, point: int) -> dict[str, Interval]:
    """r and the reference points of the status, at the productivity of one grid point."""
    return {
        name: solution.interval(path.at(point)) for name, path in solution.productivity.quantities.items()
    }


def priors_and_posteriors(solution: Solution) -> list[PriorAndPosterior]:
    """For the priors that carry information, on quantities that are not fixed."""
    indices = solution.problem.unknowns.indices
    known = _parameters(solution) | {"msy": solution.parameter("msy")}
    known["beta"] = known["catch_sd"].over(known["f_sd"])
    for alpha, sd in zip(q_names(indices, "alpha"), q_names(indices, "observation_sd"), strict=True):
        known[alpha] = known[sd].over(known["process_sd"])

    compared = []
    for name, prior in solution.problem.priors.lognormal.items():
        if name in known and prior["log_sd"] < VAGUE and solution.log_se(known[name]) > 0:
            before = Logged(np.log(prior["median"]), np.zeros_like(solution.theta), prior["log_sd"] ** 2)
            compared.append(PriorAndPosterior.of(name, solution.limits(before), solution.limits(known[name])))
    return compared


def _yearly_mean(data: StockData, times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """NaN in a year that has none of the `times`."""
    year = np.floor(times).astype(int) - data.years[0]
    return np.bincount(year, values, len(data.years)) / np.bincount(year, minlength=len(data.years))


def fitted_log_indices(data: StockData, solution: Solution) -> np.ndarray:
    """By index and year. For an index with several values in a year it is their mean, as the data have it."""
    problem = solution.problem
    clock = problem.clock
    indices = problem.unknowns.indices
    log_b = np.where(problem.course.active, solution.states[:, LOG_B], np.nan)
    dates = dict(zip(data.indices, data.years + stacked(data, data.time_of_year, 0.0), strict=True))
    fitted = {}
    for name, q in zip(indices, q_names(indices), strict=True):
        by_year = log_b[clock.points(np.where(np.isnan(dates[name]), data.years, dates[name]))]
        if name in data.dated:
            times = data.dated[name].time
            means = _yearly_mean(data, times, log_b[clock.points(times)])
            by_year = np.where(np.isnan(data.indices[name]), by_year, means)
        fitted[name] = solution.parameter(q).value + by_year
    if data.effort_index is not None:
        # Catch / effort is q_effort times the year's mean biomass, weighted by F.
        points = points_by_year(data, solution)
        f = np.exp(solution.log_fishing[points])
        mean_biomass = np.sum(np.exp(log_b[points]) * f, 1) / f.sum(1)
        fitted[data.effort_index] = solution.parameter("q_effort").value + np.log(mean_biomass)
    return np.array([fitted[name] for name in data.indices]).reshape(-1, len(data.years))


def points_by_year(data: StockData, solution: Solution) -> np.ndarray:
    """The grid points of each of the data's years."""
    clock = solution.problem.clock
    return clock.points(data.years)[:, None] + np.arange(clock.steps)


def yearly_series(data: StockData, solution: Solution) -> Group:
    januaries = solution.problem.clock.points(np.append(data.years, data.years[-1] + 1))
    paths = dict(solution.paths)
    if solution.problem.productivity_changes:
        paths |= solution.productivity.quantities
    yearly = {name: solution.limits(path.at(januaries)) for name, path in paths.items()}
    return series_group(data, yearly, fitted_log_indices(data, solution))


def _fitted_values(solution: Solution, name: str, values: Dated) -> np.ndarray:
    """A total is scaled from the duration of its steps to its own."""
    problem = solution.problem
    clock = problem.clock
    log_b = np.where(problem.course.active, solution.states[:, LOG_B], np.nan)
    if name not in TOTALS:
        indices = problem.unknowns.indices
        q = q_names(indices)[indices.index(name)]
        return np.exp(solution.parameter(q).value + log_b[clock.points(values.time)])
    log_per_f = log_b if name == "catch" else -solution.parameter("q_effort").value
    rates = np.exp(solution.log_fishing + log_per_f)
    steps = zip(*intervals(name, values, clock), strict=True)
    return values.duration * np.array([rates[first:end].mean() for first, end in steps])


def observations_group(data: StockData, solution: Solution) -> Group:
    """Each observation beside its fitted value, for data that the yearly series cannot hold."""
    series = dated_series(data)
    every = Dated(*map(np.concatenate, zip(*series.values(), strict=True)))
    fitted = np.concatenate([_fitted_values(solution, name, values) for name, values in series.items()])
    columns = {
        "series": np.repeat(list(series), [len(values.time) for values in series.values()]),
        "time": every.time,
        "duration": every.duration,
        "observed": every.value,
        "fitted": fitted,
        "residual": np.log(np.where(every.value > 0, every.value, np.nan) / fitted),
    }
    return {name: (("row",), column) for name, column in columns.items()}


def season_group(solution: Solution) -> Group:
    """F through the year, over its mean. It has the last year's closures, unless they cover that whole year."""
    problem = solution.problem
    steps = problem.clock.steps
    year = solution.season.at(slice(steps))
    is_closed = problem.course.is_closed[problem.span.management_start :][:steps]
    year = year._replace(value=year.value + CLOSED * is_closed * (not is_closed.all()))
    total = year.summed()
    mean = total._replace(value=total.value - np.log(steps))
    return {
        "time_of_year": (("time_of_year",), np.arange(steps) / steps),
        "bound": (("bound",), np.array(BOUNDS)),
        "f_factor": (("time_of_year", "bound"), solution.limits(year.over(mean))),
    }
