"""Fit a production model to catch and effort or indices."""

import argparse
from collections import Counter
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._runtime._interrupts import accept_interrupt
from jaxfish.cli import _options as options
from jaxfish.cli._command import terminal_progress
from jaxfish.cli._devices import is_first_process
from jaxfish.inference._settings import FitSettings
from jaxfish.report._words import number, warning_lines
from jaxfish.tasks._shared._fit_result import Fit
from jaxfish.tasks.assessment.fit._batch import Batch
from jaxfish.tasks.assessment.fit._run import run_fit


def add_options(parser: argparse.ArgumentParser) -> None:
    options.add_data_options(parser)
    options.add_fit_options(parser, "least-squares")
    options.add_output_options(parser)
    parser.add_argument(
        "--diagnostics",
        action="store_true",
        help="add residual tests, peels, hindcasts, the curves compared and the checklist",
    )
    parser.add_argument(
        "--all-stocks",
        action="store_true",
        help="fit each stock of a long table; with --out, a second run resumes",
    )


def _line(name: str, record: dict[str, Any]) -> str:
    if record["status"] != "ok":
        return f"{name}: {record['status']}. {record.get('message', '')}"
    b, f = (number(limits["estimate"]) for limits in record["stock_status"].values())
    return f"{name}: B/Bmsy {b}, F/Fmsy {f}, {len(record['warnings'])} warning(s)"


def _all_stocks(args: argparse.Namespace, settings: FitSettings) -> options.Outcome:
    if args.stock is not None:
        raise InputError("Give either --stock or --all-stocks.")
    batch = Batch(options.open_data(args), settings, args.diagnostics, args.out, args.overwrite)
    stocks: dict[str, dict[str, Any]] = {}
    summary: dict[str, Any] = {"status": "ok", "warnings": [], "stocks": stocks}
    try:
        with terminal_progress() as progress:
            stocks.update(batch.run(progress))
    except KeyboardInterrupt:
        accept_interrupt()
        remedy = "Run the same command to resume." if args.out else "With --out, a run can be resumed."
        summary |= {
            "status": "interrupted",
            "warnings": [f"Interrupted after {len(stocks)} stocks. {remedy}"],
        }
    counts = Counter(record["status"] for record in stocks.values())
    summary["counts"] = dict(counts)
    if failed := [f"{count} {status}" for status, count in counts.items() if status != "ok"]:
        summary["warnings"].append(f"Stocks without a usable result: {', '.join(failed)}.")
    if summary["status"] == "ok":
        summary["status"] = "ok" if counts["ok"] else "no_stock_fitted"
        if is_first_process(args):
            batch.save(summary)
    lines = [_line(name, record) for name, record in stocks.items()]
    lines += [
        "",
        f"{counts['ok']} of {len(batch.names)} stocks fitted ({counts['ok'] / len(batch.names):.1%}).",
    ]
    return summary, "\n".join(lines + warning_lines(summary["warnings"]))


def run(args: argparse.Namespace) -> options.Outcome:
    settings = FitSettings.from_options(options.fit_options(args))
    if args.all_stocks:
        return _all_stocks(args, settings)
    data = options.open_data(args).read(args.stock)
    return options.produce(args, lambda progress: Fit(run_fit(data, settings, progress, args.diagnostics)))
