import json

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from invented import central_difference, invented_stock
from scipy import optimize, stats

import jaxfish
from jaxfish._numerics._student import student_quantile
from jaxfish.inference._residuals import lag_one_autocorrelation
from jaxfish.inference.least_squares._bootstrap import resample
from jaxfish.inference.least_squares._model import evaluate
from jaxfish.inference.least_squares._problem import build_problem
from jaxfish.inference.least_squares._search import find_optima

NOISY = invented_stock(noise=0.1)


def estimates(fit):
    return pd.concat([fit.parameters, fit.reference_points.loc["deterministic"], fit.stock_status]).estimate


def plain_residuals(x, stock=NOISY):
    """The same model in plain Python, with q as a parameter."""
    r, k, depletion, q = np.exp(x)
    biomass = [k * depletion]
    for catch in stock.catch[:-1]:
        biomass.append(max(biomass[-1] * (1 + r * (1 - biomass[-1] / k)) - catch, 1e-6))
    return np.log(stock["index"] / (q * np.array(biomass))).to_numpy()


def test_halibut_reaches_the_reference_optimum():
    fit = jaxfish.fit(jaxfish.read(example="halibut"), time="continuous", residuals="catch")
    assert fit.objective == pytest.approx(2313.966, abs=1e-3)
    assert estimates(fit)[["r", "k", "q"]].tolist() == pytest.approx(
        [0.42415034, 640.01711, 0.41215402], rel=1e-5
    )


@pytest.mark.parametrize(
    ("model", "n"), [("schaefer", 2), ("fox", 1), ("pella-tomlinson", 1), ("pella-tomlinson", 3)]
)
def test_exact_data_give_back_the_truth(model, n):
    found = estimates(jaxfish.fit(invented_stock(n=n), model=model))
    assert found[["r", "k", "n", "initial_depletion", "q", "f_over_fmsy"]].tolist() == pytest.approx(
        [0.5, 1000, n, 0.9, 0.01, 0.8], rel=1e-6
    )


def test_several_indices_are_dated_weighted_and_joined_by_year():
    stock = invented_stock().assign(
        survey=invented_stock(q=3.0, time_of_year=0.75)["index"],
        survey_time=0.75,
        survey_se=0.1,
        index_se=0.1,
    )
    stock.loc[:9, "survey"] = np.nan
    stock.loc[5, ["index", "index_se"]] *= [1.5, 29]
    found = estimates(jaxfish.fit(stock))
    assert found[["r", "k", "q_index", "q_survey"]].tolist() == pytest.approx([0.5, 1000, 0.01, 3], rel=5e-4)


@pytest.mark.parametrize("stock", ["schaef", "abdat"])
@pytest.mark.parametrize("model", ["schaefer", "fox"])
def test_estimates_are_those_of_mqmf(shared, stock, model):
    peer = json.loads((shared / "peers" / f"mqmf_{stock}.json").read_text())[model]
    found = estimates(jaxfish.fit(shared / "peers" / f"{stock}.csv", model=model))
    ours = [found.r, found.k, found.k * found.initial_depletion, found.q, found.msy]
    assert ours == pytest.approx(
        [*(peer["estimate"][name] for name in ("r", "K", "Binit")), peer["q"], peer["MSY"]], rel=1e-3
    )


@pytest.mark.slow
def test_all_real_stocks_end_in_a_result_or_a_reason_and_reach_the_listed_optima(shared, cli):
    code, found = cli("fit", shared / "stocks" / "stocks.csv", "--all-stocks")
    assert code == 0
    assert found["counts"] == {"ok": 311, "bad_input": 1}
    listed = pd.read_csv(shared / "stocks" / "schaefer_optima.csv")
    missed = [
        row
        for row in listed.itertuples()
        if found["stocks"][row.stock]["objective"] > row.sum_of_squares * (1 + 1e-4)
    ]
    assert len(missed) <= 1
    for row in missed:  # only because the listed stock could not have borne its last catch
        biomass = row.k * row.initial_depletion
        for catch in jaxfish.read(shared / "stocks" / "stocks.csv", stock=row.stock).catch:
            biomass += row.r * biomass * (1 - biomass / row.k) - catch
        assert biomass < 0


@settings(max_examples=8)
@given(st.floats(-9, 9), st.floats(-9, 9))
def test_units_change_no_rate_or_ratio(catch_power, index_power):
    base = estimates(jaxfish.fit(NOISY))
    scaled = estimates(jaxfish.fit(NOISY * [1, 10**catch_power, 10**index_power]))
    scaled[["k", "msy", "bmsy"]] /= 10**catch_power
    scaled["q"] /= 10 ** (index_power - catch_power)
    np.testing.assert_allclose(scaled, base, rtol=1e-6)


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("backward", [False, True])
def test_jacobian_matches_finite_differences(time, backward):
    problem = build_problem(jaxfish.read(NOISY), "pella-tomlinson", time, "catch", {})
    series, form = jax.tree.map(jax.numpy.asarray, problem.series), problem.form._replace(backward=backward)
    residuals = jax.jit(lambda x: evaluate(x, series, form).residuals)
    x, direction = np.log([0.5, 9.0, 0.5, 1.0]), np.array([0.3, -1.0, 0.7, 0.5])
    expected = central_difference(lambda h: residuals(x + h * direction), 0.0)
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(jax.jvp(residuals, (x,), (direction,))[1], expected, atol=1e-6)


def test_curvature_intervals_are_those_of_an_independent_regression():
    found = optimize.least_squares(
        plain_residuals, np.log([0.5, 1000, 0.9, 0.01]), jac="3-point", ftol=1e-14, xtol=1e-14
    )
    half = stats.t.ppf(0.975, 26) * np.sqrt(
        np.diag(np.linalg.inv(found.jac.T @ found.jac)) * 2 * found.cost / 26
    )
    ours = jaxfish.fit(NOISY).parameters.drop("n")
    np.testing.assert_allclose(ours, np.exp([found.x, found.x - half, found.x + half]).T, rtol=1e-5)


def test_profile_limits_are_where_an_independent_profile_crosses_the_threshold():
    fit = jaxfish.fit(NOISY, profile=True)
    threshold = fit.objective * (1 + stats.f.ppf(0.95, 1, 26) / 26)
    for end in ("lower", "upper"):
        r, msy = fit.parameters[end].r, fit.reference_points[end]["deterministic", "msy"]
        held_r = optimize.least_squares(
            lambda x, r=r: plain_residuals([np.log(r), *x]), np.log([600 / r, 0.9, 0.01])
        )
        held_msy = optimize.least_squares(
            lambda x, m=msy: plain_residuals([x[0], np.log(4 * m) - x[0], *x[1:]]), np.log([0.4, 0.9, 0.01])
        )
        assert [2 * held_r.cost, 2 * held_msy.cost] == pytest.approx([threshold] * 2, rel=2e-4)


def test_bootstrap_agrees_with_the_curvature_where_the_model_is_nearly_linear():
    stock = invented_stock(noise=0.02)
    boot = jaxfish.fit(stock, bootstrap=2000, resampling="independent")
    widths = [(fit.parameters.upper - fit.parameters.lower).drop("n") for fit in (boot, jaxfish.fit(stock))]
    np.testing.assert_allclose(*widths, rtol=0.15)
    fewer = jaxfish.fit(stock, bootstrap=70, resampling="independent")
    np.testing.assert_array_equal(fewer.replicates.r, boot.replicates.r[:70])


def test_autocorrelated_resampling_keeps_the_autocorrelation_and_widens_intervals():
    rng = np.random.default_rng(1)
    series = np.zeros(400)
    for year in range(1, 400):
        series[year] = 0.7 * series[year - 1] + rng.normal()
    for autocorrelated, expected in ((True, lag_one_autocorrelation(series)), (False, 0)):
        drawn = resample(series, autocorrelated, 100, rng)
        assert np.mean([lag_one_autocorrelation(row) for row in drawn]) == pytest.approx(expected, abs=0.02)
        assert drawn.std() == pytest.approx(series.std(), rel=0.05)
    halibut = jaxfish.read(example="halibut")
    wide, narrow = (
        jaxfish.fit(halibut, bootstrap=300, resampling=kind).replicates.r.std()
        for kind in ("autocorrelated", "independent")
    )
    assert wide > 1.5 * narrow


@pytest.mark.parametrize(
    ("name", "position", "value"),
    [("r", 0, 0.4), ("k", 1, 1200), ("initial_depletion", 2, 0.7), ("q", 3, 0.008)],
)
def test_a_fixed_parameter_gives_the_constrained_optimum(name, position, value):
    start = np.delete(np.log([0.45, 1250, 0.9, 0.01]), position)
    found = optimize.least_squares(lambda x: plain_residuals(np.insert(x, position, np.log(value))), start)
    fit = jaxfish.fit(NOISY, fixed={name: value})
    assert fit.parameters.loc[name].tolist() == pytest.approx([value] * 3)
    assert fit.objective == pytest.approx(2 * found.cost, rel=1e-6)


def test_weak_fits_are_warned_about_by_name():
    def notes(data, **options):
        return " ".join(jaxfish.fit(data, **options).warnings)

    assert notes(NOISY) == ""
    assert "r is on its upper bound, 0.3" in notes(NOISY, bounds={"r": (None, 0.3)})
    assert "cannot identify r, k" in notes(jaxfish.read(example="yellowfin"))
    assert "Too few points" in notes(NOISY[:9])
    assert "cannot tell the shape n" in notes(
        invented_stock(noise=0.002)[:7], model="pella-tomlinson", fixed={"k": 1000}
    )
    assert "initial_depletion" in notes(NOISY.assign(index=NOISY["index"].where(NOISY.year > 1992)))
    assert "autocorrelated" in notes(jaxfish.read(example="halibut"))
    with pytest.warns(jaxfish.JaxfishWarning, match="cannot identify"):
        jaxfish.fit(jaxfish.read(example="yellowfin"))


def test_a_rival_optimum_is_reported(shared):
    fit = jaxfish.fit(jaxfish.read(shared / "stocks" / "stocks.csv", stock="cmsyeu:dab_nsea"))
    assert any("second optimum" in note and "k = " in note for note in fit.warnings)


def test_no_result_is_a_named_reason():
    for status, data, options in (
        ("too_few_points", NOISY[:4], {}),
        ("no_feasible_fit", NOISY, {"fixed": {"r": 0.01, "k": 200}}),
    ):
        with pytest.raises(jaxfish.ComputationError) as caught:
            jaxfish.fit(data, **options)
        assert caught.value.status == status


def many_surveys(years, count):
    """With gaps, errors and times of year, and a last survey that follows the last catch."""
    stock = invented_stock(years=years, noise=0.1)
    for i in range(1, count):
        survey = invented_stock(years=years, noise=0.1, seed=i, time_of_year=i / count)["index"]
        columns = {f"survey{i}": survey.where(stock.year % (i + 1) > 0), f"survey{i}_se": 0.1 + i / 50}
        stock = stock.assign(**columns, **{f"survey{i}_time": i / count})
    stock.loc[years - 1, "catch"] = np.nan
    return stock


def test_another_stock_curve_or_constraint_compiles_nothing(compilations):
    jaxfish.fit(NOISY)
    compilations.clear()
    jaxfish.fit(jaxfish.read(example="hake"), bootstrap=700, profile=True)
    jaxfish.fit(jaxfish.read(example="halibut"), model="fox", fixed={"initial_depletion": 1})
    jaxfish.fit(NOISY, model="pella-tomlinson", bounds={"r": (0.1, 0.6)})
    assert len(jaxfish.fit(many_surveys(128, 12), bootstrap=20).parameters) == 4 + 12
    assert not compilations
    jax.jit(lambda x: x + 1)(1.0)
    assert compilations


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize(("model", "backward"), [("schaefer", False), ("pella-tomlinson", True)])
def test_the_program_for_every_stock_agrees_with_the_plain_model(model, backward):
    data = jaxfish.read(many_surveys(43, 5)[:-1])
    problem = build_problem(data, model, "discrete", "log-index", {})
    start = find_optima(problem).best.log_quantities
    errors = np.random.default_rng(0).normal(0, 0.03, (30, *problem.series.observed.shape))
    observed = problem.series.observed + errors  # more rows than one call takes
    refits = problem.refit(np.tile(start, (30, 1)), backward, observed=observed)

    def plain(x, observed):
        series = jax.tree.map(jax.numpy.asarray, problem.series)._replace(observed=observed)
        found = evaluate(x, series, problem.form._replace(backward=backward))
        return (found.residuals**2).sum(), found

    x = refits.log_quantities[:, problem.columns(backward)]
    (cost, found), slopes = jax.jit(jax.vmap(jax.value_and_grad(plain, has_aux=True)))(x, observed)
    np.testing.assert_allclose(refits.sum_of_squares, cost, rtol=1e-10)
    np.testing.assert_allclose(slopes, 0, atol=1e-3)
    np.testing.assert_allclose(refits.log_quantities, found.log_quantities, atol=1e-10)
    np.testing.assert_allclose(refits.log_biomass, found.log_biomass, atol=1e-10)
    np.testing.assert_allclose(refits.log_f[:, :43], found.log_f[:, :43], atol=1e-10)


def test_a_replicate_is_the_same_in_the_wide_batches_of_a_gpu(monkeypatch):
    stock = many_surveys(20, 2)
    narrow = jaxfish.fit(stock, bootstrap=600).replicates
    monkeypatch.setenv("JAXFISH_WIDE", "1")
    wide = jaxfish.fit(stock, bootstrap=600).replicates
    np.testing.assert_allclose(wide.to_array(), narrow.to_array(), rtol=1e-6)


@pytest.mark.parametrize("degrees_of_freedom", [1, 2, 3, 8, 27, 1500])
def test_the_t_quantile_is_scipys(degrees_of_freedom):
    expected = stats.t.ppf(0.975, degrees_of_freedom)
    assert student_quantile(degrees_of_freedom, 0.975) == pytest.approx(expected, rel=1e-11)


def test_a_stock_beyond_the_usual_room_for_years_and_indices_is_recovered():
    biomass, catch = [900.0], []
    for f in np.interp(np.arange(140), [0, 100, 139], [0.02, 0.3, 0.1]):
        catch.append(f * biomass[-1])
        biomass.append(biomass[-1] * (1 + 0.4 * (1 - biomass[-1] / 1000) - f))
    noise = np.random.default_rng(0).lognormal(0, 0.02, (13, 140))
    indices = {f"index{i}": (i + 1) * noise[i] * biomass[:-1] for i in range(13)}
    stock = pd.DataFrame({"year": 1880 + np.arange(140), "catch": catch, **indices})
    found = jaxfish.fit(stock, method="least-squares").to_dict()["parameters"]
    assert [found[name]["estimate"] for name in ("r", "k")] == pytest.approx([0.4, 1000], rel=0.02)
