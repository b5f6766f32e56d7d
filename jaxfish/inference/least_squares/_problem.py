"""One stock's least-squares problem: scaled data, bounds, and batches of refits."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import jax
import numpy as np

from jaxfish._input._errors import check_choice
from jaxfish._numerics._levenberg_marquardt import jacobian_and_value
from jaxfish._results._data import StockData, log_indices, stacked
from jaxfish._runtime._compile import Program, map_lanes
from jaxfish._runtime._float64 import in_batches, pad, padded_indices, padded_years, to_numpy
from jaxfish.inference._result import SHAPES, q_names
from jaxfish.inference.least_squares._model import (
    QUANTITIES,
    Evaluation,
    Form,
    Pull,
    Refit,
    Series,
    evaluate,
    refit,
)

LANES = 64  # refits in one call of the compiled program
AT = {name: position for position, name in enumerate(QUANTITIES)}
ON_A_BOUND = 1e-3  # a logarithm this near to its bound is on it
_IN_CATCH_UNITS = ("k", "msy", "bmsy")
_DEFAULT_BOUNDS = {
    "k": (0.25, 1000.0),  # in units of the largest catch
    "initial_depletion": (0.01, 2.0),
    "n": (0.1, 10.0),
    "final_depletion": (1e-4, 3.0),
}
# Past r = 2 yearly steps oscillate, and can fit any wiggle.
_R_BOUNDS = {"discrete": (0.005, 2.0), "continuous": (0.005, 4.0)}
_LEAST_OPEN_WIDTH = 2  # on the log scale, between a user's bound and the default at its open end
_ROUNDING = 1e-7

Limits = Mapping[str, tuple[float, float]]


@Program
def _refit_lanes(lanes: tuple, bounds: jax.Array, series: Series, *, form: Form) -> Refit:
    def one(lane: tuple) -> Refit:
        start, observed, pull, max_steps = lane
        return refit(start, bounds, series._replace(observed=observed), pull, max_steps, form)

    return map_lanes(one, lanes)


@Program
def _linearise(x: jax.Array, series: Series, *, form: Form) -> tuple[Evaluation, Evaluation]:
    return jacobian_and_value(partial(evaluate, series=series, form=form), x)


def take(refits: Refit, chosen: np.ndarray | slice | int) -> Refit:
    return Refit(*(values[chosen] for values in refits))


def join(batches: list[Refit]) -> Refit:
    return Refit(*(np.concatenate(values) for values in zip(*batches, strict=True)))


@dataclass(frozen=True)
class Problem:
    """Quantities are logarithms in scaled units, ordered as `names`; `log_units` restores the user's."""

    series: Series
    form: Form
    names: list[str]  # without the padded indices, which the arrays have
    bounds: np.ndarray  # lower and upper, by quantity
    log_units: np.ndarray
    cost_unit: float  # restores the user's units to a sum of squares
    free: list[str]

    @property
    def observations(self) -> int:
        return int(np.count_nonzero(self.series.weight))

    @property
    def degrees_of_freedom(self) -> int:
        return self.observations - len(self.free)

    def columns(self, backward: bool) -> list[int]:
        """The quantities that serve as parameters."""
        parameters = ["r", "k", "final_depletion" if backward else "initial_depletion"]
        if self.form.n is None:
            parameters.append("n")
        return [AT[name] for name in parameters]

    def refit(
        self,
        starts: np.ndarray,
        backward: bool,
        *,
        observed: np.ndarray | None = None,
        pull: Pull | None = None,
        max_steps: int = 300,
    ) -> Refit:
        """Descend from each row of quantities in `starts`, each with its own `observed` and `pull` if given."""
        count = len(starts)
        if observed is None:
            observed = np.broadcast_to(self.series.observed, (count, *self.series.observed.shape))
        if pull is None:  # a pull of 0 lets one program serve with and without
            zeros = np.zeros((count, len(self.log_units)))
            pull = Pull(zeros, zeros)
        columns = self.columns(backward)
        lanes = (starts[:, columns], observed, pull, np.full(count, max_steps))
        form = self.form._replace(backward=backward)
        bounds = self.bounds[:, columns]
        return in_batches(lambda batch: _refit_lanes(batch, bounds, self.series, form=form), lanes, LANES)

    def linearise(self, quantities: np.ndarray, backward: bool) -> tuple[Evaluation, Evaluation]:
        """The Jacobian of the model's `Evaluation` in its parameters, and that evaluation."""
        form = self.form._replace(backward=backward)
        return to_numpy(_linearise(quantities[self.columns(backward)], self.series, form=form))

    def allows(self, refits: Refit) -> np.ndarray:
        """Which refits exist and respect the bounds on depletion, of which each direction holds only one."""
        ends = [AT["initial_depletion"], AT["final_depletion"]]
        depletion = refits.log_quantities[:, ends]
        lower, upper = self.bounds[:, ends]
        inside = (depletion >= lower - _ROUNDING) & (depletion <= upper + _ROUNDING)
        return np.isfinite(refits.sum_of_squares) & inside.all(1)

    def on_a_bound(self, log_quantities: np.ndarray) -> np.ndarray:
        """By refit and quantity, whether it lies on either bound."""
        return np.abs(log_quantities[:, None] - self.bounds).min(1) < ON_A_BOUND


def index_weights(data: StockData, seen: np.ndarray) -> np.ndarray:
    """1 / standard error, scaled so that the squares average 1. An index without errors takes the median."""
    errors = np.where(seen, stacked(data, data.standard_errors), np.nan)
    if np.isnan(errors).all():
        return seen.astype(float)
    weight = np.where(seen, 1 / np.nan_to_num(errors, nan=np.nanmedian(errors)), 0.0)
    return weight / np.sqrt(np.mean(weight[seen] ** 2))


def _log_units(catch_unit: float, log_index_units: np.ndarray) -> np.ndarray:
    """By quantity. Rates and ratios have no unit."""
    first_q = len(QUANTITIES)
    count = len(log_index_units)
    log_units = np.zeros(first_q + padded_indices(count))
    log_units[[AT[name] for name in _IN_CATCH_UNITS]] = np.log(catch_unit)
    log_units[first_q : first_q + count] = log_index_units - np.log(catch_unit)
    return log_units


def _log_bounds(time: str, limits: Limits, names: list[str], log_units: np.ndarray) -> np.ndarray:
    """The defaults, overridden by the user's `limits`."""
    bounds = np.tile([[-np.inf], [np.inf]], len(log_units))
    defaults = _DEFAULT_BOUNDS | {"r": _R_BOUNDS[time]}
    for name, ends in defaults.items():
        bounds[:, AT[name]] = np.log(ends)
    for name, ends in limits.items():
        at = names.index(name)
        asked = np.log(ends) - log_units[at]
        # An open end (0 or infinity) keeps the default, unless the other end has passed it.
        lowest = np.minimum(bounds[0, at], asked[1] - _LEAST_OPEN_WIDTH)
        highest = np.maximum(bounds[1, at], asked[0] + _LEAST_OPEN_WIDTH)
        bounds[:, at] = np.where(np.isfinite(asked), asked, (lowest, highest))
    return bounds


def _parameter_names(model: str, catchabilities: list[str]) -> list[str]:
    shape = ["n"] if SHAPES[model] is None else []
    return ["r", "k", "initial_depletion", *shape, *catchabilities]


def build_problem(
    data: StockData, model: str, time: str, residuals: str, limits: Limits, late_years: int = 0
) -> Problem:
    """`limits` are the user's bounds, in the user's units; equal ones fix a parameter.

    The catches of the last `late_years` are assumed, not recorded.
    """
    catchabilities = q_names(data.indices)
    names = [*QUANTITIES, *catchabilities]
    parameters = _parameter_names(model, catchabilities)
    for name in limits:
        check_choice("A fixed or bounded parameter", name, parameters)

    # Catch is scaled by its maximum and each index by its geometric mean, so that units change nothing.
    catch_unit = float(data.catch.max())
    catch = data.catch / catch_unit
    log_index = log_indices(data)
    fits_catch = residuals == "catch"
    seen = ~np.isnan(log_index)
    if fits_catch:
        seen &= catch > 0
    log_index = np.where(seen, log_index, 0.0)
    log_index_units = log_index.sum(1) / np.maximum(seen.sum(1), 1)
    log_index -= log_index_units[:, None]
    log_units = _log_units(catch_unit, log_index_units)

    bounds = _log_bounds(time, limits, names, log_units)
    unseen = {name for name, row in zip(catchabilities, seen, strict=True) if not row.any()}
    free = [name for name in parameters if np.ptp(bounds[:, names.index(name)]) > 0 and name not in unseen]

    years = padded_years(len(catch))
    shape = (padded_indices(len(seen)), years)
    time_of_year = stacked(data, data.time_of_year, 0.0)
    series = Series(
        catch=pad(catch, (years,)),
        active=np.arange(years) < len(catch),
        observed=pad(seen * catch if fits_catch else log_index, shape),
        effort=pad(seen * catch * np.exp(-log_index), shape),
        weight=pad(index_weights(data, seen), shape),
        time_of_year=pad(time_of_year, shape),
        log_q_bounds=bounds[:, len(QUANTITIES) :],
        late_years=late_years,
    )
    return Problem(
        series=series,
        form=Form(SHAPES[model], time, residuals, timed=bool(time_of_year.any())),
        names=names,
        bounds=bounds,
        log_units=log_units,
        cost_unit=catch_unit**2 if fits_catch else 1.0,
        free=free,
    )
