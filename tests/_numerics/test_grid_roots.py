import numpy as np
import pytest

from jaxfish._numerics._grid_roots import all_roots


def test_roots_on_the_grid_and_between_its_points_are_each_found_once():
    assert all_roots(np.sin, np.linspace(0, 7, 15)) == pytest.approx([0, np.pi, 2 * np.pi], abs=1e-13)
