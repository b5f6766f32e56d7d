"""The path of effort that maximises discounted catch under constraints, by gradient."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax

from jaxfish._numerics._adam import Adam, AdamState
from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish._numerics._constrained_search import Iterate, Lagrangian, constrained_search
from jaxfish._runtime._compile import Compiled
from jaxfish.management.advice._outlook import Stocks
from jaxfish.management.advice._projection import project
from jaxfish.management.advice._targets import Take, catch_at_f

_ROUNDS = 30
_STEPS_PER_ROUND = 40
_PENALTY = 5.0
_ADAM = Adam(gradient_memory=0.9, square_memory=0.99)
_FIRST_RATE = 0.03  # Adam's step, in ln effort
_LAST_RATE_OVER_FIRST = 1e-3
_TUNING_REPLICATES = 500
_BISECTIONS = 24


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
    attainable: Bool[Array, " year+1"]  # whether each year's floor, then the final condition, can be met


class _Problem(NamedTuple):
    """A goal for a set of replicates. Its unknowns, `changes`, are the yearly changes of ln effort."""

    stocks: Stocks
    base_f: Float[Array, " replicate"]
    goal: Goal
    time: str

    def thinned(self) -> "_Problem":
        """On evenly spaced replicates, few enough for many gradients."""
        stride = math.ceil(len(self.base_f) / _TUNING_REPLICATES)
        stocks = jax.tree.map(lambda x: x[::stride], self.stocks)
        return self._replace(stocks=stocks, base_f=self.base_f[::stride])

    def simulate(self, changes: Float[Array, " year"]) -> Take:
        """By replicate and year."""
        effort = _effort(changes)

        def policy(biomass: Array, year: Array) -> Take:
            shocks = self.stocks.shocks[:, year].T
            f = effort[year] * self.base_f
            return catch_at_f(
                biomass, self.stocks.curve, f, time=self.time, f_max=self.goal.f_max, shocks=shocks
            )

        return jax.tree.map(jnp.transpose, project(self.stocks.biomass, policy, len(changes)))

    def discounted_catch(self, takes: Take) -> Array:
        years = jnp.arange(takes.catch.shape[1], dtype=float)
        discount = (1 + self.goal.discount_rate) ** -years
        return jnp.sum(takes.catch.mean(0) * discount)

    def margins(self, takes: Take) -> Float[Array, " year+1"]:
        """By how much each year's floor, then the final condition, is met, in units of Bmsy."""
        goal = self.goal
        relative = takes.biomass / self.stocks.bmsy[:, None]
        above_floor = jnp.quantile(relative, goal.max_risk, axis=0, method="lower") - goal.biomass_floor
        above_final = jnp.median(relative[:, -1]) - goal.final_biomass
        return jnp.append(above_floor, above_final)

    def margins_of(self, changes: Float[Array, " year"]) -> Float[Array, " year+1"]:
        return self.margins(self.simulate(changes))


class _Tuning(NamedTuple):
    adam: AdamState
    offset: Float[Array, " year+1"]  # makes the thinned replicates' margins those of all, near the path


def _effort(changes: Float[Array, " year"]) -> Float[Array, " year"]:
    return jnp.exp(jnp.cumsum(changes))


@Compiled
def best_effort_path(
    stocks: Stocks, base_f: Float[Array, " replicate"], goal: Goal, *, time: str
) -> EffortPath:
    """Maximise E sum_t C_t / (1 + discount)^t over yearly changes of ln effort, with F_t = effort_t base_f.

    The constrained search runs on some of the replicates. The path is then moved towards the fastest cut
    allowed until the constraints hold on all of them. A constraint that even the fastest cut misses is
    replaced by what that cut achieves.
    """
    problem = _Problem(stocks, base_f, goal, time)
    years = stocks.shocks.shape[1]
    fastest_cut = jnp.full(years, jnp.log1p(-goal.max_change))
    best_margins = problem.margins_of(fastest_cut)
    is_out_of_reach = best_margins < 0

    changes = _search(problem, fastest_cut, allowance=jnp.minimum(best_margins, 0.0))
    last_missed = jnp.max(jnp.where(is_out_of_reach, jnp.arange(years + 1), -1))
    changes = jnp.where(jnp.arange(years) <= last_missed, fastest_cut, changes)
    changes = _cut_until_met(problem, changes, fastest_cut, is_out_of_reach)

    takes = problem.simulate(changes)
    return EffortPath(_effort(changes), takes, problem.discounted_catch(takes), best_margins >= 0)


def _search(problem: _Problem, fastest_cut: Array, allowance: Array) -> Float[Array, " year"]:
    """The best changes whose margins are at least the `allowance`, to the search's tolerance."""
    years = len(fastest_cut)
    thinned = problem.thinned()
    box = (fastest_cut, jnp.log1p(problem.goal.max_change))
    scale = jnp.median(problem.stocks.bmsy * problem.stocks.fmsy) * jnp.sqrt(years)
    rate_at = optax.cosine_decay_schedule(_FIRST_RATE, _ROUNDS * _STEPS_PER_ROUND, _LAST_RATE_OVER_FIRST)

    def loss(changes: Array, iterate: Iterate[_Tuning]) -> Array:
        takes = thinned.simulate(changes)
        margins = thinned.margins(takes) + iterate.state.offset
        return -thinned.discounted_catch(takes) / scale + iterate.lagrangian.term(margins)

    def minimise(iterate: Iterate[_Tuning]) -> tuple[_Tuning, Array]:
        def step(_: int, adam: AdamState) -> AdamState:
            gradient = jax.grad(loss)(adam.x, iterate)
            return _ADAM.step(adam, gradient, rate_at(adam.steps_done), box)

        adam = jax.lax.fori_loop(0, _STEPS_PER_ROUND, step, iterate.state.adam)
        margins = problem.margins_of(adam.x) - allowance
        offset = margins - thinned.margins_of(adam.x)
        return _Tuning(adam, offset), margins

    tuning = _Tuning(_ADAM.start(jnp.zeros(years)), offset=-allowance)
    start = Iterate(tuning, Lagrangian(jnp.zeros(years + 1), _PENALTY))
    last = constrained_search(minimise, start, rounds=_ROUNDS, while_loop=jax.lax.while_loop)
    return last.state.adam.x


def _cut_until_met(
    problem: _Problem, changes: Array, fastest_cut: Array, is_out_of_reach: Array
) -> Float[Array, " year"]:
    """The blend with the fastest cut that is nearest to `changes` and meets all that can be met."""

    def blend(share: Array) -> Array:
        return fastest_cut + share * (changes - fastest_cut)

    def bisect(_: int, shares: tuple[Array, Array]) -> tuple[Array, Array]:
        safe, unsafe = shares
        middle = (safe + unsafe) / 2
        holds = jnp.all((problem.margins_of(blend(middle)) >= 0) | is_out_of_reach)
        return jnp.where(holds, middle, safe), jnp.where(holds, unsafe, middle)

    safe, _ = jax.lax.fori_loop(0, _BISECTIONS, bisect, (jnp.zeros(()), jnp.ones(())))
    return blend(safe)
