import jax
import numpy as np
import pytest
from invented import central_difference
from stage_table import START, TABLE

from jaxfish._runtime._compile import OneOff
from jaxfish.biology import Stages, stage_trajectory
from jaxfish.biology._stage_analysis import steady_state
from jaxfish.biology._stage_projection import schedule


@pytest.mark.slow
@pytest.mark.usefixtures("float64")
def test_a_path_has_a_gradient():
    def spawners(rate):
        stages = Stages(rate, 0.01, *(np.array(x, float) for x in list(TABLE.values())[1:]), np.zeros(4))
        return stage_trajectory(stages, np.array(START), np.array([0.0, 3.0]), tolerance=1e-9)[0][
            -1, 2:
        ].sum()

    both = OneOff(jax.value_and_grad(spawners))
    assert float(both(0.8)[1]) == pytest.approx(
        float(central_difference(lambda x: both(x)[0], 0.8, 1e-4)), rel=1e-5
    )


@pytest.mark.usefixtures("float64")
def test_the_eigenvalues_are_those_of_the_jacobian_written_out():
    rate, *lists = TABLE.values()
    mortality, predation, share, fecundity = (np.array(x, float) for x in lists)
    stages = Stages(np.float64(rate), np.float64(0.01), mortality, predation, share, fecundity, np.zeros(4))
    steady = steady_state(stages, 0.0)
    young = steady.numbers[0]
    jacobian = rate * np.eye(5, k=-1) - np.diag(rate + mortality)
    jacobian[0, 0] = -rate - 100 * (mortality[0] + predation @ steady.numbers + predation[0] * young)
    jacobian[0, 1:] = 100 * (share * fecundity - predation[1:] * young)
    np.testing.assert_allclose(np.poly(steady.eigenvalues), np.poly(jacobian), rtol=1e-9)


def test_a_schedule_stops_at_each_jump_and_lays_a_years_eggs_in_its_season():
    plan = schedule(np.array([0.0, 3.0]), np.array([1.0, 2.0]), season=(0.25, 0.5))
    assert plan.stops.tolist() == [0, 0.25, 0.5, 1, 1.25, 1.5, 2, 2.25, 2.5, 3]
    assert plan.effort.tolist() == [1] * 3 + [2] * 6
    assert plan.spawning.tolist() == [0, 4, 0] * 3
