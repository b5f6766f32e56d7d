"""A stock with ages fished for a long time at each F of a grid, with errors in that F, as ICES's EqSim does it.

In year t, Fbar = F min(1, SSB exp(ssb_cv z) / btrigger) exp(u), where z is standard normal, and u is
autoregressive with the coefficient f_phi and innovations of sd f_cv. Every F meets the same random numbers.
"""

import itertools
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array
from jaxfish._runtime._compile import Compiled
from jaxfish._runtime._float64 import to_numpy
from jaxfish._runtime._parallel import in_parallel
from jaxfish.biology._cohorts import decay
from jaxfish.biology._noise import autoregressive_series
from jaxfish.economics._market import Values
from jaxfish.economics._units import KG_PER_TONNE
from jaxfish.fishery._inputs import BEFORE_SPAWNING
from jaxfish.fishery._layout import Inputs, StockLayout, owned
from jaxfish.fishery._model import Chance, Model, as_in_past_year, draw, stream
from jaxfish.fishery._renewal import Draws, first_population, recruits_of
from jaxfish.fishery._stocks import fish, spawning_weight, total_lethal_f

KEPT_YEARS = 50
_LARGEST_DEVIATION = 3.0  # of ln recruits, in sds
_MOST_SURVIVAL = 0.99  # of a plus group at the start, which would otherwise be infinite without deaths
_BATCH = 64  # replicates
_BIOLOGY = ("natural_mortality", "stock_weight", "maturity", *BEFORE_SPAWNING)


class Conditions(NamedTuple):
    f_cv: Array
    f_phi: Array
    ssb_cv: Array
    btrigger: Array  # tonnes; 0 for none
    first_recruits: Array  # each run starts in the equilibrium that these give at its F


class Kept(NamedTuple):
    """Of the last `KEPT_YEARS`."""

    landings: Array
    catch: Array
    ssb: Array
    recruits: Array


class _Year(NamedTuple):
    by_age: Values
    f_error: Array
    ssb_error: Array
    deviation: Array  # of the recruits
    resampled: Array | None


class _Future(NamedTuple):
    """All that is drawn."""

    years: _Year
    curve: Values
    plus_group: Array


class _State(NamedTuple):
    older: list[Array]  # the numbers on 1 January, without the recruits
    past_ssb: list[Array]  # last year's first
    fbar: Array  # last year's


def _at_unit_fbar(stock: StockLayout, own: Values) -> Values:
    """What one year needs of the stock's inputs, with all fleets as one whose Fbar is 1."""
    every_fleet = jnp.ones(len(own["f"]))
    one_fish = first_population(stock, own, jnp.zeros(()))._replace(numbers=jnp.ones(len(stock.ages)))
    fished = fish(stock, own, one_fish, every_fleet, is_first=jnp.asarray(False), noisy=False)
    catch = fished.catch
    landings_rate = catch.landings_rate.sum(0) + catch.other_landings / catch.exposure
    discards_rate = catch.discards_rate.sum(0) + catch.other_discards / catch.exposure
    return {name: own[name] for name in _BIOLOGY if name in own} | {
        "selectivity": total_lethal_f(own, every_fleet) / fished.fbar,
        "landings_rate": landings_rate / fished.fbar,
        "catch_rate": (landings_rate + discards_rate) / fished.fbar,
    }


def _by_year(model: Model, stock: StockLayout, inputs: Inputs, chance: Chance) -> Values:
    """`_at_unit_fbar` by year. It is worked out once for each row that a year may draw."""
    name = stock.name
    if name not in model.past_years:
        constant = _at_unit_fbar(stock, owned(inputs, name))
        return {what: jnp.tile(x, (model.years, 1)) for what, x in constant.items()}

    def of_row(row: Array) -> Values:
        changed = as_in_past_year(name, model.past_years[name], inputs, row)
        return _at_unit_fbar(stock, owned(inputs | changed, name))

    by_row = jax.vmap(of_row)(jnp.arange(len(model.past_years[name]["f"].scale)))
    return {what: x[chance.past_years[name][:-1]] for what, x in by_row.items()}


def _future(
    model: Model, conditions: Conditions, stock: StockLayout, seed: Array, replicate: Array
) -> _Future:
    """Of one replicate. Replicates take the stock's draws in turn, which leaves less to chance than picking them."""
    key = jax.random.fold_in(jax.random.key(seed), replicate)
    chance = draw(model, key)
    inputs = model.inputs | chance.inputs
    for name, draws in model.samples.get(stock.name, {}).items():
        inputs[stock.name, name] = draws[replicate % len(draws)]
    own = owned(inputs, stock.name)

    normal = jax.random.normal(stream(key, "advice"), (2, model.years))
    deviations = autoregressive_series(chance.normal[stock.name][1:], own["recruitment_autocorrelation"])
    f_sd = conditions.f_cv / jnp.sqrt(1 - conditions.f_phi**2)
    years = _Year(
        by_age=_by_year(model, stock, inputs, chance),
        f_error=jnp.exp(f_sd * autoregressive_series(normal[0], conditions.f_phi)),
        ssb_error=jnp.exp(conditions.ssb_cv * normal[1]),
        deviation=jnp.clip(deviations, -_LARGEST_DEVIATION, _LARGEST_DEVIATION),
        resampled=chance.resampled[stock.name][1:] if stock.name in chance.resampled else None,
    )
    curve = {name: x for name, x in own.items() if name.startswith("recruitment_")}
    plus_group = own["plus_group"][-1] if "plus_group" in own else jnp.ones(())
    return _Future(years, curve, plus_group)


def _at_each_age(year: _Year) -> list[Values]:
    """Ages are lists, and arrays are by F and replicate, so that the processor works on many replicates at once."""
    return [dict(zip(year.by_age, values, strict=True)) for values in zip(*year.by_age.values(), strict=True)]


def _ssb(at_age: list[Values], numbers: list[Array], fbar: Array) -> Array:
    kg = jnp.zeros(())
    for n, own in zip(numbers, at_age, strict=True):
        kg += n * spawning_weight(own, fbar * own["selectivity"])
    return kg / KG_PER_TONNE


def _equilibrium(stock: StockLayout, future: _Future, grid: Array, recruits: Array) -> _State:
    """Under the reference year's biology."""
    at_age = _at_each_age(jax.tree.map(lambda x: x[0], future.years))
    fbar = grid[:, None] * jnp.ones(_BATCH)
    survival = [jnp.exp(-own["natural_mortality"] - fbar * own["selectivity"]) for own in at_age]
    numbers = list(itertools.accumulate(survival[:-1], jnp.multiply, initial=jnp.full_like(fbar, recruits)))
    numbers[-1] /= 1 - jnp.minimum(future.plus_group * survival[-1], _MOST_SURVIVAL)
    return _State(numbers[1:], past_ssb=[_ssb(at_age, numbers, fbar)] * max(stock.ages[0], 1), fbar=fbar)


def _one_year(
    stock: StockLayout, future: _Future, grid: Array, btrigger: Array | None, state: _State, year: _Year
) -> tuple[_State, Kept]:
    at_age = _at_each_age(year)
    ssb_of = partial(_ssb, at_age)

    # Recruits of age 0 come from this year's older fish.
    parents = state.past_ssb[-1] if stock.ages[0] else ssb_of([0 * state.fbar, *state.older], state.fbar)
    draws = Draws(year.deviation, year.resampled, noisy=True)
    recruits = (
        recruits_of(stock, future.curve, parents, year.deviation, draws) * future.curve["recruitment_factor"]
    )
    numbers = [jnp.broadcast_to(recruits, parents.shape), *state.older]

    fbar = grid[:, None] * year.f_error
    if btrigger is not None:
        fbar *= jnp.minimum(1.0, ssb_of(numbers, state.fbar) * year.ssb_error / btrigger)
    ssb = ssb_of(numbers, fbar)
    survivors = []
    landings = catch = jnp.zeros(())
    for n, own in zip(numbers, at_age, strict=True):
        left, exposure = decay(n, own["natural_mortality"] + fbar * own["selectivity"])
        survivors.append(left)
        landings += fbar * own["landings_rate"] * exposure
        catch += fbar * own["catch_rate"] * exposure

    older = [*survivors[:-2], survivors[-2] + future.plus_group * survivors[-1]]
    following = _State(older, past_ssb=[ssb, *state.past_ssb[:-1]], fbar=fbar)
    return following, Kept(landings, catch, ssb, numbers[0])


@Compiled
def _batch(
    model: Model,
    conditions: Conditions,
    grid: Array,
    seed: Array,
    first: Array,
    *,
    stock: StockLayout,
    has_trigger: bool,
) -> Kept:
    """By kept year, F and replicate."""
    model = jax.tree.map(jnp.asarray, model)
    future = jax.vmap(partial(_future, model, conditions, stock, seed), out_axes=-1)(
        first + jnp.arange(_BATCH)
    )
    one_year = partial(_one_year, stock, future, grid, conditions.btrigger if has_trigger else None)

    def unrecorded(state: _State, year: _Year) -> tuple[_State, None]:
        return one_year(state, year)[0], None

    state = _equilibrium(stock, future, grid, conditions.first_recruits)
    state, _ = jax.lax.scan(unrecorded, state, jax.tree.map(lambda x: x[:-KEPT_YEARS], future.years))
    _, kept = jax.lax.scan(one_year, state, jax.tree.map(lambda x: x[-KEPT_YEARS:], future.years))
    return kept


def long_runs(
    model: Model, stock: str, conditions: Conditions, grid: np.ndarray, replicates: int, seed: int
) -> Kept:
    """By F, and then by kept year and replicate together. `model` has no changes and no manager."""
    options = {"stock": model.layout.stock(stock), "has_trigger": bool(conditions.btrigger > 0)}
    kept = Kept(*np.empty((len(Kept._fields), len(grid), KEPT_YEARS, replicates)))
    firsts = range(0, replicates, _BATCH)

    def batch(first: int) -> Kept:
        return to_numpy(_batch(model, conditions, grid, np.uint32(seed), np.uint32(first), **options))

    for first, found in zip(firsts, in_parallel(batch, firsts), strict=True):
        for whole, part in zip(kept, found, strict=True):
            whole[..., first : first + _BATCH] = part.swapaxes(0, 1)[..., : replicates - first]
    return Kept(*(x.reshape(len(grid), -1) for x in kept))
