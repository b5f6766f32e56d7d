"""All species through the market in one year."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish.economics import _market as market
from jaxfish.economics._market import Catch, Landed, Values
from jaxfish.fishery._layout import FLEETS, STATIC, Inputs, Layout


class Lot(NamedTuple):
    """One stock's catch and inputs, or under STATIC those of all static species on a first axis."""

    catch: Catch
    landed: Landed
    inputs: Values


class _Prices(NamedTuple):
    """A kg, by cell and category."""

    ordinary: Array
    of_discards: Array  # that are landed under the obligation
    is_undersized: Float[Array, " category"] | None


def _grades(inputs: Values) -> Float[Array, "age category"]:
    """A static species has no grades: its marketable and its undersized fish are a category each."""
    return inputs["grade_share"] if "grade_share" in inputs else jnp.eye(2)


def _supply(lot: Lot) -> Float[Array, " category"]:
    by_age = market.landings_by_age(lot.catch, lot.landed)
    if "grade_share" in lot.inputs:
        return by_age @ lot.inputs["grade_share"]
    return by_age[:1]  # only the marketable fish of a static species move its price


def _prices(inputs: Values, price: Array) -> _Prices:
    if "undersized_price" not in inputs:
        return _Prices(price, inputs["discard_price_ratio"] * price, inputs.get("undersized"))
    is_undersized = jnp.array([0.0, 1.0])  # the two categories of a static species
    ordinary = price * (1 - is_undersized)
    of_discards = jnp.where(is_undersized, inputs["undersized_price"], inputs["discard_price_ratio"] * price)
    return _Prices(ordinary, of_discards, is_undersized)


def _sell(lot: Lot, supply: Array, reference: Array, log_supplies: Array) -> Values:
    catch, landed, inputs = lot
    price = inputs["price"]
    if "own_elasticity" in inputs:
        price = price * market.price_factor(inputs, supply, reference, log_supplies)
    prices = _prices(inputs, price)
    grades = _grades(inputs)
    revenue = market.revenue(catch, landed, grades, prices.ordinary, prices.of_discards)

    def undersized_revenue() -> Array:
        if prices.is_undersized is None:
            return jnp.zeros_like(revenue)
        return market.revenue(
            catch, landed, grades * prices.is_undersized, prices.ordinary, prices.of_discards
        )

    return {
        "catches.catch": landed.catch,
        "catches.landings": landed.landings,
        "catches.discards": landed.discards - landed.landed_discards,
        "catches.landed_discards": landed.landed_discards,
        "catches.revenue": revenue,
        "catches.undersized_revenue": undersized_revenue(),
        "stocks.catch": landed.total_catch,
        "stocks.landings": landed.total_landings,
        "stocks.discards": landed.total_catch - landed.total_landings,
        "stocks.other_landings": landed.other_by_age.sum(),
        "stocks.revenue": revenue.sum(),
        "categories.price": price,
    }


def _by_age_and_category(lot: Lot) -> Values:
    catch, landed, inputs = lot
    discards = catch.by_cell_and_age(catch.discards_rate)
    kept = 0 * discards if landed.kept_share is None else landed.kept_share[:, None] * discards
    landings = catch.by_cell_and_age(catch.landings_rate) + kept
    modelled_catch = catch.by_age(catch.landings_rate + catch.discards_rate)
    return {
        "ages.catch": modelled_catch + catch.other_landings + catch.other_discards,
        "ages.landings": market.landings_by_age(catch, landed),
        "fishing.landings": landings,
        "fishing.discards": discards - kept,
        "fishing.landed_discards": kept,
        "categories.landings": landings @ inputs["grade_share"],
        "categories.landed_discards": kept @ inputs["grade_share"],
    }


def supplies(lots: dict[str, Lot]) -> dict[str, Array]:
    """The landings of all fleets, by owner and category."""
    return {owner: jax.vmap(_supply)(lot) if owner == STATIC else _supply(lot) for owner, lot in lots.items()}


def _repriced(lots: dict[str, Lot], factors: Float[Array, " stock"]) -> dict[str, Lot]:
    repriced = {}
    for position, (owner, lot) in enumerate(lots.items()):
        factor = factors[position:, None, None] if owner == STATIC else factors[position]
        repriced[owner] = lot._replace(inputs=lot.inputs | {"price": lot.inputs["price"] * factor})
    return repriced


def sell(
    layout: Layout,
    inputs: Inputs,
    lots: dict[str, Lot],
    supply: dict[str, Array],
    reference: dict[str, Array],
) -> dict[str, Values]:
    """Each owner's outputs. `reference` is the `supply` of the reference year, at which the input prices hold."""

    def by_stock(landings: dict[str, Array]) -> Float[Array, " stock"]:
        return jnp.concatenate([jnp.atleast_1d(landings[owner].sum(-1)) for owner in lots])

    flexibility = inputs.get((FLEETS, "product_flexibility"))
    if flexibility is not None and layout.products:
        members = 1.0 * np.equal.outer(layout.products, [stock.product for stock in layout.stocks])
        factors = market.product_factors(flexibility, members, by_stock(supply), by_stock(reference))
        lots = _repriced(lots, factors)
    log_supplies = market.log_supply(by_stock(supply), by_stock(reference))
    sell_each_species = jax.vmap(_sell, in_axes=(0, 0, 0, None))
    sold = {}
    for owner, lot in lots.items():
        if owner == STATIC:
            sold[owner] = sell_each_species(lot, supply[owner], reference[owner], log_supplies)
        else:
            sold[owner] = _sell(lot, supply[owner], reference[owner], log_supplies) | _by_age_and_category(
                lot
            )
    return sold
