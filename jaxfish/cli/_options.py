"""The options that several commands share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._runtime._progress import Progress
from jaxfish.cli._command import terminal_progress, unused_flags
from jaxfish.cli._destination import planned_names
from jaxfish.cli._devices import add_device_options, is_first_process
from jaxfish.io._output import check_destination

Outcome = tuple[dict[str, Any], str]  # what --json prints, and the same for people


def span(text: str) -> tuple[float | None, float | None]:
    """LO:HI, either end of which may be left out."""
    low, high = (float(end) if end else None for end in text.split(":"))
    return low, high


def named(
    texts: list[str] | None, convert: Callable[[str], Any], form: str, first_sign: bool = False
) -> dict[str, Any]:
    """Repeated NAME=VALUE flags, split at the last = or the `first_sign`. `form` shows the user the right way."""
    values = {}
    for text in texts or ():
        name, _, value = text.partition("=") if first_sign else text.rpartition("=")
        try:
            if not name or not value or name in values:
                raise ValueError
            values[name] = convert(value)
        except ValueError:
            raise InputError(f"Expected {form}, once for each name; got {text!r}.") from None
    return values


def one_or_named(texts: list[str] | None, form: str) -> Any:
    """One number for all, or repeated NAME=NUMBER; None if the flag is absent."""
    if texts and len(texts) == 1 and "=" not in texts[0]:
        return named([f"all={texts[0]}"], float, form)["all"]
    return named(texts, float, form) if texts else None


def add_output_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="folder for the report, tables and results.nc"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the results already in that folder")
    add_device_options(parser)


def produce(args: argparse.Namespace, compute: Callable[[Progress], Any]) -> Outcome:
    """Check the destination, compute a result, save it if asked, and describe it."""
    if args.out is not None and is_first_process(args):
        check_destination(args.out, args.overwrite, planned_names(args))
    with terminal_progress() as progress:
        result = compute(progress)
        result._stored.record["warnings"] += unused_flags(args)
        if args.out is not None and is_first_process(args):
            result.save(args.out, overwrite=args.overwrite)
    where = "" if args.out is None else f"\n\nReport: {args.out / 'report.html'}"
    return result.to_dict(), result.summary() + where
