"""The catch options kept up for some years, by a manager who does not know which replicate is true."""

from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

from jaxfish._numerics._status import Status
from jaxfish._results._intervals import quantile_limits
from jaxfish.biology._conventions import BLIM_OVER_BMSY
from jaxfish.management.advice._catch_options import ADVICE_RULE, Option
from jaxfish.management.advice._forecast import Forecast
from jaxfish.management.advice._forecast_settings import ForecastSettings
from jaxfish.management.advice._outlook import Basis, Belief, Outlook, Stocks
from jaxfish.management.advice._projection import count_risk
from jaxfish.management.advice._rule import highest_target, hockey_stick
from jaxfish.management.advice._targets import Take

_RECENT_YEARS = 3  # an index without a value in these is taken to have ended
ASSUMED_INDEX_SD = 0.2  # of the surveys to come, if the fit has had none
_SURVEY_STREAM = 5  # keeps the surveys' random numbers apart from the process noise


class Manager(NamedTuple):
    """What the manager knows, and so all that decisions rest on."""

    believed: Stocks  # the estimates, as one replicate without noise
    forecast: Forecast
    f_at_fmsy: np.ndarray  # by replicate: what the effort that is believed to give Fmsy truly gives
    index_sd: float  # of the logarithm of each year's survey
    seed: int
    settings: ForecastSettings  # of the rule
    years: float  # that the forecast's catch lasts, and so each option's
    fishing_years: float  # that they hold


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


def _percentile_factor(outlook: Outlook, manager: Manager, option: Option) -> float:
    """The advised catch over the catch that the estimates predict. Under a closure, that ratio at Fmsy."""
    f_over_fmsy = option.f_over_fmsy or 1.0
    believed = replace(outlook, stocks=manager.believed, yearly=None)
    believed = believed.stretched(manager.years, manager.fishing_years, process_sd=np.zeros(1))
    predicted = believed.run(Basis.F, f_over_fmsy * believed.stocks.fmsy).catch.item()
    advised = option.catch
    if not advised:
        advised = manager.forecast.catch(1 / manager.forecast.f_over_fmsy, manager.settings.catch_fractile)
    return advised / predicted if predicted > 0 else 0.0


def _belief(outlook: Outlook, manager: Manager, option: Option) -> Belief:
    """Each fractile keeps today's ratio to its estimate. That of B/Bmsy acts as a larger Bmsy would."""
    believed = manager.believed
    forecast = manager.forecast
    curve, bmsy, fmsy = jax.tree.map(np.ndarray.item, (believed.curve, believed.bmsy, believed.fmsy))
    cautious = forecast.ratios(manager.settings.biomass_fractile).b_over_bmsy
    return Belief(
        curve=curve,
        bmsy=bmsy * (forecast.b_over_bmsy / cautious) if cautious > 0 else bmsy,
        fmsy=fmsy * highest_target(forecast, manager.settings),
        factor=_percentile_factor(outlook, manager, option),
        rule=hockey_stick(manager.settings),
    )


def _by_the_rule(outlook: Outlook, manager: Manager, option: Option, years: int) -> Take:
    """The advised catch, then each year the rule on an estimate: today's, times the change that a survey shows."""
    first = outlook.stocks.biomass
    believed = manager.believed
    estimate_over_truth = believed.biomass / np.where(first > 0, first, np.inf)
    values = [np.full(len(first), option.catch / manager.fishing_years)]
    for year in range(1, years):
        normal = np.random.default_rng([manager.seed, _SURVEY_STREAM, year]).standard_normal(len(first))
        values.append(estimate_over_truth * np.exp(manager.index_sd * normal))
    bases = [Basis.CATCH] + [Basis.ESTIMATE] * (years - 1)
    return outlook.follow(bases, np.column_stack(values), _belief(outlook, manager, option))


def _follow(outlook: Outlook, manager: Manager, option: Option, years: int) -> Take:
    """The option's catch in the first year; then the rule, the same effort, or the same catch."""
    if option.name == ADVICE_RULE:
        return _by_the_rule(outlook, manager, option, years)
    yearly_catch = option.catch / manager.fishing_years
    if option.f_over_fmsy is None:
        return outlook.run(Basis.CATCH, yearly_catch, years)
    f = option.f_over_fmsy * manager.f_at_fmsy
    values = [np.full(len(f), yearly_catch)] + [f] * (years - 1)
    bases = [Basis.CATCH] + [Basis.F] * (years - 1)
    return outlook.follow(bases, np.column_stack(values))


def projection(outlook: Outlook, manager: Manager, option: Option, years: int) -> Projection:
    """The projection is in whole years, so it takes the option's catch as a yearly rate."""
    stocks = outlook.stocks
    takes = _follow(outlook, manager, option, years)
    biomass = np.column_stack([stocks.biomass, takes.biomass])
    unfished = np.full((len(biomass), 1), np.nan)
    blim = BLIM_OVER_BMSY * stocks.bmsy
    managed = count_risk(takes.biomass, blim)
    return Projection(
        biomass=quantile_limits(biomass),
        b_over_bmsy=quantile_limits(biomass / stocks.bmsy[:, None]),
        catch=quantile_limits(np.hstack([takes.catch, unfished])),
        f_over_fmsy=quantile_limits(np.hstack([takes.f / stocks.fmsy[:, None], unfished])),
        risk=count_risk(biomass, blim).by_year,
        share_out_of_reach=np.append(np.mean(takes.status == Status.OUT_OF_REACH, 0), np.nan),
        prob1=np.asarray(managed.prob1),
        prob2=np.asarray(managed.prob2),
        prob3=np.asarray(managed.prob3),
    )
