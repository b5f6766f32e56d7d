"""From a fit's replicates to the advice: interim years, catch options, projections and the effort path."""

from functools import partial
from typing import NamedTuple

import numpy as np

from jaxfish._numerics._status import Status
from jaxfish._results._intervals import quantile_limits
from jaxfish._runtime._progress import Progress
from jaxfish.biology._curve import Curve
from jaxfish.biology._stationary import variance_bound
from jaxfish.management.advice._ahead import Ahead, AssessedStock, ahead_of
from jaxfish.management.advice._catch_options import (
    OptionOutcome,
    one_year_options,
    outcome_of,
    policy_options,
)
from jaxfish.management.advice._effort_path import Goal, best_effort_path
from jaxfish.management.advice._interim import Draws, Interim
from jaxfish.management.advice._kobe_matrix import KobeRow, kobe_matrix
from jaxfish.management.advice._option_projections import (
    ASSUMED_INDEX_SD,
    Manager,
    Projection,
    combined_index_sd,
    projection,
)
from jaxfish.management.advice._projection import count_risk
from jaxfish.management.advice._rule import Advice, advice_by_rule
from jaxfish.management.advice._settings import AdviceSettings

_NEAR_THE_BOUND = 0.5  # of the process variance past which fishing at Fmsy ends in extinction
_STAGES = 3  # of the progress bar


class PathOutcome(NamedTuple):
    """The best path of effort. Limits are the median and the 95% interval over replicates."""

    effort: np.ndarray  # by year, over the current effort
    catch: np.ndarray  # limits by year
    next_b_over_bmsy: np.ndarray  # limits by year, on the next 1 January
    risk: np.ndarray  # by year, of ending it below the floor
    discounted_catch: float
    can_meet_floor: np.ndarray  # by year
    can_meet_final_biomass: bool
    share_capped: float  # of replicates held at f_max, in the year with most


class Advised(NamedTuple):
    ahead: Ahead
    advice: Advice
    policies: list[OptionOutcome]  # the options that can be kept up, the advice first
    one_year_options: list[OptionOutcome]
    projections: dict[str, Projection]  # by policy
    index_sd: float  # of the surveys in those projections
    is_index_sd_assumed: bool  # for a fit without an index
    autocorrelation: float  # of the process deviations in all projections
    kobe_matrix: list[KobeRow]
    path: PathOutcome
    share_near_extinction: float

    @property
    def interim(self) -> Interim:
        return self.ahead.interim


def advice_alone(stock: AssessedStock, settings: AdviceSettings) -> Advice:
    """The advice of `advise`, without the catch options, projections and effort path."""
    ahead = ahead_of(stock, settings)
    return advice_by_rule(ahead.forecast, settings, ahead.highest_f_over_fmsy)


def advise(stock: AssessedStock, settings: AdviceSettings, progress: Progress) -> Advised:
    progress("Advice", 0, _STAGES)
    ahead = ahead_of(stock, settings)
    outlook = ahead.interim.outlook
    advice = advice_by_rule(ahead.forecast, settings, ahead.highest_f_over_fmsy)
    of_period = outlook.stretched(ahead.period.years, ahead.fishing_years, ahead.draws["process_sd"])
    policies = policy_options(ahead, of_period, advice, stock.point["f"], settings)
    previous = settings.previous_advice
    if previous is None:
        previous = stock.last_catch * ahead.fishing_years
    outcome = partial(outcome_of, of_period, previous=previous, fishing_years=ahead.fishing_years)
    of_policies = [outcome(option) for option in policies]
    of_one_year = [outcome(option) for option in one_year_options(of_period, settings)]

    progress("Advice", 1, _STAGES)
    manager = _manager(stock, ahead, settings)
    projections = {option.name: projection(outlook, manager, option, settings.horizon) for option in policies}

    progress("Advice", 2, _STAGES)
    path = _best_path(ahead.interim, settings)
    progress("Advice", _STAGES, _STAGES)
    return Advised(
        ahead=ahead,
        advice=advice,
        policies=of_policies,
        one_year_options=of_one_year,
        projections=projections,
        index_sd=manager.index_sd,
        is_index_sd_assumed=not _has_index(stock),
        autocorrelation=stock.autocorrelation,
        kobe_matrix=kobe_matrix(outlook, settings.kobe_catches, settings.horizon),
        path=path,
        share_near_extinction=share_near_extinction(ahead.draws),
    )


def share_near_extinction(draws: Draws) -> float:
    """Of replicates whose process noise is near the level at which fishing at Fmsy ends in extinction."""
    n = np.maximum(draws["n"], 1.0)  # below Fox's shape there is no exact bound, and Fox's stands in
    bound = variance_bound(Curve(draws["fmsy"] * n, draws["k"], n), draws["fmsy"])
    variance = np.expm1(draws["process_sd"] ** 2)
    return float(np.mean((draws["process_sd"] > 0) & (variance > _NEAR_THE_BOUND * bound)))


def _manager(stock: AssessedStock, ahead: Ahead, settings: AdviceSettings) -> Manager:
    estimated = ahead.at_point.outlook.stocks
    believed = estimated._replace(
        biomass=ahead.forecast.b_over_bmsy * estimated.bmsy, shocks=estimated.shocks[:, :1]
    )
    return Manager(
        believed=believed,
        forecast=ahead.forecast,
        f_at_fmsy=ahead.interim.current_f / ahead.f_over_fmsy,
        index_sd=combined_index_sd(stock.residuals) if _has_index(stock) else ASSUMED_INDEX_SD,
        seed=stock.seed,
        settings=settings,
        years=ahead.period.years,
        fishing_years=ahead.fishing_years,
    )


def _has_index(stock: AssessedStock) -> bool:
    return bool(np.isfinite(stock.residuals).any())


def _best_path(interim: Interim, settings: AdviceSettings) -> PathOutcome:
    outlook = interim.outlook
    stocks = outlook.stocks.first_years(settings.horizon)
    goal = Goal(
        discount_rate=settings.discount_rate,
        max_change=settings.max_change,
        biomass_floor=settings.biomass_floor,
        max_risk=settings.max_risk,
        final_biomass=settings.final_biomass,
        f_max=outlook.f_max,
    )
    path = best_effort_path(stocks, interim.current_f, goal, time=outlook.time, yearly=outlook.yearly)
    takes = path.takes
    return PathOutcome(
        effort=path.effort,
        catch=quantile_limits(takes.catch),
        next_b_over_bmsy=quantile_limits(takes.biomass / stocks.bmsy[:, None]),
        risk=count_risk(takes.biomass, goal.biomass_floor * stocks.bmsy).by_year,
        discounted_catch=path.discounted_catch,
        can_meet_floor=path.attainable[:-1],
        can_meet_final_biomass=bool(path.attainable[-1]),
        share_capped=float(np.mean(takes.status == Status.OUT_OF_REACH, 0).max()),
    )
