"""The search laid out for a GPU, and forced onto the CPU."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from conftest import slow
from one_stock import NOISY, one_stock, rule_problem
from transfers import counting_transfers

import jaxfish
from jaxfish._runtime import _width
from jaxfish.management.planning._descent import ExactDescent, Ramp, Schedule, SmoothedDescent
from jaxfish.management.planning._optimum import new_search, run_search

pytestmark = pytest.mark.usefixtures("float64")


def start_search(replicates=250, **options):
    problem = rule_problem(NOISY, years=20, replicates=replicates, risk=0.01, final_ssb=450, **options)
    goal = problem.goal(problem.samples.tuning.results(*problem.start))
    return problem, new_search(problem, problem.start, goal, scale=100.0)


@pytest.mark.parametrize(
    ("memory", "chunk", "options"),
    [(2**31, 4000, {}), slow(2**24, 1000, {"replicates": 1250, "risk_measure": "prob1", "risk_from": 2030})],
    ids=["at once", "in parts"],
)
def test_it_takes_the_steps_of_the_narrow_search(monkeypatch, memory, chunk, options):
    def search_to_the_end():
        _, search = start_search(**options)
        reported = []
        search.run(72, lambda done, planned: reported.append(done))
        assert reported == list(range(1, 73))
        best = search.winner()
        return search.tuning.chunk_size, (search.controls.x, best.x, best.value, best.prices.shadow())

    narrow_chunk, narrow = search_to_the_end()
    monkeypatch.setenv("JAXFISH_WIDE", "1")
    monkeypatch.setattr(_width, "ASSUMED_MEMORY", memory)
    wide_chunk, wide = search_to_the_end()
    assert (narrow_chunk, wide_chunk) == (250, chunk)
    jax.tree.map(lambda one, other: np.testing.assert_allclose(one, other, 1e-8), wide, narrow)


@pytest.mark.parametrize("is_smoothed", [False, True])
def test_a_stretch_is_one_small_transfer_however_many_steps_it_has(wide, monkeypatch, is_smoothed):
    monkeypatch.setattr("jaxfish.management.planning._descent.is_chaotic", lambda *_: False)
    schedule = Schedule(rate=Ramp(0.04, 0.001), penalty=Ramp(1.0, 10.0), checks=2)

    def transfers_of(steps):
        _, search = start_search()
        descent = ExactDescent(search, schedule, steps, lambda: None)
        if is_smoothed:
            descent = SmoothedDescent(search, schedule, steps, lambda: None, Ramp(0.03, 0.01), priced_from=0)
        with counting_transfers() as transfers:
            assert descent.run() == steps
        return list(transfers.values())

    few = transfers_of(8)
    assert transfers_of(64) == few
    assert len(few) == 2 * (2 + 3)  # a check and a stretch: twice, and three more times near the end
    assert max(few) < 250  # so no replicate is among them


def test_an_interrupt_keeps_the_stretches_that_are_done(wide):
    def interrupt(stage, done, total):
        if done == 12:
            raise KeyboardInterrupt

    problem, search = start_search()
    assert not run_search(problem, search, "Searching", interrupt)
    assert (search.controls.x != problem.start.controls.x).all()
    assert np.isfinite(search.winner().value)


@pytest.mark.parametrize("layout", ["0", "1"], ids=["narrow", "wide"])
def test_a_users_objective_without_a_slope_stops_the_search(monkeypatch, layout):
    def root_of_nothing(results):
        return jnp.sqrt(0 * results["stocks.catch"]).mean()

    monkeypatch.setenv("JAXFISH_WIDE", layout)
    rule = jaxfish.Rule(lambda parameters, state: parameters["f"], {"f": (0.05, 0, 0.9)})
    with pytest.raises(jaxfish.ComputationError, match="no finite gradient"):
        jaxfish.optimise(one_stock(0), years=5, rule=rule, objective=root_of_nothing)
