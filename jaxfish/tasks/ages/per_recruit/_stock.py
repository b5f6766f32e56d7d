"""The stock of `per_recruit`: from a fishery, an ages table or a cohort analysis."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError, find_label
from jaxfish._input._text import decimal_mark
from jaxfish._results._stored import Stored
from jaxfish.biology._per_recruit import Ages
from jaxfish.biology._selectivity import fishing_pattern, with_f_before_spawning
from jaxfish.fishery._inputs import CURVE_PARAMETERS, MIXED, MIXED_CURVES
from jaxfish.fishery._layout import StockLayout, owned
from jaxfish.fishery._select import parse_age
from jaxfish.io.ages._year_tables import sheet_of
from jaxfish.io.fishery._folder import SETTINGS_FILE, settings_file
from jaxfish.io.fishery._tidy import read_tidy
from jaxfish.io.sheets._sheet import TABLE_SUFFIXES, Sheet, rows_sheet
from jaxfish.tasks._shared._earlier_result import earlier_result
from jaxfish.tasks._shared._fishery import Fishery, make_fishery, open_fishery
from jaxfish.tasks.ages._recruits import recruits_in_fish
from jaxfish.tasks.ages._spawning_note import noted_f_before_spawning
from jaxfish.tasks.ages.per_recruit._settings import PerRecruitSettings

# The columns that a fishery needs and a recruit's life does not, with what stands in for them.
_OPTIONAL_COLUMNS: dict[str, str | float] = {"stock": "stock", "numbers": 1.0}


class Source(NamedTuple):
    kind: str  # "fishery", "table" or "vpa"
    fishery: Fishery  # one without fleets, around a table or a cohort analysis
    warnings: list[str]  # from reading a table or a fishery folder
    recruits: dict[int, float] | None = None  # of a cohort analysis, by year and in fish


class Stock(NamedTuple):
    name: str
    among: list[str]  # all the annual stocks of its source
    ages: np.ndarray
    at_age: Ages
    fbar: float
    own_curve: dict[str, Any] | None  # a fishery's recruitment
    f_before_spawning: np.ndarray | None  # by age, the shares that `vpa` noted in the ages table
    has_landing_obligation: bool


def open_source(settings: PerRecruitSettings) -> Source:
    given = settings.source
    path = Path(given) if isinstance(given, str | os.PathLike) else None
    is_fishery_folder = path is not None and settings_file(path) is not None
    analysis = None if is_fishery_folder else earlier_result(given, "vpa")
    if analysis is not None:
        source = _around_ages("vpa", _ages_sheet(analysis), decimal=None)
        return source._replace(recruits=_recruits_of(analysis))
    if hasattr(given, "itertuples") or (path is not None and path.suffix.lower() in TABLE_SUFFIXES):
        return _around_ages("table", sheet_of(given, settings.encoding), decimal_mark(settings.decimal))
    if path is not None and not is_fishery_folder:
        raise InputError(
            f"{path}: is not a folder with a {SETTINGS_FILE}, a folder that vpa saved, or an ages table."
        )
    fishery = open_fishery(given, settings.example, settings.decimal, settings.encoding)
    # A `Fishery` raised its warnings when it was made. Those of a folder have not been seen yet.
    return Source("fishery", fishery, warnings=[] if fishery is given else fishery.warnings)


def _recruits_of(analysis: Stored) -> dict[int, float]:
    years = analysis.values("series")["year"]
    return dict(zip(years.tolist(), recruits_in_fish(analysis).tolist(), strict=True))


def _ages_sheet(analysis: Stored) -> Sheet:
    columns = {name: values.tolist() for name, values in analysis.values("ages").items()}
    return rows_sheet(columns, zip(*columns.values(), strict=True), "The cohort analysis")


def _with_optional_columns(sheet: Sheet) -> Sheet:
    header, *rows = sheet.rows
    given = [str(cell).strip().lower() for cell in header.cells]
    added = {name: value for name, value in _OPTIONAL_COLUMNS.items() if name not in given}
    if not added or "age" not in given:
        return sheet
    header = header._replace(cells=[*added, *header.cells])
    rows = [row._replace(cells=[*added.values(), *row.cells]) for row in rows]
    return Sheet(sheet.label, [header, *rows], sheet.separator, sheet.warnings)


def _around_ages(kind: str, sheet: Sheet, decimal: str | None) -> Source:
    """A fishery without fleets, so that an ages table is read and checked as any fishery's is."""
    if not sheet.rows:
        raise InputError(f"{sheet.label}: is empty. It needs a row for each age.")
    ages = read_tidy("ages", _with_optional_columns(sheet), decimal)
    names = list(ages.by_stock)
    tables = {
        "fleets": {"fleet": ["-"], "vessels": [1]},
        "metiers": {"fleet": ["-"], "metier": ["-"], "trips": [1]},
        "stocks": {"stock": names, "kind": ["annual"] * len(names)},
        "ages": ages,
    }
    fishery = make_fishery({"first_year": 0}, tables)
    return Source(kind, fishery, list(ages.warnings))


def chosen_stock(source: Source, name: str | None) -> Stock:
    description = source.fishery._description
    annual = [one for one in description.layout.stocks if one.kind == "annual"]
    if not annual:
        raise InputError("The fishery has no annual stock.")
    names = [one.name for one in annual]
    layout = annual[0] if name is None else annual[find_label("annual stock", name, names)]
    inputs = owned(description.inputs, layout.name)

    at_age, fbar = _at_age(layout.name, inputs)
    shares = _noted_shares(source.fishery, layout)
    is_fishery = source.kind == "fishery"
    # A fishery's points are to hold in the simulator, where the F before spawning does not vary.
    if shares is not None and not is_fishery:
        at_age = with_f_before_spawning(at_age, fbar, shares)
    return Stock(
        name=layout.name,
        among=names,
        ages=np.array(layout.ages),
        at_age=at_age,
        fbar=fbar,
        own_curve=_own_curve(layout, inputs) if is_fishery else None,
        f_before_spawning=shares,
        has_landing_obligation=not np.isnan(inputs["obligation_from"]),
    )


def _at_age(name: str, inputs: dict[str, np.ndarray]) -> tuple[Ages, float]:
    """From a stock's inputs in a fishery; and its Fbar."""
    fleets_f = inputs["f"]  # by fleet-metier and age
    other_f = inputs["other_f"]
    discarded_by_fleets = np.sum(fleets_f * inputs["discard_share"], axis=0)
    pattern = fishing_pattern(
        caught=fleets_f.sum(axis=0) + other_f,
        discarded=discarded_by_fleets + other_f * inputs["other_discard_share"],
        discard_survival=inputs["discard_survival"],
        catch_weight=inputs["catch_weight"],
        discard_weight=inputs["discard_weight"],
        fbar_weight=inputs["fbar_weight"],
    )
    plus_group = inputs["plus_group"][-1]
    never_dies = plus_group == 1 and not inputs["natural_mortality"][-1] > 0
    has_spawners = np.any(inputs["maturity"] * inputs["stock_weight"])
    if not pattern.fbar > 0 or never_dies or not has_spawners:
        raise InputError(
            f"{name} needs an Fbar above 0, natural mortality in its plus group, and some mature fish."
        )
    at_age = Ages(
        natural_mortality=inputs["natural_mortality"],
        selectivity=pattern.selectivity,
        landed_weight=pattern.landed_weight,
        stock_weight=inputs["stock_weight"],
        maturity=inputs["maturity"] * np.exp(-inputs["natural_mortality"] * inputs["m_before_spawning"]),
        f_before_spawning=inputs["f_before_spawning"],
        plus_group=np.float64(plus_group),
    )
    return at_age, pattern.fbar


def _noted_shares(fishery: Fishery, layout: StockLayout) -> np.ndarray | None:
    """By age, the shares of F before spawning that `vpa` noted in the ages table; None if it noted none."""
    table = fishery._tables["ages"]
    last_true_age = layout.ages[-1] - 1
    shares = {}
    for row, note in enumerate(table.text.get("note", ())):
        share = noted_f_before_spawning(note)
        if share is not None and table.label("stock", row) == layout.name:
            age = parse_age(table.label("age", row), last_true_age)
            shares[age] = share
    if not shares:
        return None
    return np.array([shares.get(age, 0.0) for age in layout.ages])


def _own_curve(layout: StockLayout, inputs: dict[str, np.ndarray]) -> dict[str, Any] | None:
    model = layout.recruitment
    if model == MIXED:
        model = MIXED_CURVES[int(inputs["recruitment_c"]) - 1]
    if model not in CURVE_PARAMETERS:
        return None
    curve = {name: float(inputs[f"recruitment_{name}"]) for name in CURVE_PARAMETERS[model]}
    curve["a"] *= float(inputs["recruitment_factor"])
    return {"model": model} | curve
