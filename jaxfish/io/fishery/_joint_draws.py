"""The table of joint draws: changes to many inputs, of which each replicate takes one column."""

import numpy as np

from jaxfish._input._errors import InputError, check_choice, errors_at
from jaxfish.fishery._changes import Reach, Resolver
from jaxfish.fishery._description import Description
from jaxfish.fishery._inputs import ALL_TABLES, JOINT_DRAWS
from jaxfish.fishery._layout import Inputs
from jaxfish.fishery._scenario import Change
from jaxfish.io.fishery._tidy import EVERY, Tidy
from jaxfish.io.sheets._numbers import is_blank

_NO_CHANGE = {"multiply": 1.0, "add": 0.0}  # in the order of the last columns of `JointDraws.values`
_DIGITS = 6  # of a draw
_ROUNDING = 1e-4  # by which a draw may pass a bound


def draw_columns(draws: np.ndarray) -> dict[str, float]:
    """One row's draws, as they are written."""
    return {f"draw_{number}": float(f"{x:.{_DIGITS}g}") for number, x in enumerate(draws, 1)}


def _reaches(table: Tidy, row: int, resolver: Resolver) -> list[Reach]:
    labels = {column: table.label(column, row) for column in ALL_TABLES[JOINT_DRAWS][2:]}
    narrowed = {column: label for column, label in labels.items() if label != EVERY and not is_blank(label)}
    name = table.label("input", row)
    if name == "vessels":
        raise InputError("Name fleet_vessels or metier_vessels.")
    return resolver.reach(Change(name, multiply=1.0, **narrowed))  # type: ignore[arg-type]


def _check_domain(fishery: Description, reach: Reach, operation: str, draws: np.ndarray) -> None:
    given = fishery.inputs[reach.key]
    touched = given[np.broadcast_to(reach.mask != 0, given.shape)]
    ends = np.array([np.fmin.reduce(touched), np.fmax.reduce(touched)])[:, None]
    drawn = ends * draws if operation == "multiply" else ends + draws
    low, high = reach.declared.bounds
    for value in drawn[(drawn < low - _ROUNDING) | (drawn > high + _ROUNDING)][:1]:
        raise InputError(f"a draw takes {reach.declared.column} to {value:g}, outside {low:g} to {high:g}.")


def read_joint_draws(table: Tidy, fishery: Description) -> tuple[np.ndarray, Inputs, Inputs] | None:
    """The fields of a `JointDraws`, or None if the table has no row."""
    if not table.rows:
        return None
    if not table.numbers:
        raise InputError(f"{table.sheet.label}: has no column of draws. Call them draw_1, draw_2 and so on.")
    draws = np.array(list(table.numbers.values()))
    resolver = Resolver(fishery)
    columns: dict[str, Inputs] = {operation: {} for operation in _NO_CHANGE}
    for row, of_row in enumerate(draws.T):
        with errors_at(table.where(row)):
            if np.isnan(of_row).any():
                raise InputError("a draw is missing. Give every row every draw.")
            operation = check_choice("operation", table.label("operation", row).lower(), _NO_CHANGE)
            unchanged = len(table.rows) + list(_NO_CHANGE).index(operation)
            for reach in _reaches(table, row, resolver):
                _check_domain(fishery, reach, operation, of_row)
                before = columns[operation].get(reach.key, np.int32(unchanged))
                if np.any((reach.mask != 0) & (before != unchanged)):
                    raise InputError(f"an earlier row draws that {reach.declared.column} too. Keep one.")
                columns[operation][reach.key] = np.where(reach.mask != 0, np.int32(row), before)
    values = np.column_stack([draws, np.tile(list(_NO_CHANGE.values()), (len(draws), 1))])
    return values, columns["multiply"], columns["add"]
