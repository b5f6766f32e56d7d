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
