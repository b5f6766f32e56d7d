"""From the options and their source to the problem that the core solves."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError, check_integer, find_label
from jaxfish.fishery._layout import Layout
from jaxfish.fishery._outputs import expand
from jaxfish.fishery._scenario import Scenario
from jaxfish.management.fleets._settings import MAX_SHARERS
from jaxfish.management.planning._equilibrium import equilibrium_points
from jaxfish.management.planning._families import Family
from jaxfish.management.planning._problem import Budget, Demands, Problem, pose
from jaxfish.management.planning._rules import DEFAULT_RULE, RULES, Rule
from jaxfish.tasks._shared._managed_source import Source, open_given_source
from jaxfish.tasks.planning.optimise._settings import DEFAULT_BOUNDS, OneOrByName, OptimiseSettings

MAX_CONTROLS = 100_000
_DYNAMIC_STOCK = "stock with dynamics called"  # as in "There is no ... 'hake'"


class Setup(NamedTuple):
    source: Source
    scenario: Scenario
    scenario_warnings: list[str]
    stocks_without_peak: list[str]  # in their yield, so that their Fmsy is a convention
    problem: Problem


def set_up(settings: OptimiseSettings) -> Setup:
    source = open_given_source(settings)
    fishery = source.fishery
    layout = fishery._description.layout
    scenario = _scenario(settings, source)
    family = _family(settings, layout, source.is_fit)
    demands = _demands(settings, layout, family)
    if demands.economic_outputs and source.is_fit:
        raise InputError(
            "A fit has no prices or costs. Put it in a fishery to optimise profit, value added or wages."
        )
    planned = fishery._plan("given", scenario, settings.years)
    replicates = settings.replicates if source.has_noise(scenario) else 0
    budget = Budget(replicates, settings.steps, settings.seed)

    # Up to here nothing is compiled, so that a bad option is refused at once.
    model = fishery._model(planned, noisy=replicates > 0)
    equilibria = equilibrium_points(model)
    points = equilibria.points | source.fitted_points()
    problem = pose(fishery._description, model, points, family=family, demands=demands, budget=budget)
    return Setup(source, scenario, planned.changes.warnings, equilibria.without_peak, problem)


def _scenario(settings: OptimiseSettings, source: Source) -> Scenario:
    _, scenario = source.fishery._scenario(settings.scenario)
    if scenario.target or scenario.quotas:
        raise InputError("The optimiser sets the management. Choose a scenario without a target or quotas.")
    return scenario


def _dynamic_stocks(layout: Layout) -> list[str]:
    if not layout.dynamic:
        raise InputError("There is no stock with dynamics, so more effort always catches more.")
    return [stock.name for stock in layout.dynamic]


def _control(settings: OptimiseSettings, is_fit: bool) -> str:
    if settings.control is not None:
        return settings.control
    if settings.rule is not None or (is_fit and settings.by is None):
        return "rule"
    return "effort"


def _family(settings: OptimiseSettings, layout: Layout, is_fit: bool) -> Family:
    control = _control(settings, is_fit)
    if control == "rule":
        settings.refuse_bounds()
    usual_by = "year" if is_fit or control == "tac" else "fleet"
    stocks = _dynamic_stocks(layout)
    rule = settings.rule or DEFAULT_RULE
    family = Family(
        control=control,
        stock=stocks[find_label(_DYNAMIC_STOCK, settings.stock or stocks[0], stocks)],
        rule=rule if isinstance(rule, Rule) else RULES[rule],
        by=settings.by or usual_by,
        bounds=settings.bounds or DEFAULT_BOUNDS,
        max_change=settings.max_change,
    )
    holders = family.holder_count(layout)
    if settings.years * holders > MAX_CONTROLS or (family.has_quotas and holders > MAX_SHARERS):
        raise InputError(
            f"Past the limit of {MAX_CONTROLS:,} controls, or of {MAX_SHARERS} holders of a quota."
        )
    return family


def _demands(settings: OptimiseSettings, layout: Layout, family: Family) -> Demands:
    stocks = _dynamic_stocks(layout)
    counts_every_stock = settings.stock is None and family.control == "effort"
    floors = {
        "profit": _by_name(settings.min_profit, layout.fleets, "fleet"),
        "wage": _by_name(settings.min_wage, layout.fleets, "fleet"),
    }
    return Demands(
        objective=settings.objective,
        outputs=expand(settings.outputs),
        counted_stocks=tuple(stocks) if counts_every_stock else (family.stock,),
        risk=settings.risk,
        pooled=settings.risk_measure == "prob1",
        risk_years=_risk_years(settings, layout),
        final_ssb=_by_name(settings.final_ssb, stocks, _DYNAMIC_STOCK),
        max_variation=settings.max_variation,
        floors={name: least for name, least in floors.items() if not np.isnan(least).all()},
    )


def _by_name(given: OneOrByName | None, names: Sequence[str], what: str) -> np.ndarray:
    """One number for all, or some by name and NaN for the rest."""
    values = np.full(len(names), np.nan)
    if isinstance(given, Mapping):
        for name, value in given.items():
            values[find_label(what, name, names)] = value
    elif given is not None:
        values[:] = given
    return values


def _risk_years(settings: OptimiseSettings, layout: Layout) -> np.ndarray:
    """By managed year: whether the SSB that it leaves, on the next 1 January, is watched."""
    first = layout.first_year + 2
    last = layout.first_year + settings.years
    watched_from = check_integer("risk_from", settings.risk_from or first, first - 1, last)
    return np.arange(first, last + 1) >= watched_from
