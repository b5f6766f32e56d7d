"""One stock's least-squares problem: scaled data, bounds, and batches of refits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxfish._input._errors import check_choice
from jaxfish._results._data import StockData, log_indices, stacked
from jaxfish._runtime._compile import Program, map_lanes
from jaxfish._runtime._float64 import in_batches, pad, padded_indices, padded_years, to_numpy
from jaxfish.inference._result import SHAPES, q_names
from jaxfish.inference.least_squares._model import QUANTITIES, Form, Pull, Refit, Series, evaluate, refit

LANES = 64
AT = {name: position for position, name in enumerate(QUANTITIES)}
_IN_CATCH_UNITS = ("k", "msy", "bmsy")
# k is in units of the largest catch. Past r = 2 yearly steps oscillate, and can fit any wiggle.
_DEFAULT_BOUNDS = {"k": (0.25, 1000.0), "initial_depletion": (0.01, 2.0), "n": (0.1, 10.0)}
_R_BOUNDS = {"discrete": (0.005, 2.0), "continuous": (0.005, 4.0)}
_FINAL_DEPLETION_BOUNDS = (1e-4, 3.0)


@Program
def _refit_lanes(lanes: tuple, bounds: jax.Array, series: Series, *, form: Form) -> Refit:
    def one(lane: tuple) -> Refit:
        start, observed, pull, max_steps = lane
        return refit(start, bounds, series._replace(observed=observed), pull, max_steps, form)

    return map_lanes(one, lanes)


@Program
def _linearise(x: jax.Array, series: Series, *, form: Form) -> tuple:
    return jax.jacfwd(lambda x: (evaluate(x, series, form),) * 2, has_aux=True)(x)


def take(refits: Refit, chosen: Any) -> Refit:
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
    cost_unit: float
    free: list[str]

    @property
    def observations(self) -> int:
        return int(np.count_nonzero(self.series.weight))

    @property
    def degrees_of_freedom(self) -> int:
        return self.observations - len(self.free)

    def columns(self, backward: bool) -> list[int]:
        """The quantities that serve as parameters."""
        anchor = "final_depletion" if backward else "initial_depletion"
        return [AT[name] for name in ("r", "k", anchor, "n")][: 4 if self.form.n is None else 3]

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
        count, columns = len(starts), self.columns(backward)
        if observed is None:
            observed = np.broadcast_to(self.series.observed, (count, *self.series.observed.shape))
        none = np.zeros((count, len(self.log_units)))
        lanes = (starts[:, columns], observed, pull or Pull(none, none), np.full(count, max_steps))
        form = self.form._replace(backward=backward)
        bounds = self.bounds[:, columns]
        return in_batches(lambda batch: _refit_lanes(batch, bounds, self.series, form=form), lanes, LANES)

    def linearise(self, quantities: np.ndarray, backward: bool) -> tuple:
        """The Jacobian of the model's `Evaluation` in its parameters, and that evaluation."""
        form = self.form._replace(backward=backward)
        return to_numpy(_linearise(quantities[self.columns(backward)], self.series, form=form))

    def allows(self, refits: Refit) -> np.ndarray:
        """Which refits exist and respect the bounds on depletion, of which each direction holds only one."""
        ends = [AT["initial_depletion"], AT["final_depletion"]]
        depletion, (lower, upper) = refits.log_quantities[:, ends], self.bounds[:, ends]
        inside = (depletion >= lower - 1e-7) & (depletion <= upper + 1e-7)
        return np.isfinite(refits.sum_of_squares) & inside.all(1)


def _weights(data: StockData, seen: np.ndarray) -> np.ndarray:
    """1 / standard error, scaled so that the squares average 1. An index without errors takes the median."""
    errors = np.where(seen, stacked(data, data.standard_errors), np.nan)
    if np.isnan(errors).all():
        return seen.astype(float)
    weight = np.where(seen, 1 / np.nan_to_num(errors, nan=np.nanmedian(errors)), 0.0)
    return weight / np.sqrt(np.mean(weight[seen] ** 2))


def build_problem(
    data: StockData,
    model: str,
    time: str,
    residuals: str,
    limits: Mapping[str, tuple[float, float]],
    late_years: int = 0,
) -> Problem:
    """`limits` are the user's bounds, in the user's units; equal ones fix a parameter.

    The catches of the last `late_years` are assumed, not recorded.
    """
    catch_unit = float(data.catch.max())
    catch, log_index = data.catch / catch_unit, log_indices(data)
    seen = ~np.isnan(log_index) & ((catch > 0) | (residuals == "log-index"))
    log_index = np.where(seen, log_index, 0.0)
    log_index_unit = log_index.sum(1) / np.maximum(seen.sum(1), 1)
    log_index -= log_index_unit[:, None]

    shape = (padded_indices(len(seen)), padded_years(len(catch)))
    catchabilities = q_names(data.indices)
    names = [*QUANTITIES, *catchabilities]
    log_units = np.zeros(len(QUANTITIES) + shape[0])
    log_units[[AT[name] for name in _IN_CATCH_UNITS]] = np.log(catch_unit)
    log_units[len(QUANTITIES) : len(names)] = log_index_unit - np.log(catch_unit)

    bounds = np.tile([[-np.inf], [np.inf]], len(log_units))
    for name, ends in (
        _DEFAULT_BOUNDS | {"r": _R_BOUNDS[time], "final_depletion": _FINAL_DEPLETION_BOUNDS}
    ).items():
        bounds[:, AT[name]] = np.log(ends)
    parameters = ["r", "k", "initial_depletion", *(["n"] if SHAPES[model] is None else []), *catchabilities]
    for name, ends in limits.items():
        at = names.index(check_choice("A fixed or bounded parameter", name, parameters))
        asked = np.log(ends) - log_units[at]
        # An open end (0 or infinity) keeps the default, unless the other end has passed it.
        default = np.minimum(bounds[0, at], asked[1] - 2), np.maximum(bounds[1, at], asked[0] + 2)
        bounds[:, at] = np.where(np.isfinite(asked), asked, default)
    unseen = {name for name, row in zip(catchabilities, seen, strict=True) if not row.any()}
    free = [name for name in parameters if np.ptp(bounds[:, names.index(name)]) > 0 and name not in unseen]

    time_of_year = stacked(data, data.time_of_year, 0.0)
    series = Series(
        catch=pad(catch, shape[1:]),
        active=np.arange(shape[1]) < len(catch),
        observed=pad(log_index if residuals == "log-index" else seen * catch, shape),
        effort=pad(seen * catch * np.exp(-log_index), shape),
        weight=pad(_weights(data, seen), shape),
        time_of_year=pad(time_of_year, shape),
        log_q_bounds=bounds[:, len(QUANTITIES) :],
        late_years=late_years,
    )
    form = Form(SHAPES[model], time, residuals, bool(time_of_year.any()))
    return Problem(
        series, form, names, bounds, log_units, catch_unit**2 if residuals == "catch" else 1.0, free
    )
