"""From a fit's replicates to the advice: interim years, catch options, projections and the effort path."""

import numpy as np

from jaxfish._advice_settings import F_MAX, AdviceSettings
from jaxfish._arrays import Array
from jaxfish._data import StockData, year_ranges
from jaxfish._errors import ComputationError, InputError
from jaxfish._progress import Progress
from jaxfish._runtime import to_numpy
from jaxfish._status import Status
from jaxfish.biology._curve import Curve
from jaxfish.biology._stationary import variance_bound
from jaxfish.inference._fitted_stock import FASTEST_GROWTH, can_be_projected
from jaxfish.inference._result import BOUNDS, Estimates, Group, quantile_limits
from jaxfish.management._catch_options import catch_options, projections
from jaxfish.management._effort_path import Goal, best_effort_path
from jaxfish.management._outlook import Basis, Outlook, Stocks, draw_shocks
from jaxfish.management._projection import risk

MAX_REPLICATE_YEARS = 2_000_000
_NEAR_THE_BOUND = 0.5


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


def advise(
    data: StockData, replicates: Group, time: str, first_year: int, settings: AdviceSettings, seed: int,
    progress: Progress,
) -> Estimates:  # fmt: skip
    """`replicates` stand on 1 January of `first_year`, the first without a recorded catch."""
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
    draws = {name: values[followed] for name, values in draws.items()}
    notes += _noise_warnings(draws)
    shocks = draw_shocks(draws["process_sd"], settings.interim_years + settings.horizon, time, seed)
    stocks = Stocks(
        Curve(draws["r"], draws["k"], draws["n"]), draws["biomass"], draws["bmsy"], draws["fmsy"], shocks
    )
    outlook = Outlook(stocks, first_year, time, float(settings.f_max or F_MAX[time]))
    interim, latest_f = None, draws["f"]
    progress("Advice", 0, 3)
    if settings.interim_years:
        assumed: tuple[Basis, Array] = (
            (Basis.F, draws["f"]) if settings.interim_catch is None else (Basis.CATCH, settings.interim_catch)
        )
        takes = outlook.run(*assumed, years=settings.interim_years)
        interim = {
            "years": first_year + np.arange(settings.interim_years),
            "basis": "status-quo F" if settings.interim_catch is None else "given catch",
            "catch": np.median(takes.catch, 0),
        }
        if (short := np.mean((takes.status == Status.OUT_OF_REACH).any(1))) > 0.05:
            notes.append(
                f"The interim fishing needs F above f_max = {outlook.f_max:g} in {short:.0%} of "
                "replicates, which take less."
            )
        outlook, latest_f = outlook.after(takes), takes.f[:, -1]
    if np.median(latest_f) < 1e-3 * np.median(draws["last_fished_f"]):
        latest_f = draws["last_fished_f"]
        notes.append(
            "The fishery is closed before the advice year, so the effort path starts from the last year fished."
        )

    options = catch_options(outlook, draws["f"], data.catch[~np.isnan(data.catch)][-1], settings)
    if unreachable := [row["basis"] for row in options if row["status"] != "ok"]:
        notes.append(
            f"Out of reach with F between 0 and {outlook.f_max:g}: {', '.join(unreachable)}. "
            "Those catch options show what is achieved instead."
        )
    if options[0]["risk"] > settings.max_risk:
        notes.append(
            f"Under the advised catch the risk of falling below Blim is {options[0]['risk']:.0%}: it "
            "is not precautionary."
        )
    progress("Advice", 1, 3)
    projected = projections(outlook, draws["f"], settings)
    progress("Advice", 2, 3)
    path = _effort_path(outlook, latest_f, settings)
    progress("Advice", 3, 3)
    record = {
        "advice": {
            "year": outlook.year,
            "catch": options[0]["catch"],
            "interim": interim,
            "f_max": outlook.f_max,
        },
        "catch_options": options,
        "effort_path": path.record,
    }
    return Estimates(record, {"projections": projected, **path.groups}, notes + path.warnings)
