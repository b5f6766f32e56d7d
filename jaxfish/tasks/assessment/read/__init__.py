"""`read`: a user's files or DataFrame as a `StockData`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, announce, check_choice, check_number
from jaxfish._input._text import decimal_mark
from jaxfish._results._data import StockData
from jaxfish.io._examples import EXAMPLES, example_path
from jaxfish.io.series._choices import ColumnChoices
from jaxfish.io.series._sources import Layout
from jaxfish.io.series._stocks import ReadOptions, StockFiles

_LATEST_START = 0.999

Names = str | Sequence[str] | None
TimeOfYear = float | Mapping[str, float] | None


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


class StockReader:
    """The opened sources of `read`, from which each stock can be taken in turn."""

    def __init__(
        self,
        *sources: Any,
        example: str | None = None,
        se_file: Any = None,
        catch_column: Names = None,
        effort_column: str | None = None,
        index_column: Names = None,
        se_column: Mapping[str, str] | None = None,
        time_of_year: TimeOfYear = None,
        year_start: float | None = None,
        sheet: Names = None,
        year_column: str | None = None,
        stock_column: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> None:
        if bool(sources) == (example is not None):
            raise InputError(f"Give either a data file or an example ({', '.join(EXAMPLES)}).")
        columns = ColumnChoices(
            _listed(catch_column), _listed(effort_column), _listed(index_column), se_column or {}
        )
        layout = Layout(year_column, stock_column, tuple(_listed(sheet)), decimal_mark(decimal), encoding)
        if year_start is not None:
            year_start = check_number("year_start", year_start, 0, _LATEST_START)
        are_times_given = time_of_year is not None and not isinstance(time_of_year, Mapping)
        self._files = StockFiles(
            [example_path(example)] if example is not None else list(sources),
            se_file,
            ReadOptions(columns, layout, year_start, are_times_given),
        )
        self._example, self._time_of_year = example, time_of_year
        self.names = self._files.names

    def read(self, stock: str | None = None) -> StockData:
        data = self._files.read(stock)
        if self._example is not None:
            columns = tuple(line.replace(data.source, self._example) for line in data.columns)
            data = replace(data, source=EXAMPLES[self._example], columns=columns)
        if self._time_of_year is None:
            return data
        times = self._time_of_year
        stated, columns = dict(data.time_of_year), data.columns
        for name, time in (
            times if isinstance(times, Mapping) else dict.fromkeys(data.indices, times)
        ).items():
            check_choice("The index in time_of_year", name, data.indices)
            stated[name] = np.full(len(data.years), min(check_number("time_of_year", time, 0, 1), 1 - 1e-9))
            overruled = f": time of year of {name!r}"
            columns = tuple(
                line.replace(overruled, ": not used (--time-of-year overrules it)") for line in columns
            )
            columns += (f"index {name!r} is dated year + {time:g}",)
        notes = data.warnings
        if not data.indices:
            notes += (f"{data.source}: has no index for --time-of-year to date.",)
        return replace(data, time_of_year=stated, columns=columns, warnings=notes)


def read(
    *sources: Any,
    example: str | None = None,
    stock: str | None = None,
    se_file: Any = None,
    sheet: Names = None,
    year_column: str | None = None,
    stock_column: str | None = None,
    catch_column: Names = None,
    effort_column: str | None = None,
    index_column: Names = None,
    se_column: Mapping[str, str] | None = None,
    time_of_year: TimeOfYear = None,
    year_start: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> StockData:
    """Read one stock from files, folders or DataFrames, joined by year, or take a bundled `example`.

    Columns are recognised by their headers and values unless named, by header or spreadsheet letter; several
    catch columns are summed. `stock` picks from a long table, and `sheet` one or more sheets of a workbook or
    objects of an R file. `se_file` holds standard errors under the indices' own headers, and `se_column` maps
    an index to its column of errors. `year_start` is when a fishing year begins (0.5 is 1 July), and
    `time_of_year` dates all indices, or some by name, as a share of the year from its start. `decimal` is
    "point" or "comma".

    Returns the series, with what each column was taken for. Raises `InputError`, naming file, row and remedy.
    """
    data = StockReader(
        *sources, example=example, se_file=se_file, sheet=sheet, year_column=year_column,
        stock_column=stock_column, catch_column=catch_column, effort_column=effort_column,
        index_column=index_column, se_column=se_column, time_of_year=time_of_year, year_start=year_start,
        decimal=decimal, encoding=encoding,
    ).read(stock)  # fmt: skip
    announce(data.warnings)
    return data


def as_stock_data(data: Any) -> StockData:
    return data if isinstance(data, StockData) else StockReader(data).read()
