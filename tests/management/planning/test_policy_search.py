from dataclasses import replace

import numpy as np
import pandas as pd
from one_stock import NOISY, K, R, by_hand, hockey, one_stock, rule_problem

from jaxfish.management.planning._goal import Goal
from jaxfish.management.planning._optimum import Goals
from jaxfish.management.planning._smoothing import Pairs, Probe, is_chaotic
from jaxfish.management.planning._trade_off import trade_off


def test_a_smoothed_gradient_is_the_slope_of_the_mean_catch(float64):
    problem = rule_problem(NOISY, years=20, replicates=4000)
    policy, start = problem.start
    sample = problem.samples.tuning
    x = np.array([0.2, 0.5])
    ranges = np.array([0.75, 1500])
    controls = start._replace(x=x)
    probe = Probe.run(sample, policy, controls, 0.01, Pairs.draw(sample, controls, np.random.default_rng(0)))
    cotangents = {name: np.zeros_like(values) for name, values in probe.results.items()}
    cotangents["stocks.catch"][:, 1:] = 1 / (4000 * 19)
    slopes = [
        (by_hand(hockey(*ranges * (x + step)), 20)[0] - by_hand(hockey(*ranges * (x - step)), 20)[0]) / 2e-3
        for step in 1e-3 * np.eye(2)
    ]
    np.testing.assert_allclose(
        probe.gradient(cotangents, np.zeros(4000)), slopes, atol=0.1 * np.abs(slopes).max()
    )
    assert not is_chaotic(sample, policy, controls, problem.goal(probe.results))


def test_the_search_aims_a_standard_error_above_a_floor_that_luck_does_not_move():
    draws = np.tile([90.0, 110.0], 50)[:, None, None] * np.ones((1, 3, 2))
    results = dict.fromkeys(("stocks.catch", "stocks.next_ssb", "fleets.gross_profit"), draws)
    floors = {"profit": (np.array([0, np.nan]), np.ones(2))}
    goal = Goal(*[None] * 4, np.array([50.0, 100.0]), None, floors, "catch", False).with_room(results)
    np.testing.assert_allclose(goal.final_ssb, [50.5, 100])
    np.testing.assert_allclose(goal.floors["profit"][0], [1, np.nan])


def test_an_escapement_is_planned_by_the_estimates_and_not_by_each_replicates_truth(float64):
    drawn = one_stock(0).replace(draws=pd.DataFrame({"stock": "p", "draw": [1, 2], "r": [0.3, 0.7]}))
    problem = rule_problem(drawn, years=2, rule="escapement", replicates=250)
    results = problem.samples.tuning.results(*problem.start, is_searched=False)
    biomass = results["stocks.ssb"][:, 1, 0]
    assert len(np.unique(biomass.round(6))) == 2
    expected = biomass + R * biomass * (1 - biomass / K) - K / 2
    np.testing.assert_allclose(results["stocks.catch"][:, 1, 0], expected, 1e-8)


def test_the_trade_off_is_judged_by_the_floors_that_were_asked_for(float64):
    problem = rule_problem(NOISY, years=20, final_ssb=450, steps=12)
    judged = problem.goal(problem.run_baseline(problem.samples.tuning))
    beyond_reach = replace(judged, final_ssb=np.array([5000.0]))

    def stop_after_one(stage, done, total):
        if stage != "risk 0.01":
            raise KeyboardInterrupt

    (alternative,), _ = trade_off(problem, Goals(beyond_reach, judged, 100.0), 0.1, stop_after_one)
    assert [verdict.is_met for verdict in alternative.verdicts] == [True, True]
