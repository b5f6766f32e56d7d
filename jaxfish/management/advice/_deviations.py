"""The process deviations that lie ahead of each replicate: drawn, known from a survey, or autocorrelated."""

import numpy as np

from jaxfish.biology._dynamics import STEPS_PER_YEAR
from jaxfish.biology._noise import autoregress, process_shocks
from jaxfish.inference._fitted_stock import Draws
from jaxfish.management.advice._outlook import draw_shocks


def with_autocorrelated_start(draws: Draws, autocorrelation: float) -> Draws:
    """The replicates, with the deviation into their first 1 January as the last.

    Where the fit drew that one afresh, it is made to follow the one before, and the biomass moves with it.
    """
    if not autocorrelation or "next_deviation" not in draws:
        return draws
    drawn = draws["next_deviation"]
    linked = autoregress(draws["last_deviation"], drawn, autocorrelation)
    last = np.where(draws["is_next_fresh"], linked, drawn)
    return draws | {"biomass": draws["biomass"] * np.exp(last - drawn), "last_deviation": last}


def future_shocks(
    draws: Draws, years: int, surveyed_years: int | np.ndarray, time: str, seed: int, autocorrelation: float
) -> np.ndarray:
    """Shocks to ln B by replicate, year and step, for at least `years`.

    In a replicate's first `surveyed_years` they are not drawn: surveys after the last catch let the fit
    estimate them. Later years' deviations, which are their shocks summed and less their mean, follow

        e(t) = autocorrelation e(t - 1) + sqrt(1 - autocorrelation^2) process_sd z(t)

    from the replicate's last estimated deviation, or from 0 if the fit has none.
    """
    process_sd = draws["process_sd"]
    surveyed = np.broadcast_to(surveyed_years, process_sd.shape).astype(int)
    shocks = draw_shocks(process_sd, max(years, surveyed.max()), time, seed)
    drift = process_shocks(np.zeros_like(process_sd), process_sd, time)  # of each step
    if autocorrelation:
        deviations = (shocks - drift[:, None, None]).sum(-1)
        linked = _autocorrelated(deviations, _last_deviation(draws, surveyed), surveyed, autocorrelation)
        shocks += (linked - deviations)[..., None] / STEPS_PER_YEAR[time]
    if "is_yearly" in draws:  # of an ensemble; the noise of yearly steps has no drift
        shocks -= (drift * draws["is_yearly"])[:, None, None]
    if surveyed.any():
        shocks[np.arange(shocks.shape[1]) < surveyed[:, None]] = 0.0
        known = np.flatnonzero(surveyed)
        shocks[known, surveyed[known] - 1, -1] = draws["surveyed_shock"][known]
    return shocks


def _last_deviation(draws: Draws, surveyed: np.ndarray) -> np.ndarray:
    """After a late survey, it is the mean of the years that the survey spans."""
    last = draws.get("last_deviation", np.zeros(len(surveyed)))
    if not surveyed.any():
        return last
    return np.where(surveyed > 0, draws["surveyed_shock"] / np.maximum(surveyed, 1), last)


def _autocorrelated(
    independent: np.ndarray, last: np.ndarray, surveyed: np.ndarray, autocorrelation: float
) -> np.ndarray:
    linked = []
    for year, innovation in enumerate(independent.T):
        last = np.where(year < surveyed, last, autoregress(last, innovation, autocorrelation))
        linked.append(last)
    return np.column_stack(linked)
