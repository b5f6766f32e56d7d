import jax
import jax.numpy as jnp
import numpy as np
import pytest
from conftest import slow
from hypothesis import given
from hypothesis import strategies as st
from invented import invented_stock
from jax.test_util import check_grads
from scipy import optimize

import jaxfish
from jaxfish import Status
from jaxfish.biology import Curve
from jaxfish.inference._catch_span import surveyed_replicates
from jaxfish.inference._fitted_stock import repeated_warnings
from jaxfish.management import advice_rule, catch_at_f, f_for_biomass, f_for_catch, project, risk
from jaxfish.management.advice._advice import AssessedStock, advise
from jaxfish.management.advice._effort_path import Goal, best_effort_path
from jaxfish.management.advice._outlook import Basis, Belief, Outlook, Stocks, draw_shocks
from jaxfish.management.advice._settings import AdviceSettings

pytestmark = pytest.mark.usefixtures("float64")
CURVE = Curve(0.4, 100.0, 1.0)
TIMES = ["discrete", "continuous"]
JITTED = [jax.jit(function, static_argnames="time") for function in (catch_at_f, f_for_catch, f_for_biomass)]


@given(st.floats(0, 0.9), st.floats(1, 100), st.sampled_from(TIMES))
def test_the_solves_invert_fishing_at_f(f, biomass, time):
    take = JITTED[0](biomass, CURVE, f, time=time)
    assert JITTED[1](biomass, CURVE, take.catch, time=time).f == pytest.approx(f, abs=1e-12)
    assert JITTED[2](biomass, CURVE, take.biomass, time=time).f == pytest.approx(f, abs=1e-12)


@pytest.mark.parametrize("time", ["discrete", slow("continuous")])
@pytest.mark.parametrize(("solve", "target"), [(f_for_catch, 12.0), (f_for_biomass, 45.0)])
def test_implicit_derivatives_match_differences(time, solve, target):
    check_grads(jax.jit(lambda *x: solve(*x, time=time)[:3]), (50.0, CURVE, target), order=1)


def test_targets_out_of_reach_are_flagged_with_what_was_achieved():
    takes = jax.vmap(lambda catch: f_for_catch(50.0, CURVE, catch))(jnp.array([0.0, 10.0, 500.0, -1.0]))
    assert takes.status.tolist() == [Status.OK, Status.OK, Status.OUT_OF_REACH, Status.INVALID]
    np.testing.assert_allclose(takes.catch, [0, 10, 47.5, np.nan])
    slope = jax.grad(lambda catch: f_for_catch(50.0, CURVE, catch).f)
    assert [slope(0.0), slope(500.0)] == [1 / 50, 0]
    assert jax.grad(lambda most: f_for_catch(50.0, CURVE, 500.0, f_max=most).catch)(0.5) == 50
    too_high = f_for_biomass(50.0, CURVE, 99.0)
    assert (too_high.f, too_high.status) == (0, Status.OUT_OF_REACH)
    assert np.isfinite(jax.grad(lambda b: f_for_catch(b, CURVE, 5.0).f)(0.0))


def test_the_advice_rule_and_the_risks_follow_ices():
    assert advice_rule(jnp.array([29.0, 40, 50, 200]), 100, 0.2).tolist() == pytest.approx(
        [0, 0.16, 0.2, 0.2]
    )
    found = risk(np.array([[0, 2], [0, 0], [2, 2], [0, 2.0]]), np.ones(4))
    assert (found.prob1, found.prob2, found.prob3) == (0.5, 0.75, 0.75)
    rebuilt = project(5.0, lambda b, _: catch_at_f(b, CURVE, advice_rule(b, 100 / np.e, 0.4)), 80)
    assert (rebuilt.f[0], rebuilt.biomass[-1]) == pytest.approx((0, 100 / np.e))


def test_shocks_have_the_yearly_spread_and_do_not_depend_on_the_batch():
    shocks = draw_shocks(np.full(20_000, 0.2), 2, "continuous", 0)
    assert (np.exp(shocks.sum(2)).mean(), shocks.sum(2).std()) == pytest.approx((1, 0.2), abs=0.003)
    np.testing.assert_array_equal(draw_shocks(np.full(5, 0.2), 1, "continuous", 0), shocks[:5, :1])


def effort_problem(biomass, spread):
    rng = np.random.default_rng(0)
    r, start = (x * np.exp(spread * rng.standard_normal(1000)) for x in (0.5, biomass))
    ones = np.ones(1000)
    return Stocks(
        Curve(r, 100 * ones, 2 * ones),
        start,
        50 * ones,
        r / 2,
        draw_shocks(spread / 2 * ones, 10, "discrete", 0),
    )


@pytest.mark.parametrize(("spread", "floor"), [(0.0, 0.3), (0.15, 0.6)])
def test_effort_path_is_as_good_as_a_constrained_solver_finds(spread, floor):
    stocks, goal = effort_problem(45.0, spread), Goal(0.05, 0.2, floor, 0.05, 1.0, 0.95)

    def judge(changes):
        biomass, value, margins = stocks.biomass, 0.0, []
        for year, f in enumerate(0.3 * np.exp(np.cumsum(changes))):
            value += np.mean(f * biomass) / 1.05**year
            biomass = (
                biomass * (1 + stocks.curve.r * (1 - biomass / 100) - f) * np.exp(stocks.shocks[:, year, 0])
            )
            margins.append(np.sort(biomass)[49] / 50 - floor)
        return value, np.array([*margins, np.median(biomass) / 50 - 1])

    peer = optimize.minimize(
        lambda x: -judge(x)[0] / 100, np.zeros(10), method="SLSQP", bounds=[np.log([0.8, 1.2])] * 10,
        constraints={"type": "ineq", "fun": lambda x: judge(x)[1]}, options={"ftol": 1e-10},
    )  # fmt: skip
    path = best_effort_path(stocks, np.full(1000, 0.3), goal, time="discrete")
    changes = np.diff(np.log(path.effort), prepend=0)
    value, margins = judge(changes)
    assert margins.min() > -1e-12
    assert np.log(0.8) - 1e-12 <= changes.min() <= changes.max() <= np.log(1.2) + 1e-12
    assert path.discounted_catch == pytest.approx(value)
    assert value > -100 * peer.fun * (1 - 1e-3)


def test_an_effort_path_that_starts_above_the_largest_f_is_still_the_best():
    stocks, goal = effort_problem(50.0, 0.0), Goal(0.03, 0.9, 0.3, 0.05, 1.0, 0.95)

    def judge(changes):
        biomass, value, margins = 50.0, 0.0, []
        for year, f in enumerate(np.minimum(np.exp(np.cumsum(changes)), 0.95)):
            value += f * biomass / 1.03**year
            biomass *= 1 + stocks.curve.r[0] * (1 - biomass / 100) - f
            margins.append(biomass / 50 - 0.3)
        return value, np.array([*margins, biomass / 50 - 1])

    peer = optimize.minimize(
        lambda x: -judge(x)[0] / 100, np.append(-1.6, np.zeros(9)), method="SLSQP",
        bounds=[np.log([0.1, 1.9])] * 10, constraints={"type": "ineq", "fun": lambda x: judge(x)[1]},
    )  # fmt: skip
    path = best_effort_path(stocks, np.ones(1000), goal, time="discrete")
    assert path.discounted_catch == pytest.approx(-100 * peer.fun, rel=2e-3)


def test_a_floor_that_cannot_be_met_is_flagged_and_approached_as_fast_as_allowed():
    path = best_effort_path(
        effort_problem(12.0, 0.0), np.full(1000, 0.4), Goal(0.05, 0.2, 0.3, 0.05, 0.5, 0.95), time="discrete"
    )
    assert not path.attainable[0]
    assert path.attainable[-1]
    assert path.effort[0] == pytest.approx(0.8)
    assert path.takes.biomass[0, -1] / 50 == pytest.approx(0.5, abs=1e-3)


def test_a_long_projection_of_many_replicates_is_that_worked_by_hand_however_it_is_batched(monkeypatch):
    rng = np.random.default_rng(0)
    count, years = 1100, 20  # more of each than one call takes on a CPU
    r, biomass = (x * rng.lognormal(0, 0.2, count) for x in (0.5, 30.0))
    ones = np.ones(count)
    shocks = draw_shocks(0.1 * ones, years, "discrete", 0)
    outlook = Outlook(
        Stocks(Curve(r, 100 * ones, 2 * ones), biomass, 50 * ones, r / 2, shocks), 0, "discrete", 0.95
    )
    errors = rng.lognormal(0, 0.2, (count, years))
    expected = []
    for year in range(years):
        estimate = errors[:, year] * biomass
        expected.append(0.9 * (estimate >= 18) * 0.2 * np.minimum(1, estimate / 30) * estimate)
        biomass = (biomass * (1 + r * (1 - biomass / 100)) - expected[-1]) * np.exp(shocks[:, year, 0])

    for wide in ("0", "1"):
        monkeypatch.setenv("JAXFISH_WIDE", wide)
        takes = outlook.follow([Basis.ESTIMATE] * years, errors, Belief(Curve(0.4, 120), 60, 0.2, factor=0.9))
        np.testing.assert_allclose(takes.catch.T, expected, rtol=1e-10)
        np.testing.assert_allclose(takes.biomass[:, -1], biomass, rtol=1e-10)


def test_other_replicates_options_or_a_late_survey_compile_nothing(compilations):
    def advised(count, n, **options):
        r = 0.5 * np.random.default_rng(count).lognormal(0, 0.2, count)
        same = {
            "k": 100,
            "n": n,
            "bmsy": 50,
            "biomass": 40,
            "f": 0.2,
            "last_fished_f": 0.2,
            "process_sd": 0.1,
        }
        draws = {name: np.full(count, float(x)) for name, x in same.items()} | {"r": r, "fmsy": r / n}
        point = {name: float(np.median(values)) for name, values in draws.items()}
        stock = AssessedStock(2000, draws, point, True, None, 0, np.full((1, 9), 0.1), 10.0, "discrete", 0)
        advise(stock, AdviceSettings(**options), lambda *_: None)
        return Curve(r, draws["k"], draws["n"]), draws["biomass"]

    advised(300, n=2)
    compilations.clear()
    curve, biomass = advised(1234, n=1, interim_years=3, interim_catch=5, catches=[7], max_risk=0, f_max=1)
    late = surveyed_replicates(curve, biomass, biomass, 1, "discrete", catch=np.float64(5))
    assert not compilations
    grown = 40 - curve.r * 40 * np.log(0.4) - 5
    np.testing.assert_allclose(late["surveyed_shock"], np.log(40 / grown))


def test_catch_options_of_a_known_stock_are_those_worked_by_hand():
    stock = invented_stock()
    result = jaxfish.assess(
        stock, method="least-squares", bootstrap=50, interim_catch=100, catches=[80, 5000], previous_advice=50
    )

    def grown(biomass):
        return biomass * (1 + 0.5 * (1 - biomass / 1000))

    start = grown(grown(stock["index"].iloc[-1] / 0.01) - stock.catch.iloc[-1]) - 100
    by_f = np.array([0.25, 0, 0.25, 0.2]) * start
    catches = np.array([*by_f, 80, 0.95 * start, grown(start) - 150, grown(start) - 250, 0.25 * start])
    table = result.catch_options
    assert set(table.year) == {2011}
    np.testing.assert_allclose(table.achieved_catch, catches, rtol=1e-6)
    np.testing.assert_allclose(table.biomass, grown(start) - catches, rtol=1e-6)
    np.testing.assert_allclose(table.catch_change, catches / 50 - 1, rtol=1e-6)
    assert table.index[table.status != "ok"].tolist() == ["catch = 5000"]
    assert table.f_over_fmsy["Fmsy"] == pytest.approx(1)
    assert result.projections.b_over_bmsy.sel(policy="Fmsy", bound="estimate")[-1] == pytest.approx(
        1, abs=0.02
    )


def test_under_uncertainty_the_advice_is_the_35th_percentile_and_the_risks_are_counted():
    result = jaxfish.assess(
        invented_stock(noise=0.2), method="least-squares", bootstrap=400, interim_years=0, catches=[500]
    )
    draws, table = result.replicates, result.catch_options
    multiplier = 1 / result.stock_status.estimate.f_over_fmsy
    predicted = multiplier * draws.f * draws.biomass
    assert result.to_dict()["advice"]["f_multiplier"] == pytest.approx(multiplier)
    assert table.catch["advice rule"] == pytest.approx(np.quantile(predicted, 0.35))
    assert table.catch["Fmsy"] == pytest.approx(np.median(predicted))
    assert table.catch["rule per replicate"] == pytest.approx(np.quantile(draws.fmsy * draws.biomass, 0.35))
    left = draws.biomass * (1 + draws.r * (1 - draws.biomass / draws.k)) - np.minimum(
        500, 0.95 * draws.biomass
    )
    assert table.risk["catch = 500"] == np.mean(left < 0.3 * draws.bmsy)
    assert table.b_over_bmsy["B = Btrigger"] == pytest.approx(0.5, abs=1e-3)


def test_a_closed_fishery_has_zero_status_quo_and_can_reopen():
    stock = invented_stock(noise=0.05)
    stock.loc[29, "catch"] = 0
    result = jaxfish.assess(stock, method="least-squares", bootstrap=50)
    assert result.stock_status.estimate.f_over_fmsy == result.catch_options.catch["status-quo F"] == 0
    assert result.effort_path.catch.min() > 0


@pytest.mark.parametrize(("b_over_bmsy", "f_over_fmsy"), [(0.25, 0.0), (0.4, 0.8)])
def test_the_rule_acts_once_on_the_estimate_of_a_depleted_stock(b_over_bmsy, f_over_fmsy):
    stock = invented_stock(noise=0.03)
    fitted = jaxfish.fit(stock)
    r, k = fitted.parameters.estimate[["r", "k"]]
    biomass = fitted.series.biomass.sel(year=2010, bound="estimate").item()
    interim_catch = biomass * (1 + r * (1 - biomass / k)) - b_over_bmsy * k / 2
    result = jaxfish.assess(
        stock, method="least-squares", bootstrap=200, interim_catch=interim_catch, f_max=2, diagnostics=False
    )
    advice, draws = result.to_dict()["advice"], result.replicates
    assert (advice["b_over_bmsy"], advice["f_over_fmsy"]) == pytest.approx((b_over_bmsy, f_over_fmsy))
    interim_f = interim_catch / draws.biomass
    left = draws.biomass * (1 + draws.r * (1 - draws.biomass / draws.k) - interim_f)
    multiplier = f_over_fmsy * r / 2 / (interim_catch / biomass)
    assert advice["catch"] == pytest.approx(np.quantile(multiplier * interim_f * left, 0.35))
    assert result.projections.catch.sel(policy="advice rule", bound="estimate")[-2] > advice["catch"]


def test_projections_start_from_the_table_and_do_not_know_the_truth():
    result = jaxfish.assess(
        invented_stock(noise=0.2), method="least-squares", bootstrap=400, diagnostics=False
    )
    table, ahead, draws = result.catch_options, result.projections, result.replicates
    for policy in ahead.policy.values:
        np.testing.assert_allclose(ahead.catch.sel(policy=policy, year=2011), table.catch[policy])
        assert ahead.b_over_bmsy.sel(policy=policy, year=2012)[0] == pytest.approx(table.b_over_bmsy[policy])
    truly = draws.f_over_fmsy / result.stock_status.estimate.f_over_fmsy
    np.testing.assert_allclose(
        ahead.f_over_fmsy.sel(policy="Fmsy", year=2015), truly.quantile([0.5, 0.025, 0.975])
    )
    _, lower, upper = ahead.f_over_fmsy.sel(policy="advice rule", year=2015)
    assert upper / lower > np.exp(2 * 1.96 * 0.9 * result.to_dict()["advice"]["projected_index_sd"])
    errors = np.log(invented_stock(noise=0.2)["index"] / invented_stock()["index"])
    assert result.to_dict()["advice"]["projected_index_sd"] == pytest.approx(errors.std(), rel=0.2)


def test_only_options_that_were_asked_for_or_advised_warn_of_being_out_of_reach():
    options = {"method": "least-squares", "bootstrap": 200, "diagnostics": False}
    healthy = jaxfish.assess(invented_stock(), f_max=0.5, **options)
    assert healthy.catch_options.status["B = Blim"] == "out_of_reach"
    assert not any("reach" in warning for warning in healthy.warnings)
    capped = jaxfish.assess(invented_stock(), f_max=0.21, **options)
    assert capped.catch_options.f["advice rule"] == pytest.approx(0.21)
    assert any("f_max = 0.21: advice rule, Fmsy." in warning for warning in capped.warnings)
    assert "f_max" not in " ".join(repeated_warnings("cod", capped.to_dict()))
