"""The arrays of a quarterly stock, from four CSV files."""

import gzip
import io
import math
import zlib
from collections import defaultdict
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._text import MAX_FILE_BYTES, decode, read_bytes
from jaxfish.io.fishery._tidy import as_label
from jaxfish.io.sheets._numbers import CellError, decimal_marks, parse_number
from jaxfish.io.sheets._sheet import text_sheet

Rows = list[dict[str, Any]]
_RATES = {"Fq": "f", "FqLwt": "landings_rate", "FqDwt": "discards_rate"}
_THOUSAND = 1000.0


def _read(folder: Path, name: str, index: tuple[str, ...], values: tuple[str, ...]) -> Rows:
    path = next(
        (one for one in sorted(folder.glob("*")) if one.name.lower() in (f"{name}.csv", f"{name}.csv.gz")),
        None,
    )
    if path is None:
        raise InputError(f"{folder / name}.csv is missing. It holds {', '.join((*index, *values))}.")
    content = read_bytes(path)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: cannot be unpacked ({error}). Save it again.") from None
        if len(content) > MAX_FILE_BYTES:
            raise InputError(f"{path}: unpacks to over the limit of {MAX_FILE_BYTES // 10**6} MB.")
    sheet = text_sheet(decode(content, str(path))[0], str(path))
    wanted = [column.lower() for column in (*index, *values)]
    header = next(
        (row for row in sheet.rows[:50] if set(wanted) <= {str(cell).lower() for cell in row.cells}), None
    )
    if header is None:
        raise InputError(f"{path}: found no header with the columns {', '.join((*index, *values))}.")
    places = dict(
        zip((*index, *values), map([str(cell).lower() for cell in header.cells].index, wanted), strict=True)
    )
    body = [row for row in sheet.rows if row.number > header.number]
    mark = next(iter(decimal_marks(row.at(places[column]) for row in body[:500] for column in values)), None)
    rows = []
    for row in body:
        try:
            numbers = {
                column: parse_number(row.at(places[column]), mark, sheet.separator) for column in values
            }
        except CellError as error:
            raise InputError(f"{sheet.where(row)}: {error}.") from None
        rows.append(
            {column: as_label(row.at(places[column])) for column in index}
            | {k: 0.0 if math.isnan(x) else x for k, x in numbers.items()}
        )
    return rows


def quarterly_tables(
    stock: str,
    folder: Path,
    fleets: list[str],
    metiers: list[str],
    cells: list[tuple[str, str]],
    notes: list[str],
) -> dict[str, Rows]:
    """Numbers become individuals. Rates of fleets or metiers that the fleet files lack fall to the other fleets."""
    rates = {
        f"{old}{iam}": f"{new}{{}}{ours}"
        for iam, ours in _RATES.items()
        for old, new in (("", ""), ("ini", "reference_"))
    }
    cohort = ("season", "morph", "age")
    active = set(cells)
    modelled: dict[tuple, float] = defaultdict(float)
    fishing = []
    lost = set()
    for row in _read(folder, "f_fleet_metier", (*cohort, "fleet", "metier"), tuple(rates)):
        if row["fleet"] in fleets and row["metier"] in metiers:
            for name in rates:
                modelled[name, *map(row.get, cohort)] += row[name]
            if (row["fleet"], row["metier"]) in active:
                index = {name: row[name] for name in ("fleet", "metier", *cohort)}
                fishing.append(
                    {"stock": stock} | index | {ours.format(""): row[iam] for iam, ours in rates.items()}
                )
            elif any(row[name] for name in rates):
                lost.add(f"{row['fleet']} {row['metier']}")
    if lost:
        notes.append(
            f"{stock} has F in metiers without vessels ({', '.join(sorted(lost))}). As in IAM, that F is lost."
        )
    cohorts = []
    for row in _read(folder, "season_morph_age", cohort, (*rates, "iniNt0q")):
        others = {
            ours.format("other_"): row[iam] - modelled[iam, *map(row.get, cohort)]
            for iam, ours in rates.items()
        }
        if min(others.values()) < -1e-9:
            notes.append(
                f"The fleets' rates on {stock} exceed the totals for some cohorts; the other fleets' are "
                f"set to 0 there."
            )
        index = {"stock": stock} | {name: row[name] for name in cohort}
        cohorts.append(
            index
            | {"numbers": _THOUSAND * row["iniNt0q"]}
            | {name: max(x, 0.0) for name, x in others.items()}
        )
    return {
        "seasonal_fishing": fishing,
        "cohorts": cohorts,
        "morphs": [
            {
                "stock": stock,
                "morph": row["morph"],
                "age": row["age"],
                "next_numbers": _THOUSAND * row["Nt0s1q"],
                "mature_weight": row["matwt"],
            }
            for row in _read(folder, "morph_age", ("morph", "age"), ("Nt0s1q", "matwt"))
        ],
        "seasons": [
            {"stock": stock, "season": row["season"], "seasonal_recruits": _THOUSAND * row["Ni0q"]}
            for row in _read(folder, "recruits", ("season",), ("Ni0q",))
        ],
    }
