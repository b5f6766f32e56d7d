"""The path of effort that maximises discounted catch under constraints, by gradient."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax

from jaxfish._numerics._arrays import Array, Float
from jaxfish._runtime._compile import Compiled
from jaxfish.management.advice._outlook import Stocks
from jaxfish.management.advice._projection import project
from jaxfish.management.advice._targets import Take, catch_at_f

_ROUNDS, _STEPS_PER_ROUND = 30, 40
_PENALTY = 5.0
_TUNING_REPLICATES = 500


class Goal(NamedTuple):
    discount_rate: float
    max_change: float  # of effort from one year to the next
    biomass_floor: float  # over Bmsy, in every year
    max_risk: float  # of being below the floor, in any one year
    final_biomass: float  # median over Bmsy, after the last year
    f_max: float


class EffortPath(NamedTuple):
    effort: Float[Array, " year"]  # over the effort before the first year
    takes: Take  # by replicate and year
    discounted_catch: Array  # mean over replicates
    attainable: Float[Array, " year+1"]  # whether each year's floor, then the final condition, can be met


def _simulate(changes: Array, stocks: Stocks, base_f: Array, goal: Goal, time: str) -> Take:
    effort = jnp.exp(jnp.cumsum(changes))

    def policy(biomass: Array, year: Array) -> Take:
        shocks = stocks.shocks[:, year].T
        return catch_at_f(
            biomass, stocks.curve, effort[year] * base_f, time=time, f_max=goal.f_max, shocks=shocks
        )

    return jax.tree.map(jnp.transpose, project(stocks.biomass, policy, len(changes)))


def _judge(takes: Take, stocks: Stocks, goal: Goal) -> tuple[Array, Array]:
    """Mean discounted catch, and the margin by which each constraint is met, in units of Bmsy."""
    relative = takes.biomass / stocks.bmsy[:, None]
    floors = jnp.quantile(relative, goal.max_risk, axis=0, method="lower") - goal.biomass_floor
    discount = (1 + goal.discount_rate) ** -jnp.arange(relative.shape[1], dtype=float)
    return jnp.sum(takes.catch.mean(0) * discount), jnp.append(
        floors, jnp.median(relative[:, -1]) - goal.final_biomass
    )


@Compiled
def best_effort_path(
    stocks: Stocks, base_f: Float[Array, " replicate"], goal: Goal, *, time: str
) -> EffortPath:
    """Maximise E sum_t C_t / (1 + discount)^t over yearly changes of ln effort, with F_t = effort_t base_f.

    Adam works on an augmented Lagrangian over some of the replicates. The path is then moved towards the
    fastest cut allowed until the constraints hold on all of them. A constraint that even the fastest cut
    misses is replaced by what that cut achieves.
    """
    years = stocks.shocks.shape[1]
    fastest_cut = jnp.full(years, jnp.log1p(-goal.max_change))

    def judge(changes: Array, sample: tuple) -> tuple[Array, Array]:
        return _judge(_simulate(changes, sample[0], sample[1], goal, time), sample[0], goal)

    everyone = (stocks, base_f)
    sample = jax.tree.map(lambda x: x[:: -(-len(base_f) // _TUNING_REPLICATES)], everyone)
    best_margins = judge(fastest_cut, everyone)[1]
    allowance = jnp.minimum(best_margins, 0.0)
    scale = jnp.median(stocks.bmsy * stocks.fmsy) * jnp.sqrt(years)
    optimiser = optax.adam(optax.cosine_decay_schedule(0.03, _ROUNDS * _STEPS_PER_ROUND, 1e-3), b2=0.99)

    def lagrangian(changes: Array, prices: Array, offset: Array) -> Array:
        value, margins = judge(changes, sample)
        return -value / scale + jnp.sum(jnp.maximum(prices - _PENALTY * (margins + offset), 0.0) ** 2) / (
            2 * _PENALTY
        )

    def one_round(_: int, state: tuple) -> tuple:
        changes, moments, prices, offset = state

        def descend(_: int, inner: tuple) -> tuple:
            updates, moments = optimiser.update(jax.grad(lagrangian)(inner[0], prices, offset), inner[1])
            return jnp.clip(inner[0] + updates, fastest_cut, jnp.log1p(goal.max_change)), moments

        changes, moments = jax.lax.fori_loop(0, _STEPS_PER_ROUND, descend, (changes, moments))
        margins = judge(changes, everyone)[1] - allowance
        # The offset makes the sample's margins those of all the replicates, near the current path.
        return (
            changes,
            moments,
            jnp.maximum(prices - _PENALTY * margins, 0.0),
            margins - judge(changes, sample)[1],
        )

    start = (jnp.zeros(years), optimiser.init(jnp.zeros(years)), jnp.zeros(years + 1), -allowance)
    changes = jax.lax.fori_loop(0, _ROUNDS, one_round, start)[0]
    last_missed = jnp.max(jnp.where(best_margins < 0, jnp.arange(years + 1), -1))
    changes = jnp.where(jnp.arange(years) <= last_missed, fastest_cut, changes)

    def blend(share: Array) -> Array:
        return fastest_cut + share * (changes - fastest_cut)

    def halve(_: int, ends: tuple) -> tuple:
        middle = (ends[0] + ends[1]) / 2
        holds = jnp.all((judge(blend(middle), everyone)[1] >= 0) | (best_margins < 0))
        return jnp.where(holds, middle, ends[0]), jnp.where(holds, ends[1], middle)

    changes = blend(jax.lax.fori_loop(0, 24, halve, (jnp.zeros(()), jnp.ones(())))[0])
    takes = _simulate(changes, stocks, base_f, goal, time)
    return EffortPath(jnp.exp(jnp.cumsum(changes)), takes, _judge(takes, stocks, goal)[0], best_margins >= 0)
