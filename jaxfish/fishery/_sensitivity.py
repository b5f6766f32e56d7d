"""The derivative of one output in the logarithm of every input, by one reverse pass."""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike
from jaxfish._numerics._safe import product
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish._runtime._parallel import in_parallel
from jaxfish._runtime._progress import Progress
from jaxfish._runtime._width import batch_size
from jaxfish.fishery._elasticities import GOALS, Slopes, scaled_parts
from jaxfish.fishery._layout import Inputs, Key
from jaxfish.fishery._model import Model, draw
from jaxfish.fishery._replicates import replicate_key, values_in_memory
from jaxfish.fishery._step import run

_BATCH = 64  # replicates that are differentiated together on a CPU
_GRADIENT_OVER_RUN = 8  # in the memory that it takes

# The seed, the replicates' numbers, and their shares of the mean. Those that only fill a batch have 0.
Batch = tuple[ArrayLike, ArrayLike, ArrayLike]


def _weighted_output(
    factors: Inputs, model: Model, key: Array | None, weights: Array, output: str, first_state: frozenset[Key]
) -> Array:
    """Inputs are scaled from the first projected year on, so that the reference year still calibrates them."""
    chance = draw(model, key)
    inputs = model.inputs | chance.inputs
    projected = inputs | model.later
    scaled = {name: product(projected[name], factor) for name, factor in factors.items() if name != GOALS}
    manager = model.manager
    if GOALS in factors:
        manager = replace(manager, goals=product(manager.goals, factors[GOALS]))
    model = replace(
        model,
        inputs=inputs | {name: x for name, x in scaled.items() if name in first_state},
        later=model.later | {name: x for name, x in scaled.items() if name not in first_state},
        manager=manager,
    )
    values = run(model, chance._replace(inputs={}), (output,))[output]
    return jnp.sum(jnp.where(weights != 0, values, 0.0) * weights)


def _output_and_slopes(
    factors: Inputs,
    model: Model,
    weights: Array,
    batch: Batch | None,
    *,
    output: str,
    first_state: frozenset[Key],
) -> tuple[Array, Inputs]:
    """The sum of `weights` times the output, and its gradient in `factors`. Without a batch there is no noise.

    The factors are all 1, so the gradient in a factor is that in the logarithm of its input.
    """

    def total(factors: Inputs) -> Array:
        one = partial(
            _weighted_output, factors, model, weights=weights, output=output, first_state=first_state
        )
        if batch is None:
            return one(None)
        seed, replicates, shares = batch
        counts = shares > 0
        values = jax.vmap(lambda i: one(replicate_key(seed, i)))(replicates)
        return jnp.sum(jnp.where(counts, values, 0.0) * shares)

    return jax.value_and_grad(total)(factors)


slopes_of_one_run = OneOff(_output_and_slopes)
slopes_of_replicates = Compiled(_output_and_slopes)


def mean_slopes(
    model: Model,
    output: str,
    weights: np.ndarray,
    *,
    goal_shape: tuple[int, ...] | None,
    replicates: int,
    seed: int,
    progress: Progress,
) -> Slopes:
    """Of the weighted output's mean over the replicates. `goal_shape` is that of the factors on any goals."""
    declared = {key: part.declared for key in model.inputs for part in scaled_parts(model.layout, key)}
    first_state = frozenset(key for key, one in declared.items() if one.role == "start")
    factors = {key: np.ones(np.shape(model.inputs[key])) for key in declared}
    if goal_shape is not None:
        factors[GOALS] = np.ones(goal_shape)
    if not replicates:
        found = slopes_of_one_run(factors, model, weights, None, output=output, first_state=first_state)
        return Slopes(*to_numpy(found))

    size = batch_size(_BATCH, _GRADIENT_OVER_RUN * values_in_memory(model, (output,)), replicates)

    def of_batch(first: int) -> tuple:
        numbers = np.arange(first, first + size, dtype=np.uint32)
        shares = (numbers < replicates) / replicates
        # The last replicate fills the batch, since one that was not asked for could have no finite slope.
        batch = (np.uint32(seed), np.minimum(numbers, np.uint32(replicates - 1)), shares)
        found = slopes_of_replicates(factors, model, weights, batch, output=output, first_state=first_state)
        return to_numpy(found)

    total = of_batch(0)
    for done, part in enumerate(in_parallel(of_batch, range(size, replicates, size)), 2):
        total = jax.tree.map(np.add, total, part)
        progress("Replicates", min(done * size, replicates), replicates)
    return Slopes(*total)
