"""IAM's variables as values by label, from its workbook and its fleet files."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._input._text import read_bytes
from jaxfish.io.iam._blocks import Entry, Label, entries, entry, labels_by_column, token
from jaxfish.io.sheets._numbers import CellError, decimal_marks, is_blank, is_number, parse_number
from jaxfish.io.sheets._sheet import Sheet, is_workbook, read_sheet, workbook_sheets

FLEET = ""  # the owner of what belongs to no species
_LIST_ROWS = range(5, 39)
_FLEET_COLUMNS = ("nom_variable", "flottille", "metier", "espece", "indicateur")


@dataclass
class Variable:
    """An index that no entry has is one along which the variable is constant."""

    place: str
    entries: list[Entry] = field(default_factory=list)

    @property
    def indices(self) -> set[str]:
        return {prefix for one in self.entries for prefix in one.labels} - {"v", "e"}

    def array(self, **axes: list[str]) -> np.ndarray:
        """NaN where it is missing. Entries under other labels than those of `axes` are passed over."""
        has = self.indices
        if extra := has - set(axes):
            raise InputError(
                f"{self.place}: varies by {', '.join(f'{x[0]}__' for x in sorted(extra))}, which it may not."
            )
        positions = {prefix: {label: i for i, label in enumerate(labels)} for prefix, labels in axes.items()}
        values = np.full([len(labels) for labels in axes.values()], np.nan)
        for one in self.entries:
            index = [
                positions[prefix].get(one.labels[prefix]) if prefix in one.labels else slice(None)
                for prefix in axes
            ]
            if None not in index and not math.isnan(one.value):
                values[tuple(index)] = one.value
        return values


@dataclass
class Source:
    """Everything that was read. `variables` are by owner and name; `series` are their later years."""

    first_year: int
    sheets: dict[str, Sheet]
    variables: dict[str, dict[str, Variable]] = field(default_factory=lambda: defaultdict(dict))
    series: list[tuple[str, str, int, Entry]] = field(default_factory=list)
    ages: dict[str, list[str]] = field(default_factory=dict)  # by stock
    fleets: dict[str, None] = field(default_factory=dict)
    metiers: dict[str, None] = field(default_factory=dict)
    species: dict[str, None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, owner: str, name: str, sheet: Sheet, one: Entry) -> None:
        if name not in self.variables[owner]:
            self.variables[owner][name] = Variable(f"{sheet.where(one.row)}, {name}")
        self.variables[owner][name].entries.append(one)

    def get(self, owner: str, name: str) -> Variable | None:
        """The variable, if it has any value."""
        found = self.variables[owner].get(name)
        return found if found and not all(math.isnan(one.value) for one in found.entries) else None

    def array(self, owner: str, name: str, **axes: list[str]) -> np.ndarray:
        return (self.get(owner, name) or Variable("")).array(**axes)

    def sheet(self, name: str) -> Sheet | None:
        return next(
            (sheet for title, sheet in self.sheets.items() if title.strip().lower() == name.lower()), None
        )


def _read_stock(source: Source, stock: str, sheet: Sheet) -> None:
    declared = {}
    last = _LIST_ROWS[0] - 1
    for row in sheet.rows:
        if row.number == last + 1 and row.number in _LIST_ROWS and row.at(0) != "":
            factor = token(row.at(2))
            last = row.number
            known = (str(row.at(0)), factor if isinstance(factor, float) else 1.0)
            declared |= {str(row.at(1)): known} | {known[0]: known}
    if not declared:
        raise InputError(f"{sheet.label}: has no list of variables from row 5 on. Start from IAM's template.")
    source.ages[stock] = labels_by_column(sheet, "i")
    source.fleets |= dict.fromkeys(labels_by_column(sheet, "f"))
    for one in entries(sheet, last):
        if one.labels["v"] in declared:
            name, factor = declared[one.labels["v"]]
            source.add(stock, name, sheet, one._replace(value=one.value * factor))
        elif not math.isnan(one.value):
            source.notes.append(
                f"{sheet.label}: {one.labels['v']} is not in the sheet's list of variables and was left out."
            )


def _read_fleet_table(source: Source, sheet: Sheet) -> None:
    header = next(
        (row for row in sheet.rows[:50] if set(_FLEET_COLUMNS) <= {str(cell).lower() for cell in row.cells}),
        None,
    )
    if header is None:
        raise InputError(f"{sheet.label}: found no header with the columns {', '.join(_FLEET_COLUMNS)}.")
    *label_columns, value_column = (
        [str(cell).lower() for cell in header.cells].index(name) for name in _FLEET_COLUMNS
    )
    body = [row for row in sheet.rows if row.number > header.number]
    mark = next(iter(decimal_marks(row.at(value_column) for row in body)), None)
    for row in body:
        cell = row.at(value_column)
        try:
            value = token(cell)
            if is_number(cell) or not isinstance(value, float):
                value = parse_number(cell, mark)
        except CellError as error:
            raise InputError(f"{sheet.where(row)}, column 'indicateur': {error}.") from None
        one = entry([token(row.at(column)) for column in label_columns], None, row)
        if "v" in one.labels and "f" in one.labels:
            for prefix, seen in (("f", source.fleets), ("m", source.metiers), ("e", source.species)):
                seen |= {one.labels[prefix]: None} if prefix in one.labels else {}
            source.add(
                one.labels.get("e", FLEET),
                one.labels["v"],
                sheet,
                one._replace(value=value),
            )


def _read_fleets(source: Source, folder: Path | None) -> None:
    sheets = [sheet for title, sheet in source.sheets.items() if title.startswith("f__")]
    if folder is not None:
        files = sorted(
            path
            for path in folder.glob("*")
            if path.suffix.lower() == ".csv" and not path.name.startswith(".")
        )
        if not files:
            raise InputError(f"{folder}: holds no fleet files. They are named f__FLEET.csv.")
        sheets += [read_sheet(path) for path in files]
    if not sheets:
        raise InputError("The workbook has no f__ sheets. Give the folder of fleet files with --fleets.")
    for sheet in sheets:
        _read_fleet_table(source, sheet)


def _settle_years(source: Source) -> None:
    """The reference value is the first year's, or the mean of the years marked t__t__. Later ones are a series."""
    for owner, variables in source.variables.items():
        for name, variable in variables.items():
            if "t" not in variable.indices:
                continue
            dated: dict[tuple, list[tuple[int, bool, Entry]]] = defaultdict(list)
            for one in variable.entries:
                text = one.labels.pop("t", str(source.first_year))
                if not text.removeprefix("t__").isdecimal() or len(text) > 8:
                    raise InputError(f"{variable.place}: t__{text} is not a year.")
                dated[tuple(sorted(one.labels.items()))].append(
                    (int(text.removeprefix("t__")), text.startswith("t__"), one)
                )
            variable.entries = []
            for values in dated.values():
                known = sorted((x for x in values if not math.isnan(x[2].value)), key=lambda x: x[0])
                later = [
                    (owner, name, year, one)
                    for year, marked, one in known
                    if year > source.first_year and not marked
                ]
                base = [one for _, marked, one in known if marked] or [
                    one for year, _, one in known if year == source.first_year
                ]
                if later or any(year >= source.first_year for year, _, _ in known) or name != "N_i0t":
                    variable.entries += [
                        one._replace(value=float(np.mean([x.value for x in base]))) for one in base[:1]
                    ]
                    source.series += later


def _lengths_to_ages(source: Source) -> None:
    """x(age) = sum over lengths of x(length) key(length, age) / sum over ages of key(length, age)."""
    for stock, ages in source.ages.items():
        for name, variable in source.variables[stock].items():
            if name == "alk" or "l" not in variable.indices:
                continue
            key = source.get(stock, "alk")
            if key is None:
                raise InputError(f"{variable.place}: is by length, and there is no age-length key, alk.")
            lengths = list(dict.fromkeys(one.labels["l"] for one in key.entries if "l" in one.labels))
            shares = np.nan_to_num(key.array(l=lengths, i=ages))
            by_length = dict(
                zip(lengths, shares / np.maximum(shares.sum(1, keepdims=True), 1e-300), strict=True)
            )
            totals: dict[tuple, Entry] = {}
            for one in (one for one in variable.entries if not math.isnan(one.value)):
                if one.labels.get("l") not in by_length:
                    raise InputError(f"{variable.place}: the length {one.labels.get('l')} is not in alk.")
                for age, share in zip(ages, by_length[one.labels["l"]], strict=True):
                    labels = {prefix: x for prefix, x in one.labels.items() if prefix != "l"} | {"i": age}
                    so_far = totals.get(at := tuple(sorted(labels.items())), Entry(labels, 0.0, one.row))
                    totals[at] = so_far._replace(value=so_far.value + one.value * share)
            variable.entries = list(totals.values())


def read_source(workbook: Path, fleets: Path | None, first_year: int) -> Source:
    content = read_bytes(workbook)
    if not is_workbook(content, str(workbook)):
        raise InputError(f"{workbook}: is not an xlsx workbook. Give IAM's input file.")
    source = Source(first_year, workbook_sheets(content, str(workbook)))
    for title, sheet in source.sheets.items():
        if title.startswith("Stock__"):
            _read_stock(source, title.removeprefix("Stock__").strip(), sheet)
    market = source.sheet("Market")
    if market is None:
        raise InputError(
            f"{workbook}: has no Market sheet, so it is not IAM's input. Its sheets are {', '.join(source.sheets)}."
        )
    _read_fleets(source, fleets)
    for row in market.rows:
        if isinstance(name := token(row.at(0)), Label):
            one = entry([token(row.at(column)) for column in (3, 4, 5, 6)], token(row.at(7)), row)
            if token(row.at(7)) is None and not is_blank(row.at(7)):
                raise InputError(f"{market.where(row)}: {str(row.at(7))[:40]!r} is not a number. Correct it.")
            source.add(one.labels.get("e", FLEET), name.name, market, one)
    for matrix in filter(None, map(source.sheet, ("fm_matrix", "mm_matrix", "icat_matrix"))):
        for one in entries(matrix):
            source.add(one.labels.get("e", FLEET), one.labels["v"], matrix, one)
    _settle_years(source)
    _lengths_to_ages(source)
    return source
