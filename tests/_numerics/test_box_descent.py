import numpy as np
import pytest
from scipy import optimize

from jaxfish._numerics._box_descent import Descent, descend_in_box


@pytest.mark.parametrize("seed", range(5))
def test_the_minimum_within_a_box_is_that_of_bounded_linear_least_squares(seed):
    rng = np.random.default_rng(seed)
    matrix, wanted = rng.normal(size=(12, 8)), rng.normal(size=12)
    box = (np.full(8, -0.2), np.full(8, 0.3))

    def objective(x):
        residuals = matrix @ x - wanted
        return residuals @ residuals / 2, matrix.T @ residuals

    found = descend_in_box(objective, Descent(np.zeros(8), np.eye(8)), box)
    np.testing.assert_allclose(found.x, optimize.lsq_linear(matrix, wanted, box, method="bvls").x, atol=1e-4)


def test_equal_bounds_fix_an_element_and_an_undefined_value_is_refused():
    def objective(x):
        return (np.sum((x - 1) ** 2) if x[0] < 0.5 else np.nan), 2 * (x - 1)

    found = descend_in_box(objective, Descent(np.zeros(2), np.eye(2)), (np.zeros(2), np.array([2.0, 0])))
    assert found.x == pytest.approx([0.5, 0], abs=1e-4)
