"""Values by year and age, and surveys, as the readers hand them to cohort analysis."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from jaxfish._input._errors import InputError

MAX_SURVEYS = 30
SHARES = ("maturity", "f_before_spawning", "m_before_spawning")


@dataclass
class AtAge:
    """`values` are by year and age, NaN where unknown. Weights are in kg."""

    name: str
    years: np.ndarray
    ages: np.ndarray
    values: dict[str, np.ndarray]
    warnings: list[str] = field(default_factory=list)
    numbers_unit: float | None = None  # fish in one of its numbers, where the source tells
    marks_plus_group: bool = False  # whether its last age is written as one
    totals: dict[str, np.ndarray] = field(default_factory=dict)  # reported tonnes by year
    tuning_file: Path | None = None  # that a Lowestoft index names

    def on(self, name: str, years: np.ndarray, ages: np.ndarray) -> np.ndarray:
        found = np.full((len(years), len(ages)), np.nan)
        found[np.ix_(np.isin(years, self.years), np.isin(ages, self.ages))] = self.values[name][
            np.ix_(np.isin(self.years, years), np.isin(self.ages, ages))
        ]
        return found


@dataclass(frozen=True)
class Survey:
    """A series to tune to."""

    name: str
    measures: str  # "numbers" at age, "biomass", "ssb", or the fishery's "effort"
    years: np.ndarray
    values: np.ndarray  # by year and age, for a unit of effort; one column unless it measures numbers
    time_of_year: np.ndarray  # by year, from 0 (1 January) to 1
    ages: tuple[int, ...] = ()
    has_plus_group: bool = False


def _mean_weight(values: dict[str, np.ndarray], part: str, weight: str) -> np.ndarray:
    """What the landings or the discards add to the mean weight of a fish caught."""
    share = values[part] / np.where(values["catch"] > 0, values["catch"], 1.0)
    return np.where(share == 0, 0.0, share * values.get(weight, np.nan))


def with_whole_catch(given: dict[str, np.ndarray], label: str) -> tuple[dict[str, np.ndarray], list[str]]:
    """`catch` and `catch_weight` of all fish caught, and `discards` and `discard_weight` if there are any,
    from whichever of catch, landings and discards are given. Also warnings."""
    values = dict(given)
    notes = []
    if "catch" not in values:
        values["catch"] = values["landings"] + values.get("discards", 0.0)
    if "discards" not in values:
        values["discards"] = values["catch"] - values.get("landings", values["catch"])
    if "landings" not in values:
        values["landings"] = values["catch"] - values["discards"]

    rounding = 0.01 * values["catch"]
    if (np.minimum(values["landings"], values["discards"]) < -rounding).any():
        raise InputError(f"{label}: the landings or the discards exceed the catch. Check their units.")
    if (np.abs(values["landings"] + values["discards"] - values["catch"]) > rounding).any():
        notes.append(
            f"{label}: landings and discards do not add up to the catch numbers. The catch was used, and "
            f"all of it but the discards counts as landed."
        )
    values["discards"] = np.clip(values["discards"], 0.0, values["catch"])

    if "landings_weight" in values:
        landed = _mean_weight(values, "landings", "landings_weight")
        if "catch_weight" not in values:
            mean = landed + _mean_weight(values, "discards", "discard_weight")
            values["catch_weight"] = np.where(values["catch"] > 0, mean, values["landings_weight"])
        elif "discard_weight" not in values:
            discards = np.where(values["discards"] > 0, values["discards"], np.nan)
            values["discard_weight"] = (values["catch_weight"] - landed) * values["catch"] / discards

    dropped = ["landings", "landings_weight"]
    if not (values["discards"] > 0).any():
        dropped += ["discards", "discard_weight"]
    return {name: x for name, x in values.items() if name not in dropped}, notes
