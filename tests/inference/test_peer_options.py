"""The options that let a run of SPiCT or JABBA be repeated."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpyro.handlers import seed, trace

import jaxfish
from jaxfish.inference._shape import shape_peaking_at

ALBACORE = jaxfish.read(example="albacore").to_frame()
GAMMA = {"distribution": "Gamma", "concentration": 4, "rate": 0.01, "of": "1/sd^2"}
OF_LOG_SHAPE = {
    "method": "state-space",
    "priors": {"log_n": {"distribution": "Gamma", "concentration": 2, "rate": 3}},
}


@given(st.floats(0.1, 10).filter(lambda n: abs(n - 1) > 1e-3))
def test_the_shape_is_recovered_from_its_peak(n):
    assert shape_peaking_at(n ** (-1 / (n - 1))) == pytest.approx(n, rel=1e-9)


def test_bmsy_over_k_sets_the_peak_of_any_method():
    fit = jaxfish.fit(ALBACORE, bmsy_over_k=0.4)
    bmsy = fit.reference_points.estimate["deterministic", "bmsy"]
    assert bmsy / fit.parameters.estimate["k"] == pytest.approx(0.4)


def test_error_factors_multiply_the_sd_as_they_stand():
    def objective(stock, sd, **options):
        fixed = {"observation_sd": sd}
        # The prior on alpha is centred on the bare sd, so it moves with it.
        priors = {"alpha": {"median": 10 * sd, "log_sd": 2}}
        return jaxfish.fit(stock, method="state-space", fixed=fixed, priors=priors, **options).objective

    plain = objective(ALBACORE, 0.1)
    halves = ALBACORE.assign(index_se=0.5)
    assert objective(halves, 0.1) == pytest.approx(plain)
    assert objective(halves, 0.2, error_factors=True) == pytest.approx(plain)
    without_errors = jaxfish.fit(ALBACORE, method="state-space", error_factors=True)
    assert any("error_factors is not used" in warning for warning in without_errors.warnings)


def test_a_fixed_observation_sd_acts_as_a_column_of_errors_does():
    options = {"method": "bayes", "draws": 250}
    fixed = jaxfish.fit(ALBACORE, fixed_observation_sd=0.3, **options).parameters.estimate
    column = jaxfish.fit(ALBACORE.assign(index_se=0.3), **options).parameters.estimate
    plain = jaxfish.fit(ALBACORE, **options).parameters.estimate
    assert fixed["observation_sd"] == pytest.approx(column["observation_sd"], rel=0.1)
    assert fixed["observation_sd"] < 0.85 * plain["observation_sd"]


def test_the_numpyro_model_adds_the_fixed_observation_sd_in_quadrature():
    model = jaxfish.bayes_model(ALBACORE, fixed={"observation_sd": 0.4}, fixed_observation_sd=0.3)
    scale = jax.jit(lambda: trace(seed(model, 0)).get_trace()["log_index"]["fn"].base_dist.scale)()
    np.testing.assert_allclose(scale, 0.5, rtol=1e-6)


def test_the_states_before_the_first_index_have_a_process_sd_of_a_hundredth():
    stock = ALBACORE.assign(index=ALBACORE["index"].where(ALBACORE.index >= 1972))
    fixed = {"catch_sd": 0, "process_sd": 0.15}
    fit = jaxfish.fit(stock, method="bayes", fixed=fixed, process_from_first_index=True)
    draws = fit.to_arviz().posterior
    r, k, first = (draws[name].values[..., None] for name in ("r", "k", "initial_depletion"))
    biomass = draws["biomass"].values[..., :6]
    medians = biomass + r * biomass * (1 - biomass / k) - stock["catch"].to_numpy()[:6]
    shocks = np.log(biomass / np.concatenate([first * k, medians[..., :-1]], -1)).std((0, 1))
    np.testing.assert_allclose(shocks[:5], 0.01, rtol=0.1)
    assert shocks[5] > 0.08


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"method": "bayes", "start": {"k": 1}},
            "start is an option of the state-space method, not of bayes",
        ),
        ({"fixed_observation_sd": 0.1}, "option of the bayes method, not of least-squares"),
        ({"method": "state-space", "start": {"kk": 1}}, "A state-space start"),
        ({"method": "state-space", "start": {"k": 0}}, "The start of k"),
        ({"method": "state-space", "start": {"k": 1}, "fixed": {"k": 1}}, "both fixed and given a start"),
        ({"method": "state-space", "start": {"r": 1, "msy": 1}}, "sets that of msy"),
        ({"method": "state-space", "start": {"n": 1}}, "sets n itself"),
        ({"method": "bayes", "depletion_bounds": (0.1, 1)}, "JABBA's priors only"),
        ({"method": "bayes", "priors": {"r": GAMMA}}, "Gamma prior on a standard deviation"),
        ({"bmsy_over_k": 0.4, "model": "fox"}, "each set the shape"),
        ({"bmsy_over_k": 0.4, "fixed": {"n": 2}}, "bmsy_over_k fixes n"),
        (OF_LOG_SHAPE, "schaefer model sets n itself"),
        (OF_LOG_SHAPE | {"bmsy_over_k": 0.4}, "bmsy_over_k fixes n"),
        (OF_LOG_SHAPE | {"model": "pella-tomlinson", "fixed": {"n": 2}}, "n is both fixed and given a prior"),
    ],
)
def test_options_that_do_not_go_together_are_named(options, message):
    with pytest.raises(jaxfish.InputError, match=message):
        jaxfish.fit(ALBACORE, **options)


def test_the_other_curves_set_a_gamma_prior_on_the_shape_aside():
    curves = jaxfish.diagnostics.compare_curves(
        jaxfish.fit(ALBACORE, model="pella-tomlinson", **OF_LOG_SHAPE)
    )
    fox = jaxfish.fit(ALBACORE, method="state-space", model="fox")
    assert curves.msy["fox"] == pytest.approx(fox.reference_points.estimate["deterministic", "msy"], rel=1e-4)


def test_the_options_are_stored_for_a_repeat_and_for_refits(cli, tmp_path):
    (tmp_path / "priors.toml").write_text(
        'base = "jabba"\nprocess_sd = { distribution = "Gamma", concentration = 3, rate = 0.02, of = "1/sd^2" }'
    )
    flags = ["--fixed-observation-sd", 0.1, "--bmsy-over-k", 0.4, "--process-from-first-index"]
    flags += ["--depletion-bounds", "0.05:1.1", "--priors", tmp_path / "priors.toml", "--draws", 250]
    _, first = cli("fit", "--example", "hake", "--method", "bayes", *flags, "--out", tmp_path / "fit")
    _, again = cli("fit", "--settings", tmp_path / "fit" / "settings.toml")
    assert again["parameters"] == first["parameters"]
    stored = jaxfish.load(tmp_path / "fit")._settings()
    assert (stored.fixed_observation_sd, stored.process_from_first_index) == (0.1, True)
    assert stored.depletion_bounds == (0.05, 1.1)
    assert stored.fixed["n"] == pytest.approx(1.188, abs=1e-3)
    assert stored.priors["process_sd"] == GAMMA | {"concentration": 3, "rate": 0.02}
