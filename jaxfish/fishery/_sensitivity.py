"""The derivative of one output in the logarithm of every input, by one reverse pass."""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array
from jaxfish._numerics._safe import product
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish.fishery._layout import Inputs, Key
from jaxfish.fishery._model import Model, draw
from jaxfish.fishery._replicates import replicate_key
from jaxfish.fishery._step import run

GOALS: Key = ("", "target")


def _weighted_output(
    factors: Inputs, model: Model, key: Array | None, weights: Array, output: str, first_state: frozenset
) -> Array:
    """Inputs are scaled from the first projected year on, so that the reference year still calibrates them."""
    chance = draw(model, key)
    inputs = model.inputs | chance.inputs
    scaled = {
        name: product((inputs | model.later)[name], factor)
        for name, factor in factors.items()
        if name != GOALS
    }
    manager = (
        replace(model.manager, goals=product(model.manager.goals, factors[GOALS]))
        if GOALS in factors
        else model.manager
    )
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
    lanes: tuple[Array, Array, Array] | None,
    *,
    output: str,
    first_state: frozenset,
) -> tuple[Array, Inputs]:
    """The sum of `weights` times the output, and its gradient in `factors`. `lanes` are the seed, the
    replicates and their shares of the mean; None is the run without noise."""

    def total(factors: Inputs) -> Any:
        one = partial(
            _weighted_output, factors, model, weights=weights, output=output, first_state=first_state
        )
        if lanes is None:
            return one(None)
        seed, replicates, shares = lanes
        return jnp.sum(
            jnp.where(shares > 0, jax.vmap(lambda i: one(replicate_key(seed, i)))(replicates), 0.0) * shares
        )

    return jax.value_and_grad(total)(factors)


slopes_of_one_run, slopes_of_replicates = OneOff(_output_and_slopes), Compiled(_output_and_slopes)
