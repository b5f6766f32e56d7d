import numpy as np
import pytest
from invented import invented_stock

import jaxfish
from jaxfish import diagnostics
from jaxfish.inference.diagnostics._residual_tests import residual_tests


def test_residual_tests_hold_their_level_and_find_their_fault():
    rng = np.random.default_rng(0)
    for key in ("bias_p", "normality_p", "ljung_box_p", "runs_p"):
        assert np.mean(
            [getattr(residual_tests(rng.normal(size=40)), key) < 0.05 for _ in range(400)]
        ) == pytest.approx(0.05, abs=0.035)
    noise = rng.normal(size=60)
    assert residual_tests(noise + 1).bias_p < 1e-4
    assert residual_tests(np.exp(noise)).normality_p < 1e-4
    assert max(getattr(residual_tests(noise.cumsum()), key) for key in ("ljung_box_p", "runs_p")) < 1e-4
    assert np.isnan(residual_tests(noise[:3]).bias_p)


def test_a_true_model_passes_and_a_jump_in_catchability_fails():
    stock = invented_stock(noise=0.05)
    sound = jaxfish.fit(stock)
    assert diagnostics.checklist(sound).passed.all()
    assert diagnostics.compare_curves(sound).difference["fox"] > 2
    stock.loc[23:, "index"] *= np.linspace(0.9, 0.3, 7)
    verdicts = diagnostics.checklist(jaxfish.fit(stock))
    assert not verdicts.passed[["Residuals", "Retrospective pattern"]].any()
    assert "autocorrelated" in verdicts.reason["Residuals"]


def test_exact_data_have_no_retrospective_pattern_and_perfect_hindcasts():
    fit = jaxfish.fit(invented_stock())
    assert diagnostics.retrospective(fit).mohns_rho.abs().max() < 1e-8
    found = diagnostics.hindcast(fit, peels=3)
    assert found.errors.loc["index"].index.tolist() == [2009, 2008, 2007]
    assert found.mase["index"] < 1e-6
