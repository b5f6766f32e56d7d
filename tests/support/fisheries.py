"""A fishery small enough to work by hand. Its numbers are invented."""

import numpy as np
import pandas as pd

import jaxfish

NUMBERS, M = np.array([4e6, 2e6, 1e6]), 0.2
WEIGHT, MATURITY = np.array([0.2, 0.6, 1.5]), np.array([0.1, 0.7, 1.0])
TRAWL, NET, OTHER = np.array([0.2, 0.2, 0.1]), np.array([0.0, 0.1, 0.2]), np.array([0.05, 0.05, 0.05])
DISCARDED, SURVIVAL = np.array([0.5, 0.1, 0.0]), 0.25


def tables(**stock):
    costs = ("repair_cost", "gear_cost", "fixed_cost", "depreciation", "capital_cost", "social_contributions")
    return {
        "fleets": pd.DataFrame(
            {"fleet": ["A", "B"], "vessels": [10, 5], "crew_share": 0.4, "minimum_wage": 10}
            | dict.fromkeys(costs, 5000)
        ),
        "metiers": pd.DataFrame(
            {
                "fleet": ["A", "B"],
                "metier": ["trawl", "net"],
                "vessels": [8, 5],
                "trips": [50, 100],
                "trip_length": [40, 10],
                "crew": 3,
                "fuel_cost": [40000, 10000],
                "fuel_price": 0.5,
                "other_variable_cost": 8000,
                "levy": 0.05,
            }
        ),
        "stocks": pd.DataFrame(
            [{"stock": "cod", "kind": "annual", "discard_survival": SURVIVAL, "blim": 1500} | stock]
        ),
        "ages": pd.DataFrame(
            {
                "stock": "cod",
                "age": ["1", "2", "3+"],
                "numbers": NUMBERS,
                "natural_mortality": M,
                "maturity": MATURITY,
                "stock_weight": WEIGHT,
                "catch_weight": WEIGHT,
                "total_f": TRAWL + NET + OTHER,
                "fbar_weight": [0, 1, 1],
            }
        ),
        "fishing": pd.DataFrame(
            {
                "stock": "cod",
                "fleet": list("AAABBB"),
                "age": [1, 2, 3] * 2,
                "f": [*TRAWL, *NET],
                "discard_share": [*DISCARDED, 0, 0, 0],
            }
        ),
        "prices": pd.DataFrame({"stock": ["cod"], "price": 3.0}),
    }


def small(stock=None, **arguments):
    return jaxfish.Fishery(**{"first_year": 2020} | tables(**stock or {}) | arguments)


def year_by_hand(numbers, trawl=1.0, net=1.0, other=1.0):
    """Landings by fleet, the catch of all, Fbar, and next year's numbers at constant recruitment."""
    lethal = trawl * TRAWL * (1 - SURVIVAL * DISCARDED) + net * NET + other * OTHER
    z = M + lethal
    tonnes = numbers * (1 - np.exp(-z)) / z * WEIGHT / 1000
    left = numbers * np.exp(-z)
    landings = np.array([trawl * TRAWL * (1 - DISCARDED) @ tonnes, net * NET @ tonnes])
    following = np.array([NUMBERS[0], left[0], left[1] + left[2]])
    return landings, (trawl * TRAWL + net * NET + other * OTHER) @ tonnes, lethal[1:].mean(), following


SMALL = small()
FEW = ["stocks.ssb", "stocks.fbar", "stocks.catch", "stocks.landings", "fleets.effort", "fleets.vessels"]


def run(fishery=SMALL, years=5, outputs=FEW, **options):
    return jaxfish.simulate(fishery, years=years, outputs=outputs, **options).to_dict()
