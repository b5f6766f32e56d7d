"""`fit_recruitment`, on invented pairs of SSB and recruits."""

import numpy as np
import pytest
from fisheries import small
from recruit_cases import pairs
from scipy.optimize import curve_fit

import jaxfish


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
