"""A fishery folder: fishery.toml, a file for each table, and any saved fits."""

import tomllib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError, check_integer, errors_at, suggestion
from jaxfish._input._text import read_toml
from jaxfish._results._stored import RunRecord, Stored
from jaxfish.fishery._inputs import ALL_TABLES
from jaxfish.fishery._laws import law_to
from jaxfish.io._output import SETTINGS as RUN_SETTINGS
from jaxfish.io._output import (
    Writer,
    csv_writer,
    jsonable,
    listed_files,
    safe_file_name,
    text_writer,
    write_folder,
)
from jaxfish.io._results import read_results, write_results
from jaxfish.io._settings_file import settings_writer
from jaxfish.io.fishery._tidy import Tidy
from jaxfish.io.sheets._numbers import is_blank
from jaxfish.io.sheets._sheet import TABLE_SUFFIXES, Sheet, read_sheet

FORMAT_VERSION = 2  # it only adds tables and columns, so a folder of format 1 is read as it is
SETTINGS_FILE = "fishery.toml"
SETTINGS = (
    "name",
    "description",
    "first_year",
    "crew_pay",
    "discount_rate",
    "changes",
    "scenarios",
    "cautions",
)
FIT_KINDS = ("fit", "assessment", "recruitment")
_IMPORTS = (
    "import_iam",
    "import_fleets",
    "import_aer",
    "import_assessment",
)  # the tasks that leave a settings.toml in a fishery folder


def settings_file(path: Path) -> Path | None:
    """The fishery.toml that `path` is, or holds."""
    if path.suffix.lower() == ".toml":
        return path
    if not path.is_dir():
        return None
    return next((one for one in sorted(path.glob("*")) if one.name.lower() == SETTINGS_FILE), None)


def table_files(folder: Path) -> list[Path]:
    """The files in `folder` that are named as a fishery's tables."""
    present = sorted(folder.iterdir()) if folder.is_dir() else []
    return [one for one in present if one.stem.lower() in ALL_TABLES and one.suffix.lower() in TABLE_SUFFIXES]


def read_folder(path: Path, encoding: str | None) -> tuple[Path, dict[str, Any], dict[str, Sheet], list[str]]:
    """The settings file, its content, the tables by name, and warnings."""
    file = settings_file(path)
    if file is None:
        raise InputError(
            f"{path}: is not a folder with a {SETTINGS_FILE}. 'jaxfish init DIR' writes a starter."
        )
    settings = read_toml(file)
    with errors_at(str(file)):
        version = check_integer("format_version", settings.pop("format_version", None), 1, 10**6)
        if version > FORMAT_VERSION:
            raise InputError(f"has format {version}, from a later jaxfish. Upgrade to open it.")
        for key in set(settings) - set(SETTINGS):
            raise InputError(f"there is no setting {key!r}. {suggestion(key, SETTINGS)}")
    paths: dict[str, Path] = {}
    notes = []
    of_a_result = listed_files(file.parent)  # a calibration keeps its own tables beside the fishery
    for one in sorted(file.parent.iterdir()):
        name = one.stem.lower()
        if one.suffix.lower() not in TABLE_SUFFIXES or name.startswith((".", "~")):
            continue
        if name in paths:
            raise InputError(f"{paths[name]} and {one.name} are both the {name} table. Keep one.")
        if name in ALL_TABLES:
            paths[name] = one
        elif one.suffix.lower() != ".txt" and one.name not in of_a_result:
            notes.append(
                f"{one}: is not one of the fishery's tables and was not read. {suggestion(name, ALL_TABLES)}"
            )
    return file, settings, {name: read_sheet(one, encoding) for name, one in paths.items()}, notes


def fit_files(stocks: Tidy, folder: Path) -> dict[int, Path]:
    """The results.nc that each row of the stocks table names in its column `fit`."""
    files = {}
    for row, given in enumerate(stocks.text.get("fit", ())):
        if not is_blank(given):
            path = folder / given.replace("\\", "/")
            files[row] = path / "results.nc" if path.is_dir() else path
    return files


def read_fits(stocks: Tidy, files: Mapping[int, Path]) -> dict[str, Stored]:
    fits = {}
    for row, file in files.items():
        with errors_at(stocks.where(row)):
            stored = read_results(file)
            if stored.kind not in FIT_KINDS:
                raise InputError(f"{file} holds a {stored.kind}, not a fit.")
        fits[stocks.text["stock"][row]] = stored
    return fits


def saved_fit_name(stock: str) -> str:
    return f"fit_{safe_file_name(stock)}.nc"


def _plain_distribution(law: Any, strict: bool) -> dict[str, Any]:
    spelled = law_to(law)
    if spelled is not None:
        return spelled
    name = type(law).__name__
    if strict:
        raise InputError(
            f"A {name} distribution cannot be written to a file. Use one that takes numbers alone."
        )
    return {"distribution": name}


def _is_default(value: Any, default: Any) -> bool:
    return value is default or (isinstance(value, str | float | tuple) and value == default)


def _given_arguments(record: Any) -> dict[str, Any]:
    """A dataclass's fields that are not at their defaults."""
    return {
        one.name: getattr(record, one.name)
        for one in fields(record)
        if not _is_default(getattr(record, one.name), one.default)
    }


def plain(value: Any, strict: bool = False) -> Any:
    """Scenarios as TOML and JSON hold them. If `strict`, what could not be read back is refused."""
    if hasattr(value, "log_prob"):
        return _plain_distribution(value, strict)
    if is_dataclass(value):
        value = _given_arguments(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item, strict) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, strict) for item in value]
    return jsonable(value)


def fishery_files(
    settings: Mapping[str, Any], tables: Mapping[str, Tidy], fits: Mapping[str, Stored]
) -> dict[str, Writer]:
    import tomli_w

    columns = {name: table.columns() for name, table in tables.items()}
    files = {stock: saved_fit_name(stock) for stock in fits}
    if fits:
        columns["stocks"]["fit"] = [files.get(stock, "") for stock in columns["stocks"]["stock"]]
    stated = {key: x for key, x in plain(settings, strict=True).items() if x not in ("", [], {})}
    writers = {f"{name}.csv": csv_writer(table) for name, table in columns.items()}
    writers |= {files[stock]: partial(write_results, fit) for stock, fit in fits.items()}
    writers[SETTINGS_FILE] = text_writer(tomli_w.dumps({"format_version": FORMAT_VERSION} | stated))
    return writers


def write_fishery(
    folder: Path,
    settings: Mapping[str, Any],
    tables: Mapping[str, Tidy],
    fits: Mapping[str, Stored],
    overwrite: bool,
    made_by: RunRecord | None = None,
) -> None:
    """`made_by` is the import that settings.toml is to repeat."""
    writers = fishery_files(settings, tables, fits)
    if made_by is not None:
        writers[RUN_SETTINGS] = settings_writer(made_by, folder)
    replace_fishery(folder, writers, overwrite)


def _was_written_by_an_import(file: Path) -> bool:
    """As against a user's own settings.toml. It is not noted as an input, since it is about to go."""
    if not file.is_file():
        return False
    try:
        return tomllib.loads(file.read_text(encoding="utf-8"))["jaxfish"]["task"] in _IMPORTS
    except (OSError, ValueError, KeyError, TypeError):
        return False


def replace_fishery(folder: Path, writers: Mapping[str, Writer], overwrite: bool) -> None:
    """An old table would become part of the new fishery, and an old import would not repeat it, so both go."""
    stale = [one.name for one in table_files(folder)]
    if _was_written_by_an_import(folder / RUN_SETTINGS):
        stale.append(RUN_SETTINGS)
    write_folder(folder, writers, overwrite, stale)
