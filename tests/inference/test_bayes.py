import json

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from conftest import slow
from invented import production
from numpyro.infer.util import log_density
from scipy import stats
from scipy.stats import lognorm

import jaxfish
from jaxfish import diagnostics
from jaxfish.biology import Curve
from jaxfish.biology._reference_points import lognormal_noise_points
from jaxfish.inference._arviz import GROUPS, az
from jaxfish.inference.bayes import _posterior
from jaxfish.tasks.assessment.fit._describe_bayes import priors_in_words

ALBACORE = jaxfish.read(example="albacore")
SHORT = {"method": "bayes", "chains": 2, "warmup": 200, "draws": 300}


@pytest.fixture(scope="module")
def assessment():
    return jaxfish.assess(ALBACORE, diagnostics=False, interim_years=0)


@pytest.mark.parametrize(
    ("name", "options"),
    [("albacore_schaefer", {}), slow("bigeye_fox", {"model": "fox", "fixed": {"observation_sd": 0.01}})],
)
def test_posteriors_are_those_of_jabba_within_monte_carlo_error(shared, name, options):
    peer = json.loads((shared / "peers" / f"jabba_{name}.json").read_text())
    fit = jaxfish.fit(shared / "peers" / peer["input"], method="bayes", priors="jabba", **options)
    posterior = fit.to_arviz()["posterior"]
    names = {
        "r": "r",
        "K": "k",
        "MSY": "msy",
        "sigma": "process_sd",
        "psi": "initial_depletion",
        "final_B_Bmsy": "b_over_bmsy",
        "final_F_Fmsy": "f_over_fmsy",
    }
    for theirs, ours in names.items():
        for key, probability in (("median", 0.5), ("lower", 0.025), ("upper", 0.975)):
            draws, expected = posterior[ours].values, peer["posterior"][theirs]
            error = np.hypot(
                expected[f"mcse_{key}"], float(az.mcse(draws, method="quantile", prob=probability))
            )
            assert np.quantile(draws, probability) == pytest.approx(expected[key], abs=4 * error), (ours, key)
    assert fit.to_dict()["kobe"] == pytest.approx(peer["kobe"], abs=0.025)
    assert fit.to_dict()["diagnostics"]["divergences"] == 0


def assert_sound(fit):
    found = fit.to_dict()["diagnostics"]
    assert (fit.status, found["divergences"]) == ("ok", 0)
    assert found["max_rhat"] <= 1.01
    assert found["min_ess_bulk"] >= 400


@pytest.mark.parametrize("example", [slow("halibut"), "yellowfin", "albacore", "hake"])
def test_default_sampling_is_sound_on_the_bundled_stocks(example):
    assert_sound(jaxfish.fit(jaxfish.read(example=example), method="bayes"))


@pytest.mark.parametrize("stock", ["abdat", slow("albacore_two_indices"), slow("bigeye")])
def test_default_sampling_is_sound_on_the_reference_stocks(shared, stock):
    assert_sound(jaxfish.fit(shared / "peers" / f"{stock}.csv", method="bayes"))


@pytest.mark.usefixtures("float64")
def test_the_default_prior_keeps_the_first_state_from_overshooting():
    from jaxfish.inference._settings import FitSettings
    from jaxfish.inference.bayes._inputs import build_inputs
    from jaxfish.inference.bayes._numpyro_model import distribution

    _, chosen = build_inputs(ALBACORE, FitSettings(method="bayes"))
    law, x = distribution(chosen.priors["initial_depletion"]), np.array([0.1, 0.7, 1.4])
    uncut = lognorm(0.5, scale=0.7)
    np.testing.assert_allclose(np.exp(law.log_prob(x)), uncut.pdf(x) / np.diff(uncut.cdf([0.01, 2])))
    assert dist.biject_to(law.support)(30.0) == pytest.approx(2)
    assert "cut to 0.01-2" in priors_in_words(ALBACORE, chosen)["initial_depletion"]


@pytest.mark.usefixtures("float64")
def test_the_reparameterised_density_is_the_plain_model_times_a_jacobian():
    data = jaxfish.read(ALBACORE.to_frame()[:8], time_of_year=0.3)
    model = jaxfish.bayes_model(
        data,
        model="fox",
        fixed={"initial_depletion": 0.8, "observation_sd": 0.2},
        priors={"r": dist.Uniform(0, 1), "k": dist.Uniform(0, 999), "process_sd": dist.Uniform(0, 1)},
    )

    def sites(z, r, k, sd):
        return {"r": r, "k": k, "process_sd": sd, "index_level": z[:1], "state_z": z[1:10], "catch_z": z[10:]}

    @jax.jit
    def natural(*point):
        found = numpyro.handlers.substitute(model, sites(*point))()
        return jax.numpy.log(
            jax.numpy.concatenate([found["q"], found["biomass"], found["f"] * found["biomass"][:-1]])
        )

    density, jacobian = (
        jax.jit(lambda *point: log_density(model, (), {}, sites(*point))[0]),
        jax.jit(jax.jacfwd(natural)),
    )
    gaps, rng = [], np.random.default_rng(0)
    for r, k, sd in ((0.2, 300.0, 0.05), (0.5, 180.0, 0.2), (0.1, 600.0, 0.1)):
        point = (0.5 * rng.normal(size=18), r, k, sd)
        q, biomass, catch = np.split(np.exp(natural(*point)), [1, 10])
        medians = np.append(0.8 * k, biomass[:-1] + production(biomass[:-1], r, k, 1) - catch)
        plain = (
            stats.norm.logpdf(np.log(biomass / medians), 0, sd).sum()
            + stats.norm.logpdf(np.log(catch / data.catch), 0, 0.1).sum()
        )
        plain += stats.norm.logpdf(
            np.log(data.indices["index"] / q / (0.7 * biomass[:-1] + 0.3 * biomass[1:])),
            0,
            np.hypot(0.2, 1e-3),
        ).sum()
        gaps.append(density(*point) - plain - np.linalg.slogdet(jacobian(*point))[1])
    assert np.ptp(gaps) < 1e-8


@pytest.mark.usefixtures("float64")
@pytest.mark.slow
def test_users_can_extend_the_model_and_sample_it_with_numpyro():
    base = jaxfish.bayes_model(ALBACORE)

    def with_survey():
        numpyro.sample("survey", dist.LogNormal(jax.numpy.log(base()["biomass"][10]), 0.05), obs=150.0)

    sampler = numpyro.infer.MCMC(
        numpyro.infer.NUTS(with_survey), num_warmup=200, num_samples=200, progress_bar=False
    )
    sampler.run(jax.random.key(0))
    assert np.median(sampler.get_samples()["biomass"][:, 10]) == pytest.approx(150, rel=0.04)


def test_results_open_in_arviz_from_memory_and_from_the_file(assessment, tmp_path):
    for opened in (
        assessment.to_arviz(),
        az.from_netcdf(assessment.save(tmp_path) / "results.nc"),
        jaxfish.load(tmp_path).to_arviz(),
    ):
        assert all(opened[group] is not None for group in GROUPS)
        assert az.summary(opened, var_names=["r"])["mean"].item() == pytest.approx(
            assessment.replicates.r.mean().item(), abs=0.01
        )
        assert az.loo(opened, pointwise=True).pareto_k.shape == (23,)
    observed, predicted = opened["observed_data"]["log_index"], opened["posterior_predictive"]["log_index"]
    assert (
        (predicted.quantile(0.01, ["chain", "draw"]) < observed)
        & (observed < predicted.quantile(0.99, ["chain", "draw"]))
    ).all()
    assert np.log(opened["prior"]["r"].values).std() == pytest.approx(0.6, rel=0.1)


def test_assess_advises_over_the_posterior_with_process_noise(assessment):
    record, draws = assessment.to_dict(), assessment.replicates
    assert (record["settings"]["method"], record["least_squares"]["status"], draws.r.size) == (
        "bayes",
        "ok",
        4000,
    )
    assert record["kobe"]["red"] == np.mean((draws.b_over_bmsy < 1) & (draws.f_over_fmsy > 1))
    unfished = (
        draws.biomass
        * (1 + draws.r * (1 - draws.biomass / draws.k))
        * np.random.default_rng(0).lognormal(0, draws.process_sd)
    )
    found = assessment.projections.biomass.sel(policy="F = 0", year=1991)
    np.testing.assert_allclose(found, np.quantile(unfished, [0.5, 0.025, 0.975]), rtol=0.03)


def test_stochastic_points_of_median_one_noise_agree_with_simulation():
    msy, bmsy, fmsy = map(float, lognormal_noise_points(Curve(0.4, 1.0, 1.5), 0.1))
    shocks, f = np.random.default_rng(0).normal(0, 0.1, (600, 2000)), fmsy * np.array([[0.97], [1], [1.03]])
    biomass, path = np.full((3, 4000), 0.45), []
    for shock in np.hstack([shocks, -shocks]):
        biomass = (biomass * (1 - f) + production(biomass, 0.4, 1, 1.5)) * np.exp(shock)
        path.append(biomass.mean(1))
    mean = np.mean(path[100:], 0)
    assert (mean[1] * fmsy, mean[1]) == pytest.approx((msy, bmsy), rel=1e-3)
    assert np.argmax(mean * f[:, 0]) == 1


def test_priors_move_the_posterior_and_units_do_not():
    base = jaxfish.fit(ALBACORE, **SHORT)
    scaled = jaxfish.fit(ALBACORE.to_frame() * [1e6, 1e-4], **SHORT)
    np.testing.assert_allclose(scaled.stock_status.estimate, base.stock_status.estimate, rtol=0.06)
    held = jaxfish.fit(
        ALBACORE,
        priors={
            "r": (0.49, 0.51),
            "q": (0.299, 0.301),
            "depletion": {"year": 1980, "median": 0.5, "cv": 0.005},
        },
        **SHORT,
    )
    found = held.parameters.estimate
    assert [found.r, found.q, held.series.biomass.sel(year=1980)[0].item() / found.k] == pytest.approx(
        [0.5, 0.3, 0.5], rel=0.03
    )


def test_the_catches_own_errors_replace_a_fixed_catch_sd_with_a_warning():
    stock = ALBACORE.to_frame().assign(catch_se=0.2)
    overruled = jaxfish.fit(stock, fixed={"catch_sd": 0.01}, **SHORT)
    plain = jaxfish.fit(stock, **SHORT)
    (warning,) = set(overruled.warnings) - set(plain.warnings)
    assert "The fixed catch_sd is not used" in warning
    assert overruled.to_dict()["priors"]["catch_sd"] == "as given in the data"
    np.testing.assert_array_equal(overruled.replicates.r, plain.replicates.r)


def test_a_troubled_sampler_retries_and_then_says_so(monkeypatch):
    targets, sample = [], _posterior.sample

    def diverging(inputs, chains, stages, *rest):
        targets.append(stages[-2].acceptance)
        draws, chains = sample(inputs, chains, stages, *rest)
        lp = draws.statistics.lp
        return draws._replace(statistics=draws.statistics._replace(diverging=lp > np.median(lp))), chains

    monkeypatch.setattr(_posterior, "sample", diverging)
    fit = jaxfish.fit(ALBACORE, **SHORT)
    assert (targets, fit.status) == ([0.9, 0.95, 0.98], "divergent")
    assert "300 of 600 transitions diverged" in " ".join(fit.warnings)
    assert "DO NOT USE" in fit.summary()


def test_diagnostics_run_on_the_compiled_sampler(compilations):
    fit = jaxfish.fit(ALBACORE, method="bayes")
    compilations.clear()
    peels = diagnostics.retrospective(fit, peels=2).peels
    assert not compilations
    blanked = ALBACORE.to_frame()
    blanked.loc[1988:, "index"] = np.nan
    ratio = jaxfish.fit(blanked, method="bayes").series.b_over_bmsy / fit.series.b_over_bmsy
    assert peels.b_over_bmsy[1987] == pytest.approx(ratio.sel(year=1987)[0].item() - 1, abs=0.03)
    curves = diagnostics.compare_curves(fit)
    loo = az.loo(fit.to_arviz())
    assert curves.score["schaefer"] == pytest.approx(
        -2 * (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo)
    )
    assert curves.difference.min() == 0
    assert curves.high_pareto_k.max() > 0.1 * len(ALBACORE.years)
    assert not curves.reliable.any()
    assert diagnostics.prior_posterior(fit).width_ratio["msy"] < 0.4


@pytest.mark.parametrize("seed", range(4))
def test_catches_after_the_last_index_do_not_trouble_the_sampler(seed):
    """They can collapse the stock, and tell nothing of the years before them."""
    blanked = ALBACORE.to_frame()
    blanked.loc[1985:, "index"] = np.nan
    fit = jaxfish.fit(blanked, method="bayes", seed=seed)
    assert_sound(fit)
    posterior = fit.to_arviz()["posterior"]
    before, after = (posterior["biomass"].sel(year=year) for year in (1986, 1987))
    left = before * (1 + posterior["r"] * (1 - before / posterior["k"]) - posterior["f"].sel(year=1986))
    shocks = np.log(after / np.maximum(left, 1e-3 * posterior["k"])) / posterior["process_sd"]
    assert (shocks.mean(), shocks.std()) == pytest.approx((0, 1), abs=0.07)


def test_the_advice_is_a_percentile_under_one_multiplier_of_f(assessment):
    advice, draws = assessment.to_dict()["advice"], assessment.replicates
    assert advice["b_over_bmsy"] == np.median(draws.biomass / draws.bmsy) > 0.5
    predicted = np.minimum(draws.f / np.median(draws.f_over_fmsy), 0.95) * draws.biomass
    assert advice["catch"] == pytest.approx(np.quantile(predicted, 0.35))
