"""The tidy tables that `import_fleets` reads, each checked cell by cell."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError, check_choice, suggestion
from jaxfish.fishery._inputs import FIXED_COSTS, UNKNOWN, VARIABLE_COSTS, Input
from jaxfish.io.fishery._given_tables import as_sheet
from jaxfish.io.fishery._tidy import Form, Tidy, read_form
from jaxfish.io.sheets._sheet import TABLE_SUFFIXES, Sheet, read_sheet

Records = dict[str, Tidy]
_DOMAINS = {
    "other_variable_cost": "signed",
    "capital_cost": "signed",
    "investment": "signed",
    "maturity": "share",
    "f": "rate",
    "fbar": "rate",
    "natural_mortality": "rate",
}


def _form(name: str, index: str, numbers: str, words: str = "", **aliases: str) -> Form:
    declared = {
        one: Input(name, one, (), _DOMAINS.get(one, "amount"), UNKNOWN, "") for one in numbers.split()
    }
    return Form(name, tuple(index.split()), declared, tuple(words.split()), aliases, is_foreign=True)


_COSTS = " ".join((*VARIABLE_COSTS, "commercial_cost", "personnel_cost", *FIXED_COSTS))
FORMS = {
    "effort": _form(
        "effort",
        "fleet metier year",
        f"kw_days days_at_sea {' '.join(VARIABLE_COSTS)}",
        days="days_at_sea",
        k_w_days="kw_days",
        kwdays="kw_days",
    ),
    "fleets": _form(
        "fleets",
        "fleet year",
        f"vessels days_per_vessel total_landings total_revenue fuel_price {_COSTS} capital investment employment "
        "fte hours_worked max_days",
        labour_cost="personnel_cost",
        other_fixed_cost="fixed_cost",
        opportunity_cost="capital_cost",
    ),
    "landings": _form("landings", "fleet metier stock year", "landings value landings_without_value"),
    "stocks": _form(
        "stocks", "stock year", "biomass ssb recruits fbar landings discards catch blim", "fbar_ages"
    ),
    "ages": _form(
        "ages",
        "stock year age",
        "numbers f natural_mortality maturity stock_weight landings_numbers landings_weight discards_numbers "
        "discards_weight",
    ),
}


def _sheets_in(folder: Path, encoding: str | None, notes: list[str]) -> dict[str, Sheet]:
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder. Give the one that holds effort.csv and landings.csv.")
    paths: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        name = path.stem.lower()
        if path.suffix.lower() not in TABLE_SUFFIXES or name.startswith((".", "~")):
            continue
        if name in paths:
            raise InputError(f"{paths[name]} and {path.name} are both the {name} table. Keep one.")
        if name in FORMS:
            paths[name] = path
        elif path.suffix.lower() != ".txt":
            notes.append(f"{path}: is not one of the tables, and was not read. {suggestion(name, FORMS)}")
    return {name: read_sheet(path, encoding) for name, path in paths.items()}


def _require(table: Tidy, *columns: str) -> None:
    for column in columns:
        if column not in table.text and column not in table.numbers:
            hint = suggestion(column, table.unused) if table.unused else ""
            hint = hint.replace("Did you mean", "Is it").replace("Choose from", "Its other columns are")
            raise InputError(f"{table.sheet.label}: has no column {column!r}. Add it. {hint}".strip())


def read_records(given: Any, decimal: str | None, encoding: str | None, notes: list[str]) -> Records:
    """From a folder, or from a mapping of DataFrames. Adds warnings to `notes`."""
    if isinstance(given, Mapping):
        sheets = {
            check_choice("A table", name, FORMS): as_sheet(name, table) for name, table in given.items()
        }
    else:
        sheets = _sheets_in(Path(given), encoding, notes)
    place = "The tables" if isinstance(given, Mapping) else str(given)
    records = {name: read_form(FORMS[name], sheet, decimal) for name, sheet in sheets.items()}
    for table in records.values():
        _require(table, *(column for column in FORMS[table.name].indices if column != "metier"))
        notes += table.warnings
        if table.unused:
            notes.append(f"{table.sheet.label}: did not use {', '.join(table.unused)}.")
    records = {name: table for name, table in records.items() if table.rows}
    if "landings" not in records:
        raise InputError(f"{place}: there is no landings table with a row. Add landings.csv.")
    _require(records["landings"], "landings")
    if "effort" in records and "kw_days" not in records["effort"].numbers:
        _require(records["effort"], "days_at_sea")
    elif "effort" not in records and "fleets" in records:
        _require(records["fleets"], "vessels", "days_per_vessel")
    elif "effort" not in records:
        raise InputError(f"{place}: there is no effort. Add effort.csv, or fleets.csv with days_per_vessel.")
    return records
