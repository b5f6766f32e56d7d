"""A fitted stock carried to the start of the advice, as replicates and as a forecast."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish.biology._dynamics import STEPS_PER_YEAR
from jaxfish.biology._noise import process_shocks
from jaxfish.inference._catch_span import prepare_for_late_surveys
from jaxfish.inference._fitted_stock import FASTEST_GROWTH, can_be_projected
from jaxfish.management.advice._deviations import future_shocks, with_autocorrelated_start
from jaxfish.management.advice._ensemble_forecast import Optimum, ensemble_forecast
from jaxfish.management.advice._forecast import Forecast, ReplicateForecast
from jaxfish.management.advice._forecast_settings import Period
from jaxfish.management.advice._interim import Draws, Interim, InterimPlan, starting_outlook, through_interim
from jaxfish.management.advice._settings import AdviceSettings

if TYPE_CHECKING:
    from jaxfish.inference.state_space._solution import Solution
    from jaxfish.management.advice._state_space_forecast import StateSpaceForecast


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
    year_start: float = 0.0  # of fishing years, as in the data


class Ahead(NamedTuple):
    """The stock at the start of the advice."""

    is_projected: np.ndarray  # by replicate of the fit; the others grow too fast
    draws: Draws  # of those replicates
    interim: Interim
    at_point: Interim  # the best estimates, without noise
    b_over_bmsy: float  # its estimate
    f_over_fmsy: float  # that of the replicates' current F
    forecast: Forecast
    fmsy: float
    usual_catch: float  # the last year's, over the seasons of the `period`
    period: Period
    fishing_years: float = 1.0  # the period's fishing, over that of a whole year
    own_forecast: "StateSpaceForecast | None" = None  # the same `forecast`, if it is a state-space fit's

    @property
    def highest_f_over_fmsy(self) -> float:
        return self.interim.outlook.f_max / self.fmsy


def ahead_of(stock: AssessedStock, settings: AdviceSettings) -> Ahead:
    plan = InterimPlan(settings.years_to_advice(stock.year, stock.year_start), settings.interim_catch)
    if settings.interim_f is not None:
        plan = plan._replace(f_multiplier=settings.interim_f / _last_fished_f(stock))
    if stock.solution is None:
        return _of_replicates(stock, plan, settings)
    from jaxfish.management.advice._state_space_forecast import forecast_of  # other methods need not load it

    forecast = forecast_of(stock.solution, settings.period(stock.year, stock.year_start), settings)
    if not _is_whole_years_away(forecast):
        stock = _at_start_of(forecast, stock)
        plan = InterimPlan(years=0)
    return _of_replicates(stock, plan, settings)._replace(
        b_over_bmsy=forecast.b_over_bmsy,
        forecast=forecast,
        fmsy=forecast.fmsy,
        usual_catch=forecast.usual_catch,
        period=forecast.period,
        fishing_years=forecast.fishing_years,
        own_forecast=forecast,
    )


def _last_fished_f(stock: AssessedStock) -> float:
    """Its estimate. A state-space fit's F changes within the year, so its replicates start from the status."""
    if stock.solution is None:
        return stock.point["last_fished_f"]
    return stock.point["f"] or float(np.nanmedian(stock.replicates["last_fished_f"]))


def _is_whole_years_away(forecast: "StateSpaceForecast") -> bool:
    """Whether the catches end, and the advice starts, on a 1 January, as the fit's replicates need."""
    span = forecast.solution.problem.span
    return span.last_catch_end == span.catches_end and forecast.period.start % 1 == 0


def _at_start_of(forecast: "StateSpaceForecast", stock: AssessedStock) -> AssessedStock:
    """With replicates drawn from the forecast, which has been through the interim already."""
    from jaxfish.inference.state_space._replicates import replicates_at

    group = replicates_at(forecast.solution, forecast.start, stock.seed)
    point = {name: value for name, value in stock.point.items() if not name.startswith("surveyed")}
    return stock._replace(
        year=int(forecast.period.start),
        replicates={name: values for name, (_, values) in group.items()},
        point=point | {"biomass": forecast.estimate("biomass")},
        surveyed_years=0,
    )


def _of_replicates(stock: AssessedStock, plan: InterimPlan, settings: AdviceSettings) -> Ahead:
    is_projected = _projectable(stock.replicates)
    draws = {name: values[is_projected] for name, values in stock.replicates.items()}
    draws = with_autocorrelated_start(draws, stock.autocorrelation)
    surveyed_years = np.broadcast_to(stock.surveyed_years, is_projected.shape)[is_projected]

    if stock.is_posterior:
        prepare_for_late_surveys(stock.time)
    years = plan.years + settings.horizon
    shocks = future_shocks(draws, years, surveyed_years, stock.time, stock.seed, stock.autocorrelation)
    start = starting_outlook(draws, shocks, stock.year, stock.time, settings.f_max)
    interim = through_interim(start, draws, plan)
    at_point = _without_noise(stock.point | {"process_sd": 0.0}, stock.year, stock.time, plan, settings)
    status = (interim if stock.is_posterior else at_point).status()
    forecast = ReplicateForecast(interim.outlook, interim.current_f, *status, interim.ratios())
    if stock.members:
        optima = _optima(stock, draws["member"], plan, settings)
        forecast = ensemble_forecast(start, interim, draws, optima, plan, stock.seed)
    year = interim.outlook.year
    return Ahead(
        is_projected=is_projected,
        draws=draws,
        interim=interim,
        at_point=at_point,
        b_over_bmsy=forecast.b_over_bmsy,
        f_over_fmsy=forecast.f_over_fmsy,
        forecast=forecast,
        fmsy=stock.point["fmsy"],
        usual_catch=stock.last_catch,
        period=Period(year, year + 1, year + 1, stock.year_start),
    )


def _projectable(replicates: Draws) -> np.ndarray:
    is_projected = can_be_projected(replicates)
    if is_projected.mean() < 0.5:
        raise ComputationError(
            "implausible_fit",
            f"Most replicates have r above {FASTEST_GROWTH:g} a year, too fast to project. Give r a prior.",
        )
    return is_projected


def _without_noise(
    point: dict[str, float], year: int, time: str, plan: InterimPlan, settings: AdviceSettings
) -> Interim:
    """One set of estimates, carried to the advice year with each shock at its median."""
    draw = {name: np.array([value]) for name, value in point.items()}
    zeros = np.zeros((1, plan.years + settings.horizon, STEPS_PER_YEAR[time]))
    shocks = process_shocks(zeros, point["process_sd"], time)
    if "surveyed_shock" in point:
        surveyed = int(point["surveyed_years"])
        shocks[:, :surveyed] = point["surveyed_shock"] / (surveyed * STEPS_PER_YEAR[time])
    start = starting_outlook(draw, shocks, year, time, settings.f_max)
    return through_interim(start, draw, plan)


def _optima(
    stock: AssessedStock, owners: np.ndarray, plan: InterimPlan, settings: AdviceSettings
) -> list[Optimum]:
    """Of an ensemble's members. `owners` has the number of each replicate's member."""
    return [
        Optimum(
            is_own=owners == number,
            interim=_without_noise(member.point, stock.year, member.time, plan, settings),
            centres_catch=member.method == "state-space",
        )
        for number, member in enumerate(stock.members)
        if member.method != "bayes" and number in owners
    ]
