import numpy as np

from jaxfish.inference._equilibrium_regression import averaged_effort


def test_effort_is_averaged_with_falling_weights():
    np.testing.assert_allclose(averaged_effort(np.array([1.0, 2, 6, 0]), 3), [np.nan, np.nan, 23 / 6, 14 / 6])
