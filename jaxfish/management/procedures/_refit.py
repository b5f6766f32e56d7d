"""The closed loop's assessment: a least-squares refit of one stock, and the catch that it predicts."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._levenberg_marquardt import _solve, levenberg_marquardt
from jaxfish._numerics._status import Status
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import advance, integrate, rewind
from jaxfish.inference.least_squares._model import QUANTITIES, Form, Series, evaluate

# ln of r, k over the largest past catch, and the latest depletion.
BOUNDS = np.log([[0.01, 0.5, 0.005], [1.5, 1000.0, 1.5]])
CAUTIOUS_START = np.log([0.3, 20.0, 0.3])
PRIOR_SD = 1.5  # of ln r and of ln initial depletion: a weak prior, since no one checks a refit
_HIGHEST_FIRST_DEPLETION = np.log(2.0)
_EXACT = 1e-7  # residuals below this are an exact fit
_AT_BOUND = 1e-6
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


def _residuals(x: Array, problem: Problem, form: Form) -> tuple[Array, Array, Array]:
    """Those of the indices and of the prior; the `logs` of an `Estimate`; and the residual variance.

    The prior is scaled by the residuals' own sd, so data without error give the true parameters.
    """
    at = evaluate(x, problem.series, form)
    is_seen = problem.series.weight > 0
    freedom = jnp.maximum(is_seen.sum() - is_seen.any(1).sum() - len(x), 1)
    variance = jnp.sum(at.residuals**2) / freedom
    from_centre = jnp.stack([x[0], at.log_quantities[_FIRST_DEPLETION]]) - problem.centre
    prior = jnp.sqrt(variance + _EXACT**2) * from_centre / PRIOR_SD
    # The constant lets the search stop when nothing but rounding is left to fit.
    residuals = jnp.concatenate([at.residuals.ravel(), prior, jnp.full(1, 100 * _EXACT)])
    logs = jnp.stack([x[0], x[1], at.log_biomass[problem.now], at.log_biomass[problem.now - 1]])
    return residuals, logs, variance


def _delta_method(model: Callable, x: Array) -> tuple[Array, Array]:
    """The `logs` at x, and their covariance G s^2 (J'J)^-1 G'."""
    slopes, (_, logs, variance) = jax.jacfwd(lambda x: (model(x),) * 2, has_aux=True)(x)
    jacobian, gradients, _ = slopes
    normal = jacobian.T @ jacobian
    normal += 1e-13 * jnp.trace(normal) * jnp.eye(len(x))  # a ridge of the likelihood leaves it singular
    solved = jax.vmap(partial(_solve, normal))(gradients)
    return logs, variance * solved @ gradients.T


def _descend(starts: Array, problem: Problem, form: Form) -> Estimate:
    """From the best of `starts`."""
    model = partial(_residuals, problem=problem, form=form)
    costs = jax.vmap(lambda x: jnp.sum(model(x)[0] ** 2))(starts)
    start = starts[jnp.argmin(jnp.nan_to_num(costs, nan=jnp.inf))]
    lower, upper = problem.bounds
    if not form.backward:
        upper = upper.at[2].set(_HIGHEST_FIRST_DEPLETION)
    x, cost, status = levenberg_marquardt(lambda x: model(x)[0], start, lower, upper, problem.max_steps, 1e-8)
    logs, covariance = _delta_method(model, x)
    on_bound = jnp.any((x < lower + _AT_BOUND) | (x > upper - _AT_BOUND))
    return Estimate(logs, covariance, cost, status == Status.OK, on_bound)


def refit(last: Float[Array, " 3"], problem: Problem, form: Form) -> Estimate:
    """The better of two fits, from the `last` estimate or a safer one if new catches rule it out.

    A fished-down stock is well posed backwards in time and a healthy one forwards, so both are tried.
    """
    backward_starts = jnp.stack([last, last - np.array([0, 0, 0.5]), CAUTIOUS_START])
    first = last.at[2].set(problem.centre[1])
    forward_starts = jnp.stack([first, first + np.array([0, 0.2, 0])])
    backward = _descend(backward_starts, problem, form._replace(backward=True))
    forward = _descend(forward_starts, problem, form._replace(backward=False))

    def rank(estimate: Estimate) -> Array:
        """An unfinished descent spoils a finished one only by being clearly better."""
        return estimate.cost * jnp.where(estimate.converged, 1.0, 1.001)

    return jax.tree.map(partial(jnp.where, rank(backward) <= rank(forward)), backward, forward)


def predicted_catch(estimate: Estimate, f: Array, last_catch: Array, form: Form) -> tuple[Array, Array]:
    """The advice year's catch at the estimated `f`, and the standard error of its logarithm.

    `f` stands for one multiplier of the current F, which is `last_catch` over the biomass that it came from.
    So where other parameters mean a larger stock, they mean a lower F too. This holds for a closed year also.
    """

    def fished_biomass(logs: Array, year: int, catch: Array | None, f: Array | None) -> Array:
        r, k, *biomass = jnp.exp(logs)
        return integrate(biomass[year], Curve(r, k, form.n), catch, f, form.time, 1.0, None)[1]

    def log_catch_per_f(logs: Array) -> Array:
        relative_f = fished_biomass(estimate.logs, 1, last_catch, None) / fished_biomass(
            logs, 1, last_catch, None
        )
        return jnp.log(relative_f * fished_biomass(logs, 0, None, f * relative_f))

    gradient, value = jax.jacfwd(lambda logs: (log_catch_per_f(logs),) * 2, has_aux=True)(estimate.logs)
    variance = gradient @ estimate.covariance @ gradient
    return f * jnp.exp(value), jnp.sqrt(jnp.maximum(variance, 0.0))


def past_biomass(
    biomass: Array,
    curve: Curve,
    catch: Float[Array, " year"],
    time_of_year: Float[Array, "index year"],
    *,
    time: str,
) -> Float[Array, "index year"]:
    """The biomass that each index saw, on the path that `catch` leaves at `biomass`; NaN before it has one."""

    def step(later: Array, taken: Array) -> tuple[Array, Array]:
        earlier = rewind(later, curve, taken, time)
        return earlier, earlier

    _, path = jax.lax.scan(step, biomass, catch, reverse=True)
    return advance(path, curve, catch=catch, time=time, duration=time_of_year).biomass
