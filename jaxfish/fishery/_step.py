"""The yearly step of a fishery, and a projection as a scan over it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array
from jaxfish._numerics._safe import product, ratio
from jaxfish.biology._conventions import BLIM_OVER_BMSY
from jaxfish.biology._reference_points import deterministic_points
from jaxfish.economics import _accounts as accounts
from jaxfish.economics._indicators import TREND_YEARS, fleet_indicators
from jaxfish.fishery._inputs import HOURS_A_YEAR
from jaxfish.fishery._layout import FLEETS, STATIC, Inputs, StockLayout, owned
from jaxfish.fishery._model import Chance, Decision, Model, draw
from jaxfish.fishery._outputs import Outputs, expand
from jaxfish.fishery._renewal import first_population, total_biomass
from jaxfish.fishery._sales import Lot, sell, supplies
from jaxfish.fishery._stocks import Population, curve_of
from jaxfish.fishery._year import Year, sum_by_fleet, with_passing_changes

Values = dict[str, Any]


class State(NamedTuple):
    carried: Inputs
    stocks: dict[str, Population]
    last_catch: Array
    from_first_year: Values  # what the reference year fixes for the whole run
    margins: Array
    ever_below_blim: dict[str, Array]
    memory: Any  # the manager's


def _stock_outputs(layout: StockLayout, p: Values, stock: Population, ever_below: Array, t: Array) -> Values:
    ssb, blim = stock.past_ssb[0], p["blim"]
    if layout.kind == "production":
        blim = jnp.where(jnp.isnan(blim), BLIM_OVER_BMSY * deterministic_points(curve_of(p)).bmsy, blim)
    below = jnp.where(jnp.isnan(blim), jnp.nan, ~(ssb >= blim))
    return {
        "stocks.ssb": ssb,
        "stocks.biomass": total_biomass(layout, p, stock.numbers),
        "stocks.recruits": stock.recruits.sum(),
        "stocks.blim": blim,
        "stocks.below_blim": below,
        "stocks.ever_below_blim": jnp.maximum(ever_below, below * (t > 0)),
        "stocks.collapsed": jnp.asarray(~(stock.numbers.sum() > 0), float),
    }


def step(
    model: Model, chance: Chance, state: State, t: Array, calibrated: Outputs | None = None
) -> tuple[State, Outputs]:
    """Manage, fish, sell and account for year `t`; then apply next year's changes and recruit.

    Year 0 fixes `state.from_first_year`, unless a `calibrated` reference year has done so.
    """
    layout, manager = model.layout, model.manager
    year = Year(model, chance, t, state.carried, state.stocks, state.last_catch, calibrated).prepare()
    decision = Decision({}, {}, None, {}) if manager is None else manager.decide(year, state.memory)
    inputs, fixed = year.inputs(decision.fished), {}
    calibrates = t == 0 if calibrated is None else False

    def as_in_first_year(name: str, value: Any) -> Any:
        earlier = state.from_first_year.get(name, value)
        fixed[name] = jax.tree.map(lambda now, then: jnp.where(calibrates, now, then), value, earlier)
        return fixed[name]

    lots, by_owner, stocks = {}, {}, {}
    for stock in layout.dynamic:
        name, p = stock.name, owned(inputs, stock.name)
        fished, landed = year.fish(name, inputs)
        lots[name], stocks[name] = Lot(fished.catch, landed, p), year.renew(name, fished)
        by_owner[name] = fished.details | {
            "stocks.fbar": fished.fbar,
            "stocks.next_ssb": stocks[name].past_ssb[0],
        }
        by_owner[name] |= _stock_outputs(stock, p, state.stocks[name], state.ever_below_blim[name], t)
    if layout.static:
        lots[STATIC], by_owner[STATIC] = Lot(*year.fish_static_species(inputs), owned(inputs, STATIC)), {}
    supply = supplies(lots)
    for owner, sold in sell(lots, supply, as_in_first_year("supply", supply)).items():
        by_owner[owner] |= sold

    def of_all_species(name: str) -> Array:
        return sum(
            found[f"catches.{name}"].reshape(-1, len(layout.cells)).sum(0) for found in by_owner.values()
        )

    now, first, by_fleet = owned(inputs, FLEETS), owned(year.reference, FLEETS), partial(sum_by_fleet, layout)
    sales = accounts.Sales(*map(of_all_species, accounts.Sales._fields))
    metiers, of_cells = accounts.metier_accounts(
        now, first, sales, as_in_first_year("landings", sales.landings)
    )
    totals = {name: by_fleet(total) for name, total in of_cells.items()}
    base = accounts.Base(
        ratio(totals["to_share"], now["fleet_vessels"]),
        accounts.crew_size(totals),
        accounts.reference_return(first, of_cells["to_share"], by_fleet),
    )
    pay = accounts.crew_pay(layout.crew_pay, now, first, totals, as_in_first_year("base", base))
    fleets = fleet_indicators(now, totals, *pay, (1 + model.discount_rate) ** (-1.0 * t), state.margins)
    fleets["over_a_year_at_sea"] = 1.0 * (fleets["hours_at_sea_per_vessel"] > HOURS_A_YEAR)
    share = jnp.where(
        jnp.isnan(now["metier_crew_share"]), now["crew_share"][layout.fleet_of_cell], now["metier_crew_share"]
    )
    shares_by_metier = layout.crew_pay in ("fixed-wage", "share")
    metiers["crew_pay_per_vessel"] = product(
        share if shares_by_metier else jnp.nan, metiers["return_to_share_per_vessel"]
    )
    metiers["catch"] = of_all_species("catch") + first["unmodelled_landings"] * year.relative_effort(inputs)

    outputs = Outputs(
        layout, by_owner, decision.records
        | {f"fleets.{name}": x for name, x in fleets.items()}
        | {f"metiers.{name}": x for name, x in metiers.items()},
    )  # fmt: skip
    following = State(
        year.carry(decision.kept),
        stocks,
        metiers["catch"],
        fixed,
        jnp.concatenate([state.margins[1:], fleets["net_profit_margin"][None]]),
        {name: by_owner[name]["stocks.ever_below_blim"] for name in stocks},
        None if manager is None else manager.observe(year, decision.memory, outputs),
    )
    return following, outputs


def _first_state(model: Model, chance: Chance) -> State:
    layout, manager = model.layout, model.manager
    inputs = with_passing_changes(model, chance, model.inputs, 0)
    keys = {*model.lasting, *(() if manager is None else manager.kept_keys(layout))}
    state = State(
        {key: model.inputs[key] for key in keys},
        {
            s.name: first_population(s, owned(inputs, s.name), chance.normal[s.name][0])
            for s in layout.dynamic
        },
        model.inputs[FLEETS, "first_catch"],
        {},
        jnp.full((TREND_YEARS, len(layout.fleets)), jnp.nan),
        {stock.name: jnp.zeros(()) for stock in layout.dynamic},
        None if manager is None else manager.first_memory(model),
    )
    cells, fleets = jnp.zeros(len(layout.cells)), jnp.zeros(len(layout.fleets))
    supply = {stock.name: jnp.zeros(len(stock.categories)) for stock in layout.dynamic}
    supply |= {STATIC: jnp.zeros((len(layout.static), 1))} if layout.static else {}
    return state._replace(
        from_first_year={"supply": supply, "landings": cells, "base": accounts.Base(*[fleets] * 3)}
    )


def _calibrate(model: Model, chance: Chance, state: State) -> tuple[State, Outputs]:
    """`state` with what the reference year fixes under `model.calibration`, and that year's outputs."""
    as_calibrated = replace(model, inputs=model.inputs | model.calibration, manager=None)
    following, outputs = step(as_calibrated, chance, _first_state(as_calibrated, chance), jnp.asarray(0))
    return state._replace(from_first_year=following.from_first_year), outputs


def run(model: Model, chance: Chance, outputs: Sequence[str]) -> dict[str, Array]:
    """`project`, for luck that is already drawn and output names that are spelled in full."""
    calibration = {key: x for key, x in model.calibration.items() if key not in chance.inputs}
    model = replace(model, inputs=model.inputs | chance.inputs, calibration=calibration)
    model = jax.tree.map(jnp.asarray, model)
    first, calibrated = _first_state(model, chance), None
    if model.calibration:
        first, calibrated = _calibrate(model, chance, first)

    @partial(jax.checkpoint, prevent_cse=False)  # a gradient redoes a year faster than it could store it
    def one_year(state: State, t: Array) -> tuple[State, dict[str, Array]]:
        following, found = step(model, chance, state, t, calibrated)
        return following, {name: found[name] for name in outputs}

    return jax.lax.scan(one_year, first, jnp.arange(model.years))[1]


def project(
    model: Model, key: Array | None = None, *, outputs: Sequence[str] = ("stocks", "fleets")
) -> dict[str, Array]:
    """One replicate of the fishery, or without a `key` its run without noise.

    `outputs` are names such as "fleets.revenue", or whole groups. Each comes by year, the reference year
    first, then by the axes of its group. Under `jit`, what they do not need is never computed.
    """
    return run(model, draw(model, key), expand(outputs))
