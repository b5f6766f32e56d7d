import numpy as np
import pytest

from jaxfish._numerics._levenberg_marquardt import Minimum
from jaxfish.inference._identifiability import local_picture, rivals


def test_optima_are_told_apart_however_wide_the_bounds():
    twins = np.array([[0.1, 0.6], [0.5, 0.2]]) / 1000  # as shares of a range of 0 to 1000
    found = Minimum(np.vstack([twins, twins * 1.001]), np.zeros(4), np.zeros(4))
    assert rivals(found, 1.0, np.array([False, False])) == [0, 1]


def test_a_ridge_loosens_only_its_own_parameters_and_leaves_the_others_their_errors():
    slope = np.arange(6.0)
    picture = local_picture(np.column_stack([np.ones(6), np.ones(6), slope]))
    assert picture.is_loose.tolist() == [True, True, False]
    assert picture.errors[2] == pytest.approx(np.sum((slope - slope.mean()) ** 2) ** -0.5)
