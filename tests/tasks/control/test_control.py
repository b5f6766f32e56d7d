"""Check values are from independent SciPy code, on the examples of Touzeau (1997)."""

import math

import jax.numpy as jnp
import numpy as np
import pytest
from invented import invented_stock
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import jaxfish
from jaxfish import InputError

HALIBUT = {"r": 0.278, "k": 10.55, "q": 0.223, "weights": (0.25, 0.25, 0.5), "horizon": 10}
STEADY = {3: 0.892143, 5: 0.655814}
GAINS = {3: [-0.008169, -0.842164, 0.016942, -0.863973], 5: [-0.044114, -1.010784, -0.036355, -1.020069]}
UNIT = {"r": 1, "k": 1, "q": 1}
BOX = UNIT | {"effort": (0.6, 1), "catch": (0.15, 0.35)}


def regulated(level, x, e, **options):
    return jaxfish.regulate(
        equilibrium=level, biomass=level + x, effort=STEADY[level] + e, **HALIBUT | options
    )


@pytest.mark.parametrize(
    ("level", "x", "e", "costs", "end"),
    [
        (3, -1.5, 0, (0.053124, 0.073554, 0.072297), (1.98541, 0.95114)),
        (3, 0, 0.5, (0.052635, 0.052194, 0.052188), (2.75075, 0.91123)),
        (3, -1.5, 0.5, (0.102696, 0.126452, 0.125107), (1.79548, 0.95663)),
        (5, -1.5, 0, (0.016359, 0.022518, 0.022243), (4.20857, 0.71131)),
        (5, 0, 0.5, (0.063174, 0.062236, 0.062212), (4.71044, 0.67663)),
        (5, -1.5, 0.5, (0.062990, 0.068405, 0.068135), (3.93145, 0.72925)),
    ],
)
def test_regulation_check_values(level, x, e, costs, end):
    found = regulated(level, x, e).to_dict()
    assert (found["status"], found["warnings"]) == ("ok", [])
    assert [found[name]["cost"] for name in ("linear", "feedback", "optimal")] == pytest.approx(
        costs, rel=1e-4
    )
    assert found["gain"] + found["gain_infinite_horizon"] == pytest.approx(GAINS[level], abs=1e-6)
    assert (found["optimal"]["biomass"][-1], found["optimal"]["effort"][-1]) == pytest.approx(end, abs=5e-5)


def test_a_path_that_leaves_the_domain_is_flagged(cli, tmp_path):
    stock = (
        "--r",
        0.278,
        "--k",
        10.55,
        "--q",
        0.223,
        "--equilibrium",
        3,
        "--biomass",
        1.5,
        "--effort",
        1.392143,
    )
    code, found = cli("regulate", *stock, "--weights", "0,0.5,0.5", "--horizon", 10, "--out", tmp_path)
    assert (code, found["linear"]["status"], found["optimal"]["status"]) == (0, "leaves_domain", "ok")
    assert (found["linear"]["biomass"][-1], found["optimal"]["cost"]) == pytest.approx(
        (-1.4636, 0.149622), rel=1e-4
    )
    assert "biomass falls below 0" in found["warnings"][0]


def test_the_infinite_horizon_is_the_limit_of_long_ones():
    endless, long = (regulated(5, -1.5, 0.5, horizon=horizon).to_dict() for horizon in (math.inf, 80))
    for name in ("linear", "feedback", "optimal"):
        assert endless[name]["cost"] == pytest.approx(long[name]["cost"], rel=2e-4)


def test_the_bounded_optimum_is_that_of_a_coarse_direct_search():
    found = regulated(3, -1.5, 0.5, effort_bounds=(0.95, None), max_change=0.2).to_dict()
    best = found["optimal"]
    assert (
        found["status"] == "ok"
        and min(best["effort"]) > 0.95 - 1e-6
        and min(best["control"]) == pytest.approx(-0.2)
    )

    def cost(u):
        x, e, total = 1.5, 1.392143, 0.0
        for rate in np.repeat(u, 10):
            middle = e + 0.025 * rate
            mean = x * math.exp(0.025 * (0.278 * (1 - x / 10.55) - 0.223 * middle))
            total += 0.025 * (
                0.25 * (middle - STEADY[3]) ** 2
                + 0.25 * (0.223 * (middle * mean - 3 * STEADY[3])) ** 2
                + 0.5 * rate**2
            )
            x, e = x * math.exp(0.05 * (0.278 * (1 - mean / 10.55) - 0.223 * middle)), e + 0.05 * rate
        return total

    floor = {"type": "ineq", "fun": lambda u: 1.392143 + 0.5 * np.cumsum(u) - 0.95}
    coarse = minimize(cost, np.zeros(20), bounds=[(-0.2, 0.2)] * 20, constraints=floor, tol=1e-10).fun
    assert coarse * 0.997 < best["cost"] <= coarse * 1.0001


def test_quota_tracking_has_a_node_a_saddle_and_a_separatrix(tmp_path):
    result = jaxfish.fleet_dynamics(
        behaviour="quota", quota_rate=3, quota=0.2, biomass=0.19, effort=0.4, **UNIT
    )
    saddle, node = result.to_dict()["equilibria"]
    assert (saddle["kind"], node["kind"]) == ("saddle", "stable node")
    assert [node["biomass"], *node["eigenvalues"], *saddle["eigenvalues"]] == pytest.approx(
        [0.723607, -0.38721, -2.50722, 0.26965, -1.37522], abs=1e-5
    )
    curve = result["separatrix"].sortby("effort")
    assert np.interp([0.1, 0.4, 1.0, 1.5], curve.effort, curve.biomass) == pytest.approx(
        [0.137995, 0.199646, 0.348900, 0.493018], abs=5e-6
    )
    assert "extinct" in result.warnings[0]
    assert (result.save(tmp_path) / "separatrix.csv").exists()


def test_schaefers_fleet_spirals_to_its_threshold_and_open_access_dissipates_profit():
    result = jaxfish.fleet_dynamics(
        behaviour="schaefer", entry=2, threshold=0.3, biomass=1, effort=0.1, horizon=150, **UNIT
    )
    assert [one["kind"] for one in result.to_dict()["equilibria"]] == ["saddle", "stable focus", "saddle"]
    assert (result["path"].biomass[-1], result["path"].effort[-1]) == pytest.approx((0.3, 0.7))
    _, middle, _ = jaxfish.fleet_dynamics(
        behaviour="advice", profit_rate=1, price=5, cost=2, **UNIT
    ).to_dict()["equilibria"]
    assert middle["biomass"] == pytest.approx(0.4)


@pytest.mark.parametrize("start", [900, 150])
def test_the_turnpike_is_clarks(start, tmp_path):
    r, k, q, price, cost, delta = 0.5, 1000, 0.001, 4, 0.8, 0.1
    result = jaxfish.economic_yield(r=r, k=k, q=q, price=price, cost=cost, discount_rate=delta, biomass=start)
    found, c = result.to_dict(), cost / (price * q * k)
    clark = k / 4 * (c + 1 - delta / r + math.sqrt((c + 1 - delta / r) ** 2 + 8 * c * delta / r))
    assert [found[name]["biomass"] for name in ("open_access", "msy", "mey", "golden_rule")] == pytest.approx(
        [200, 500, 600, clark]
    )
    assert (found["status"], found["turnpike"]) == ("ok", pytest.approx(clark, rel=1e-3))
    assert result["path"].effort[0] == pytest.approx(750 if start > clark else 0)
    assert "Revenue and cost" in (result.save(tmp_path) / "report.html").read_text(encoding="utf-8")


def test_any_production_function_will_do():
    def depensatory(x):
        return x * (x / 0.2 - 1) * (1 - x)

    found = jaxfish.fleet_dynamics(
        behaviour="quota", quota_rate=1, quota=0.3, production=depensatory, k=1, q=1
    ).to_dict()
    assert [one["biomass"] for one in found["equilibria"]] == pytest.approx(
        sorted(x for x in np.roots([-5, 6, -1, -0.3]) if x > 0)
    )
    fox = jaxfish.economic_yield(production=lambda x: -x * jnp.log(x), k=1, q=1, price=1, cost=0.1).to_dict()
    assert fox["msy"]["biomass"] == pytest.approx(1 / math.e)


@pytest.mark.parametrize(
    ("price", "cost", "shares"),
    [
        (0, 0, (0.934, 0.543)),
        (0.8, 0.24, (0.946, 0.819)),
        (1, 0.3, (0.948, 0.826)),
        (1.2, 0.36, (0.945, 0.797)),
        (4, 1.2, (0.777, 0.251)),
    ],
)
def test_viability_check_values(price, cost, shares):
    found = [jaxfish.viability(max_change=u, price=price, cost=cost, **BOX).to_dict() for u in (0.1, 0)]
    assert [one["status"] for one in found] == ["ok", "ok"]
    assert [one["viable_share"] for one in found] == pytest.approx(shares, abs=0.005)


def test_the_kernels_edge_is_the_path_that_just_reaches_the_last_viable_equilibrium():
    last = (1 + math.sqrt(0.4)) / 2
    x, e = solve_ivp(
        lambda _, z: (-z[0] * (1 - z[0] - z[1]), 0.1), (0, (1 - last) / 0.1), [1 - last, last], max_step=0.01
    ).y
    exact = 1 - np.trapezoid(x * e - 0.15, e) / 0.08
    assert jaxfish.viability(max_change=0.1, **BOX).to_dict()["viable_share"] == pytest.approx(
        exact, abs=0.002
    )


def test_the_safe_control_stays_inside(tmp_path):
    options = BOX | {"max_change": 0.1, "price": 4, "cost": 1.2, "min_biomass": 0.22}
    kernel = jaxfish.viability(**options)["kernel"].stack(state=("effort", "catch"))
    assert float(kernel.biomass[kernel.margin >= 0].min()) >= 0.22
    near_edge = kernel.isel(
        state=np.flatnonzero((kernel.margin > 0.002) & (kernel.margin < 0.01) & (kernel.control != 0))[::150][
            :3
        ]
    )
    assert near_edge.sizes["state"] == 3
    for z in zip(near_edge.biomass.values, near_edge.effort.values, strict=True):
        result = jaxfish.viability(state=z, **options)
        path, steps = result["path"], []
        for u in path.control.values[:60]:
            slope = lambda _, z, u=u: (z[0] * (1 - z[0] - z[1]), z[1] * (4 * z[0] - 1.2) + u)  # noqa: E731
            steps.append(
                solve_ivp(slope, (0, path.time.values[1]), steps[-1][:, -1] if steps else z, rtol=1e-9).y
            )
        x, e = np.hstack(steps)
        assert (
            x.min() >= 0.22
            and 0.6 <= e.min() <= e.max() <= 1
            and 0.15 <= (x * e).min() <= (x * e).max() <= 0.35
        )
        assert path.margin.min() >= 0
    assert "Viability kernel" in (result.save(tmp_path) / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_saved_fit_serves_and_gives_the_probability_of_being_viable(cli, tmp_path):
    fit = jaxfish.fit(invented_stock(noise=0.1), bootstrap=60)
    draws, saved = fit.replicates, fit.save(tmp_path)
    floor, effort = (
        float(draws.biomass.median()),
        fit.to_dict()["stock_status"]["f_over_fmsy"]["estimate"]
        * fit.parameters.estimate.r
        / 2
        / fit.parameters.estimate.q,
    )
    bounds = (
        "--effort",
        f"{effort / 100}:{3 * effort}",
        "--catch",
        f"0.001:{10 * floor}",
        "--max-change",
        2 * effort,
    )
    _, found = cli(
        "viability", "--fit", saved, *bounds, "--min-biomass", floor, "--points", 61, "--draws", 60
    )
    assert found["state"]["probability_viable"] == pytest.approx(0.5, abs=0.06)


def test_the_limits_that_shape_a_regulation_are_named():
    result = regulated(3, -1.5, 0.5, effort_bounds=(0.95, None), max_change=0.2)
    text = " ".join(result.summary().split())
    assert "held at the lower bound of effort, 0.95" in text
    assert "held at max_change, 0.2" in text
    assert "upper bound" not in text
    assert "needs an effort of 0.89214, outside effort_bounds" in result.warnings[0]


def test_an_endless_regulation_gives_no_finite_cost_for_what_it_cannot_reach():
    with pytest.raises(InputError, match="never end"):
        regulated(3, -1.5, 0.5, effort_bounds=(0.95, None), horizon=math.inf)
    slow = regulated(5, 0, 0.5, max_change=0.002, horizon=math.inf)
    assert any("optimum has not settled" in warning for warning in slow.warnings)


def test_a_fast_fleet_over_a_long_horizon_does_not_seem_to_die_out():
    """The fleet's rate is 60 a year, so a step of 0.1 years is unstable."""
    result = jaxfish.fleet_dynamics(
        behaviour="quota", quota_rate=80, quota=0.2, biomass=0.7, effort=0.3, horizon=999, **UNIT
    )
    assert (result.status, result.warnings) == ("ok", [])
    assert float(result["path"].biomass[-1]) == pytest.approx((1 + math.sqrt(0.2)) / 2)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: jaxfish.viability(max_change=0.1, draws=50, **BOX), "draws"),
        (
            lambda: jaxfish.fleet_dynamics(behaviour="quota", quota_rate=3, quota=0.2, horizon=9, **UNIT),
            "horizon",
        ),
        (lambda: jaxfish.economic_yield(price=4, cost=1, max_effort=2, **UNIT), "max_effort"),
        (lambda: jaxfish.economic_yield(price=4, cost=1, discount_rate=0.1, horizon=9, **UNIT), "horizon"),
    ],
)
def test_an_option_that_is_not_used_is_named(call, name):
    (warning,) = call().warnings
    assert warning.startswith(f"{name} was not used")


def test_the_default_cap_on_effort_is_named_beside_the_path():
    result = jaxfish.economic_yield(r=0.5, k=1000, q=0.001, price=4, cost=0.8, discount_rate=0.1, biomass=900)
    assert "held at max_effort, 750 (by default" in " ".join(result.summary().split())


def test_a_production_function_is_checked():
    market = {"k": 1, "q": 1, "price": 1, "cost": 0.1}
    (warning,) = jaxfish.economic_yield(production=lambda x: x * (1 - x / 3), **market).warnings
    assert "production is 0.6667 at k = 1" in warning
    with pytest.raises(InputError, match=r"jnp\.where"):
        jaxfish.economic_yield(production=lambda x: x if x < 0.5 else 1 - x, **market)


def test_a_fits_doubts_and_its_failure_reach_the_control_tasks():
    fit = jaxfish.fit(invented_stock(noise=0.1))
    fit._stored.record["warnings"].append("r is on its bound.")
    result = jaxfish.economic_yield(fit, price=4, cost=8, q=0.02)
    assert "The fit of stock warns: r is on its bound." in result.warnings
    assert "come r, k, n." in result.summary()
    fit._stored.record["status"] = "not_converged"
    with pytest.raises(InputError, match="not_converged"):
        jaxfish.economic_yield(fit, price=4, cost=8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: regulated(3, 0, 0, weights=(1, 1, 0)), "gamma must be a number above 0"),
        (lambda: regulated(3, 0, 0, effort_bounds=(1, 2)), "outside effort_bounds"),
        (lambda: jaxfish.viability(max_change=1, **BOX | {"catch": (2, 1)}), "upper bound of catch"),
        (lambda: jaxfish.viability(effort=(0, 1), catch=(0, 1), max_change=1, r=1), "Give k, q, or a fit"),
    ],
)
def test_bad_options_are_refused_before_compiling(call, message, compilations):
    with pytest.raises(InputError, match=message):
        call()
    assert not compilations
