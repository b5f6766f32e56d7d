"""The rules by which `Model.with_inputs` replaces inputs."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._input._errors import InputError, suggestion
from jaxfish.fishery._inputs import BIOLOGY, EFFORT, ELASTICITIES, inputs_of
from jaxfish.fishery._layout import FLEETS, STATIC, Inputs, Key, Layout

# F and costs are given at the reference year's effort and fuel price, so that year keeps its own.
PROJECTED_ONLY = {(FLEETS, name) for name in (*EFFORT, "fleet_vessels", "trip_hours", "fuel_price")}


def _arrays_for(*values: Any) -> Any:
    """NumPy unless a value is JAX's, so that float64 is kept until `project` runs, whatever the flags are now."""
    return jnp if any(isinstance(x, jax.Array) for x in jax.tree.leaves(values)) else np


def _why_unknown(layout: Layout, known: Inputs, key: Any) -> str:
    if not isinstance(key, tuple) or len(key) != 2:
        return "A key is a pair of a stock and an input's name, as in `model.inputs`."
    owner, name = key
    if owner in layout.fleets and owner not in layout.names:
        return f"The fleets' inputs are arrays over all fleets or cells, under {(FLEETS, name)!r}."
    if owner in (stock.name for stock in layout.static):
        return f"The static species' inputs are stacked, under {(STATIC, name)!r}."
    names = [one for whose, one in known if whose == owner]
    if not names:
        return f"There is no stock {owner!r}. {suggestion(owner, layout.names)}"
    if owner != FLEETS:
        kind = "static" if owner == STATIC else layout.stock(owner).kind
        declared = inputs_of(kind).get(name)
        if declared is not None and declared.role == "setup":
            return "It only sets up the reference year. Replace what follows from it, such as f or other_f."
    return suggestion(name, names)


def checked_values(layout: Layout, known: Inputs, changed: Inputs) -> Inputs:
    """Each changed value in the shape of the input that it replaces."""
    if not isinstance(changed, Mapping):
        raise InputError(f"with_inputs takes a mapping like `model.inputs`; got {type(changed).__name__}.")
    values = {}
    for key, given in changed.items():
        if key not in known:
            raise InputError(f"The model has no input {key!r}. {_why_unknown(layout, known, key)}")
        arrays = _arrays_for(given)
        value = arrays.asarray(given, float)
        shape = jnp.shape(known[key])
        try:
            values[key] = arrays.broadcast_to(value, shape)
        except (ValueError, TypeError):
            raise InputError(f"The input {key!r} has the shape {shape}; got {value.shape}.") from None
    return values


def woken(dormant: Inputs, changed: Inputs) -> Inputs:
    """The dormant inputs without which the changed ones would do nothing."""
    needed = set(changed) | {(owner, ELASTICITIES[0]) for owner, name in changed if name in ELASTICITIES}
    return {key: x for key, x in dormant.items() if key in needed}


def following(later: Inputs, before: Inputs, changed: Inputs) -> Inputs:
    """An input with values of its own after the reference year keeps them in proportion."""
    moved = {}
    for key in changed.keys() & later.keys():
        where = _arrays_for(before[key], changed[key]).where
        defined = before[key] != 0
        moved[key] = later[key] * where(defined, changed[key] / where(defined, before[key], 1.0), 1.0)
    return later | moved


def _calibrates(key: Key) -> bool:
    owner, name = key
    if owner != FLEETS:
        return name not in BIOLOGY
    declared = inputs_of(None).get(name)
    return declared is not None and declared.role != "setup"


def calibrating(inputs: Inputs) -> Inputs:
    """Those of the fleets, their fishing and the market."""
    return {key: x for key, x in inputs.items() if _calibrates(key)}
