"""Each procedure as a closed loop, run by the simulator as one of its scenarios."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._progress import Progress
from jaxfish.fishery._model import Model
from jaxfish.fishery._outputs import OF_PROCEDURES
from jaxfish.fishery._summaries import Risks
from jaxfish.management.fleets._quotas import Sharing
from jaxfish.management.procedures._adviser import Adviser
from jaxfish.management.procedures._closed_loop import ClosedLoop, TacTerms
from jaxfish.management.procedures._history import index_streams, side_by_side, usual_catches
from jaxfish.management.procedures._observing import Observer
from jaxfish.management.procedures._performance import Performance, StockOutputs, performance
from jaxfish.tasks._shared._managed_source import Source, open_given_source
from jaxfish.tasks.planning.procedures._history import IndexLevels, ManagedStock, index_levels, managed_stock
from jaxfish.tasks.planning.procedures._management import Management, checked_management, given_histories
from jaxfish.tasks.planning.procedures._procedure import Procedure, kind_of
from jaxfish.tasks.planning.procedures._settings import ProceduresSettings
from jaxfish.tasks.simulation._job import Job, plan_job
from jaxfish.tasks.simulation.simulate._solve import Simulation, run_scenarios

_OF_STOCKS = ("ssb", "next_ssb", "biomass", "fbar", "catch", "landings", "blim")
_OF_FLEETS = ("effort", "revenue", "gross_profit", "gross_wage")


class Case(NamedTuple):
    """One stock under one procedure."""

    procedure: str
    stock: str
    means: StockOutputs
    performance: Performance
    risks: Risks | None  # None without a Blim


class Outcome(NamedTuple):
    source: Source
    management: Management
    stocks: list[ManagedStock]
    levels: list[IndexLevels]  # by stock
    advisers: dict[str, Adviser]  # by procedure
    simulation: Simulation
    cases: dict[tuple[str, str], Case]  # by procedure and stock


@in_float64
def solve(settings: ProceduresSettings, progress: Progress) -> Outcome:
    source = open_given_source(settings)
    management = checked_management(settings, source)
    stocks = _managed_stocks(settings, source, management)
    _require_index_values(settings, stocks, management.start)
    job = _job(settings, source, management)

    # The procedures share one scenario, and so one model of the truth.
    any_plan = next(iter(job.plans.values()))
    truth = source.fishery._model(any_plan, noisy=bool(job.replicates))
    levels = [index_levels(source, stock) for stock in stocks]
    observer = _observer(settings, stocks, levels, truth)
    advisers = {}
    models = {}
    for name, procedure in settings.procedures.items():
        advisers[name] = kind_of(procedure).adviser(procedure, source, stocks)
        loop = ClosedLoop(
            observer=observer,
            adviser=advisers[name],
            terms=_terms(procedure, management.start),
            sharing=Sharing(**management.sharing),
            implementation_sd=np.asarray(settings.implementation_sd),
            caps_f=management.largest_f is not None,
        )
        models[name] = replace(truth, manager=loop)
    simulation = run_scenarios(job, progress, models)

    cases = {
        (name, stock): _case(simulation, management, name, stock)
        for name in settings.procedures
        for stock in management.stocks
    }
    return Outcome(source, management, stocks, levels, advisers, simulation, cases)


def _managed_stocks(
    settings: ProceduresSettings, source: Source, management: Management
) -> list[ManagedStock]:
    given = given_histories(settings.history, management.stocks)
    if not settings.observes:
        return [ManagedStock(name) for name in management.stocks]
    return [managed_stock(source, name, given.get(name)) for name in management.stocks]


def _require_index_values(settings: ProceduresSettings, stocks: list[ManagedStock], start: int) -> None:
    for name, procedure in settings.procedures.items():
        needed = kind_of(procedure).fewest_index_values
        for stock in stocks:
            known = stock.history.years_with_an_index(until=start - procedure.lag)
            if known < needed:
                cause = stock.remarks if stock.history.is_empty else ()
                refusal = (
                    f"procedure {name}: a refit needs {needed} index values of each stock, and {stock.name} "
                    f"has {known}. Give its history, or start the quotas {needed - known} years later."
                )
                raise InputError(" ".join([refusal, *cause]))


def _job(settings: ProceduresSettings, source: Source, management: Management) -> Job:
    outputs = [*(f"stocks.{name}" for name in _OF_STOCKS), *OF_PROCEDURES]
    if not source.is_fit:
        outputs += [f"fleets.{name}" for name in _OF_FLEETS]
    job = plan_job(
        source.fishery,
        years=settings.years,
        scenarios=dict.fromkeys(settings.procedures, management.scenario),
        replicates=settings.replicates,
        seed=settings.seed,
        outputs=outputs,
    )
    # With a sharing in its plan, the simulator records each fleet's quotas and choke stock.
    plans = {name: plan._replace(sharing=management.sharing) for name, plan in job.plans.items()}
    return replace(job, plans=plans)


def _observer(
    settings: ProceduresSettings, stocks: list[ManagedStock], levels: list[IndexLevels], truth: Model
) -> Observer:
    histories = {stock.name: stock.history for stock in stocks}
    return Observer(
        histories=side_by_side(
            list(histories.values()),
            log_levels=[level.logs for level in levels],
            units=usual_catches(histories, truth),
            years=settings.years,
        ),
        index_sd=np.asarray(settings.index_sd),
        catch_sd=np.asarray(settings.catch_sd),
        stocks=tuple(histories),
        index_streams=index_streams(histories),
    )


def _terms(procedure: Procedure, start: int) -> TacTerms:
    return TacTerms(
        start=np.asarray(start),
        every=np.asarray(procedure.every),
        lag=np.asarray(procedure.lag),
        multiplier=np.asarray(procedure.multiplier),
        max_change=np.asarray(np.nan if procedure.max_change is None else procedure.max_change),
    )


def _case(simulation: Simulation, management: Management, procedure: str, stock: str) -> Case:
    scenario = list(simulation.runs).index(procedure)
    column = simulation.job.layout.names.index(stock)
    outputs = [f"stocks.{name}" for name in StockOutputs._fields]
    means = StockOutputs._make(simulation.runs[procedure].means[name][:, column] for name in outputs)
    if simulation.job.replicates:
        runs = StockOutputs._make(simulation.replicates[name][scenario, :, :, column] for name in outputs)
    else:
        runs = StockOutputs._make(by_year[None] for by_year in means)
    return Case(
        procedure=procedure,
        stock=stock,
        means=means,
        performance=performance(means, runs, management.start, management.quotas.on),
        risks=simulation.runs[procedure].risks.get(stock),
    )
