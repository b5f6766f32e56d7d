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
from jaxfish.inference._priors import RESILIENCE, read_priors
from jaxfish.inference._settings import CHOICES, METHODS
from jaxfish.io._examples import EXAMPLES
from jaxfish.io._output import check_destination
from jaxfish.tasks.assessment.read import StockReader

Outcome = tuple[dict[str, Any], str]  # what --json prints, and the same for people
_READ_OPTIONS = (
    "example", "se_file", "sheet", "year_column", "stock_column", "catch_column", "effort_column", "index_column",
    "decimal", "encoding", "year_start",
)  # fmt: skip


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


def add_data_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("data").add_argument
    add(
        "data",
        nargs="*",
        metavar="DATA",
        help="CSV, TSV, Excel, ODS, R or ASPIC files, or their folder; joined by year",
    )
    add("--example", choices=EXAMPLES, help="use a bundled stock instead")
    add("--stock", metavar="NAME", help="one stock of a long table")
    add("--se-file", metavar="FILE", help="standard errors, under the same headers as the indices")
    add(
        "--sheet",
        metavar="NAME",
        action="append",
        help="the sheet of a workbook, or the object in an R file; repeat to join several",
    )
    for role in ("year", "stock", "effort"):
        add(f"--{role}-column", metavar="NAME", help=f"the column of the {role}, by header or letter")
    add(
        "--catch-column",
        metavar="NAME",
        action="append",
        help="the column of the catch, by header or letter; repeat to sum several",
    )
    add(
        "--index-column",
        metavar="NAME",
        action="append",
        help="the column of an index, by header or letter; repeat for several",
    )
    add(
        "--se-column",
        metavar="INDEX=NAME",
        action="append",
        help="the column of an index's standard errors, by header or letter",
    )
    add(
        "--year-start",
        type=float,
        metavar="X",
        help="when a fishing year such as 1990/91 begins: 0.5 is 1 July",
    )
    add(
        "--time-of-year",
        metavar="[INDEX=]X",
        action="append",
        help="when indices are taken, from 0 (the year's start, the default) to 1",
    )
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where the file leaves it in doubt")
    add("--encoding", metavar="NAME", help="of a text file that is neither Unicode nor Windows-1252")


def open_data(args: argparse.Namespace) -> StockReader:
    return StockReader(
        *args.data,
        se_column=named(args.se_column, str, "--se-column INDEX=COLUMN"),
        time_of_year=one_or_named(args.time_of_year, "--time-of-year [INDEX=]0.5"),
        **{name: getattr(args, name) for name in _READ_OPTIONS},
    )


def add_output_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="folder for the report, tables and results.nc"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the results already in that folder")
    add_device_options(parser)


def add_fit_options(parser: argparse.ArgumentParser, default_method: str) -> None:
    add = parser.add_argument_group("model").add_argument
    add("--method", choices=METHODS, default=default_method, help=f"default: {default_method}")
    add("--model", choices=CHOICES["model"], help="default: schaefer")
    add("--fix", metavar="NAME=X", action="append", help="hold a parameter, as in initial_depletion=1")
    add("--seed", type=int, metavar="N", help="of every random draw; default: 0")
    add = parser.add_argument_group("least squares").add_argument
    add("--time", choices=CHOICES["time"], help="default: discrete")
    add("--residuals", choices=CHOICES["residuals"], help="default: log-index")
    add("--bound", metavar="NAME=LO:HI", action="append", help="bound a parameter, as in r=0.1:0.6")
    add("--bootstrap", type=int, metavar="N", help="intervals from N refits")
    add(
        "--resampling",
        choices=CHOICES["resampling"],
        help="of the bootstrap's residuals; default: autocorrelated",
    )
    add("--profile", action="store_true", help="intervals from the profile likelihood")
    add = parser.add_argument_group("state-space and Bayes").add_argument
    add("--priors", metavar="jabba|FILE", help="JABBA's defaults (Bayes only), or a TOML file")
    add(
        "--resilience",
        choices=[name.replace(" ", "-") for name in RESILIENCE],
        help="a prior on r by FishBase class",
    )
    add(
        "--robust",
        metavar="SERIES",
        action="append",
        help="state-space: allow outliers in catch, effort, an index, or all",
    )
    add("--chains", type=int, metavar="N", help="Bayes; default: 4")
    add("--draws", type=int, metavar="N", help="Bayes, in each chain; default: 1000, and more if needed")
    add("--warmup", type=int, metavar="N", help="Bayes, in each chain; default: 500")


def fit_options(args: argparse.Namespace) -> dict[str, Any]:
    plain = ("method", "model", "seed", "time", "residuals", "bootstrap", "resampling", "profile")
    priors = None if args.priors is None else read_priors(args.priors)
    if args.resilience:
        priors = (priors or {}) | {"resilience": args.resilience}
    return {name: getattr(args, name) for name in (*plain, "chains", "draws", "warmup")} | {
        "priors": priors,
        "robust": True if args.robust == ["all"] else args.robust,
        "fixed": named(args.fix, float, "--fix NAME=NUMBER"),
        "bounds": named(args.bound, span, "--bound NAME=LO:HI"),
    }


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
