"""The series that a cohort analysis is tuned to, from Lowestoft tuning files or from tables."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish.io.ages import _age_tables as tables
from jaxfish.io.ages._at_age import MAX_SURVEYS, AtAge, Survey
from jaxfish.io.ages._lowestoft import is_tuning_file, read_tuning_file
from jaxfish.io.ages._year_tables import TableSource, distinct_years, positive_column, sheet_of
from jaxfish.io.fishery._tidy import as_label
from jaxfish.io.sheets._grid import Row
from jaxfish.io.sheets._headers import role_of, words
from jaxfish.io.sheets._numbers import is_blank, is_number
from jaxfish.io.sheets._table import Table

_NAME = {"name": ("survey", "fleet", "series", "name")}
_TIME = {"time": ("time_of_year", "timing", "time"), "month": ("month",)}
_INDEX_AT_AGE = {"index": ("index", "cpue", "numbers", "catch", "survey")}


class _Read(NamedTuple):
    survey: Survey
    used: list[int | None]  # columns of its table
    warnings: list[str]


def _only_column(table: Table, role: str) -> int | None:
    """The one column of numbers that is an "effort" or an "index"."""
    columns = []
    for column, header in enumerate(table.headers):
        is_biomass = role == "index" and words(header)[:1] in (["ssb"], ["biomass"])
        if (is_biomass or role_of(header) == role) and table.is_numeric(column):
            columns.append(column)
    if len(columns) > 1:
        raise InputError(
            f"{table.sheet.label}: give one series of {role}, not "
            f"{' and '.join(repr(table.headers[column]) for column in columns)}. Put each in its own table."
        )
    return columns[0] if columns else None


def _time_column(table: Table) -> int | None:
    columns = tables.named_columns(table, _TIME)
    return columns.get("time", columns.get("month"))


def _times_of_year(table: Table) -> np.ndarray:
    """By row: from a column of times or months, else the fraction of the year, as in 2010.5."""
    column = _time_column(table)
    if column is None:
        return np.array(table.years()) % 1
    times = np.array(table.numbers(column))
    expected = "a share of the year, from 0 to 1"
    if "time" not in tables.named_columns(table, _TIME):
        times = (times - 0.5) / 12  # the middle of the month
        expected = "a month from 1 to 12"
    for row, time in zip(table.rows, times, strict=True):
        if not 0 <= time <= 1:
            raise table.fault(row, column, f"must be {expected}")
    return times


def _by_year(table: Table, years: np.ndarray, by_row: np.ndarray, what: str) -> np.ndarray:
    """A value that the rows of a year share."""
    found = np.full(len(years), np.nan)
    for row, year, value in zip(table.rows, table.years(), by_row, strict=True):
        at = int(year) - years[0]
        if not np.isnan(found[at]) and found[at] != value:
            raise InputError(f"{table.sheet.where(row)}: the {what} differs between the ages of {int(year)}.")
        found[at] = value
    return found


def _index_at_age(table: Table) -> tuple[AtAge, list[int | None], list[str]]:
    """From a wide or a long table: the index, the columns used, and the words of a long table's header."""
    age_column = tables.age_column(table)
    if age_column is None:
        return tables.wide_at_age(table, "index"), [*tables.columns_of_ages(table)], []
    columns = tables.named_columns(table, _INDEX_AT_AGE)
    if not columns:
        raise InputError(f"{table.sheet.label}: needs a column for each age, or columns age and index.")
    header = words(table.headers[columns["index"]])
    return tables.long_at_age(table, columns), [age_column, columns["index"]], header


def _at_age(table: Table, name: str) -> _Read:
    effort = _only_column(table, "effort")
    found, used, header = _index_at_age(table)
    index = found.values["index"]
    notes = []
    is_per_effort = "cpue" in header
    if effort is not None and not is_per_effort:
        used.append(effort)
        efforts = _by_year(table, found.years, positive_column(table, effort), "effort")
        index = index / efforts[:, None]
        may_be_per_effort = "index" in header or "survey" in header
        if may_be_per_effort and len(np.unique(efforts[efforts > 0])) > 1:
            notes.append(
                f"{name}: the index was divided by effort. Call it catch if that is right, else cpue."
            )
    times = _by_year(table, found.years, _times_of_year(table), "time of year")
    survey = Survey(
        name=name,
        measures="numbers",
        years=found.years,
        values=index,
        time_of_year=np.nan_to_num(times),
        ages=tuple(found.ages.tolist()),
        has_plus_group=found.marks_plus_group,
    )
    return _Read(survey, used, notes)


def _of_all_ages(table: Table, name: str) -> _Read:
    """An index of biomass, or the fishery's effort."""
    index = _only_column(table, "index")
    effort = _only_column(table, "effort")
    if index is not None and effort is None:
        column = index
        measures = "ssb" if {"ssb", "spawning"} & set(words(table.headers[index])) else "biomass"
    elif effort is not None and index is None:
        column = effort
        measures = "effort"
    else:
        raise InputError(
            f"{table.sheet.label}: give one series, of effort or of an index; or a column for each age; or "
            f"columns age and index. Its columns are {', '.join(table.headers)}."
        )
    values = positive_column(table, column)[:, None]
    survey = Survey(name, measures, distinct_years(table), values, _times_of_year(table))
    return _Read(survey, [column], [])


def _name_column(table: Table) -> int | None:
    """Of the surveys' names. A column called survey may hold the index instead."""
    column = tables.named_columns(table, _NAME).get("name")
    if column is None or all(is_number(row.at(column)) or is_blank(row.at(column)) for row in table.rows):
        return None
    return column


def _by_survey(table: Table) -> dict[str, Table]:
    column = _name_column(table)
    if column is None:
        return {Path(table.sheet.label).stem: table}
    rows: dict[str, list[Row]] = {}
    for row in table.rows:
        rows.setdefault(as_label(row.at(column)), []).append(row)
    return {name: replace(table, rows=own) for name, own in rows.items()}


def _from_table(table: Table) -> tuple[list[Survey], list[str]]:
    surveys = []
    notes = list(table.sheet.warnings)
    for name, part in _by_survey(table).items():
        has_ages = tables.age_column(part) is not None or tables.columns_of_ages(part)
        read = _at_age(part, name) if has_ages else _of_all_ages(part, name)
        used = [*read.used, _name_column(table)]
        if read.survey.measures != "effort":
            used.append(_time_column(part))
        surveys.append(read.survey)
        notes += read.warnings + tables.column_warnings(part, used)
    return surveys, notes


def read_surveys(
    sources: "TableSource | Sequence[TableSource]", decimal: str | None = None
) -> tuple[list[Survey], list[str]]:
    """From a file, a DataFrame or a list of them: the series, each with a name of its own, and warnings."""
    surveys: dict[str, Survey] = {}
    notes = []
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        if isinstance(source, str | os.PathLike) and is_tuning_file(Path(source)):
            found, warnings = read_tuning_file(Path(source), decimal)
        else:
            found, warnings = _from_table(tables.headed_table(sheet_of(source), decimal))
        notes += warnings
        for survey in found:
            name = survey.name
            while name in surveys:
                name = f"{name} ({len(surveys) + 1})"
            surveys[name] = replace(survey, name=name)
            if len(surveys) > MAX_SURVEYS:
                raise InputError(f"There are more series to tune to than the limit of {MAX_SURVEYS}.")
    return list(surveys.values()), notes
