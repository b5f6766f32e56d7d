import numpy as np
import pytest
from fisheries import NUMBERS, run, small, year_by_hand
from hypothesis import given
from hypothesis import strategies as st

from jaxfish import Change, Scenario, Target


@given(st.floats(1, 1500), st.floats(0.01, 3), st.just(0) | st.floats(1e-9, 2))
def test_a_tac_is_met_to_1e_10_by_the_effort_reported(tac, weight, other):
    found = run(years=2, target=Target("cod", tac=tac, weights={"B": weight}, other_weight=other))
    mu = found["target"]["multiplier"][1]
    catch = year_by_hand(year_by_hand(NUMBERS)[3], *np.maximum(1 + mu * np.array([1, weight, other]), 0))[1]
    assert catch == pytest.approx(found["stocks"]["cod"]["catch"][1], rel=1e-10)
    if found["target"]["status"][1] == "ok":
        assert catch == pytest.approx(tac, rel=1e-10)
    else:
        assert other == 0 and catch > tac


def test_targets_out_of_reach_are_flagged_and_a_closed_fishery_reopens():
    found = run(target=Target("cod", tac={2021: 0, 2022: 700, 2023: 1e9, 2024: 300}))
    cod, target = found["stocks"]["cod"], found["target"]
    assert target["status"] == [None, "ok", "ok", "out_of_reach", "ok"]
    assert [cod["catch"][t] for t in (1, 2, 4)] == pytest.approx([0, 700, 300], rel=1e-10, abs=1e-10)
    assert (cod["fbar"][3], target["achieved"][3]) == pytest.approx((5, cod["catch"][3]))
    assert "out of reach in 2023" in found["warnings"][0]


def test_next_years_ssb_counts_next_years_recruits_and_weights():
    fishery = small({"recruitment": "beverton-holt", "recruitment_a": 6e6, "recruitment_b": 900})
    changes = [Change("stock_weight", multiply=1.05, compound=True)]
    found = run(
        fishery, scenarios=Scenario(changes=changes), target=Target("cod", ssb={2021: 3000, 2023: 1e6})
    )
    assert found["stocks"]["cod"]["ssb"][2:4] == pytest.approx([3000, 3000], rel=1e-10)
    assert (found["target"]["status"][3], found["stocks"]["cod"]["catch"][3]) == ("out_of_reach", 0)


def test_tac_then_fbar_through_vessels_added():
    found = run(
        years=9, target=Target("cod", tac=950, fbar=0.22, on="landings", control="vessels", form="additive")
    )
    cod, basis = found["stocks"]["cod"], found["target"]["basis"]
    switch = basis.index("fbar")
    assert switch > 2 and cod["fbar"][switch - 1] <= 0.22 < cod["fbar"][switch - 2]
    assert cod["landings"][1:switch] == pytest.approx([950] * (switch - 1), rel=1e-10)
    assert cod["fbar"][switch:] == pytest.approx([0.22] * (9 - switch), rel=1e-10)
    a, b = (np.array(found["fleets"][name]["vessels"]) for name in "AB")
    assert 0.8 * a - 8 == pytest.approx(b - 5)
