"""An invented mixed fishery's records, from a plain NumPy loop that shares no code with jaxfish."""

from typing import NamedTuple

import numpy as np
import pandas as pd

AGES = np.arange(1, 7)
WEIGHT = 0.15 * AGES**1.4  # kg
MATURITY = np.array([0, 0.3, 0.8, 1, 1, 1])
SELECTIVITY = np.array([0.2, 0.7, 1, 1, 1, 1])
NATURAL_MORTALITY = 0.25
RECRUITS = {"cod": 9e6, "sole": 3e6}
PRICES = {"cod": 2.5, "sole": 9.0, "squid": 4.0}  # a kg; squid is not assessed
FIRST_YEAR = 2005


class Invented(NamedTuple):
    tables: dict[str, pd.DataFrame]  # as import_fleets takes them
    truth: dict[tuple[str, ...], float]  # by input, and then its stock, fleet and metier where it has them


def _wandering(rng: np.random.Generator, shape: tuple[int, ...], sd: float) -> np.ndarray:
    """By year first. It ends at 0."""
    steps = rng.normal(0, sd, shape)
    return steps.cumsum(0) - steps.sum(0)


def invented_history(seed: int, fleets: int = 4, years: int = 15, noise: float = 1.0) -> Invented:
    """Every second fleet has two metiers. `noise` scales all the errors."""
    rng = np.random.default_rng(seed)
    names = [f"fleet_{i + 1}" for i in range(fleets)]
    cells = [(i, metier) for i in range(fleets) for metier in ("trawl", "net")[: 1 + i % 2]]
    fleet_of = np.array([i for i, _ in cells])
    stocks = list(PRICES)
    shape = (years, len(stocks), len(cells))

    a = rng.uniform(0.6, 1.1) * rng.lognormal(0, 0.15, fleets)
    b = rng.uniform(0.4, 1.2, len(RECRUITS))
    drift = rng.normal(0, 0.015) + rng.normal(0, 0.008, fleets)
    flexibility = rng.uniform(-0.4, 0) + rng.normal(0, 0.1, len(stocks))
    level = rng.lognormal(0, 0.4, shape[1:]) * np.array([0.3, 0.25, 600.0])[:, None] / len(cells)
    fuel_a_day = rng.uniform(60, 120, fleets)
    repairs = rng.uniform(8e3, 2e4, fleets)
    crew_share = rng.uniform(0.35, 0.5, fleets)

    effort = np.exp(_wandering(rng, (years, len(cells)), 0.12) + rng.normal(0, 0.15, (years, len(cells))))
    days = 8000 * effort / len(cells)
    vessels = max(200 // fleets // 4, 1) * np.ones(fleets)
    errors = noise * (rng.normal(0, 0.1, shape) + _wandering(rng, shape, 0.06))
    errors += noise * _wandering(rng, (years, len(stocks), 1), 0.03)
    power = (
        level * effort[:, None] ** a[fleet_of] * np.exp(np.outer(np.arange(years), drift[fleet_of]))[:, None]
    )

    landings = power * np.exp(errors)  # squid's; those of the others follow
    totals = landings.sum(2)
    rows: dict[str, list[dict]] = {"ages": [], "stocks": []}
    truth = {}
    for s, (stock, recruits) in enumerate(RECRUITS.items()):
        numbers = recruits * np.exp(-0.6 * (AGES - 1))
        first_biomass = numbers @ (SELECTIVITY * WEIGHT)
        for t in range(years):
            by_biomass = (numbers @ (SELECTIVITY * WEIGHT) / first_biomass) ** (b[s] - 1)
            partial_f = power[t, s] * by_biomass * np.exp(errors[t, s])
            f = (partial_f.sum() + 0.1) * SELECTIVITY
            z = f + NATURAL_MORTALITY
            exposed = numbers * -np.expm1(-z) / z
            landings[t, s] = partial_f * ((SELECTIVITY * exposed) @ WEIGHT) / 1000
            totals[t, s] = (f * exposed) @ WEIGHT / 1000
            at = {"stock": stock, "year": FIRST_YEAR + t}
            by_age = {
                "age": AGES,
                "numbers": numbers / 1000,
                "f": f,
                "natural_mortality": NATURAL_MORTALITY,
                "maturity": MATURITY,
                "stock_weight": WEIGHT,
                "landings_numbers": f * exposed / 1000,
                "landings_weight": WEIGHT,
            }
            rows["ages"] += pd.DataFrame(at | by_age).to_dict("records")
            ssb = numbers @ (WEIGHT * MATURITY) / 1000
            rows["stocks"].append(
                at | {"ssb": ssb, "fbar": f[3], "fbar_ages": "3-6", "landings": totals[t, s]}
            )
            survivors = numbers * np.exp(-z)
            numbers = np.concatenate(
                [[recruits * rng.lognormal(0, 0.7)], survivors[:-2], [survivors[-2:].sum()]]
            )
        truth["biomass_elasticity", stock] = b[s]

    price_errors = noise * (rng.normal(0, 0.03, totals.shape) + _wandering(rng, totals.shape, 0.03))
    prices = np.array(list(PRICES.values())) * (totals / totals[0]) ** flexibility * np.exp(price_errors)
    value = 1000 * landings * prices[..., None]
    in_fleet = np.equal.outer(fleet_of, np.arange(fleets))

    def with_error(cost: np.ndarray) -> np.ndarray:
        return cost * np.exp(noise * (rng.normal(0, 0.05, cost.shape) + _wandering(rng, cost.shape, 0.05)))

    fuel = with_error(days @ in_fleet * fuel_a_day)
    accounts = {
        "vessels": np.tile(vessels, (years, 1)),
        "fuel_cost": fuel,
        "repair_cost": with_error(np.tile(vessels * repairs, (years, 1))),
        "personnel_cost": with_error(crew_share * (value.sum(1) @ in_fleet - fuel)),
    }
    for i, fleet in enumerate(names):
        truth["effort_elasticity", fleet] = a[i]
        truth["catchability_drift", fleet] = drift[i]
        truth["fuel_cost", fleet] = fuel_a_day[i] * days[-1, fleet_of == i].mean() / vessels[i]
        truth["repair_cost", fleet] = repairs[i]
        truth["crew_share", fleet] = crew_share[i]
    truth |= {("own_elasticity", stock): x for stock, x in zip(stocks, flexibility, strict=True)}
    for c, (i, metier) in enumerate(cells):
        squid = power[-1, -1, c] * np.exp(drift[i])
        truth["catchability", "squid", names[i], metier] = 1000 * squid / days[-1, c]

    def whose(t: int, c: int) -> dict:
        return {"fleet": names[cells[c][0]], "metier": cells[c][1], "year": FIRST_YEAR + t}

    rows["effort"] = [whose(t, c) | {"days_at_sea": x} for (t, c), x in np.ndenumerate(days)]
    rows["landings"] = [
        whose(t, c) | {"stock": stocks[s], "landings": x, "value": value[t, s, c]}
        for (t, s, c), x in np.ndenumerate(landings)
    ]
    rows["fleets"] = [
        {"fleet": names[i], "year": FIRST_YEAR + t} | {name: x[t, i] for name, x in accounts.items()}
        for t, i in np.ndindex(years, fleets)
    ]
    return Invented({name: pd.DataFrame(of_table) for name, of_table in rows.items()}, truth)


def beside_truth(parameters: dict[str, list[dict]], truth: dict[tuple[str, ...], float]) -> pd.DataFrame:
    """The estimates that have a truth, from a calibration's `to_dict()["parameters"]`."""
    rows = []
    for name, estimates in parameters.items():
        for row in estimates:
            whose = tuple(row[index] for index in ("stock", "fleet", "metier") if index in row)
            if (name, *whose) in truth:
                limits = {bound: row[bound] for bound in ("estimate", "lower", "upper")}
                rows.append({"input": name, "of": " ".join(whose), "truth": truth[name, *whose]} | limits)
    return pd.DataFrame(rows)
