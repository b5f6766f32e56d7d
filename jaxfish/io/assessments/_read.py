"""An accepted assessment in any of its layouts, checked and with its fish as individuals."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import year_ranges
from jaxfish.economics._units import KG_PER_TONNE
from jaxfish.io.ages._at_age import SHARES, AtAge, with_whole_catch
from jaxfish.io.ages._lowestoft import is_index_file, read_lowestoft_set
from jaxfish.io.assessments._assessment import Assessment
from jaxfish.io.assessments._flr import read_flr
from jaxfish.io.assessments._sam import read_sam
from jaxfish.io.sheets._sheet import read_sheet

_NEEDED = {
    "numbers": "stock numbers (stock.n, or the Lowestoft code 13 or 28)",
    "f": "F at age (harvest, or the Lowestoft code 12 or 27)",
    "m": "natural mortality",
    "maturity": "maturity",
    "stock_weight": "stock weights",
    "catch_weight": "catch weights",
}
_COUNTS = ("numbers", "catch", "discards")
_NOTABLE_MISS = 0.05  # of the reported catch, by the sum of numbers times weights
_ANOTHER_UNIT = 30  # times
_HEAVIEST = 1000.0  # kg


def _in_any_layout(path: Path, decimal: str | None, encoding: str | None) -> Assessment:
    if path.is_dir():
        indices = [one for one in sorted(path.iterdir()) if "index" in one.name.lower() and one.is_file()]
        if len(indices) == 1 and is_index_file(indices[0]):
            return _in_any_layout(indices[0], decimal, encoding)
        found = read_sam(path, decimal, encoding)
    elif is_index_file(path):
        return Assessment(read_lowestoft_set(path, decimal, with_results=True), draws={})
    else:
        found = read_flr(read_sheet(path, encoding), path.stem, decimal)
    if not {"catch", "landings"} & set(found.at_age.values):
        raise InputError(f"{path}: has no catch numbers at age. Give catch.n or landings.n.")
    return found._replace(at_age=with_whole_catch(found.at_age, str(path)))


def _whole_years(found: Assessment, label: str) -> Assessment:
    """Up to the last year that has a catch, N and F at every age."""
    at_age = found.at_age
    for name, words in _NEEDED.items():
        if np.isnan(at_age.values.get(name, np.nan)).all():
            raise InputError(f"{label}: has no {words}. An operating model needs that.")
    is_assessed = ~np.isnan(at_age.values["numbers"] + at_age.values["f"]).any(1)
    is_assessed &= ~np.isnan(at_age.values["catch"]).all(1)
    if not is_assessed.any():
        raise InputError(f"{label}: has no year with a catch, and with N and F at every age.")
    first, last = np.flatnonzero(is_assessed)[[0, -1]]
    kept = slice(first, last + 1)
    notes = list(at_age.warnings)
    if (left_out := np.delete(at_age.years, kept)).size:
        notes.append(f"{label}: did not use {year_ranges(left_out)}, for want of a catch, N or F.")
    at_age = replace(
        at_age,
        years=at_age.years[kept],
        values={name: x[kept] for name, x in at_age.values.items()},
        totals={name: x[kept] for name, x in at_age.totals.items()},
        warnings=notes,
    )
    return Assessment(at_age, {name: x[:, kept] for name, x in found.draws.items()})


def _check_values(at_age: AtAge, label: str) -> None:
    def refuse(flags: np.ndarray, cause: str) -> None:
        for year, age in np.argwhere(flags)[-1:]:
            raise InputError(f"{label}: at age {at_age.ages[age]} in {at_age.years[year]}, {cause}")

    is_last = (at_age.years == at_age.years[-1])[:, None]
    for name in ("m", "maturity", "stock_weight"):
        refuse(is_last & np.isnan(at_age.values[name]), f"there is no {_NEEDED[name]}. Give it.")
    for name in SHARES:
        refuse(at_age.values.get(name, np.zeros((0, 0))) > 1, f"{name} is above 1. Give it as a ratio.")
    refuse(
        at_age.values["stock_weight"] > _HEAVIEST, f"a fish weighs over {_HEAVIEST:g} kg. Give weights in kg."
    )


def _gaps(at_age: AtAge, label: str) -> list[str]:
    """A weight is not missed where there was nothing to weigh."""
    values = at_age.values
    weighed = {"catch_weight": "catch", "discard_weight": "discards"}
    gaps = []
    for name, x in values.items():
        is_gap = np.isnan(x) & (values[weighed[name]] > 0 if name in weighed else True)
        if is_gap.any() and not (name in SHARES and is_gap.all()):
            gaps.append(f"{name} in {year_ranges(at_age.years[is_gap.any(1)])}")
    if not gaps:
        return []
    return [
        f"{label}: lacks some {'; '.join(gaps)}. A year without an SSB is left out of the recruitment's fit. Other "
        "gaps take the values of other years, or 0 for deaths before spawning."
    ]


def _sum_of_products(at_age: AtAge, label: str) -> list[str]:
    """Whether the catch's numbers times its weights give the total that is reported, if one is."""
    values = at_age.values
    summed = values["catch"] * values["catch_weight"]
    total = at_age.totals.get("catch")
    if total is None and "landings" in at_age.totals:
        summed = summed - np.nan_to_num(values.get("discards", 0.0) * values.get("discard_weight", np.nan))
        total = at_age.totals["landings"]
    if total is None or not (total > 0).any():
        return []
    ratios = np.nansum(summed, 1) / KG_PER_TONNE / np.where(total > 0, total, np.nan)
    usual = np.nanmedian(ratios)
    if not 1 / _ANOTHER_UNIT < usual < _ANOTHER_UNIT:
        raise InputError(
            f"{label}: catch numbers times weights are {usual:.3g} times the reported totals. Give numbers_unit, the "
            "fish in one of its numbers, and have weights in kg and totals in tonnes."
        )
    misses = np.abs(ratios - 1) > _NOTABLE_MISS
    if not misses.any():
        return []
    worst = ratios[np.nanargmax(np.abs(ratios - 1))] - 1
    return [
        f"{label}: catch numbers times weights miss the reported total in {year_ranges(at_age.years[misses])}, by up "
        f"to {worst:+.0%}. The numbers and weights were used."
    ]


def read_assessment(path: Path, numbers_unit: float, decimal: str | None, encoding: str | None) -> Assessment:
    """`path` is FLR's long table, a Lowestoft index or SAM's folder."""
    label = str(path)
    at_age, draws = _whole_years(_in_any_layout(path, decimal, encoding), label)
    _check_values(at_age, label)
    values = {name: x * (numbers_unit if name in _COUNTS else 1.0) for name, x in at_age.values.items()}
    notes = _gaps(at_age, label)
    if absent := [name for name in SHARES if np.isnan(values.get(name, np.nan)).all()]:
        notes.append(f"{label}: has no {' or '.join(absent)}, which is taken as 0.")
    values |= {name: np.nan_to_num(values.get(name, np.zeros_like(values["f"]))) for name in SHARES[1:]}
    at_age = replace(at_age, values=values, numbers_unit=1.0)
    notes += _sum_of_products(at_age, label)
    if at_age.tuning_file is not None:
        notes.append(f"{label}: did not use the surveys in {at_age.tuning_file.name}.")
    if draws:
        draws = draws | {"numbers": draws["numbers"] * numbers_unit}
    return Assessment(at_age.with_warnings(notes), draws)
