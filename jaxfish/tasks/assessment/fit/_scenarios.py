"""The management table of a state-space fit, and what to know about its forecast."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from jaxfish._results._data import StockData, year_after_catches
from jaxfish._results._groups import Group
from jaxfish._results._yearly import A_DAY
from jaxfish._runtime._float64 import in_float64
from jaxfish.inference._settings import FitSettings
from jaxfish.management.advice._forecast_settings import ForecastSettings, Period
from jaxfish.report._advice_words import period_name

if TYPE_CHECKING:
    from jaxfish.inference.state_space._solution import Solution
    from jaxfish.management.advice._scenario_table import ManagementScenario
    from jaxfish.management.advice._state_space_forecast import StateSpaceForecast

_USUAL_SPARE_YEARS = 2
_INTERIM_TOLERANCE = 0.1  # by which the model may miss an interim catch
_F_TOLERANCE = 0.01  # and an interim F


class Scenarios(NamedTuple):
    rows: list["ManagementScenario"]
    warnings: list[str]


def solution_reaching(
    data: StockData, fit: FitSettings, groups: dict[str, Group], period: Period
) -> "Solution":
    """The stored solution, on a grid with room for the `period`."""
    from jaxfish.inference.state_space._mode import solution_from

    last = max(period.start + 1, period.end, period.evaluation)
    spare_years = math.ceil(last) - int(data.years[-1]) - 1
    return solution_from(data, fit, groups, max(_USUAL_SPARE_YEARS, spare_years))


@in_float64
def solve_scenarios(
    data: StockData, fit: FitSettings, groups: dict[str, Group], settings: ForecastSettings | None = None
) -> Scenarios:
    """Unless the `settings` say when, they are for the first whole year after all the data."""
    from jaxfish.management.advice._scenario_table import management_scenarios
    from jaxfish.management.advice._state_space_forecast import forecast_of

    settings = settings or ForecastSettings()
    first_year = year_after_catches(data)
    latest = settings.period(first_year, data.year_start, usual_year=int(data.years[-1]) + 1)
    solution = solution_reaching(data, fit, groups, latest)
    problem = solution.problem
    usual_year = int(problem.clock.time(problem.span.management_start))
    period = settings.period(first_year, data.year_start, usual_year)
    forecast = forecast_of(solution, period, settings)
    warnings = [*forecast_warnings(period, forecast), *late_survey_warnings(data, forecast.period)]
    return Scenarios(management_scenarios(forecast, settings), warnings)


def late_survey_warnings(data: StockData, period: Period) -> Iterator[str]:
    from jaxfish.inference._catch_span import last_survey  # it loads JAX

    if last_survey(data) > period.start:
        name = period_name(period.date(period.start), period.date(period.end), period.year_start)
        yield (
            f"The advice is for {name}, which began before the last index value ({last_survey(data):.6g}). To "
            "advise on a later year, add the missing catches or raise interim_years."
        )


def forecast_warnings(asked: Period, forecast: "StateSpaceForecast") -> Iterator[str]:
    used = forecast.period
    gap = forecast.gap
    date = used.date
    pairs = zip(asked.times, used.times, strict=True)
    moves = {date(one): date(other) for one, other in pairs if abs(one - other) > A_DAY}
    if moves:
        listed = ", ".join(f"{one:.7g} to {other:.7g}" for one, other in moves.items())
        yield (
            f"The forecast's dates are moved to the nearest steps of the model: {listed}. To keep them, choose "
            "another euler_step."
        )
    if forecast.ignored_effort_from is not None:
        yield (
            f"The forecast sets F itself where effort is observed, so it does not use the effort from "
            f"{date(forecast.ignored_effort_from):.7g} on. To use it, advise on a later year at status-quo F."
        )
    if forecast.given_f and abs(forecast.estimate("f") / forecast.given_f - 1) > _F_TOLERANCE:
        yield (
            f"The surveys after the last catch revise the interim_f of {forecast.given_f:g}: the model believes "
            f"{forecast.estimate('f'):.3g}, and takes that as the current F."
        )
    if gap is None or not gap.given_catch:
        return
    if abs(gap.fitted_catch / gap.given_catch - 1) > _INTERIM_TOLERANCE:
        yield (
            f"The interim catch of {gap.given_catch:.6g} from {date(gap.start):.7g} to {date(gap.end):.7g} counts "
            f"as an observation with the catches' error, and the model believes {gap.fitted_catch:.4g}. If the figure "
            "is sure, lower interim_error_factor."
        )
