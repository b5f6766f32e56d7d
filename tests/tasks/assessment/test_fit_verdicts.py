"""A fit's warnings and acceptance checks follow from its numbers."""

import numpy as np
import pytest
from invented import invented_stock

import jaxfish
from jaxfish import diagnostics
from jaxfish.inference._convergence import LocalOptimum
from jaxfish.inference._result import Interval
from jaxfish.inference.diagnostics._findings import ResidualTests
from jaxfish.tasks.assessment.fit._checklist import _residuals
from jaxfish.tasks.assessment.fit._warnings import depletion_warnings, other_optimum_warnings

SHOWN = ["bias_p", "normality_p", "autocorrelation_p", "ljung_box_p", "runs_p"]


def test_initial_depletion_is_called_unknown_only_if_it_is():
    stock = invented_stock()
    stock.loc[0, "catch"] = stock.catch.max()
    data = jaxfish.read(stock)
    narrow = Interval(0.3, 0.2, 0.4)
    wide = Interval(0.5, 0.2, 1.2)
    assert depletion_warnings(data, narrow) == []
    assert "say little" in depletion_warnings(data, wide)[0]
    assert "say little" in depletion_warnings(data, narrow, narrowed=False)[0]
    stock.loc[:14, "index"] = np.nan
    assert "No index starts before 1995" in depletion_warnings(jaxfish.read(stock), narrow)[0]


def test_a_second_optimum_is_named_only_if_its_status_differs():
    ours = LocalOptimum(objective=10.0, b_over_bmsy=1.3, f_over_fmsy=0.5)
    assert other_optimum_warnings(ours, [ours._replace(objective=11.0, b_over_bmsy=1.32)]) == []
    (warning,) = other_optimum_warnings(ours, [ours._replace(objective=9.0, b_over_bmsy=0.6)])
    assert "B/Bmsy 0.6 " in warning
    assert "fits better" in warning
    (warning,) = other_optimum_warnings(ours, [ours._replace(objective=40.0, b_over_bmsy=0.6)])
    assert "far worse" in warning
    assert "Rule one out" not in warning


@pytest.mark.parametrize("key", SHOWN)
def test_no_small_p_value_in_the_report_passes_unremarked(key):
    def check(p):
        return _residuals({"cpue": ResidualTests(30, 0.1, **dict.fromkeys(SHOWN, 0.5) | {key: p})})

    assert check(0.5).has_passed
    assert not check(0.004).has_passed
    assert "0.004" in check(0.004).reason
    assert "0.032" in check(0.032).reason
    assert check(0.032).has_passed == (key == "autocorrelation_p")


def test_a_fit_on_a_bound_fails_the_convergence_check_also_when_reopened(tmp_path):
    fit = jaxfish.fit(invented_stock(noise=0.1), bounds={"r": (None, 0.3)})
    fit._write(tmp_path, {}, overwrite=False)
    verdict = diagnostics.checklist(jaxfish.load(tmp_path)).loc["Convergence"]
    assert verdict.tolist() == [False, "r is on its upper bound, 0.3."]


def test_the_name_of_an_index_does_not_fail_the_convergence_check():
    stock = invented_stock(noise=0.05).assign(survey_creeping=np.nan)
    stock.loc[10, "survey_creeping"] = 3.0
    fit = jaxfish.fit(stock)
    assert "only one value of survey_creeping" in " ".join(fit.warnings)
    assert diagnostics.checklist(fit).passed["Convergence"]


def test_replicates_with_wild_process_noise_draw_a_warning():
    for log_sd, is_warned in ((0.3, False), (20.0, True)):
        # A prior far below what the data can see leaves process_sd as uncertain as the prior says.
        priors = {"alpha": "none", "process_sd": {"median": 0.004, "log_sd": log_sd}}
        fit = jaxfish.fit(jaxfish.read(invented_stock(noise=0.1)), method="state-space", priors=priors)
        assert ((fit.replicates.process_sd > 1).mean() >= 0.005) == is_warned
        assert ("collapse from noise alone" in " ".join(fit.warnings)) == is_warned
