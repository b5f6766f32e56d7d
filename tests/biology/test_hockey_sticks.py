import numpy as np
import pytest

from jaxfish.biology import recruitment


@pytest.mark.usefixtures("float64")
def test_the_rounded_hockey_sticks():
    s = np.array([0.0, 70, 100, 500])
    np.testing.assert_allclose(recruitment("quadratic-hockey-stick", s, 2, 100, 0.2), [0, 140, 190, 200])
    np.testing.assert_allclose(recruitment("smooth-hockey-stick", s, 2, 100), [0, 280, 400, 400], atol=0.1)
