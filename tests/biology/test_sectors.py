import numpy as np
import pytest

from jaxfish.biology._absolute_stability import equilibria, narrowest_sector
from jaxfish.biology._circle_criterion import Chain


def test_the_sector_of_a_beverton_holt_curve_is_that_of_its_end_chords():
    """The equilibrium of 4 y / (1 + y) is 3, and the chord from there to y has the slope 1 / (1 + y)."""
    chain = Chain(1.0, np.zeros(1), np.ones(1))
    spawners = np.linspace(1, 9, 101)
    assert equilibria(chain, lambda y: 4 * y / (1 + y), spawners) == pytest.approx([3])
    assert narrowest_sector(chain, spawners, 4 * spawners / (1 + spawners), 3.0) == pytest.approx(
        (-0.5, -0.1)
    )
