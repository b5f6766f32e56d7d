"""The yearly step of a fishery, and a projection as a scan over it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish.biology._conventions import BLIM_OVER_BMSY
from jaxfish.biology._curve import curve_of
from jaxfish.biology._reference_points import deterministic_points
from jaxfish.economics._indicators import TREND_YEARS
from jaxfish.economics._market import Values
from jaxfish.fishery._controls import Controls, controlled
from jaxfish.fishery._fleet_year import Base, fleet_year, has_entry_and_exit
from jaxfish.fishery._layout import FLEETS, STATIC, Inputs, Layout, StockLayout, owned
from jaxfish.fishery._model import Chance, Decision, Model, draw
from jaxfish.fishery._outputs import Outputs, expand
from jaxfish.fishery._renewal import first_population, total_biomass
from jaxfish.fishery._sales import Lot
from jaxfish.fishery._stocks import Population, spawned
from jaxfish.fishery._year import Year, with_passing_changes


class State(NamedTuple):
    """What one year hands to the next. `scan` needs the same shapes in every year."""

    carried: Inputs  # those that lasting changes or management can move
    stocks: dict[str, Population]
    last_catch: Float[Array, " cell"]  # of all species
    base: Base
    past_margins: Float[Array, "past fleet"]
    ever_below_blim: dict[str, Array]
    memory: Any  # the manager's
    advantage: Float[Array, " cell"] | None  # see `attraction`; None if no fleet heeds it


class Harvest(NamedTuple):
    """By owner: a stock with dynamics, or STATIC for all static species."""

    lots: dict[str, Lot]  # to be sold
    outputs: dict[str, Values]
    stocks: dict[str, Population]  # on this 1 January, with the SSB that the fishing left
    next_stocks: dict[str, Population]  # on the next


def _stock_status(
    layout: StockLayout, inputs: Values, stock: Population, ever_below: Array, t: Array
) -> Values:
    """The outputs of 1 January."""
    ssb = stock.ssb
    blim = inputs["blim"]
    if layout.kind == "production":
        blim = jnp.where(jnp.isnan(blim), BLIM_OVER_BMSY * deterministic_points(curve_of(inputs)).bmsy, blim)
    below = jnp.where(jnp.isnan(blim), jnp.nan, ~(ssb >= blim))  # an SSB that is undefined counts as below
    return {
        "stocks.ssb": ssb,
        "stocks.biomass": total_biomass(layout, inputs, stock.numbers),
        "stocks.recruits": stock.recruits.sum(),
        "stocks.blim": blim,
        "stocks.below_blim": below,
        "stocks.ever_below_blim": jnp.maximum(ever_below, below * (t > 0)),
        "stocks.collapsed": jnp.asarray(~(stock.numbers.sum() > 0), float),
    }


def harvest_of(year: Year, inputs: Inputs) -> Harvest:
    """Fish each stock, and take it on to next year."""
    layout = year.model.layout
    lots = {}
    outputs = {}
    stocks = {}
    next_stocks = {}
    for stock in layout.dynamic:
        name = stock.name
        fished, landed = year.fish(name, inputs)
        lots[name] = Lot(fished.catch, landed, owned(inputs, name))
        stocks[name] = spawned(year.stocks[name], fished)
        next_stocks[name] = year.renew(name, fished)
        outputs[name] = {
            **fished.details,
            "stocks.fbar": fished.fbar,
            "stocks.next_ssb": next_stocks[name].ssb,
        }
    if layout.static:
        catch, landed = year.fish_static_species(inputs)
        lots[STATIC] = Lot(catch, landed, owned(inputs, STATIC))
        outputs[STATIC] = {}
    return Harvest(lots, outputs, stocks, next_stocks)


def _in_group(group: str, values: Values) -> Values:
    return {f"{group}.{name}": x for name, x in values.items()}


def step(
    model: Model, chance: Chance, state: State, t: Array, calibrated: Outputs | None = None
) -> tuple[State, Outputs]:
    """Manage, fish, sell and account for year `t`; then apply next year's changes and recruit.

    Year 0 fixes `state.base`, unless a `calibrated` reference year has done so.
    """
    manager = model.manager
    year = Year(
        model,
        chance,
        t,
        state.carried,
        state.stocks,
        state.last_catch,
        calibrated,
        state.base,
        state.advantage,
    ).prepare()
    decision = Decision.none() if manager is None else manager.decide(year, state.memory)
    inputs = year.inputs(decision.fished)
    calibrates = t == 0 if calibrated is None else False

    harvest = harvest_of(year, inputs)
    accounts = fleet_year(year, inputs, harvest.lots, past_margins=state.past_margins, calibrates=calibrates)

    by_owner = {owner: harvest.outputs[owner] | sold for owner, sold in accounts.sold.items()}
    for stock in model.layout.dynamic:
        name = stock.name
        ever_below = state.ever_below_blim[name]
        by_owner[name] |= _stock_status(stock, owned(inputs, name), harvest.stocks[name], ever_below, t)
    advantage = state.advantage
    if advantage is not None:  # a metier that was not practised is remembered as it last was
        advantage = jnp.where(jnp.isnan(accounts.advantage), advantage, accounts.advantage)
    whole = decision.records | _in_group("fleets", accounts.fleets) | _in_group("metiers", accounts.metiers)
    outputs = Outputs(model.layout, by_owner, whole)
    following = State(
        carried=year.carry(decision.kept, accounts.growth),
        stocks=harvest.next_stocks,
        last_catch=accounts.metiers["catch"],
        base=accounts.base,
        past_margins=jnp.concatenate([state.past_margins[1:], accounts.fleets["net_profit_margin"][None]]),
        ever_below_blim={name: by_owner[name]["stocks.ever_below_blim"] for name in harvest.next_stocks},
        memory=None if manager is None else manager.observe(year, decision.memory, outputs),
        advantage=advantage,
    )
    return following, outputs


def no_margins(layout: Layout) -> Float[Array, "past fleet"]:
    """The fleets' net profit margins before the first year."""
    return jnp.full((TREND_YEARS, len(layout.fleets)), jnp.nan)


def _first_state(model: Model, chance: Chance) -> State:
    layout = model.layout
    manager = model.manager
    inputs = with_passing_changes(model, chance, model.inputs, 0)
    carried_keys = set(model.lasting)
    if manager is not None:
        carried_keys |= manager.kept_keys(layout)
    if has_entry_and_exit(inputs):
        carried_keys |= {(FLEETS, "fleet_vessels"), (FLEETS, "metier_vessels")}
    return State(
        carried={key: model.inputs[key] for key in carried_keys},
        stocks={
            stock.name: first_population(
                stock,
                owned(inputs, stock.name),
                chance.normal[stock.name][0],
                model.earlier_ssb.get(stock.name),
            )
            for stock in layout.dynamic
        },
        last_catch=model.inputs[FLEETS, "first_catch"],
        past_margins=no_margins(layout),
        ever_below_blim={stock.name: jnp.zeros(()) for stock in layout.dynamic},
        memory=None if manager is None else manager.first_memory(model),
        base=Base.empty(layout),
        advantage=jnp.zeros(len(layout.cells)) if (FLEETS, "profit_sensitivity") in inputs else None,
    )


def reference_base(model: Model, chance: Chance) -> tuple[Base, Outputs]:
    """What the reference year fixes, without management, and that year's outputs."""
    unmanaged = replace(model, manager=None)
    following, outputs = step(unmanaged, chance, _first_state(unmanaged, chance), jnp.asarray(0))
    return following.base, outputs


def _calibrate(model: Model, chance: Chance, state: State) -> tuple[State, Outputs]:
    """`state` with what the reference year fixes under `model.calibration`, and that year's outputs."""
    base, outputs = reference_base(replace(model, inputs=model.inputs | model.calibration), chance)
    return state._replace(base=base), outputs


def run(model: Model, chance: Chance, outputs: Sequence[str]) -> dict[str, Array]:
    """`project`, for random numbers that are already drawn and output names that are spelled in full."""
    calibration = {key: x for key, x in model.calibration.items() if key not in chance.inputs}
    model = replace(model, inputs=model.inputs | chance.inputs, calibration=calibration)
    model = jax.tree.map(jnp.asarray, model)
    first = _first_state(model, chance)
    calibrated = None
    if model.calibration:
        first, calibrated = _calibrate(model, chance, first)

    @partial(jax.checkpoint, prevent_cse=False)  # a gradient redoes a year faster than it could store it
    def one_year(state: State, t: Array) -> tuple[State, dict[str, Array]]:
        following, found = step(model, chance, state, t, calibrated)
        return following, {name: found[name] for name in outputs}

    _, by_year = jax.lax.scan(one_year, first, jnp.arange(model.years))
    return by_year


def project(
    model: Model,
    key: Array | None = None,
    *,
    outputs: Sequence[str] = ("stocks", "fleets"),
    controls: Controls | None = None,
) -> dict[str, Array]:
    """Project one replicate of a fishery. It is a pure function, for use under `jit`, `vmap` and `grad`.

    It runs in the precision that your JAX flags set, whereas `jaxfish.simulate` always uses float64.

    Args:
        model: From `Fishery.model`.
        key: A JAX random key, which draws the replicate. Without one there is no noise.
        outputs: Names such as "fleets.revenue", or whole groups. Under `jit`, what they do not need is never
            computed.
        controls: Effort, goals, prices, costs and recruitment by year, on top of the model's scenario.

    Returns:
        An array for each output's full name. It is by year, the reference year first, and then by the axes of
        its group, in the order of `Fishery.stocks`, `Fishery.fleets` and `Fishery.cells`.

    Example:
        >>> model = jaxfish.read_fishery(example="starter").model(years=5)
        >>> found = jax.jit(lambda model: jaxfish.fishery.project(model, outputs=["stocks.ssb"]))(model)
        >>> round(float(found["stocks.ssb"][-1, 0]))  # tonnes of hake in the last year
        9124
    """
    if controls is not None:
        model = controlled(model, controls)
    return run(model, draw(model, key), expand(outputs))
