"""Gordon's equilibria, and the path of effort that maximises discounted profit."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array
from jaxfish._numerics._grid_roots import all_roots
from jaxfish._numerics._ode import rk4_path
from jaxfish._numerics._smooth_search import minimise_within
from jaxfish._runtime._compile import OneOff, Program
from jaxfish._runtime._float64 import to_numpy
from jaxfish.management.control._fished_stock import FishedStock

PERIODS = 100  # of constant effort, in a path
_STEPS_EACH = 8


class Market(NamedTuple):
    price: Any
    cost: Any  # of a unit of effort
    discount_rate: Any  # continuous, per year


class SteadyState(NamedTuple):
    biomass: float
    effort: float
    catch: float  # per year
    profit: float  # per year


class ProfitCurve(NamedTuple):
    """Gordon's diagram: what each steady biomass earns and costs in a year."""

    biomass: np.ndarray
    effort: np.ndarray
    revenue: np.ndarray
    cost: np.ndarray


class BestPath(NamedTuple):
    effort: np.ndarray  # in each of the `PERIODS`
    biomass: np.ndarray  # at their ends, and at the start
    present_value: float
    has_converged: bool


def sustained_profit(stock: FishedStock, market: Market, biomass: Array) -> Array:
    return stock.profit(biomass, stock.steady_effort(biomass), market.price, market.cost)


@OneOff
def _rent(stock: FishedStock, market: Market, biomass: Array) -> tuple[Array, Array]:
    """Sustained profit, and Clark's condition: its slope less the interest on the profit of one more tonne now."""
    profit, slope = jax.jvp(
        lambda x: sustained_profit(stock, market, x), (biomass,), (jnp.ones_like(biomass),)
    )
    return profit, slope - market.discount_rate * (market.price - market.cost / (stock.q * biomass))


def golden_rule(stock: FishedStock, market: Market) -> float:
    """The biomass to hold for ever; without discounting, that of maximum economic yield. It is k if fishing
    never pays, and 0 if it pays to take the last fish."""
    if market.cost >= market.price * stock.q * stock.k:
        return float(stock.k)
    grid = float(stock.k) * np.linspace(1e-4, 1, 2000) ** 2
    roots = all_roots(lambda x: _rent(stock, market, x)[1], grid)
    return float(roots[-1]) if roots else 0.0


def _steady_state(stock: FishedStock, market: Market, biomass: float) -> SteadyState:
    effort = float(stock.steady_effort(max(biomass, 1e-12 * stock.k)))
    effort = max(effort, 0.0)
    profit = stock.profit(biomass, effort, market.price, market.cost)
    return SteadyState(biomass, effort, stock.catch(biomass, effort), profit)


def steady_states(stock: FishedStock, market: Market) -> dict[str, SteadyState]:
    """Open access, MSY, maximum economic yield and, with discounting, Clark's golden rule."""
    undiscounted = market._replace(discount_rate=np.float64(0))
    costless = undiscounted._replace(cost=np.float64(0))
    break_even = min(market.cost / (market.price * stock.q), stock.k)
    states = {
        # Its profit is 0 by definition, where rounding would leave 1e-14.
        "open_access": _steady_state(stock, market, break_even)._replace(profit=0.0),
        "msy": _steady_state(stock, market, golden_rule(stock, costless)),
        "mey": _steady_state(stock, market, golden_rule(stock, undiscounted)),
    }
    if market.discount_rate:
        states["golden_rule"] = _steady_state(stock, market, golden_rule(stock, market))
    return states


def profit_curve(stock: FishedStock, market: Market) -> ProfitCurve:
    biomass = float(stock.k) * np.linspace(1e-4, 1, 200)
    effort = np.asarray(stock.steady_effort(biomass))
    revenue = market.price * stock.catch(biomass, effort)
    return ProfitCurve(biomass, effort, revenue, market.cost * effort)


def _present_value(
    effort: Array, stock: FishedStock, market: Market, biomass: Array, horizon: Array
) -> tuple[Array, Array]:
    """Discounted profit, with the final stock worth the profit of holding it for ever; and the biomass."""

    def slope(effort_now: Array, share: float, state: Array) -> Array:
        log_biomass, _, time = state
        biomass_now = jnp.exp(log_biomass)
        discount = jnp.exp(-market.discount_rate * time)
        gain = discount * stock.profit(biomass_now, effort_now, market.price, market.cost)
        return jnp.stack([stock.change(biomass_now, effort_now) / biomass_now, gain, 1.0])

    effort_by_step = jnp.broadcast_to(effort[:, None], (PERIODS, _STEPS_EACH)).ravel()
    start = jnp.stack([jnp.log(biomass), 0.0, 0.0])  # log biomass, value so far, time
    states = rk4_path(slope, start, horizon / len(effort_by_step), effort_by_step)
    path = jnp.exp(states[:, 0])
    last_discount = jnp.exp(-market.discount_rate * horizon)
    afterwards = last_discount * sustained_profit(stock, market, path[-1]) / market.discount_rate
    return states[-1, 1] + afterwards, path


@Program
def _value_and_gradient(
    effort: Array, stock: FishedStock, market: Market, biomass: Array, horizon: Array
) -> tuple:
    return jax.value_and_grad(_present_value, has_aux=True)(effort, stock, market, biomass, horizon)


def best_effort(
    stock: FishedStock, market: Market, *, biomass: float, horizon: float, max_effort: float, guess: float
) -> BestPath:
    """The path from `biomass` with the greatest present value. The search starts from a constant `guess`."""
    # Later effort counts for less, so it is measured in larger units. That evens out the curvature.
    unit = guess * np.exp(market.discount_rate * horizon * np.arange(PERIODS) / PERIODS / 2)
    scale = market.price * stock.catch(stock.k, guess) * horizon / PERIODS

    def evaluate(x: np.ndarray) -> tuple:
        return to_numpy(
            _value_and_gradient(unit * x, stock, market, np.float64(biomass), np.float64(horizon))
        )

    def objective(x: np.ndarray, _: np.ndarray) -> tuple[float, np.ndarray]:
        (value, _), gradient = evaluate(x)
        return -value / scale, -gradient * unit / scale

    found, converged = minimise_within(objective, lambda x: x[:0], guess / unit, (0.0, max_effort / unit))
    (value, path), _ = evaluate(found)
    return BestPath(unit * found, path[::_STEPS_EACH], float(value), converged)
