"""Fitting every stock of a long table. One failure stops nothing, and an interrupted run resumes."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxfish._input._errors import ComputationError, InputError, OutOfMemoryError, is_lack_of_memory
from jaxfish._results._data import StockData, stacked
from jaxfish._results._intervals import BOUNDS
from jaxfish._runtime._progress import Progress, silent
from jaxfish._version import __version__
from jaxfish.inference._result import POINTS, STATUS
from jaxfish.inference._settings import FitSettings
from jaxfish.io._output import (
    SUMMARY,
    check_destination,
    csv_writer,
    json_writer,
    jsonable,
    safe_file_name,
    write_folder,
)
from jaxfish.io._results import FORMAT_VERSION
from jaxfish.io._tables import from_rows
from jaxfish.tasks._shared._fit_result import Fit
from jaxfish.tasks.assessment.fit._run import run_fit
from jaxfish.tasks.assessment.read import StockReader

MAX_STOCKS = 20_000
MANIFEST, TABLE = "batch.json", "stocks.csv"
_FINISHED = "finished.json"
_TRIED_AGAIN = ("bad_input", "out_of_memory", "internal_error")  # by a run that resumes


def _failure(status: str, error: Exception) -> dict[str, Any]:
    return {"status": status, "message": str(error), "warnings": []}


def _read_json(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def _row(name: str, record: dict[str, Any]) -> dict[str, Any]:
    found = (
        record.get("parameters", {})
        | record.get("reference_points", {}).get("deterministic", {})
        | record.get("stock_status", {})
    )
    row = {"stock": name, "status": record["status"], "objective": record.get("objective")}
    row |= {name: found.get(name, dict.fromkeys(BOUNDS)) for name in ("r", "k", "n", *POINTS, *STATUS)}
    return row | {"notes": " ".join([record.get("message", ""), *record["warnings"]]).strip()}


class Batch:
    """With a `folder`, each stock is saved as it finishes, and found again by a run of the same job."""

    def __init__(
        self,
        reader: StockReader,
        settings: FitSettings,
        diagnostics: bool,
        folder: Path | None,
        overwrite: bool,
    ) -> None:
        if not 0 < len(reader.names) <= MAX_STOCKS:
            raise InputError(
                f"--all-stocks needs a column of 1 to {MAX_STOCKS:,} stock names; found "
                f"{len(reader.names):,}. Name it with --stock-column."
            )
        self.names, self._settings, self._folder = reader.names, settings, folder
        self._diagnostics = diagnostics
        self._inputs: dict[str, StockData | InputError] = {}
        digest = hashlib.sha256(json.dumps([__version__, diagnostics, jsonable(settings.as_dict())]).encode())
        for name in reader.names:
            try:
                data = self._inputs[name] = reader.read(name)
            except InputError as error:
                self._inputs[name] = error
                continue
            series = (data.indices, data.standard_errors, data.time_of_year)
            arrays = [
                data.years,
                data.year_start,
                data.catch,
                data.effort,
                data.standard_errors.get("catch"),
                *(stacked(data, one) for one in series),
            ]
            digest.update(json.dumps(jsonable([name, list(data.indices), arrays])).encode())
        self._job = digest.hexdigest()
        if folder is not None:
            from jaxfish._runtime._parallel import on_first_process

            on_first_process(lambda: self._claim(folder, overwrite))

    def _claim(self, folder: Path, overwrite: bool) -> None:
        if _read_json(folder / MANIFEST).get("job") != self._job:
            check_destination(folder, overwrite, [MANIFEST, SUMMARY, TABLE])
            check_destination(
                folder / "stocks", overwrite, [f"{safe_file_name(name)}/{SUMMARY}" for name in self.names]
            )
            write_folder(
                folder, {MANIFEST: json_writer({"format_version": FORMAT_VERSION, "job": self._job})}, True
            )

    def _outcome(self, name: str) -> tuple[Fit | None, dict[str, Any]]:
        data = self._inputs[name]
        if isinstance(data, InputError):
            return None, _failure("bad_input", data)
        try:
            fit = Fit(run_fit(data, self._settings, silent, self._diagnostics))
            return fit, fit.to_dict()
        except InputError as error:
            return None, _failure("bad_input", error)
        except ComputationError as error:
            return None, _failure(error.status, error)
        except Exception as error:  # a fault of ours in one stock must not cost the user all the others
            if is_lack_of_memory(error):
                return None, _failure("out_of_memory", OutOfMemoryError())
            return None, _failure("internal_error", RuntimeError(f"{type(error).__name__}: {error}"))

    def _fit(self, name: str) -> dict[str, Any]:
        if self._folder is None:
            return self._outcome(name)[1]
        place = self._folder / "stocks" / safe_file_name(name)
        saved = _read_json(place / _FINISHED)
        if saved.get("job") == self._job and saved["record"]["status"] not in _TRIED_AGAIN:
            return saved["record"]
        fit, record = self._outcome(name)
        finished = {_FINISHED: json_writer({"job": self._job, "record": record})}
        if fit is None:  # which also removes an earlier job's result for this stock
            write_folder(place, finished | {SUMMARY: json_writer(record)}, True)
        else:
            fit._write(place, finished, True)
        return record

    def run(self, progress: Progress) -> Iterator[tuple[str, dict[str, Any]]]:
        from jaxfish._runtime._parallel import in_parallel

        for done, (name, record) in enumerate(
            zip(self.names, in_parallel(self._fit, self.names), strict=True), 1
        ):
            progress("Stocks", done, len(self.names))
            yield name, record

    def save(self, summary: dict[str, Any]) -> None:
        if self._folder is not None:
            table = from_rows([_row(name, record) for name, record in summary["stocks"].items()])
            listed = summary | {"format_version": FORMAT_VERSION, "files": [SUMMARY, TABLE]}
            write_folder(self._folder, {TABLE: csv_writer(table), SUMMARY: json_writer(listed)}, True)
