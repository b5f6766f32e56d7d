"""`viability`: the states from which bounds on effort, catch and biomass can be kept for ever."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, announce, check_integer, check_number, checked_span
from jaxfish._results._groups import along
from jaxfish._runtime._progress import Progress, progress_bars
from jaxfish.report._words import number, percent
from jaxfish.tasks._shared._continuous_stock import StockOptions, stock_options
from jaxfish.tasks._shared._result import Result, assemble

DEFAULT_POINTS, DEFAULT_DRAWS = 161, 200
_BOX_POINTS, _DRAW_POINTS, _PATH_STEPS = 200, 61, 400
_SURE = 0.002  # a smaller margin is within the grid's error


def _over_posterior(
    options: StockOptions, problem: Any, effort: float, count: int, progress: Progress
) -> tuple[dict[str, float], list[str]]:
    """The probability, and warnings. Today's effort is known, so each draw's q is its F over that effort."""
    from jaxfish._runtime._parallel import in_parallel
    from jaxfish.management.control._viability import kernel, safety

    assert options.fitted is not None
    draws, point = options.fitted.draws, options.fitted.point
    chosen = np.unique(np.linspace(0, len(draws["r"]) - 1, count).astype(int))

    def judge(i: int) -> tuple[bool, bool]:
        q = options.q * (draws["f"][i] / point["f"] if point["f"] else point["k"] / draws["k"][i])
        own = problem._replace(stock=options.build(q=q, **{name: draws[name][i] for name in "rkn"}))
        state = np.array([[np.log(draws["biomass"][i])], [effort]])
        values, settled = kernel(own, points=_DRAW_POINTS)
        return bool(safety(own, values, state)[0][0] >= 0), bool(settled)

    found = []
    unsure = 0
    for viable, settled in in_parallel(judge, chosen):
        found.append(viable)
        unsure += viable and not settled
        progress("Draws", len(found), len(chosen))
    share = float(np.mean(found))
    notes = list(options.fitted.warnings)
    if unsure:
        notes.append(
            f"In {unsure} of the {len(found)} draws the state counts as viable though the kernel was still "
            "shrinking, so the probability may be too high. Rescale the rates."
        )
    return {
        "probability_viable": share,
        "probability_error": (share * (1 - share) / len(found)) ** 0.5,
        "draws": len(found),
    }, notes


def _why_no_draws(options: StockOptions, state: Any) -> str | None:
    if options.fitted is None:
        return "there is no fit"
    if state is not None:
        return "the state was given, and the draws are of the fit's own last state"
    if set(options.overridden) & set("rkn"):
        return "r, k or n was given in place of the fit's"
    if len(options.fitted.draws["r"]) < 2:
        return "the fit has no replicates"
    return None


def _solve(
    options: StockOptions,
    given: dict[str, Any],
    given_state: Any,
    points: int,
    draws: int,
    progress: Progress,
) -> Result:
    from jaxfish._runtime._float64 import to_numpy
    from jaxfish.management.control import _viability as core

    state: tuple = options.today(*(given_state or (None, None)))
    problem = core.Viability(options.build(), **{name: np.asarray(x, float) for name, x in given.items()})
    values, settled = to_numpy(core.kernel(problem, points=points))
    efforts, catches = (
        low + (high - low) * (np.arange(_BOX_POINTS) + 0.5) / _BOX_POINTS
        for low, high in (given["effort"], given["catch"])
    )
    biomass = catches / (options.q * efforts[:, None])
    margin, control = to_numpy(
        core.safety(problem, values, np.stack([np.log(biomass), efforts[:, None] + 0 * biomass]))
    )
    surfaces = {"margin": margin, "control": np.where(margin >= 0, control, np.nan), "biomass": biomass}
    groups = {
        "kernel": along("effort", efforts)
        | along("catch", catches)
        | {name: (("effort", "catch"), x) for name, x in surfaces.items()}
    }
    steady = options.k * np.linspace(1e-3, 1, 300)
    groups["steady_stock"] = along(
        "biomass", steady, effort=problem.stock.steady_effort(steady), catch=problem.stock.production(steady)
    )
    record: dict[str, Any] = {
        "viable_share": np.mean(margin >= 0),
        "status": "ok" if settled else "not_converged",
    }
    findings = [
        f"From {record['viable_share']:.1%} of the effort-catch box some control keeps the bounds for ever."
    ]
    notes = options.warnings + [
        "The kernel was still shrinking when the iteration stopped, so it is too large. Rescale the rates."
    ] * (not settled)
    if (vast := np.mean(biomass > core.LARGEST_BIOMASS * options.k)) > 0.001:
        notes.append(
            f"{percent(vast)} of the box needs a biomass above {core.LARGEST_BIOMASS:g} times k, and counts "
            f"as not viable."
        )
    if state[0] is not None:
        start = np.array([[np.log(state[0])], [state[1]]])
        kept, first = (float(x[0]) for x in to_numpy(core.safety(problem, values, start)))
        record["state"] = {
            "biomass": state[0],
            "effort": state[1],
            "viable": kept >= 0,
            "margin": kept,
            "control": first if kept >= 0 else None,
        }
        if not core.LEAST_BIOMASS <= state[0] / options.k <= core.LARGEST_BIOMASS:
            notes.append(
                f"That biomass is outside {core.LEAST_BIOMASS:g} to {core.LARGEST_BIOMASS:g} times k, where every "
                "state counts as not viable. Check its unit."
            )
        verdict = f"viable, and the safe control is u = {first:g}" if kept >= 0 else "not viable"
        findings.append(f"A biomass of {number(state[0])} at an effort of {number(state[1])} is {verdict}.")
        notes += ["That state is so near the kernel's edge that the grid cannot be sure of it."] * (
            abs(kept) < _SURE
        )
        if kept >= 0:
            states, controls, margins = (
                x[..., 0] for x in to_numpy(core.safe_path(problem, values, start, steps=_PATH_STEPS))
            )
            level, time = np.exp(states[:, 0]), float(problem.step()) * np.arange(_PATH_STEPS)
            groups["path"] = along(
                "time",
                time,
                biomass=level,
                effort=states[:, 1],
                catch=problem.stock.catch(level, states[:, 1]),
                control=controls,
                margin=margins,
            )
    obstacle = _why_no_draws(options, given_state)
    if draws and obstacle is None:
        found, said = _over_posterior(options, problem, state[1], draws, progress)
        record["state"] |= found
        notes += said
        findings.append(
            f"Over {found['draws']} draws of the fit, each on a grid of {_DRAW_POINTS} points a side, today's state is "
            f"viable with probability {found['probability_viable']:.2f} (Monte Carlo error "
            f"{found['probability_error']:.2f})."
        )
    elif draws not in (0, DEFAULT_DRAWS):
        notes.append(f"draws was not used, since {obstacle}.")
    elif draws and options.fitted:
        findings.append(f"No probability of being viable is given, since {obstacle}.")
    findings += options.findings(biomass=given_state, effort=given_state)
    settings = options.settings() | given | {"points": points, "state": given_state, "draws": draws}
    return Result(
        assemble(
            "viability",
            record,
            groups,
            title="Viability",
            findings=findings,
            settings=settings,
            warnings=notes,
        )
    )


def run_viability(
    options: StockOptions,
    given: dict[str, Any],
    state: Any,
    points: int,
    draws: int,
    progress: Progress,
) -> Result:
    checked: dict[str, Any] = {name: checked_span(name, given[name]) for name in ("effort", "catch")}
    checked |= {
        name: check_number(name, given[name], 0) for name in ("min_biomass", "max_change", "price", "cost")
    }
    if state is not None and (not isinstance(state, list | tuple) or len(state) != 2 or None in state):
        raise InputError(f"state must be a biomass and an effort; got {state!r}.")
    options.today(*(state or (None, None)))  # checked before JAX is loaded
    points, draws = check_integer("points", points, 21, 1001), check_integer("draws", draws, 0, 10_000)
    from jaxfish._runtime._float64 import in_float64

    return in_float64(_solve)(options, checked, state, points, draws, progress)


def viability(
    fit: Any = None,
    *,
    effort: tuple[float, float],
    catch: tuple[float, float],
    max_change: float,
    min_biomass: float = 0.0,
    price: float = 0.0,
    cost: float = 0.0,
    state: tuple[float, float] | None = None,
    points: int = DEFAULT_POINTS,
    draws: int = DEFAULT_DRAWS,
    r: float | None = None,
    k: float | None = None,
    n: float | None = None,
    q: float | None = None,
    production: Callable | None = None,
    progress: bool = False,
) -> Result:
    """The kernel within bounds on `effort` and `catch`, and above `min_biomass`, with a control that stays in it.

    Effort moves by E' = price Y - cost E + u, with |u| <= `max_change`. The grid has `points` a side. For a
    `state` (biomass, effort), or a fit's last, it gives the verdict and the safe path, and over `draws` of
    the fit the probability that today's state is viable. The stock is given as for `regulate`.
    """
    given = {
        "effort": effort,
        "catch": catch,
        "min_biomass": min_biomass,
        "max_change": max_change,
        "price": price,
        "cost": cost,
    }
    with progress_bars(progress) as report:
        result = run_viability(
            stock_options(fit, r, k, n, q, production), given, state, points, draws, report
        )
    announce(result.warnings)
    return result
