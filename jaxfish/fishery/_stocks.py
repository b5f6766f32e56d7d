"""One stock's year under fishing, for each kind of stock."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._safe import ratio
from jaxfish.biology._cohorts import decay
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import integrate
from jaxfish.biology._noise import process_shocks
from jaxfish.economics._market import KG_PER_TONNE, Catch
from jaxfish.fishery._inputs import SEASONS
from jaxfish.fishery._layout import StockLayout

Values = dict[str, Any]


class Population(NamedTuple):
    """A stock on 1 January."""

    numbers: Array  # by age; by morph and age if quarterly; the biomass of a production stock
    recruits: Array  # that join this year: by season if quarterly
    past_ssb: Float[Array, " lag"]  # this year's first, back to the one that spawned next year's recruits
    deviation: Array  # the standard normal behind this year's recruitment, or process noise by step


class Fished(NamedTuple):
    catch: Catch
    fbar: Array
    survivors: Array  # on 31 December, shaped as `Population.numbers`
    details: Values  # by output name; only those asked for are ever computed


def _lethal(p: Values, f: Array, discard_share: Array) -> Array:
    return f * (1 - p["discard_survival"] * discard_share)


def _fbar(p: Values, f: Array) -> Array:
    return f @ p["fbar_weight"] / p["fbar_weight"].sum()


def _annual(p: Values, stock: Population, effort: Array) -> Fished:
    """Baranov's catch. Discards that survive count in the catch but not in Z or Fbar."""
    lethal = _lethal(p, p["f"], p["discard_share"])
    fishing = effort @ lethal + _lethal(p, p["other_f"], p["other_discard_share"])
    z = p["natural_mortality"] + fishing
    survivors, exposure = decay(stock.numbers, z)
    weight = p["catch_weight"] / KG_PER_TONNE
    discard_weight = p["discard_weight"] / KG_PER_TONNE if "discard_weight" in p else weight
    wasted, other_wasted = p["discard_share"] * discard_weight, p["other_discard_share"] * discard_weight
    other = p["other_f"] * exposure
    catch = Catch(
        effort,
        exposure,
        p["f"] * (weight - wasted),
        p["f"] * wasted,
        other * (weight - other_wasted),
        other * other_wasted,
    )
    details = {
        "ages.numbers": stock.numbers,
        "ages.z": z,
        "ages.other_f": p["other_f"],
        "ages.catch_numbers": catch.by_age(p["f"]) + other,
        "fishing.f": effort[:, None] * p["f"],
        "fishing.lethal_f": effort[:, None] * lethal,
        "fishing.catch_numbers": catch.by_cell_and_age(p["f"]),
    }
    return Fished(catch, _fbar(p, fishing), survivors, details)


def _quarterly(layout: StockLayout, p: Values, stock: Population, effort: Array, is_first: Array) -> Fished:
    """Four seasons of Baranov's catch. Morph g is born at the start of season g."""
    fishing = jnp.tensordot(effort, p["f"], 1) + p["other_f"]
    z = p["natural_mortality"] + fishing
    survival, lived = decay(1.0, z, 1 / SEASONS)
    newborn = np.eye(SEASONS)[:, :, None] * (np.arange(len(layout.ages)) == 0)
    seasons = [stock.numbers]
    for season in range(1, SEASONS):
        left = seasons[-1] * survival[season - 1] + newborn[season] * stock.recruits[season]
        seasons.append(jnp.where(is_first, p["numbers"][season], left) if layout.all_seasons_given else left)
    numbers = jnp.stack(seasons)
    exposure = numbers * lived
    other_landings, other_discards = (
        jnp.sum(p[name] * exposure, (0, 1)) / KG_PER_TONNE
        for name in ("other_landings_rate", "other_discards_rate")
    )
    catch = Catch(
        effort,
        exposure,
        p["landings_rate"] / KG_PER_TONNE,
        p["discards_rate"] / KG_PER_TONNE,
        other_landings,
        other_discards,
    )
    born = np.cumsum(newborn, 0) + (np.arange(len(layout.ages)) > 0)
    # An age with no fish left still has an F, as its morphs would meet it.
    shares = ratio(numbers, numbers.sum(1, keepdims=True), born / born.sum(1, keepdims=True))

    def yearly(rate: Array) -> Array:
        return jnp.sum(rate * shares, (-3, -2)) / SEASONS

    by_cell = effort[:, None] * yearly(p["f"])
    details = {
        "ages.numbers": stock.numbers.sum(0),
        "ages.z": p["natural_mortality"] + yearly(fishing),
        "ages.other_f": yearly(p["other_f"]),
        "ages.catch_numbers": jnp.sum(fishing * exposure, (0, 1)),
        "fishing.f": by_cell,
        "fishing.lethal_f": by_cell,
        "fishing.catch_numbers": catch.by_cell_and_age(p["f"]),
        "cohorts.numbers": numbers,
        "cohorts.z": z * born,
    }
    return Fished(catch, _fbar(p, yearly(fishing)), seasons[-1] * survival[-1], details)


def curve_of(p: Values) -> Curve:
    return Curve(p["r"], p["k"], p["n"])


def _production(layout: StockLayout, p: Values, stock: Population, effort: Array, noisy: bool) -> Fished:
    """The fitted models' own year. Discards that survive count in the catch but not in Fbar or the removals."""
    shocks = process_shocks(stock.deviation, p["process_sd"], layout.time) if noisy else None
    of_fleets = effort @ _lethal(p, p["f"], p["discard_share"])
    of_others = _lethal(p, p["other_f"], p["other_discard_share"])
    lethal = p["f_factor"] * (of_fleets + of_others)
    year, exposed = integrate(stock.numbers, curve_of(p), None, lethal, layout.time, 1.0, shocks)
    exposure = p["f_factor"] * exposed[None]
    wasted, other, other_share = (
        p["f"] * p["discard_share"],
        p["other_f"] * exposure,
        p["other_discard_share"],
    )
    catch = Catch(
        effort,
        exposure,
        (p["f"] - wasted)[:, None],
        wasted[:, None],
        other * (1 - other_share),
        other * other_share,
    )
    return Fished(catch, lethal, year.biomass, {})


def fish(
    layout: StockLayout, p: Values, stock: Population, effort: Array, is_first: Array, noisy: bool
) -> Fished:
    """`effort` is each cell's over that of the reference year, at which the inputs give its rates."""
    if layout.kind == "production":
        return _production(layout, p, stock, effort, noisy)
    return (
        _annual(p, stock, effort)
        if layout.kind == "annual"
        else _quarterly(layout, p, stock, effort, is_first)
    )


def static_catch(p: Values, effort: Array, reference_effort: Array) -> Catch:
    """Landings of lpue x effort. Its two "ages" are the marketable and the undersized fish."""
    landings = p["lpue"] * reference_effort / KG_PER_TONNE
    discards = landings * ratio(p["discard_share"], 1 - p["discard_share"], 0.0)
    sizes = jnp.stack([1 - p["undersized_share"], p["undersized_share"]], 1)
    return Catch(
        effort,
        jnp.ones(2),
        jnp.stack([landings, 0 * landings], 1),
        discards[:, None] * sizes,
        jnp.zeros(2),
        jnp.zeros(2),
    )
