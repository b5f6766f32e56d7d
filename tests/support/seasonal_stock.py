"""An invented stock in continuous time, fished by season, and simulated without jaxfish."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

STEPS = 48  # a year: whole months, and whole sixteenths
FIRST_YEAR = 1995
R, K, Q = 0.6, 1000.0, 0.01  # Schaefer's curve, so MSY is 150 and Fmsy 0.3


def summer_peak(time_of_year):
    return np.exp(-0.6 * np.cos(2 * np.pi * time_of_year))


class Truth(NamedTuple):
    """By step."""

    time: np.ndarray
    biomass: np.ndarray
    f: np.ndarray  # with its season

    def catch(self, start, end):
        within = (self.time > start - 1e-9) & (self.time < end - 1e-9)
        return (self.biomass * self.f)[within].sum() / STEPS

    def biomass_at(self, time):
        return np.interp(time, self.time, self.biomass)

    def mean_f(self, year):
        return self.f[self.time // 1 == year].mean()


def simulated(
    *, years=25, seed=0, season=summer_peak, productivity=np.ones_like, process_sd=0.06, crash=None
):
    """Fished down and left to recover. `productivity` multiplies r by date, and at `crash` half the stock dies."""
    rng = np.random.default_rng(seed)
    steps = np.arange(years * STEPS)
    time = FIRST_YEAR + steps / STEPS
    pattern = season(steps % STEPS / STEPS)
    trend = np.interp(steps / steps[-1], [0, 0.4, 0.7, 1], np.log([0.1, 0.5, 0.15, 0.2]))
    f = np.exp(trend + np.cumsum(rng.normal(0, 0.08 / STEPS**0.5, len(steps)))) * pattern / pattern.mean()
    shocks = rng.normal(-(process_sd**2) / 2 / STEPS, process_sd / STEPS**0.5, len(steps))
    if crash is not None:
        shocks[np.searchsorted(time, crash)] -= np.log(2)
    biomass = [0.8 * K]
    for r, rate, shock in zip(R * productivity(time), f, shocks, strict=True):
        biomass.append(biomass[-1] * np.exp((r * (1 - biomass[-1] / K) - rate) / STEPS + shock))
    return Truth(time, np.array(biomass[:-1]), f)


def long_table(truth, *, edges=None, surveys=(0.25, 0.75), noise=0.05, seed=1):
    """Catches between the `edges`, by default quarters, and an index at these times of each year."""
    rng = np.random.default_rng(seed)
    years = np.unique(truth.time // 1)
    if edges is None:
        edges = np.arange(years[0], years[-1] + 1.1, 0.25)
    rows = [(start, end - start, "catch", truth.catch(start, end)) for start, end in pairwise(edges)]
    dates = (years[:, None] + surveys).ravel()
    rows += [(date, 0.0, "survey", Q * truth.biomass_at(date)) for date in dates]
    table = pd.DataFrame(rows, columns=["time", "duration", "series", "value"])
    return table.assign(value=table.value * np.exp(rng.normal(0, noise, len(table))))
