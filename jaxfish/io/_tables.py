"""A result's tables, as columns by name, for CSV files and DataFrames."""

from typing import Any

import numpy as np

from jaxfish._results._groups import Group
from jaxfish._results._intervals import BOUNDS
from jaxfish._results._stored import Stored

Columns = dict[str, Any]
MAX_CSV_ROWS = 1_000_000


def from_rows(rows: list[dict[str, Any]]) -> Columns:
    """An interval becomes three columns: NAME, NAME_lower and NAME_upper."""
    columns: Columns = {}
    for row in rows:
        for name, value in row.items():
            cells = (
                {_column_name(name, bound): value[bound] for bound in BOUNDS}
                if isinstance(value, dict)
                else {name: value}
            )
            for key, cell in cells.items():
                columns.setdefault(key, []).append(cell)
    return columns


def _column_name(name: str, bound: str) -> str:
    return name if bound == "estimate" else f"{name}_{bound}"


def estimates_table(estimates: dict[str, dict]) -> Columns:
    return from_rows([{"quantity": name, **limits} for name, limits in estimates.items()])


def reference_points_table(record: dict[str, Any]) -> Columns:
    kinds = record["reference_points"].items()
    return from_rows(
        [{"kind": kind, "quantity": name, **e} for kind, points in kinds for name, e in points.items()]
    )


def _members_table(members: list[dict[str, Any]]) -> Columns:
    return from_rows([{name: value for name, value in row.items() if name != "point"} for row in members])


def kobe_grid(record: dict[str, Any], share: str) -> tuple[list[float], list[int], np.ndarray]:
    """The catches and years of the Kobe II strategy matrix, and one of its shares by catch and year."""
    columns = from_rows(record["kobe_matrix"])
    catches = list(dict.fromkeys(columns["catch"]))
    years = list(dict.fromkeys(columns["year"]))
    return catches, years, np.reshape(columns[share], (len(catches), len(years)))


def tidy(group: Group, axes: tuple[str, ...]) -> Columns:
    """The variables that lie on `axes`, a row for each combination, with limits in columns beside them."""
    labels = np.meshgrid(*(group[axis][1] for axis in axes), indexing="ij")
    columns = {axis: values.ravel() for axis, values in zip(axes, labels, strict=True)}
    for name, (dims, values) in group.items():
        if dims == axes and name not in axes:
            columns[name] = values.ravel()
        elif dims == (*axes, "bound"):
            for i, bound in enumerate(BOUNDS):
                columns[_column_name(name, bound)] = values[..., i].ravel()
    return columns


def result_tables(stored: Stored) -> dict[str, Columns]:
    record, groups = stored.record, stored.groups
    tables = {
        "parameters": estimates_table(record["parameters"]),
        "reference_points": reference_points_table(record),
        "stock_status": estimates_table(record["stock_status"]),
        "series": tidy(groups["series"], ("year",)) | {"catch": np.append(stored.data.catch, np.nan)},
    }
    if "ensemble" in record:
        tables["members"] = _members_table(record["ensemble"]["members"])
    elif stored.data.indices:
        tables["residuals"] = tidy(groups["series"], ("index", "year"))
    if "observations" in groups:
        tables["observations"] = {name: values for name, (_, values) in groups["observations"].items()}
    if "kobe_matrix" in record:
        tables["kobe_matrix"] = from_rows(record["kobe_matrix"])
    if "sensitivity" in record:
        tables["sensitivity"] = from_rows(record["sensitivity"]["rows"])
    if "catch_options" in record:
        tables["catch_options"] = from_rows(record["catch_options"])
        tables["projections"] = tidy(groups["projections"], ("policy", "year"))
        tables["effort_path"] = tidy(groups["effort_path"], ("year",))
    found = record["diagnostics"]
    if "checklist" in found:
        tables |= {
            name: from_rows(found[name]) for name in ("checklist", "residual_tests", "curves", "other_starts")
        }
        tables |= {
            "retrospective": from_rows(found["retrospective"]["peels"]),
            "hindcast": from_rows(found["hindcast"]["errors"]),
        }
    if "process_residual_tests" in found:
        tables["process_residual_tests"] = from_rows(found["process_residual_tests"])
    if "management" in record:
        tables["management"] = from_rows(record["management"])
    return tables


def _long(group: Group, axes: tuple[str, ...]) -> Columns:
    """`tidy`, with a cell as its fleet and metier, and without the rows that hold nothing."""
    sizes = {
        axis: size for dims, values in group.values() for axis, size in zip(dims, values.shape, strict=True)
    }
    columns = tidy({axis: ((axis,), np.arange(sizes[axis])) for axis in axes} | group, axes)
    measured = [x for name, x in columns.items() if name not in axes and x.dtype.kind == "f"]
    held = ~np.isnan(measured).all(0) if measured else slice(None)
    spread: Columns = {}
    for name, values in columns.items():
        named = (
            {one: group[one][1][values] for one in ("fleet", "metier")} if name == "cell" else {name: values}
        )
        spread |= {one: x[held] for one, x in named.items()}
    return spread


def group_tables(stored: Stored) -> dict[str, Columns]:
    """A table of each group's largest variables. Single replicates and grids stay in results.nc."""
    tables = {}
    for name, group in stored.groups.items():
        dims, values = max(group.values(), key=lambda variable: (variable[1].ndim, variable[1].size))
        if "replicate" not in dims and 0 < values.size <= MAX_CSV_ROWS and dims:
            tables[name] = _long(group, tuple(axis for axis in dims if axis != "bound"))
    return tables
