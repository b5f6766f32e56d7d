"""The stock of `per_recruit`: from a fishery, an ages table or a cohort analysis."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError, find_label
from jaxfish._results._stored import Stored
from jaxfish.biology._per_recruit import Ages
from jaxfish.fishery._inputs import CURVE_PARAMETERS
from jaxfish.fishery._layout import StockLayout, owned
from jaxfish.fishery._select import parse_age
from jaxfish.io.ages._recruits import sheet_of
from jaxfish.io.fishery._folder import settings_file
from jaxfish.io.fishery._tidy import read_tidy
from jaxfish.io.sheets._sheet import TABLE_SUFFIXES, Sheet, rows_sheet
from jaxfish.tasks._shared._earlier_result import earlier_result
from jaxfish.tasks._shared._fishery import Fishery, open_fishery
from jaxfish.tasks.ages._spawning_note import noted_f_before_spawning


class Stock(NamedTuple):
    name: str
    ages: np.ndarray
    at_age: Ages
    fbar: float
    curve: dict[str, Any] | None  # a fishery's own recruitment
    allows_for_spawning_time: bool
    warnings: list[str]


def _lone_stocks(sheet: Sheet) -> tuple[Fishery, list[str]]:
    """A fishery without fleets around an ages table, which may lack stock and numbers; the table's warnings."""
    if not sheet.rows:
        raise InputError(f"{sheet.label}: is empty. It needs a row for each age.")
    header, *rows = sheet.rows
    given = [str(cell).strip().lower() for cell in header.cells]
    added = {name: value for name, value in (("stock", "stock"), ("numbers", 1.0)) if name not in given}
    if added and "age" in given:
        header = header._replace(cells=[*added, *header.cells])
        rows = [row._replace(cells=[*added.values(), *row.cells]) for row in rows]
        sheet = Sheet(sheet.label, [header, *rows], sheet.separator, sheet.warnings)
    ages = read_tidy("ages", sheet)
    names = list(ages.by_stock)
    tables = {
        "fleets": {"fleet": ["-"], "vessels": [1]},
        "metiers": {"fleet": ["-"], "metier": ["-"], "trips": [1]},
        "stocks": {"stock": names, "kind": ["annual"] * len(names)},
        "ages": ages,
    }
    return object.__new__(Fishery)._set_up({"first_year": 0}, tables, {}), list(ages.warnings)


def _ages_sheet(analysis: Stored) -> Sheet:
    columns = {name: values.tolist() for name, values in analysis.values("ages").items()}
    return rows_sheet(columns, zip(*columns.values(), strict=True), "The cohort analysis")


def _chosen(fishery: Fishery, name: str | None, notes: list[str]) -> StockLayout:
    annual = [one for one in fishery._description.layout.stocks if one.kind == "annual"]
    names = [one.name for one in annual]
    if not annual:
        raise InputError("The fishery has no annual stock.")
    if name is None and len(annual) > 1:
        notes.append(
            f"This is {names[0]}, the first of the annual stocks {', '.join(names)}. Choose with stock."
        )
    return annual[0 if name is None else find_label("annual stock", name, names)]


def _at_age(name: str, p: dict[str, Any]) -> tuple[Ages, float]:
    """From a stock's inputs in a fishery; and its Fbar."""
    caught = p["f"].sum(0) + p["other_f"]
    discarded = np.sum(p["f"] * p["discard_share"], 0) + p["other_f"] * p["other_discard_share"]
    lethal = caught - p["discard_survival"] * discarded
    fbar = float(np.average(lethal, weights=p["fbar_weight"]))
    plus_group = p["plus_group"][-1]
    never_dies = plus_group == 1 and not p["natural_mortality"][-1] > 0
    if not fbar > 0 or never_dies or not np.any(p["maturity"] * p["stock_weight"]):
        raise InputError(
            f"{name} needs an Fbar above 0, natural mortality in its plus group, and some mature fish."
        )
    landed = caught * p["catch_weight"] - discarded * p["discard_weight"]
    at_age = Ages(
        natural_mortality=p["natural_mortality"],
        selectivity=lethal / fbar,
        landed_weight=np.nan_to_num(landed / lethal),
        stock_weight=p["stock_weight"],
        maturity=p["maturity"],
        f_before_spawning=np.zeros(len(lethal)),
        plus_group=np.float64(plus_group),
    )
    return at_age, fbar


def _noted_shares(fishery: Fishery, layout: StockLayout) -> np.ndarray | None:
    """By age, the shares of F before spawning that `vpa` noted in the ages table; None if it noted none."""
    table = fishery._tables["ages"]
    shares = {}
    for row, note in enumerate(table.text.get("note", ())):
        share = noted_f_before_spawning(note)
        if share is not None and table.label("stock", row) == layout.name:
            shares[parse_age(table.label("age", row), layout.ages[-1] - 1)] = share
    return np.array([shares.get(age, 0.0) for age in layout.ages]) if shares else None


def _with_f_before_spawning(at_age: Ages, fbar: float, shares: np.ndarray) -> Ages:
    """The table's maturity allows for its own F before spawning; here that F varies."""
    maturity = at_age.maturity * np.exp(shares * fbar * at_age.selectivity)
    return at_age._replace(maturity=maturity, f_before_spawning=shares)


def _own_curve(layout: StockLayout, p: dict[str, Any]) -> dict[str, Any] | None:
    if layout.recruitment not in CURVE_PARAMETERS:
        return None
    curve = {name: float(p[f"recruitment_{name}"]) for name in CURVE_PARAMETERS[layout.recruitment]}
    curve["a"] *= float(p["recruitment_factor"])
    return {"model": layout.recruitment} | curve


def _left_out(fishery: Fishery, name: str, p: dict[str, Any]) -> list[str]:
    """What a simulation of the fishery has, and an equilibrium of its reference year has not."""
    notes = []
    if fishery._settings["changes"]:
        notes.append("The fishery's changes were not applied: this is the stock of its reference year.")
    if not np.isnan(p["obligation_from"]):
        notes.append(f"The landing obligation of {name} was not applied: discards are no part of the yield.")
    return notes


def open_stock(source: Any, name: str | None) -> Stock:
    is_path = isinstance(source, str | os.PathLike)
    is_table = hasattr(source, "itertuples") or (is_path and Path(source).suffix.lower() in TABLE_SUFFIXES)
    analysis = None if is_path and settings_file(Path(source)) else earlier_result(source, "vpa")
    is_fishery = analysis is None and not is_table
    if is_fishery:
        fishery = open_fishery(source)
        notes = []
    else:
        fishery, notes = _lone_stocks(sheet_of(source) if analysis is None else _ages_sheet(analysis))
    layout = _chosen(fishery, name, notes)
    p = owned(fishery._description.inputs, layout.name)
    at_age, fbar = _at_age(layout.name, p)
    shares = _noted_shares(fishery, layout)
    if shares is not None and not is_fishery:
        at_age = _with_f_before_spawning(at_age, fbar, shares)
    elif shares is not None and shares.any():
        notes.append(
            "As in the simulator, the F before spawning stays that of the reference year, which overstates the "
            "SSB at a higher F and understates it at a lower. Give the ages table alone to let it vary."
        )
    curve = _own_curve(layout, p) if is_fishery else None
    notes += _left_out(fishery, layout.name, p)
    return Stock(layout.name, np.array(layout.ages), at_age, fbar, curve, shares is not None, notes)
