"""Fitting every stock of a long table. One failure stops nothing, and an interrupted run resumes."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._results._data import StockData, stacked
from jaxfish._results._stored import RunRecord
from jaxfish._runtime._progress import Progress, silent
from jaxfish._version import __version__
from jaxfish.io._output import (
    SETTINGS,
    SUMMARY,
    Writer,
    check_destination,
    csv_writer,
    json_writer,
    jsonable,
    safe_file_name,
    write_folder,
)
from jaxfish.io._results import FORMAT_VERSION
from jaxfish.io._settings_file import settings_writer
from jaxfish.tasks._shared._fit_result import Fit
from jaxfish.tasks.assessment.fit import TASK
from jaxfish.tasks.assessment.fit._describe_batch import Record, batch_table, failure_record
from jaxfish.tasks.assessment.fit._run import run_fit
from jaxfish.tasks.assessment.fit._settings import FitTaskSettings
from jaxfish.tasks.assessment.read._solve import StockReader

MAX_STOCKS = 20_000
_MANIFEST = "batch.json"  # says which job the folder is for
_TABLE = "stocks.csv"
_FINISHED = "finished.json"  # in a stock's folder, with its job and its record
BATCH_FILES = (_MANIFEST, SUMMARY, _TABLE, SETTINGS)
_TRIED_AGAIN = ("bad_input", "out_of_memory", "internal_error")  # by a run that resumes


class Batch:
    """Every stock of a table, each read but not yet fitted. It saves nothing."""

    def __init__(self, settings: FitTaskSettings) -> None:
        reader = StockReader(settings)
        if not 0 < len(reader.names) <= MAX_STOCKS:
            raise InputError(
                f"--all-stocks needs a column of 1 to {MAX_STOCKS:,} stock names; found "
                f"{len(reader.names):,}. Name it with --stock-column."
            )
        self.names = reader.names
        self._settings = settings
        self._fit_settings = settings.fit_settings()
        self._inputs = {name: _data_or_error(reader, name) for name in reader.names}

    def run(self, progress: Progress) -> Iterator[tuple[str, Record]]:
        """Each stock's name and record, in the table's order."""
        from jaxfish._runtime._gathered import MOST_LANES, at_once
        from jaxfish._runtime._parallel import in_parallel

        is_sampled = self._fit_settings.method == "bayes"
        together = at_once(MOST_LANES // self._fit_settings.chains) if is_sampled else None
        records = in_parallel(self._record, self.names, at_once=together)
        for done, (name, record) in enumerate(zip(self.names, records, strict=True), 1):
            progress("Stocks", done, len(self.names))
            yield name, record

    def _record(self, name: str) -> Record:
        return _record_of(self._fit(name))

    def _fit(self, name: str) -> Fit | Exception:
        data = self._inputs[name]
        if isinstance(data, InputError):
            return data
        try:
            stored = run_fit(data, self._fit_settings, silent, self._settings.diagnostics)
        except Exception as error:  # even a fault of ours in one stock must not cost the user all the others
            return error
        return Fit(replace(stored, run=self._run_of(name)))

    def _run_of(self, name: str) -> RunRecord:
        """The run that fits this stock alone."""
        return TASK.record(replace(self._settings, stock=name, all_stocks=False))


class SavedBatch(Batch):
    """Each stock is saved as it finishes, and found again by a run of the same job."""

    def __init__(self, settings: FitTaskSettings, folder: Path, overwrite: bool) -> None:
        from jaxfish._runtime._parallel import on_first_process

        super().__init__(settings)
        self._folder = folder
        self._job = self._fingerprint()
        on_first_process(lambda: self._claim(overwrite))

    def save(self, summary: Record) -> None:
        listed = summary | {"format_version": FORMAT_VERSION, "files": [SUMMARY, _TABLE, SETTINGS]}
        files = {_TABLE: csv_writer(batch_table(summary)), SETTINGS: self._settings_writer()}
        write_folder(self._folder, files | {SUMMARY: json_writer(listed)}, overwrite=True)

    def _fingerprint(self) -> str:
        """Of all that shapes the results. Any change to its recipe stops earlier batches from resuming."""
        options = [__version__, self._settings.diagnostics, jsonable(self._fit_settings.as_dict())]
        digest = hashlib.sha256(json.dumps(options).encode())
        for name, data in self._inputs.items():
            if isinstance(data, StockData):
                digest.update(json.dumps(jsonable([name, list(data.indices), _numbers(data)])).encode())
        return digest.hexdigest()

    def _settings_writer(self) -> Writer:
        run = TASK.record(self._settings)
        if not self._settings.reads_only_files():  # and only each stock has a results.nc
            values = {name: value for name, value in run.values.items() if name != "data"}
            run = run._replace(values=values, not_stored=run.not_stored | {"data": "read from a pipe"})
        return settings_writer(run, self._folder)

    def _claim(self, overwrite: bool) -> None:
        """Mark the folder as this job's, unless that would replace files unasked."""
        earlier = _read_json(self._folder / _MANIFEST)
        is_resumed = earlier.get("job") == self._job
        if not is_resumed:
            check_destination(self._folder, overwrite, BATCH_FILES)
            summaries = [f"{safe_file_name(name)}/{SUMMARY}" for name in self.names]
            check_destination(self._folder / "stocks", overwrite, summaries)
        elif "settings" not in earlier:  # begun by a release that wrote none, so one there is the user's
            check_destination(self._folder, overwrite, [SETTINGS])
        manifest = {"format_version": FORMAT_VERSION, "job": self._job, "settings": SETTINGS}
        files = {_MANIFEST: json_writer(manifest), SETTINGS: self._settings_writer()}
        write_folder(self._folder, files, overwrite=True, stale=() if is_resumed else None)

    def _record(self, name: str) -> Record:
        place = self._folder / "stocks" / safe_file_name(name)
        saved = _read_json(place / _FINISHED)
        if saved.get("job") == self._job and saved["record"]["status"] not in _TRIED_AGAIN:
            if not (place / SETTINGS).exists():
                write_folder(place, self._stock_settings(name, place), overwrite=False, stale=())
            return saved["record"]
        outcome = self._fit(name)
        record = _record_of(outcome)
        finished = {_FINISHED: json_writer({"job": self._job, "record": record})}
        if isinstance(outcome, Fit):
            outcome._write(place, finished, overwrite=True)
        else:  # this also removes an earlier job's result for the stock
            files = {**finished, **self._stock_settings(name, place), SUMMARY: json_writer(record)}
            write_folder(place, files, overwrite=True)
        return record

    def _stock_settings(self, name: str, place: Path) -> Mapping[str, Writer]:
        return {SETTINGS: settings_writer(self._run_of(name), place)}


def _data_or_error(reader: StockReader, name: str) -> StockData | InputError:
    try:
        return reader.read(name)
    except InputError as error:
        return error


def _record_of(outcome: Fit | Exception) -> Record:
    return outcome.to_dict() if isinstance(outcome, Fit) else failure_record(outcome)


def _numbers(data: StockData) -> list[Any]:
    dated = [[name, *series] for name, series in (*data.dated.items(), *data.covariates.items())]
    return [
        data.years,
        data.year_start,
        data.catch,
        data.effort,
        data.standard_errors.get("catch"),
        stacked(data, data.indices),
        stacked(data, data.standard_errors),
        stacked(data, data.time_of_year),
        *dated,
    ]


def _read_json(path: Path) -> dict[str, Any]:
    """Empty if the file is absent or damaged."""
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}
