"""Values by year and age, and surveys, as the readers hand them to cohort analysis."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from jaxfish._input._errors import InputError

MAX_SURVEYS = 30
SHARES = ("maturity", "f_before_spawning", "m_before_spawning")
_ROUNDING = 0.01  # of the catch: by which landings and discards may miss it


@dataclass(frozen=True)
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
        """One of its values on other years and ages, NaN where it has none."""
        own_cells = np.ix_(np.isin(self.years, years), np.isin(self.ages, ages))
        new_cells = np.ix_(np.isin(years, self.years), np.isin(ages, self.ages))
        found = np.full((len(years), len(ages)), np.nan)
        found[new_cells] = self.values[name][own_cells]
        return found

    def with_warnings(self, more: Iterable[str]) -> Self:
        return replace(self, warnings=[*self.warnings, *more])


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


def _with_all_numbers(given: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Catch = landings + discards gives whichever of the three are absent."""
    values = dict(given)
    if "catch" not in values:
        values["catch"] = values["landings"] + values.get("discards", 0.0)
    if "discards" not in values:
        values["discards"] = values["catch"] - values.get("landings", values["catch"])
    if "landings" not in values:
        values["landings"] = values["catch"] - values["discards"]
    return values


def _check_balance(values: dict[str, np.ndarray], label: str) -> list[str]:
    """Refuse a part that exceeds the catch, and warn of parts that do not add up to it."""
    rounding = _ROUNDING * values["catch"]
    if (np.minimum(values["landings"], values["discards"]) < -rounding).any():
        raise InputError(f"{label}: the landings or the discards exceed the catch. Check their units.")
    if (np.abs(values["landings"] + values["discards"] - values["catch"]) > rounding).any():
        return [
            f"{label}: landings and discards do not add up to the catch numbers. The catch was used, and "
            f"all of it but the discards counts as landed."
        ]
    return []


def _implied_weight(values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The weight of the catch or of the discards, if it is absent and the landings' weight gives it."""
    if "landings_weight" not in values:
        return {}
    landed = _mean_weight(values, "landings", "landings_weight")
    if "catch_weight" not in values:
        mean = landed + _mean_weight(values, "discards", "discard_weight")
        return {"catch_weight": np.where(values["catch"] > 0, mean, values["landings_weight"])}
    if "discard_weight" not in values:
        discards = np.where(values["discards"] > 0, values["discards"], np.nan)
        return {"discard_weight": (values["catch_weight"] - landed) * values["catch"] / discards}
    return {}


def with_whole_catch(given: AtAge, label: str) -> AtAge:
    """With `catch` and `catch_weight` of all fish caught, and `discards` and `discard_weight` if there are any,
    from whichever of catch, landings and discards are given."""
    values = _with_all_numbers(given.values)
    notes = _check_balance(values, label)
    values["discards"] = np.clip(values["discards"], 0.0, values["catch"])
    values |= _implied_weight(values)

    dropped = ["landings", "landings_weight"]
    if not (values["discards"] > 0).any():
        dropped += ["discards", "discard_weight"]
    kept = {name: x for name, x in values.items() if name not in dropped}
    return replace(given, values=kept).with_warnings(notes)
