"""`read`: a user's files or DataFrame as a `StockData`."""

from collections.abc import Mapping
from typing import Any

from jaxfish._results._data import StockData
from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.assessment.read._settings import Names, ReadSettings, TimeOfYear
from jaxfish.tasks.assessment.read._solve import solve
from jaxfish.tasks.assessment.read._whole_years import in_whole_years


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
    covariate_column: Names = None,
    se_column: Mapping[str, str] | None = None,
    time_of_year: TimeOfYear = None,
    year_start: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> StockData:
    """Read the catch, and the effort or abundance indices, of one stock.

    Columns are recognised by their headers and values. Where that fails, name a column by its header or its
    spreadsheet letter. The series keep their units. They may be by year or by season, and a long table with
    the columns time, duration, series and value gives each value its own interval.

    Args:
        *sources: CSV, Excel, ODS, R or ASPIC files, folders of them, or DataFrames. Several are joined by
            year. The results.nc of a fit, given alone, yields the series that were fitted.
        example: A bundled stock in place of `sources`: "halibut", "yellowfin", "albacore" or "hake".
        stock: Which stock to take from a table of several.
        se_file: A file or DataFrame of standard errors of ln(index), under the indices' own headers.
        sheet: The sheet of a workbook, or the object in an R file. Several are joined.
        year_column: The column of years.
        stock_column: The column of stock names.
        catch_column: The column of the catch, or several that are summed.
        effort_column: The column of effort. The index is then catch / effort.
        index_column: The column of an index, or several.
        covariate_column: A column that is no index, or several, for `productivity` or `auxiliary` in a fit.
            Its values may be negative. Those by year are dated at mid-year.
        se_column: By index, its column of standard errors, or "none" to read it without.
        time_of_year: When the indices are taken, as a share of the year from 0 (its start) to 1: one number
            for all, or numbers by index. By default a column of times says, or else it is 0.
        year_start: When a fishing year begins: 0.5 is 1 July. By default dated catches say, or else it is 0.
        decimal: "point" or "comma", where the file leaves the decimal mark in doubt.
        encoding: Of a text file that is neither Unicode nor Windows-1252.

    Returns:
        The series, aligned by year. Printing them shows what each column was taken for.

    Raises:
        InputError: If a file cannot be used. The message names the file, the row and the remedy.

    Example:
        >>> hake = jaxfish.read(example="hake", time_of_year=0.5)
        >>> hake.years[[0, -1]].tolist()
        [1965, 1988]
        >>> list(hake.indices)
        ['index']
    """
    if len(sources) == 1 and isinstance(sources[0], list):
        sources = tuple(sources[0])
    settings = ReadSettings(
        sources=sources,
        example=example,
        stock=stock,
        se_file=se_file,
        sheet=sheet,
        year_column=year_column,
        stock_column=stock_column,
        catch_column=catch_column,
        effort_column=effort_column,
        index_column=index_column,
        covariate_column=covariate_column,
        se_column=se_column,
        time_of_year=time_of_year,
        year_start=year_start,
        decimal=decimal,
        encoding=encoding,
    )
    return TASK.call(settings)


def as_stock_data(data: Any) -> StockData:
    """From what another task was given: a `StockData`, a path or a DataFrame. It is by whole years."""
    return in_whole_years(solve(ReadSettings(sources=(data,))), "This task")


def _steps(settings: ReadSettings, progress: Progress) -> StockData:
    return solve(settings)


TASK = Task("read", ReadSettings, _steps)
