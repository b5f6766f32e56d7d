"""`regulate`: the cheapest way back to an equilibrium, by linear feedback and by the true optimum."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxfish._input._errors import ComputationError, InputError, announce, check_number, checked_span
from jaxfish._results._groups import along
from jaxfish._runtime._task import as_task
from jaxfish.io._tables import from_rows
from jaxfish.report._words import number, percent
from jaxfish.tasks._shared._continuous_stock import StockOptions, stock_options
from jaxfish.tasks._shared._result import Result, assemble

_POINTS_SHOWN = 128
_SETTLING = 9  # time constants, after which the linear cost-to-go stands for the rest
_COARSE_STEP = 0.15  # of the fastest time constant; the optimum's cost is then off by about 0.2%
_UNFINISHED = 0.01  # of the cost
_NAMES = {
    "linear": "The linear model",
    "feedback": "The feedback on the nonlinear stock",
    "optimal": "The nonlinear optimum",
}


def _domain(
    name: str, path: Any, time: np.ndarray, bounds: tuple[float, float], max_rate: float
) -> tuple[str, list[str]]:
    slack = 1e-6 * np.nanmax(np.abs(path.effort))
    for what, outside in (("biomass", ~(path.biomass > 0)), ("effort", ~(path.effort >= -slack))):
        if outside.any():
            remedy = " Bound the effort at 0." if name == "optimal" and what == "effort" else ""
            return "leaves_domain", [
                f"{_NAMES[name]} leaves the model's domain: {what} falls below 0 at time "
                f"{time[outside.argmax()]:.3g}.{remedy}"
            ]
    if name != "optimal" and (
        np.abs(path.control).max() > max_rate
        or path.effort.min() < bounds[0]
        or path.effort.max() > bounds[1]
    ):
        return "ok", [f"{_NAMES[name]} knows nothing of the bounds, and breaks them."]
    return "ok", []


def _bound_findings(best: Any, bounds: tuple[float, float], max_rate: float) -> list[str]:
    """The limits that shape the optimum."""
    near = 1e-4 * np.abs(best.effort).max()
    held = {
        f"the lower bound of effort, {bounds[0]:g},": best.effort[1:] <= bounds[0] + near,
        f"the upper bound of effort, {bounds[1]:g},": best.effort[1:] >= bounds[1] - near,
        f"max_change, {max_rate:g},": np.abs(best.control[:-1]) >= (1 - 1e-6) * max_rate,
    }
    return [
        f"The optimum is held at {limit} for {percent(steps.mean())} of the time shown."
        for limit, steps in held.items()
        if steps.any()
    ]


def _out_of_reach_warnings(steady: float, bounds: tuple[float, float], horizon: float) -> list[str]:
    if bounds[0] <= steady <= bounds[1]:
        return []
    message = f"The equilibrium needs an effort of {number(steady, 5)}, outside effort_bounds"
    if math.isinf(horizon):
        raise InputError(f"{message}, so the cost would never end. Widen them, or give a finite horizon.")
    return [f"{message}, so the optimum cannot settle there. Widen them, or choose another equilibrium."]


def _unfinished_warnings(name: str, path: Any, equilibrium: np.ndarray, final: np.ndarray) -> list[str]:
    """An endless horizon is cut short, and the rest priced as if the stock were near its equilibrium."""
    left = np.array([path.biomass[-1], path.effort[-1]]) - equilibrium
    rest = left @ final @ left / 2
    if not rest > _UNFINISHED * path.cost:
        return []
    return [
        f"{_NAMES[name]} has not settled where its path ends, so {percent(rest / path.cost)} of its cost is a "
        "linear guess that knows no bounds. Give a long, finite horizon."
    ]


def _solve(
    options: StockOptions,
    given: dict[str, Any],
    bounds: tuple[float, float],
    max_rate: float,
    sources: list[str],
) -> Result:
    from jaxfish._runtime._float64 import to_numpy
    from jaxfish.management.control import _regulator as core

    stock, horizon = options.build(), given["horizon"]
    steady = float(stock.steady_effort(given["equilibrium"]))
    if not steady >= 0:
        raise InputError(
            f"At a biomass of {given['equilibrium']:g} the stock does not grow, so no effort holds it "
            f"there. Choose one below k."
        )
    notes = options.warnings + _out_of_reach_warnings(steady, bounds, horizon)
    problem = core.Regulation(
        stock,
        np.array([given["equilibrium"], steady]),
        np.array([given["biomass"], given["effort"]]),
        np.array(given["weights"]),
    )
    linear = to_numpy(core.linearise(problem))
    riccati = core.steady_riccati(problem, linear)
    rates, final = core.closed_loop_rates(problem, linear, riccati), np.zeros((2, 2))
    if math.isinf(horizon):
        if riccati is None or rates.real.max() > -1e-9:
            raise ComputationError(
                "not_stabilisable",
                "With these weights no feedback settles the stock for ever. Give alpha or beta a weight above 0.",
            )
        horizon, final = _SETTLING / -rates.real.max(), riccati
    fastest = max(np.abs(rates).max(), options.q * given["effort"])
    steps = core.steps_for(horizon, fastest)
    if steps is None:
        raise InputError(
            "The horizon is too long for so fast a control. Shorten it, or raise gamma, the third weight."
        )
    if horizon / steps * fastest > _COARSE_STEP:
        notes.append(
            f"The horizon takes the largest number of steps, {steps:,}, which are coarse for so fast a control: "
            "the costs may be off by up to 2%. Shorten it, or raise gamma, the third weight."
        )
    gains, *paths = to_numpy(core.feedback_paths(problem, linear, final, np.float64(horizon), steps=steps))
    best, converged = core.optimal_path(problem, final, horizon, paths[1], max_rate, bounds)
    time, shown = np.linspace(0, horizon, steps + 1), slice(None, None, steps // _POINTS_SHOWN)
    record: dict[str, Any] = {
        "equilibrium": {"biomass": given["equilibrium"], "effort": steady},
        "gain": gains[0],
    }
    record["gain_infinite_horizon"] = None if riccati is None else -riccati[1] / given["weights"][2]
    groups, rows = {}, []
    for name, path in zip(_NAMES, (*paths, best), strict=True):
        status, said = _domain(name, path, time, bounds, max_rate)
        series = {key: x[shown] for key, x in path._asdict().items() if key != "cost"}
        record[name], groups[name] = (
            {"cost": path.cost, "status": status, "time": time[shown]} | series,
            along("time", time[shown], **series),
        )
        rows.append(
            {
                "control": name,
                "cost": path.cost,
                "final biomass": path.biomass[-1],
                "final effort": path.effort[-1],
                "status": status,
            }
        )
        notes += said + _unfinished_warnings(name, path, problem.equilibrium, final)
    if not converged:
        record["status"] = record["optimal"]["status"] = "not_converged"
        notes.append(
            "The search for the nonlinear optimum did not settle. Loosen the bounds, or start nearer the equilibrium."
        )
    finding = (
        f"The equilibrium has an effort of {number(steady, 5)}. At the start the feedback is "
        f"u = {gains[0, 0]:.5g} dX {'-' if gains[0, 1] < 0 else '+'} {abs(gains[0, 1]):.5g} dE, "
        "with dX and dE the deviations of biomass and effort."
    )
    settings = (
        options.settings()
        | given
        | {
            "horizon": given["horizon"] if math.isfinite(given["horizon"]) else "inf",
            "effort_bounds": bounds,
            "max_change": max_rate,
        }
    )
    return Result(
        assemble(
            "regulation",
            record,
            groups,
            title="Regulation",
            findings=[finding, *_bound_findings(best, bounds, max_rate), *sources],
            tables={"Costs": from_rows(rows)},
            settings=settings,
            warnings=notes,
        )
    )


def run_regulation(
    options: StockOptions,
    equilibrium: float,
    biomass: Any,
    effort: Any,
    weights: Any,
    horizon: float,
    effort_bounds: Any,
    max_change: Any,
) -> Result:
    sources = options.findings(biomass=biomass, effort=effort)
    biomass, effort = options.today(biomass, effort)
    if biomass is None or effort is None:
        raise InputError("Give the starting biomass and effort, or a fit.")
    if not isinstance(weights, list | tuple) or len(weights) != 3:
        raise InputError(f"weights must be three numbers, on effort, catch and the control; got {weights!r}.")
    given = {
        "equilibrium": check_number("equilibrium", equilibrium, 0, exclusive=True),
        "biomass": biomass,
        "effort": effort,
        "weights": [
            check_number(f"The weight {name}", x, 0, exclusive=name == "gamma")
            for name, x in zip(("alpha", "beta", "gamma"), weights, strict=True)
        ],
        "horizon": horizon if horizon == math.inf else check_number("horizon", horizon, 0, exclusive=True),
    }
    bounds = checked_span("effort_bounds", effort_bounds, open_ended=True)
    if not bounds[0] <= effort <= bounds[1]:
        raise InputError(f"The starting effort, {effort:g}, is outside effort_bounds.")
    max_rate = math.inf if max_change is None else check_number("max_change", max_change, 0, exclusive=True)
    from jaxfish._runtime._float64 import in_float64

    return in_float64(_solve)(options, given, bounds, max_rate, sources)


def regulate(
    fit: Any = None,
    *,
    equilibrium: float,
    weights: Sequence[float],
    horizon: float,
    biomass: float | None = None,
    effort: float | None = None,
    effort_bounds: tuple[float | None, float | None] | None = None,
    max_change: float | None = None,
    r: float | None = None,
    k: float | None = None,
    n: float | None = None,
    q: float | None = None,
    production: Callable | None = None,
) -> Result:
    """Steer X' = P(X) - q E X from `biomass` and `effort` to the `equilibrium` biomass, by u = E'.

    The cost is half the integral to `horizon` (years, or `math.inf`) of the `weights` times the squared
    deviations of effort and catch, and u squared. The result has the linear regulator, that feedback on the
    nonlinear stock, and the nonlinear optimum, which keeps to `effort_bounds` and |u| <= `max_change`.

    The stock is a `fit`, or `r`, `k`, `n` and `q`, or any JAX function `production(biomass)` with `k` and `q`.
    """
    with as_task():
        options = stock_options(fit, r, k, n, q, production)
        result = run_regulation(
            options, equilibrium, biomass, effort, weights, horizon, effort_bounds, max_change
        )
    announce(result.warnings)
    return result
