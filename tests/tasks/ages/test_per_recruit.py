"""`per_recruit` and `per_recruit_from_growth`."""

import numpy as np
import pandas as pd
import pytest
from conftest import slow
from fisheries import small, tables
from invented import central_difference
from recruit_cases import AGES, PLAICE, WEIGHTS, by_quadrature, pairs
from scipy.optimize import brentq, minimize_scalar

import jaxfish
from jaxfish import InputError, Target


def test_its_reference_points_are_those_of_a_direct_search(tmp_path):
    result = jaxfish.per_recruit_from_growth(**PLAICE, maturity_age=5, spr=[0.3])
    found = {name: point["f"] for name, point in result.to_dict()["reference_points"].items()}

    def slope(f):
        return central_difference(lambda f: f * by_quadrature(f, 3.72), f, 1e-5)

    expected = {
        "fmax": brentq(slope, 0.05, 1),
        "f0.1": brentq(lambda f: slope(f) - 0.1 * slope(0), 0.05, 1),
        "f30%spr": brentq(lambda f: by_quadrature(f, 5) / by_quadrature(0, 5) - 0.3, 0.01, 1),
    }
    assert found == pytest.approx(expected, rel=1e-5)
    assert "Isopleths" in (result.save(tmp_path) / "report.html").read_text(encoding="utf-8")
    late = jaxfish.per_recruit_from_growth(**PLAICE | {"capture_age": 16}, spr=[0.3])
    assert late.to_dict()["reference_points"]["fmax"]["f"] is None and "no fmax" in late.warnings[0]


@pytest.mark.parametrize(
    "curve",
    [
        {"recruitment": "beverton-holt", "recruitment_a": 6e6, "recruitment_b": 900},
        slow({"recruitment": "ricker", "recruitment_a": 3000, "recruitment_b": 2e-4}),
    ],
)
def test_fishing_at_fmsy_in_the_simulator_settles_at_that_yield(curve):
    fishery = small(curve)
    best = jaxfish.per_recruit(fishery).to_dict()["reference_points"]["fmsy"]

    def settled(f):
        found = jaxfish.simulate(
            fishery, years=300, target=Target("cod", fbar=f), outputs=["stocks.landings", "stocks.ssb"]
        )
        return found["stocks"].isel(scenario=0, stock=0, year=-1)

    assert (settled(best["f"]).landings, settled(best["f"]).ssb) == pytest.approx(
        (best["landings"], best["ssb"]), rel=1e-8
    )
    assert minimize_scalar(lambda f: -float(settled(f).landings), bounds=(0.05, 0.8)).x == pytest.approx(
        best["f"], rel=1e-3
    )


def test_a_table_of_ages_serves_for_per_recruit_and_its_faults_are_named():
    with pytest.raises(InputError, match="catch_weight is missing"):
        jaxfish.per_recruit(tables()["ages"].drop(columns=["stock", "numbers", "catch_weight"]))


def ages_table(**columns):
    usual = {"age": 1 + np.arange(6), "natural_mortality": 0.2, "maturity": AGES.maturity, "fbar_weight": 1}
    return pd.DataFrame(usual | {"stock_weight": WEIGHTS, "catch_weight": WEIGHTS, "total_f": 0.3} | columns)


def test_fmax_is_found_where_the_yield_dips_and_rises_again():
    """With the youngest age unfished, the yield per recruit is rising again by F = 10."""
    selectivity = np.array([0, 1.2, 1.2, 1.2, 1.2, 1.2])

    def landings(f):
        z = 0.2 + f * np.append(selectivity, np.full(300, 1.2))
        return np.sum(
            (z - 0.2) / z * -np.expm1(-z) * np.exp(z - z.cumsum()) * np.append(WEIGHTS, [1.5] * 300)
        )

    assert landings(10.1) > landings(10)
    found = jaxfish.per_recruit(ages_table(total_f=0.3 * selectivity)).to_dict()["reference_points"]
    best = minimize_scalar(lambda f: -landings(f), bounds=(0.05, 1), options={"xatol": 1e-8})
    assert found["fmax"]["f"] == pytest.approx(best.x, rel=1e-5)


def test_per_recruit_names_the_stock_it_chose_and_a_curve_of_another_age():
    table = pd.concat([ages_table(stock="cod"), ages_table(stock="ling", total_f=0.1)])
    assert "This is cod, the first of" in jaxfish.per_recruit(table).warnings[0]
    result = jaxfish.per_recruit(table, stock="ling", recruitment=jaxfish.fit_recruitment(pairs(), lag=2))
    assert result.to_dict()["reference_points"]["current"]["f"] == pytest.approx(0.1)
    assert "are of age 2, but are taken here to be of age 1" in result.warnings[-1]
