"""Changes beside targets and quotas, and TACs that are not taken. All numbers are invented."""

import re

import numpy as np
import pandas as pd
import pytest
from fisheries import SMALL, run
from rich_fishery import table

import jaxfish
from jaxfish import Change, InputError, Quotas, Scenario, Target


def at_bmsy(f=(0.1, 0.1), total_f=None):
    return jaxfish.Fishery(
        first_year=2025,
        fleets=table("fleet,vessels\na,10\nb,10"),
        metiers=table("fleet,metier,trips\na,net,100\nb,net,100"),
        stocks=table("stock,kind,biomass,r,k\ncod,production,500,0.4,1000").assign(total_f=total_f),
        catches=pd.DataFrame({"stock": "cod", "fleet": ["a", "b"], "f": f}),
    )


def under(fishery, *changes, **management):
    """Effort by fleet and year, the catch, and the warnings."""
    found = run(
        fishery, 5, ["stocks.catch", "fleets.effort"], scenarios=Scenario(changes=changes, **management)
    )
    effort = np.array([fleet["effort"] for fleet in found["fleets"].values()])
    warnings = " ".join(note for note in found["warnings"] if note not in fishery.warnings)
    return effort, found["stocks"]["cod"]["catch"], warnings


def tac(kind, tonnes):
    return (
        {"target": Target("cod", tac=tonnes)} if kind == "target" else {"quotas": Quotas(tac={"cod": tonnes})}
    )


@pytest.mark.parametrize("kind", ["target", "quotas"])
def test_management_may_deepen_a_temporary_cut_but_not_undo_it(kind):
    cut = Change("trips", multiply=0.5, year=2026, until=2028)
    effort, catch, warnings = under(at_bmsy(), cut, **tac(kind, 100))
    np.testing.assert_allclose(effort[:, 1:4], 500)
    assert catch == pytest.approx([100, 50, 55, 59.4, 100], abs=0.01)
    assert (
        "a change with an until" in warnings.lower()
        and "2026-2028" in warnings
        and "max_effort" not in warnings
    )
    _, catch, warnings = under(at_bmsy(), cut, **tac(kind, 20))
    assert catch[1:] == pytest.approx([20] * 4) and not warnings


def test_the_fleets_that_make_up_for_a_cut_give_way_when_it_ends():
    cut = Change("trips", fleet="a", multiply=0.5, year=2026, until=2027)
    effort, catch, _ = under(at_bmsy(), cut, **tac("target", 100))
    np.testing.assert_allclose(effort, [[1000, 500, 500, 1000, 1000], [1000, 1500, 1500, 1000, 1000]])
    assert catch == pytest.approx([100] * 5)
    effort, *_ = under(at_bmsy((0.2, 0)), cut, **tac("target", 100))
    np.testing.assert_allclose(effort[1, :3], 1000)  # more of b's effort would catch no cod


def test_effort_that_is_set_may_overshoot_a_quota_and_says_so():
    _, catch, warnings = under(at_bmsy(), Change("trips", set=50, until=2026), **tac("quotas", 20))
    assert catch[1:3] == pytest.approx([50, 20]) and "holds the effort of a, b in 2026," in warnings


@pytest.mark.parametrize(
    ("fishery", "tonnes", "shares", "caught", "messages"),
    [
        ({}, 100, {"a": 0.6}, 60, ["40.0 t a year", "not modelled, which catch none", "leave out b"]),
        (
            {"f": (0.009, 0.009), "total_f": 0.02},
            40,
            {"a": 0.25, "b": 0.25},
            25.9,
            ["14.1 t", "stop at max_effort"],
        ),
        ({"f": (0.2, 0)}, 100, {"a": 0.7, "b": 0.3}, 70, ["30.0 t a year", "share of b, which catches none"]),
        ({}, 100, {"a": 0.7, "b": 0.3}, 100, []),
    ],
)
def test_a_share_that_cannot_be_taken_is_named(fishery, tonnes, shares, caught, messages):
    _, catch, warnings = under(at_bmsy(**fishery), quotas=Quotas(tac={"cod": tonnes}, shares={"cod": shares}))
    assert catch[1] == pytest.approx(caught)
    assert all(message in warnings for message in messages) and bool(warnings) == bool(messages)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"multiply": {2026: 1.0, 2027: 0.9}}, [100, 90, 90, 90]),
        ({"multiply": {"2026": 0.9, "2028": 0.8}}, [90, 90, 80, 80]),
        ({"multiply": {2026: 0.5, 2027: 0, 2029: 0.8}}, [50, 0, 0, 80]),
        ({"multiply": {2026: 0.9, 2027: 0.8}, "until": 2028}, [90, 80, 80, 100]),
        ({"multiply": {2026: 0.5, 2028: 2}, "compound": True}, [50, 25, 50, 100]),
        ({"add": {2027: -10, 2029: 5}}, [100, 90, 90, 105]),
        ({"set": {2026: 0, 2028: 70}}, [0, 0, 70, 70]),
    ],
)
def test_each_value_by_year_holds_until_the_next(arguments, expected, tmp_path):
    saved = at_bmsy().replace(changes=[Change("trips", **arguments)]).save(tmp_path)
    effort, *_ = under(jaxfish.read_fishery(saved))
    assert effort[0, 1:] / 10 == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"multiply": {"loc": 1}}, "map years to numbers, or name a distribution"),
        ({"multiply": {2026: 1}, "year": 2027}, "Leave year out"),
        ({"multiply": {2026: 1, 2030: 2}, "until": 2028}, "until must be"),
    ],
)
def test_bad_values_by_year_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Change("trips", **arguments)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (Change("exemption", set=0.1), "no effect without obligation_from"),
        (Change("other_discard_share", multiply=2), "multiplying it does nothing"),
        (Change("trips", multiply=2, year=2040), "after the last year simulated"),
    ],
)
def test_a_change_that_can_do_nothing_is_named(change, message):
    with pytest.warns(jaxfish.JaxfishWarning, match=message):
        SMALL.model(years=5, scenario=Scenario(changes=[change]))


def test_hours_beyond_a_year_are_named_though_the_mean_is_within_it():
    uncertain = Change("trips", fleet="a", set={"distribution": "Uniform", "low": 0, "high": 12000})
    found = run(
        at_bmsy((1e-4, 0.1)), 2, ["fleets.effort"], scenarios=Scenario(changes=[uncertain]), replicates=256
    )
    assert found["fleets"]["a"]["effort"][1] / 10 < 8784
    assert re.search(r"Vessels of a .* more hours than a year has in up to [23]\d% of", found["warnings"][-1])


def test_options_of_a_run_that_are_not_used_are_named():
    own = Scenario(target=Target("cod", tac=50))
    found = run(
        at_bmsy(), 5, ["stocks.catch", "fleets.effort"], scenarios=own, target=Target("cod", tac=80), seed=3
    )
    assert found["stocks"]["cod"]["catch"][1] == pytest.approx(80)
    assert "own target or quotas are not used" in found["warnings"][-2]
    assert found["warnings"][-1] == "seed has no effect without replicates."


def test_elasticities_name_the_cap_that_shapes_them():
    result = jaxfish.elasticities(
        at_bmsy(), "stocks.catch", years=2, target=Target("cod", tac=400, f_max=0.5)
    )
    assert "at f_max (0.5)" in result.warnings[-1]
    assert "target" not in set(result.tables["elasticities"].input)
