"""How fleets answer their profits: the sharing of effort among metiers, and the entry and exit of vessels.

`now` holds this year's inputs of the fleets by name, and `fleets` their indicators.
"""

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._safe import ratio
from jaxfish.economics._market import Values

_FULL_USE = 0.99  # of a fleet's capacity, below which it does not invest
_LARGEST_EXPONENT = 50.0  # beyond it one metier has all the effort anyway


def attraction(sensitivity: Float[Array, " cell"], advantage: Float[Array, " cell"]) -> Float[Array, " cell"]:
    """exp(b (g - g0) / r0). A metier's share of effort is proportional to this times its share by habit.

    g is last year's profit for a unit of effort and g0 the reference year's. r0 is the fleet's revenue for a
    unit of effort in that year, so that b has no unit. `advantage` is (g - g0) / r0.
    """
    return jnp.exp(jnp.clip(sensitivity * advantage, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))


def _by_capital_dynamics(now: Values, fleets: Values, capacity: Array) -> Float[Array, " fleet"]:
    """i = investment_share (R - BER) / R, where BER = C / (1 - V / R) is the break-even revenue.

    R is revenue, V the variable costs with the crew's pay, and C all other costs. A fleet whose R does not cover
    V shrinks as fast as it can, and one that leaves some of its `capacity` unused does not grow.
    """
    per_vessel = fleets["return_to_share_per_vessel"] - fleets["crew_pay_per_vessel"]
    after_variable_costs = jnp.nan_to_num(per_vessel)
    net_profit = jnp.nan_to_num(fleets["net_profit_per_vessel"])
    share = now["investment_share"]
    invested = share * ratio(net_profit, after_variable_costs, 0.0)  # which equals (R - BER) / R
    is_fully_used = fleets["effort"] >= _FULL_USE * capacity
    growth = jnp.where(is_fully_used | (invested < 0), invested, 0.0)
    return jnp.where((after_variable_costs <= 0) & (share > 0), -1.0, growth)


def _by_open_access(now: Values, fleets: Values) -> Float[Array, " fleet"]:
    """entry_rate (R - c) / c, where R is revenue and c the sum of all costs."""
    costs = fleets["revenue"] - fleets["net_profit"]
    return now["entry_rate"] * ratio(fleets["net_profit"], costs, 0.0)


def vessel_growth(now: Values, fleets: Values, capacity: Float[Array, " fleet"]) -> Float[Array, " fleet"]:
    """Next year's vessels over this year's, within `max_exit` and `max_entry`. `capacity` is in effort."""
    growth = jnp.zeros_like(capacity)
    if "investment_share" in now:
        growth += _by_capital_dynamics(now, fleets, capacity)
    if "entry_rate" in now:
        growth += _by_open_access(now, fleets)
    lowest = -jnp.nan_to_num(now["max_exit"], nan=1.0)
    growth = jnp.where(growth < lowest, lowest, growth)
    return 1 + jnp.where(growth > now["max_entry"], now["max_entry"], growth)
