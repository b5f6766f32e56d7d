"""A stock from one 1 January to the next: ageing, spawning biomass and recruitment."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array
from jaxfish._numerics._safe import at_least_zero, product, ratio
from jaxfish.biology._cohorts import grow_older
from jaxfish.biology._noise import autoregress
from jaxfish.biology._recruitment import recruitment
from jaxfish.economics._market import Values
from jaxfish.economics._units import KG_PER_TONNE
from jaxfish.fishery._inputs import MIXED, MIXED_CURVES, RESAMPLED
from jaxfish.fishery._layout import StockLayout
from jaxfish.fishery._stocks import Fished, Population, spawned, spawning_biomass


class Draws(NamedTuple):
    """One stock's random numbers for one year."""

    normal: Array
    resampled: Array | None  # recruits from its history, if it has one
    noisy: bool  # False in the run without noise


def total_biomass(layout: StockLayout, inputs: Values, numbers: Array) -> Array:
    if layout.kind == "production":
        return numbers
    return jnp.sum(product(numbers, inputs["stock_weight"])) / KG_PER_TONNE


def first_numbers(layout: StockLayout, inputs: Values) -> Array:
    """On 1 January of the reference year, shaped as `Population.numbers`."""
    if layout.kind == "production":
        return inputs["biomass"]
    if layout.kind == "annual":
        return inputs["numbers"]
    return inputs["numbers"][0]  # of the first season


def first_population(
    layout: StockLayout, inputs: Values, normal: Array, earlier_ssb: Array | None = None
) -> Population:
    """On 1 January of the reference year. Without `earlier_ssb`, the latest first, that year's stands in."""
    numbers = first_numbers(layout, inputs)
    if layout.kind == "production":
        return Population(numbers, recruits=jnp.asarray(jnp.nan), past_ssb=numbers[None], deviation=normal)
    recruits = numbers[0] if layout.kind == "annual" else inputs["seasonal_recruits"]
    if layout.all_seasons_given:
        recruits = jnp.diagonal(inputs["numbers"][..., 0])
    past_ssb = jnp.full(max(layout.ages[0], 1), spawning_biomass(layout, inputs, numbers))
    if earlier_ssb is not None:
        past_ssb = past_ssb.at[1:].set(earlier_ssb)
    return Population(numbers, recruits, past_ssb, deviation=normal)


def _is_first_age(layout: StockLayout) -> np.ndarray:
    return np.arange(len(layout.ages)) == 0


def with_recruits(layout: StockLayout, inputs: Values, stock: Population, recruits: Array) -> Population:
    """A stock with ages, had this many `recruits` joined it in the year. Its `past_ssb` stays."""
    is_recruit = _is_first_age(layout)
    if layout.kind == "annual":
        return stock._replace(numbers=jnp.where(is_recruit, recruits, stock.numbers), recruits=recruits)
    by_season = recruits * ratio(inputs["seasonal_recruits"], inputs["seasonal_recruits"].sum(), 0.0)
    is_recruit = np.outer(np.arange(len(stock.numbers)) == 0, is_recruit)
    return stock._replace(numbers=jnp.where(is_recruit, by_season[0], stock.numbers), recruits=by_season)


def _a_year_older(layout: StockLayout, inputs: Values, survivors: Array, t: Array) -> Array:
    """The numbers before recruitment."""
    if "plus_group" in inputs:
        survivors = survivors.at[-1].multiply(inputs["plus_group"][-1])
    numbers = grow_older(survivors)
    if "next_numbers" in inputs:
        return jnp.where(t == 1, inputs["next_numbers"] * ~_is_first_age(layout), numbers)
    return numbers


def _expected_recruits(layout: StockLayout, inputs: Values, parents: Array, draws: Draws) -> Array:
    if layout.recruitment in RESAMPLED:
        return jnp.asarray(draws.resampled)
    a, b, c = (inputs.get(f"recruitment_{letter}", 0.0) for letter in "abc")
    if layout.recruitment == MIXED:
        is_chosen = [jnp.round(c) == number for number, _ in enumerate(MIXED_CURVES, 1)]
        return jnp.select(is_chosen, [recruitment(curve, parents, a, b) for curve in MIXED_CURVES], jnp.nan)
    return recruitment(layout.recruitment, parents, a, b, c)


def _with_noise(layout: StockLayout, recruits: Array, error: Array) -> Array:
    if layout.recruitment_noise == "lognormal":
        return recruits * jnp.exp(error)
    return at_least_zero(recruits + error)


def recruits_of(layout: StockLayout, inputs: Values, parents: Array, deviation: Array, draws: Draws) -> Array:
    """From the SSB of their `parents`, with the standard normal `deviation` if the run has noise."""
    recruits = _expected_recruits(layout, inputs, parents, draws)
    if not draws.noisy:
        return recruits
    return _with_noise(layout, recruits, inputs["recruitment_sd"] * deviation)


def renew(
    layout: StockLayout,
    inputs: Values,
    stock: Population,
    fished: Fished,
    *,
    t: Array,
    first: Values,
    draws: Draws,
    knows_earlier_ssb: bool = False,
) -> Population:
    """The stock at the start of step `t`, whose `inputs` these are, from last year's `stock` as it was `fished`.

    Recruits of age L come from the SSB of L years before; at age 0, from this year's older fish. Where that SSB
    lies before the simulation and is not known, a stock-recruitment curve gives way to the recruits of the
    reference year, without noise. `first` holds that year's inputs.
    """
    survivors = fished.survivors
    stock = spawned(stock, fished)
    if layout.kind == "production":
        return Population(survivors, stock.recruits, past_ssb=survivors[None], deviation=draws.normal)
    numbers = _a_year_older(layout, inputs, survivors, t)
    first_recruits = first["numbers"][0] if layout.kind == "annual" else first["seasonal_recruits"].sum()
    parents = (
        stock.past_ssb[-1] if layout.ages[0] else spawning_biomass(layout, inputs, numbers, fished.lethal_f)
    )
    deviation = autoregress(stock.deviation, draws.normal, inputs["recruitment_autocorrelation"])
    recruits = recruits_of(layout, inputs, parents, deviation, draws)
    if layout.recruitment not in ("mean", *RESAMPLED) and not knows_earlier_ssb:
        recruits = jnp.where(t < layout.ages[0], first_recruits, recruits)
    recruits = recruits * inputs["recruitment_factor"]

    if layout.kind == "annual":
        numbers += _is_first_age(layout) * recruits
    else:  # spread over the seasons, of which only the first has begun
        recruits = inputs["seasonal_recruits"] * ratio(recruits, first_recruits, 0.0)
        is_first_morph = np.arange(len(numbers)) == 0
        numbers += np.outer(is_first_morph, _is_first_age(layout)) * recruits[0]
    ssb = spawning_biomass(layout, inputs, numbers, fished.lethal_f)
    past_ssb = jnp.concatenate([ssb[None], stock.past_ssb[:-1]])
    return Population(numbers, recruits, past_ssb, deviation)
