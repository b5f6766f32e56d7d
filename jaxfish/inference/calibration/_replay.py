"""The simulator run through a fishery's history, and what it predicts of each kind of observation."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._safe import at_least_zero, product, ratio
from jaxfish.biology._curve import curve_of
from jaxfish.biology._dynamics import advance
from jaxfish.economics._market import Values
from jaxfish.economics._responses import attraction
from jaxfish.economics._units import KG_PER_TONNE
from jaxfish.fishery._effort import sum_by_fleet
from jaxfish.fishery._fleet_year import Base, FleetYear, fleet_year
from jaxfish.fishery._inputs import FIXED_COSTS, VARIABLE_COSTS
from jaxfish.fishery._layout import FLEETS, Inputs, Key, StockLayout, owned
from jaxfish.fishery._model import draw
from jaxfish.fishery._renewal import first_population, total_biomass, with_recruits
from jaxfish.fishery._step import Harvest, harvest_of, no_margins, reference_base
from jaxfish.fishery._stocks import Population, lethal_part, mean_f, spawning_biomass
from jaxfish.fishery._year import Year
from jaxfish.inference.calibration._past import Assessed, Past, start_key

OF_THE_CATCH = ("landings", "biomass", "fbar")  # the kinds that need no accounts


class Change(NamedTuple):
    """Parameters, and for each entry of an input the position of the one that changes it, or -1 for none."""

    values: Float[Array, " parameter"]
    log_factors: dict[Key, Array]
    shifts: dict[Key, Array]


def changed(inputs: Inputs, changes: tuple[Change, ...]) -> Inputs:
    inputs = dict(inputs)
    for change in changes:
        values = jnp.append(change.values, 0.0)
        for key in change.log_factors.keys() & inputs.keys():
            inputs[key] = product(inputs[key], jnp.exp(values[change.log_factors[key]]))
        for key in change.shifts.keys() & inputs.keys():
            inputs[key] = inputs[key] + values[change.shifts[key]]
    return inputs


class _State(NamedTuple):
    stocks: dict[str, Population]
    other_f: dict[str, Array]  # last year's
    last_catch: Float[Array, " cell"]


class Replayed(NamedTuple):
    """One year."""

    year: Year
    inputs: Inputs
    sizes: list[Array]  # by stock with dynamics: its SSB or biomass, before it was reset to the assessment
    harvest: Harvest
    accounts: FleetYear | None


def _known_or(known: Array, simulated: Array) -> Array:
    return jnp.where(jnp.isnan(known), simulated, known)


def _reset(
    layout: StockLayout, own: Values, stock: Population, known: Assessed, t: Array
) -> tuple[Population, Array]:
    """The stock with what is known of it on 1 January, and its size if only its recruits were."""
    if layout.has_ages:
        stock = with_recruits(layout, own, stock, _known_or(known.recruits[t], stock.recruits.sum()))
    ssb = spawning_biomass(layout, own, stock.numbers)
    size = jnp.where(known.is_ssb, ssb, total_biomass(layout, own, stock.numbers))
    numbers = _known_or(known.numbers[t], stock.numbers)
    past_ssb = stock.past_ssb.at[0].set(spawning_biomass(layout, own, numbers))
    return stock._replace(numbers=numbers, past_ssb=past_ssb), size


def _other_f(year: Year, stock: StockLayout, known: Assessed, last: Array) -> Array:
    """What the modelled fleets leave of the assessed F. It is negative where they land more than was assessed."""
    inputs = year.unmanaged
    own = owned(inputs, stock.name)
    factor = own.get("f_factor", 1.0)
    modelled = factor * year.power(stock, inputs) @ lethal_part(own, own["f"], own["discard_share"])
    total = known.total_f[year.t]
    if stock.kind == "annual":
        fbar = known.fbar[year.t]
        rest = (jnp.nan_to_num(fbar) - mean_f(own, modelled)) * known.other_pattern
        total = _known_or(total, jnp.where(jnp.isnan(fbar), jnp.nan, modelled + rest))
    if stock.kind == "production" and stock.time == "continuous":
        catch = known.catch[year.t]
        fished = advance(
            year.stocks[stock.name].numbers, curve_of(own), catch=jnp.nan_to_num(catch), time=stock.time
        )
        total = jnp.where(jnp.isnan(catch) | (fished.biomass <= 0), total, fished.f)
    lethal = factor * lethal_part(own, 1.0, own["other_discard_share"])
    return ratio(total - modelled, lethal, _known_or(known.other_f[year.t], at_least_zero(last)))


def _inputs_in(past: Past, changes: tuple[Change, ...], t: Array) -> Inputs:
    """Those that differ from the model's in year `t`. Drift counts from the tables' year."""
    inputs = changed({key: x[t] for key, x in past.forced.items()}, changes)
    reference = past.model.inputs
    for key, factors in past.scaled.items():
        inputs[key] = product(inputs.get(key, reference[key]), factors[t])
    for owner, name in past.scaled:
        drift = reference.get((owner, "catchability_drift"))
        if name == "catchability" and drift is not None:
            inputs[owner, name] *= jnp.exp(-drift * past.reference_step)
    return inputs


def _one_year(
    past: Past, changes: tuple[Change, ...], base: Base | None, state: _State, t: Array
) -> tuple[_State, Replayed]:
    model = past.model
    layout = model.layout
    carried = _inputs_in(past, changes, t)
    stocks = {}
    sizes = []
    for stock in layout.dynamic:
        own = owned(model.inputs | carried, stock.name)
        stocks[stock.name], size = _reset(stock, own, state.stocks[stock.name], past.stocks[stock.name], t)
        sizes.append(size)
    year = Year(model, draw(model, None), t, carried, stocks, state.last_catch, base=base).prepare()
    other_f = {
        name: _other_f(year, layout.stock(name), past.stocks[name], x) for name, x in state.other_f.items()
    }
    inputs = year.inputs({(name, "other_f"): x for name, x in other_f.items()})
    harvest = harvest_of(year, inputs)
    accounts = None
    if base is not None:
        accounts = fleet_year(year, inputs, harvest.lots, past_margins=no_margins(layout), calibrates=False)
    catch = by_stock(harvest, "catch").sum(0)
    return _State(harvest.next_stocks, other_f, catch), Replayed(year, inputs, sizes, harvest, accounts)


def replay(past: Past, changes: tuple[Change, ...], record: partial, with_accounts: bool) -> dict:
    """What `record` takes from each year's `Replayed`, by year."""
    past = jax.tree.map(jnp.asarray, past)
    model = past.model
    later = changed(model.later, changes)
    model = replace(model, inputs=changed(model.inputs, changes), later=later)
    past = past._replace(model=model)
    layout = model.layout
    chance = draw(model, None)
    starts = changed({start_key(stock): past.stocks[stock.name].start for stock in layout.dynamic}, changes)
    first = _State(
        stocks={
            stock.name: first_population(
                stock, owned(model.inputs | starts, stock.name), chance.normal[stock.name][0]
            )
            for stock in layout.dynamic
        },
        other_f={
            stock.name: model.inputs[stock.name, "other_f"]
            for stock in layout.dynamic
            if stock.kind != "quarterly"
        },
        last_catch=model.inputs[FLEETS, "first_catch"],
    )
    base = reference_base(model, chance)[0] if with_accounts else None

    def one_year(state: _State, t: Array) -> tuple[_State, dict]:
        following, replayed = _one_year(past, changes, base, state, t)
        return following, record(past, replayed)

    _, by_year = jax.lax.scan(one_year, first, jnp.arange(model.years))
    return by_year


def by_stock(harvest: Harvest, what: str) -> Float[Array, "stock cell"]:
    """The "landings" or the "catch"."""
    return jnp.vstack([getattr(lot.landed, what) for lot in harvest.lots.values()])


def _of_the_catch(replayed: Replayed) -> Values:
    harvest = replayed.harvest
    return {
        "landings": by_stock(harvest, "landings").ravel(),
        "biomass": jnp.array(replayed.sizes, float),
        "fbar": jnp.array([harvest.outputs[name]["stocks.fbar"] for name in harvest.next_stocks], float),
    }


def _of_the_accounts(past: Past, replayed: Replayed, accounts: FleetYear) -> Values:
    layout = past.model.layout
    now = owned(replayed.inputs, FLEETS)
    revenue = jnp.vstack([sold["catches.revenue"] for sold in accounts.sold.values()])
    prices = ratio(revenue, KG_PER_TONNE * by_stock(replayed.harvest, "landings"), 0.0)
    weights = past.price_weights[replayed.year.t] * (prices > 0)
    of_cells = [accounts.metiers[name] for name in VARIABLE_COSTS]
    of_fleets = [sum_by_fleet(layout, cost) for cost in of_cells]
    of_fleets += [product(now["fleet_vessels"], now[name]) for name in FIXED_COSTS]
    found = {
        "price": ratio((weights * prices).sum(1), weights.sum(1), 0.0),
        "cell_price": prices.ravel(),
        "costs": jnp.concatenate([*of_fleets, *of_cells]),
        "pay": product(accounts.fleets["personnel_cost_per_vessel"], now["fleet_vessels"]),
        "vessels": jnp.ones(len(layout.fleets)) if accounts.growth is None else accounts.growth,
        "shares": jnp.ones(len(layout.cells)),
    }
    if "profit_sensitivity" in now:
        pull = attraction(now["profit_sensitivity"][layout.fleet_of_cell], jnp.nan_to_num(accounts.advantage))
        found["shares"] = pull / pull[past.main_cells]
    return found


def _predictions(past: Past, replayed: Replayed, *, kinds: tuple[str, ...]) -> Values:
    found = _of_the_catch(replayed)
    if replayed.accounts is not None:
        found |= _of_the_accounts(past, replayed, replayed.accounts)
    return {kind: found[kind] for kind in kinds}


def predict(
    past: Past, changes: tuple[Change, ...], kinds: tuple[str, ...]
) -> dict[str, Float[Array, "year series"]]:
    """By kind of observation. "shares" and "vessels" are what the year's profits imply for the next year."""
    needs_accounts = not set(kinds) <= set(OF_THE_CATCH)
    return replay(past, changes, partial(_predictions, kinds=kinds), needs_accounts)
