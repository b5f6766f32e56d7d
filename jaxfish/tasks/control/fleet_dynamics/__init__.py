"""`fleet_dynamics` and `economic_yield`: what a fleet left to itself does to a stock, and what would pay best."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, announce, check_choice, check_number
from jaxfish._results._groups import along
from jaxfish._runtime._float64 import in_float64
from jaxfish.io._tables import from_rows
from jaxfish.management.control import _fleet_response as response
from jaxfish.management.control import _rent as rent
from jaxfish.report._words import number, percent
from jaxfish.tasks._shared._continuous_stock import stock_options
from jaxfish.tasks._shared._result import Result, assemble

_BEHAVIOURS = {
    "schaefer": ("entry", "threshold"),
    "quota": ("quota_rate", "quota"),
    "advice": ("profit_rate", "price", "cost", "quota_rate", "quota", "effort_rate", "effort_limit"),
}
_ARROWS = 41
_FLEET_HORIZON, _RENT_HORIZON = 50.0, 40.0
_STEADY = 0.01  # of k


def _response(behaviour: str, given: dict[str, Any]) -> response.Response:
    names = _BEHAVIOURS[check_choice("behaviour", behaviour, _BEHAVIOURS)]
    for name in given:
        check_choice(f"A parameter of the {behaviour} behaviour", name, names)
    groups = (
        ("entry", "threshold"),
        ("quota_rate", "quota"),
        ("profit_rate", "price", "cost"),
        ("effort_rate", "effort_limit"),
    )
    for group in groups:
        if 0 < len(set(group) & set(given)) < len(group):
            raise InputError(f"Give all of {', '.join(group)}, or none.")
    values = {
        name: np.float64(check_number(name, given.get(name, 0.0), 0)) for name in response.Response._fields
    }
    if not any(values[group[0]] for group in groups):
        raise InputError(f"The fleet would never move. Give {', '.join(names)}.")
    return response.Response(**values)


@in_float64
def fleet_dynamics(
    fit: Any = None,
    *,
    behaviour: str,
    biomass: float | None = None,
    effort: float | None = None,
    horizon: float = _FLEET_HORIZON,
    r: float | None = None,
    k: float | None = None,
    n: float | None = None,
    q: float | None = None,
    production: Callable | None = None,
    **parameters: float,
) -> Result:
    """The equilibria, their stability, the phase portrait and any separatrix of a stock and a fleet that reacts.

    With Y the catch, the `behaviour` and its `parameters` are:

    - "schaefer": E' = entry E (X - threshold)
    - "quota": E' = quota_rate (quota - Y)
    - "advice": E' = profit_rate (price Y - cost E) + quota_rate (quota - Y) + effort_rate (effort_limit - E)

    From a `biomass` and an `effort`, or a fit's last state, it follows the path for `horizon` years. The
    stock is given as for `regulate`.
    """
    options, fleet = stock_options(fit, r, k, n, q, production), _response(behaviour, parameters)
    start, horizon = options.today(biomass, effort), check_number("horizon", horizon, 0, 1000, exclusive=True)
    if (start[0] is None) != (start[1] is None):
        raise InputError("Give both biomass and effort, or neither.")
    stock = options.build()
    points, (steady_biomass, steady_effort) = (
        response.equilibria(stock, fleet),
        response.steady_line(stock, fleet),
    )
    efforts = [
        steady_effort[steady_biomass > 0.02 * options.k].max(),
        start[1] or 0,
        *(one["effort"] for one in points),
    ]
    size = np.array([1.1 * max(options.k, start[0] or 0), 1.6 * max(efforts)])
    axes = [np.linspace(0, end, _ARROWS) for end in size]
    arrows = np.asarray(response.field_on(stock, fleet, np.stack(np.meshgrid(*axes, indexing="ij"))))
    groups = {
        "field": along("biomass", axes[0])
        | along("effort", axes[1])
        | {
            name: (("biomass", "effort"), x)
            for name, x in zip(("biomass_change", "effort_change"), arrows, strict=True)
        },
        "steady_stock": along("biomass", steady_biomass[::10], effort=steady_effort[::10]),
    }
    findings, notes = [], list(options.warnings)
    saddles = [one for one in points if one["kind"] == "saddle" and one["biomass"] > 0 and one["effort"] > 0]
    if saddles:
        curves = np.concatenate(
            [np.vstack([response.separatrix(stock, fleet, one, size), [np.nan] * 2]) for one in saddles]
        )[:-1]
        groups["separatrix"] = along(
            "point", np.arange(len(curves)), biomass=curves[:, 0], effort=curves[:, 1]
        )
        findings.append(
            "The separatrix, which runs into the saddle, parts the states that have different fates."
        )
    if not any(one["kind"].startswith("stable") and one["biomass"] > 0 for one in points):
        notes.append("No equilibrium with fish in the sea is stable.")
    is_solved = True
    if start[0] is None and horizon != _FLEET_HORIZON:
        notes.append("horizon was not used. Give a biomass and an effort to follow a path from.")
    if start[0] is not None:
        path, is_solved = response.through_time(stock, fleet, np.array(start, float), horizon)
        time = np.linspace(0, horizon, len(path))
        groups["path"] = along(
            "time", time, biomass=path[:, 0], effort=path[:, 1], catch=stock.catch(*path.T)
        )
        if not is_solved:
            notes.append(
                "The path changes with the solver's step, even at its shortest. Shorten the horizon, or slow the fleet."
            )
        elif (gone := ~(path[:, 0] > 1e-6 * options.k)).any():
            notes.append(
                f"From this state the fleet drives the stock extinct within {time[gone.argmax()]:.3g} years."
            )
        else:
            findings.append(
                f"After {horizon:g} years the biomass is {number(path[-1, 0])} and the effort {number(path[-1, 1])}."
            )
    listed = [{key: x for key, x in one.items() if key != "inward"} for one in points]
    table = from_rows([{key: one[key] for key in ("kind", "biomass", "effort", "catch")} for one in points])
    settings = options.settings() | {
        "behaviour": behaviour,
        **parameters,
        "biomass": start[0],
        "effort": start[1],
        "horizon": horizon,
    }
    findings += options.findings(biomass=biomass, effort=effort)
    record = {"equilibria": listed, "status": "ok" if is_solved else "not_converged"}
    stored = assemble(
        "fleet-dynamics", record, groups, title="A fleet that reacts", findings=findings,
        tables={"Equilibria": table}, settings=settings, warnings=notes,
    )  # fmt: skip
    announce(notes)
    return Result(stored)


def _path_findings(
    efforts: np.ndarray, path: np.ndarray, most: float, is_default: bool, k: float
) -> list[str]:
    late = path[len(path) // 2 :]
    if np.ptp(late) <= _STEADY * k:
        findings = [f"It settles at a biomass of {number(np.median(late), 4)}."]
    else:
        findings = [
            f"In its second half the biomass still moves between {number(late.min())} and {number(late.max())}."
        ]
    capped = efforts >= (1 - 1e-6) * most
    if capped.any():
        origin = " (by default three times the effort of MSY)" if is_default else ""
        findings.append(
            f"It is held at max_effort, {number(most)}{origin}, for {percent(capped.mean())} of the time."
        )
    return findings


@in_float64
def economic_yield(
    fit: Any = None,
    *,
    price: float,
    cost: float,
    discount_rate: float = 0.0,
    biomass: float | None = None,
    max_effort: float | None = None,
    horizon: float = _RENT_HORIZON,
    r: float | None = None,
    k: float | None = None,
    n: float | None = None,
    q: float | None = None,
    production: Callable | None = None,
) -> Result:
    """Gordon's open-access equilibrium and maximum economic yield, for a profit of price Y - cost E.

    With a continuous `discount_rate` it adds the biomass of Clark's golden rule, and from a `biomass`, or a
    fit's last, the effort up to `max_effort` (default: three times that of MSY) that maximises discounted
    profit over `horizon` years. The final stock is worth the profit of holding it for ever. The stock is
    given as for `regulate`.
    """
    options = stock_options(fit, r, k, n, q, production)
    numbers = (
        check_number("price", price, 0, exclusive=True),
        check_number("cost", cost, 0),
        check_number("discount_rate", discount_rate, 0, 1),
    )
    market, horizon = (
        rent.Market(*map(np.float64, numbers)),
        check_number("horizon", horizon, 0, 200, exclusive=True),
    )
    if biomass is not None and not discount_rate:
        raise InputError("A path of effort needs a discount_rate above 0.")
    most = None if max_effort is None else check_number("max_effort", max_effort, 0, exclusive=True)
    start, stock, notes = options.today(biomass, None)[0], options.build(), list(options.warnings)
    levels = {
        "open_access": min(cost / (price * options.q), options.k),
        "msy": rent.golden_rule(stock, market._replace(cost=np.float64(0), discount_rate=np.float64(0))),
        "mey": rent.golden_rule(stock, market._replace(discount_rate=np.float64(0))),
    } | ({"golden_rule": rent.golden_rule(stock, market)} if discount_rate else {})

    def state(level: float) -> dict[str, float]:
        effort = max(float(stock.steady_effort(max(level, 1e-12 * options.k))), 0.0)
        return {
            "biomass": level,
            "effort": effort,
            "catch": stock.catch(level, effort),
            "profit": stock.profit(level, effort, price, cost),
        }

    record: dict[str, Any] = {name: state(level) for name, level in levels.items()}
    record["open_access"]["profit"] = 0.0  # by its definition, where rounding would leave 1e-14
    table, curve = (
        from_rows([{"equilibrium": name} | record[name] for name in levels]),
        rent.profit_curve(stock, market),
    )
    groups, findings = {"curve": along("biomass", curve.pop("biomass"), **curve)}, []
    notes += ["Fishing does not pay even on the unfished stock."] * (levels["open_access"] == options.k)
    notes += ["At this discount rate it pays to take the last fish."] * (levels.get("golden_rule") == 0)
    if start is not None and discount_rate:
        most = most or 3 * record["msy"]["effort"]
        efforts, path, value, converged = rent.best_effort(
            stock, market, start, horizon, most, min(record["msy"]["effort"], most)
        )
        groups["path"] = along(
            "time", np.linspace(0, horizon, len(path)), biomass=path, effort=np.append(efforts, efforts[-1])
        )
        record |= {
            "present_value": value,
            "turnpike": np.median(path[len(path) // 2 :]),
            "status": "ok" if converged else "not_converged",
        }
        findings.append(
            f"The best path is worth {number(value, 5)}, with the final stock valued as if held for ever."
        )
        findings += _path_findings(efforts, path, most, max_effort is None, options.k)
        findings += options.findings(biomass=biomass)
        notes += ["The search for the best path did not settle. Shorten the horizon or lower max_effort."] * (
            not converged
        )
    else:
        findings += options.findings()
        is_given = {"max_effort": max_effort is not None, "horizon": horizon != _RENT_HORIZON}
        notes += [
            f"{name} was not used. Give a biomass and a discount_rate for a path of effort."
            for name in is_given
            if is_given[name]
        ]
    settings = (
        options.settings() | market._asdict() | {"biomass": start, "max_effort": most, "horizon": horizon}
    )
    announce(notes)
    return Result(
        assemble(
            "economic-yield",
            record,
            groups,
            title="Economic yield",
            findings=findings,
            tables={"Equilibria": table},
            settings=settings,
            warnings=notes,
        )
    )
