"""The recruits that `fit_recruitment` was given, paired with their parents and fitted by the core."""

import os
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError, check_number
from jaxfish._results._stored import Stored
from jaxfish._runtime._float64 import in_float64
from jaxfish.fishery._inputs import CURVE_PARAMETERS
from jaxfish.inference.cohorts import _stock_recruitment as core
from jaxfish.inference.cohorts._recruitment_posterior import Posterior, fit_posterior
from jaxfish.inference.cohorts._recruitment_search import LeastSquares, fit_least_squares
from jaxfish.io.ages._recruits import Recruits, read_recruits
from jaxfish.tasks._shared._earlier_result import earlier_result
from jaxfish.tasks.ages._recruits import recruits_in_fish
from jaxfish.tasks.ages.fit_recruitment._settings import LONGEST_LAG, RecruitmentSettings

_FEWEST_PAIRS = 6


class Paired(NamedTuple):
    lag: int
    years: np.ndarray  # of recruitment
    pairs: core.Pairs
    years_left_out: np.ndarray  # whose recruits or parents are missing or 0


class Outcome(NamedTuple):
    history: Recruits
    is_at_spawning_time: bool  # the SSB, rather than on 1 January
    paired: Paired
    fit: LeastSquares | Posterior
    residuals: core.Residuals
    ssb_grid: np.ndarray
    curve: np.ndarray  # by that grid: the median recruits, and their 95% limits


@in_float64
def solve(settings: RecruitmentSettings) -> Outcome:
    analysis = earlier_result(settings.data, "vpa")
    history = _history_in_table(settings) if analysis is None else _history_of(analysis)
    paired = _paired(history, _lag(history, settings.lag))

    model = settings.model
    fit: LeastSquares | Posterior
    if settings.method == "bayes":
        fit = fit_posterior(paired.pairs, model, settings.draws, settings.seed)
        draws = [fit.draws[name] for name in CURVE_PARAMETERS[model]]
    else:
        fit = fit_least_squares(paired.pairs, model)
        draws = list(fit.estimates)
    ssb_grid, curve = core.curve_with_limits(paired.pairs, model, draws)
    return Outcome(
        history=history,
        is_at_spawning_time=analysis is not None and "before_spawning" in analysis.record,
        paired=paired,
        fit=fit,
        residuals=core.examine_residuals(paired.pairs, paired.years, model, fit.estimates),
        ssb_grid=ssb_grid,
        curve=curve,
    )


def _history_in_table(settings: RecruitmentSettings) -> Recruits:
    if isinstance(settings.data, str | os.PathLike) and os.path.isdir(settings.data):
        raise InputError(
            f"{settings.data}: holds no results.nc. Give the folder that vpa saved, or a table of year, ssb and "
            "recruits."
        )
    return read_recruits(settings.data)


def _history_of(analysis: Stored) -> Recruits:
    series = analysis.values("series")
    if "ssb" not in series:
        raise InputError("The cohort analysis has no SSB. Give it stock weights and maturity.")
    return Recruits(
        years=series["year"],
        ssb=series["ssb"],
        recruits=recruits_in_fish(analysis),
        age=analysis.record["ages"][0],
        warnings=[],
    )


def _lag(history: Recruits, given: int | None) -> int:
    if given is not None:
        return given
    if history.age is None:
        raise InputError(
            "Give lag, the age of the recruits; 0 if each row already pairs them with their parents."
        )
    return int(check_number("lag", history.age, 0, LONGEST_LAG))


def _paired(history: Recruits, lag: int) -> Paired:
    order = np.argsort(history.years)
    years = history.years[order]
    recruits = history.recruits[order]
    parents_by_year = dict(zip(history.years + lag, history.ssb, strict=True))
    ssb = np.array([parents_by_year.get(year, np.nan) for year in years])
    is_known = (ssb > 0) & (recruits > 0)
    if is_known.sum() < _FEWEST_PAIRS:
        raise InputError(
            f"There are {is_known.sum()} pairs of SSB and recruits, and a curve needs at least {_FEWEST_PAIRS}."
        )
    could_have_parents = years >= years[0] + lag
    return Paired(
        lag=lag,
        years=years[is_known],
        pairs=core.pairs_of(ssb[is_known], recruits[is_known]),
        years_left_out=years[could_have_parents & ~is_known],
    )
