"""Writing results: whole or not at all, never over a file unasked, and with users' text kept as text."""

import csv
import hashlib
import json
import math
import os
import re
import shutil
import uuid
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._input._files import check_not_inputs, is_command_running, note_written
from jaxfish._runtime._interrupts import while_writing

Writer = Callable[[Path], Any]
SUMMARY = "summary.json"
SETTINGS = "settings.toml"
RESULT_FILES = (SUMMARY, "results.nc", "report.html", SETTINGS)
_FISHERY_SETTINGS = "fishery.toml"


def jsonable(value: Any) -> Any:
    """Plain Python, with None for a number that is not finite."""
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return jsonable(value.tolist())
    if isinstance(value, list | tuple | range):
        return [jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def text_writer(text: str) -> Writer:
    return lambda path: path.write_text(text, encoding="utf-8", errors="replace")


def json_writer(record: Mapping) -> Writer:
    return text_writer(json.dumps(jsonable(record), indent=1, allow_nan=False) + "\n")


def _inert(cell: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running text as a formula, or a reader from skipping it."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@#]|[\t\r]", cell) else cell


def csv_writer(columns: Mapping[str, Iterable]) -> Writer:
    def write(path: Path) -> None:
        with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
            rows = zip(*(jsonable(values) for values in columns.values()), strict=True)
            csv.writer(file, lineterminator="\n").writerows(
                map(_inert, row) for row in (list(columns), *rows)
            )

    return write


def safe_file_name(name: str) -> str:
    """A name that any file system takes. The hash keeps apart names that differ only in case or signs."""
    digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]
    return f"{re.sub(r'[^A-Za-z0-9_-]+', '_', name)[:60].strip('-')}-{digest}"


def plain_path(folder: Path) -> Path:
    """Without "..", which could lead through a folder that does not exist to one that does."""
    return Path(os.path.realpath(folder)) if ".." in folder.parts else folder


def check_destination(folder: Path, overwrite: bool, names: Iterable[str] = RESULT_FILES) -> None:
    """Refuse a folder that cannot take the results. Call it before the work as well as after."""
    folder = plain_path(folder)
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing}: is a file, and results need a folder. Choose another.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing}: cannot be written to. Choose another folder.")
    for name in names:
        if os.path.lexists(folder / name) and (not overwrite or (folder / name).is_dir()):
            raise InputError(f"{folder / name}: already exists. Choose another folder, or give --overwrite.")


def listed_files(folder: Path) -> set[str]:
    """The files of the results already in `folder`, as their summary lists them."""
    try:
        names = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))["files"]
        return {name for name in names if re.fullmatch(r"\w+\.(csv|nc|html|json|toml)", name)}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def unedited_files(folder: Path) -> set[str]:
    """Those of the `listed_files` that are as they were written. The summary is written last."""
    present = {name: (folder / name).lstat() for name in listed_files(folder) if (folder / name).exists()}
    written = (folder / SUMMARY).stat().st_mtime_ns if present else 0
    return {name for name, found in present.items() if found.st_mtime_ns <= written}


def _swap(staging: Path, folder: Path, names: list[str], stale: Iterable[str]) -> None:
    """Move the staged files in and the earlier results out, undoing both if either fails."""
    old = staging / "old"
    old.mkdir()
    outgoing = [name for name in {*names, *stale} if (folder / name).is_file()]
    try:
        for name in outgoing:
            os.replace(folder / name, old / name)
        for name in names:
            os.replace(staging / name, folder / name)
    except BaseException:
        for name in names:
            if not (staging / name).exists():
                (folder / name).unlink(missing_ok=True)
        for path in old.iterdir():
            os.replace(path, folder / path.name)
        raise


def write_folder(
    folder: Path,
    files: Mapping[str, Writer],
    overwrite: bool,
    stale: Collection[str] | None = None,
    renewed: Collection[str] = (),
) -> None:
    """Write all `files` aside, then move them into `folder`. The `stale` files, by default those of the
    results already there, are removed; the user's own are left alone.

    A file that was read as input is never replaced, unless it is `renewed`: part of an earlier version of the
    very thing that is being saved. A command renews nothing that it has read.
    """
    folder = plain_path(folder)
    outgoing = {*files, *(listed_files(folder) if stale is None else stale)}
    if is_command_running():
        renewed = ()
    elif _FISHERY_SETTINGS in files and (folder / _FISHERY_SETTINGS).exists():
        renewed = outgoing  # a fishery may be opened, changed and saved in its place
    check_not_inputs(folder / name for name in sorted(outgoing - set(renewed)))
    check_destination(folder, overwrite, [*files, *(stale or ())])
    with while_writing():
        _write_aside_and_move(folder, files, outgoing)
    note_written(folder / name for name in files)


def _write_aside_and_move(folder: Path, files: Mapping[str, Writer], outgoing: Collection[str]) -> None:
    is_new = not folder.exists()
    staging = (folder.parent if is_new else folder) / f".jaxfish-{uuid.uuid4().hex[:12]}"
    try:
        staging.mkdir(parents=True)
        for name, write in files.items():
            write(staging / name)
        if is_new:
            staging.rename(folder)
        else:
            _swap(staging, folder, list(files), outgoing)
    except OSError as error:
        raise InputError(
            f"{folder}: could not be written ({error.strerror or error}). Nothing was changed."
        ) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)
