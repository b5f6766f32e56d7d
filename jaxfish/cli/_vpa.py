"""Reconstruct numbers and F at age from catch at age, by cohort analysis."""

import argparse
from pathlib import Path

from jaxfish.cli import _options as options
from jaxfish.cli._stock_options import numbers

_PASSED = (
    "m",
    "plus_group",
    "averaged_ages",
    "oldest_f",
    "fbar_ages",
    "last_year",
    "numbers_unit",
    "name",
    "decimal",
)


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "data",
        type=Path,
        metavar="INDEX_FILE",
        help="a Lowestoft index file, or a table of catch numbers by year and age",
    )
    add("--terminal-f", type=numbers, metavar="F[,F...]", help="of the last year: one number, or one an age")
    add(
        "--tuning",
        type=Path,
        action="append",
        metavar="FILE",
        help="or fit it to a Lowestoft tuning file, or to a table of effort, a biomass index or an index at age; "
        "repeat for several. Default: the tuning file that the index names",
    )
    add("--m", type=numbers, metavar="M[,M...]", help="natural mortality; default: the data's")
    add("--no-plus-group", dest="plus_group", action="store_false", help="the last age is a true age")
    add(
        "--averaged-ages",
        type=int,
        default=3,
        metavar="N",
        help="the oldest age takes the mean F of so many below; default: 3",
    )
    add("--oldest-f", type=numbers, metavar="F[,F...]", help="or this: one number, or one a year")
    add(
        "--fbar-ages",
        type=options.span,
        metavar="LO:HI",
        help="default: from the second age to two below the last",
    )
    add("--last-year", type=int, metavar="YEAR", help="leave out the years after it")
    add(
        "--numbers-unit",
        type=float,
        metavar="X",
        help="fish in one of the data's numbers; default: 1000 for Lowestoft, else the header's, or 1",
    )
    add("--name", help="of the stock; default: the file's")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where the files leave it in doubt")
    options.add_output_options(parser)


def run(args: argparse.Namespace) -> options.Outcome:
    from jaxfish.tasks.ages.vpa import run_vpa

    return options.produce(
        args,
        lambda _: run_vpa(
            args.data, args.terminal_f, args.tuning, {name: getattr(args, name) for name in _PASSED}
        ),
    )
