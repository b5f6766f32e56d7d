"""Check values are from independent mpmath code. Bordet's r is Fmsy, and p is n - 1."""

import numpy as np
import pytest
from paths import SAMPLES
from repeating import assert_same_numbers
from scipy import stats

import jaxfish
from jaxfish import InputError


def law(p, fmsy, f, variance, **options):
    return jaxfish.stationary_biomass(r=fmsy * (p + 1), k=1, n=p + 1, f=f, variance=variance, **options)


@pytest.mark.parametrize(
    ("given", "expected", "failure"),
    [
        ((25, 0.6151513, 0.5398505, 0.0384913), {"alpha": 0.0061848, "beta": 0.462279}, [1, 25]),
        ((3.5, 0.6683201, 0.2353102, 0.01905086), {"alpha": 0.758069, "beta": 1.672842}, [5, 1]),
        (
            (1, 0.2, 0.2, 0.02),
            {"variance_bound": 0.2962963, "alpha": 13.985366, "beta": 74.926830, "mean": 0.47188237},
            [None] * 2,
        ),
        ((0.5, 0.3, 0.25, 0.05), {"variance_bound": 0.6736837, "mean": 0.48540544}, [None] * 2),
        (
            (0, 0.3, 0.3, 0.05),
            {"alpha": 33.283373, "beta": 114.277911, "mean": 0.35008442, "variance_bound": 2.7 / 1.3},
            [None] * 2,
        ),
        ((1, 0.3, 0.1, 0.01), {"largest_n": 63.324910}, [None] * 2),
    ],
)
def test_check_values(given, expected, failure):
    result = law(*given, draws=0)
    found = result.to_dict()
    assert {name: found[name] for name in expected} == pytest.approx(
        expected, rel=2e-5 if failure[0] else 2e-7
    )
    assert [found["hausdorff"][name] for name in ("order", "terms")] == failure
    assert bool(result.warnings) == bool(failure[0])


@pytest.mark.parametrize(("p", "mean", "accuracy"), [(1, 1, 1e-12), (1.5, 1.05, 1e-12), (0, 0.97, 1e-5)])
def test_chains_driven_by_the_sampler_follow_the_law(p, mean, accuracy, tmp_path):
    result = law(p, 0.3, 0.25, 0.03, noise_mean=mean, draws=40_000)
    found, noise, biomass = (
        result.to_dict(),
        result["draws"].noise.values,
        result["draws"].biomass.values[50:],
    )
    assert found["sampler_error"] < accuracy and noise.max() < found["noise_top"]
    assert (noise.mean(), noise.var()) == pytest.approx((mean, 0.03 * mean**2), abs=0.003)
    assert (biomass.mean(), biomass.std()) == pytest.approx((found["mean"], found["sd"]), rel=0.025)
    assert np.quantile(biomass, [0.05, 0.5, 0.95]) == pytest.approx(
        [found["quantiles"][x] for x in ("0.05", "0.5", "0.95")], rel=0.025
    )
    table = result["law"]
    assert (
        stats.kstest(np.interp(biomass[::25].ravel(), table.biomass, table.probability), "uniform").pvalue
        > 0.01
    )
    assert "law.csv" in {path.name for path in result.save(tmp_path).iterdir()}
    assert_same_numbers(result, jaxfish.repeat(tmp_path))


def test_a_condition_that_fails_is_named():
    with pytest.raises(InputError, match=r"non-extinction bound, 0.296296"):
        law(1, 0.2, 0.2, 0.3)
    with pytest.raises(InputError, match="n of at least 1"):
        law(-0.5, 0.2, 0.2, 0.01)
    assert "must be a fraction" in law(np.pi / 3, 0.2, 0.2, 0.01).warnings[0]


def test_a_bayesian_fit_hands_on_the_mean_of_its_noise_and_its_warnings():
    fit = jaxfish.load(SAMPLES / "results-1-bayes-assessment.nc")
    fit._stored.record["warnings"] = ["A doubt."]
    sd = fit.to_dict()["parameters"]["process_sd"]["estimate"]
    result = jaxfish.stationary_biomass(fit, draws=0)
    assert result.to_dict()["settings"]["noise_mean"] == pytest.approx(np.exp(sd**2 / 2), rel=1e-12)
    assert result.warnings[0] == "From the fit: A doubt."


def test_a_run_from_a_fit_repeats_and_names_a_fit_that_no_folder_holds(tmp_path):
    fit = jaxfish.load(SAMPLES / "results-1-bayes-assessment.nc")
    result = jaxfish.stationary_biomass(fit, f=0, draws=0)
    assert_same_numbers(result, jaxfish.repeat(result.save(tmp_path / "saved")))

    unsaved = jaxfish.Fit(fit._stored)
    folder = jaxfish.stationary_biomass(unsaved, f=0, draws=0).save(tmp_path / "unsaved")
    with pytest.raises(InputError, match="cannot hold fit"):
        jaxfish.repeat(folder)
    assert_same_numbers(result, jaxfish.repeat(folder, fit=unsaved))
