"""From a fit's replicates to the advice: interim years, catch options, projections and the effort path."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._numerics._status import Status
from jaxfish._results._intervals import quantile_limits
from jaxfish._runtime._progress import Progress
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import STEPS_PER_YEAR
from jaxfish.biology._noise import process_shocks
from jaxfish.biology._stationary import variance_bound
from jaxfish.inference._catch_span import prepare_for_late_surveys
from jaxfish.inference._fitted_stock import FASTEST_GROWTH, can_be_projected
from jaxfish.management.advice._catch_options import (
    OptionOutcome,
    one_year_options,
    outcome_of,
    policy_options,
)
from jaxfish.management.advice._deviations import future_shocks, with_autocorrelated_start
from jaxfish.management.advice._effort_path import Goal, best_effort_path
from jaxfish.management.advice._ensemble_forecast import Optimum, ensemble_forecast
from jaxfish.management.advice._forecast import Advice, Forecast, ReplicateForecast, ices_advice
from jaxfish.management.advice._interim import Draws, Interim, starting_outlook, through_interim
from jaxfish.management.advice._kobe_matrix import KobeRow, kobe_matrix
from jaxfish.management.advice._option_projections import (
    ASSUMED_INDEX_SD,
    Manager,
    Projection,
    combined_index_sd,
    projection,
)
from jaxfish.management.advice._projection import count_risk
from jaxfish.management.advice._settings import AdviceSettings

if TYPE_CHECKING:
    from jaxfish.inference.state_space._solution import Solution

_NEAR_THE_BOUND = 0.5  # of the process variance past which fishing at Fmsy ends in extinction
_STAGES = 3  # of the progress bar


class EnsembleMember(NamedTuple):
    method: str
    time: str
    point: dict[str, float]


class AssessedStock(NamedTuple):
    """What the advice takes from a fit."""

    year: int  # the first without a recorded catch; the replicates stand on its 1 January
    replicates: Draws
    point: dict[str, float]  # the best estimates, under the same names
    is_posterior: bool  # then the estimates of status are medians, and otherwise those of `point`
    solution: "Solution | None"  # of a state-space fit, which makes its own forecast
    surveyed_years: int | np.ndarray  # how far past `year` the surveys reach; in an ensemble, by replicate
    residuals: np.ndarray  # of ln(index), by index and year
    last_catch: float
    time: str  # "discrete" or "continuous"
    seed: int
    autocorrelation: float = 0.0  # of the yearly process deviations
    members: Sequence[EnsembleMember] = ()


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
    interim: Interim
    b_over_bmsy: float  # the estimate on 1 January of the advice year
    advice: Advice
    policies: list[OptionOutcome]  # the options that can be kept up, the advice first
    one_year_options: list[OptionOutcome]
    projections: dict[str, Projection]  # by policy
    index_sd: float  # of the surveys in those projections
    is_index_sd_assumed: bool  # for a fit without an index
    autocorrelation: float  # of the process deviations in all projections
    kobe_matrix: list[KobeRow]
    path: PathOutcome
    is_projected: np.ndarray  # by replicate of the fit; the others grow too fast
    share_near_extinction: float
    fitted_interim_catch: float | None  # the state-space model's estimate of a catch that was given


class _Ahead(NamedTuple):
    """The stock at the start of the advice year, and what the rule makes of it."""

    is_projected: np.ndarray  # by replicate of the fit
    draws: Draws  # of those replicates
    interim: Interim
    at_point: Interim
    f_over_fmsy: float  # the estimate of the replicates' current F
    forecast: Forecast
    fitted_interim_catch: float | None
    highest_f_over_fmsy: float
    advice: Advice


def _ahead(stock: AssessedStock, settings: AdviceSettings) -> _Ahead:
    is_projected = _projectable(stock.replicates)
    draws = {name: values[is_projected] for name, values in stock.replicates.items()}
    draws = with_autocorrelated_start(draws, stock.autocorrelation)
    surveyed_years = np.broadcast_to(stock.surveyed_years, is_projected.shape)[is_projected]
    interim_years = settings.years_to_advice(stock.year)

    if stock.is_posterior:
        prepare_for_late_surveys(stock.time)
    years = interim_years + settings.horizon
    shocks = future_shocks(draws, years, surveyed_years, stock.time, stock.seed, stock.autocorrelation)
    start = starting_outlook(draws, shocks, stock.year, stock.time, settings.f_max)
    interim = through_interim(start, draws, interim_years, settings.interim_catch)
    at_point = _without_noise(stock.point | {"process_sd": 0.0}, stock.year, stock.time, settings)
    b_over_bmsy, f_over_fmsy = (interim if stock.is_posterior else at_point).status()
    forecast: Forecast = ReplicateForecast(interim.outlook, interim.current_f, b_over_bmsy, f_over_fmsy)
    fitted_interim_catch = None
    if stock.solution is not None:
        forecast, fitted_interim_catch = _state_space_forecast(stock.solution, interim_years, settings)
    elif stock.members:
        optima = _optima(stock, draws["member"], settings)
        is_catch_given = settings.interim_catch is not None
        forecast = ensemble_forecast(start, interim, draws, optima, is_catch_given, stock.seed)
        f_over_fmsy = forecast.f_over_fmsy

    highest_f_over_fmsy = interim.outlook.f_max / stock.point["fmsy"]
    return _Ahead(
        is_projected=is_projected,
        draws=draws,
        interim=interim,
        at_point=at_point,
        f_over_fmsy=f_over_fmsy,
        forecast=forecast,
        fitted_interim_catch=fitted_interim_catch,
        highest_f_over_fmsy=highest_f_over_fmsy,
        advice=ices_advice(forecast, highest_f_over_fmsy),
    )


def advice_alone(stock: AssessedStock, settings: AdviceSettings) -> Advice:
    """The advice of `advise`, without the catch options, projections and effort path."""
    return _ahead(stock, settings).advice


def advise(stock: AssessedStock, settings: AdviceSettings, progress: Progress) -> Advised:
    progress("Advice", 0, _STAGES)
    ahead = _ahead(stock, settings)
    interim = ahead.interim
    outlook = interim.outlook
    forecast = ahead.forecast
    advice = ahead.advice
    last_f_over_fmsy = stock.point["f"] / stock.point["fmsy"]
    policies = policy_options(
        outlook, forecast, advice, last_f_over_fmsy, ahead.highest_f_over_fmsy, settings
    )
    previous = stock.last_catch if settings.previous_advice is None else settings.previous_advice
    of_policies = [outcome_of(outlook, option, previous) for option in policies]
    of_one_year = [outcome_of(outlook, option, previous) for option in one_year_options(outlook)]

    progress("Advice", 1, _STAGES)
    manager = _manager(stock, ahead.at_point, forecast, f_at_fmsy=interim.current_f / ahead.f_over_fmsy)
    projections = {option.name: projection(outlook, manager, option, settings.horizon) for option in policies}

    progress("Advice", 2, _STAGES)
    path = _best_path(interim, settings)
    progress("Advice", _STAGES, _STAGES)
    return Advised(
        interim=interim,
        b_over_bmsy=forecast.b_over_bmsy,
        advice=advice,
        policies=of_policies,
        one_year_options=of_one_year,
        projections=projections,
        index_sd=manager.index_sd,
        is_index_sd_assumed=not _has_index(stock),
        autocorrelation=stock.autocorrelation,
        kobe_matrix=kobe_matrix(outlook, settings.kobe_catches, settings.horizon),
        path=path,
        is_projected=ahead.is_projected,
        share_near_extinction=share_near_extinction(ahead.draws),
        fitted_interim_catch=ahead.fitted_interim_catch,
    )


def share_near_extinction(draws: Draws) -> float:
    """Of replicates whose process noise is near the level at which fishing at Fmsy ends in extinction."""
    n = np.maximum(draws["n"], 1.0)  # below Fox's shape there is no exact bound, and Fox's stands in
    bound = variance_bound(Curve(draws["fmsy"] * n, draws["k"], n), draws["fmsy"])
    variance = np.expm1(draws["process_sd"] ** 2)
    return float(np.mean((draws["process_sd"] > 0) & (variance > _NEAR_THE_BOUND * bound)))


def _projectable(replicates: Draws) -> np.ndarray:
    is_projected = can_be_projected(replicates)
    if is_projected.mean() < 0.5:
        raise ComputationError(
            "implausible_fit",
            f"Most replicates have r above {FASTEST_GROWTH:g} a year, too fast to project. Give r a prior.",
        )
    return is_projected


def _without_noise(point: dict[str, float], year: int, time: str, settings: AdviceSettings) -> Interim:
    """One set of estimates, carried to the advice year with each shock at its median."""
    draw = {name: np.array([value]) for name, value in point.items()}
    interim_years = settings.years_to_advice(year)
    zeros = np.zeros((1, interim_years + settings.horizon, STEPS_PER_YEAR[time]))
    shocks = process_shocks(zeros, point["process_sd"], time)
    if "surveyed_shock" in point:
        surveyed = int(point["surveyed_years"])
        shocks[:, :surveyed] = point["surveyed_shock"] / (surveyed * STEPS_PER_YEAR[time])
    start = starting_outlook(draw, shocks, year, time, settings.f_max)
    return through_interim(start, draw, interim_years, settings.interim_catch)


def _optima(stock: AssessedStock, owners: np.ndarray, settings: AdviceSettings) -> list[Optimum]:
    """Of an ensemble's members. `owners` has the number of each replicate's member."""
    return [
        Optimum(
            is_own=owners == number,
            interim=_without_noise(member.point, stock.year, member.time, settings),
            centres_catch=member.method == "state-space",
        )
        for number, member in enumerate(stock.members)
        if member.method != "bayes" and number in owners
    ]


def _state_space_forecast(
    solution: "Solution", interim_years: int, settings: AdviceSettings
) -> tuple[Forecast, float | None]:
    """The forecast and, if an interim catch was given, the model's estimate of that catch."""
    from jaxfish.management.advice._state_space_forecast import forecast_after

    forecast = forecast_after(solution, interim_years, settings.interim_catch)
    if not settings.interim_catch:
        return forecast, None
    return forecast, float(forecast.interim_catches().mean())


def _manager(stock: AssessedStock, at_point: Interim, forecast: Forecast, f_at_fmsy: np.ndarray) -> Manager:
    estimated = at_point.outlook.stocks
    believed = estimated._replace(
        biomass=forecast.b_over_bmsy * estimated.bmsy, shocks=estimated.shocks[:, :1]
    )
    index_sd = combined_index_sd(stock.residuals) if _has_index(stock) else ASSUMED_INDEX_SD
    return Manager(believed, forecast, f_at_fmsy, index_sd, stock.seed)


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
