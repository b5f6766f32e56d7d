"""One stock's catch in the reference year, by the simulator's own equations, before there is a `Model`."""

from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import in_float64, to_numpy
from jaxfish.economics._market import land
from jaxfish.fishery._inputs import inputs_of
from jaxfish.fishery._layout import StockLayout
from jaxfish.fishery._renewal import first_population
from jaxfish.fishery._stocks import fish, static_catch

_MARKET = ("categories", "grades", "prices", "substitutes")


class Taken(NamedTuple):
    landings: Any  # t, by cell
    total_landings: Any  # t, of all fleets
    exposure: Any  # the catch for each unit of F: in numbers by age, or in tonnes


@OneOff
def _taken(
    p: dict[str, Array], effort: Array, year: Array, last_catch: Array, *, stock: StockLayout
) -> Taken:
    unchanged = jnp.ones(len(effort))
    if stock.kind == "static":
        catch = static_catch(p, unchanged, effort)
    else:
        population = first_population(stock, p, jnp.zeros(()))
        catch = fish(stock, p, population, unchanged, is_first=jnp.asarray(True), noisy=False).catch
    landed = land(catch, p, year, last_catch)
    return Taken(landed.landings, landed.total_landings, catch.exposure)


def reference_catch(stock: StockLayout, p: dict[str, Any], effort: Any, year: int, last_catch: Any) -> Taken:
    """`last_catch` is each cell's catch of all species in the year before."""
    # Stocks of one shape share a program, whatever their names, markets and recruitment.
    shape = StockLayout(
        "", stock.kind, stock.ages, time=stock.time, all_seasons_given=stock.all_seasons_given
    )
    needed = {
        name: p[name]
        for name, declared in inputs_of(stock.kind).items()
        if name in p and declared.table not in _MARKET and not name.startswith("recruitment")
    }
    return to_numpy(in_float64(_taken)(needed, effort, float(year), last_catch, stock=shape))
