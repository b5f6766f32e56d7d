import jax
import numpy as np
import pytest
from invented import central_difference
from scipy.integrate import solve_ivp

import jaxfish
from jaxfish import InputError
from jaxfish._runtime._compile import OneOff
from jaxfish.biology import Stages, stage_trajectory

TABLE = {
    "ageing_rate": 0.8, "mortality": [0.5, 0.2, 0.2, 0.2, 0.2], "predation": [0.2, 0, 0.1, 0.1, 0.1],
    "spawning_share": [0, 0.5, 0.5, 0.5], "fecundity": [0, 10, 20, 15],
}  # fmt: skip
START = [5.0, 10, 3, 8, 1]
CHAIN = {"mortality": [2, 0.2, 0.2], "spawning_share": [0, 0, 1]}


@pytest.mark.parametrize(
    ("epsilon", "expected"),
    [
        (0.01, [30.5593, 24.4474, 19.5580, 15.6464, 12.5171, 24.4474, 23.8607]),
        (1, [28.3356, 22.6685, 18.1348, 14.5078, 11.6063, 22.6685, 22.1244]),
    ],
)
def test_the_equilibrium_of_table_ii_2(epsilon, expected):
    found = jaxfish.stage_model(**TABLE, epsilon=epsilon).to_dict()
    numbers, *rest = found["equilibrium"].values()
    assert [*numbers, *rest] == pytest.approx(expected, abs=6e-5)
    assert found["stable"] and all(found["hypotheses"].values()) and found["recruitment_curve"] is None


def test_a_hypothesis_that_fails_is_named():
    overfished = jaxfish.stage_model(**TABLE, catchability=1, effort=5)
    assert overfished.to_dict()["equilibrium"]["numbers"] == [0] * 5 and overfished.warnings[0].startswith(
        "H2"
    )
    assert jaxfish.stage_model(**TABLE | {"predation": [0] * 5}).warnings[0].startswith("H1")
    assert (
        jaxfish.stage_model(**TABLE | {"predation": [0.2, 0.01, 0.1, 0.1, 0.1]}).warnings[0].startswith("H3")
    )


@pytest.mark.slow
def test_the_path_under_seasons_and_varying_effort_is_scipys(tmp_path):
    efforts = [0, 2, 0.5]
    result = jaxfish.stage_model(
        **TABLE,
        catchability=[0, 0.1, 0.2, 0.2],
        effort=efforts,
        season=(0.25, 0.5),
        start=START,
        horizon=4,
        points=41,
        tolerance=1e-8,
    )

    def slope(_, x, effort, spawning):
        fast = -0.5 * x[0] + spawning * x[1:] @ [0, 5, 10, 7.5] - 0.1 * x[2:].sum() * x[0] - 0.2 * x[0] ** 2
        return [
            100 * fast - 0.8 * x[0],
            *(0.8 * x[:-1] - (1 + effort * np.array([0, 0.1, 0.2, 0.2])) * x[1:]),
        ]

    numbers = [START]
    for quarter in range(16):
        inputs = (efforts[min(quarter // 4, 2)], 4 * (quarter % 4 == 1))
        numbers.append(
            solve_ivp(slope, (0, 0.25), numbers[-1], "Radau", args=inputs, rtol=1e-10, atol=1e-12).y[:, -1]
        )
    np.testing.assert_allclose(result["paths"].numbers[0, ::5], numbers[::2], 1e-6, 1e-8)
    assert (result.save(tmp_path) / "paths.csv").exists()


@pytest.mark.slow
def test_the_reduced_systems_error_shrinks_in_proportion_to_epsilon():
    def adults(**options):
        return jaxfish.stage_model(**TABLE, start=START, horizon=4, points=41, tolerance=1e-9, **options)[
            "paths"
        ].numbers.values[0, :, 1:]

    errors = np.array(
        [np.abs(adults(epsilon=epsilon) - adults(reduced=True)).max() for epsilon in (1e-2, 1e-3, 1e-4)]
    )
    np.testing.assert_allclose(errors[:-1] / errors[1:], 10, 0.02)


@pytest.mark.slow
@pytest.mark.usefixtures("float64")
def test_a_path_has_a_gradient():
    def spawners(rate):
        stages = Stages(rate, 0.01, *(np.array(x, float) for x in list(TABLE.values())[1:]), np.zeros(4))
        return stage_trajectory(stages, np.array(START), np.array([0.0, 3.0]), tolerance=1e-9)[0][
            -1, 2:
        ].sum()

    both = OneOff(jax.value_and_grad(spawners))
    assert float(both(0.8)[1]) == pytest.approx(
        float(central_difference(lambda x: both(x)[0], 0.8, 1e-4)), rel=1e-5
    )


@pytest.mark.parametrize(
    ("own", "parents", "kind", "curve"),
    [
        (0, 0.1, "beverton-holt", lambda s: 10 * s / (0.5 + 0.2 * s)),
        (0.2, 0, "square-root", lambda s: (np.sqrt(0.25 + 8 * s) - 0.5) / 0.4),
        (0.2, 0.1, "bounded", lambda s: (np.sqrt((0.5 + 0.2 * s) ** 2 + 8 * s) - 0.5 - 0.2 * s) / 0.4),
        (0, 0, "linear", lambda s: 20 * s),
    ],
)
def test_the_curves_that_emerge(own, parents, kind, curve):
    result = jaxfish.stage_model(
        **TABLE | {"predation": [own, 0, *[parents] * 3], "fecundity": [0, 10, 10, 10]}
    )
    assert result.to_dict()["recruitment_curve"] == kind
    np.testing.assert_allclose(
        result["recruitment"].recruits, 0.8 * curve(result["recruitment"].spawners), 1e-12, 1e-12
    )


def test_the_widest_sectors():
    widest = [
        jaxfish.absolute_stability(**CHAIN, sector=(a, None)).to_dict()["largest_b"] for a in (-2, -4, -4.4)
    ]
    assert widest == [pytest.approx(16.7794, abs=1e-4), pytest.approx(12.1971, abs=1e-4), None]


@pytest.mark.parametrize("a", [-2, 0, 5])
def test_each_case_is_the_geometry_of_the_nyquist_curve(a, tmp_path):
    s = 1j * np.linspace(0, 20, 200_001)
    g = 1 / ((s + 3) * (s + 1.2) ** 2)
    widest = jaxfish.absolute_stability(**CHAIN, sector=(a, None)).to_dict()["largest_b"]
    for b in (0.999 * widest, 1.001 * widest):
        beyond = np.abs(g + (1 / a + 1 / b) / 2) - abs(1 / a - 1 / b) / 2 if a else g.real + 1 / b
        result = jaxfish.absolute_stability(**CHAIN, sector=(a, b))
        assert result.to_dict()["stable"] == (b < widest) == bool(np.all(beyond * (-1 if a < 0 else 1) > 0))
    assert (result.save(tmp_path) / "nyquist.csv").exists()


def test_a_verdict_on_a_recruitment_function():
    def ricker(slope, span):
        return jaxfish.absolute_stability(**CHAIN, recruitment=lambda y: slope * y * np.exp(-y), span=span)

    gentle = ricker(20, (0.3, 6)).to_dict()
    assert (gentle["stable"], gentle["equilibrium"]) == (True, pytest.approx(np.log(20 / 4.32)))
    assert ricker(2e5, (5, 15)).to_dict()["stable"] is False
    assert "empty sea" in ricker(20, (0, 6)).warnings[0]
    with pytest.raises(InputError, match="minimal"):
        jaxfish.absolute_stability(mortality=[1, 1], spawning_share=[1, 0], sector=(0, 1))


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"effort": 2.0}, "effort has no effect, since catchability is 0."),
        ({"catchability": 0.1}, "catchability has no effect, since effort is 0."),
        ({"season": (0.2, 0.4), "reduced": True}, "were not used: season, reduced."),
        ({"catchability": 0.1, "effort": [1, 0.5]}, "were not used: every effort but the last."),
    ],
)
def test_an_option_without_effect_is_named(options, note):
    assert [warning[-len(note) :] for warning in jaxfish.stage_model(**TABLE | options).warnings] == [note]


def test_several_equilibria_in_the_span_are_named():
    result = jaxfish.absolute_stability(
        mortality=[0.0], spawning_share=[1.0], recruitment=lambda y: 5 * y**2 / (4 + y**2), span=(0.5, 9)
    )
    assert (result.to_dict()["stable"], result.to_dict()["equilibrium"]) == (False, pytest.approx(4))
    assert "2 equilibria" in result.warnings[0] and "above 1 " in result.warnings[0]
