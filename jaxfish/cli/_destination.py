"""The files that a command may write into --out, known before it starts to work."""

import argparse
from pathlib import Path

from jaxfish._input._files import plan_to_write
from jaxfish.io._output import RESULT_FILES, SUMMARY, listed_files, plain_path

_TABLES: dict[str, list[str]] = {}


def _tables(args: argparse.Namespace) -> list[str]:
    tables = list(_TABLES[args.command])
    return tables


def planned_names(args: argparse.Namespace) -> list[str]:
    if args.command not in _TABLES:
        return [SUMMARY]  # a fishery's files are checked as they are written, which follows at once
    return [*RESULT_FILES, *(f"{name}.csv" for name in _tables(args))]


def protect_inputs(args: argparse.Namespace) -> None:
    folder: Path | None = getattr(args, "out", None)
    if folder is not None:
        folder = plain_path(folder)
        plan_to_write([folder / name for name in [*planned_names(args), *listed_files(folder)]])
