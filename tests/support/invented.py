"""Invented stocks with known parameters, simulated without jaxfish."""

import numpy as np
import pandas as pd


def production(biomass, r, k, n):
    return (
        -r * biomass * np.log(biomass / k)
        if n == 1
        else r / (n - 1) * biomass * (1 - (biomass / k) ** (n - 1))
    )


def invented_stock(
    r=0.5, k=1000.0, n=2.0, depletion=0.9, q=0.01, years=30, noise=0.0, seed=0, time_of_year=0.0
):
    """Fished down and left to recover, in yearly steps."""
    f = r / n * np.interp(np.arange(years), np.array([0, 0.4, 0.6, 1]) * (years - 1), [0.2, 1.8, 0.4, 0.8])
    biomass = [depletion * k]
    for rate in f:
        biomass.append(biomass[-1] * (1 - rate) + production(biomass[-1], r, k, n))
    start, end = np.array(biomass[:-1]), np.array(biomass[1:])
    errors = np.exp(noise * np.random.default_rng(seed).standard_normal(years))
    index = q * (start + time_of_year * (end - start)) * errors
    return pd.DataFrame({"year": 1980 + np.arange(years), "catch": f * start, "index": index})


def central_difference(function, x, step=1e-6):
    return (function(x + step) - function(x - step)) / (2 * step)
