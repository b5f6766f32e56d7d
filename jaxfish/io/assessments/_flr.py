"""FLR's long table of a stock: a row for each slot, age and year, and perhaps for each of several iterations."""

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import MAX_YEARS
from jaxfish._runtime._quiet import ignoring_warnings
from jaxfish.fishery._inputs import UNKNOWN, Input
from jaxfish.fishery._select import parse_age
from jaxfish.io.ages._at_age import AtAge
from jaxfish.io.assessments._assessment import Assessment
from jaxfish.io.fishery._history import years_of
from jaxfish.io.fishery._structure import MAX_AGES
from jaxfish.io.fishery._tidy import Form, Tidy, read_form
from jaxfish.io.sheets._sheet import Sheet

_SLOTS = {
    "stock.n": "numbers",
    "harvest": "f",
    "m": "m",
    "mat": "maturity",
    "stock.wt": "stock_weight",
    "harvest.spwn": "f_before_spawning",
    "m.spwn": "m_before_spawning",
    "catch.n": "catch",
    "catch.wt": "catch_weight",
    "landings.n": "landings",
    "landings.wt": "landings_weight",
    "discards.n": "discards",
    "discards.wt": "discard_weight",
}
_TOTALS = ("catch", "landings", "discards", "stock")
_SINGLE = ("unit", "season", "area")
_FORM = Form(
    "flr",
    indices=("slot", "age", "year"),
    numbers={"data": Input("flr", "data", (), "amount", UNKNOWN, "")},
    words=(*_SINGLE, "iter", "cohort"),
    is_foreign=True,
)
_MOST_VALUES = 20_000_000  # iterations times years times ages


def _check_layout(table: Tidy, slots: np.ndarray) -> None:
    for column in ("age", "year", "data"):
        if column not in table.text and column not in table.numbers:
            raise InputError(
                f"{table.sheet.label}: has no column {column!r}. Write it with as.data.frame(stock)."
            )
    for column in _SINGLE:
        labels = [label.casefold() for label in table.text.get(column, [])]
        for row in (row for row, label in enumerate(labels) if label and label != labels[0]):
            raise table.fault(
                row,
                column,
                f"{labels[row]!r} is a second {column}. Merge them first, as FLCore's simplify does.",
            )
    for row in np.flatnonzero(slots == "harvest").tolist():
        if table.label("units", row).lower() == "hr":
            raise table.fault(row, "units", "harvest is a harvest rate here, and must be an F. Convert it.")


def _ages_of(table: Tidy, rows: np.ndarray) -> np.ndarray:
    ages = np.zeros(len(table.rows), int)
    for row in rows.tolist():
        age = parse_age(table.text["age"][row])
        if age is None or age > MAX_AGES:
            raise table.fault(row, "age", f"{table.text['age'][row]!r} is not an age up to {MAX_AGES}.")
        ages[row] = age
    return ages


def _placed(table: Tidy, rows: np.ndarray, places: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """One slot's values by iteration, year and age. `places` has each row's position on those axes."""
    flat = np.ravel_multi_index(tuple(places[:, rows]), shape)
    _, first_of_each = np.unique(flat, return_index=True)
    for row in np.delete(rows, first_of_each)[:1].tolist():
        raise InputError(
            f"{table.where(row)}: repeats an age and year of {table.text['slot'][row]}. Keep one."
        )
    values = np.full(shape, np.nan)
    values.flat[flat] = table.numbers["data"][rows]
    return values


def _median(values: np.ndarray) -> np.ndarray:
    with ignoring_warnings("All-NaN slice"):
        return np.nanmedian(values, 0)


def read_flr(sheet: Sheet, name: str, decimal: str | None) -> Assessment:
    table = read_form(_FORM, sheet, decimal)
    slots = np.array([slot.lower().replace("_", ".") for slot in table.text["slot"]])
    _check_layout(table, slots)
    by_age = np.flatnonzero(np.isin(slots, list(_SLOTS)))
    if not by_age.size:
        raise InputError(f"{sheet.label}: has none of the slots of an FLStock, such as stock.n.")
    ages = _ages_of(table, by_age)
    all_ages = np.arange(ages[by_age].min(), ages[by_age].max() + 1)
    years = years_of(table)
    all_years = np.arange(years.min(), years.max() + 1)
    iterations, of_row = np.unique(table.text.get("iter", [""] * len(slots)), return_inverse=True)
    shape = (len(iterations), len(all_years), len(all_ages))
    if len(all_years) > MAX_YEARS or np.prod(shape) > _MOST_VALUES:
        raise InputError(f"{sheet.label}: spans over {MAX_YEARS} years, or {_MOST_VALUES:,} values a slot.")
    places = np.array([of_row, years - all_years[0], np.maximum(ages - all_ages[0], 0)])

    present = {
        slot: _placed(table, np.flatnonzero(slots == slot), places, shape) for slot in (*_SLOTS, *_TOTALS)
    }
    present = {slot: x for slot, x in present.items() if not np.isnan(x).all()}
    values = {_SLOTS[slot]: x for slot, x in present.items() if slot in _SLOTS}
    totals: dict[str, np.ndarray] = {
        slot: _median(present[slot])[:, 0] for slot in ("catch", "landings") if slot in present
    }
    notes = list(table.warnings)
    if unused := [*table.unused, *sorted(set(slots.tolist()) - {*_SLOTS, *_TOTALS})]:
        notes.append(f"{sheet.label}: did not use {', '.join(unused[:10])}.")
    draws = {}
    if len(iterations) > 1 and "numbers" in values and "f" in values:
        draws = {
            what: np.where(np.isnan(values[what]), _median(values[what]), values[what])
            for what in ("numbers", "f")
        }
    at_age = AtAge(
        name,
        all_years,
        all_ages,
        {what: _median(x) for what, x in values.items()},
        notes,
        marks_plus_group=any("+" in label for label in set(table.text["age"])),
        totals=totals,
    )
    return Assessment(at_age, draws)
