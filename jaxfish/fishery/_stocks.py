"""One stock's year under fishing, for each kind of stock.

`inputs` are the stock's own, by name. `effort` is each cell's over that of the reference year, at which the
inputs give its rates. The "other" fleets are those that are not modelled.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._safe import ratio
from jaxfish.biology._cohorts import decay
from jaxfish.biology._curve import curve_of
from jaxfish.biology._dynamics import integrate
from jaxfish.biology._noise import process_shocks
from jaxfish.economics._market import Catch, Values
from jaxfish.economics._units import KG_PER_TONNE
from jaxfish.fishery._inputs import SEASONS
from jaxfish.fishery._layout import StockLayout

_SEASON_AND_MORPH = (0, 1)  # the first axes of a quarterly stock's numbers


class Population(NamedTuple):
    """A stock on 1 January."""

    numbers: Array  # by age; by morph and age if quarterly; the biomass of a production stock
    recruits: Array  # that join this year: by season if quarterly
    # This year's first, back to the one that spawned next year's recruits. Until the year is fished, any F
    # before spawning is last year's.
    past_ssb: Float[Array, " lag"]
    deviation: Array  # the standard normal behind this year's recruitment, or process noise by step

    @property
    def ssb(self) -> Array:
        return self.past_ssb[0]


class Fished(NamedTuple):
    catch: Catch
    fbar: Array
    survivors: Array  # on 31 December, shaped as `Population.numbers`
    details: Values  # by output name; only those asked for are ever computed
    lethal_f: Array | None = None  # by age; only where the SSB depends on it
    ssb: Array | None = None  # likewise


def lethal_part(inputs: Values, f: Array, discard_share: Array) -> Array:
    """The part of `f` that kills."""
    return f * (1 - inputs["discard_survival"] * discard_share)


def mean_f(inputs: Values, f: Float[Array, " age"]) -> Array:
    return f @ inputs["fbar_weight"] / inputs["fbar_weight"].sum()


def total_lethal_f(inputs: Values, effort: Float[Array, " cell"]) -> Float[Array, " age"]:
    """Of all fleets, on an annual stock."""
    of_fleets = effort @ lethal_part(inputs, inputs["f"], inputs["discard_share"])
    return of_fleets + lethal_part(inputs, inputs["other_f"], inputs["other_discard_share"])


def spawning_weight(inputs: Values, f: ArrayLike) -> Array:
    """The kg that spawn for each fish of an annual stock on 1 January, at the lethal `f` by age:

    weight x maturity x exp(-F f_before_spawning - M m_before_spawning)
    """
    weight = inputs["stock_weight"] * inputs["maturity"]
    if "m_before_spawning" in inputs:
        weight *= jnp.exp(-inputs["natural_mortality"] * inputs["m_before_spawning"])
    if "f_before_spawning" in inputs:
        weight *= jnp.exp(-f * inputs["f_before_spawning"])
    return weight


def spawning_biomass(layout: StockLayout, inputs: Values, numbers: Array, f: Array | None = None) -> Array:
    """Tonnes, at the time of spawning.

    `numbers` are those of 1 January, and `f` is by default that of the inputs. All of a production stock counts.
    """
    if layout.kind == "production":
        return numbers
    if layout.kind == "quarterly":
        mature_weight = inputs["mature_weight"]
    else:
        if f is None and "f_before_spawning" in inputs:
            f = total_lethal_f(inputs, jnp.ones(len(inputs["f"])))
        mature_weight = spawning_weight(inputs, 0.0 if f is None else f)
    return numbers.ravel() @ mature_weight.ravel() / KG_PER_TONNE


def spawned(stock: Population, fished: Fished) -> Population:
    """`stock` with the SSB that this year's fishing left it."""
    if fished.ssb is None:
        return stock
    return stock._replace(past_ssb=stock.past_ssb.at[0].set(fished.ssb))


def _annual(layout: StockLayout, inputs: Values, stock: Population, effort: Float[Array, " cell"]) -> Fished:
    """Baranov's catch: C = F N (1 - exp(-Z)) / Z. Discards that survive count in it, but not in Z or Fbar."""
    f = inputs["f"]
    lethal = lethal_part(inputs, f, inputs["discard_share"])
    fishing = total_lethal_f(inputs, effort)
    z = inputs["natural_mortality"] + fishing
    survivors, exposure = decay(stock.numbers, z)

    # Tonnes for each fish caught.
    weight = inputs["catch_weight"] / KG_PER_TONNE
    discard_weight = inputs["discard_weight"] / KG_PER_TONNE if "discard_weight" in inputs else weight
    discarded = inputs["discard_share"] * discard_weight
    other_discarded = inputs["other_discard_share"] * discard_weight

    other_numbers = inputs["other_f"] * exposure
    catch = Catch(
        effort=effort,
        exposure=exposure,
        landings_rate=f * (weight - discarded),
        discards_rate=f * discarded,
        other_landings=other_numbers * (weight - other_discarded),
        other_discards=other_numbers * other_discarded,
    )
    details = {
        "ages.numbers": stock.numbers,
        "ages.z": z,
        "ages.other_f": inputs["other_f"],
        "ages.catch_numbers": catch.by_age(f) + other_numbers,
        "fishing.f": effort[:, None] * f,
        "fishing.lethal_f": effort[:, None] * lethal,
        "fishing.catch_numbers": catch.by_cell_and_age(f),
    }
    fished = Fished(catch, mean_f(inputs, fishing), survivors, details)
    if "f_before_spawning" not in inputs:
        return fished
    return fished._replace(lethal_f=fishing, ssb=spawning_biomass(layout, inputs, stock.numbers, fishing))


def _newborn(layout: StockLayout) -> Float[np.ndarray, "season morph age"]:
    """1 where recruits enter: morph g is born at the start of season g, at the first age."""
    return np.eye(SEASONS)[:, :, None] * (np.arange(len(layout.ages)) == 0)


def _numbers_by_season(
    layout: StockLayout, inputs: Values, stock: Population, survival: Array, is_first: Array
) -> list[Float[Array, "morph age"]]:
    """At the start of each season. In the reference year they are as given, if they all are."""
    newborn = _newborn(layout)
    seasons = [stock.numbers]
    for season in range(1, SEASONS):
        numbers = seasons[-1] * survival[season - 1] + newborn[season] * stock.recruits[season]
        if layout.all_seasons_given:
            numbers = jnp.where(is_first, inputs["numbers"][season], numbers)
        seasons.append(numbers)
    return seasons


def _quarterly(
    layout: StockLayout, inputs: Values, stock: Population, effort: Float[Array, " cell"], is_first: Array
) -> Fished:
    """Four seasons of Baranov's catch. Rates are by season, morph and age."""
    fishing = jnp.tensordot(effort, inputs["f"], 1) + inputs["other_f"]
    z = inputs["natural_mortality"] + fishing
    survival, time_lived = decay(1.0, z, 1 / SEASONS)
    seasons = _numbers_by_season(layout, inputs, stock, survival, is_first)
    numbers = jnp.stack(seasons)
    exposure = numbers * time_lived
    catch = Catch(
        effort=effort,
        exposure=exposure,
        other_landings=jnp.sum(inputs["other_landings_rate"] * exposure, _SEASON_AND_MORPH) / KG_PER_TONNE,
        other_discards=jnp.sum(inputs["other_discards_rate"] * exposure, _SEASON_AND_MORPH) / KG_PER_TONNE,
        landings_rate=inputs["landings_rate"] / KG_PER_TONNE,
        discards_rate=inputs["discards_rate"] / KG_PER_TONNE,
    )

    is_born = np.cumsum(_newborn(layout), 0) + (np.arange(len(layout.ages)) > 0)
    # An age with no fish left still has an F, as its morphs would meet it.
    equal_shares = is_born / is_born.sum(1, keepdims=True)
    morph_shares = ratio(numbers, numbers.sum(1, keepdims=True), equal_shares)

    def yearly(rate: Array) -> Array:
        """By age: the mean over the seasons, with the morphs weighted by their numbers."""
        return jnp.sum(rate * morph_shares, (-3, -2)) / SEASONS

    f_by_cell = effort[:, None] * yearly(inputs["f"])
    details = {
        "ages.numbers": stock.numbers.sum(0),
        "ages.z": inputs["natural_mortality"] + yearly(fishing),
        "ages.other_f": yearly(inputs["other_f"]),
        "ages.catch_numbers": jnp.sum(fishing * exposure, _SEASON_AND_MORPH),
        "fishing.f": f_by_cell,
        "fishing.lethal_f": f_by_cell,
        "fishing.catch_numbers": catch.by_cell_and_age(inputs["f"]),
        "cohorts.numbers": numbers,
        "cohorts.z": z * is_born,
    }
    fbar = mean_f(inputs, yearly(fishing))
    survivors = seasons[-1] * survival[-1]
    return Fished(catch, fbar, survivors, details)


def _production(
    layout: StockLayout, inputs: Values, stock: Population, effort: Float[Array, " cell"], noisy: bool
) -> Fished:
    """The fitted models' own year. Discards that survive count in the catch, but not in Fbar or the removals."""
    shocks = process_shocks(stock.deviation, inputs["process_sd"], layout.time) if noisy else None
    of_fleets = effort @ lethal_part(inputs, inputs["f"], inputs["discard_share"])
    of_others = lethal_part(inputs, inputs["other_f"], inputs["other_discard_share"])
    lethal = inputs["f_factor"] * (of_fleets + of_others)
    year, fished_biomass = integrate(stock.numbers, curve_of(inputs), None, lethal, layout.time, 1.0, shocks)

    # The whole stock counts as one age.
    exposure = inputs["f_factor"] * fished_biomass[None]
    discards_rate = inputs["f"] * inputs["discard_share"]
    other_catch = inputs["other_f"] * exposure
    catch = Catch(
        effort=effort,
        exposure=exposure,
        landings_rate=(inputs["f"] - discards_rate)[:, None],
        discards_rate=discards_rate[:, None],
        other_landings=other_catch * (1 - inputs["other_discard_share"]),
        other_discards=other_catch * inputs["other_discard_share"],
    )
    return Fished(catch, fbar=lethal, survivors=year.biomass, details={})


def fish(
    layout: StockLayout, inputs: Values, stock: Population, effort: Array, *, is_first: Array, noisy: bool
) -> Fished:
    """A year of any stock with dynamics. `is_first` says whether it is the reference year."""
    if layout.kind == "production":
        return _production(layout, inputs, stock, effort, noisy)
    if layout.kind == "annual":
        return _annual(layout, inputs, stock, effort)
    return _quarterly(layout, inputs, stock, effort, is_first)


def static_catch(inputs: Values, effort: Array, reference_effort: Array) -> Catch:
    """Landings of lpue x effort. Its two "ages" are the marketable and the undersized fish."""
    landings = inputs["lpue"] * reference_effort / KG_PER_TONNE
    discards = landings * ratio(inputs["discard_share"], 1 - inputs["discard_share"], 0.0)
    size_shares = jnp.stack([1 - inputs["undersized_share"], inputs["undersized_share"]], 1)
    return Catch(
        effort=effort,
        exposure=jnp.ones(2),
        landings_rate=jnp.stack([landings, 0 * landings], 1),
        discards_rate=discards[:, None] * size_shares,
        other_landings=jnp.zeros(2),
        other_discards=jnp.zeros(2),
    )
