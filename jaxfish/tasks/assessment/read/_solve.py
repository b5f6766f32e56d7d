"""A stock's series, from its files or from what has been read before."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, check_choice
from jaxfish._input._files import note_input
from jaxfish._input._text import decimal_mark
from jaxfish._results._data import StockData, dated_series, without_indices
from jaxfish._results._dated import Dated
from jaxfish._results._yearly import is_one_a_year
from jaxfish.io._examples import EXAMPLES, example_path
from jaxfish.io._results import read_results
from jaxfish.io.series._choices import ColumnChoices
from jaxfish.io.series._dated_series import MID_YEAR
from jaxfish.io.series._dated_table import called
from jaxfish.io.series._sources import Layout, named_files
from jaxfish.io.series._stocks import ReadOptions, StockFiles
from jaxfish.tasks.assessment.read._describe import as_example, with_times_described
from jaxfish.tasks.assessment.read._settings import ReadingOptions, TimeOfYear, is_saved_result
from jaxfish.tasks.assessment.read._spict import with_list_described

_END_OF_YEAR = 1 - 1e-9  # a time of 1 must stay within its own year
_OF_DATA_ALREADY_READ = ("time_of_year", "covariate_column")


class StockReader:
    """The opened files, from which each stock can be taken in turn."""

    def __init__(self, settings: ReadingOptions) -> None:
        sources = list(settings.given_sources())
        if bool(sources) == (settings.example is not None):
            raise InputError(f"Give either a data file or an example ({', '.join(EXAMPLES)}).")
        for source in filter(is_saved_result, sources):
            raise InputError(f"{source}: holds the data of one fit. Give it alone, and as one stock.")
        if settings.example is not None:
            sources = [example_path(settings.example)]
        self._files = StockFiles(sources, settings.se_file, _read_options(settings))
        self._settings = settings
        self.names = self._files.names

    def read(self, stock: str | None) -> StockData:
        data = self._files.read(stock)
        if self._settings.example is not None:
            data = as_example(data, self._settings.example)
        for name in self._settings.covariates():
            if name not in data.covariates:
                raise InputError(f"{data.source}: has no values of the covariate {name!r}. Fill its column.")
        if not self.names:
            data = with_list_described(data, self._settings)
        return _dated(data, self._settings.time_of_year)


def solve(settings: ReadingOptions) -> StockData:
    sources = settings.given_sources()
    is_read_already = len(sources) == 1 and (isinstance(sources[0], StockData) or is_saved_result(sources[0]))
    if not is_read_already:
        return StockReader(settings).read(settings.stock)
    unused = [name for name in settings.given_reading_options() if name not in _OF_DATA_ALREADY_READ]
    if unused:
        raise InputError(
            "The data of a results.nc or a StockData have been read already, so there is no use for "
            f"{', '.join(unused)}. Drop that, or give the original files."
        )
    data = _with_covariates(_data_of(sources[0]), settings.covariates())
    return _dated(data, settings.time_of_year)


def note_files(settings: ReadingOptions) -> None:
    """Mark the files as inputs without reading them, so that a command refuses at once to write over one."""
    for file in named_files([*settings.given_sources(), settings.se_file]):
        note_input(file)


def _data_of(source: Any) -> StockData:
    if isinstance(source, StockData):
        return source
    data = read_results(Path(source)).data
    if data is None:
        raise InputError(f"{source}: holds no catches and indices. Give the results.nc of a fit.")
    return data


def _with_covariates(data: StockData, names: Sequence[str]) -> StockData:
    """`data` with a covariate of each name. An index of that name becomes one."""
    for name in names:
        covariates = dict(data.covariates)
        indices = called(name, [index for index in data.indices if index != data.effort_index])
        if known := called(name, list(covariates)):
            covariates[name] = covariates.pop(known[0])
        elif indices:
            index = indices[0]
            series = dated_series(data)[index]
            is_timed = index in data.time_of_year
            covariates[name] = series if is_timed else series._replace(time=series.time + MID_YEAR)
            line = f"{index!r} is a covariate, and no longer an index"
            data = replace(without_indices(data, [index]), columns=(*data.columns, line))
        else:
            raise InputError(
                f"{data.source}: these data were read without a covariate {name!r}. Give the original file, or "
                f"read it with covariate_column={name!r}."
            )
        data = replace(data, covariates=covariates)
    return data


def _read_options(settings: ReadingOptions) -> ReadOptions:
    columns = ColumnChoices(
        catch=settings.catch_column or (),
        effort=settings.effort_column or (),
        index=settings.index_column or (),
        covariates=settings.covariates(),
        errors=settings.se_column or {},
    )
    layout = Layout(
        year_column=settings.year_column,
        stock_column=settings.stock_column,
        sheets=tuple(settings.sheet or ()),
        decimal=decimal_mark(settings.decimal),
        encoding=settings.encoding,
    )
    is_one_time_for_all = isinstance(settings.time_of_year, float)
    return ReadOptions(columns, layout, settings.year_start, is_one_time_for_all, settings.needs_effort())


def _dated(data: StockData, time_of_year: TimeOfYear) -> StockData:
    """`data` with the times that the user gave, which overrule those in its files."""
    if time_of_year is None:
        return data
    given = time_of_year if isinstance(time_of_year, Mapping) else dict.fromkeys(data.indices, time_of_year)
    times = dict(data.time_of_year)
    dated = dict(data.dated)
    covariates = dict(data.covariates)
    for name, time in given.items():
        check_choice("The index in time_of_year", name, [*data.indices, *covariates])
        share = min(time, _END_OF_YEAR)
        if name in data.indices:
            times[name] = np.full(len(data.years), share)
        for series in (dated, covariates):
            if name in series:
                series[name] = _at_time_of_year(name, series[name], share, data.source)
    return with_times_described(replace(data, time_of_year=times, dated=dated, covariates=covariates), given)


def _at_time_of_year(name: str, series: Dated, share: float, source: str) -> Dated:
    if not is_one_a_year("index", series):
        raise InputError(
            f"{source}: {name!r} has several values a year, each with its own time, so --time-of-year cannot "
            "date it. Give that for the other indices only, as in --time-of-year INDEX=0.5."
        )
    return series._replace(time=np.floor(series.time) + share)
