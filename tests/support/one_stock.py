"""An invented Schaefer stock to optimise, and the same stock stepped by hand."""

import numpy as np
import pandas as pd
from fisheries import small

from jaxfish.tasks.planning.optimise._settings import OptimiseSettings
from jaxfish.tasks.planning.optimise._setup import set_up

R, K, SD = 0.5, 1000.0, 0.2


def one_stock(sd=SD, **more):
    stock = {
        "stock": "p",
        "kind": "production",
        "biomass": 600,
        "r": R,
        "k": K,
        "process_sd": sd,
        "other_f": 0,
    }
    catches = pd.DataFrame({"stock": ["p"], "fleet": "A", "f": 0.2})
    return small(stocks=pd.DataFrame([stock | more]), catches=catches, ages=None, fishing=None, prices=None)


NOISY = one_stock()


def by_hand(catch_of, years, count=20_000):
    """The mean catch, Prob3 and the mean final biomass under a rule, with NumPy's own random numbers."""
    noise = np.random.default_rng(0).lognormal(0, SD, (years, count))
    biomass, catches, left = np.full(count, 600.0), [], []
    for year in range(years):
        grown = biomass + R * biomass * (1 - biomass / K)
        catches.append(np.minimum(catch_of(biomass, grown), 0.95 * biomass) if year else 0.2 * biomass)
        biomass = np.maximum(grown - catches[-1], 0) * noise[year]
        left.append(biomass)
    return np.mean(catches[1:]), np.mean(np.array(left[1:]) < 150, 1).max(), biomass.mean()


def hockey(f, trigger):
    return lambda biomass, _: f * np.minimum(biomass / trigger, 1) * biomass


def rule_problem(source, **options):
    return set_up(OptimiseSettings(source=source, control="rule", **options)).problem
