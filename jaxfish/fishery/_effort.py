"""A fleet's effort as a whole: its sum over the metiers, its sharing among them, and its ceiling."""

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._safe import product, ratio
from jaxfish.economics._accounts import effort
from jaxfish.fishery._layout import FLEETS, Inputs, Layout, owned

TRIPS = (FLEETS, "trips")
CEILING = (FLEETS, "effort_ceiling")


def sum_by_fleet(layout: Layout, by_cell: Array) -> Array:
    """Over the last axis. A gather keeps the cost linear in fleets, and a missing value within its fleet."""
    padded = jnp.concatenate([by_cell, jnp.zeros_like(by_cell[..., :1])], -1)
    return sum(padded[..., place] for place in layout.cells_of_fleet.T)


def fleet_effort(layout: Layout, inputs: Inputs) -> Float[Array, " fleet"]:
    return sum_by_fleet(layout, effort(owned(inputs, FLEETS)))


def shared_out(layout: Layout, inputs: Inputs, attraction: Float[Array, " cell"]) -> Inputs:
    """Each fleet keeps its effort, and shares it among its metiers as their efforts times their `attraction`."""
    by_habit = effort(owned(inputs, FLEETS))
    mean = ratio(sum_by_fleet(layout, by_habit * attraction), sum_by_fleet(layout, by_habit), 1.0)
    return inputs | {TRIPS: inputs[TRIPS] * attraction / mean[layout.fleet_of_cell]}


def room_under_ceiling(layout: Layout, inputs: Inputs) -> Float[Array, " fleet"]:
    """The factor by which a fleet's effort could grow. It is infinite without a ceiling, or without effort."""
    capacity = product(inputs[CEILING], inputs[FLEETS, "fleet_vessels"])
    return ratio(capacity, fleet_effort(layout, inputs), jnp.inf)


def under_ceiling(layout: Layout, inputs: Inputs, applies: Array) -> Inputs:
    """A fleet that would pass its ceiling cuts the trips of all its metiers in proportion."""
    room = room_under_ceiling(layout, inputs)
    factor = jnp.where(applies & (room < 1), room, 1.0)
    return inputs | {TRIPS: inputs[TRIPS] * factor[layout.fleet_of_cell]}
