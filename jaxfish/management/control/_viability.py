"""The viability kernel of X' = P(X) - q E X, E' = price Y - cost E + u, with |u| <= max_change.

Value iteration finds, for each state, the least margin to the constraints that the best control can keep
for ever. The kernel is where that is not negative.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._ode import rk4_step
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish.management.control._fished_stock import FishedStock

LARGEST_BIOMASS = 5.0  # times k; a state beyond counts as outside
LEAST_BIOMASS = 1e-4  # likewise

_SUBSTEPS, _MAX_SWEEPS, _SETTLED = 2, 6000, 1e-5
_RIM = 0.04  # of the grid beyond the constraints, so that the kernel's edge lies between points
_HOLD = 0.1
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
        k, q = self.stock.k, self.stock.q
        low = jnp.maximum(
            jnp.maximum(self.catch[0] / (q * self.effort[1]), self.min_biomass), LEAST_BIOMASS * k
        )
        high = jnp.minimum(self.catch[1] / (q * jnp.maximum(self.effort[0], 1e-300)), LARGEST_BIOMASS * k)
        return jnp.stack([low, jnp.maximum(high, 1.01 * low)])

    def box(self) -> Float[Array, "2 2"]:
        """The grid's ends in ln X and in E."""
        ends = jnp.stack([jnp.log(self.biomass_range()), self.effort])
        return ends + _RIM * (ends[:, 1:] - ends[:, :1]) * np.array([-1.0, 1.0])

    def margin(self, z: Array) -> Array:
        """To the nearest constraint, in shares of its range."""
        biomass, effort = jnp.exp(z[0]), z[1]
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
        stock, effort = self.stock, self.effort[1]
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
        z, h = z[:, None] + 0 * controls, self.step() / _SUBSTEPS

        def substep(_: int, state: tuple) -> tuple:
            moved = rk4_step(lambda _, z: self.slope(z, controls), state[0], h)
            return moved, jnp.fmin(state[1], jnp.nan_to_num(self.margin(moved), nan=-1.0))

        return jax.lax.fori_loop(0, _SUBSTEPS, substep, (z, self.margin(z)))


def _reader(problem: Viability, z: Array, points: int) -> Any:
    """Bilinear interpolation at `z`, with the places worked out once."""
    places = [
        jnp.clip(jnp.nan_to_num((x - low) / (high - low)), 0, 1) * (points - 1)
        for x, (low, high) in zip(z, problem.box(), strict=True)
    ]
    i, j = (jnp.minimum(place.astype(int), points - 2) for place in places)
    corner, s, t = i * points + j, places[0] - i, places[1] - j

    def read(values: Array) -> Array:
        a, b, c, d = (
            values.ravel().at[corner + offset].get(mode="promise_in_bounds")
            for offset in (0, 1, points, points + 1)
        )
        return (1 - s) * (a + t * (b - a)) + s * (c + t * (d - c))

    return read


def _options(problem: Viability, z: Array, points: int) -> Any:
    following, margins = problem.advance(z)
    read = _reader(problem, following, points)
    return lambda values: jnp.minimum(margins, read(values))


def _solve(problem: Viability, points: int) -> tuple[Array, Array]:
    grid = jnp.stack(
        jnp.meshgrid(*(jnp.linspace(low, high, points) for low, high in problem.box()), indexing="ij")
    )
    options = _options(problem, grid, points)

    def sweep(state: tuple) -> tuple:
        values = jnp.maximum(options(state[0]).max(0), -_AMPLE)
        return values, jnp.abs(values - state[0]).max(), state[2] + 1

    first = (problem.margin(grid), jnp.asarray(jnp.inf), 0)
    values, change, _ = jax.lax.while_loop(lambda s: (s[1] > _SETTLED) & (s[2] < _MAX_SWEEPS), sweep, first)
    return values, change <= _SETTLED


@Compiled
def kernel(problem: Viability, *, points: int) -> tuple[Array, Array]:
    """The margin that can be kept, on a grid of ln X and E, and whether the iteration settled."""
    return _solve(problem, points)


@OneOff
def safety(problem: Viability, values: Array, z: Array) -> tuple[Array, Array]:
    """The margin that can be kept from states (ln X, E), and the control that keeps it."""
    options = _options(problem, z, len(values))(values)
    return options.max(0), jnp.take_along_axis(problem.controls(z), options.argmax(0)[None], 0)[0]


@OneOff
def safe_path(problem: Viability, values: Array, start: Array, *, steps: int) -> tuple[Array, Array, Array]:
    """States, controls, and the least margin within each step, under the safe control."""

    def step(z: Array, _: None) -> tuple[Array, tuple]:
        following, margins = problem.advance(z)
        best = jnp.minimum(margins, _reader(problem, following, len(values))(values)).argmax(0)
        chosen = jnp.take_along_axis(
            jnp.concatenate([following, problem.controls(z)[None], margins[None]]), best[None, None], 1
        )[:, 0]
        return chosen[:2], (z, chosen[2], chosen[3])

    return jax.lax.scan(step, start, length=steps)[1]
