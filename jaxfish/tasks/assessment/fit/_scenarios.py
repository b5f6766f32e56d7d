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

if TYPE_CHECKING:
    from jaxfish.inference.state_space._solution import Solution
    from jaxfish.management.advice._scenario_table import ManagementScenario
    from jaxfish.management.advice._state_space_forecast import Gap

_USUAL_SPARE_YEARS = 2
_INTERIM_TOLERANCE = 0.1  # by which the model may miss an interim catch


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
    latest = settings.period(first_year, usual_year=int(data.years[-1]) + 1)
    solution = solution_reaching(data, fit, groups, latest)
    problem = solution.problem
    period = settings.period(first_year, usual_year=int(problem.clock.time(problem.span.management_start)))
    forecast = forecast_of(solution, period, settings)
    warnings = forecast_warnings(period, forecast.period, forecast.gap)
    return Scenarios(management_scenarios(forecast, settings), list(warnings))


def forecast_warnings(asked: Period, used: Period, gap: "Gap | None") -> Iterator[str]:
    moves = {one: other for one, other in zip(asked, used, strict=True) if abs(one - other) > A_DAY}
    if moves:
        listed = ", ".join(f"{one:.7g} to {other:.7g}" for one, other in moves.items())
        yield (
            f"The forecast's dates are moved to the nearest steps of the model: {listed}. To keep them, choose "
            "another euler_step."
        )
    if gap is None or not gap.given_catch:
        return
    if abs(gap.fitted_catch / gap.given_catch - 1) > _INTERIM_TOLERANCE:
        yield (
            f"The interim catch of {gap.given_catch:.6g} from {gap.start:.7g} to {gap.end:.7g} counts as an "
            f"observation with the catches' error, and the model believes {gap.fitted_catch:.4g}. If the figure "
            "is sure, lower interim_error_factor."
        )
