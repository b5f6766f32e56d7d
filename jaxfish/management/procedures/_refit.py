"""The closed loop's assessment: a least-squares refit of one stock, and the catch that it predicts."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._levenberg_marquardt import jacobian_and_value, levenberg_marquardt, solve_unrolled
from jaxfish._numerics._status import Status
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import integrate
from jaxfish.inference.least_squares._model import QUANTITIES, Form, Series, evaluate

# ln of r, k over the largest past catch, and the latest depletion.
BOUNDS = np.log([[0.01, 0.5, 0.005], [1.5, 1000.0, 1.5]])
CAUTIOUS_START = np.log([0.3, 20.0, 0.3])
PRIOR_SD = 1.5  # of ln r and of ln initial depletion; a weak prior steadies refits that no one inspects
_DEPLETION = 2  # its place among the parameters
_HIGHEST_FIRST_DEPLETION = np.log(2.0)
_MORE_DEPLETED = np.array([0, 0, -0.5])  # steps from one starting point to another
_LARGER_K = np.array([0, 0.2, 0])
_TOLERANCE = 1e-8
_EXACT = 1e-7  # residuals below this are an exact fit
_AT_BOUND = 1e-6
_RIDGE = 1e-13  # of the trace of J'J, which a ridge of the likelihood would leave singular
_UNFINISHED_PENALTY = 1.001  # on the cost of a search that did not converge
_FIRST_DEPLETION = QUANTITIES.index("initial_depletion")


class Problem(NamedTuple):
    """One refit, with catch in units of the largest past catch."""

    series: Series
    now: Array  # the place in the series of the year to advise for
    centre: Float[Array, " 2"]  # of the prior: ln r and ln initial depletion
    bounds: Float[Array, "2 3"]  # as BOUNDS
    max_steps: Array


class Estimate(NamedTuple):
    """`logs` are of r, k, and the biomass on 1 January of the advice year and of the year before."""

    logs: Float[Array, " 4"]
    covariance: Float[Array, "4 4"]
    cost: Array
    converged: Array
    on_bound: Array

    def as_start(self) -> Float[Array, " 3"]:
        """The parameters of BOUNDS, for the next refit to start from."""
        log_r, log_k, log_biomass, _ = self.logs
        return jnp.stack([log_r, log_k, log_biomass - log_k])


class _Misfit(NamedTuple):
    residuals: Array  # of the indices, and then of the prior
    logs: Float[Array, " 4"]  # as of an `Estimate`
    variance: Array  # of the indices' residuals


def _misfit(parameters: Float[Array, " 3"], problem: Problem, form: Form) -> _Misfit:
    """The prior is scaled by the residuals' own sd, so data without error give the true parameters."""
    fitted = evaluate(parameters, problem.series, form)
    is_seen = problem.series.weight > 0
    catchabilities = is_seen.any(1).sum()
    freedom = jnp.maximum(is_seen.sum() - catchabilities - len(parameters), 1)
    variance = jnp.sum(fitted.residuals**2) / freedom
    log_r = parameters[0]
    log_k = parameters[1]
    from_centre = jnp.stack([log_r, fitted.log_quantities[_FIRST_DEPLETION]]) - problem.centre
    prior = jnp.sqrt(variance + _EXACT**2) * from_centre / PRIOR_SD
    floor = jnp.full(1, 100 * _EXACT)  # lets the search stop when nothing but rounding is left to fit
    return _Misfit(
        residuals=jnp.concatenate([fitted.residuals.ravel(), prior, floor]),
        logs=jnp.stack([log_r, log_k, fitted.log_biomass[problem.now], fitted.log_biomass[problem.now - 1]]),
        variance=variance,
    )


def _delta_method(misfit: Callable[[Array], _Misfit], parameters: Array) -> tuple[Array, Array]:
    """The `logs`, and their covariance G s^2 (J'J)^-1 G'. G has their slopes, and J the residuals'."""
    slopes, value = jacobian_and_value(misfit, parameters)
    normal = slopes.residuals.T @ slopes.residuals
    normal += _RIDGE * jnp.trace(normal) * jnp.eye(len(parameters))
    solved = jax.vmap(partial(solve_unrolled, normal))(slopes.logs)
    return value.logs, value.variance * solved @ slopes.logs.T


def _search(starts: Float[Array, "start 3"], problem: Problem, form: Form) -> Estimate:
    """Least squares, from the best of `starts`."""
    misfit = partial(_misfit, problem=problem, form=form)

    def residuals(parameters: Array) -> Array:
        return misfit(parameters).residuals

    costs = jax.vmap(lambda start: jnp.sum(residuals(start) ** 2))(starts)
    start = starts[jnp.argmin(jnp.nan_to_num(costs, nan=jnp.inf))]
    lower, upper = problem.bounds
    if not form.backward:
        upper = upper.at[_DEPLETION].set(_HIGHEST_FIRST_DEPLETION)
    best, cost, status = levenberg_marquardt(residuals, start, lower, upper, problem.max_steps, _TOLERANCE)
    logs, covariance = _delta_method(misfit, best)
    on_bound = jnp.any((best < lower + _AT_BOUND) | (best > upper - _AT_BOUND))
    return Estimate(logs, covariance, cost, converged=status == Status.OK, on_bound=on_bound)


def refit(last: Float[Array, " 3"], problem: Problem, form: Form) -> Estimate:
    """The better of two fits, from the `last` estimate or a safer one if new catches rule it out.

    A fished-down stock is well posed backwards in time and a healthy one forwards, so both are tried.
    Backwards, the third parameter is the latest depletion. Forwards, it is the initial one.
    """
    backward_starts = jnp.stack([last, last + _MORE_DEPLETED, CAUTIOUS_START])
    first = last.at[_DEPLETION].set(problem.centre[1])
    forward_starts = jnp.stack([first, first + _LARGER_K])
    backward = _search(backward_starts, problem, form._replace(backward=True))
    forward = _search(forward_starts, problem, form._replace(backward=False))

    def penalised_cost(estimate: Estimate) -> Array:
        """A search that did not converge wins only by being clearly better."""
        return estimate.cost * jnp.where(estimate.converged, 1.0, _UNFINISHED_PENALTY)

    is_backward_better = penalised_cost(backward) <= penalised_cost(forward)
    return jax.tree.map(partial(jnp.where, is_backward_better), backward, forward)


def predicted_catch(estimate: Estimate, f: Array, last_catch: Array, form: Form) -> tuple[Array, Array]:
    """The advice year's catch at the estimated `f`, and the standard error of its logarithm.

    `f` stands for one multiplier of the current F, which is `last_catch` over the biomass that it came from.
    So where other parameters mean a larger stock, they mean a lower F too. This holds for a closed year also.
    """

    def fished_last_year(logs: Array) -> Array:
        r, k, _, biomass = jnp.exp(logs)
        _, fished = integrate(biomass, Curve(r, k, form.n), catch=last_catch, f=None, time=form.time)
        return fished

    def fished_this_year(logs: Array, f: Array) -> Array:
        r, k, biomass, _ = jnp.exp(logs)
        _, fished = integrate(biomass, Curve(r, k, form.n), catch=None, f=f, time=form.time)
        return fished

    def log_catch_per_f(logs: Array) -> Array:
        relative_f = fished_last_year(estimate.logs) / fished_last_year(logs)
        return jnp.log(relative_f * fished_this_year(logs, f * relative_f))

    gradient, value = jacobian_and_value(log_catch_per_f, estimate.logs)
    variance = gradient @ estimate.covariance @ gradient
    return f * jnp.exp(value), jnp.sqrt(jnp.maximum(variance, 0.0))
