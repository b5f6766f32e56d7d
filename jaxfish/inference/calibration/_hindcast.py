"""A test of a calibration: fit it again without the last years, and predict their landings.

The withheld years give only their effort and recruits.
"""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish.fishery._description import Description
from jaxfish.fishery._history import History, filled_effort, given_or, held_on
from jaxfish.fishery._layout import Layout
from jaxfish.inference.calibration._conditioning import with_landings_met
from jaxfish.inference.calibration._past import past_of
from jaxfish.inference.calibration._problem import Problem
from jaxfish.inference.calibration._stages import Method, StageFit, fit_stage, pose_stages

FEWEST_FITTED_YEARS = 2
FORECASTS = ("calibrated", "no_change", "uncalibrated")


class Hindcast(NamedTuple):
    """Landings are in tonnes, by withheld year, scored stock and fleet."""

    years: np.ndarray
    stocks: list[str]
    are_assessed: bool  # if no stock is assessed in all the years, every stock is scored
    observed: np.ndarray
    forecasts: dict[str, np.ndarray]
    unrecorded: int  # the metiers' landings that are missing, and so left out on both sides
    fit: StageFit

    def errors(self, forecast: str) -> np.ndarray:
        return np.abs(self.forecasts[forecast] - self.observed)

    def error_ratio(self, forecast: str) -> float:
        """Its summed absolute error over that of repeating the last fitted year."""
        return float(self.errors(forecast).sum() / self.errors("no_change").sum())


def check_length(history: History, count: int) -> None:
    """`history` ends with an empty year."""
    most = len(history.years) - 1 - FEWEST_FITTED_YEARS
    if count > most:
        raise InputError(
            f"hindcast must leave {FEWEST_FITTED_YEARS} of the history's {len(history.years) - 1} years to fit, so it "
            f"can be at most {max(most, 0)}; got {count}."
        )
    has_landings = np.nansum(history.catches["landings"][:-1], (1, 2)) > 0
    if not has_landings[-count:].any() or not has_landings[:-count].any():
        raise InputError("A hindcast needs landings both in the years that it withholds and before them.")


def _withheld(layout: Layout, history: History, fitted: int) -> History:
    years = history.years
    known = history.during(years[0], years[fitted - 1]).during(years[0], years[-1])
    known.metiers["effort"][fitted:-1] = filled_effort(history)[0][fitted:-1]
    known.metiers["effort"][:, np.isnan(history.metiers["effort"]).all(0)] = np.nan
    known.stocks["recruits"][fitted:] = history.stocks["recruits"][fitted:]
    for stock, ages in history.ages.items():
        recruits = known.stocks["recruits"][fitted:, layout.names.index(stock)]
        recruits[:] = given_or(ages["numbers"][fitted:, 0], recruits)
    return known


def hindcast(
    fishery: Description, history: History, method: Method, count: int, like: Problem | None
) -> Hindcast:
    """Of the last `count` years. `history` ends with an empty year, and `like` is the whole history's first stage."""
    layout = fishery.layout
    fitted = len(history.years) - 1 - count
    withheld = slice(fitted, -1)
    known = _withheld(layout, history, fitted)
    caught_later = np.nansum(history.catches["landings"][withheld], 0) > 0
    past = past_of(
        fishery,
        known,
        method.estimated,
        resets_stocks=method.resets_stocks,
        caught_later=caught_later,
        notes=[],
    )
    posed = pose_stages(fishery, past, known, method, names=["catch"])
    if not posed:
        raise InputError(
            "A hindcast tests the landings, and no input that shapes them is fitted. Estimate catchability."
        )
    ((name, unknowns, observed),) = posed
    problem = Problem(past, (), unknowns, observed, fitted, like)
    fit = fit_stage(name, problem, method, needs_spread=False)
    _, uncalibrated = with_landings_met(problem, 0 * fit.estimate)

    effort, is_gap = filled_effort(history)
    landings = np.where(effort[:, None] > 0, history.catches["landings"], 0.0)
    is_scored = ~np.isnan(landings[withheld]) & ~is_gap[withheld, None]
    stocks = [
        i for i, stock in enumerate(layout.dynamic) if history.is_assessed(i, stock.name)[withheld].all()
    ]
    are_assessed = bool(stocks)
    stocks = stocks or list(range(len(layout.stocks)))

    def by_fleet(by_cell: np.ndarray) -> np.ndarray:
        in_fleet = np.equal.outer(layout.fleet_of_cell, np.arange(len(layout.fleets)))
        return np.where(is_scored, np.nan_to_num(by_cell), 0.0)[:, stocks] @ in_fleet

    forecasts = {
        "calibrated": fit.predicted["landings"].reshape(landings.shape)[withheld],
        "no_change": held_on(landings[:fitted])[-1],
        "uncalibrated": uncalibrated.reshape(landings.shape)[withheld],
    }
    is_usual = (landings[:fitted] > 0).all(0)
    return Hindcast(
        years=history.years[withheld],
        stocks=[layout.names[i] for i in stocks],
        are_assessed=are_assessed,
        observed=by_fleet(landings[withheld]),
        forecasts={name: by_fleet(x) for name, x in forecasts.items()},
        unrecorded=int((~is_scored & is_usual)[:, stocks].sum()),
        fit=fit,
    )
