import numpy as np
import pytest
from repeating import assert_same_numbers

import jaxfish
from jaxfish import InputError


def test_small_noise_gives_the_error_that_the_curvature_predicts_and_each_ill_makes_it_worse(tmp_path):
    result = jaxfish.monte_carlo_study(r=0.5, k=1000, years=(15, 30), noise=(0.005, 0.2), refits=500)
    cells = result.tables["cells"].set_index(["years", "contrast", "noise", "autocorrelation"])
    f = 0.25 * np.interp(np.linspace(0, 1, 30), [0, 0.5, 1], [0.2, 1.8, 0.9])

    def path(r, msy, first, catches=None):
        biomass = [first]
        for year in range(29):
            biomass.append(
                biomass[-1] * (1 + r * (1 - biomass[-1] * r / 4 / msy))
                - (f[year] * biomass[-1] if catches is None else catches[year])
            )
        return np.array(biomass)

    truth = np.array([0.5, 125, 900])
    catches = f * path(*truth)
    slopes = [
        np.log(path(*truth * np.exp(step), catches) / path(*truth, catches)) / 1e-7
        for step in 1e-7 * np.eye(3)
    ]
    jacobian = np.column_stack([*slopes, np.ones(30)])
    assert cells.msy_cv[30, 1.8, 0.005, 0] == pytest.approx(
        0.005 * np.linalg.inv(jacobian.T @ jacobian)[1, 1] ** 0.5, rel=0.1
    )
    errors = cells.msy_median_error
    assert errors[30, 1.8, 0.2, 0] < min(
        errors[15, 1.8, 0.2, 0], errors[30, 0.7, 0.2, 0], errors[30, 1.8, 0.2, 0.6]
    )
    assert (result.save(tmp_path) / "cells.csv").exists()


def test_levels_in_any_form_are_sorted_and_a_saved_study_repeats(tmp_path):
    result = jaxfish.monte_carlo_study(
        r=0.5,
        k=1000,
        years=np.array([30, 15, 30]),
        noise=0.2,
        autocorrelation=[-0.3],
        contrast=1.8,
        refits=10,
        seed=7,
    )
    assert result.tables["cells"].years.tolist() == [15, 30]
    assert_same_numbers(result, jaxfish.repeat(result.save(tmp_path)))


def test_a_contrast_that_would_take_the_whole_stock_is_refused():
    with pytest.raises(InputError, match=r"contrast must be .* at most 1\.2"):
        jaxfish.monte_carlo_study(r=1.5, k=1000)
