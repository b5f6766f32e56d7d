import numpy as np
import pytest
from repeating import assert_same_numbers
from scipy.integrate import solve_ivp
from stage_table import START, TABLE

import jaxfish
from jaxfish import InputError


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
    assert_same_numbers(result, jaxfish.repeat(tmp_path))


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


def test_a_saved_stage_model_repeats_with_its_warnings(tmp_path):
    result = jaxfish.stage_model(
        **TABLE | {"fecundity": 10}, catchability=np.full(4, 0.1), effort=np.array([1, 0.5]), season=(0, 0.5)
    )
    assert jaxfish.repeat(result.save(tmp_path)).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mortality": [0.5, 0.2]}, "mortality needs 5 values; got 2"),
        ({"start": [1, 2]}, "start needs rows of 5 numbers"),
        ({"start": [START, [1]]}, "rows of one length"),
        ({"effort": [1, [2, 3]]}, "one for each year"),
        ({"start": START, "season": (0.5, 1.5)}, "within the year"),
    ],
)
def test_stages_of_the_wrong_shape_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        jaxfish.stage_model(**TABLE | options)
