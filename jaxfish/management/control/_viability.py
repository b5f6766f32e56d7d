"""The viability kernel of X' = P(X) - q E X, E' = price Y - cost E + u, with |u| <= max_change.

Value iteration finds, for each state, the least margin to the constraints that the best control can keep
for ever. The kernel is where that is not negative.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._ode import rk4_step
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish.management.control._fished_stock import FishedStock

LARGEST_BIOMASS = 5.0  # times k; a state beyond counts as outside
LEAST_BIOMASS = 1e-4  # likewise

_SUBSTEPS = 2
_MAX_SWEEPS = 6000
_SETTLED = 1e-5  # the largest change of a margin in the last sweep
_RIM = 0.04  # of the grid beyond the constraints, so that the kernel's edge lies between points
_HOLD = 0.1  # how long a control is held, in time constants
_AMPLE = 0.05  # a greater margin is no safer


class Viability(NamedTuple):
    stock: FishedStock
    effort: Float[Array, " 2"]  # lower and upper bounds
    catch: Float[Array, " 2"]
    min_biomass: Any
    max_change: Any
    price: Any
    cost: Any

    def biomass_range(self) -> Array:
        """What the bounds on effort and catch leave, within what the grid can hold."""
        k = self.stock.k
        q = self.stock.q
        low = jnp.maximum(self.catch[0] / (q * self.effort[1]), self.min_biomass)
        low = jnp.maximum(low, LEAST_BIOMASS * k)
        high = self.catch[1] / (q * jnp.maximum(self.effort[0], 1e-300))
        high = jnp.minimum(high, LARGEST_BIOMASS * k)
        return jnp.stack([low, jnp.maximum(high, 1.01 * low)])

    def box(self) -> Float[Array, "2 2"]:
        """The grid's ends in ln X and in E."""
        ends = jnp.stack([jnp.log(self.biomass_range()), self.effort])
        return ends + _RIM * (ends[:, 1:] - ends[:, :1]) * np.array([-1.0, 1.0])

    def margin(self, z: Array) -> Array:
        """To the nearest constraint, in shares of its range."""
        biomass = jnp.exp(z[0])
        effort = z[1]
        levels = (
            (effort, self.effort),
            (self.stock.catch(biomass, effort), self.catch),
            (z[0], jnp.log(self.biomass_range())),
        )
        margins = [jnp.minimum(x - low, high - x) / (high - low) for x, (low, high) in levels]
        return jnp.minimum(jnp.minimum(margins[0], margins[1]), jnp.minimum(margins[2], _AMPLE))

    def slope(self, z: Array, control: Array) -> Array:
        biomass = jnp.exp(z[0])
        own = self.stock.profit(biomass, z[1], self.price, self.cost)
        return jnp.stack([self.stock.change(biomass, z[1]) / biomass, own + control])

    def controls(self, z: Array) -> Array:
        """On a new first axis: none, which wins a tie; that which holds the catch steady, and one
        on either side, with which a path eases onto a bound and slides along it; and the two extremes."""
        growth, drift = self.slope(z, jnp.zeros(()))
        extreme = self.max_change + 0 * drift
        holding = jnp.clip(-drift - growth * z[1], -extreme, extreme)
        return jnp.stack(
            [0 * drift, holding, (2 * holding - extreme) / 3, (2 * holding + extreme) / 3, -extreme, extreme]
        )

    def step(self) -> Array:
        """How long a control is held: a small part of the fastest time constant, or of the way across."""
        stock = self.stock
        effort = self.effort[1]
        biomass = jnp.minimum(self.biomass_range()[1], stock.k)
        growth = jnp.abs(jax.grad(stock.production)(jnp.asarray(stock.k, float)))
        rates = jnp.stack(
            [
                growth,
                stock.q * effort,
                jnp.abs(self.price * stock.q * biomass - self.cost),
                4 * self.max_change / (effort - self.effort[0]),
            ]
        )
        return _HOLD / rates.max()

    def advance(self, z: Array) -> tuple[Array, Array]:
        """Under each control, on a new second axis: the state a step later, and the least margin on the way."""
        controls = self.controls(z)
        z = z[:, None] + 0 * controls
        h = self.step() / _SUBSTEPS

        def substep(_: int, carried: tuple) -> tuple:
            state, least_margin = carried
            moved = rk4_step(lambda _, z: self.slope(z, controls), state, h)
            margin = jnp.nan_to_num(self.margin(moved), nan=-1.0)
            return moved, jnp.fmin(least_margin, margin)

        return jax.lax.fori_loop(0, _SUBSTEPS, substep, (z, self.margin(z)))


def _interpolator(problem: Viability, z: Array, points: int) -> Callable[[Array], Array]:
    """Bilinear interpolation at the states `z`, whose places on the grid are worked out once."""
    row_place, column_place = (
        jnp.clip(jnp.nan_to_num((x - low) / (high - low)), 0, 1) * (points - 1)
        for x, (low, high) in zip(z, problem.box(), strict=True)
    )
    row = jnp.minimum(row_place.astype(int), points - 2)
    column = jnp.minimum(column_place.astype(int), points - 2)
    corner = row * points + column
    down = row_place - row
    across = column_place - column

    def read(values: Array) -> Array:
        top_left, top_right, bottom_left, bottom_right = (
            values.ravel().at[corner + offset].get(mode="promise_in_bounds")
            for offset in (0, 1, points, points + 1)
        )
        from_top = (1 - down) * (top_left + across * (top_right - top_left))
        from_bottom = down * (bottom_left + across * (bottom_right - bottom_left))
        return from_top + from_bottom

    return read


def _margin_by_control(problem: Viability, z: Array, points: int) -> Callable[[Array], Array]:
    """From the grid's values: the margin that each control keeps, in the next step and ever after."""
    following, margins = problem.advance(z)
    read = _interpolator(problem, following, points)
    return lambda values: jnp.minimum(margins, read(values))


class _Sweep(NamedTuple):
    values: Array
    change: Array
    number: ArrayLike


@Compiled
def kernel(problem: Viability, *, points: int) -> tuple[Array, Array]:
    """The margin that can be kept, on a grid of ln X and E, and whether the iteration settled."""
    axes = [jnp.linspace(low, high, points) for low, high in problem.box()]
    grid = jnp.stack(jnp.meshgrid(*axes, indexing="ij"))
    margin_by_control = _margin_by_control(problem, grid, points)

    def sweep(last: _Sweep) -> _Sweep:
        values = jnp.maximum(margin_by_control(last.values).max(0), -_AMPLE)
        return _Sweep(values, jnp.abs(values - last.values).max(), last.number + 1)

    def is_moving(last: _Sweep) -> Array:
        return (last.change > _SETTLED) & (last.number < _MAX_SWEEPS)

    first = _Sweep(problem.margin(grid), jnp.asarray(jnp.inf), 0)
    last = jax.lax.while_loop(is_moving, sweep, first)
    return last.values, last.change <= _SETTLED


@OneOff
def safety(problem: Viability, values: Array, z: Array) -> tuple[Array, Array]:
    """The margin that can be kept from states (ln X, E), and the control that keeps it."""
    margins = _margin_by_control(problem, z, len(values))(values)
    best = margins.argmax(0)
    return margins.max(0), jnp.take_along_axis(problem.controls(z), best[None], 0)[0]


@OneOff
def safe_path(problem: Viability, values: Array, start: Array, *, steps: int) -> tuple[Array, Array, Array]:
    """States, controls, and the least margin within each step, under the safe control."""

    def step(z: Array, _: None) -> tuple[Array, tuple]:
        following, margins = problem.advance(z)
        afterwards = _interpolator(problem, following, len(values))(values)
        best = jnp.minimum(margins, afterwards).argmax(0)

        def chosen(by_control: Array) -> Array:
            return jnp.take_along_axis(by_control, best[None], 0)[0]

        return jax.vmap(chosen)(following), (z, chosen(problem.controls(z)), chosen(margins))

    _, path = jax.lax.scan(step, start, length=steps)
    return path
