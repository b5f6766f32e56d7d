"""The EU's Annual Economic Report on the fishing fleet, as records of fleets.

It has a row for each year, segment and variable. A segment whose name ends in * is a cluster: each member has
its own vessels and days, and one of them has the money of all.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from jaxfish._input._errors import InputError, find_label, first_few
from jaxfish._input._text import read_bytes
from jaxfish.fishery._inputs import UNKNOWN, Input
from jaxfish.io.fishery._history import years_of
from jaxfish.io.fishery._tidy import Form, Tidy, read_form
from jaxfish.io.sheets._sheet import named_sheets, read_sheet

_SHEET = "fs data"
_OF_A_MEMBER = ("supra_reg", "fishing_tech", "vessel_length", "geo_indicator", "gear", "fishery", "activity")
_FORM = Form(
    "aer",
    indices=("fs_name", "year", "variable_code"),
    numbers={"value": Input("aer", "value", (), "signed", UNKNOWN, "")},
    words=("country_code", *_OF_A_MEMBER),
    is_foreign=True,
)
_MONEY = {
    "totlandginc": "total_revenue",
    "totenercost": "fuel_cost",
    "totvarcost": "other_variable_cost",
    "totrepcost": "repair_cost",
    "totnovarcost": "fixed_cost",
    "totdepcost": "depreciation",
    "totdeprep": "capital",
    "totinvest": "investment",
    "totcrewwage": "",
    "totunpaidlab": "",
}
_OTHERS = {
    "totves": "vessels",
    "totwghtlandg": "total_landings",
    "totjob": "employment",
    "totnatfte": "fte",
    "hrworked": "hours_worked",
    "totseadays": "",
    "totenercons": "",
}
_LONGEST = "maxseadays"  # of one vessel, so it is not added up
_NOT_MODELLED = ("tototherinc", "totdirsub", "totrightsinc", "totrightscost")
_MAY_BE_NEGATIVE = ("totinvest", "totvarcost")
_MOST_NAMED = 3

Segment = tuple[str, int]  # its name and year


def _read(path: Path, decimal: str | None, encoding: str | None) -> Tidy:
    sheets = named_sheets(read_bytes(path), str(path)) or {}
    named = [sheet for title, sheet in sheets.items() if title.strip().lower() == _SHEET]
    table = read_form(_FORM, named[0] if named else read_sheet(path, encoding), decimal)
    for name in ("variable_code", "value"):
        if name not in table.text and name not in table.numbers:
            raise InputError(
                f"{table.sheet.label}: has no column {name!r}. Give the report's long table, FS data."
            )
    return table


def _total(table: Tidy, code: str, rows: list[int]) -> float:
    """Over the members of a segment."""
    members: dict[tuple[str, ...], int] = {}
    amounts: dict[float, int] = {}
    values = table.numbers["value"]
    for row in rows:
        first = members.setdefault(tuple(table.label(name, row) for name in _OF_A_MEMBER), row)
        if first != row:
            raise InputError(f"{table.where(row)}: repeats the {code} of {table.where(first)}. Keep one.")
        if code in _MONEY and values[row] > 0 and amounts.setdefault(values[row], row) != row:
            raise InputError(
                f"{table.where(row)}: repeats the {code} of {table.where(amounts[values[row]])}, another member of "
                "its cluster. A cluster's money must stand on one member alone."
            )
        if values[row] < 0 and code not in _MAY_BE_NEGATIVE:
            raise table.fault(row, "value", f"{code} cannot be {values[row]:g}. Write NA if it is unknown.")
    known = values[rows][~np.isnan(values[rows])]
    if not known.size:
        return np.nan
    return known.max() if code == _LONGEST else known.sum()


def _rows_by_segment(table: Tidy, country: str | None) -> dict[Segment, dict[str, list[int]]]:
    names = table.text["fs_name"]
    countries = table.text.get("country_code") or [name.partition(" ")[0] for name in names]
    if country is not None:
        known = sorted(set(countries))
        country = known[find_label("country", country, known)]
    found: dict[Segment, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, year in enumerate(years_of(table)):
        is_inactive = "INACTIVE" in f"{names[row]} {table.label('fishing_tech', row)}".upper()
        if not is_inactive and country in (None, countries[row]):
            found[names[row], int(year)][table.text["variable_code"][row].lower()].append(row)
    return found


def _gaps(label: str, year: int, names: np.ndarray, totals: dict[str, np.ndarray]) -> Iterator[str]:
    """Of the segments of one year."""
    by_segments: dict[str, list[str]] = defaultdict(list)
    for code in (*_MONEY, *_OTHERS):
        lacking = names[np.isnan(totals[code])]
        if lacking.size:
            by_segments[first_few(lacking.tolist(), _MOST_NAMED)].append(code)
    for segments, codes in by_segments.items():
        yield (
            f"{label}: no {', '.join(codes)} in {year} for {segments}. A cost is then taken from an earlier year if "
            "there is one, unpaid labour counts as 0, and other results that need it are missing."
        )
    if left_out := [code for code in _NOT_MODELLED if np.nansum(totals[code]) > 0]:
        yield f"{label}: did not use {', '.join(left_out)}. Profits leave out other income, subsidies and leases."


def read_aer(
    path: Path,
    year: int,
    *,
    country: str | None,
    interest_rate: float | None,
    ceiling: bool,
    decimal: str | None,
    encoding: str | None,
    notes: list[str],
) -> Tidy:
    """A fleets table with every year of the segments that fished in `year`. Landings are in kg."""
    table = _read(path, decimal, encoding)
    label = table.sheet.label
    notes += table.warnings
    rows = _rows_by_segment(table, country)
    if year not in (of_segment for _, of_segment in rows):
        held = ", ".join(map(str, sorted({of_segment for _, of_segment in rows})))
        raise InputError(f"{label}: has no active segment in {year}. Its years are: {held or 'none'}.")
    codes = (*_MONEY, *_OTHERS, _LONGEST, *_NOT_MODELLED)
    totals = {
        code: np.array([_total(table, code, by_code.get(code, [])) for by_code in rows.values()])
        for code in codes
    }
    names = np.array([name for name, _ in rows])
    is_now = np.array([of_segment == year for _, of_segment in rows])
    fishes = (totals["totves"] > 0) & (totals["totseadays"] > 0)
    if not (is_now & fishes).any():
        raise InputError(f"{label}: no segment has both totves and totseadays in {year}.")
    if (is_now & ~fishes).any():
        notes.append(
            f"{label}: left out {', '.join(names[is_now & ~fishes])}, for want of totves or totseadays in {year}."
        )
    notes += _gaps(
        label, year, names[is_now & fishes], {code: x[is_now & fishes] for code, x in totals.items()}
    )

    numbers = {ours: totals[code] for code, ours in (_MONEY | _OTHERS).items() if ours}
    numbers["days_per_vessel"] = totals["totseadays"] / totals["totves"]
    numbers["personnel_cost"] = totals["totcrewwage"] + np.nan_to_num(totals["totunpaidlab"])
    numbers["fuel_price"] = np.where(
        totals["totenercons"] > 0, totals["totenercost"] / totals["totenercons"], np.nan
    )
    if interest_rate is not None:
        numbers["capital_cost"] = interest_rate * totals["totdeprep"]
    else:
        notes.append(
            "The report has no interest rate, so there is no capital_cost. Give interest_rate for one."
        )
    if ceiling:
        numbers["max_days"] = totals[_LONGEST]
    kept = np.flatnonzero(np.isin(names, names[is_now & fishes]) & (totals["totves"] > 0))
    first_rows = [min(min(of_code) for of_code in by_code.values()) for by_code in rows.values()]
    segments = list(rows)
    return Tidy(
        "fleets",
        table.sheet,
        rows=[table.rows[first_rows[i]] for i in kept],
        text={"fleet": [segments[i][0] for i in kept], "year": [str(segments[i][1]) for i in kept]},
        numbers={name: x[kept] for name, x in numbers.items()},
    )
