"""Gordon's equilibria, and the path of effort that maximises discounted profit."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array
from jaxfish._numerics._ode import rk4_path
from jaxfish._numerics._smooth_search import minimise_within
from jaxfish._runtime._compile import OneOff, Program
from jaxfish._runtime._float64 import to_numpy
from jaxfish.management.control._fished_stock import FishedStock, all_roots

PERIODS, _STEPS_EACH = 100, 8


class Market(NamedTuple):
    price: Any
    cost: Any  # of a unit of effort
    discount_rate: Any  # continuous, per year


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


def profit_curve(stock: FishedStock, market: Market) -> dict[str, np.ndarray]:
    biomass = float(stock.k) * np.linspace(1e-4, 1, 200)
    effort = np.asarray(stock.steady_effort(biomass))
    return {
        "biomass": biomass,
        "effort": effort,
        "revenue": market.price * stock.catch(biomass, effort),
        "cost": market.cost * effort,
    }


@Program
def _value_and_gradient(
    effort: Array, stock: FishedStock, market: Market, biomass: Array, horizon: Array
) -> tuple:
    def value(effort: Array) -> tuple[Array, Array]:
        def slope(e: Array, share: float, z: Array) -> Array:
            log_biomass, _, time = z
            x = jnp.exp(log_biomass)
            gain = jnp.exp(-market.discount_rate * time) * stock.profit(x, e, market.price, market.cost)
            return jnp.stack([stock.change(x, e) / x, gain, 1.0])

        steps = jnp.broadcast_to(effort[:, None], (PERIODS, _STEPS_EACH)).ravel()
        states = rk4_path(slope, jnp.stack([jnp.log(biomass), 0.0, 0.0]), horizon / len(steps), steps)
        path = jnp.exp(states[:, 0])
        afterwards = (
            jnp.exp(-market.discount_rate * horizon)
            * sustained_profit(stock, market, path[-1])
            / market.discount_rate
        )
        return states[-1, 1] + afterwards, path

    return jax.value_and_grad(value, has_aux=True)(effort)


def best_effort(
    stock: FishedStock, market: Market, biomass: float, horizon: float, max_effort: float, usual: float
) -> tuple[np.ndarray, np.ndarray, float, bool]:
    """Effort in each of `PERIODS`, the biomass at their ends, the present value, and whether it is the optimum.

    The final stock is worth the profit of holding it for ever. The search starts from the `usual` effort.
    """
    unit = usual * np.exp(
        market.discount_rate * horizon * np.arange(PERIODS) / PERIODS / 2
    )  # evens out the curvature
    scale = market.price * stock.catch(stock.k, usual) * horizon / PERIODS

    def evaluate(x: np.ndarray) -> tuple:
        return to_numpy(
            _value_and_gradient(unit * x, stock, market, np.float64(biomass), np.float64(horizon))
        )

    def objective(x: np.ndarray, _: np.ndarray) -> tuple[float, np.ndarray]:
        (value, _), gradient = evaluate(x)
        return -value / scale, -gradient * unit / scale

    found, converged = minimise_within(objective, lambda x: x[:0], usual / unit, (0.0, max_effort / unit))
    (value, path), _ = evaluate(found)
    return unit * found, path[::_STEPS_EACH], float(value), converged
