"""The options of reading a stock. Python gives them to `read`; commands take them beside their own."""

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Integral
from pathlib import Path
from types import MappingProxyType
from typing import Any, TypeVar

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import Choice, File, Kind, Named, Number, Several, Text
from jaxfish._input._settings import Settings, option, options_of
from jaxfish._input._text import DECIMAL_MARKS
from jaxfish.inference.bayes._settings import BayesModelOptions
from jaxfish.inference.state_space._settings import Productivity, StateSpaceOptions
from jaxfish.io._examples import EXAMPLES

Names = str | Sequence[str] | None
TimeOfYear = float | Mapping[str, float] | None
S = TypeVar("S", bound=Settings)

OWN_RESULTS = Path("results.nc")  # being relative, it lies in the output folder
_LATEST_START = 0.999


class _Name(Text):
    """Of a stock, a sheet or a column. A whole number stands for its digits."""

    def check(self, name: str, value: Any) -> str:
        if isinstance(value, bool) or not isinstance(value, str | Integral):
            raise InputError(f"{name} must be a name; got {value!r}.")
        return str(value)


@dataclass(frozen=True)
class _Names(Kind):
    """One name, or a list of them."""

    repeats: bool = True

    @property
    def metavar(self) -> str:
        return "NAME"

    def check(self, name: str, value: Any) -> tuple[str, ...]:
        is_one = isinstance(value, str) or not isinstance(value, Iterable)
        names = [value] if is_one else value
        return tuple(_Name().check(name, one) for one in names)

    def from_flags(self, texts: list[str]) -> list[str]:
        return texts


class _DataFile(File):
    def to_file(self, value: Any) -> Any:
        """A link keeps its own name, which may tell what it holds: cpue.csv, se.csv."""
        if isinstance(value, str | os.PathLike) and os.path.islink(value):
            link = Path(value)
            return Path(os.path.realpath(link.parent), link.name)
        return super().to_file(value)


class StoredData(_DataFile):
    """One stock, for a task whose results.nc keeps it. That file stands in for what cannot be read again."""

    def to_file(self, value: Any) -> Any:
        return super().to_file(value) if _can_be_read_again(value) else OWN_RESULTS


def _sources_option() -> Any:
    return option(
        "CSV, TSV, Excel, ODS, R or ASPIC files, or their folder, joined by year; or a fit's results.nc",
        Several(_DataFile(), or_one=True),
        default=None,
        metavar="DATA",
        positional=True,
        excludes=["example"],
    )


@dataclass(frozen=True, kw_only=True)
class ReadingOptions(Settings):
    """How a stock's files are read. A subclass says which files."""

    HEADING = "data"

    example: str | None = option(
        "use a bundled stock instead", Choice(EXAMPLES), default=None, excludes=["data", "sources"]
    )
    stock: str | None = option("one stock of a long table", _Name(), default=None, excludes=["all_stocks"])
    se_file: Any = option("standard errors, under the same headers as the indices", _DataFile(), default=None)
    sheet: Names = option(
        "the sheet of a workbook, or the object in an R file; several are joined", _Names(), default=()
    )
    year_column: str | None = option("the column of the year, by header or letter", _Name(), default=None)
    stock_column: str | None = option("the column of the stock, by header or letter", _Name(), default=None)
    catch_column: Names = option(
        "the column of the catch, by header or letter; several are summed", _Names(), default=()
    )
    effort_column: Names = option(
        "the column of the effort, by header or letter", _Names(repeats=False), default=()
    )
    index_column: Names = option("the column of an index, by header or letter", _Names(), default=())
    covariate_column: Names = option(
        "a column to keep apart from the indices, for --productivity or --auxiliary", _Names(), default=()
    )
    se_column: Mapping[str, str] | None = option(
        "the column of an index's standard errors, by header or letter",
        Named(_Name()),
        default={},
        metavar="INDEX=COLUMN",
    )
    time_of_year: TimeOfYear = option(
        "when indices are taken, from 0 (the year's start, the default) to 1",
        Named(Number(0, 1), or_one=True),
        default=None,
        metavar="[INDEX=]X",
    )
    year_start: float | None = option(
        "when a fishing year such as 1990/91 begins: 0.5 is 1 July", Number(0, _LATEST_START), default=None
    )
    decimal: str | None = option(
        "the decimal mark, where the file leaves it in doubt",
        Choice(DECIMAL_MARKS),
        default=None,
        metavar="{point,comma}",
    )
    encoding: str | None = option(
        "of a text file that is neither Unicode nor Windows-1252", _Name(), default=None
    )

    def given_sources(self) -> tuple[Any, ...]:
        """The files, folders and objects to read."""
        raise NotImplementedError

    def covariates(self) -> tuple[str, ...]:
        """The columns to read as covariates, with any that the options of a fit name."""
        productivity = self.productivity if isinstance(self, StateSpaceOptions) else "constant"
        auxiliary = self.auxiliary if isinstance(self, BayesModelOptions) else ()
        return tuple(
            dict.fromkeys([*(self.covariate_column or ()), *fitted_columns(productivity, auxiliary)])
        )

    def needs_effort(self) -> bool:
        return isinstance(self, BayesModelOptions) and fits_effort(self.auxiliary)

    def given_reading_options(self) -> list[str]:
        values = {name: getattr(self, name) for name in options_of(ReadingOptions)}
        return [name for name, value in values.items() if not _is_left_out(value)]


def fitted_columns(productivity: str, auxiliary: Sequence[str]) -> list[str]:
    """The columns that these two options of a fit name."""
    names = [
        Productivity.parse(productivity).covariate,
        *(one.partition(":")[2].strip() for one in auxiliary),
    ]
    return [name for name in names if name]


def fits_effort(auxiliary: Sequence[str]) -> bool:
    """Whether the data's own effort is among the auxiliary series."""
    return any(one.strip().rstrip(":") == "effort" for one in auxiliary)


def _is_left_out(value: Any) -> bool:
    return value is None or (isinstance(value, tuple | dict) and not value)


def _as_tuple(sources: Any) -> tuple[Any, ...]:
    if sources is None:
        return ()
    return sources if isinstance(sources, tuple) else (sources,)


def is_saved_result(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".nc"


def _can_be_read_again(source: Any) -> bool:
    """A user's file or folder can; a pipe or an object in memory cannot."""
    if not isinstance(source, str | os.PathLike) or is_saved_result(source):
        return False
    return os.path.isfile(source) or os.path.isdir(source)


def _reading_left_to_read(settings: type[S]) -> type[S]:
    """Mark the `ReadingOptions` of `settings` as no arguments of its function: Python gives them to `read`."""
    for inherited in fields(ReadingOptions):
        own = copy.copy(inherited)
        own.metadata = MappingProxyType({"option": replace(own.metadata["option"], in_signature=False)})
        settings.__dataclass_fields__[own.name] = own
    return settings


@_reading_left_to_read
@dataclass(frozen=True, kw_only=True)
class DataSettings(ReadingOptions):
    """Of a task that takes one stock's `data`."""

    HEADING = "data"

    data: Any = _sources_option()  # noqa: RUF009

    def given_sources(self) -> tuple[Any, ...]:
        return _as_tuple(self.data)

    def reads_only_files(self) -> bool:
        """Whether a settings file can name all that is read."""
        errors = () if self.se_file is None else (self.se_file,)
        return all(map(_can_be_read_again, (*self.given_sources(), *errors)))


@dataclass(frozen=True, kw_only=True)
class ReadSettings(ReadingOptions):
    HEADING = "data"

    sources: Any = _sources_option()  # noqa: RUF009

    def given_sources(self) -> tuple[Any, ...]:
        return _as_tuple(self.sources)
