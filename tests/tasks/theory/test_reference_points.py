import pytest
from conftest import slow

import jaxfish
from jaxfish import InputError

pytestmark = pytest.mark.usefixtures("float64")

# Bordet's r and p, variance and autocorrelation; then MSY, Fmsy and Bmsy as published, complete and simulated.
TABLE = [
    (
        (0.2, 1, 0.01, 0),
        (0.097222, 0.197531, 0.492284),
        (0.097222, 0.197531, 0.492284),
        (0.09725, 0.19754, 0.49233),
    ),
    (
        (0.2, 1, 0.01, 0.5),
        (0.093519, 0.192695, 0.485854),
        (0.096852, 0.197418, 0.490715),
        (0.0969, 0.19743, 0.4908),
    ),
    (
        (0.3, 2, 0.005, 0.3),
        (0.169304, 0.295442, 0.573118),
        (0.170071, 0.296809, 0.573046),
        (0.1701, 0.29683, 0.57304),
    ),
    (
        (0.4, 0.5, 0.01, -0.4),
        (0.176501, 0.399607, 0.441689),
        (0.175641, 0.398615, 0.440641),
        (0.17566, 0.39862, 0.44066),
    ),
]


@pytest.mark.parametrize(
    ("case", "published", "complete", "simulated"), [TABLE[0], *(slow(*row) for row in TABLE[1:])]
)
def test_stochastic_reference_points_by_the_three_methods(case, published, complete, simulated):
    fmsy, p, variance, rho = case

    def points(**options):
        found = jaxfish.reference_points(
            r=fmsy * (p + 1), k=1, n=p + 1, variance=variance, autocorrelation=rho, **options
        )
        return [found["stochastic"][name] for name in ("msy", "fmsy", "bmsy")]

    assert points(method="published") == pytest.approx(published, abs=1e-6)
    assert points() == pytest.approx(complete, abs=1e-6)
    assert points() == pytest.approx(simulated, abs=1e-4)
    assert points(method="numerical", noise="lognormal") == pytest.approx(simulated, abs=1e-4)


def test_large_noise_has_the_exact_optimum_and_a_warning():
    found = jaxfish.reference_points(r=0.4, k=1, variance=0.15, method="numerical")
    assert found["stochastic"] == pytest.approx(
        {"msy": 0.058413, "fmsy": 0.157814, "bmsy": 0.370141}, abs=2e-6
    )
    assert "numerical" in jaxfish.reference_points(r=0.4, k=1, variance=0.15)["warnings"][0]
    with pytest.raises(jaxfish.ComputationError, match="formula fails"):
        jaxfish.reference_points(r=0.4, k=1, variance=0.9)


def test_options_of_the_noise_are_named_when_there_is_none():
    assert "variance is 0" in jaxfish.reference_points(r=0.5, k=1000, autocorrelation=0.5)["warnings"][0]


def test_the_command_takes_a_settings_file_that_flags_overrule(cli, write):
    path = write("r = 0.4\nk = 1\nvariance = 0.01\nautocorrelation = 0.5\n", "curve.toml")
    code, found = cli("reference-points", "--settings", path, "--k", 10)
    assert code == 0
    assert found["stochastic"]["msy"] == pytest.approx(0.96852, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": "bordet"}, "option of the numerical method"),
        ({"method": "numerical", "noise": "bordet", "n": 0.5}, "n of at least 1"),
        ({"method": "numerical", "autocorrelation": -0.6}, "autocorrelation above -0.500"),
        ({"r": 4}, "only if it is below 2"),
    ],
)
def test_a_noise_that_cannot_apply_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        jaxfish.reference_points(**{"r": 0.4, "k": 1, "variance": 1} | options)
