"""All species through the market in one year."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish.economics import _market as market
from jaxfish.economics._market import Catch, Landed
from jaxfish.fishery._layout import STATIC

Values = dict[str, Any]


class Lot(NamedTuple):
    """One stock's catch and inputs, or under STATIC those of all static species on a first axis."""

    catch: Catch
    landed: Landed
    inputs: Values


def _grades(p: Values) -> Float[Array, "age category"]:
    return p["grade_share"] if "grade_share" in p else jnp.eye(2)


def _supply(lot: Lot) -> Float[Array, " category"]:
    by_age = market.landings_by_age(lot.catch, lot.landed)
    return by_age @ lot.inputs["grade_share"] if "grade_share" in lot.inputs else by_age[:1]


def _sell(lot: Lot, supply: Array, reference: Array, log_supplies: Array) -> Values:
    catch, landed, p = lot
    price = p["price"]
    if "own_elasticity" in p:
        price = price * market.price_factor(p, supply, reference, log_supplies)
    undersized = p.get("undersized")
    if "undersized_price" in p:
        undersized = jnp.array([0.0, 1.0])
        prices = (
            price * (1 - undersized),
            jnp.where(undersized, p["undersized_price"], p["discard_price_ratio"] * price),
        )
    else:
        prices = price, p["discard_price_ratio"] * price
    grades = _grades(p)
    revenue = market.revenue(catch, landed, grades, *prices)
    return {
        "catches.catch": landed.catch,
        "catches.landings": landed.landings,
        "catches.discards": landed.discards - landed.landed_discards,
        "catches.landed_discards": landed.landed_discards,
        "catches.revenue": revenue,
        "catches.undersized_revenue": (
            jnp.zeros_like(revenue) if undersized is None
            else market.revenue(catch, landed, grades * undersized, *prices)
        ),
        "stocks.catch": landed.total_catch,
        "stocks.landings": landed.total_landings,
        "stocks.discards": landed.total_catch - landed.total_landings,
        "stocks.other_landings": landed.other_by_age.sum(),
        "stocks.revenue": revenue.sum(),
        "categories.price": price,
    }  # fmt: skip


def _by_class(lot: Lot) -> Values:
    catch, landed, p = lot
    discards = catch.by_cell_and_age(catch.discards_rate)
    kept = 0 * discards if landed.kept_share is None else landed.kept_share[:, None] * discards
    landings = catch.by_cell_and_age(catch.landings_rate) + kept
    return {
        "ages.catch": catch.by_age(catch.landings_rate + catch.discards_rate)
        + catch.other_landings
        + catch.other_discards,
        "ages.landings": market.landings_by_age(catch, landed),
        "fishing.landings": landings,
        "fishing.discards": discards - kept,
        "fishing.landed_discards": kept,
        "categories.landings": landings @ p["grade_share"],
        "categories.landed_discards": kept @ p["grade_share"],
    }


def supplies(lots: dict[str, Lot]) -> dict[str, Array]:
    """The landings of all fleets, by owner and category."""
    return {owner: (jax.vmap(_supply) if owner == STATIC else _supply)(lot) for owner, lot in lots.items()}


def sell(lots: dict[str, Lot], supply: dict[str, Array], reference: dict[str, Array]) -> dict[str, Values]:
    """Each owner's outputs. `reference` is the `supply` of the reference year, at which the input prices hold."""
    totals = (
        jnp.concatenate([jnp.atleast_1d(one[owner].sum(-1)) for owner in lots]) for one in (supply, reference)
    )
    log_supplies = market.log_supply(*totals)
    sold = {}
    for owner, lot in lots.items():
        arguments = (lot, supply[owner], reference[owner], log_supplies)
        sold[owner] = (
            jax.vmap(_sell, (0, 0, 0, None))(*arguments)
            if owner == STATIC
            else _sell(*arguments) | _by_class(lot)
        )
    return sold
