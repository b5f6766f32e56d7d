"""The calibrated fishery: the tables of the year after the history, with the draws and the history itself."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import year_ranges
from jaxfish.fishery._description import Description
from jaxfish.fishery._inputs import HISTORY_TABLES, JOINT_DRAWS
from jaxfish.fishery._layout import FLEETS, Inputs
from jaxfish.fishery._scenario import Scenario
from jaxfish.inference.calibration._drawn_changes import DrawnChange, drawn_changes, within_domains
from jaxfish.io.fishery._as_tables import Rows, table_rows
from jaxfish.io.fishery._given_tables import sheet_of_rows
from jaxfish.io.fishery._joint_draws import draw_columns
from jaxfish.io.fishery._tidy import EVERY
from jaxfish.io.fleets._reference_stocks import REPLACED_BY_CALIBRATING
from jaxfish.tasks._shared._fishery import Fishery, make_fishery
from jaxfish.tasks.simulation.calibrate._solve import Outcome

_KEPT_TABLES = ("recruits", *HISTORY_TABLES)
_OF_THE_OLD_YEAR = ("reference_revenue", "next_numbers")


def _joint_rows(changes: list[DrawnChange]) -> list[dict[str, Any]]:
    indices = [
        change.label._asdict() | {"age": "" if change.age is None else change.age} for change in changes
    ]
    used = [
        index for index in indices[0] if index != "name" and any(labels[index] != "" for labels in indices)
    ]
    return [
        {"input": change.label.name, "operation": change.operation}
        | {index: EVERY if labels[index] == "" else labels[index] for index in used}
        | draw_columns(change.values)
        for change, labels in zip(changes, indices, strict=True)
    ]


def _own_draws(outcome: Outcome, inputs: Inputs) -> Iterator[dict[str, Any]]:
    """Those of the draws table or of a fit, but for what has been fitted anew. Biomass keeps its spread."""
    old = outcome.fishery._description
    fitted = {(estimate.label.stock, estimate.label.name) for estimate in outcome.estimates}
    for stock, samples in old.samples.items():
        kept = {name: x for name, x in samples.items() if (stock, name) not in fitted}
        if "biomass" in kept:
            kept["biomass"] = kept["biomass"] * inputs[stock, "biomass"] / old.inputs[stock, "biomass"]
        for number, values in enumerate(zip(*kept.values(), strict=True), 1):
            yield {"stock": stock, "draw": number} | dict(zip(kept, values, strict=True))


def _with_landings(rows: Rows, old: Description, landings: np.ndarray) -> None:
    """What `reference_landings` holds beyond the modelled species is found from these."""
    by_index = {(row["stock"], row["fleet"], row["metier"]): row for row in rows.setdefault("catches", [])}
    for (position, cell), tonnes in np.ndenumerate(landings):
        index = (old.layout.names[position], *old.layout.cells[cell])
        if tonnes > 0 and index not in by_index:
            rows["catches"].append(
                dict(zip(("stock", "fleet", "metier"), index, strict=True)) | {"landings": tonnes}
            )
        elif tonnes > 0:
            by_index[index]["landings"] = tonnes


def _tables(outcome: Outcome) -> dict[str, Any]:
    old = outcome.fishery._description
    ending = outcome.ending
    inputs = within_domains(old.layout, ending.inputs)
    has_exemptions = any(
        name == "total_exemption" and not np.isnan(x).all() for (_, name), x in inputs.items()
    )
    given_landings = inputs[FLEETS, "reference_landings"]
    needs_landings = has_exemptions or not np.isnan(given_landings).all()
    if needs_landings:
        inputs[FLEETS, "reference_landings"] = np.fmax(given_landings, ending.landings.sum(0))
    idle = () if inputs[FLEETS, "fuel_cost"].any() else ("fuel_price",)
    rows = table_rows(old.layout, inputs, left_out=(*_OF_THE_OLD_YEAR, *idle))
    if needs_landings:
        _with_landings(rows, old, ending.landings)
    rows["draws"] = list(_own_draws(outcome, inputs))
    if changes := drawn_changes(old.layout, ending, inputs, outcome.estimates):
        rows[JOINT_DRAWS] = _joint_rows(changes)
    kept = {name: table for name, table in outcome.fishery._tables.items() if name in _KEPT_TABLES}
    return kept | {
        name: sheet_of_rows(of_table, f"the new {name}.csv") for name, of_table in rows.items() if of_table
    }


def _still_fit(fishery: Fishery, scenarios: dict[str, Scenario], notes: list[str]) -> dict[str, Scenario]:
    """The scenarios that the later reference year allows."""
    kept = {}
    for name, scenario in scenarios.items():
        try:
            fishery._plan(name, scenario, years=2)
            kept[name] = scenario
        except InputError as error:
            notes.append(f"The calibrated fishery leaves out {error}")
    return kept


def calibrated_fishery(outcome: Outcome, cautions: list[str], notes: list[str]) -> Fishery:
    """`cautions` are repeated whenever it is opened. What it leaves out is added to `notes`."""
    old = outcome.fishery._settings
    *years, first_year = outcome.history.years.tolist()
    settings = {
        **old,
        "description": f"Calibrated to {year_ranges(years)}.",
        "first_year": first_year,
        "changes": (),
        "scenarios": {},
        "cautions": [
            *(one for one in old["cautions"] if not one.endswith(REPLACED_BY_CALIBRATING)),
            *cautions,
        ],
    }
    fishery = make_fishery(settings, _tables(outcome))
    if outcome.fishery._fits:
        notes.append(
            f"The calibrated fishery has the draws of the fit of {', '.join(outcome.fishery._fits)}, but not the fit "
            "itself. So the closed loop needs a history of the stock's indices."
        )
    if resampled := outcome.fishery._description.past_years:
        notes.append(
            f"The calibrated fishery keeps the last biology of {', '.join(resampled)}, and does not resample it."
        )
    common = {
        f"for all scenarios, number {i}": Scenario(changes=[change])
        for i, change in enumerate(old["changes"], 1)
    }
    changes = [scenario.changes[0] for scenario in _still_fit(fishery, common, notes).values()]
    scenarios = _still_fit(fishery, old["scenarios"], notes)
    return (
        fishery._replaced({"changes": changes, "scenarios": scenarios}) if changes or scenarios else fishery
    )
