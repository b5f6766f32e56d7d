"""One stock's least-squares problem: scaled data, bounds, and batches of refits."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._input._errors import check_choice
from jaxfish._numerics._arrays import Array
from jaxfish._numerics._bounded_scan import scan_first
from jaxfish._results._data import StockData, log_indices, stacked
from jaxfish._runtime._compile import OneOff, Program
from jaxfish._runtime._float64 import (
    pad,
    padded_years,
    room_for_indices,
    room_for_years,
    to_numpy,
)
from jaxfish._runtime._width import batch_size, is_wide
from jaxfish.inference._result import SHAPES, q_names
from jaxfish.inference.least_squares._model import LOG_N, QUANTITIES, Evaluation, Form, Series
from jaxfish.inference.least_squares._refit import AnyStock, Choices, Pull, Refit

_LANES = 128  # the most refits in one call of the compiled program, on a CPU
_VALUES_PER_CELL = 4  # that a refit holds in memory for each index and year, the yearly arrays included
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


class _Lane(NamedTuple):
    """One refit."""

    start: Array
    pull: Pull
    max_steps: Array
    first_row: Array  # of its observations


@Program
def _refit_lanes(
    lanes: _Lane, count: Array, bounds: Array, series: Series, choices: Choices, *, time: str, residuals: str
) -> Refit:
    """The first `count` refits. `series.observed` has the rows of them all, one for each index."""

    def one(lane: _Lane) -> Refit:
        rows = lane.first_row + jnp.arange(len(series.weight))
        own = series._replace(observed=jnp.take(series.observed, rows, axis=0, mode="clip"))
        return AnyStock(own, choices, time, residuals).refit(lane.start, bounds, lane.pull, lane.max_steps)

    if is_wide():
        return jax.vmap(one)(lanes)
    _, refits = scan_first(lambda _, lane: (None, one(lane)), None, lanes, count)
    return refits


@OneOff
def _linearise(
    x: Array, series: Series, choices: Choices, *, time: str, residuals: str
) -> tuple[Evaluation, Evaluation]:
    return AnyStock(series, choices, time, residuals).linearise(x)


def _cut_to(array: np.ndarray, *shape: int) -> np.ndarray:
    return array[tuple(map(slice, shape))]


def _parameter_columns(backward: bool) -> list[int]:
    """The quantities in the programs' x, which has a place for n even where the curve fixes it."""
    depletion = "final_depletion" if backward else "initial_depletion"
    return [AT[name] for name in ("r", "k", depletion, "n")]


def take(refits: Refit, chosen: np.ndarray | slice | int) -> Refit:
    return Refit(*(values[chosen] for values in refits))


def join(batches: list[Refit]) -> Refit:
    return Refit(*(np.concatenate(values) for values in zip(*batches, strict=True)))


@dataclass(frozen=True)
class Problem:
    """Quantities are logarithms in scaled units, ordered as `names`; `log_units` restores the user's."""

    series: Series
    form: Form
    names: list[str]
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
        columns = _parameter_columns(backward)
        return columns if self.form.n is None else columns[:LOG_N]

    @cached_property
    def _roomy_series(self) -> Series:
        """Padded to the one shape that the programs are compiled for."""
        series = self.series
        indices = room_for_indices(len(series.weight))
        years = room_for_years(len(series.catch))
        return Series(
            catch=pad(series.catch, (years,)),
            active=pad(series.active, (years,)),
            observed=pad(series.observed, (indices, years)),
            # XLA aborts if a `Program` carries an array into a loop that never reads it.
            effort=pad(series.effort, (indices, years)) if self.form.residuals == "catch" else None,
            weight=pad(series.weight, (indices, years)),
            time_of_year=pad(series.time_of_year, (indices, years)),
            log_q_bounds=pad(series.log_q_bounds, (2, indices)),
            late_years=int(series.late_years),
        )

    @property
    def _static(self) -> dict[str, str]:
        """The only choices for which a program is compiled anew."""
        return {"time": self.form.time, "residuals": self.form.residuals}

    def _choices(self, backward: bool, pulled: bool = False) -> Choices:
        return Choices(
            years=int(self.series.active.sum()),
            indices=len(self.series.weight),
            n=np.nan if self.form.n is None else float(self.form.n),
            timed=self.form.timed,
            backward=bool(backward),
            pulled=pulled,
        )

    def batch_size(self, narrow: int, count: int) -> int:
        """How many of `count` refits to give a device at once."""
        return batch_size(narrow, _VALUES_PER_CELL * self._roomy_series.weight.size, count)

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
        choices = self._choices(backward, pulled=pull is not None)
        if pull is None:
            pull = Pull(np.zeros_like(starts), np.zeros_like(starts))
        columns = _parameter_columns(backward)
        indices, years = self.series.weight.shape
        room = self._roomy_series
        quantities = len(QUANTITIES) + len(room.weight)

        # Copying empty rows would cost a CPU more than the refits, so there more indices mean fewer lanes.
        size = self.batch_size(_LANES, count)
        rows = size * len(room.weight) if is_wide() else max(size, len(room.weight))
        at_once = size if observed is None else min(size, rows // indices)

        def refit_batch(chosen: slice) -> Refit:
            filled = len(starts[chosen])
            sets = self.series.observed[None] if observed is None else observed[chosen]
            series = room._replace(observed=pad(sets.reshape(-1, years), (rows, len(room.catch))))
            lanes = _Lane(
                start=pad(starts[chosen, columns], (size, len(columns))),
                pull=Pull(*(pad(part[chosen], (size, quantities)) for part in pull)),
                max_steps=pad(np.full(filled, max_steps), (size,)),
                first_row=pad(indices * np.arange(len(sets)), (size,)),
            )
            found = to_numpy(
                _refit_lanes(lanes, filled, self.bounds[:, columns], series, choices, **self._static)
            )
            return take(found, slice(filled))._replace(
                log_quantities=_cut_to(found.log_quantities, filled, len(self.names)),
                log_biomass=_cut_to(found.log_biomass, filled, years + 1),
                log_f=_cut_to(found.log_f, filled, years),
            )

        return join(
            [refit_batch(slice(first, first + at_once)) for first in range(0, max(count, 1), at_once)]
        )

    def linearise(self, quantities: np.ndarray, backward: bool) -> tuple[Evaluation, Evaluation]:
        """The Jacobian of the model's `Evaluation` in its parameters, and that evaluation."""
        x = quantities[_parameter_columns(backward)]
        choices = self._choices(backward)
        jacobian, at = to_numpy(_linearise(x, self._roomy_series, choices, **self._static))
        return self._without_room(jacobian, len(self.columns(backward))), self._without_room(at)

    def _without_room(self, found: Evaluation, *last_axis: int) -> Evaluation:
        indices, years = self.series.weight.shape
        return Evaluation(
            log_quantities=_cut_to(found.log_quantities, len(self.log_units), *last_axis),
            log_biomass=_cut_to(found.log_biomass, years + 1, *last_axis),
            log_f=_cut_to(found.log_f, years, *last_axis),
            log_index=_cut_to(found.log_index, indices, years, *last_axis),
            residuals=_cut_to(found.residuals, indices, years, *last_axis),
        )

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
    log_units = np.zeros(first_q + count)
    log_units[[AT[name] for name in _IN_CATCH_UNITS]] = np.log(catch_unit)
    log_units[first_q:] = log_index_units - np.log(catch_unit)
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
    shape = (len(seen), years)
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
