"""`identify`: fit a model of your own, and say whether its parameters can be told apart."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import stats

from jaxfish._input._errors import (
    ComputationError,
    InputError,
    announce,
    check_choice,
    check_integer,
    check_number,
)
from jaxfish._numerics._levenberg_marquardt import Minimum
from jaxfish._numerics._status import Status
from jaxfish._results._groups import along
from jaxfish._results._intervals import TAILS, interval
from jaxfish._runtime._float64 import in_float64, to_numpy
from jaxfish._runtime._parallel import in_parallel
from jaxfish.inference import _identifiability as core
from jaxfish.inference._settings import MAX_SEED
from jaxfish.io._tables import estimates_table, from_rows
from jaxfish.tasks._shared._result import Result, assemble

MAX_PARAMETERS, MAX_OBSERVATIONS = 20, 100_000
_LANES, _MOST_LISTED = 32, 10


def _bounds(parameters: Any) -> np.ndarray:
    if not isinstance(parameters, Mapping) or not 0 < len(parameters) <= MAX_PARAMETERS:
        raise InputError(f"parameters must map 1 to {MAX_PARAMETERS} names to (low, high).")
    ends = []
    for name, given in parameters.items():
        if not isinstance(given, list | tuple) or len(given) != 2:
            raise InputError(f"The parameter {name} needs (low, high); got {given!r}.")
        low = check_number(f"The lower bound of {name}", given[0])
        ends.append((low, check_number(f"The upper bound of {name}", given[1], low, exclusive=True)))
    return np.array(ends).T


def _evidence(times: Any, observed: Any, ends: np.ndarray, logged: bool) -> core.Evidence:
    try:
        times, observed = np.asarray(times, float), np.asarray(observed, float)
    except (TypeError, ValueError):
        raise InputError("times and observed must be arrays of numbers.") from None
    if (
        times.ndim != 1
        or observed.shape[:1] != times.shape
        or observed.ndim > 2
        or not (np.diff(times) > 0).all()
        or not np.isfinite(times).all()
    ):
        raise InputError("times must rise, and observed needs a value or a row for each.")
    if (
        not ends.shape[1] < np.isfinite(observed).sum() <= observed.size <= MAX_OBSERVATIONS
        or np.isinf(observed).any()
    ):
        raise InputError(
            f"observed needs more finite values than there are parameters, and at most {MAX_OBSERVATIONS:,}."
        )
    if logged and (observed <= 0).any():
        raise InputError("Log residuals need observations above 0.")
    return core.Evidence(times, observed, ends[1] - ends[0])


def _search(starts: np.ndarray, bounds: np.ndarray, evidence: core.Evidence, static: dict) -> Minimum:
    """From each start. A batch with a search that ran out of steps goes on, once, from where it stopped."""

    def descend(batch: np.ndarray) -> Minimum:
        found = to_numpy(core.descend(batch, bounds, evidence, **static))
        if (found.status == Status.NOT_CONVERGED).any():
            return to_numpy(core.descend(found.x, bounds, evidence, **static))
        return found

    parts = in_parallel(descend, starts.reshape(-1, _LANES, starts.shape[1]))
    return Minimum(*map(np.concatenate, zip(*parts, strict=True)))


def _precision(optimum: core.Optimum, evidence: core.Evidence, is_log: bool) -> float:
    """The norm of the residuals that rounding and the solver's steps can account for."""
    size = np.isfinite(evidence.observed).sum() if is_log else np.nansum(evidence.observed**2)
    of_solver = np.nan_to_num(np.linalg.norm(optimum.finer_residuals - optimum.residuals), posinf=0.0)
    return 1e-7 * np.sqrt(size) + 2 * of_solver


class _Diagnosis(NamedTuple):
    """The arrays hold names of parameters."""

    converged: bool
    optima: int
    loose: np.ndarray  # along a ridge
    differing: np.ndarray  # between the optima
    held: np.ndarray  # on a bound
    fits_better_unbounded: bool
    unconfined: np.ndarray  # whose intervals span both bounds

    def verdict(self) -> tuple[str, list[str]]:
        """With its warnings."""
        doubts = []
        if not self.converged and not self.loose.size:
            doubts.append("The best search did not settle. Narrow the bounds, or raise starts or steps.")
        if self.held.size and self.fits_better_unbounded:
            doubts.append(f"{', '.join(self.held)}: on a bound, which then sets the fit. Widen it.")
        if self.unconfined.size:
            doubts.append(
                f"{', '.join(self.unconfined)}: the interval spans both bounds, so the data do not narrow it."
            )
        notes = list(doubts)
        if self.held.size and not self.fits_better_unbounded:
            notes.append(f"{', '.join(self.held)}: on a bound, so the intervals are only a guide.")

        if self.loose.size:
            ridge = (
                f"The data cannot identify {', '.join(self.loose)}: they can change together without changing "
                f"the fit. Fix one, or vary the inputs."
            )
            return "ridge", [ridge, *notes]
        if self.optima > 1:
            several = (
                f"{self.optima} separate optima fit about as well, and differ in {', '.join(self.differing)}. "
                f"The intervals are of the first alone."
            )
            return "several optima", [several, *notes]
        return "undetermined" if doubts else "identifiable", notes


@in_float64
def identify(
    dynamics: Callable,
    observation: Callable,
    initial: Callable,
    *,
    parameters: Mapping[str, tuple[float, float]],
    times: Any,
    observed: Any,
    residuals: str = "plain",
    starts: int = 128,
    steps: int = 8,
    seed: int = 0,
) -> Result:
    """Fit dx/dt = `dynamics(t, x, p)`, from x = `initial(p)` at the first of `times`, so that
    `observation(t, x, p)` matches `observed`. They are JAX functions, and p is a dict of the `parameters`.

    It descends from `starts` points within the parameters' (low, high), on "plain" or "log" `residuals`, with
    `steps` Runge-Kutta steps between times. The `verdict` is "identifiable"; "ridge", if the Jacobian lacks
    rank; "several optima", if distinct parameters fit about as well, which no rank test can show; or
    "undetermined", if the search did not settle, a bound sets the fit, or an interval spans both bounds.
    """
    ends, is_log = _bounds(parameters), check_choice("residuals", residuals, ("plain", "log")) == "log"
    evidence, names, logged = _evidence(times, observed, ends, is_log), tuple(parameters), ends[0] > 0
    static: dict[str, Any] = {
        "system": core.System(dynamics, observation, initial, names, tuple(logged.tolist()), is_log),
        "steps": check_integer("steps", steps, 1, 10_000),
    }
    bounds = np.where(logged, np.log(ends), ends / evidence.ranges)
    shape = jax.eval_shape(lambda x: core.predict(x, evidence, **static), bounds[0]).shape
    if shape != evidence.observed.shape:
        raise InputError(
            f"observation gives the shape {shape} over the times, and observed has {evidence.observed.shape}."
        )
    count = _LANES * -(-check_integer("starts", starts, 1, 100_000) // _LANES)
    spread = stats.qmc.LatinHypercube(len(names), seed=check_integer("seed", seed, 0, MAX_SEED)).random(count)
    found = _search(bounds[0] + spread * (bounds[1] - bounds[0]), bounds, evidence, static)
    if not np.isfinite(found.cost).any():
        raise ComputationError(
            "not_converged", "The model is not finite at any start. Narrow the bounds, or raise steps."
        )
    freedom = int(np.isfinite(evidence.observed).sum()) - len(names)
    best = int(np.argmin(found.cost))
    x = found.x[best]
    cost = found.cost[best]
    optimum = to_numpy(core.at_optimum(x, evidence, **static))
    singular, loose, errors = core.local_picture(optimum.jacobian)
    precision = _precision(optimum, evidence, is_log)
    kept = core.rivals(found, core.largest_rival_cost(cost, precision, len(names), freedom), logged)

    def natural(x: np.ndarray) -> np.ndarray:
        return np.asarray(core.natural(x, static["system"], evidence))

    half = stats.t.ppf(TAILS[1], freedom) * np.sqrt(cost / freedom) * errors
    table = dict(
        zip(
            names,
            map(interval, np.transpose([natural(x), natural(x - half), natural(x + half)])),
            strict=True,
        )
    )
    optima = [
        {"sum_of_squares": found.cost[i], "parameters": dict(zip(names, natural(found.x[i]), strict=True))}
        for i in kept[: 1 if loose.any() else _MOST_LISTED]
    ]
    differing = core.differences(found.x[kept], x, logged).any(0)
    held = np.abs(x - bounds).min(0) < 1e-9
    unbounded = core.cost_without_bounds(optimum.jacobian, optimum.residuals)
    diagnosis = _Diagnosis(
        converged=bool(found.status[best] == Status.OK),
        optima=len(kept),
        loose=np.array(names)[loose],
        differing=np.array(names)[differing],
        held=np.array(names)[held],
        fits_better_unbounded=cost > core.largest_rival_cost(unbounded, precision, len(names), freedom),
        unconfined=np.array(names)[(x - half < bounds[0]) & (x + half > bounds[1])],
    )
    verdict, notes = diagnosis.verdict()
    if not np.abs(optimum.finer_fitted - optimum.fitted).max() <= 1e-4 * np.abs(optimum.fitted).max():
        notes.append(
            "Halving the steps changes the predictions by over 1e-4, so the fit is of the solver's error "
            "too. Raise steps."
        )
    record = {
        "status": "ok" if diagnosis.converged or loose.any() else "not_converged",
        "verdict": verdict,
        "objective": cost,
        "parameters": table,
    }
    record |= {"optima": optima, "singular_values": singular, "unidentified": np.array(names)[loose]}
    series = {"observed": evidence.observed, "fitted": optimum.fitted}
    columns = {name: (("time", "output"), x.reshape(len(x), -1)) for name, x in series.items()}
    groups = {
        "series": along("time", evidence.times)
        | along("output", np.arange(columns["fitted"][1].shape[1]))
        | columns
    }
    tables = {"Estimates, with 95% intervals": estimates_table(table)}
    tables |= (
        {
            "Optima": from_rows(
                [{"sum of squares": one["sum_of_squares"], **one["parameters"]} for one in optima]
            )
        }
        if len(optima) > 1
        else {}
    )
    announce(notes)
    settings = {
        "parameters": dict(parameters),
        "residuals": residuals,
        "starts": count,
        "steps": steps,
        "seed": seed,
    }
    return Result(
        assemble(
            "identification",
            record,
            groups,
            title="Identification",
            findings=[f"Verdict: {verdict}."],
            tables=tables,
            settings=settings,
            warnings=notes,
        )
    )
