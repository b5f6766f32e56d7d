"""IAM's scenarios, time series and random recruitment, as changes."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish.fishery._scenario import Change
from jaxfish.io.iam import _names as names
from jaxfish.io.iam._blocks import Entry, Label, entries, token
from jaxfish.io.iam._quarterly import Rows
from jaxfish.io.iam._tables import Converter
from jaxfish.io.sheets._sheet import Row, Sheet

_DOCUMENTATION_ROWS = 100
_OPERATIONS = {None: "multiply", "x": "multiply", "o": "set", "+": "add"}
_INDICES = {"f": "fleet", "m": "metier", "i": "age", "c": "category"}
_IGNORED_BY_IAM = ("fc_f_m", "ovcDCF_f_m", "persc_f", "cnb_f_m")
_DERIVED = ("effort1_f", "effort2_f", "nbTrip_f", "nbTrip_f_m", "tripLgth_f")


def _changes(
    converter: Converter, stock: str, name: str, operation: str, one: Entry, year: int | None
) -> list[Change]:
    """Raises InputError for a variable that has no counterpart."""
    options: dict[str, Any] = {ours: one.labels[iam] for iam, ours in _INDICES.items() if iam in one.labels}
    if seasonal := re.fullmatch(r"(.*)_S([1-4])M([1-4])", name):
        name = seasonal[1]
        options["season"] = int(seasonal[2])
        options |= {} if name == "Ni0" else {"morph": int(seasonal[3])}
    if name not in names.CHANGEABLE:
        raise InputError(
            f"{name} follows from the metiers' trips here" if name in _DERIVED else f"{name} is no input here"
        )
    if stock and len(converter.source.ages.get(stock, ())) < 2:
        options.pop("age", None)
    options |= {"stock": stock or None, "year": year, "compound": year is None}
    ours = names.CHANGEABLE[name]
    value = one.value
    if operation != "multiply":
        value *= 1000 if name == "Ni0" else converter.scale.get(name, 1)
        if ours in ("f", "landings_rate", "discards_rate"):  # IAM's value is a catchability
            cells: list[dict[str, Any]] = [
                {"fleet": fleet, "metier": metier, operation: value * float(effort)}
                for (fleet, metier), effort in zip(converter.cells, converter.effort, strict=True)
                if options.get("fleet", fleet) == fleet and options.get("metier", metier) == metier
            ]
            return [Change(ours, **options | cell) for cell in cells]
    options[operation] = value
    return [Change(ours, **options)]


def _without_first_column(sheet: Sheet) -> tuple[Sheet, dict[int, str]]:
    rows = [row for row in sheet.rows if row.number > _DOCUMENTATION_ROWS]
    return replace(sheet, rows=[row._replace(cells=["", *row.cells[1:]]) for row in rows], comments=()), {
        row.number: str(row.at(0)) for row in rows
    }


def scenario_changes(converter: Converter) -> dict[str, list[tuple[str, Change]]]:
    """By scenario, each change with its place in the workbook. Those under "" hold in every scenario."""
    source = converter.source
    found = defaultdict(list)

    def add(scenarios: list[str], place: str, stock: str, name: str, *rest: Any) -> None:
        try:
            changes = _changes(converter, stock, name, *rest)
        except InputError as error:
            source.notes.append(
                f"{f'Scenario {scenarios[0]}' if scenarios[0] else 'A time series'}: {error}, so its "
                f"changes were left out."
            )
            return
        if name in _IGNORED_BY_IAM:
            source.notes.append(f"IAM ignores changes to {name}; here they take effect.")
        for scenario in scenarios:
            found[scenario] += [(place, change) for change in changes]

    for stock, name, year, one in source.series:
        add(
            ["given-recruits" if name == "N_i0t" else ""],
            source.variables[stock][name].place,
            stock,
            name,
            "set",
            one,
            year,
        )
    if sheet := source.sheet("Scenarii"):
        table, owners = _without_first_column(sheet)
        for one in entries(table):
            scenarios = [name.strip() for name in owners[one.row.number].split("&") if name.strip()]
            when = one.labels.get("t", "")
            if (
                scenarios
                and not math.isnan(one.value)
                and (not when or (when.isdecimal() and len(when) < 5 and int(when) > source.first_year))
            ):
                name, _, sign = re.fullmatch(r"(.*?)(__([xo+])__)?", one.labels["v"]).groups()  # type: ignore[union-attr]
                add(
                    scenarios,
                    sheet.where(one.row),
                    one.labels.get("e", ""),
                    name,
                    _OPERATIONS[sign],
                    one,
                    int(when) if when else None,
                )
        listed = dict.fromkeys(name.strip() for text in owners.values() for name in text.split("&"))
        source.notes += [
            f"Scenario {name} has no usable value and was left out."
            for name in listed
            if name and name not in found
        ]
    found["random-recruits"] += list(_random_recruits(converter))
    return {name: changes for name, changes in found.items() if changes}


def _between(converter: Converter, start: str, end: str) -> Iterator[tuple[Sheet, Row]]:
    sheet = converter.source.sheet("Stochasticite_Sensibilite")
    inside = False
    for row in sheet.rows if sheet else ():
        marker = str(row.at(0))
        inside = marker.startswith(start) or (inside and not marker.startswith(end))
        if inside and sheet:
            yield sheet, row


def _numbers(row: Row, columns: range) -> list[float]:
    return [x if isinstance(x := token(row.at(column)), float) else math.nan for column in columns]


def _random_recruits(converter: Converter) -> Iterator[tuple[str, Change]]:
    seen = set()
    for sheet, row in _between(converter, "Random-variate : recruitment", "END Random-variate"):
        if isinstance(stock := token(row.at(4)), Label) and stock.name not in seen:
            seen.add(stock.name)
            try:
                name, arguments = names.DISTRIBUTIONS[str(row.at(0))]
                law = {"distribution": name} | arguments(*_numbers(row, range(1, 4)))
            except (KeyError, ZeroDivisionError):
                converter.notes.append(
                    f"{sheet.where(row)}: NumPyro has no distribution {row.at(0)!r} with these parameters; left out."
                )
                continue
            yield sheet.where(row), Change("recruitment_a", stock=stock.name, set=law, redraw=True)


def recruit_history(converter: Converter) -> Rows:
    rows = []
    for _, row in _between(converter, "Samples : recruitment", "END Samples"):
        year, value, multiplier, weight = _numbers(row, range(1, 5))
        stock = token(row.at(0))
        if isinstance(stock, Label) and len(converter.source.ages.get(stock.name, ())) > 1 and value >= 0:
            rows.append(
                {
                    "stock": stock.name,
                    "year": year,
                    "recruits": value * (1 if math.isnan(multiplier) else multiplier),
                    "weight": weight,
                }
            )
    return rows
