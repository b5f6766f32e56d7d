"""Small stocks for the per-recruit models, and invented pairs of SSB and recruits."""

import numpy as np
import pandas as pd
from scipy.integrate import quad

from jaxfish.biology import (
    Ages,
)

PLAICE = {
    "natural_mortality": 0.1,
    "asymptotic_weight": 2867,
    "growth_rate": 0.095,
    "t0": -0.815,
    "recruitment_age": 3.72,
    "capture_age": 3.72,
}
WEIGHTS = np.array([0.1, 0.3, 0.6, 0.9, 1.2, 1.5])
SELECTIVITY = np.array([0.2, 0.7, 1, 1, 1, 1])
AGES = Ages(np.full(6, 0.2), SELECTIVITY, WEIGHTS, WEIGHTS, np.array([0, 0.5, 1, 1, 1, 1]))


def by_quadrature(f, first, capture=3.72):
    def biomass(age):
        return (
            2867
            * (-np.expm1(-0.095 * (age + 0.815))) ** 3
            * np.exp(-0.1 * (age - 3.72) - f * max(age - capture, 0))
        )

    return quad(biomass, first, 400, points=[max(capture, first)], epsrel=1e-12, limit=200)[0]


def pairs(count=60):
    rng = np.random.default_rng(1)
    ssb = rng.uniform(200, 6000, count + 1)
    recruits = 6e6 * ssb / (900 + ssb) * rng.lognormal(0, 0.2, count + 1)
    return pd.DataFrame({"year": 1950 + np.arange(count + 1), "ssb": ssb, "recruits": np.roll(recruits, 1)})
