"""The path of effort that maximises discounted catch under constraints, by gradient."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._box_descent import Descent, descend_in_box
from jaxfish._numerics._constrained_search import Iterate, Lagrangian, constrained_search, with_penalty
from jaxfish._numerics._levenberg_marquardt import jacobian_and_value
from jaxfish._runtime._compile import Program
from jaxfish._runtime._float64 import pad, to_numpy
from jaxfish.management.advice._outlook import Basis, Outlook, Stocks, YearlySteps
from jaxfish.management.advice._projection import project
from jaxfish.management.advice._targets import Take, catch_at_f

_TUNING_REPLICATES = 512
_ROUNDS = 30
_RANKED_ROUNDS = 8  # after these the replicates that stand for each quantile stay, so that the search settles
_FIRST_PENALTY = 20.0
_HIGHEST_PENALTY = 500.0
_STIFFENING = 1.5  # of the penalty, in each round
_TOLERANCE = 1e-5  # of the margins, in units of Bmsy. The search aims this far inside the limits
_SMALLEST_CUT = 1e-6  # as a share of the way to the fastest cut
_LEAST_DISCOUNT = 1e-3  # in the first guess of the curvature


class Goal(NamedTuple):
    discount_rate: float
    max_change: float  # of effort from one year to the next
    biomass_floor: float  # over Bmsy, in every year
    max_risk: float  # of being below the floor, in any one year
    final_biomass: float  # median over Bmsy, after the last year
    f_max: float


class EffortPath(NamedTuple):
    effort: np.ndarray  # by year, over the effort before the first
    takes: Take  # by replicate and year
    discounted_catch: float  # mean over replicates
    attainable: np.ndarray  # whether each year's floor, then the final condition, can be met


class _Sample(NamedTuple):
    """Few enough replicates for many gradients, with weights that make them stand for all."""

    stocks: Stocks
    base_f: Float[Array, " replicate"]
    catch_weights: Float[Array, "replicate year"]
    biomass_weights: Float[Array, "replicate year+1"]  # by margin, on the replicates near its quantile
    offsets: Float[Array, " year+1"]  # turn those weighted sums into the margins of all, near the path


class _Problem(NamedTuple):
    """A goal for all the replicates. Its unknowns, `changes`, are the yearly changes of ln effort."""

    outlook: Outlook
    base_f: np.ndarray
    goal: Goal

    @property
    def years(self) -> int:
        return self.outlook.stocks.shocks.shape[1]

    @property
    def discount(self) -> np.ndarray:
        return (1 + self.goal.discount_rate) ** -np.arange(self.years, dtype=float)

    def simulate(self, changes: np.ndarray) -> Take:
        """By replicate and year."""
        effort = np.exp(np.cumsum(changes))
        return self.outlook.follow([Basis.F] * self.years, self.base_f[:, None] * effort)

    def discounted_catch(self, takes: Take) -> float:
        return float(takes.catch.mean(0) @ self.discount)

    def margins(self, takes: Take) -> np.ndarray:
        """By how much each year's floor, then the final condition, is met, in units of Bmsy."""
        goal = self.goal
        relative = takes.biomass / self.outlook.stocks.bmsy[:, None]
        above_floor = np.quantile(relative, goal.max_risk, axis=0, method="lower") - goal.biomass_floor
        above_final = np.median(relative[:, -1]) - goal.final_biomass
        return np.append(above_floor, above_final)


def best_effort_path(
    stocks: Stocks, base_f: np.ndarray, goal: Goal, *, time: str, yearly: YearlySteps | None = None
) -> EffortPath:
    """Maximise E sum_t C_t / (1 + discount)^t over yearly changes of ln effort, with F_t = effort_t base_f.

    The constrained search takes its gradients from some of the replicates. The path is then moved towards the
    fastest cut allowed until the constraints hold on all of them. Up to the last constraint that even the
    fastest cut misses, the path is that cut.
    """
    problem = _Problem(Outlook(stocks, 0, time, goal.f_max, yearly), base_f, goal)
    fastest_cut = np.full(problem.years, np.log1p(-goal.max_change))
    best_margins = problem.margins(problem.simulate(fastest_cut))
    last_missed = np.flatnonzero(best_margins < 0).max(initial=-1)
    is_open = np.arange(problem.years + 1) > last_missed  # by margin: whether it is still to be met

    fastest_rise = np.where(is_open[:-1], np.log1p(goal.max_change), fastest_cut)
    last = _search(problem, (fastest_cut, fastest_rise), is_open)
    changes = _cut_until_met(problem, last.descent.x, fastest_cut, is_open)
    takes = problem.simulate(changes)
    if last.best.discounted_catch > problem.discounted_catch(takes):
        changes = last.best.changes
        takes = problem.simulate(changes)
    return EffortPath(np.exp(np.cumsum(changes)), takes, problem.discounted_catch(takes), best_margins >= 0)


def _linearised(fish: Callable[[Array, Array], Take], biomass: Array, f: Array) -> Take:
    """`fish(biomass, f)`, as a straight line through its value with its own two slopes.

    A gradient then runs back through that line, which compiles far sooner than the steps within a year.
    """
    here = jax.lax.stop_gradient(jnp.stack([biomass, f]))

    def fish_nearby(shift: Array) -> Array:
        take = fish(*(here + shift[:, None]))  # replicates are independent, so one shift gives each its slope
        return jnp.stack([take.catch, take.biomass])

    slopes, value = jacobian_and_value(fish_nearby, jnp.zeros(2))
    catch, left = value + slopes[..., 0] * (biomass - here[0]) + slopes[..., 1] * (f - here[1])
    return Take(f, catch, left, status=None)


@Program
def _loss_and_gradient(
    changes: Array, sample: _Sample, lagrangian: Lagrangian, f_max: Array, *, time: str
) -> tuple[Array, Array]:
    stocks = sample.stocks

    def loss(changes: Array) -> Array:
        effort = jnp.exp(jnp.cumsum(changes))

        def policy(biomass: Array, year: Array) -> Take:
            def fish(biomass: Array, f: Array) -> Take:
                shocks = stocks.shocks[:, year].T
                return catch_at_f(biomass, stocks.curve, f, time=time, f_max=f_max, shocks=shocks)

            return _linearised(fish, biomass, effort[year] * sample.base_f)

        takes = project(stocks.biomass, policy, len(changes))
        relative = (takes.biomass / stocks.bmsy).T
        by_margin = jnp.concatenate([relative, relative[:, -1:]], 1)
        margins = jnp.sum(sample.biomass_weights * by_margin, 0) + sample.offsets
        return lagrangian.term(margins) - jnp.sum(sample.catch_weights * takes.catch.T)

    return jax.value_and_grad(loss)(changes)


def _weights_near(relative: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """By replicate and margin: a bell over the ranks around each quantile, as wide as its sampling error.

    A quantile's own gradient is that of one replicate, and jumps whenever two change places.
    """
    count = len(relative)
    ranks = relative.argsort(0).argsort(0)
    width = 0.5 + np.sqrt(count * probabilities * (1 - probabilities))
    weights = np.exp(-0.5 * ((ranks - probabilities * (count - 1)) / width) ** 2)
    return weights / weights.sum(0)


class _Best(NamedTuple):
    """Of the rounds that ended with every open margin met. Under large noise the last may not be the best."""

    changes: np.ndarray
    discounted_catch: float = -np.inf


class _Tuning(NamedTuple):
    descent: Descent
    takes: Take  # of all replicates, on that descent's path
    weights: np.ndarray  # as `_weights_near` gives them
    best: _Best


def _search(problem: _Problem, box: tuple[np.ndarray, np.ndarray], is_open: np.ndarray) -> _Tuning:
    """Seek the best changes within the `box` that meet the open margins."""
    stocks = problem.outlook.stocks
    goal = problem.goal
    count = len(problem.base_f)
    chosen = np.arange(0, count, math.ceil(count / _TUNING_REPLICATES))
    # The program has one size, so the sample is filled out with repeats that have no weight.
    filled = np.resize(chosen, _TUNING_REPLICATES)
    sample_stocks, sample_f = jax.tree.map(lambda x: x[filled], (stocks, problem.base_f))
    catch_weights = np.tile(problem.discount / (len(chosen) * np.median(stocks.bmsy)), (len(chosen), 1))
    probabilities = np.append(np.full(problem.years, goal.max_risk), 0.5)

    def margins_of(takes: Take) -> np.ndarray:
        return np.where(is_open, problem.margins(takes) - _TOLERANCE, 1.0)

    def minimise(iterate: Iterate[_Tuning]) -> tuple[_Tuning, np.ndarray]:
        descent, takes, weights, best = iterate.state
        relative = takes.biomass[chosen] / stocks.bmsy[chosen, None]
        relative = np.column_stack([relative, relative[:, -1]])
        if iterate.rounds_done < _RANKED_ROUNDS:
            newest = is_open * _weights_near(relative, probabilities)
            weights = weights + (newest - weights) * 2 / (iterate.rounds_done + 2)
        sample = _Sample(
            stocks=sample_stocks,
            base_f=sample_f,
            catch_weights=pad(catch_weights, (_TUNING_REPLICATES, problem.years)),
            biomass_weights=pad(weights, (_TUNING_REPLICATES, problem.years + 1)),
            offsets=margins_of(takes) - np.sum(weights * relative, 0),
        )
        on_device = jax.device_put((sample, iterate.lagrangian, float(goal.f_max)))

        def loss(changes: np.ndarray) -> tuple[float, np.ndarray]:
            return to_numpy(_loss_and_gradient(changes, *on_device, time=problem.outlook.time))

        descent = descend_in_box(loss, descent, box)
        takes = problem.simulate(descent.x)
        margins = margins_of(takes)
        if margins.min() >= -_TOLERANCE and problem.discounted_catch(takes) > best.discounted_catch:
            best = _Best(descent.x, problem.discounted_catch(takes))
        return _Tuning(descent, takes, weights, best), margins

    first = np.clip(0.0, *box)
    if np.median(problem.base_f) >= goal.f_max:  # steady effort would stay at the cap, where it has no slope
        first, _ = box
    descent = Descent(first, _first_curvature(problem))
    tuning = _Tuning(descent, problem.simulate(first), weights=np.zeros(()), best=_Best(first))
    start = Iterate(tuning, Lagrangian(np.zeros(problem.years + 1), _FIRST_PENALTY))
    return constrained_search(minimise, start, rounds=_ROUNDS, review=_review).state


def _first_curvature(problem: _Problem) -> np.ndarray:
    """A guess of the loss's Hessian: each year's discounted catch, over Bmsy, curves in its own ln effort."""
    in_log_effort = np.median(problem.outlook.stocks.fmsy) * np.maximum(problem.discount, _LEAST_DISCOUNT)
    cumulative = np.tri(problem.years)
    return cumulative.T @ np.diag(in_log_effort) @ cumulative


def _review(before: Iterate[_Tuning], after: Iterate[_Tuning]) -> Iterate[_Tuning]:
    """Stiffen the penalty until the margins hold, which is when the multipliers stop moving."""
    penalty = after.lagrangian.penalty
    if after.lagrangian.breach_since(before.lagrangian) < _TOLERANCE and after.rounds_done > 1:
        return after._replace(goes_on=False)
    return with_penalty(after, min(penalty * _STIFFENING, _HIGHEST_PENALTY))


def _cut_until_met(
    problem: _Problem, changes: np.ndarray, fastest_cut: np.ndarray, is_open: np.ndarray
) -> np.ndarray:
    """The blend with the fastest cut that is nearest to `changes` and meets all the open margins."""

    def blend(cut: float) -> np.ndarray:
        return changes + cut * (fastest_cut - changes)

    def holds(cut: float) -> bool:
        return bool(np.all(problem.margins(problem.simulate(blend(cut)))[is_open] >= 0))

    if holds(0.0):
        return changes
    unsafe = _SMALLEST_CUT
    safe = 1.0
    while safe - unsafe > _TOLERANCE:
        middle = math.sqrt(safe * unsafe)  # the cut is usually small
        if holds(middle):
            safe = middle
        else:
            unsafe = middle
    return blend(safe)
