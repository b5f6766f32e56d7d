"""The constrained search against optima and multipliers that are known in closed form."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxfish._numerics._adam import Adam
from jaxfish._numerics._constrained_search import Iterate, Lagrangian, constrained_search
from jaxfish._numerics._smooth_search import minimise_within

# Maximise sum(SHARES ln x) with PRICES . x <= BUDGET. Then x = SHARES BUDGET / PRICES, and the multiplier of
# the budget is 1 / BUDGET. The cap on x is not reached, so its multipliers are 0.
SHARES = np.array([0.2, 0.3, 0.5])
PRICES = np.array([1.0, 2.0, 0.5])
BUDGET = 2.0
CAP = 3.0
ADAM = Adam(gradient_memory=0.8, square_memory=0.97)


def margins_at(x):
    return {"budget": BUDGET - PRICES @ x, "cap": CAP - x}


@jax.jit
def adam_step(adam, lagrangian):
    def loss(x):
        return lagrangian.term(margins_at(x)) - SHARES @ jnp.log(x)

    rate = 0.05 * 0.995**adam.moments.count
    return ADAM.step(adam, jax.grad(loss)(adam.x), rate, (1e-3, 10.0))


def first_iterate():
    multipliers = {"budget": np.zeros(()), "cap": np.ones(3)}
    return Iterate(ADAM.start(jnp.ones(3)), Lagrangian(multipliers, 2.0))


def assert_spends_the_budget_best(last):
    np.testing.assert_allclose(last.state.x, SHARES * BUDGET / PRICES, rtol=1e-4)
    assert last.lagrangian.multipliers["budget"] == pytest.approx(1 / BUDGET, rel=1e-4)
    np.testing.assert_array_equal(last.lagrangian.multipliers["cap"], 0)


def test_a_compiled_search_finds_the_optimum_and_its_multipliers(float64):
    def minimise(iterate):
        adam = jax.lax.fori_loop(0, 50, lambda _, adam: adam_step(adam, iterate.lagrangian), iterate.state)
        return adam, margins_at(adam.x)

    def search(start):
        return constrained_search(minimise, start, rounds=40, while_loop=jax.lax.while_loop)

    assert_spends_the_budget_best(jax.jit(search)(first_iterate()))


def test_single_steps_with_slow_multipliers_find_the_same(float64):
    def minimise(iterate):
        adam = adam_step(iterate.state, iterate.lagrangian)
        return adam, margins_at(np.asarray(adam.x))

    last = constrained_search(minimise, first_iterate(), rounds=2000, multiplier_rate=0.08)
    assert_spends_the_budget_best(last)


def test_an_exact_inner_minimum_shrinks_the_multipliers_error_by_one_plus_the_penalty():
    """For x^2 / 2 with x >= 1 the multiplier is 1, and a round ends at x = (m + p) / (1 + p)."""

    def minimise(iterate):
        multiplier, penalty = iterate.lagrangian
        x = (multiplier + penalty) / (1 + penalty)
        return x, x - 1

    def stop_after_three(before, after):
        return after._replace(goes_on=after.rounds_done < 3)

    last = constrained_search(
        minimise, Iterate(0.0, Lagrangian(0.0, 4.0)), rounds=10, review=stop_after_three
    )
    assert last.lagrangian.multipliers == pytest.approx(1 - 5.0**-3, rel=1e-12)


def test_the_multiplier_of_a_constraint_that_cannot_be_met_stops_at_its_cap():
    start = Iterate(None, Lagrangian(np.zeros(2), 1.0))
    margins = np.array([-1.0, -0.01])
    last = constrained_search(lambda _: (None, margins), start, rounds=50, highest_multiplier=7.0)
    np.testing.assert_allclose(last.lagrangian.multipliers, [7.0, 0.5])


def test_the_pulls_are_minus_the_slopes_of_the_penalty_term(float64):
    lagrangian = Lagrangian(np.array([0.0, 0.0, 2.0, 2.0]), 4.0)
    margins = np.array([-0.5, np.inf, 0.25, 1.0])
    np.testing.assert_array_equal(lagrangian.pulls(margins), [2, 0, 1, 0])
    assert lagrangian.term(margins) == 5 / 8
    np.testing.assert_array_equal(jax.grad(lagrangian.term)(margins), [-2, 0, -1, 0])


def test_lbfgsb_finds_the_nearest_point_within_limits_and_a_box():
    """The nearest point to the target is the target clipped, and each multiplier is what was clipped off."""
    target = np.array([-1.5, 0.3, 1.75, 9.0])
    weights_seen = []

    def objective(x, weights):
        weights_seen.append(weights)
        return (x - target) @ (x - target) / 2, x - target + np.append(weights, 0)

    x, is_reached = minimise_within(objective, lambda x: x[:3], np.zeros(4), (-5, 5), (-1, 1))
    assert is_reached
    np.testing.assert_allclose(x, [-1, 0.3, 1, 5], atol=1e-6)
    np.testing.assert_allclose(weights_seen[-1], [-0.5, 0, 0.75], atol=1e-4)


def test_lbfgsb_says_when_the_limits_cannot_be_met():
    def objective(x, weights):
        return x @ x, 2 * x + weights

    x, is_reached = minimise_within(objective, lambda x: x, np.zeros(2), (-1, 1), (2, 3))
    assert not is_reached
    np.testing.assert_array_equal(x, 1)
