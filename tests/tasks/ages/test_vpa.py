"""`vpa` against known cohorts and against XSA."""

import re

import numpy as np
import pandas as pd
import pytest
from conftest import slow
from fisheries import small
from hypothesis import given
from hypothesis import strategies as st
from recruit_cases import WEIGHTS

import jaxfish
from jaxfish import InputError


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
