"""The step size of the No-U-Turn Sampler, tuned during the warm-up."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array

# Of dual averaging. It shrinks harder than Stan's, since each stage starts near its answer.
_DELAY = 10
_SHRINKAGE = 0.15
_FORGETTING = 0.75


class Tuning(NamedTuple):
    """The step size, by dual averaging (Hoffman and Gelman 2014)."""

    acceptance: Array  # to aim at; 0 keeps the mean step size
    log_step_size: Array
    mean_log_step_size: Array
    centre: Array  # of the logarithm, towards which it is drawn
    shortfall: Array  # of the acceptance, summed
    count: Array

    @property
    def step_size(self) -> Array:
        return jnp.exp(jnp.where(self.acceptance > 0, self.log_step_size, self.mean_log_step_size))

    def after(self, acceptance_rate: Array) -> "Tuning":
        count = self.count + 1
        shortfall = self.shortfall + self.acceptance - acceptance_rate
        log_step_size = self.centre - jnp.sqrt(count) / _SHRINKAGE * shortfall / (count + _DELAY)
        weight = jnp.where(self.acceptance > 0, count**-_FORGETTING, 0.0)
        mean = self.mean_log_step_size + weight * (log_step_size - self.mean_log_step_size)
        return Tuning(self.acceptance, log_step_size, mean, self.centre, shortfall, count)


def fresh_tuning(acceptance: float, log_step_size: float) -> Tuning:
    """Dual averaging starts again from this step size."""
    return Tuning(*np.array([acceptance, log_step_size, log_step_size, log_step_size, 0, 0]))
