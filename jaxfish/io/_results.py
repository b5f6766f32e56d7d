"""results.nc: a result's record and arrays in one versioned netCDF file."""

import io
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._input._files import note_input
from jaxfish._results._data import StockData, stacked
from jaxfish._results._dated import Dated
from jaxfish._results._groups import Group
from jaxfish._results._stored import Stored
from jaxfish.io._settings_file import run_from_json, run_to_json

if TYPE_CHECKING:
    import h5netcdf
    import xarray as xr

FORMAT = "jaxfish-results"
FORMAT_VERSION = 1
# Of a file that a reader of format 1 would take in part, without a word. No other file is marked so.
DATED_FORMAT_VERSION = 2
MAX_STORED_BYTES = 4_000_000_000
_DESCRIPTION = ("name", "effort_index", "source", "columns", "warnings", "year_start")
_DATED_GROUPS = {"dated": "data_dated", "covariates": "data_covariates"}  # by attribute of the data


def _data_group(data: StockData) -> Group:
    absent = np.full(len(data.years), np.nan)
    group: Group = {
        "year": (("year",), data.years),
        "index": (("index",), np.array(list(data.indices), dtype=str)),
        "catch": (("year",), data.catch),
        "catch_se": (("year",), data.standard_errors.get("catch", absent)),
        "effort": (("year",), absent if data.effort is None else data.effort),
        "abundance": (("index", "year"), stacked(data, data.indices)),
        "se": (("index", "year"), stacked(data, data.standard_errors)),
        "time_of_year": (("index", "year"), stacked(data, data.time_of_year)),
    }
    if "effort" in data.standard_errors:
        group["effort_se"] = (("year",), data.standard_errors["effort"])
    return group


def _dated_group(series: dict[str, Dated]) -> Group:
    """A long table, with a row for each value."""
    names = np.repeat(list(series), [len(one.time) for one in series.values()])
    columns = zip(Dated._fields, zip(*series.values(), strict=True), strict=True)
    return {"series": (("row",), names)} | {
        name: (("row",), np.concatenate(parts)) for name, parts in columns
    }


def _dated_from(group: Group) -> dict[str, Dated]:
    _, names = group["series"]
    table = Dated(*(group[column][1] for column in Dated._fields))
    return {name: table.where(names == name) for name in dict.fromkeys(names.tolist())}


def _format_version(stored: Stored) -> int:
    data = stored.data
    if data is None:
        return FORMAT_VERSION
    has_new_series = data.dated or data.covariates or not data.indices or _has_effort_apart(data)
    if has_new_series or "productivity" in stored.record:
        return DATED_FORMAT_VERSION
    return FORMAT_VERSION


def _has_effort_apart(data: StockData) -> bool:
    """Whether it has errors of effort that belong to no index."""
    return "effort" in data.standard_errors


def _data_from(group: Group, description: dict[str, Any]) -> StockData:
    arrays = {name: values for name, (_, values) in group.items()}
    names = arrays["index"].tolist()

    def present(keys: list[str], rows: Any) -> dict[str, np.ndarray]:
        return {key: row for key, row in zip(keys, rows, strict=True) if not np.isnan(row).all()}

    description = description | {name: tuple(description[name]) for name in ("columns", "warnings")}
    errors = present([*names, "catch"], [*arrays["se"], arrays["catch_se"]])
    if "effort_se" in arrays:
        errors["effort"] = arrays["effort_se"]
    has_effort = not np.isnan(arrays["effort"]).all() or "effort" in description.get("dated", ())
    return StockData(
        years=arrays["year"],
        catch=arrays["catch"],
        indices=dict(zip(names, arrays["abundance"], strict=True)),
        effort=arrays["effort"] if has_effort else None,
        standard_errors=errors,
        time_of_year=present(names, arrays["time_of_year"]),
        **description,
    )


def _write_variable(node: "h5netcdf.Group", name: str, axes: tuple[str, ...], values: np.ndarray) -> None:
    """As xarray would, which takes longer to import than a fit takes to run."""
    import h5py

    if values.dtype.kind in "UO":
        node.create_variable(name, axes, h5py.string_dtype(), data=values.astype(object))
    elif values.dtype.kind == "b":  # netCDF has no such type
        node.create_variable(name, axes, data=values.astype(np.int8)).attrs["dtype"] = "bool"
    else:
        missing = np.nan if values.dtype.kind == "f" else None
        node.create_variable(name, axes, data=values, fillvalue=missing)


def _write_group(node: "h5netcdf.Group", group: Group) -> None:
    sizes: dict[str, int] = {}
    for name, (axes, values) in group.items():
        for axis, size in zip(axes, np.shape(values), strict=True):
            if sizes.setdefault(axis, size) != size:
                raise ValueError(f"{name} has another length of {axis} than the rest of its group.")
    node.dimensions = sizes
    for name, (axes, values) in group.items():
        _write_variable(node, name, axes, np.asarray(values))


def write_results(stored: Stored, path: Path) -> None:
    import h5netcdf

    attributes = {
        "format": FORMAT,
        "format_version": _format_version(stored),
        "kind": stored.kind,
        "record": json.dumps(stored.record, allow_nan=False),
        "page": json.dumps(stored.page, allow_nan=False),
    }
    if stored.run is not None:
        attributes["run"] = run_to_json(stored.run)
    groups = dict(stored.groups)
    if stored.data is not None:
        attributes["data"] = json.dumps({name: getattr(stored.data, name) for name in _DESCRIPTION})
        groups["data"] = _data_group(stored.data)
        for attribute, name in _DATED_GROUPS.items():
            if series := getattr(stored.data, attribute):
                groups[name] = _dated_group(series)
    # Built in memory: HDF5 leaves handles open, and may crash at exit, if the disk fills under it.
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        file.attrs.update(attributes)
        for name, group in groups.items():
            _write_group(file.create_group(name), group)
    path.write_bytes(content.getbuffer())


def stored_kind(path: Path) -> str | None:
    """Of the result in a file; None if it holds none."""
    import h5netcdf

    try:
        with h5netcdf.File(path, "r") as file:
            return file.attrs.get("kind")
    except OSError:
        return None


def _check_format(tree: "xr.DataTree", path: Path) -> None:
    if tree.attrs.get("format") != FORMAT:
        raise InputError(f"{path}: is a netCDF file, but not a jaxfish result.")
    version = tree.attrs["format_version"]
    if version > DATED_FORMAT_VERSION:
        raise InputError(f"{path}: has format {version}, from a later jaxfish. Upgrade to open it.")
    if tree.nbytes > MAX_STORED_BYTES:
        raise InputError(f"{path}: holds more than the limit of {MAX_STORED_BYTES // 10**9} GB.")


def _group_from(node: "xr.DataTree") -> Group:
    group = {}
    for name, variable in node.variables.items():
        values = variable.values
        if values.dtype == object:
            values = values.astype(str)
        group[str(name)] = (tuple(map(str, variable.dims)), values)
    return group


def _stored_from(tree: "xr.DataTree") -> Stored:
    attributes = tree.attrs
    groups = {name: _group_from(node) for name, node in tree.children.items()}
    data = None
    if "data" in groups:
        dated = {key: _dated_from(groups.pop(name)) for key, name in _DATED_GROUPS.items() if name in groups}
        data = _data_from(groups.pop("data"), json.loads(attributes["data"]) | dated)
    return Stored(
        kind=attributes["kind"],
        record=json.loads(attributes["record"]),
        groups=groups,
        data=data,
        page=json.loads(attributes.get("page", "{}")),
        run=run_from_json(attributes["run"]) if "run" in attributes else None,
    )


def read_results(path: Path) -> Stored:
    import xarray as xr

    if not path.is_file():
        raise InputError(f"{path}: does not exist. Give a folder that jaxfish wrote, or its results.nc.")
    note_input(path)
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            _check_format(tree, path)
            return _stored_from(tree)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path}: is damaged or is not a jaxfish result ({error}). Run the job again."
        ) from None
