"""Adam within a box: the inner minimiser of a constrained search whose gradient is rough."""

from typing import NamedTuple

import jax.numpy as jnp
import optax

from jaxfish._numerics._arrays import Array, ArrayLike


class AdamState(NamedTuple):
    x: Array
    moments: optax.ScaleByAdamState


class Adam(NamedTuple):
    """Its two running means keep these shares of themselves at each step."""

    gradient_memory: float
    square_memory: float

    def _transformation(self) -> optax.GradientTransformation:
        return optax.scale_by_adam(b1=self.gradient_memory, b2=self.square_memory)

    def start(self, x: Array) -> AdamState:
        return AdamState(x, self._transformation().init(x))

    def step(
        self, state: AdamState, gradient: Array, rate: ArrayLike, box: tuple[ArrayLike, ArrayLike]
    ) -> AdamState:
        """Move each element of x downhill by about `rate` at most, and back into the `box`."""
        direction, moments = self._transformation().update(gradient, state.moments)
        return AdamState(jnp.clip(state.x - rate * direction, *box), moments)
