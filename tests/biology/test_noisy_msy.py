import numpy as np
import pytest

from jaxfish.biology._noisy_msy import best_yield


def test_the_search_finds_the_peak_of_foxs_yield():
    """With a mean biomass of exp(-f / 0.3), the catch peaks at f = 0.3."""
    found = best_yield(lambda f: np.exp(-f / 0.3), highest_f=0.5, rounds=5)
    assert found == pytest.approx((0.3 / np.e, 1 / np.e, 0.3), rel=1e-6)


def test_a_yield_that_still_rises_ends_at_the_highest_f():
    assert best_yield(lambda f: 1 - f, highest_f=0.2, rounds=3) == pytest.approx((0.16, 0.8, 0.2))
