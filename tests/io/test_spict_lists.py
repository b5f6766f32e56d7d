"""SPiCT's input lists as data and settings. tests/samples/spict/write.R makes them, with invented numbers."""

from pathlib import Path

import numpy as np
import pytest

import jaxfish
from jaxfish._results._data import dated_series
from jaxfish.io._settings_file import read_settings, settings_writer
from jaxfish.tasks.assessment.assess._settings import AssessSettings
from jaxfish.tasks.assessment.fit import TASK
from jaxfish.tasks.assessment.fit._settings import FitTaskSettings
from jaxfish.tasks.assessment.read._solve import solve as read_stock

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LISTS = Path(__file__).parents[1] / "samples" / "spict"


def from_flags(name, **flags):
    return FitTaskSettings.from_values({"data": LISTS / name, **flags})


def changed(settings):
    """The options of the fit that are not its defaults, with their numbers rounded."""

    def rounded(value):
        if isinstance(value, dict):
            return {name: rounded(item) for name, item in value.items()}
        return round(value, 9) if isinstance(value, float) else value

    fit = settings.fit_settings()
    return rounded({name: value for name, value in fit.as_dict().items() if not fit.is_default(name)})


SPICT = {"method": "state-space", "model": "pella-tomlinson"}
YEARLY = SPICT | {
    "fixed": {"n": 1.5, "outlier_share": 0.1, "outlier_width": 5},
    "start": {"k": 1200},
    "priors": {
        "r": {"median": 0.5, "log_sd": 0.4},
        "alpha": "none",
        "beta": "none",
        "catch_sd": {"median": 0.1, "log_sd": 0.5},
        "observation_sd_obsI3": {"median": 0.2, "log_sd": 0.5},
        "biomass": {"median": 450, "log_sd": 0.3, "year": 2005},
        "initial_depletion": {"median": 0.8, "log_sd": 0.3},
    },
    "shared_q": (("obsI1", "obsI2"),),
    "shared_sd": (("obsI1", "obsI2"),),
    "robust": ("obsI3",),
    "estimate_outliers": True,
    "error_factors": True,
    "euler_step": 0.125,
    "spin_up": 1,
    "reference_points": "deterministic",
}


@pytest.mark.parametrize("name", ["yearly.rds", "yearly-checked.rds"])
def test_a_list_gives_its_settings_and_names_the_rest(name):
    settings = from_flags(name)
    assert changed(settings) == YEARLY
    assert changed(FitTaskSettings(data=LISTS / name, method="state-space")) == YEARLY
    assert changed(AssessSettings.from_values({"data": LISTS / name})) == YEARLY
    data = read_stock(settings)
    assert data.standard_errors["catch"].tolist() == [2] * 10 + [1] * 20
    taken, not_taken = data.warnings
    assert "priors$logr" in taken
    assert all(word in not_taken for word in ("not taken", "priors$BmsyB0", "maninterval", "ffac"))


def test_assess_takes_the_period_of_management_unless_it_is_told_another():
    path = LISTS / "yearly-checked.rds"
    for settings in (
        AssessSettings.from_values({"data": path}),
        AssessSettings(data=path, method="state-space"),
    ):
        assert settings.period(2021, 0).times == (2022, 2023, 2023)
        assert "maninterval" in read_stock(settings).warnings[0]
    shifted = {"data": LISTS / "productivity.RData", "sheet": "shifted"}  # its years start on 1 July
    assert AssessSettings.from_values(shifted).period(2021, 0.5).times == (2022, 2023, 2023.5)
    overruled = AssessSettings.from_values(shifted | {"advice_year": 2021})
    assert overruled.period(2021, 0.5).times == (2021, 2022, 2022)
    assert "in place of maninterval, maneval" in read_stock(overruled).warnings[1]


def test_where_spict_would_fit_otherwise_a_warning_says_so():
    text = " ".join(read_stock(from_flags("quirks.rds")).warnings)
    assert "precedes a gap, as that of 1996 does" in text
    assert "priors$logFFmsy counts once" in text
    assert "not taken: ini$logr, maneval (it is not after" in text


@pytest.mark.parametrize(
    ("name", "sheet", "expected"),
    [
        ("seasonal.rds", None, [-90.28002, 938.1194, 1.190869, 0.6399098]),
        ("productivity.RData", "shifted", [-45.37508, 683.1486, 1.371403, 0.6397021]),
    ],
)
def test_a_list_gives_the_fit_that_spict_gives(name, sheet, expected):
    """The objective, K, B/Bmsy and F/Fmsy are from `fit.spict` in SPiCT 1.3.9."""
    fit = jaxfish.fit(jaxfish.read(LISTS / name, sheet=sheet), **changed(from_flags(name, sheet=sheet)))
    found = [fit.objective, fit.parameters.estimate["k"], *fit.stock_status.estimate]
    assert found == pytest.approx(expected, rel=1e-4)


def test_the_diagnostics_of_a_seasonal_list_are_spicts():
    """From `calc.osa.resid`, and `mohns_rho` of BBmsy and FFmsynotS, in SPiCT 1.3.9."""
    fit = jaxfish.fit(LISTS / "seasonal.rds", method="state-space")
    residuals = jaxfish.diagnostics.residuals(fit)
    last = {
        "catch": [0.6014355, 0.1889695, -0.2171910],
        "effort": [0.75724815, 0.05350493, 0.09312308],
        "obsI": [-0.8901073, -0.8915420, 0.6496662],
    }
    for name, expected in last.items():
        assert residuals[name].dropna().tolist()[-3:] == pytest.approx(expected, abs=1e-3)
    rho = jaxfish.diagnostics.retrospective(fit, peels=2).mohns_rho
    assert rho[["b_over_bmsy", "f_over_fmsy"]].tolist() == pytest.approx(
        [-0.009894592, 0.033316137], abs=1e-3
    )


def test_spicts_own_defaults_are_no_settings():
    settings = from_flags("plain-checked.rds")
    assert changed(settings) == SPICT
    assert len(read_stock(settings).warnings) == 1
    assert jaxfish.read(LISTS / "plain-checked.rds").warnings == ()


def test_flags_win_and_the_settings_file_repeats_the_run(tmp_path):
    flags = {"model": "schaefer", "euler_step": 0.0625, "fixed": {"k": 900, "catch_sd": 0.1}, "robust": False}
    settings = from_flags("yearly.rds", **flags)
    options = changed(settings)
    assert options["fixed"] == flags["fixed"]
    assert not {"model", "euler_step", "start", "robust", "estimate_outliers"} & set(options)
    assert set(options["priors"]) == set(YEARLY["priors"]) - {"catch_sd"}
    assert any("in place of" in warning and "dteuler" in warning for warning in read_stock(settings).warnings)
    settings_writer(TASK.record(settings), tmp_path)(tmp_path / "settings.toml")
    again = FitTaskSettings.from_values(read_settings(tmp_path).merged(FitTaskSettings, {}))
    assert changed(again) == options


@pytest.mark.parametrize("flags", [{"method": "least-squares"}, {"bootstrap": 50}, {"spict_settings": False}])
def test_another_method_takes_the_series_alone_and_says_so(flags):
    settings = from_flags("yearly.rds", **flags)
    assert set(changed(settings)) <= {"bootstrap"}
    (warning,) = read_stock(settings).warnings
    assert all(word in warning for word in ("only the series", "dteuler", "priors$logr", "maninterval"))


def test_a_seasonal_list_keeps_its_intervals_and_factors():
    settings = from_flags("seasonal.rds")
    priors = {"n": "none", "log_n": {"distribution": "Gamma", "concentration": 3, "rate": 4}}
    assert changed(settings) == SPICT | {"spline_order": 2, "priors": priors}
    series = dated_series(read_stock(settings))
    assert series["catch"].duration.tolist() == [1] * 10 + [0.25] * 80
    assert series["catch"].factor.tolist() == [5] * 10 + [1] * 80
    assert series["effort"].duration.tolist() == [0.25] * 40
    assert series["obsI"].time.tolist() == np.arange(1991, 2021, 0.5).tolist()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "shifted",  # its years start on 1 July
            {"productivity": "regimes:2006", "priors": {"f": {"median": 0.3, "log_sd": 0.5, "year": 2000}}},
        ),
        (
            "covariate",
            {
                "productivity": "covariate:logmcovariate",
                "covariate_smoothing": 0.7,
                "priors": {"covariate_effect": {"median": 1, "log_sd": 0.5}},
            },
        ),
        (
            "random",
            {
                "productivity": "random",
                "start": {"productivity_sd": 0.1},
                "fixed": {"productivity_reversion": 0.01},
            },
        ),
    ],
)
def test_each_way_in_which_productivity_changes(name, expected):
    settings = from_flags("productivity.RData", sheet=name)
    assert changed(settings) == SPICT | expected
    data = read_stock(settings)
    assert list(data.indices) == ["obsI1", "obsI2", "obsI3"]
    assert data.years[-1] == 2020
    assert [one.time[0] for one in data.covariates.values()] == [1989.5] * (name == "covariate")
