"""Shared parameters, the depletion limit, auxiliary series and catch-only fits. All data here are invented."""

import json
import tomllib
from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from invented import invented_stock, production
from numpyro.handlers import substitute
from numpyro.infer.util import log_density
from scipy import stats

import jaxfish
from jaxfish import diagnostics
from jaxfish._results._dated import Dated
from jaxfish.cli import main
from jaxfish.inference._arviz import az
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes import _fit, _prior_draws
from jaxfish.inference.bayes._auxiliary_series import auxiliary_series, lag_weights
from jaxfish.inference.bayes._fit import fit_bayes
from jaxfish.tasks.planning.procedures._describe import _options_not_refitted

STOCK = invented_stock(years=25, noise=0.15)
TRUE_BIOMASS = invented_stock(years=25)["index"] / 0.01
LAST = 2004
LATE_PRIOR = {"depletion": {"year": LAST, "median": 0.5, "log_sd": 0.25}}
KINDS = ("effort", "f", "z", "bk", "bbmsy", "ffmsy")


def noisy(values, sd, seed):
    return values * np.random.default_rng(seed).lognormal(0, sd, len(values))


def with_covariates(frame, **columns):
    data = jaxfish.read(frame)
    dated = {name: Dated.of_known(data.years + 0.5, 0.0, np.asarray(x)) for name, x in columns.items()}
    return replace(data, covariates=dated)


def three_surveys():
    """Two boats with one q survey in turn, and the second is as precise as the third."""
    is_early = STOCK.year < 1992
    return STOCK[["year", "catch"]].assign(
        survey_a=noisy(0.01 * TRUE_BIOMASS, 0.3, 1).where(is_early),
        survey_b=noisy(0.01 * TRUE_BIOMASS, 0.1, 2).where(~is_early),
        survey_c=noisy(0.5 * TRUE_BIOMASS, 0.1, 3),
    )


SHARING = {"shared_q": [["survey_a", "survey_b"]], "shared_sd": [["survey_b", "survey_c"]]}


def covers(table, name, truth):
    return table.lower[name] < truth < table.upper[name]


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("lag", [0, 2])
def test_the_density_with_every_option_is_the_plain_model_times_a_jacobian(lag):
    years = 6
    rng = np.random.default_rng(lag)
    series = {f"of_{kind}": rng.uniform(0.2, 0.6, years) for kind in KINDS}
    series["of_z"][3] = np.nan
    surveys = {f"survey_{name}": rng.uniform(4, 8, years) for name in "abc"}
    data = with_covariates(STOCK[["year", "catch"]][:years].assign(**surveys), **series)
    model = jaxfish.bayes_model(
        data,
        priors={"base": "jabba", "q_survey_b": {"median": 0.01, "log_sd": 0.5}},
        fixed={"r": 0.4, "initial_depletion": 0.7, "process_sd": 0.1, "auxiliary_sd": 0.3},
        depletion_limit=0.5,
        auxiliary=[f"{kind}:of_{kind}" for kind in KINDS],
        auxiliary_lag=lag,
        **SHARING,
    )

    def sites(z, k, noise, q):
        states = {"state_z": z[2 : years + 3], "catch_z": z[years + 3 :]}
        levels = {"index_level": jax.numpy.array([z[0], 0.0, z[1]])}
        of_auxiliary = {f"auxiliary_q_{i}": q[i] for i in range(1, 6)}
        of_auxiliary["log_auxiliary_q_0"] = jax.numpy.log(q[:1])
        return (
            {"k": k, "observation_sd_0": noise[0], "observation_sd_1": noise[1]}
            | states
            | levels
            | of_auxiliary
        )

    def natural(*point):
        found = substitute(model, sites(*point))()
        catch = found["f"] * found["biomass"][:-1]
        logs = jax.numpy.log(jax.numpy.concatenate([found["q"][1:], found["biomass"], catch]))
        return logs, logs

    is_below = []

    def plain(logs, k, noise, auxiliary_q):
        q, biomass, catch = np.split(np.exp(logs), [2, years + 3])
        start = biomass[:-1]
        grown = start + production(start, 0.4, k, 2) * np.minimum(1, start / k / 0.5) - catch
        is_below.extend(start / k < 0.5)
        terms = [
            stats.lognorm.logpdf(k, np.sqrt(np.log(2)), scale=8 * data.catch.max()),
            stats.gamma.logpdf(noise**-2, 0.001, scale=1000) - 3 * np.log(noise),
            stats.norm.logpdf(np.log(q[0] / 0.01), 0, 0.5),
            np.log([q[1], auxiliary_q[0]]),  # flat in q
            stats.lognorm.logpdf(auxiliary_q[1:], 0.1),
            stats.norm.logpdf(np.log(biomass / np.append(0.7 * k, grown)), 0, 0.1),
            stats.norm.logpdf(np.log(catch / data.catch), 0, 0.1),
        ]
        for index, its_q, sd in zip(surveys.values(), q[[0, 0, 1]], noise[[0, 1, 1]], strict=True):
            terms.append(stats.norm.logpdf(np.log(index / its_q / start), 0, np.hypot(sd, 0.001)))
        h = catch / start
        followed = [h, -np.log(1 - h), 1 - 0.8 * (1 - h), start / k, 2 * start / k, h / 0.2]
        for values, x, its_q in zip(series.values(), followed, auxiliary_q, strict=True):
            if lag:
                x = np.array([x[t - lag : t].mean() if t >= lag else x[0] for t in range(years)])
            terms.append(stats.norm.logpdf(np.log(values / its_q / x), 0, np.hypot(0.3, 0.1)))
        return np.nansum(np.hstack(terms))

    @jax.jit
    def ours(*point):
        return log_density(model, (), {}, sites(*point))[0], *jax.jacfwd(natural, has_aux=True)(*point)

    gaps = []
    for k in (900.0, 1000.0, 1200.0):
        point = (k, rng.uniform(0.1, 0.4, 2), rng.uniform(0.8, 1.2, 6))
        density, jacobian, logs = ours(0.3 * rng.normal(size=2 * years + 3), *point)
        gaps.append(density - plain(logs, *point) - np.linalg.slogdet(jacobian)[1])
    assert np.ptp(gaps) < 1e-8
    assert 0 < np.mean(is_below) < 1


EVERY_OPTION = """
data = "stock.csv"
method = "bayes"
draws = 400
shared_q = [["survey_a", "survey_b"]]
shared_sd = [["survey_b", "survey_c"]]
fixed_observation_sd = 0.02
process_from_first_index = true
bmsy_over_k = 0.5
depletion_limit = 0.1
auxiliary = ["bk:acoustic"]
fixed = { process_sd = 0.03, catch_sd = 0 }

[priors]
observation_sd_survey_c = { range = [0.03, 0.3] }
auxiliary_sd = { distribution = "Gamma", concentration = 2, rate = 0.02, of = "1/sd^2" }
"""


@pytest.fixture(scope="module")
def from_a_file(tmp_path_factory):
    """A fit with every option, saved and opened again."""
    folder = tmp_path_factory.mktemp("options")
    stock = three_surveys().assign(acoustic=noisy(TRUE_BIOMASS / 1000, 0.1, 5))
    stock.to_csv(folder / "stock.csv", index=False)
    (folder / "run.toml").write_text(EVERY_OPTION)
    assert main(["fit", "--settings", str(folder / "run.toml"), "--out", str(folder / "fit")]) == 0
    return folder / "fit"


def test_shared_parameters_are_equal_and_cover_the_truth(from_a_file):
    fit = jaxfish.load(from_a_file)
    found = fit.parameters
    assert found.loc["q_survey_a"].equals(found.loc["q_survey_b"])
    assert found.loc["observation_sd_survey_b"].equals(found.loc["observation_sd_survey_c"])
    assert covers(found, "q_survey_a", 0.01)
    # A dozen errors may well be a third narrower than their law, so the truth is their own size.
    errors = np.log(three_surveys().filter(like="survey").div(TRUE_BIOMASS, axis=0) / [0.01, 0.01, 0.5])
    for name, group in (("survey_a", ["survey_a"]), ("survey_b", ["survey_b", "survey_c"])):
        size = np.sqrt(np.nanmean(errors[group] ** 2))
        assert found.estimate[f"observation_sd_{name}"] == pytest.approx(size, rel=0.15)
    stated = fit.to_dict()["priors"]
    assert stated["observation_sd_survey_b"] == stated["observation_sd_survey_c"]
    assert jaxfish.repeat(from_a_file).parameters.equals(found)


def test_every_refit_of_a_stored_fit_has_its_options(from_a_file, monkeypatch):
    refits = []

    def recording(data, settings, progress, refit):
        refits.append((refit.purpose, data, settings))
        return fit_bayes(data, settings, progress, refit)

    monkeypatch.setattr(_fit, "fit_bayes", recording)
    fit = jaxfish.load(from_a_file)
    assert diagnostics.retrospective(fit, peels=1).peels.converged.all()
    assert len(diagnostics.hindcast(fit, peels=1).errors) == 3  # the series that run to the end
    assert diagnostics.compare_curves(fit).msy.notna().all()
    assert {purpose for purpose, *_ in refits} == {"peel", "curve"}
    given = tomllib.loads(EVERY_OPTION)
    for purpose, data, settings in refits:
        stored = json.loads(json.dumps(settings.as_dict()))
        for name in given.keys() - {"data", "bmsy_over_k", "fixed", "priors"}:
            assert stored[name] == given[name], (purpose, name)
        assert settings.priors.keys() == given["priors"].keys()
        assert settings.fixed == pytest.approx(given["fixed"] | ({"n": 2} if purpose == "peel" else {}))
        assert int(data.covariates["acoustic"].time[-1]) == LAST - (purpose == "peel")


def test_the_closed_loop_names_the_options_that_its_refits_lack(from_a_file):
    named = " ".join(_options_not_refitted(jaxfish.load(from_a_file)._stored))
    assert (
        named == "shared_q shared_sd fixed_observation_sd process_from_first_index depletion_limit auxiliary"
    )


def test_process_deviations_are_the_states_less_their_medians():
    fit = jaxfish.fit(STOCK, method="bayes", draws=250)
    draws = fit["posterior"].stack(replicate=("chain", "draw"))
    biomass, f = draws.biomass.values, draws.f.values
    grown = biomass * (1 - f) + production(biomass, draws.r.values, draws.k.values, 2)
    deviations = np.log(biomass / np.vstack([(draws.initial_depletion * draws.k).values, grown[:-1]]))
    np.testing.assert_allclose(fit["replicates"].last_deviation, deviations[-1], atol=1e-10)
    np.testing.assert_allclose(fit["series"].process_deviation[:-1, 0], np.median(deviations, 1), atol=1e-10)


def test_effort_alone_recovers_the_stock_and_is_examined_after_loading(cli, tmp_path):
    effort = noisy(40 * STOCK.catch / TRUE_BIOMASS, 0.15, 4)
    STOCK[["year", "catch"]].assign(effort=effort).to_csv(tmp_path / "stock.csv", index=False)
    flags = ["--method", "bayes", "--auxiliary", "effort", "--draws", 400]
    flags += ["--fix", "catch_sd=0"]  # as they are here; an error in them would take up part of the effort's
    _, record = cli("fit", tmp_path / "stock.csv", *flags, "--out", tmp_path / "fit")
    _, again = cli("fit", "--settings", tmp_path / "fit" / "settings.toml")
    assert again["parameters"] == record["parameters"]
    fit = jaxfish.load(tmp_path / "fit")
    assert "q" not in fit.parameters.index
    assert covers(fit.parameters, "auxiliary_q", 40)
    assert covers(fit.stock_status, "b_over_bmsy", TRUE_BIOMASS.iloc[-1] / 500)
    assert diagnostics.residual_tests(fit).rmse["effort"] == pytest.approx(0.15, abs=0.04)
    assert diagnostics.hindcast(fit, peels=1).errors.index.tolist() == [("effort", LAST)]
    assert np.isfinite(diagnostics.compare_curves(fit).score).all()


def simulated_by_weights(count=400_000):
    """The catch-only posterior of B/Bmsy and k under the default priors and LATE_PRIOR."""
    rng = np.random.default_rng(0)
    r, k, first, sd = rng.lognormal(
        np.log([0.3, 8 * STOCK.catch.max(), 0.7, 0.07]), [0.6, 1, 0.5, 0.5], (count, 4)
    ).T
    weight = 1.0 * (first < 2)
    median = first
    for catch in STOCK.catch:
        p = median * rng.lognormal(0, sd)
        weight *= np.exp(-500 * np.log(p / np.clip(p, 0.02, 1.3)) ** 2)
        median = np.maximum(p + r * p * (1 - p) - catch * rng.lognormal(0, 0.1, count) / k, 0.001)
    weight *= stats.norm.pdf(np.log(p / 0.5), 0, 0.25)
    return {"b_over_bmsy": 2 * p, "k": k, "r": r}, weight


@pytest.mark.parametrize("by_rejection", [True, False])
def test_a_catch_only_posterior_is_the_prior_weighted_by_the_status(by_rejection, monkeypatch):
    if not by_rejection:
        monkeypatch.setattr(_prior_draws, "_TRIAL", 1)
        monkeypatch.setattr(_prior_draws, "_LEAST_SHARE_KEPT", 1)
    fit = jaxfish.fit(STOCK, method="bayes", catch_only=True, priors=LATE_PRIOR, draws=500)
    record = fit.to_dict()
    assert ("share_kept" in record["diagnostics"]) == by_rejection
    assert record["catch_only"]
    assert "status comes from the priors" in fit.warnings[0]
    assert not any("No prior speaks" in warning for warning in fit.warnings)
    simulated, weight = simulated_by_weights()
    for name, values in simulated.items():
        for share, limit in zip(
            (0.1, 0.5, 0.9), np.quantile(fit["posterior"][name], (0.1, 0.5, 0.9)), strict=True
        ):
            assert weight[values < limit].sum() / weight.sum() == pytest.approx(share, abs=0.05), name


def test_the_diagnostics_of_a_catch_only_fit_say_what_they_cannot_test(tmp_path):
    fit = jaxfish.fit(STOCK[["year", "catch"]], method="bayes", catch_only=True, diagnostics=True)
    assert "No prior speaks of the status in 2000-2004" in fit.warnings[1]
    fit = jaxfish.load(fit.save(tmp_path))
    checks = diagnostics.checklist(fit)
    untested = checks[checks.reason.str.startswith("Not tested")]
    assert untested.passed.to_dict() == {"Residuals": False, "Retrospective pattern": False}
    assert checks.passed["Other starts"]
    for diagnostic in (diagnostics.residuals, diagnostics.retrospective, diagnostics.hindcast):
        with pytest.raises(jaxfish.InputError, match="catch-only fit has none"):
            diagnostic(fit)
    with pytest.warns(UserWarning, match="no index to score"):
        curves = diagnostics.compare_curves(fit)
    assert curves.msy.notna().all()
    assert not curves.reliable.any()


@pytest.mark.usefixtures("float64")
def test_the_numpyro_model_takes_the_catches_alone():
    with pytest.warns(UserWarning, match="catch-only"):
        model = jaxfish.bayes_model(STOCK, catch_only=True, priors=LATE_PRIOR)
    point = {"r": 0.5, "k": 1e3, "initial_depletion": 0.9, "process_sd": 0.1}
    point |= {"state_z": np.zeros(26), "catch_z": np.zeros(25)}
    assert np.isfinite(jax.jit(lambda point: log_density(model, (), {}, point)[0])(point))


@given(st.integers(0, 20), st.integers(1, 40))
def test_a_lagged_mean_has_weights_that_sum_to_one_within_the_data(lag, years):
    weights = lag_weights(lag, years)
    np.testing.assert_allclose(weights.sum(0), 1)
    assert not np.tril(weights, -1).any()  # none on a year before the first


def test_auxiliary_values_that_are_averaged_or_left_out_are_named():
    data = jaxfish.read(STOCK.assign(catch=STOCK.catch.where(STOCK.year != 1983, 0)))
    times = np.array([1970, 1981.2, 1981.7, 1982, 1983, 1984])
    data = replace(data, covariates={"days": Dated.of_known(times, 0.0, np.array([1, 2, 4, 0, 5, 6]))})
    (days,) = auxiliary_series(data, FitSettings(method="bayes", auxiliary=["effort:days"])).values()
    assert pd.Series(days.values, data.years).dropna().to_dict() == {1981: 3, 1984: 6}
    assert [warning.split(" in ")[1][:4] for warning in days.warnings] == ["1970", "1982", "1983", "1981"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shared_q": [["survey_a", "survey_x"]]}, "shared_q names survey_x"),
        (
            SHARING | {"fixed": {"observation_sd_survey_b": 0.1, "observation_sd_survey_c": 0.2}},
            "observation_sd_survey_b and observation_sd_survey_c are shared",
        ),
        (
            SHARING
            | {"fixed": {"observation_sd_survey_b": 0.1}, "priors": {"observation_sd_survey_c": [0.1, 1]}},
            "different priors or fixed values",
        ),
        (SHARING | {"catch_only": True}, "shared_q is about the indices"),
        ({"auxiliary_lag": 1}, "auxiliary names none"),
        ({"auxiliary": ["m:x"]}, "kind of an auxiliary series"),
        ({"auxiliary": ["z"]}, "needs its column"),
        ({"auxiliary": ["z:x", "f:x"]}, "names x twice"),
        ({"auxiliary": ["effort"]}, "effort"),
        ({"auxiliary": ["z:absent"]}, "absent"),
        ({"auxiliary": ["z:negative"]}, "negative is -1 in 1980"),
        ({"auxiliary": ["z:zero"]}, "zero has no value to fit"),
    ],
)
def test_options_that_do_not_fit_the_data_are_named(options, message):
    data = with_covariates(three_surveys(), negative=-np.ones(25), zero=np.zeros(25))
    with pytest.raises(jaxfish.InputError, match=message):
        jaxfish.fit(data, method="bayes", **options)


def jabba_priors(r, k, **others):
    return {"base": "jabba", "r": {"median": r, "log_sd": 0.3}, "k": {"median": k, "cv": 0.5}, **others}


JABBA_RUNS = {
    "hake_catch_only": {
        "catch_only": True,
        "fixed": {"process_sd": 0.07},
        "priors": jabba_priors(
            0.4,
            3000,
            initial_depletion={"distribution": "Beta", "concentration1": 14.1501, "concentration0": 2.49708},
            depletion={"year": 1988, "median": 0.4, "log_sd": 0.25},
        ),
    },
    "sets_se": {
        "bmsy_over_k": 0.45,
        "fixed_observation_sd": 0.05,
        "shared_q": [["index1", "index2"]],
        "shared_sd": [["index2", "index3"]],
        "priors": jabba_priors(0.4, 1000),
    },
    "albacore_effort": {"auxiliary": ["effort"], "priors": jabba_priors(0.3, 250)},
    "albacore_kobe_matrix": {"priors": "jabba"},
}
OUR_NAMES = {
    "r": ("r", ...),
    "K": ("k", ...),
    "MSY": ("msy", ...),
    "Bmsy": ("bmsy", ...),
    "Fmsy": ("fmsy", ...),
    "sigma": ("process_sd", ...),
    "psi": ("initial_depletion", ...),
    "final_B_Bmsy": ("b_over_bmsy", ...),
    "final_F_Fmsy": ("f_over_fmsy", ...),
    "q1": ("q", (..., 0)),
    "q2": ("q", (..., 2)),
    "tau1": ("observation_sd", (..., 0)),
    "tau2": ("observation_sd", (..., 2)),
    "qA1": ("auxiliary_q", (..., 0)),
    "eta1": ("auxiliary_sd", (..., 0)),
}


@pytest.mark.parametrize("run", JABBA_RUNS)
def test_posteriors_are_those_of_jabba_within_monte_carlo_error(shared, run):
    folder = shared / "peers" / "options"
    peer = json.loads((folder / f"jabba_{run}.json").read_text())
    file = (folder if run == "sets_se" else folder.parent) / peer["input"]
    fit = jaxfish.fit(file, method="bayes", **JABBA_RUNS[run])
    assert fit.status == "ok"
    for theirs in peer["posterior"].keys() - {"final_B_K"}:
        name, part = OUR_NAMES[theirs]
        draws, expected = fit["posterior"][name].values[part], peer["posterior"][theirs]
        for key, share in (("median", 0.5), ("lower", 0.025), ("upper", 0.975)):
            error = np.hypot(expected[f"mcse_{key}"], float(az.mcse(draws, method="quantile", prob=share)))
            assert np.quantile(draws, share) == pytest.approx(expected[key], abs=4 * error), (theirs, key)
    assert fit.to_dict()["kobe"] == pytest.approx(peer["kobe"], abs=0.03)
    for ours, theirs in {"biomass": "B", "b_over_bmsy": "B_Bmsy", "f_over_fmsy": "F_Fmsy"}.items():
        medians = fit.series[ours].sel(year=peer["yearly"]["year"], bound="estimate")
        median, lower, upper = (np.log(peer["yearly"][theirs][key]) for key in ("median", "lower", "upper"))
        error = 1.25 * (upper - lower) / 3.92 / np.sqrt(500)  # of a median of 500 effective draws
        assert (np.abs(np.log(medians) - median) < 3 * error).all(), ours
