"""One stock laid out on the grid, with its priors and starting values."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, check_number
from jaxfish._results._data import StockData, stacked
from jaxfish._runtime._float64 import pad, padded_indices, padded_years
from jaxfish.inference._catch_span import catch_years
from jaxfish.inference._index_order import fixed_order
from jaxfish.inference._priors import check_names, lognormal
from jaxfish.inference._result import SHAPES, per_index, q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.state_space._banded import STEPS
from jaxfish.inference.state_space._model import DATED_PRIORS, PARAMETERS, Grid, Observed

CLOSED = np.log(1e-6)  # the factor on F in a year whose catch is 0
_START_SD = 0.2
VAGUE = 10.0
_MOST_OWN_STARTS = 4


@dataclass(frozen=True)
class Problem:
    grid: Grid
    names: list[str]  # of theta; "" for padding and for what this stock lacks
    start: np.ndarray
    free: np.ndarray
    indices: list[str]  # those fitted: not the one that only repeats the effort
    priors: dict[str, dict[str, float]]
    first_year: int
    first_state: int  # the grid point of the earliest observation
    last_state: int  # the grid point of the current status
    catches_end: int  # the grid point of the first 1 January after the catches
    management_start: int  # the grid point of the first 1 January after the data
    other_msy: tuple[float, ...]  # starting values that the other indices suggest

    @property
    def picked(self) -> list[tuple[int, int]]:
        """What replicates draw jointly, as (grid point, 0 for ln B or 1 for ln F)."""
        return [(self.last_state, 0), (self.last_state, 1), (self.catches_end, 0), (self.management_start, 0)]

    def time(self, point: int) -> float:
        return self.first_year + point / STEPS

    def first_states(self, theta: np.ndarray) -> np.ndarray:
        """Half of k, fished at whatever takes the catches."""
        seen = np.flatnonzero(self.grid.weights.totals[:, 0])
        years = np.arange(len(self.grid.active)) / STEPS - 0.5
        b = theta[1] - np.log(2)
        f = np.minimum(np.interp(years, seen, self.grid.logs.totals[seen, 0]) - b, 0.0)
        return self.grid.active[:, None] * np.column_stack([np.full_like(f, b), f])


def _logs_and_weights(values: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By year and series. Standard errors become factors of mean 1 on the series' estimated sd."""
    seen = values > 0
    errors = np.where(seen, np.nan_to_num(errors, nan=1.0), 0.0)
    mean = errors.sum(1, keepdims=True) / np.maximum(seen.sum(1, keepdims=True), 1)
    return np.log(np.where(seen, values, 1.0)).T, (seen * mean / np.where(seen, errors, 1.0)).T


def _starting_msy(catch: np.ndarray, index: np.ndarray | None) -> float:
    """From the regression of the index on catch / index, if that fits at all; else the mean catch."""
    if index is not None and (both := (catch > 0) & (index > 0)).sum() > 2:
        y, x = index[both] / index[both].mean(), catch[both] / index[both] * index[both].mean()
        if np.corrcoef(x, y)[0, 1] < -np.sqrt(0.3):
            slope = np.cov(x, y)[0, 1] / np.var(x, ddof=1)
            return float(-((y.mean() - slope * x.mean()) ** 2) / (4 * slope))
    return float(catch[catch > 0].mean())


def _other_msy(data: StockData, indices: list[str]) -> tuple[float, ...]:
    """SPiCT starts from its first index, so any index may suggest the start that a user of SPiCT had."""
    distinct = dict.fromkeys(_starting_msy(data.catch, data.indices[name]) for name in indices)
    return tuple(distinct)[1:_MOST_OWN_STARTS]


def _start(data: StockData, indices: list[str], width: int) -> np.ndarray:
    k = 4 * np.nanmax(data.catch)
    msy = _starting_msy(data.catch, data.indices[indices[0]] if indices else None)
    q_effort = 1.0 if data.effort is None else 4 * msy / k / np.nanmax(data.effort)
    q = [np.max(np.nan_to_num(data.indices[name])) / k or 1.0 for name in indices]
    return np.log(
        [msy, k, 2, *[_START_SD] * 4, q_effort, *q, *[1.0] * (width - len(q)), *[_START_SD] * width]
    )


def _priors(settings: FitSettings, names: list[str], indices: list[str], first_year: int) -> dict[str, Any]:
    """SPiCT's defaults under the user's. One turned off leaves a very wide one, which keeps the fit finite."""
    if settings.priors.get("base") == "jabba":
        raise InputError("JABBA's priors belong to the bayes method. Use that, or give your own priors.")
    alphas = q_names(indices, "alpha")
    given = per_index({name: prior for name, prior in settings.priors.items() if name != "base"}, indices)
    check_names(
        "A state-space prior",
        given,
        [*filter(None, names), "r", "initial_depletion", "beta", *alphas, *DATED_PRIORS],
    )
    priors: dict[str, Any] = {
        "n": lognormal(2, 2),
        "beta": lognormal(1, 2),
        **dict.fromkeys(alphas, lognormal(1, 2)),
    }
    priors |= {
        "initial_depletion": lognormal(np.exp(-0.2234), VAGUE),
        "f": lognormal(np.exp(-0.2234), VAGUE) | {"year": first_year},
    }
    if not indices:  # SPiCT's prior on alpha falls on process_sd when there is no index
        priors["process_sd"] = lognormal(_START_SD, 2)
    # Without effort this adds only a constant, which is kept so that the objective and AIC are SPiCT's.
    priors["effort_sd"] = lognormal(0.4, VAGUE)
    for name, prior in given.items():
        if prior == "none":
            priors |= {name: priors[name] | {"log_sd": VAGUE}} if name in priors else {}
        elif isinstance(prior, dict) and "median" in prior:
            priors[name] = prior
        else:
            raise InputError(
                f"{name}: the state-space method takes lognormal priors only. Give a range, or use bayes."
            )
    return priors


def _prior_arrays(
    priors: dict[str, Any], quantities: list[str], first_year: int, first: int, last: int, length: int
) -> tuple:
    plain, dated = np.zeros((2, len(quantities))), np.zeros((2, length, len(DATED_PRIORS)))
    for name, prior in priors.items():
        normal = np.log(prior["median"]), 1 / prior["log_sd"]
        if name in quantities:
            plain[:, quantities.index(name)] = normal
            continue
        year = check_number(
            f"{name}.year", prior.get("year", first_year), first_year, first_year + last / STEPS
        )
        point, kind = round((year - first_year) * STEPS), DATED_PRIORS.index(name.removeprefix("initial_"))
        dated[:, max(point, first), kind] = normal
    return plain, dated


def build_problem(data: StockData, settings: FitSettings, spare_years: int = 2) -> Problem:
    """The padded size depends on `data.years` alone, so blanking years needs no new compilation.

    At least `spare_years` follow the data, for forecasts.
    """
    indices = [name for name in fixed_order(data) if name != data.effort_index]
    rows = [list(data.indices).index(name) for name in indices]
    years, width = padded_years(len(data.years) + spare_years), padded_indices(len(indices))
    absent = np.full(len(data.years), np.nan)
    totals = np.array([data.catch] if data.effort is None else [data.catch, data.effort])
    total_errors = np.array(
        [data.standard_errors.get(name or "", absent) for name in ("catch", data.effort_index)]
    )
    closed = data.catch == 0
    total_logs, total_weights = _logs_and_weights(
        np.where(closed, np.nan, totals), total_errors[: len(totals)]
    )
    index_logs, index_weights = _logs_and_weights(
        stacked(data, data.indices)[rows], stacked(data, data.standard_errors)[rows]
    )

    times = stacked(data, data.time_of_year, 0.0)[rows].T
    steps = np.ceil(times * STEPS - 0.5).astype(int)  # the nearest point, or the earlier on a tie
    index_points = (np.arange(len(times))[:, None] * STEPS + steps)[index_weights > 0]
    index_ends = np.ceil(np.arange(len(times))[:, None] + times)[index_weights > 0]
    with_totals = np.flatnonzero(total_weights.any(1) | closed)
    end = int(with_totals[-1]) + 1
    first_state = int(index_points.min(initial=with_totals[0] * STEPS))
    management_start = STEPS * int(index_ends.max(initial=end))
    last_known = np.maximum.accumulate(np.where(np.isnan(data.catch), 0, np.arange(len(closed))))
    still_closed = np.append(closed, [False] * (years - len(closed)))
    still_closed[end:] = closed[last_known[end - 1]]  # a closure lasts until the data say otherwise

    def laid_out(of_totals: np.ndarray, of_indices: np.ndarray) -> Observed:
        return Observed(pad(of_totals, (years, len(totals))), pad(of_indices, (years, width)))

    blank = [""] * (width - len(indices))
    names = [name if data.effort is not None or "effort" not in name else "" for name in PARAMETERS]
    names += [*q_names(indices), *blank, *q_names(indices, "observation_sd"), *blank]
    start, free = _start(data, indices, width), np.array([bool(name) for name in names])
    free[len(PARAMETERS) :] &= np.tile(pad(index_weights.sum(0), (width,)) > 0, 2)
    fixed = per_index(settings.fixed, indices)
    check_names("A fixed state-space parameter", fixed, list(filter(None, names)))
    for name, value in (
        fixed | ({} if SHAPES[settings.model] is None else {"n": SHAPES[settings.model]})
    ).items():
        start[names.index(name)] = np.log(
            check_number(f"The fixed value of {name}", value, 0, exclusive=True)
        )
        free[names.index(name)] = False

    series = ["catch", "effort"][: len(totals)]
    robust = [*series, *indices] if settings.robust is True else settings.robust or ()
    check_names("A robust series", robust, [*series, *indices])
    first_year = int(data.years[0])
    priors = _priors(settings, names, indices, first_year)
    quantities = [*PARAMETERS, *names[len(PARAMETERS) :], "r", "beta", *q_names(indices, "alpha"), *blank]
    points = np.arange(years * STEPS)
    grid = Grid(
        laid_out(total_logs, index_logs),
        laid_out(total_weights, index_weights),
        Observed(1.0 * np.isin(series, robust), 1.0 * np.isin([*indices, *blank], robust)),
        pad(np.eye(STEPS + 1)[steps], (years, width, STEPS + 1)),
        (points >= first_state) & (points <= management_start + STEPS),
        np.repeat(CLOSED * still_closed, STEPS),
        *_prior_arrays(priors, quantities, first_year, first_state, len(data.years) * STEPS, years * STEPS),
    )
    stated = {name: prior for name, prior in priors.items() if name in names or name != "effort_sd"}
    last_state = int(index_points.max(initial=end * STEPS - 1))
    return Problem(
        grid=grid,
        names=names,
        start=start,
        free=free,
        indices=indices,
        priors=stated,
        first_year=first_year,
        first_state=first_state,
        last_state=last_state,
        catches_end=STEPS * catch_years(data),
        management_start=management_start,
        other_msy=_other_msy(data, indices),
    )
