"""Invented stocks without noise for the closed loop, with the truth worked out without jaxfish."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from invented import production

import jaxfish

YEARS = 6  # simulated; one length, so that the tests share their programs
FALLING = (0.3, 1.9)  # F/Fmsy through the history
RISING = (0.3, 2.4, 2.4, 0.5, 0.4)


@dataclass(frozen=True)
class Truth:
    """A stock whose history ends before `first_year`, in which it is fished at its last F."""

    name: str = "cod"
    r: float = 0.4
    k: float = 1000.0
    n: float = 2.0
    fishing: tuple = FALLING
    length: int = 20
    first_year: int = 2025

    @cached_property
    def f(self):
        """By year, from the first of the history to the reference year."""
        knots = np.linspace(0, self.length - 1, len(self.fishing))
        return self.r / self.n * np.interp(np.arange(self.length + 1), knots, self.fishing)

    @cached_property
    def biomass(self):
        """On 1 January, from the first of the history to the first managed year."""
        path = [0.95 * self.k]
        for f in self.f:
            path.append(path[-1] * (1 - f) + production(path[-1], self.r, self.k, self.n))
        return np.array(path)

    def index(self, time_of_year=0.0):
        """The biomass that a survey meets, up to the reference year."""
        return self.biomass[:-1] + time_of_year * np.diff(self.biomass)

    def history(self, **surveys):
        """Each survey is (q, time of year)."""
        years = np.arange(self.first_year - self.length, self.first_year)
        columns = {name: q * self.index(time)[:-1] for name, (q, time) in surveys.items()}
        return pd.DataFrame({"year": years, "catch": (self.f * self.biomass[:-1])[:-1]} | columns)

    def advice(self, biomass):
        """The ICES rule's catch."""
        bmsy = self.k * (np.exp(-1) if self.n == 1 else self.n ** (1 / (1 - self.n)))
        f = self.r / self.n * np.minimum(1, biomass / (0.5 * bmsy))
        return np.where(biomass < 0.3 * bmsy, 0, f * biomass)

    def index_advice(self, *times_of_year):
        """The first TAC of the index rule."""
        trends = [index[-2:].mean() / index[-5:-2].mean() for index in map(self.index, times_of_year)]
        return self.f[-1] * self.biomass[-2] * np.exp(np.mean(np.log(trends)))


def fleets_fishing(stocks, catches, first_year, **more):
    """A fishery in which each stock has a fleet of its own."""
    fleets = [f"{name} boats" for name in stocks["stock"]]
    return jaxfish.Fishery(
        first_year=first_year,
        fleets=pd.DataFrame({"fleet": fleets, "vessels": 10}),
        metiers=pd.DataFrame({"fleet": fleets, "metier": "net", "trips": 100}),
        stocks=pd.DataFrame(stocks),
        catches=pd.DataFrame({"stock": stocks["stock"], "fleet": fleets} | catches),
        **more,
    )


def fishery_of(*truths, **catches):
    stocks = {
        "stock": [truth.name for truth in truths],
        "kind": "production",
        "biomass": [truth.biomass[-2] for truth in truths],
        "r": [truth.r for truth in truths],
        "k": [truth.k for truth in truths],
    }
    return fleets_fishing(stocks, {"f": [truth.f[-1] for truth in truths]} | catches, truths[0].first_year)


def run_loop(source, procedures=("production-model", "index"), **options):
    return jaxfish.compare_procedures(source, procedures, **{"years": YEARS, "replicates": 0} | options)


def managed(result, procedure, stock="cod"):
    """A stock's outputs from the first managed year on."""
    return result["stocks"].sel(scenario=procedure, stock=stock).isel(year=slice(1, None))
