"""The year after the history as a new reference year, at the estimates and for each of their draws."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array
from jaxfish._numerics._safe import ratio
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import in_batches, pad, to_numpy
from jaxfish.fishery._inputs import RATES, VARIABLE_COSTS
from jaxfish.fishery._layout import FLEETS, Inputs
from jaxfish.inference.calibration._past import Past, start_key
from jaxfish.inference.calibration._replay import Change, Replayed, by_stock, changed, replay
from jaxfish.inference.calibration._stages import DRAWS, Staged

_LANES = 16


class Ending(NamedTuple):
    inputs: Inputs  # at the estimates. Some may lie outside their domain
    drawn: (
        Inputs  # by draw, those that the simulator gives; "catchability" is over its value at the estimates
    )
    landings: np.ndarray  # by stock and cell
    other_f_before: dict[str, np.ndarray]  # in the last year of the history, where it may be negative


def _simulated(past: Past, replayed: Replayed) -> dict:
    """Under the keys of the inputs that they are to become. F and lpue are still to be multiplied by "catchability"."""
    accounts = replayed.accounts
    assert accounts is not None
    vessels = replayed.inputs[FLEETS, "metier_vessels"]
    found = {(FLEETS, name): ratio(accounts.metiers[name], vessels, 0.0) for name in VARIABLE_COSTS}
    found[FLEETS, "personnel_cost"] = accounts.fleets["personnel_cost_per_vessel"]
    found[FLEETS, "landings"] = by_stock(replayed.harvest, "landings")
    for owner, lot in replayed.harvest.lots.items():
        found[owner, "catchability"] = lot.catch.effort
        found[owner, "price"] = accounts.sold[owner]["categories.price"]
    for stock in past.model.layout.dynamic:
        population = replayed.year.stocks[stock.name]
        found[start_key(stock)] = population.numbers
        if stock.kind == "quarterly":
            found[stock.name, "seasonal_recruits"] = population.recruits
        else:
            found[stock.name, "other_f"] = replayed.inputs[stock.name, "other_f"]
    return found


@OneOff
def _last_two_years(past: Past, changes: tuple[Change, ...], values: tuple[Array, ...]) -> dict:
    def of_draw(*values: Array) -> dict:
        drawn = tuple(change._replace(values=x) for change, x in zip(changes, values, strict=True))
        by_year = replay(past, drawn, partial(_simulated), with_accounts=True)
        return {key: x[-2:] for key, x in by_year.items()}

    return jax.vmap(of_draw)(*values)


@OneOff
def _last_inputs(past: Past, changes: tuple[Change, ...]) -> Inputs:
    inputs = (
        past.model.inputs | past.model.later | {key: jnp.asarray(x)[-1] for key, x in past.forced.items()}
    )
    return changed(inputs, changes)


def _at_unit_power(past: Past, inputs: Inputs, simulated: Inputs) -> Inputs:
    """The rates that the last effort and stock give, so that catchability is 1 again."""
    effort = np.prod([inputs[FLEETS, name] for name in ("metier_vessels", "trips", "trip_length")], 0)
    first_effort = np.prod(
        [past.model.inputs[FLEETS, name] for name in ("metier_vessels", "trips", "trip_length")], 0
    )
    found = {}
    for (owner, name), power in simulated.items():
        if name != "catchability":
            continue
        found[owner, name] = np.ones_like(power)
        if (owner, "lpue") in inputs:
            found[owner, "lpue"] = np.where(
                effort > 0, inputs[owner, "lpue"] * power * first_effort / effort, 0.0
            )
        for rate in (rate for rate in RATES if (owner, rate) in inputs):
            found[owner, rate] = (inputs[owner, rate].T * power).T
    found[FLEETS, "reference_landings"] = inputs[FLEETS, "reference_landings"] * np.nan_to_num(
        effort / first_effort
    )
    return found


def ending_of(staged: Staged) -> Ending:
    """The landings of the history are the model's own here, and not those that the later stages were given."""
    scaled = {
        key: np.ones_like(x) if key[1] == "catchability" else x for key, x in staged.past.scaled.items()
    }
    past = staged.past._replace(scaled=scaled)
    values = tuple(
        pad(np.vstack([fit.estimate, fit.draws[:DRAWS]]), (1 + min(DRAWS, len(fit.draws)), fit.problem.room))
        for fit in staged.fits
    )
    lanes = min(map(len, values))
    found = in_batches(
        partial(_last_two_years, past, staged.changes), tuple(x[:lanes] for x in values), _LANES
    )
    simulated = {key: x[0, -1] for key, x in found.items()}
    drawn = {key: x[1:, -1] for key, x in found.items()}
    landings = simulated.pop((FLEETS, "landings"))
    inputs = to_numpy(_last_inputs(past, staged.changes))
    for key in (key for key in drawn if key[1] == "catchability"):
        drawn[key] = np.where(simulated[key] > 0, drawn[key] / simulated[key], 1.0)
    is_shared_out = np.isnan(inputs[FLEETS, "personnel_cost"]) & ~(inputs[FLEETS, "crew_share"] > 1)
    simulated[FLEETS, "personnel_cost"] = np.where(is_shared_out, np.nan, simulated[FLEETS, "personnel_cost"])
    return Ending(
        inputs=inputs | simulated | _at_unit_power(past, inputs, simulated),
        drawn=drawn,
        landings=landings,
        other_f_before={owner: x[0, 0] for (owner, name), x in found.items() if name == "other_f"},
    )
