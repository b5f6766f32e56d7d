"""Sums over the ages of a cohort analysis, by year.

`values` are the data by year and age, under the readers' names. Their weights are in kg, and each of their
numbers is `numbers_unit` fish.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxfish.inference.cohorts._analysis import Cohorts

_KG_PER_TONNE = 1000


class Totals(NamedTuple):
    recruits: np.ndarray  # in the data's numbers
    fbar: np.ndarray
    biomass: np.ndarray | None  # tonnes on 1 January; None without stock weights
    ssb: np.ndarray | None  # tonnes at spawning time; None without those and maturity


def yearly_totals(
    values: Mapping[str, np.ndarray], found: Cohorts, is_in_fbar: np.ndarray, numbers_unit: float
) -> Totals:
    recruits = found.numbers[:, 0]
    fbar = found.f[:, is_in_fbar].mean(axis=1)
    if "stock_weight" not in values:
        return Totals(recruits, fbar, biomass=None, ssb=None)

    tonnes = found.numbers * values["stock_weight"] * (numbers_unit / _KG_PER_TONNE)
    biomass = tonnes.sum(axis=1)
    if "maturity" not in values:
        return Totals(recruits, fbar, biomass, ssb=None)

    fished = values.get("f_before_spawning", 0) * found.f
    died = values.get("m_before_spawning", 0) * values["m"]
    ssb = np.sum(tonnes * values["maturity"] * np.exp(-fished - died), axis=1)
    return Totals(recruits, fbar, biomass, ssb)


def sums_of_products(values: Mapping[str, np.ndarray], numbers_unit: float) -> dict[str, np.ndarray]:
    """Tonnes of catch, discards and landings, as numbers times weights. Empty without catch weights."""
    if "catch_weight" not in values:
        return {}
    catch = values["catch"]
    discards = values.get("discards", np.zeros_like(catch))
    discard_weight = values.get("discard_weight", values["catch_weight"])
    # Where nothing was caught, the weight may be missing.
    caught_kg = np.where(catch > 0, catch * values["catch_weight"], 0.0)
    discarded_kg = np.where(discards > 0, discards * discard_weight, 0.0)
    kg = {"catch": caught_kg, "discards": discarded_kg, "landings": caught_kg - discarded_kg}
    return {name: at_age.sum(axis=1) * numbers_unit / _KG_PER_TONNE for name, at_age in kg.items()}
