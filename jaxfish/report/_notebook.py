"""What a notebook shows of a result or a fishery: status and warnings, then findings and the main tables."""

from typing import TYPE_CHECKING, Any

from jaxfish._results._display import Table, display_html
from jaxfish._results._stored import Stored
from jaxfish.io._tables import from_rows
from jaxfish.report import _words as words
from jaxfish.report._sensitivity_words import sensitivity_table

if TYPE_CHECKING:
    import pandas as pd

_FIT_KINDS = ("fit", "assessment")
_USABLE = ("ok", "interrupted")  # an interrupted search gives its best so far, and warns of that
_OPEN_TABLES = ("fleets", "stocks")  # of a fishery; the others are folded


def result_html(stored: Stored) -> str:
    if stored.kind in _FIT_KINDS:
        return _fit_html(stored)
    page = stored.page
    subtitle = [page["subtitle"]] if page["subtitle"] else []
    return display_html(
        page["title"],
        failure=_failure(stored.record["status"]),
        warnings=stored.record["warnings"],
        lines=subtitle + page["findings"],
        tables=[
            Table(title, columns, words.cell_text) for title, columns in page["tables"].items() if columns
        ],
    )


def fishery_html(
    name: str,
    first_year: int,
    *,
    warnings: list[str],
    scenarios: list[str],
    tables: dict[str, "pd.DataFrame"],
) -> str:
    shown = [
        Table(title, frame.to_dict("list"), is_open=title in _OPEN_TABLES) for title, frame in tables.items()
    ]
    return display_html(
        f"{name}: reference year {first_year}",
        warnings=warnings,
        lines=[f"Scenarios: {', '.join(scenarios)}"],
        tables=shown,
    )


def _failure(status: str) -> str:
    if status in _USABLE:
        return ""
    return f"Do not use these numbers: {status.replace('_', ' ')}. See the warnings."


def _fit_html(stored: Stored) -> str:
    record = stored.record
    lines = list(words.findings(record))
    if len(record["reference_points"]) > 1:
        lines.append(f"Ratios use the {words.points_used(stored)} Bmsy and Fmsy.")
    tables = [_estimates(record)]
    if "ensemble" in record:
        tables.append(Table("Members", words.members_table(record)))
    if "catch_options" in record:
        tables.append(_catch_options(record))
    if "sensitivity" in record:
        tables.append(Table("Sensitivity", sensitivity_table(record["sensitivity"]), is_open=False))
    if "kobe_matrix" in record:
        title = f"Chance (%) of {words.KOBE_SHARES['p_green']}"
        tables.append(Table(title, words.kobe_table(record, "p_green")))
    return display_html(
        f"{record['stock']}: {words.heading(record)}",
        failure=_failure(record["status"]),
        warnings=record["warnings"],
        lines=lines,
        tables=tables,
    )


def _estimates(record: dict[str, Any]) -> Table:
    estimates = {}
    for kind, points in record["reference_points"].items():
        suffix = "" if kind == "deterministic" else f", {kind}"
        estimates |= {words.LABELS[name] + suffix: limits for name, limits in points.items()}
    estimates |= words.current_rows(record) | record["parameters"]
    columns = {
        "Quantity": list(estimates),
        "Estimate (interval)": [words.with_interval(limits) for limits in estimates.values()],
    }
    return Table(f"Estimates, with 95% intervals {words.INTERVALS[record['intervals']]}", columns)


def _catch_options(record: dict[str, Any]) -> Table:
    year = record["advice"]["year"]
    rows = [
        {
            "Basis": option["basis"] if option["status"] == "ok" else f"{option['basis']} (out of reach)",
            f"Catch {year}": words.number(option["achieved_catch"]),
            f"F/Fmsy {year}": words.number(option["f_over_fmsy"]),
            f"B/Bmsy {year + 1}": words.number(option["b_over_bmsy"]),
            "Risk below Blim": words.percent(option["risk"]),
        }
        for option in record["catch_options"]
    ]
    return Table(f"Catch options for {year}", from_rows(rows))
