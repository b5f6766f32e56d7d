"""Fits to catches alone, or to an auxiliary series, handed on to the advice and the closed loop."""

import matplotlib.pyplot as plt
import pytest
from invented import invented_stock

import jaxfish

STOCK = invented_stock(noise=0.1)
PRIORS = {"r": {"median": 0.5, "log_sd": 0.2}, "depletion": {"median": 0.5, "log_sd": 0.2, "year": 2009}}


@pytest.fixture(scope="module")
def catch_only():
    return jaxfish.assess(STOCK, catch_only=True, priors=PRIORS, horizon=3, diagnostics=False)


def test_a_catch_only_assessment_says_first_where_its_status_comes_from(catch_only, tmp_path):
    assert catch_only.summary().splitlines()[2].startswith("This status comes from the priors")
    found = catch_only.to_dict()
    assert "least_squares" not in found and found["advice"]["catch"] > 0
    assert any("assumes that a yearly survey with a log error of 0.2" in one for one in found["warnings"])
    report = (catch_only.save(tmp_path) / "report.html").read_text()
    assert report.index("comes from the priors") < report.index("B/Bmsy")
    assert "Fit to the indices" not in report
    assert jaxfish.load(tmp_path).summary() == catch_only.summary()
    assert "its status comes from the priors" in jaxfish.load(tmp_path).to_dict()["warnings"][0]


def test_the_closed_loop_says_what_a_catch_only_fit_lacks(catch_only):
    with pytest.raises(jaxfish.InputError, match=r"index values.*has no index"):
        jaxfish.compare_procedures(catch_only, years=3)


def test_an_ensemble_says_how_much_of_it_rests_on_priors(catch_only):
    pooled = jaxfish.ensemble([jaxfish.fit(STOCK[5:], bootstrap=50), catch_only], weights=[1, 3])
    assert "its status comes from the priors" in pooled.warnings[0]
    assert pooled.summary().splitlines()[2].startswith("Part of this status comes from the priors: 75%")
    assert list(pooled.data.indices) == ["index"]
    assert jaxfish.ensemble([catch_only]).to_dict()["catch_only"]


def test_effort_alone_gives_advice_and_a_plot():
    stock = STOCK.assign(effort=STOCK.catch / STOCK["index"]).drop(columns="index")
    result = jaxfish.assess(stock, auxiliary=["effort"], horizon=3, diagnostics=False)
    assert "least_squares" not in result.to_dict() and result.to_dict()["advice"]["catch"] > 0
    with pytest.raises(jaxfish.InputError, match="fixed_observation_sd needs an index"):
        jaxfish.assess(stock, auxiliary=["effort"], fixed_observation_sd=0.2)
    assert result.plot("auxiliary").axes[0].has_data()
    plt.close("all")
