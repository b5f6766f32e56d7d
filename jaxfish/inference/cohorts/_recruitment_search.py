"""A stock-recruitment curve by least squares on ln R, from many starts."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import stats

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._levenberg_marquardt import Minimum, levenberg_marquardt
from jaxfish._numerics._status import Status
from jaxfish._results._intervals import TAILS, log_normal_limits
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish.fishery._inputs import CURVE_PARAMETERS
from jaxfish.inference._identifiability import local_picture
from jaxfish.inference.cohorts._stock_recruitment import SCALE, SHAPE, Pairs, parameters, residuals

SHAPE_BOUNDS = (0.2, 10.0)
_BOUNDS = np.log([(1e-3, 1e3), (1e-2, 1e2), SHAPE_BOUNDS]).T  # lower and upper, of x
_STARTS = 32
_MAX_STEPS = 200
_AT_BOUND = 1e-6  # in x
_LOOSE = 1.0  # the standard error of a parameter's logarithm
_CONFIDENCE = 0.95  # of the test against constant recruitment


class LeastSquares(NamedTuple):
    estimates: np.ndarray  # a, b and c as far as the model has them
    limits: np.ndarray  # by parameter: the estimate and its 95% limits
    sd_limits: np.ndarray  # the same, of the error's sd
    sum_of_squares: float
    aic: float
    has_converged: bool
    moved_breakpoint: str | None  # "lowest" or "highest", if a hockey stick's was put at that SSB
    scale_is_identified: bool
    is_at_bound: bool  # the level or the scale
    shape_is_identified: bool


class _Optimum(NamedTuple):
    minimum: Minimum
    residual_slopes: Float[Array, "year parameter"]  # by x
    log_parameter_slopes: Float[Array, "parameter parameter"]  # of ln a, ln b and ln c, by x


@OneOff
def _best_optimum(starts: Float[Array, "start parameter"], pairs: Pairs, *, model: str) -> _Optimum:
    lower, upper = _BOUNDS[:, : starts.shape[1]]

    def misfit(x: Array) -> Array:
        return residuals(x, pairs, model)

    def log_parameters(x: Array) -> Array:
        return jnp.log(jnp.stack(parameters(x, pairs, model)))

    def descend(start: Array) -> Minimum:
        return levenberg_marquardt(misfit, start, lower, upper, _MAX_STEPS)

    # vmap runs the search from all the starts at once, and gives each field of `Minimum` a first axis.
    minima = jax.vmap(descend)(starts)
    best = jax.tree.map(lambda field: field[jnp.argmin(minima.cost)], minima)
    return _Optimum(best, jax.jacfwd(misfit)(best.x), jax.jacfwd(log_parameters)(best.x))


def _starts(pairs: Pairs) -> np.ndarray:
    """The scale is spread over the SSBs seen, and the shape is e and 1 in turn."""
    starts = np.zeros((_STARTS, 3))
    scales = np.quantile(pairs.ssb, np.linspace(0.01, 0.99, _STARTS))
    starts[:, SCALE] = np.log(scales / pairs.usual_ssb)
    starts[::2, SHAPE] = 1.0
    return starts


def _breakpoint_within_data(x: np.ndarray, pairs: Pairs) -> tuple[np.ndarray, str | None]:
    """A hockey stick's `x`, and the end of the SSBs seen to which its breakpoint was moved, if any.

    Every breakpoint beyond them fits alike, yet the F that collapses the stock, or the most that it yields,
    depends on which is taken. The nearest SSB seen is the cautious choice.
    """
    lowest, highest = np.log(np.array([pairs.ssb.min(), pairs.ssb.max()]) / pairs.usual_ssb)
    if lowest < x[SCALE] < highest:
        return x, None
    moved = x.copy()
    moved[SCALE] = np.clip(x[SCALE], lowest, highest)
    return moved, "lowest" if x[SCALE] <= lowest else "highest"


def _is_no_better_than_mean(pairs: Pairs, model: str, sum_of_squares: float, freedom: int) -> bool:
    """By an F test, for the curves that become constant recruitment as b goes to 0."""
    if model in ("mean", "ricker"):
        return False
    about_the_mean = np.sum(np.log(pairs.recruits / pairs.usual_recruits) ** 2)
    critical = stats.f.ppf(_CONFIDENCE, 1, freedom)
    return about_the_mean <= sum_of_squares * (1 + critical / freedom)


def _log_errors(optimum: _Optimum, sd: float) -> np.ndarray:
    """The standard errors of ln a, ln b and ln c; NaN along a ridge."""
    jacobian = optimum.residual_slopes @ np.linalg.inv(optimum.log_parameter_slopes)
    return sd * local_picture(jacobian).errors


def fit_least_squares(pairs: Pairs, model: str) -> LeastSquares:
    count = len(CURVE_PARAMETERS[model])
    optimum = to_numpy(_best_optimum(_starts(pairs)[:, :count], pairs, model=model))
    x = optimum.minimum.x
    moved_breakpoint = None
    if model == "hockey-stick":
        x, moved_breakpoint = _breakpoint_within_data(x, pairs)
    estimates = np.array(parameters(x, pairs, model))

    sum_of_squares = optimum.minimum.cost
    size = len(pairs.ssb)
    freedom = size - count
    sd = np.sqrt(sum_of_squares / freedom)
    sd_bounds = np.sqrt(sum_of_squares / stats.chi2.isf(TAILS, freedom))
    log_errors = _log_errors(optimum, sd)

    at_bound = np.abs(x - _BOUNDS[:, :count]).min(axis=0) < _AT_BOUND
    is_loose = ~(log_errors < _LOOSE)
    is_at_bound = bool(at_bound[:SHAPE].any())
    scale_is_loose = count > SCALE and is_loose[:SHAPE].any()
    is_flat = _is_no_better_than_mean(pairs, model, sum_of_squares, freedom)
    return LeastSquares(
        estimates=estimates,
        limits=log_normal_limits(np.log(estimates), log_errors, stats.t.ppf(TAILS[1], freedom)),
        sd_limits=np.array([sd, *sd_bounds]),
        sum_of_squares=sum_of_squares,
        aic=size * np.log(sum_of_squares / size) + 2 * (count + 1),
        has_converged=bool(optimum.minimum.status == Status.OK),
        moved_breakpoint=moved_breakpoint,
        scale_is_identified=not (is_flat or is_at_bound or scale_is_loose),
        is_at_bound=is_at_bound,
        shape_is_identified=not (at_bound | is_loose)[SHAPE:].any(),
    )
