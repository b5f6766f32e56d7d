"""Landings beyond a quota are thrown back. The catch and F stay as they are, so none of those fish survives."""

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._safe import ratio
from jaxfish.fishery._layout import STATIC, Inputs, StockLayout, owned
from jaxfish.fishery._year import Year

_KEY = "share_within_quota"


def _is_obliged(year: Year, inputs: Inputs, stock: StockLayout) -> Array:
    """Under the landing obligation they must be landed."""
    since = owned(inputs, stock.owner).get("obligation_from")
    if since is None:
        return jnp.asarray(False)
    if stock.owner == STATIC:
        since = since[year.model.layout.static.index(stock)]
    return year.calendar_year >= since


def shares_landed(
    year: Year,
    stocks: tuple[str, ...],
    allowed: Float[Array, "stock fleet+1"],
    landings: Float[Array, "stock fleet+1"],
) -> Inputs:
    """The inputs under which each fleet keeps allowed / landings of every metier and age, if that is under 1.

    Last on the axis are the fleets not modelled. `allowed` is NaN where there is no quota.
    """
    layout = year.model.layout
    inputs = year.inputs({})
    holder_of = jnp.append(layout.fleet_of_cell, len(layout.fleets))
    kept = ratio(allowed, landings, 1.0)
    kept = jnp.where(kept < 1, kept, 1.0)[:, holder_of]
    shares = {}
    for name, of_stock in zip(stocks, kept, strict=True):
        stock = layout.stock(name)
        share = jnp.where(_is_obliged(year, inputs, stock), 1.0, of_stock)
        if stock.owner == STATIC:
            of_all = shares.get((STATIC, _KEY), jnp.ones((len(layout.static), len(holder_of))))
            share = of_all.at[layout.static.index(stock)].set(share)
        shares[stock.owner, _KEY] = share
    return shares
