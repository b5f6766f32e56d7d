"""A stock from one 1 January to the next: ageing, spawning biomass and recruitment."""

import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array
from jaxfish._numerics._safe import at_least_zero, product, ratio
from jaxfish.biology._cohorts import grow_older
from jaxfish.biology._noise import autoregress
from jaxfish.biology._recruitment import recruitment
from jaxfish.economics._market import KG_PER_TONNE
from jaxfish.fishery._inputs import RESAMPLED
from jaxfish.fishery._layout import StockLayout
from jaxfish.fishery._stocks import Population, Values


def spawning_biomass(layout: StockLayout, p: Values, numbers: Array) -> Array:
    """Tonnes on 1 January. All of a production stock counts."""
    if layout.kind == "production":
        return numbers
    mature = p["mature_weight"] if layout.kind == "quarterly" else p["stock_weight"] * p["maturity"]
    return numbers.ravel() @ mature.ravel() / KG_PER_TONNE


def total_biomass(layout: StockLayout, p: Values, numbers: Array) -> Array:
    return (
        numbers
        if layout.kind == "production"
        else jnp.sum(product(numbers, p["stock_weight"])) / KG_PER_TONNE
    )


def first_population(layout: StockLayout, p: Values, normal: Array) -> Population:
    if layout.kind == "production":
        return Population(p["biomass"], jnp.asarray(jnp.nan), p["biomass"][None], normal)
    numbers = p["numbers"] if layout.kind == "annual" else p["numbers"][0]
    recruits = numbers[0] if layout.kind == "annual" else p["seasonal_recruits"]
    if layout.all_seasons_given:
        recruits = jnp.diagonal(p["numbers"][..., 0])
    return Population(
        numbers, recruits, jnp.full(max(layout.ages[0], 1), spawning_biomass(layout, p, numbers)), normal
    )


def renew(
    layout: StockLayout, p: Values, first: Values, stock: Population, survivors: Array, t: Array,
    normal: Array, resampled: Array | None, noisy: bool,
) -> Population:  # fmt: skip
    """The stock at the start of step `t`, whose inputs are `p`, from last year's `survivors`.

    Recruits of age L come from the SSB of L years before; at age 0, from this year's older fish. Until a
    simulated SSB is that old, a curve gives way to the reference year's recruits, without noise.
    """
    if layout.kind == "production":
        return Population(survivors, stock.recruits, survivors[None], normal)
    if "plus_group" in p:
        survivors = survivors.at[-1].multiply(p["plus_group"][-1])
    lag, numbers = layout.ages[0], grow_older(survivors)
    is_recruit = np.arange(numbers.shape[-1]) == 0
    if "next_numbers" in p:
        numbers = jnp.where(t == 1, p["next_numbers"] * ~is_recruit, numbers)
    usual = first["numbers"][0] if layout.kind == "annual" else first["seasonal_recruits"].sum()
    if layout.recruitment in RESAMPLED:
        recruits = jnp.asarray(resampled)
    else:
        parents = stock.past_ssb[-1] if lag else spawning_biomass(layout, p, numbers)
        recruits = recruitment(
            layout.recruitment, parents, *(p.get(f"recruitment_{name}", 0.0) for name in "abc")
        )
    deviation = autoregress(stock.deviation, normal, p["recruitment_autocorrelation"])
    if noisy:
        error = p["recruitment_sd"] * deviation
        recruits = (
            recruits * jnp.exp(error)
            if layout.recruitment_noise == "lognormal"
            else at_least_zero(recruits + error)
        )
    if layout.recruitment not in ("mean", *RESAMPLED):
        recruits = jnp.where(t < lag, usual, recruits)
    recruits = recruits * p["recruitment_factor"]
    if layout.kind == "annual":
        numbers += is_recruit * recruits
    else:
        recruits = p["seasonal_recruits"] * ratio(recruits, usual, 0.0)
        numbers += np.outer(np.arange(len(numbers)) == 0, is_recruit) * recruits[0]
    past = jnp.concatenate([spawning_biomass(layout, p, numbers)[None], stock.past_ssb[:-1]])
    return Population(numbers, recruits, past, deviation)
