"""Empirical rules on data: by hand on invented series, and against cat3advice on Channel plaice."""

import json

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jax.test_util import check_grads

import jaxfish
from jaxfish import InputError
from jaxfish.management.procedures import _empirical as rules

YEARS = np.arange(2015, 2025)
DATA = pd.DataFrame(
    {
        "year": YEARS,
        "index": [4, 1, 3, 4, 2, 2, np.nan, 4, 3, 3.6],
        "catch": np.linspace(90, 108, 10),
        "mean_length": [30, 36, 31, 35, 30, 30, 31, 32, 33, 34],
    }
)
LAST_FIVE = DATA[5:].dropna()
SLOPE = np.polyfit(LAST_FIVE.year, np.log(LAST_FIVE["index"]), 1)[0]
USUAL = DATA["index"].mean()


def advised(data=DATA, **options):
    return jaxfish.advise(data, **options).to_dict()


@pytest.mark.parametrize(
    ("options", "catch"),
    [
        ({"procedure": "rfb", "previous_advice": 100, "lc": 26, "linf": 62}, 100 * 1.1 * 34 / 35 * 0.9),
        ({"procedure": "rfb", "reference_length": 35, "growth_k": 0.1}, 106 * 1.1 * 34 / 35 * 0.95),
        ({"procedure": "rb", "previous_advice": 100}, 70),
        ({"procedure": "rb", "previous_advice": 100, "index_trigger": 7.2}, 100 * 1.1 * 0.5 * 0.5),
        ({"procedure": "chr", "previous_advice": 100, "reference_length": 35}, 3.6 * (92 + 24) / 2 * 0.5),
        ({"procedure": "chr", "previous_advice": 50, "harvest_rate": 100}, 60),
        ({"procedure": "index-slope"}, 0.8 * 104 * (1 + 0.4 * SLOPE)),
        ({"procedure": "index-target"}, 52 * (1 + (3.15 - 0.8 * USUAL) / (0.7 * USUAL))),
        ({"procedure": "index-target", "first_advice": 2017}, 45 * (3.15 / 3.2) ** 2),
    ],
)
def test_each_rule_by_hand(options, catch):
    advice = advised(**options)["advice"]
    assert (advice["year"], advice["catch"]) == (2026, pytest.approx(catch))


def test_the_references_stay_as_they_were_at_the_first_use():
    collapsed = pd.concat([DATA, pd.DataFrame({"year": [2025], "index": [0.7], "catch": [100]})])
    first = advised(procedure="rb")
    assert any("first_advice = 2026" in warning for warning in first["warnings"])
    later = advised(collapsed, procedure="rb", first_advice=2026)
    assert (later["references"], later["steps"]["b"]) == (first["references"], pytest.approx(0.5))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA.drop(columns="mean_length"), {"procedure": "rfb", "linf": 60}, "rfb needs lengths"),
        (DATA, {"procedure": "rfb"}, "rfb needs linf"),
        (DATA, {"procedure": "rfb", "lc": 260, "linf": 600}, "in one unit"),
        (DATA[-2:], {"procedure": "rb"}, "needs index in at least 1 of the years 2020-2022"),
        (DATA, {"procedure": "chr", "reference_length": 40}, "has no target"),
        (DATA.rename(columns={"index": "ibts"}), {"procedure": "rb"}, "has no index.*ibts"),
        (DATA.assign(year=YEARS.clip(2016)), {"procedure": "rb"}, "2016 is repeated"),
        (DATA, {"procedure": "rb", "linf": 60}, "linf is not an option of rb"),
        (DATA, {"procedure": "rb", "discard_survival": 0.5}, "needs a discard_rate"),
    ],
)
def test_a_rule_that_lacks_its_data_says_which(data, options, message):
    with pytest.raises(InputError, match=message):
        jaxfish.advise(data, **options)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.1, 10), min_size=5, max_size=5), st.floats(0.1, 100))
def test_the_unit_of_the_index_changes_nothing_and_the_clause_holds_above_the_trigger(index, unit):
    with jax.enable_x64(True):
        one, other = (
            rules.rb(np.array(index) * x, 4, 100.0, trigger=1.05 * x, multiplier=0.9) for x in (1, unit)
        )
    assert float(one.before_clause) == pytest.approx(float(other.before_clause))
    assert index[-1] < 1.05 or 70 - 1e-9 <= float(one.advice) <= 120


def test_the_rules_have_the_slopes_of_finite_differences_across_a_gap(float64):
    def total(scale, trigger):
        index = jax.numpy.where(DATA["index"].isna().values, np.nan, DATA["index"].fillna(1).values ** scale)
        of_rfb = rules.rfb(index, 9, 100.0, f=0.9, trigger=trigger, multiplier=0.9).advice
        return (
            of_rfb
            + rules.slope_rule(index, 9, 100.0)
            + rules.target_rule(index, 9, usual_index=3.0, usual_catch=90.0)
        )

    check_grads(jax.jit(total), (1.0, 5.0), 1, modes=["rev"])


def test_all_of_cat3advices_cases(shared, float64):
    folder = shared / "procedures" / "category3"
    index = pd.read_csv(folder / "index.csv")
    cases = pd.read_csv(folder / "cases.csv")
    for case in cases.itertuples():
        rule, own = {
            "rfb": (rules.rfb, {"f": case.f}),
            "rb": (rules.rb, {}),
            "chr": (rules.constant_harvest_rate, {"harvest_rate": case.target_harvest_rate}),
        }[case.rule]
        last = case.last_index_year - index.year[0]
        steps = rule(
            index["index"].values,
            last,
            case.previous_advice,
            trigger=case.index_trigger,
            multiplier=case.m,
            **own,
        )
        expected = [case.r, case.b, case.before_clause, case.clause_binds, case.advice]
        np.testing.assert_allclose(np.array([steps.r, *steps[2:]], float), expected, 1e-9)
    assert len(cases) == 102


@pytest.mark.parametrize(
    ("rule", "flags"),
    [("rfb", "--reference-length 344.25 --growth-k 0.1"), ("rb", ""), ("chr", "--reference-length 330")],
)
def test_the_command_gives_the_worked_advice_for_channel_plaice(shared, cli, tmp_path, rule, flags):
    folder = shared / "procedures" / "category3"
    worked = json.loads((folder / "worked.json").read_text())
    _, found = cli(
        "advise",
        folder,
        "--procedure",
        rule,
        "--discard-rate",
        0.27,
        *flags.split(),
        "--out",
        tmp_path / "out",
    )
    stated = worked[rule]["result"]
    assert found["advice"]["years"] == np.atleast_1d(stated["advice_years"]).tolist()
    ours = [found["steps"]["before_clause"], found["advice"]["catch"], found["advice"]["landings"]]
    assert ours == pytest.approx([stated["before_clause"], stated["advice"], stated["landings"]], rel=1e-9)
    assert found["references"].get("lc", 260) == worked["common"]["lc_pooled_2017_2021"]
    assert jaxfish.repeat(tmp_path / "out").to_dict()["advice"] == found["advice"]


def test_a_tuned_chr_works_on_the_dead_catch(shared):
    folder = shared / "procedures" / "category3"
    worked = json.loads((folder / "worked.json").read_text())["chr_benchmark"]
    options = {
        "target_years": (2003, 2023),
        "target_multiplier": 0.66,
        "trigger_factor": 3.7,
        "multiplier": 1,
    }
    discards = {"discard_survival": 0.5, "discard_rate": worked["discard_rate"]}
    found = advised(folder / "benchmark.csv", procedure="chr", index_years=2, every=2, **options, **discards)
    ours = [
        found["steps"]["previous_advice"],
        *(found["advice"][name] for name in ("dead_catch", "catch", "landings")),
    ]
    stated = [
        worked["previous_dead_advice"],
        *(worked["result"][name] for name in ("dead_advice", "advice", "landings")),
    ]
    assert (found["advice"]["years"], ours) == ([2025, 2026], pytest.approx(stated, rel=1e-9))
