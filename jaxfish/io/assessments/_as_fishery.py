"""An assessment as the tables of a fishery with one fleet, whose reference year is the last assessed."""

from typing import Any

import numpy as np

from jaxfish.economics._units import KG_PER_TONNE
from jaxfish.fishery._history import given_or, held_on
from jaxfish.fishery._inputs import BEFORE_SPAWNING, JOINT_DRAWS
from jaxfish.io.ages._at_age import AtAge
from jaxfish.io.fishery._as_tables import Rows
from jaxfish.io.fishery._joint_draws import draw_columns

FLEET = {"fleet": "all", "metier": "all"}


def by_year_and_age(at_age: AtAge) -> dict[str, np.ndarray]:
    """Under the names of the table history_ages. A weight that nothing was caught at is missing."""
    values = at_age.values
    caught = np.where(values["catch"] > 0, values["catch"], np.nan)
    found = {
        "numbers": values["numbers"],
        "f": values["f"],
        "natural_mortality": values["m"],
        "maturity": values["maturity"],
        "stock_weight": values["stock_weight"],
        "catch_weight": np.where(values["catch_weight"] > 0, values["catch_weight"], np.nan),
    }
    if "discards" in values:
        found["discard_share"] = values["discards"] / caught
        weight = values.get("discard_weight", values["catch_weight"])
        found["discard_weight"] = np.where((values["discards"] > 0) & (weight > 0), weight, np.nan)
    return found


def by_year(at_age: AtAge, in_fbar: np.ndarray) -> dict[str, np.ndarray]:
    """Under the names of the table history_stocks."""
    values = at_age.values
    before_spawning = values["f"] * values["f_before_spawning"] + values["m"] * values["m_before_spawning"]
    biomass = values["numbers"] * values["stock_weight"] / KG_PER_TONNE
    catch = np.nansum(values["catch"] * values["catch_weight"], 1) / KG_PER_TONNE
    catch[np.isnan(values["catch"]).all(1)] = np.nan
    discard_weight = values.get("discard_weight", values["catch_weight"])
    discards = np.nansum(values.get("discards", 0.0) * discard_weight, 1) / KG_PER_TONNE
    return {
        "biomass": biomass.sum(1),
        "ssb": np.sum(biomass * values["maturity"] * np.exp(-before_spawning), 1),
        "recruits": values["numbers"][:, 0],
        "fbar": values["f"][:, in_fbar].mean(1),
        "catch": catch,
        "landings": catch - discards,
    }


def _age_rows(at_age: AtAge, stock: str, in_fbar: np.ndarray, has_plus_group: bool) -> Rows:
    last = {name: held_on(x)[-1] for name, x in by_year_and_age(at_age).items()}
    last["catch_weight"] = given_or(last["catch_weight"], last["stock_weight"])
    last |= {name: at_age.values[name][-1] for name in BEFORE_SPAWNING if at_age.values[name][-1].any()}
    last["fbar_weight"] = 1.0 * in_fbar
    if not has_plus_group:
        last["plus_group"] = np.where(at_age.ages == at_age.ages[-1], 0.0, np.nan)
    fishing: dict[str, np.ndarray] = {name: last.pop(name) for name in ("f", "discard_share") if name in last}

    def rows(whose: dict[str, str], columns: dict[str, np.ndarray]) -> list[dict[str, Any]]:
        return [
            whose | {"age": age} | {name: x[i] for name, x in columns.items()}
            for i, age in enumerate(at_age.ages.tolist())
        ]

    return {"ages": rows({"stock": stock}, last), "fishing": rows({"stock": stock} | FLEET, fishing)}


def fishery_rows(at_age: AtAge, stock: dict[str, Any], in_fbar: np.ndarray, has_plus_group: bool) -> Rows:
    """`stock` is its row of the stocks table. The fleet's effort is 1 in the reference year."""
    name = stock["stock"]
    years = at_age.years.tolist()
    totals = by_year(at_age, in_fbar)
    at_each_age = by_year_and_age(at_age)
    return {
        "fleets": [{"fleet": FLEET["fleet"], "vessels": 1}],
        "metiers": [FLEET | {"trips": 1}],
        "stocks": [stock],
        **_age_rows(at_age, name, in_fbar, has_plus_group),
        "history_stocks": [
            {"stock": name, "year": year} | {what: x[t] for what, x in totals.items()}
            for t, year in enumerate(years)
        ],
        "history_ages": [
            {"stock": name, "age": age, "year": year} | {what: x[t, i] for what, x in at_each_age.items()}
            for t, year in enumerate(years)
            for i, age in enumerate(at_age.ages.tolist())
        ],
    }


def start_rows(stock: str, ages: np.ndarray, factors: dict[str, np.ndarray]) -> Rows:
    """Joint draws of the reference year, from `factors` by input, draw and age."""
    rows = [
        {"input": name, "operation": "multiply", "stock": stock, "age": age} | draw_columns(of_age)
        for name, of_input in factors.items()
        for age, of_age in zip(ages.tolist(), of_input.T, strict=True)
    ]
    return {JOINT_DRAWS: rows}
