import re

import jax
import numpy as np
import pandas as pd
import pytest
from conftest import slow
from fisheries import small, tables
from hypothesis import given
from hypothesis import strategies as st
from invented import central_difference
from scipy.integrate import quad
from scipy.optimize import brentq, curve_fit, minimize_scalar

import jaxfish
from jaxfish import InputError, Target
from jaxfish._runtime._compile import OneOff
from jaxfish.biology import (
    Ages,
    Growth,
    baranov_per_recruit,
    beverton_holt_per_recruit,
    f_at_slope,
    ricker_per_recruit,
)
from jaxfish.io.ages._catch_at_age import read_catch_at_age

PLAICE = {
    "natural_mortality": 0.1,
    "asymptotic_weight": 2867,
    "growth_rate": 0.095,
    "t0": -0.815,
    "recruitment_age": 3.72,
    "capture_age": 3.72,
}
WEIGHTS = np.array([0.1, 0.3, 0.6, 0.9, 1.2, 1.5])
SELECTIVITY = np.array([0.2, 0.7, 1, 1, 1, 1])
AGES = Ages(np.full(6, 0.2), SELECTIVITY, WEIGHTS, WEIGHTS, np.array([0, 0.5, 1, 1, 1, 1]))


def by_quadrature(f, first, capture=3.72):
    def biomass(age):
        return (
            2867
            * (-np.expm1(-0.095 * (age + 0.815))) ** 3
            * np.exp(-0.1 * (age - 3.72) - f * max(age - capture, 0))
        )

    return quad(biomass, first, 400, points=[max(capture, first)], epsrel=1e-12, limit=200)[0]


@pytest.mark.usefixtures("float64")
def test_beverton_and_holts_formulas_equal_quadrature():
    model = OneOff(beverton_holt_per_recruit)
    assert float(model(0.73, Growth(**PLAICE, maturity_age=5.0)).landings) == pytest.approx(
        194.793417, abs=1e-6
    )
    for maturity in (4.0, 9.0):
        found = model(0.3, Growth(**PLAICE | {"capture_age": 6.0}, maturity_age=maturity))
        np.testing.assert_allclose(
            found, [0.3 * by_quadrature(0.3, 6, 6), by_quadrature(0.3, maturity, 6)], 1e-9
        )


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


@pytest.mark.usefixtures("float64")
def test_rickers_model_equals_quadrature_also_where_growth_balances_deaths():
    growth = np.append(np.diff(np.log(WEIGHTS)), 0)
    for f in (0.3, growth[2] - 0.2):
        biomass, landed = WEIGHTS[0], 0.0
        for age, rate in enumerate(growth - 0.2 - f * SELECTIVITY):
            landed += (
                f
                * SELECTIVITY[age]
                * biomass
                * quad(lambda t, rate=rate: np.exp(rate * t), 0, 1 if age < 5 else np.inf)[0]
            )
            biomass *= np.exp(rate)
        assert float(jax.jit(ricker_per_recruit)(f, AGES).landings) == pytest.approx(landed, rel=1e-9)


@pytest.mark.usefixtures("float64")
def test_f_0_1_has_a_derivative():
    both = OneOff(
        jax.value_and_grad(
            lambda m: f_at_slope(
                lambda f: baranov_per_recruit(f, AGES._replace(natural_mortality=m * np.ones(6))), 0.1
            )[0]
        )
    )
    assert float(both(0.2)[1]) == pytest.approx(
        float(central_difference(lambda m: both(m)[0], 0.2)), rel=1e-6
    )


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


def pairs(count=60):
    rng = np.random.default_rng(1)
    ssb = rng.uniform(200, 6000, count + 1)
    recruits = 6e6 * ssb / (900 + ssb) * rng.lognormal(0, 0.2, count + 1)
    return pd.DataFrame({"year": 1950 + np.arange(count + 1), "ssb": ssb, "recruits": np.roll(recruits, 1)})


def test_the_least_squares_curve_is_scipys_and_starts_a_fishery(tmp_path):
    data = pairs()
    result = jaxfish.fit_recruitment(data, lag=1)
    logs, covariance = curve_fit(
        lambda s, a, b: a + np.log(s / (np.exp(b) + s)), data.ssb[:-1], np.log(data.recruits[1:]), [15, 7]
    )
    found = result.to_dict()["parameters"]
    assert [found[name]["estimate"] for name in "ab"] == pytest.approx(np.exp(logs), rel=1e-5)
    assert np.log(found["b"]["upper"] / found["b"]["estimate"]) == pytest.approx(
        2.0017 * covariance[1, 1] ** 0.5, rel=1e-3
    )
    result.save(tmp_path / "curve")
    fishery = jaxfish.read_fishery(
        small(fits={"cod": jaxfish.load(tmp_path / "curve")}).save(tmp_path / "fishery")
    )
    assert fishery.model(years=2).inputs["cod", "recruitment_b"] == pytest.approx(found["b"]["estimate"])


@pytest.mark.slow
def test_the_posterior_is_that_of_a_grid_and_each_replicate_takes_a_draw():
    data = pairs()
    result = jaxfish.fit_recruitment(data, lag=1, method="bayes")
    draws, ssb, logs = result["replicates"], data.ssb.values[:-1], np.log(data.recruits.values[1:])
    level, b, sd = np.meshgrid(
        np.linspace(-0.3, 0.4, 60),
        np.median(ssb) * np.exp(np.linspace(-3, 0, 60)),
        np.geomspace(0.1, 0.4, 40),
        indexing="ij",
    )
    fitted = (level + logs.mean() + np.log1p(b / np.median(ssb)))[..., None] - np.log1p(b[..., None] / ssb)
    density = (
        -np.sum((logs - fitted) ** 2, -1) / (2 * sd**2)
        - 60 * np.log(sd)
        - level**2 / 8
        - np.log(b / np.median(ssb)) ** 2 / 4.5
        - np.log(sd / 0.5) ** 2 / 2
    )
    weights = np.exp(density - density.max())
    assert (result.status, float(draws.b.mean()), float(draws.sd.mean())) == (
        "ok",
        *(pytest.approx(np.average(x, weights=weights), rel=0.02) for x in (b, sd)),
    )
    found = jaxfish.simulate(
        small({"recruitment_sd": 0}, fits={"cod": result}), years=2, replicates=50, outputs=["stocks"]
    )["stocks_replicates"]
    possible = draws.a.values * float(found.ssb[0, 0, 0, 0]) / (draws.b.values + float(found.ssb[0, 0, 0, 0]))
    assert (
        np.abs(found.recruits.values[0, :, 1] / possible - 1).min(1).max()
        < 1e-12
        < found.recruits.values[0, :, 1].std()
    )


def cohorts(seed=0, effort=None):
    """Numbers, F and catches of 12 years by 6 ages, the last a plus group."""
    rng = np.random.default_rng(seed)
    effort = rng.uniform(0.2, 0.8, 12) if effort is None else effort
    f, numbers = np.outer(effort, [0.3, 0.9, 1, 1.1, 1, 1]), [1e4 * 0.5 ** np.arange(6)]
    for z in 0.2 + f[:-1]:
        left = numbers[-1] * np.exp(-z)
        numbers.append(np.array([1e4 * rng.lognormal(0, 0.5), *left[:4], left[4:].sum()]))
    catch = np.array(numbers) * f / (f + 0.2) * -np.expm1(-f - 0.2)
    return (
        np.array(numbers),
        f,
        pd.DataFrame(catch, columns=["1", "2", "3", "4", "5", "6+"]).assign(year=2000 + np.arange(12)),
    )


@given(st.integers(0, 1000))
def test_cohort_analysis_gives_back_the_truth(seed):
    numbers, f, catches = cohorts(seed)
    found = jaxfish.vpa(catches, terminal_f=f[-1], m=0.2).to_dict()
    np.testing.assert_allclose(found["numbers"], numbers, 1e-9)
    np.testing.assert_allclose(found["f"], f, 1e-9)


def test_a_closure_has_no_f_and_its_cohorts_live_on():
    numbers, f, catches = cohorts(effort=np.array([0.5] * 6 + [0] + [0.5] * 5))
    result = jaxfish.vpa(catches, terminal_f=f[-1], m=0.2)
    np.testing.assert_allclose(result["at_age"].numbers[:, :5], numbers[:, :5], 1e-9)
    assert not result["at_age"].f[6].any() and "no later catch" in result.warnings[0]


@pytest.mark.parametrize(
    "kind",
    [
        "effort",
        slow("index-at-age"),
        slow("index"),
    ],
)
def test_tuning_finds_the_terminal_f(kind):
    numbers, f, catches = cohorts()
    series = {
        "effort": pd.DataFrame({"effort": 7 * f[:, 2]}),
        "index": pd.DataFrame({"index": numbers @ WEIGHTS / 50}),
        "index-at-age": pd.DataFrame(numbers[:, :4] / 9, columns=list("1234")),
    }
    long = catches.melt("year", var_name="age", value_name="catch").assign(
        m=0.2, weight=np.repeat(WEIGHTS, 12)
    )
    found = jaxfish.vpa(long, tuning=series[kind].assign(year=catches.year)).to_dict()
    assert (found["status"], found["tuning"]["kind"], found["f"][-1]) == (
        "ok",
        kind,
        pytest.approx(f[-1], rel=1e-6),
    )


def xsa_table(text, title):
    blocks = [re.findall(r"^ +(?:\d|\+gp), +(.*),", block, re.M)[:7] for block in text.split(title)[1:]]
    return np.hstack(
        [[row.split(",")[:years] for row in block] for block, years in zip(blocks, (5, 10), strict=True)]
    ).T.astype(float)


def test_haddock_agrees_with_xsa_as_far_as_popes_approximation_allows(shared, cli, tmp_path):
    folder = shared / "user-files" / "lowestoft-haddock"
    code, found = cli("vpa", folder / "had6b.IDX", "--terminal-f", 0.3, "--out", tmp_path)
    assert (code, found["years"][::26], found["ages"]) == (0, [1991, 2017], list(range(1, 8)))
    assert (np.sum(found["catch"]), np.unique(found["m"])) == pytest.approx((809171.956, 0.2))
    text = (folder / "fort.19").read_text(encoding="latin-1")
    f, numbers = xsa_table(text, "Fishing mortality (F) at age"), xsa_table(text, "Stock number at age")
    ours = jaxfish.vpa(folder / "had6b.IDX", terminal_f=f[-1], oldest_f=f[:, 5], last_year=2005)["at_age"]
    np.testing.assert_allclose(ours.numbers, numbers, 0.035)
    np.testing.assert_allclose(ours.f, f, 0.02)
    stocks = pd.DataFrame({"stock": ["had6b"], "kind": "annual", "recruitment": "resampled"})
    fishery = small(
        stocks=stocks,
        ages=pd.read_csv(tmp_path / "ages.csv"),
        recruits=pd.read_csv(tmp_path / "recruits.csv"),
        fishing=None,
        prices=None,
    )
    survivors = 1000 * np.array(found["numbers"][-1]) * np.exp(-0.5)
    assert fishery.model(years=2).inputs["had6b", "numbers"][1:] == pytest.approx(
        [*survivors[:5], survivors[5:].sum()]
    )


def lowestoft(tmp_path, catch="1 2 3 9\n4 5 6\n", newline="\n"):
    files = {
        "set.IDX": "title\n1\nLA.DAT\nC:\\data\\CN.DAT\nCW.DAT\nSW.DAT\nNM.DAT\n",
        "cn.dat": f"t\n1 2\n2000 2001\n1 3\n1\n{catch}",
        "nm.dat": "t\n1 5\n1990 2010\n1 3\n2\n.3 .2 .1\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_bytes(text.replace("\n", newline).encode())
    return tmp_path / "set.IDX"


def test_a_lowestoft_set_needs_only_catches_and_m(tmp_path):
    found = jaxfish.vpa(lowestoft(tmp_path, newline="\r\n\r\n"), terminal_f=0.4).to_dict()
    assert (found["catch"], found["m"][1], "ssb" in found) == ([[1, 2, 3], [4, 5, 6]], [0.3, 0.2, 0.1], False)
    assert "LA.DAT, CW.DAT, SW.DAT not found" in found["warnings"][0]


@pytest.mark.parametrize(
    ("catch", "message"),
    [
        ("1 2 3\n4 x 6\n", "cn.dat, row 7: 'x'"),
        ("1 2 3\n4 -5 6\n", "row 7: needs 3 numbers"),
        ("1 2 3\n", "1 rows of values for the 2 years"),
    ],
)
def test_its_faults_are_named(tmp_path, catch, message):
    with pytest.raises(InputError, match=message):
        jaxfish.vpa(lowestoft(tmp_path, catch), terminal_f=0.4)


def test_a_table_of_ages_serves_for_per_recruit_and_its_faults_are_named():
    with pytest.raises(InputError, match="catch_weight is missing"):
        jaxfish.per_recruit(tables()["ages"].drop(columns=["stock", "numbers", "catch_weight"]))


def test_no_column_of_catches_is_dropped_in_silence(write):
    rows = "\n2000,5,4,3,2\n2001,5,4,3,2\n"
    with pytest.raises(jaxfish.InputError, match=r"'1E\+00' is not an age"):
        read_catch_at_age(write("year,1E+00,2,3,4" + rows))
    assert "'older'" in read_catch_at_age(write("year,1,2,3,older" + rows)).warnings[0]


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


def test_a_breakpoint_that_the_data_do_not_reach_is_put_at_the_lowest_ssb():
    data = pairs().assign(recruits=lambda table: 1e6 * table.ssb.shift(1) ** -0.1)
    result = jaxfish.fit_recruitment(data, lag=1, model="hockey-stick")
    assert result.to_dict()["curve"]["b"] == pytest.approx(data.ssb[:-1].min())
    assert "put at the lowest SSB seen" in result.warnings[0] and "not identified" in result.warnings[1]


def test_recruits_and_columns_that_the_curve_leaves_out_are_named():
    data = pairs(61).assign(ssb_upper=1.0)
    data.loc[5, "recruits"] = 0
    notes = jaxfish.fit_recruitment(data, lag=1, seed=3).warnings
    assert "'ssb_upper'" in notes[0] and "recruits of 1955 were left out" in notes[1] and "seed" in notes[2]
