"""One compiled sampler for every stock and prior: its density, its reuse, and its layout for a GPU."""

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from invented import invented_stock, production
from scipy import stats

import jaxfish
from jaxfish import diagnostics
from jaxfish._runtime import _gathered, _width
from jaxfish._runtime._progress import Watch
from jaxfish.inference._priors import read_priors
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes import _metric, _programs
from jaxfish.inference.bayes._inputs import build_inputs
from jaxfish.inference.bayes._laws import constrained, draw, law_of, unconstrained
from jaxfish.inference.bayes._numpyro_model import distribution
from jaxfish.report._html import fit_report
from jaxfish.tasks.assessment.assess import TASK
from jaxfish.tasks.assessment.assess._settings import AssessSettings

SHORT = {"method": "bayes", "chains": 2, "warmup": 150, "draws": 150}
BUILT_IN = [
    dist.LogNormal(-1.0, 0.4),
    dist.Uniform(0.1, 0.9),
    dist.LogUniform(0.05, 2.0),
    dist.Beta(2.0, 5.0),
    dist.Gamma(3.0, 8.0),
    dist.InverseGamma(4.0, 1.5),
    dist.HalfNormal(0.3),
    dist.HalfCauchy(0.2),
    dist.Exponential(4.0),
]
PRIORS = [
    *(read_priors({"r": law})["r"] for law in BUILT_IN),
    {"median": 0.7, "log_sd": 0.5, "within": (0.3, 2.0)},
    {"distribution": "Gamma", "concentration": 4.0, "rate": 0.01, "of": "1/sd^2"},
]


def many_indices(years, count, seed=0):
    """Invented, with gaps and standard errors."""
    rng = np.random.default_rng(seed)
    stock = invented_stock(years=years)
    truth = stock.pop("index")
    for i in range(count):
        stock[f"survey_{i}"] = np.where(rng.random(years) < 0.3, np.nan, truth * rng.lognormal(i, 0.2, years))
    return jaxfish.read(stock.assign(survey_0_se=0.1), time_of_year={"survey_0": 0.4})


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("prior", PRIORS, ids=lambda prior: prior.get("distribution", "lognormal"))
def test_a_law_has_the_density_and_the_draws_of_numpyros_distribution(prior):
    law = law_of(prior)
    numbers = np.linspace(-3, 1.5, 7)
    (values, densities), (slopes, _) = jax.jvp(lambda u: constrained(u, law), (numbers,), (np.ones(7),))
    assert np.ptp(densities - distribution(prior).log_prob(values) - np.log(slopes)) < 1e-10
    np.testing.assert_allclose(unconstrained(np.asarray(values), law), numbers, atol=1e-10)

    drawn, _ = constrained(draw(law, 3000, np.random.default_rng(0)), law)
    assert stats.ks_2samp(drawn, distribution(prior).sample(jax.random.key(0), (3000,))).pvalue > 0.001


@pytest.mark.usefixtures("float64")
def test_the_samplers_density_is_the_plain_model_times_a_jacobian_whatever_the_guess():
    data = many_indices(years=7, count=2)
    priors = {"f_over_fmsy": {"year": 1986, "median": 1.0, "log_sd": 0.5}}
    settings = FitSettings(method="bayes", model="fox", fixed={"initial_depletion": 0.8}, priors=priors)
    inputs, _ = build_inputs(data, settings)
    used = np.flatnonzero(_metric.sampled(inputs))
    rng = np.random.default_rng(0)
    metric = _metric.first_metric(_metric.scattered_starts(inputs, 2, rng), inputs)
    metric = metric._replace(path_slopes=0.02 * rng.normal(size=metric.path_slopes.shape))

    def whole(x):
        return jax.numpy.zeros(len(metric.centre)).at[used].set(x)

    def natural(x):
        found = _programs.evaluate_block.program.function(whole(x)[None], metric, inputs)
        r, k, sd, noise, q, biomass, f = (
            found[name].ravel() for name in ("r", "k", "process_sd", "observation_sd", "q", "biomass", "f")
        )
        return jax.numpy.log(
            jax.numpy.concatenate([r, k, sd, noise[:2], q[:2], biomass[:8], f[:7] * biomass[:7]])
        )

    def plain(logs):
        (r, k, sd), noise, q, biomass, catch = np.split(np.exp(logs), [3, 5, 7, 15])
        medians = np.append(0.8 * k, biomass[:-1] + production(biomass[:-1], r, k, 1) - catch)
        terms = [
            stats.norm.logpdf(
                logs[:5], np.log([0.3, 8 * data.catch.max(), 0.07, 0.15, 0.15]), [0.6, 1, 0.5, 0.7, 0.7]
            ),
            stats.norm.logpdf(np.log(biomass / medians), 0, sd),
            stats.norm.logpdf(np.log(catch / data.catch), 0, 0.1),
            stats.norm.logpdf(np.log(catch[6] / biomass[6] / r), 0, 0.5),
        ]
        for i, (late, se) in enumerate([(0.4, 0.1), (0.0, 0.0)]):
            ratios = data.indices[f"survey_{i}"] / q[i] / ((1 - late) * biomass[:-1] + late * biomass[1:])
            terms.append(stats.norm.logpdf(np.log(ratios), 0, np.sqrt(noise[i] ** 2 + se**2 + 1e-6)))
        return np.nansum(np.hstack(terms))

    def differences(function, x):
        return np.array([(function(x + step) - function(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))])

    natural = jax.jit(natural)
    density = jax.jit(jax.value_and_grad(lambda x: _programs.log_density(whole(x), metric, inputs)))
    points = rng.normal(size=(3, len(used)))
    gaps = [density(x)[0] - plain(natural(x)) - np.linalg.slogdet(differences(natural, x))[1] for x in points]
    assert np.ptp(gaps) < 1e-6
    np.testing.assert_allclose(
        density(points[0])[1], differences(lambda x: density(x)[0], points[0]), atol=1e-5
    )


def test_another_stock_prior_or_curve_compiles_nothing(compilations):
    jaxfish.assess(invented_stock(years=20, noise=0.1), diagnostics=False, **SHORT)
    compilations.clear()
    jaxfish.assess(many_indices(years=128, count=12), diagnostics=False, model="fox", **SHORT)
    priors = {"base": "jabba", "r": dist.Beta(4.0, 5.0), "depletion": {"year": 1990, "range": [0.2, 0.8]}}
    late = invented_stock(years=33, noise=0.1)
    late.loc[32, "catch"] = np.nan
    options = {"model": "pella-tomlinson", "priors": priors, "fixed": {"process_sd": 0.05}}
    jaxfish.assess(jaxfish.read(late, time_of_year=0.5), **options, **SHORT)
    assert not compilations


def test_a_users_own_distribution_gives_the_posterior_of_the_same_built_in_one():
    stock = invented_stock(years=15, noise=0.2)
    own = dist.TransformedDistribution(dist.Normal(-1.5, 0.2), dist.transforms.ExpTransform())
    fits = [jaxfish.fit(stock, method="bayes", priors={"r": law}) for law in (own, dist.LogNormal(-1.5, 0.2))]
    for group in ("posterior", "prior"):
        first, second = (np.quantile(fit[group].r, [0.1, 0.5, 0.9]) for fit in fits)
        np.testing.assert_allclose(first, second, rtol=0.05)
    assert diagnostics.retrospective(fits[0], peels=1).peels.converged.all()


def test_a_long_history_of_catches_before_the_first_index_is_sampled():
    """They fish the stock far down, so many paths that the priors allow collapse."""
    stock = invented_stock(years=50, noise=0.25, seed=3)
    stock.loc[:24, "index"] = np.nan
    fit = jaxfish.fit(stock, method="bayes", warmup=300, draws=400)
    assert fit.status == "ok"
    _, lower, upper = fit.reference_points.loc["deterministic", "msy"]
    assert lower < 125 < upper


def test_the_main_result_is_shown_and_drawn_before_the_diagnostics_are_known(tmp_path):
    shown = []
    settings = AssessSettings(data=invented_stock(years=20, noise=0.1), **SHORT)
    result = TASK.run(settings, Watch(show=shown.append, will_save=True))
    opening, _, promise = shown[0].rpartition("\n")
    assert "Advice for" in opening
    assert result.summary().startswith(opening)
    assert "diagnostics" in promise
    assert "kobe" in result._images
    assert result._report() == fit_report(result._stored, images={})

    reopened = jaxfish.load(result.save(tmp_path))
    rho = result.to_dict()["diagnostics"]["retrospective"]["mohns_rho"]
    assert diagnostics.retrospective(reopened).mohns_rho.to_dict() == rho


def test_a_wide_device_runs_chains_and_stocks_together_and_each_stock_as_it_would_alone(
    monkeypatch, cli, tmp_path
):
    stocks = {
        name: invented_stock(years=years, noise=0.15) for name, years in (("a", 12), ("b", 15), ("c", 10))
    }
    table = pd.concat(stocks, names=["stock"]).reset_index(0)
    table.to_csv(tmp_path / "stocks.csv", index=False)
    options = ("--method", "bayes", "--chains", 2, "--warmup", 100, "--draws", 125)
    _, narrow = cli("fit", tmp_path / "stocks.csv", "--stock", "b", *options)

    monkeypatch.setenv("JAXFISH_WIDE", "1")
    monkeypatch.setattr(_width, "ASSUMED_MEMORY", 2**28)
    monkeypatch.setattr(_gathered, "MOST_LANES", 6)
    batches = []
    vectorised = _gathered._vectorised

    def counted(stacked, *, function):
        if function is _programs.run_block.program.function:
            batches.append(stacked[0])
        return vectorised(stacked, function=function)

    monkeypatch.setattr(_gathered, "_vectorised", counted)
    _, together = cli("fit", tmp_path / "stocks.csv", "--all-stocks", *options)
    assert max(len(np.unique(starts, axis=0)) for starts in batches) > 2  # more than one stock's chains
    _, alone = cli("fit", tmp_path / "stocks.csv", "--stock", "b", *options)
    assert together["stocks"]["b"]["parameters"] == alone["parameters"]
    msy, expected = (one["reference_points"]["deterministic"]["msy"] for one in (alone, narrow))
    assert msy["estimate"] == pytest.approx(
        expected["estimate"], abs=(expected["upper"] - expected["lower"]) / 8
    )
