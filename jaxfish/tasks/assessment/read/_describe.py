"""What was read, as JSON and in sentences."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from jaxfish._results._data import StockData
from jaxfish.io._examples import EXAMPLES
from jaxfish.io._output import jsonable


def stock_record(data: StockData) -> dict[str, Any]:
    """What `check --json` prints."""
    record = {
        "status": "ok",
        "stock": data.name,
        "warnings": data.warnings,
        "years": data.years,
        "year_start": data.year_start,
        "catch": data.catch,
        "indices": data.indices,
        "effort": data.effort,
        "standard_errors": data.standard_errors,
        "time_of_year": data.time_of_year,
        "dated": {name: series._asdict() for name, series in data.dated.items()},
        "covariates": {name: series._asdict() for name, series in data.covariates.items()},
        "columns": data.columns,
    }
    return jsonable(record)


def as_example(data: StockData, example: str) -> StockData:
    """`data`, known by the example's name and publication in place of its file."""
    columns = tuple(line.replace(data.source, example) for line in data.columns)
    return replace(data, source=EXAMPLES[example], columns=columns)


def with_times_described(data: StockData, given: Mapping[str, float]) -> StockData:
    """`data`, saying which indices were `given` a time of year."""
    columns = list(data.columns)
    for name, time in given.items():
        overruled = f": time of year of {name!r}"
        columns = [line.replace(overruled, ": not used (--time-of-year overrules it)") for line in columns]
        role = "index" if name in data.indices else "covariate"
        columns.append(f"{role} {name!r} is dated year + {time:g}")
    warnings = data.warnings
    if not data.indices and not given:
        warnings += (f"{data.source}: has no index for --time-of-year to date.",)
    return replace(data, columns=tuple(columns), warnings=warnings)
