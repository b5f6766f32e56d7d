"""The fits of many stocks as JSON, one table and sentences."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from jaxfish._input._errors import ComputationError, InputError, OutOfMemoryError, is_lack_of_memory
from jaxfish._results._intervals import BOUNDS
from jaxfish.inference._result import POINTS, STATUS
from jaxfish.io._tables import from_rows
from jaxfish.report._words import number, warning_lines

Record = dict[str, Any]  # plain JSON: a fit's, a failure's or the batch's

_QUANTITIES = ("r", "k", "n", *POINTS, *STATUS)


def failure_record(error: Exception) -> Record:
    """What stands in the place of a fit that raised `error`."""
    if is_lack_of_memory(error) and not isinstance(error, ComputationError):
        error = OutOfMemoryError()
    if isinstance(error, InputError):
        return {"status": "bad_input", "message": str(error), "warnings": []}
    if isinstance(error, ComputationError):
        return {"status": error.status, "message": str(error), "warnings": []}
    return {"status": "internal_error", "message": f"{type(error).__name__}: {error}", "warnings": []}


def batch_summary(stocks: Mapping[str, Record]) -> Record:
    counts = Counter(record["status"] for record in stocks.values())
    failed = [f"{count} {status}" for status, count in counts.items() if status != "ok"]
    warnings = []
    if failed:
        warnings.append(f"Stocks without a usable result: {', '.join(failed)}.")
    status = "ok" if counts["ok"] else "no_stock_fitted"
    return {"status": status, "warnings": warnings, "stocks": dict(stocks), "counts": dict(counts)}


def interrupted_summary(stocks: Mapping[str, Record], can_resume: bool) -> Record:
    summary = batch_summary(stocks)
    remedy = "Run the same command to resume." if can_resume else "With --out, a run can be resumed."
    warning = f"Interrupted after {len(stocks)} stocks. {remedy}"
    return summary | {"status": "interrupted", "warnings": [warning, *summary["warnings"]]}


def batch_text(summary: Record, total: int) -> str:
    """A line for each stock that was reached, of the `total` that there are."""
    lines = [_line(name, record) for name, record in summary["stocks"].items()]
    fitted = summary["counts"].get("ok", 0)
    tally = f"{fitted} of {total} stocks fitted ({fitted / total:.1%})."
    return "\n".join([*lines, "", tally, *warning_lines(summary["warnings"])])


def _line(name: str, record: Record) -> str:
    if record["status"] != "ok":
        return f"{name}: {record['status']}. {record.get('message', '')}"
    biomass = number(record["stock_status"]["b_over_bmsy"]["estimate"])
    fishing = number(record["stock_status"]["f_over_fmsy"]["estimate"])
    return f"{name}: B/Bmsy {biomass}, F/Fmsy {fishing}, {len(record['warnings'])} warning(s)"


def batch_table(summary: Record) -> dict[str, Any]:
    """The columns of stocks.csv."""
    return from_rows([_row(name, record) for name, record in summary["stocks"].items()])


def _row(name: str, record: Record) -> Record:
    estimates = {
        **record.get("parameters", {}),
        **record.get("reference_points", {}).get("deterministic", {}),
        **record.get("stock_status", {}),
    }
    blank = dict.fromkeys(BOUNDS)
    return {
        "stock": name,
        "status": record["status"],
        "objective": record.get("objective"),
        **{quantity: estimates.get(quantity, blank) for quantity in _QUANTITIES},
        "notes": " ".join([record.get("message", ""), *record["warnings"]]).strip(),
    }
