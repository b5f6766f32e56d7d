"""What a user's own JAX code may set year by year."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxfish._input._errors import InputError, check_choice, find_label
from jaxfish._numerics._arrays import Array, ArrayLike
from jaxfish.fishery._effort import TRIPS
from jaxfish.fishery._inputs import COSTS
from jaxfish.fishery._layout import FLEETS, STATIC, Key
from jaxfish.fishery._model import Affine, Model
from jaxfish.fishery._scenario import GOALS
from jaxfish.fishery._select import Selector

ByName = Mapping[str, ArrayLike] | None


class Controls(NamedTuple):
    """What `project` takes by year. It is a JAX pytree, so `jit`, `vmap` and `grad` work through all of it.

    Every array has a row for each year after the reference year, which is `model.years - 1` rows. A factor holds
    in its own year alone, as a `Change` with values by year and an `until` does. Leave out what you do not set.

    Attributes:
        effort: Factors on time at sea: by year, or by year and cell in the order of `Fishery.cells`. It may also
            map fleets to factors by year, or by year and each of their metiers.
        tac: By stock, in tonnes. It takes the place of the TAC of the model's `Target` or `Quotas`.
        fbar: By stock, likewise.
        ssb: By stock, likewise, on the next 1 January.
        prices: By stock: factors on its prices, by year or by year and cell.
        costs: By the name of an input, such as "fuel_price" or "repair_cost": factors by year, or by year and
            that input's fleet or cell.
        recruitment: By stock with ages: deviations of ln recruits, on top of any noise.

    Example:
        >>> from jaxfish.fishery import Controls, project
        >>> model = jaxfish.read_fishery(example="starter").model(years=3)
        >>> controls = Controls(effort={"trawlers": np.array([0.5, 0.8])})
        >>> effort = project(model, outputs=["fleets.effort"], controls=controls)["fleets.effort"][:, 0]
        >>> [round(float(x), 2) for x in effort / effort[0]]
        [1.0, 0.5, 0.8]
    """

    effort: ArrayLike | ByName = None
    tac: ByName = None
    fbar: ByName = None
    ssb: ByName = None
    prices: ByName = None
    costs: ByName = None
    recruitment: ByName = None


def multiplied(model: Model, key: Key, factors: Array) -> Model:
    """`factors` are by projected year and the input's axes. They act after the scenario's own passing changes."""
    # A change has rows for the reference year and the year after the last too. Only recruits are needed of that.
    unchanged = jnp.ones((1, *factors.shape[1:]))
    factors = jnp.concatenate([unchanged, factors, unchanged])
    scale, shift = model.passing.get(key, (1.0, 0.0))
    return replace(model, passing=model.passing | {key: Affine(scale * factors, shift * factors)})


def _by_year(model: Model, what: str, given: Any, width: int | None = None) -> Array:
    """By year or, if there is a `width`, by year and an axis of that length or of 1."""
    values = jnp.asarray(given, float)
    years = model.years - 1
    shapes = [(years,)] if width is None else [(years,), (years, width)]
    if values.shape not in shapes:
        raise InputError(
            f"The controls' {what} must have the shape {' or '.join(map(str, shapes))}, with a row for each year "
            f"after the reference year; got {values.shape}."
        )
    return values[:, None] if width is not None and values.ndim == 1 else values


def _named(controls: Controls, field: str) -> Mapping[str, Any]:
    given = getattr(controls, field)
    if not isinstance(given, Mapping | None):
        raise InputError(f"The controls' {field} must be a dict from names to arrays by year.")
    return given or {}


def _with_effort(model: Model, given: Any) -> Model:
    count = len(model.layout.cells)
    if not isinstance(given, Mapping):
        return multiplied(model, TRIPS, _by_year(model, "effort", given, count))
    factors = jnp.ones((model.years - 1, count))
    selector = Selector(model.layout)
    for fleet, values in given.items():
        cells = selector.cells(fleet, None)
        factors = factors.at[:, cells].set(_by_year(model, f"effort of {fleet}", values, len(cells)))
    return multiplied(model, TRIPS, factors)


def _with_prices(model: Model, name: str, given: Any) -> Model:
    layout = model.layout
    stock = layout.stocks[find_label("stock", name, layout.names)]
    factors = _by_year(model, f"prices of {name}", given, len(layout.cells))[..., None]
    if stock.owner == STATIC:
        is_this_one = jnp.array([one is stock for one in layout.static])
        factors = jnp.where(is_this_one[:, None, None], factors[:, None], 1.0)
    return multiplied(model, (stock.owner, "price"), factors)


def _with_cost(model: Model, name: str, given: Any) -> Model:
    key = (FLEETS, check_choice("A cost", name, COSTS))
    return multiplied(model, key, _by_year(model, name, given, len(model.inputs[key])))


def _with_recruitment(model: Model, name: str, given: Any) -> Model:
    with_ages = [stock.name for stock in model.layout.stocks if stock.has_ages]
    stock = with_ages[find_label("stock with ages called", name, with_ages)]
    deviations = _by_year(model, f"recruitment of {name}", given)
    return multiplied(model, (stock, "recruitment_factor"), jnp.exp(deviations))


def _with_goal(model: Model, goal: str, name: str, given: Any) -> Model:
    stock = model.layout.names[find_label("stock", name, model.layout.names)]
    values = jnp.append(jnp.nan, _by_year(model, f"{goal} of {name}", given))
    manager = None if model.manager is None else model.manager.with_goal(goal, stock, values)
    if manager is None:
        raise InputError(
            f"The model's scenario has no {goal} of {stock} for the controls to set. Make the model with "
            f"scenario=Scenario(target=Target({stock!r}, {goal}=X)), where X is any value."
        )
    return replace(model, manager=manager)


def controlled(model: Model, controls: Controls) -> Model:
    if not isinstance(controls, Controls):
        raise InputError(f"controls must be a jaxfish.fishery.Controls; got {type(controls).__name__}.")
    if controls.effort is not None:
        model = _with_effort(model, controls.effort)
    for field, change in (
        ("prices", _with_prices),
        ("costs", _with_cost),
        ("recruitment", _with_recruitment),
    ):
        for name, given in _named(controls, field).items():
            model = change(model, name, given)
    for goal in GOALS:
        for name, given in _named(controls, goal).items():
            model = _with_goal(model, goal, name, given)
    return model
