"""The catch options kept up for some years, by a manager who does not know which replicate is true."""

from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

from jaxfish._numerics._status import Status
from jaxfish._results._intervals import quantile_limits
from jaxfish.biology._conventions import ADVICE_FRACTILE, BLIM_OVER_BMSY
from jaxfish.management.advice._catch_options import ADVICE_RULE, Option
from jaxfish.management.advice._forecast import Forecast
from jaxfish.management.advice._outlook import Basis, Outlook, Stocks
from jaxfish.management.advice._projection import risk
from jaxfish.management.advice._targets import Take

_RECENT_YEARS = 3  # an index without a value in these is taken to have ended
_SURVEY_STREAM = 5  # keeps the surveys' random numbers apart from the process noise


class Manager(NamedTuple):
    """What the manager knows, and so all that decisions rest on."""

    believed: Stocks  # the estimates, as one replicate without noise
    forecast: Forecast
    f_at_fmsy: np.ndarray  # by replicate: what the effort that is believed to give Fmsy truly gives
    index_sd: float  # of the logarithm of each year's survey
    seed: int


class Projection(NamedTuple):
    """One policy over the years. The first four hold the median and 95% limits, by year and bound.

    Biomass is on 1 January, so it runs a year further than catch and F, which end in NaN.
    """

    biomass: np.ndarray
    b_over_bmsy: np.ndarray
    catch: np.ndarray
    f_over_fmsy: np.ndarray
    risk: np.ndarray  # by year, of starting it below Blim
    share_out_of_reach: np.ndarray  # by year
    prob1: np.ndarray  # see `Risk`; these leave out the first 1 January, which no policy can change
    prob2: np.ndarray
    prob3: np.ndarray


def combined_index_sd(residuals: np.ndarray) -> float:
    """The error of the precision-weighted mean of the indices still running. `residuals` are by index and year."""
    seen = np.isfinite(residuals)
    last = np.flatnonzero(seen.any(0))[-1]
    first_recent = max(last + 1 - _RECENT_YEARS, 0)
    running = seen[:, first_recent:].any(1) & (seen.sum(1) > 1)
    if not running.any():
        return float(np.sqrt(np.nanmean(residuals**2)))
    variances = np.nanmean(residuals[running] ** 2, 1)
    return float(np.sum(1 / variances) ** -0.5)


def _as_believed(outlook: Outlook, manager: Manager, biomass: np.ndarray) -> Outlook:
    """The manager's stock, once for each estimate of `biomass`."""
    stocks = jax.tree.map(lambda x: np.repeat(x, len(biomass), 0), manager.believed)
    return replace(outlook, stocks=stocks._replace(biomass=biomass))


def _percentile_factor(outlook: Outlook, manager: Manager, option: Option) -> float:
    """The advised catch over the catch that the estimates predict. Under a closure, that ratio at Fmsy."""
    f_over_fmsy = option.f_over_fmsy or 1.0
    believed = _as_believed(outlook, manager, manager.believed.biomass)
    predicted = believed.run(Basis.F, f_over_fmsy * believed.stocks.fmsy).catch.item()
    advised = option.catch or manager.forecast.catch(1 / manager.forecast.f_over_fmsy, ADVICE_FRACTILE)
    return advised / predicted if predicted > 0 else 0.0


def _by_the_rule(outlook: Outlook, manager: Manager, option: Option, years: int) -> list[Take]:
    """The advised catch, then each year the rule on an estimate: today's, times the change that a survey shows."""
    first = outlook.stocks.biomass
    estimate_over_truth = manager.believed.biomass / np.where(first > 0, first, np.inf)
    factor = _percentile_factor(outlook, manager, option)
    takes = [outlook.run(Basis.CATCH, option.catch)]
    for year in range(1, years):
        outlook = outlook.after(takes[-1])
        normal = np.random.default_rng([manager.seed, _SURVEY_STREAM, year]).standard_normal(len(first))
        estimate = estimate_over_truth * outlook.stocks.biomass * np.exp(manager.index_sd * normal)
        predicted = _as_believed(outlook, manager, estimate).run(Basis.RULE).catch[:, 0]
        takes.append(outlook.run(Basis.CATCH, factor * predicted))
    return takes


def _follow(outlook: Outlook, manager: Manager, option: Option, years: int) -> Take:
    """The option's catch in the first year; then the rule, the same effort, or the same catch."""
    if option.name == ADVICE_RULE:
        takes = _by_the_rule(outlook, manager, option, years)
    elif option.f_over_fmsy is None or years == 1:
        takes = [outlook.run(Basis.CATCH, option.catch, years)]
    else:
        first = outlook.run(Basis.CATCH, option.catch)
        later = outlook.after(first).run(Basis.F, option.f_over_fmsy * manager.f_at_fmsy, years - 1)
        takes = [first, later]
    return jax.tree.map(lambda *parts: np.hstack(parts), *takes)


def projection(outlook: Outlook, manager: Manager, option: Option, years: int) -> Projection:
    stocks = outlook.stocks
    takes = _follow(outlook, manager, option, years)
    biomass = np.column_stack([stocks.biomass, takes.biomass])
    unfished = np.full((len(biomass), 1), np.nan)
    blim = BLIM_OVER_BMSY * stocks.bmsy
    managed = risk(takes.biomass, blim)
    return Projection(
        biomass=quantile_limits(biomass),
        b_over_bmsy=quantile_limits(biomass / stocks.bmsy[:, None]),
        catch=quantile_limits(np.hstack([takes.catch, unfished])),
        f_over_fmsy=quantile_limits(np.hstack([takes.f / stocks.fmsy[:, None], unfished])),
        risk=np.asarray(risk(biomass, blim).by_year),
        share_out_of_reach=np.append(np.mean(takes.status == Status.OUT_OF_REACH, 0), np.nan),
        prob1=np.asarray(managed.prob1),
        prob2=np.asarray(managed.prob2),
        prob3=np.asarray(managed.prob3),
    )
