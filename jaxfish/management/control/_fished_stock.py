"""A stock in continuous time under effort: dX/dt = P(X) - q E X, for any production function P."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import brentq

from jaxfish._numerics._arrays import Array, ArrayLike
from jaxfish._runtime._compile import OneOff


class FishedStock(NamedTuple):
    production: Any  # a `jax.tree_util.Partial`, so that its parameters are data
    k: Any
    q: Any

    def catch(self, biomass: ArrayLike, effort: ArrayLike) -> Array:
        return self.q * effort * biomass

    def change(self, biomass: ArrayLike, effort: ArrayLike) -> Array:
        return self.production(biomass) - self.catch(biomass, effort)

    def steady_effort(self, biomass: ArrayLike) -> Array:
        """The effort that holds the stock at `biomass`."""
        return self.production(biomass) / (self.q * jnp.asarray(biomass))

    def profit(self, biomass: ArrayLike, effort: ArrayLike, price: ArrayLike, cost: ArrayLike) -> Array:
        return price * self.catch(biomass, effort) - cost * effort


@OneOff
def production_at(biomass: Array, *, production: Callable) -> Array:
    """A user's function at each biomass in turn."""
    return jax.lax.map(lambda one: jnp.asarray(production(one), float), biomass)


def all_roots(function: Callable[[np.ndarray], Any], grid: np.ndarray) -> list[float]:
    """Where `function`, which takes arrays shaped as `grid`, changes sign between its points."""
    values = np.asarray(function(grid))

    def one(x: float) -> float:
        return float(np.asarray(function(np.full_like(grid, x)))[0])

    crossings = np.flatnonzero(values[:-1] * values[1:] < 0)
    return sorted(
        [*grid[values == 0], *(brentq(one, grid[i], grid[i + 1], xtol=1e-300, rtol=1e-14) for i in crossings)]
    )
