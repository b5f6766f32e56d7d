"""A stock in continuous time under effort: dX/dt = P(X) - q E X, for any production function P."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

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
