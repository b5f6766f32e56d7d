"""From a fit's replicates to the advice: interim years, catch options, projections and the effort path."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxfish._input._errors import ComputationError, InputError
from jaxfish._numerics._status import Status
from jaxfish._results._data import StockData, year_ranges
from jaxfish._results._groups import Group
from jaxfish._results._intervals import BOUNDS, quantile_limits
from jaxfish._runtime._float64 import to_numpy
from jaxfish._runtime._progress import Progress
from jaxfish.biology._conventions import F_MAX
from jaxfish.biology._curve import Curve
from jaxfish.biology._stationary import variance_bound
from jaxfish.inference._catch_span import last_catch, last_survey
from jaxfish.inference._fitted_stock import FASTEST_GROWTH, can_be_projected, point_estimates
from jaxfish.inference._result import Estimates
from jaxfish.inference._settings import FitSettings
from jaxfish.management.advice._catch_options import Option, one_year_options, option_row, policy_options
from jaxfish.management.advice._effort_path import Goal, best_effort_path
from jaxfish.management.advice._forecast import Forecast, ReplicateForecast, ices_advice
from jaxfish.management.advice._interim import Draws, Interim, starting_stocks, through_interim
from jaxfish.management.advice._option_projections import Manager, combined_index_sd, projections
from jaxfish.management.advice._outlook import Outlook
from jaxfish.management.advice._projection import risk
from jaxfish.management.advice._settings import AdviceSettings

MAX_REPLICATE_YEARS = 2_000_000
_NEAR_THE_BOUND = 0.5
_INTERIM_TOLERANCE = 0.1


def check_size(replicates: int, settings: AdviceSettings) -> None:
    if replicates * settings.horizon > MAX_REPLICATE_YEARS:
        raise InputError(
            f"{replicates:,} replicates over {settings.horizon} years are past the limit of "
            f"{MAX_REPLICATE_YEARS:,} replicate-years. Lower one of them."
        )


def _noise_warnings(draws: dict[str, np.ndarray]) -> list[str]:
    """Below Fox's shape there is no exact bound, and Fox's stands in."""
    n = np.maximum(draws["n"], 1.0)
    bound = variance_bound(Curve(draws["fmsy"] * n, draws["k"], n), draws["fmsy"])
    near = np.mean((draws["process_sd"] > 0) & (np.expm1(draws["process_sd"] ** 2) > _NEAR_THE_BOUND * bound))
    return [
        f"In {near:.0%} of replicates the process variance is over half the bound past which fishing at "
        f"Fmsy drives the stock extinct. Fmsy is then not safe; check process_sd, and prefer a lower F."
    ] * bool(near > 0.05)


def _effort_path(outlook: Outlook, base_f: np.ndarray, settings: AdviceSettings) -> Estimates:
    stocks = outlook.stocks
    numbers = (getattr(settings, name) for name in Goal._fields[:-1])
    goal = Goal(*map(float, (*numbers, outlook.f_max)))
    path = to_numpy(best_effort_path(stocks, base_f, goal, time=outlook.time))
    years = outlook.year + np.arange(settings.horizon)
    missed = []
    if not path.attainable[:-1].all():
        missed.append(f"the biomass floor in {year_ranges(years[~path.attainable[:-1]] + 1)}")
    if not path.attainable[-1]:
        missed.append("the final biomass")
    notes = [
        f"Even the fastest cut in effort allowed cannot meet {' or '.join(missed)}; the effort path takes that "
        "cut until then. Raise max_change or lengthen the horizon."
    ] * bool(missed)
    capped = np.mean(path.takes.status == Status.OUT_OF_REACH, 0).max()
    if capped > 0.05:
        notes.append(
            f"On the effort path F is held at f_max = {outlook.f_max:g} in up to {capped:.0%} of replicates."
        )
    group: Group = {
        "year": (("year",), years),
        "bound": (("bound",), np.array(BOUNDS)),
        "effort": (("year",), path.effort),
        "catch": (("year", "bound"), quantile_limits(path.takes.catch)),
        "next_b_over_bmsy": (("year", "bound"), quantile_limits(path.takes.biomass / stocks.bmsy[:, None])),
        "risk": (("year",), np.asarray(risk(path.takes.biomass, goal.biomass_floor * stocks.bmsy).by_year)),
    }
    record = {
        "status": "out_of_reach" if missed else "ok",
        "years": years,
        "effort": path.effort,
        "discounted_catch": path.discounted_catch,
        "risk": group["risk"][1].max(),
    }
    return Estimates(record, {"effort_path": group}, notes)


def _projectable(replicates: Group) -> tuple[Draws, list[str]]:
    draws = {name: values for name, (_, values) in replicates.items()}
    followed = can_be_projected(draws)
    if followed.mean() < 0.5:
        raise ComputationError(
            "implausible_fit",
            f"Most replicates have r above {FASTEST_GROWTH:g} a year, too fast to project. Give r a prior.",
        )
    notes = [
        f"{np.sum(~followed)} of {len(followed)} replicates grow too fast to project and are left out of the advice."
    ] * (not followed.all())
    return {name: values[followed] for name, values in draws.items()}, notes


def _state_space_forecast(
    data: StockData, fitted: Estimates, fit: FitSettings, settings: AdviceSettings
) -> tuple[Forecast, list[str]]:
    from jaxfish.inference.state_space._fit import solution_from
    from jaxfish.management.advice._state_space_forecast import forecast_after

    solution = solution_from(data, fit, fitted.groups, spare_years=max(2, settings.interim_years + 1))
    forecast = forecast_after(solution, settings.interim_years, settings.interim_catch)
    if not settings.interim_catch:
        return forecast, []
    fitted_catch = forecast.interim_catches().mean()
    if abs(fitted_catch / settings.interim_catch - 1) <= _INTERIM_TOLERANCE:
        return forecast, []
    return forecast, [
        f"The interim catch of {settings.interim_catch:.6g} counts as an observation with the catches' error, and "
        f"the model believes {fitted_catch:.4g}. If the figure is sure, fix catch_sd lower."
    ]


def _interim_record(interim: Interim, settings: AdviceSettings) -> dict[str, Any] | None:
    if interim.takes is None:
        return None
    return {
        "years": np.arange(interim.outlook.year - settings.interim_years, interim.outlook.year),
        "basis": "status-quo F" if settings.interim_catch is None else "given catch",
        "catch": np.median(interim.takes.catch, 0),
    }


def _interim_warnings(data: StockData, interim: Interim) -> list[str]:
    outlook = interim.outlook
    notes = []
    if interim.takes is not None:
        short = np.mean((interim.takes.status == Status.OUT_OF_REACH).any(1))
        if short > 0.05:
            notes.append(
                f"The interim fishing needs F above f_max = {outlook.f_max:g} in {short:.0%} of "
                "replicates, which take less."
            )
    if interim.is_closed:
        notes.append(
            "The fishery is closed before the advice year, so the effort path starts from the last year fished."
        )
    if last_survey(data) > outlook.year:
        notes.append(
            f"The advice is for {outlook.year}, which began before the last index value ({last_survey(data):.6g}). "
            "To advise on a later year, add the missing catches or raise interim_years."
        )
    return notes


def _option_warnings(
    policies: list[Option], advised: dict[str, Any], f_max: float, max_risk: float
) -> list[str]:
    notes = []
    if unreachable := [option.name for option in policies if not option.is_reached]:
        notes.append(
            f"Out of reach with F up to f_max = {f_max:g}: {', '.join(unreachable)}. "
            "Those catch options show what is achieved instead."
        )
    if advised["risk"] > max_risk and advised["catch"] > 0:
        notes.append(
            f"Under the advised catch the risk of starting {advised['year'] + 1} below Blim is "
            f"{advised['risk']:.1%}, over {max_risk:.0%}: it is not precautionary. Weigh the lower catch options."
        )
    elif advised["risk"] > max_risk:
        notes.append(
            f"Even without fishing the risk of starting {advised['year'] + 1} below Blim is "
            f"{advised['risk']:.1%}. The projections show how long recovery may take."
        )
    return notes


def advise(
    data: StockData, fitted: Estimates, fit: FitSettings, settings: AdviceSettings, progress: Progress
) -> Estimates:
    """The fit's replicates stand on 1 January of its `projection_year`, the first without a recorded catch."""
    first_year = fitted.record["projection_year"]
    f_max = float(settings.f_max or F_MAX[fit.dynamics])
    draws, notes = _projectable(fitted.groups["replicates"])
    notes += _noise_warnings(draws)
    point = point_estimates(fitted.record, fitted.groups, first_year) | {"process_sd": 0.0}
    point_draw = {name: np.array([value]) for name, value in point.items()}

    def carried(draws: Draws, surveyed_years: int = 0) -> Interim:
        years = settings.interim_years + settings.horizon
        stocks = starting_stocks(draws, years, surveyed_years, fit.dynamics, fit.seed)
        return through_interim(Outlook(stocks, first_year, fit.dynamics, f_max), draws, settings)

    progress("Advice", 0, 3)
    interim = carried(draws, fitted.record.get("surveyed_until", first_year) - first_year)
    outlook = interim.outlook
    at_point = carried(point_draw)
    # Least squares estimates by its optimum, and a posterior by its medians.
    b_over_bmsy, f_over_fmsy = (at_point if fit.method == "least-squares" else interim).status()
    forecast: Forecast = ReplicateForecast(outlook, interim.current_f, b_over_bmsy, f_over_fmsy)
    if fit.method == "state-space":
        forecast, more = _state_space_forecast(data, fitted, fit, settings)
        notes += more
    notes += _interim_warnings(data, interim)

    highest = f_max / point["fmsy"]
    advice = ices_advice(forecast, highest)
    last_f_over_fmsy = point["f"] / point["fmsy"]
    policies = policy_options(outlook, forecast, advice, last_f_over_fmsy, highest, settings)
    previous = last_catch(data) if settings.previous_advice is None else settings.previous_advice
    rows = [option_row(outlook, option, previous) for option in (*policies, *one_year_options(outlook))]
    notes += _option_warnings(policies, rows[0], f_max, settings.max_risk)
    progress("Advice", 1, 3)

    believed = at_point.outlook.stocks
    manager = Manager(
        believed=believed._replace(
            biomass=forecast.b_over_bmsy * believed.bmsy, shocks=believed.shocks[:, :1]
        ),
        forecast=forecast,
        f_at_fmsy=interim.current_f / f_over_fmsy,
        index_sd=combined_index_sd(fitted.groups["series"]["residual"][1]),
        seed=fit.seed,
    )
    projected = projections(outlook, manager, policies, settings.horizon)
    progress("Advice", 2, 3)
    for_horizon = outlook.stocks._replace(shocks=outlook.stocks.shocks[:, : settings.horizon])
    path = _effort_path(replace(outlook, stocks=for_horizon), interim.current_f, settings)
    progress("Advice", 3, 3)
    record = {
        "advice": {
            "year": outlook.year,
            "catch": advice.catch,
            "b_over_bmsy": forecast.b_over_bmsy,
            "f_over_fmsy": advice.f_over_fmsy,
            "f_multiplier": None if interim.is_closed else advice.multiplier,
            "median_catch": advice.median_catch,
            "interim": _interim_record(interim, settings),
            "f_max": f_max,
            "projected_index_sd": manager.index_sd,
            "warnings": notes + path.warnings,
        },
        "catch_options": rows,
        "effort_path": path.record,
    }
    return Estimates(record, {"projections": projected, **path.groups}, notes + path.warnings)
