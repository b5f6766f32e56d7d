"""An invented fishery whose catch is F B, so that each response of its fleets has a closed form."""

import numpy as np
import pandas as pd

import jaxfish

BIOMASS, R, K = 5000.0, 0.5, 10_000.0
NO_COSTS = dict.fromkeys(
    ("crew_share", "repair_cost", "gear_cost", "fixed_cost", "depreciation", "capital_cost"), 0
)


def flat(metiers, fleets=None, stock=None, **tables):
    """`metiers` has fleet, metier, f, a vessel's days and its variable cost, and any columns of the catches."""
    metiers = pd.DataFrame(metiers)
    names = list(dict.fromkeys(metiers.fleet))
    of_metiers = ["fleet", "metier", "trips", "other_variable_cost"]
    production = {"stock": "fish", "kind": "production", "biomass": BIOMASS, "r": R, "k": K, "other_f": 0}
    usual = {
        "fleets": pd.DataFrame({"fleet": names, "vessels": 10} | NO_COSTS | (fleets or {})),
        "metiers": metiers[of_metiers],
        "stocks": pd.DataFrame([production | (stock or {})]),
        "catches": metiers.drop(columns=of_metiers[2:]).assign(stock="fish"),
        "prices": pd.DataFrame({"stock": ["fish"], "price": 1.0}),
    }
    return jaxfish.Fishery(first_year=2020, **usual | tables)


def arrays(fishery, years, outputs, **options):
    """Each output by year first, under its short name."""
    result = jaxfish.simulate(fishery, years=years, outputs=outputs, **options)
    return {
        name.split(".")[1]: np.squeeze(result[name.split(".")[0]][name.split(".")[1]].values)
        for name in outputs
    }


def slope_by_differences(function, x, step=1e-5):
    return (function(x * (1 + step)) - function(x * (1 - step))) / (2 * step * x)
