"""Bringing a stock back to an equilibrium by the rate of change of effort, E' = u, at least cost.

    J = 1/2 integral of (alpha e^2 + beta y^2 + gamma u^2) dt

e and y are the deviations of effort and catch from the equilibrium, and x that of biomass.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import solve_continuous_are

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._ode import rk4_path
from jaxfish._numerics._smooth_search import minimise_within
from jaxfish._runtime._compile import OneOff, Program
from jaxfish._runtime._float64 import to_numpy
from jaxfish.management.control._fished_stock import FishedStock

_B = np.array([0.0, 1.0])
_STEP = 0.015  # of the fastest time constant
STEPS = (512, 2048, 8192)
_SETTLING = 9  # time constants, after which the linear cost-to-go stands for the rest


class Regulation(NamedTuple):
    stock: FishedStock
    equilibrium: Float[Array, " 2"]  # biomass and effort
    start: Float[Array, " 2"]
    weights: Float[Array, " 3"]  # alpha, beta, gamma


class Path(NamedTuple):
    biomass: Array
    effort: Array
    catch: Array
    control: Array
    cost: Array


class Linearised(NamedTuple):
    """At the equilibrium, in the deviations z = (x, e): z' = A z + B u, y = C z, and a cost of z'Qz."""

    a: Float[Array, "2 2"]
    c: Float[Array, " 2"]
    q: Float[Array, "2 2"]


class Limits(NamedTuple):
    """Of the nonlinear optimum. An infinite one is none."""

    lowest_effort: float
    highest_effort: float
    max_change: float  # of effort, per year

    def allow(self, effort: float) -> bool:
        return self.lowest_effort <= effort <= self.highest_effort


class Feedback(NamedTuple):
    """The linear regulator's problem, over a finite time."""

    linear: Linearised
    horizon: float  # in years; an endless one is cut where the stock has settled
    final: Float[Array, "2 2"]  # P at the horizon, which prices what is left to do
    steady_gain: Float[Array, " 2"] | None  # of the endless horizon, if it has one
    fastest_rate: float  # per year, which sets the step


@OneOff
def linearise(problem: Regulation) -> Linearised:
    stock = problem.stock
    alpha, beta, _ = problem.weights
    a = jax.jacfwd(lambda z: jnp.stack([stock.change(*z), 0.0]))(problem.equilibrium)
    c = jax.grad(lambda z: stock.catch(*z))(problem.equilibrium)
    return Linearised(a, c, beta * jnp.outer(c, c) + alpha * np.outer(_B, _B))


def _steady_riccati(problem: Regulation, linear: Linearised) -> np.ndarray | None:
    """P of the infinite horizon; None if no control both stabilises the stock and sees it in the cost."""
    try:
        return solve_continuous_are(linear.a, _B[:, None], linear.q, problem.weights[2])
    except (np.linalg.LinAlgError, ValueError):
        return None


def design_feedback(problem: Regulation, horizon: float) -> Feedback | None:
    """None if the horizon is endless and no feedback settles the stock."""
    linear = to_numpy(linearise(problem))
    riccati = _steady_riccati(problem, linear)
    steady_gain = None
    closed_loop = linear.a
    if riccati is not None:
        steady_gain = -riccati[1] / problem.weights[2]
        closed_loop = linear.a + np.outer(_B, steady_gain)
    rates = np.linalg.eigvals(closed_loop)
    starting_f = problem.stock.q * problem.start[1]
    fastest_rate = max(np.abs(rates).max(), starting_f)
    if math.isfinite(horizon):
        return Feedback(linear, horizon, np.zeros((2, 2)), steady_gain, fastest_rate)
    slowest_decay = -rates.real.max()
    if riccati is None or slowest_decay < 1e-9:
        return None
    return Feedback(linear, _SETTLING / slowest_decay, riccati, steady_gain, fastest_rate)


def steps_for(feedback: Feedback) -> int | None:
    """One of a few lengths, so that problems share a program; None if even the longest is too coarse."""
    wanted = feedback.horizon * feedback.fastest_rate / _STEP
    for count in STEPS:
        if count >= wanted:
            return count
    if wanted < 30 * STEPS[-1]:
        return STEPS[-1]
    return None


def cost_to_go(deviation: Array, final: Array) -> Array:
    """x'Px / 2: the cost of settling from this deviation of biomass and effort, in the linear model."""
    return (final * deviation * deviation[:, None]).sum() / 2


def _slope(problem: Regulation, z: Array, u: Array, linear: Linearised | None = None) -> Array:
    """Of biomass, effort and the cost so far."""
    stock = problem.stock
    deviation = z[:2] - problem.equilibrium
    if linear is None:
        growth = stock.change(z[0], z[1])
        catch_deviation = stock.catch(z[0], z[1]) - stock.catch(*problem.equilibrium)
    else:
        growth = jnp.sum(linear.a[0] * deviation)
        catch_deviation = jnp.sum(linear.c * deviation)
    penalised = jnp.stack([deviation[1], catch_deviation, u])
    cost = jnp.sum(problem.weights * penalised**2) / 2
    return jnp.stack([growth, u, cost])


def _path(problem: Regulation, states: Array, control: Array, final: Array) -> Path:
    """`final` is P at the horizon, which prices what is left to do."""
    left = states[-1, :2] - problem.equilibrium
    cost = states[-1, 2] + cost_to_go(left, final)
    return Path(states[:, 0], states[:, 1], problem.stock.catch(states[:, 0], states[:, 1]), control, cost)


@OneOff
def _feedback_paths(
    problem: Regulation, linear: Linearised, final: Array, horizon: Array, *, steps: int
) -> tuple[Array, Path, Path]:
    """The gain on (x, e) through time, and its path on the linear and on the nonlinear stock.

    -dP/dt = A'P + PA - P B B'P / gamma + Q, and u = -B'P (x, e) / gamma.
    """
    h = horizon / steps
    gamma = problem.weights[2]

    def backwards(_: Any, share: float, p: Array) -> Array:
        return linear.a.T @ p + p @ linear.a - jnp.outer(p[1], p[1]) / gamma + linear.q

    # In half steps, since Runge-Kutta needs the gain at the start, the middle and the end of each step.
    riccati = rk4_path(backwards, final, h / 2, jnp.arange(2 * steps))
    gains = -riccati[::-1, 1] / gamma
    within_step = jnp.stack([gains[:-1:2], gains[1::2], gains[2::2]], 1)

    def follow(model: Linearised | None) -> Path:
        def slope(step_gains: Array, share: float, z: Array) -> Array:
            control = step_gains[int(2 * share)] @ (z[:2] - problem.equilibrium)
            return _slope(problem, z, control, model)

        states = rk4_path(slope, jnp.append(problem.start, 0.0), h, within_step)
        deviations = states[:, :2] - problem.equilibrium
        path = _path(problem, states, jnp.sum(gains[::2] * deviations, 1), final)
        if model is None:
            return path
        return path._replace(catch=problem.stock.catch(*problem.equilibrium) + deviations @ linear.c)

    return gains[::2], follow(linear), follow(None)


def follow_feedback(problem: Regulation, feedback: Feedback, steps: int) -> tuple[np.ndarray, Path, Path]:
    horizon = np.float64(feedback.horizon)
    return to_numpy(_feedback_paths(problem, feedback.linear, feedback.final, horizon, steps=steps))


@Program
def _cost_and_gradient(
    control: Array, weights: Array, problem: Regulation, final: Array, horizon: Array
) -> tuple:
    """Under a control that is constant in each step; the gradient is of the cost plus `weights` on effort."""

    def total(control: Array) -> tuple[Array, Path]:
        start = jnp.append(problem.start, 0.0)
        states = rk4_path(lambda u, _, z: _slope(problem, z, u), start, horizon / len(control), control)
        path = _path(problem, states, jnp.append(control, control[-1]), final)
        return path.cost + jnp.sum(weights * path.effort[1:]), path

    return jax.grad(total, has_aux=True)(control)


def optimal_path(problem: Regulation, feedback: Feedback, guess: Path, limits: Limits) -> tuple[Path, bool]:
    """The nonlinear optimum within the `limits`, and whether it was reached."""
    steps = len(guess.control) - 1
    horizon = np.float64(feedback.horizon)
    h = horizon / steps
    usable = np.isfinite(guess.cost) and guess.cost > 0
    scale = float(guess.cost) if usable else 1.0
    unit = np.sqrt(scale / (problem.weights[2] * h))  # of control, in which its cost has a curvature of 1
    span = unit * h * np.sqrt(steps)  # the effort that such controls add up to

    def evaluate(x: np.ndarray, pull: np.ndarray) -> tuple[np.ndarray, Path]:
        return to_numpy(_cost_and_gradient(unit * x, pull, problem, feedback.final, horizon))

    def objective(x: np.ndarray, weights: np.ndarray) -> tuple[float, np.ndarray]:
        gradient, path = evaluate(x, weights * scale / span)
        return path.cost / scale, gradient * unit / scale

    first_guess = np.zeros(steps)
    if usable:
        first_guess = (guess.control[1:] + guess.control[:-1]) / 2 / unit
    found, converged = minimise_within(
        objective,
        lambda x: (problem.start[1] + unit * h * np.cumsum(x)) / span,
        first_guess,
        (-limits.max_change / unit, limits.max_change / unit),
        (limits.lowest_effort / span, limits.highest_effort / span),
    )
    return evaluate(found, np.zeros(steps))[1], converged
