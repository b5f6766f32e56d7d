"""How a metier's F follows its effort, the stock and time."""

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish.economics._market import Values
from jaxfish.economics._units import KG_PER_TONNE
from jaxfish.fishery._layout import StockLayout

# Of the reference year's effort or biomass. Below it a power gives way to a straight line or a constant,
# since its slope at 0 may be infinite.
_SMALLEST = 1e-6


def exploitable_biomass(layout: StockLayout, reference: Values, inputs: Values, numbers: Array) -> Array:
    """On 1 January: the sum of numbers x the `reference` year's F x the weight that is landed of a fish caught.

    So the fish that all fleets discard do not count. Only its ratio from one year to another
    is used, so the scale of that F does not matter.
    """
    if layout.kind == "production":
        return numbers
    if layout.kind == "annual":
        f = reference["f"].sum(0) + reference["other_f"]
        discarding_f = jnp.sum(reference["f"] * reference["discard_share"], 0)
        discarding_f += reference["other_f"] * reference["other_discard_share"]
        discard_weight = inputs.get("discard_weight", inputs["catch_weight"])
        return numbers @ (f * inputs["catch_weight"] - discarding_f * discard_weight) / KG_PER_TONNE
    landings_rate = reference["landings_rate"].sum(0) + reference["other_landings_rate"]
    return jnp.sum(numbers * landings_rate.mean(0)) / KG_PER_TONNE


def fishing_power(
    inputs: Values, effort: Float[Array, " cell"], biomass: ArrayLike, t: ArrayLike
) -> Float[Array, " cell"]:
    """Each cell's F over the one that its tables give: catchability x E^a x B^(b - 1) x exp(drift t).

    `effort` E and `biomass` B are over those of the reference year, and `t` is the years since then. a and b are
    the elasticities. A factor whose input is dormant is left out of the program.
    """
    power = effort
    if "effort_elasticity" in inputs:
        power *= jnp.maximum(effort, _SMALLEST) ** (inputs["effort_elasticity"] - 1)
    if "biomass_elasticity" in inputs:
        power *= jnp.maximum(biomass, _SMALLEST) ** (inputs["biomass_elasticity"] - 1)
    if "catchability_drift" in inputs:
        power *= jnp.exp(inputs["catchability_drift"] * t)
    if "catchability" in inputs:
        power *= inputs["catchability"]
    return power
