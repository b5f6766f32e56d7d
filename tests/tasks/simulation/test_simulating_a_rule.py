"""`simulate` under a user's rule, and under one that `optimise` has tuned."""

import numpy as np
import pytest
from fisheries import run
from one_stock import one_stock

import jaxfish
from jaxfish import InputError, Rule, Target

SHARE = Rule(lambda parameters, state: parameters["share"] * state.ssb, {"share": (0.3, 0, 2)}, sets="catch")


def test_a_rule_is_followed_at_its_starting_values():
    found = run(rule=SHARE)
    cod = found["stocks"]["cod"]
    np.testing.assert_allclose(cod["catch"][1:], 0.3 * np.array(cod["ssb"][1:]))
    assert found["scenario"] == "rule" and found["target"]["status"] == [None, *["ok"] * 4]


def test_what_a_rule_cannot_have_is_named():
    greedy = Rule(SHARE.function, {"share": (9, 0, 9)}, sets="catch")
    assert any(
        "The rule on cod is out of reach in 2021" in warning for warning in run(rule=greedy)["warnings"]
    )


def test_a_tuned_rule_gives_the_catch_that_the_optimiser_reported(cli, tmp_path):
    fishery = one_stock(sd=0).save(tmp_path / "fishery")
    best = jaxfish.optimise(fishery, years=8, rule="hockey-stick", max_change=0.1, steps=24)
    best.save(tmp_path / "best")
    _, found = cli("simulate", fishery, "--years", 8, "--rule", tmp_path / "best", "--output", "stocks.catch")
    assert np.mean(found["stocks"]["p"]["catch"][1:]) == pytest.approx(
        best.to_dict()["performance"]["mean_catch"]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": SHARE, "target": Target("cod", fbar=0.1)}, "both set effort"),
        ({"stock": "cod"}, "Give a rule"),
        ({"rule": SHARE.function}, "must be a jaxfish.Rule"),
        ({"rule": Rule(lambda _, state: state.numbers, {"x": (0, 0, 1)})}, "must return one number"),
    ],
)
def test_a_rule_that_cannot_be_followed_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        run(**options)
