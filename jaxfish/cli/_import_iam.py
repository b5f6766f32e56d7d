"""Turn IAM's workbook and fleet files into a fishery folder."""

import argparse
from pathlib import Path

from jaxfish.cli._check import fishery_outcome
from jaxfish.cli._options import Outcome, named
from jaxfish.fishery._inputs import CREW_PAY
from jaxfish.io._output import check_destination


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("workbook", type=Path, metavar="WORKBOOK", help="the xlsx input file")
    add(
        "--fleets",
        type=Path,
        metavar="DIR",
        help="the folder of fleet files, unless the workbook has fleet sheets",
    )
    add(
        "--quarterly",
        metavar="STOCK=DIR",
        action="append",
        help="the arrays of a quarterly stock, as CSV; repeatable",
    )
    add("--first-year", type=int, required=True, metavar="YEAR", help="the reference year")
    add(
        "--crew-pay", choices=CREW_PAY, default=CREW_PAY[0], help="default: fixed-wage, which is IAM's mode 0"
    )
    add("--discount-rate", type=float, default=0.0, metavar="X", help="default: 0")
    add("--out", type=Path, required=True, metavar="FISHERY", help="the folder to write")
    add("--overwrite", action="store_true", help="replace the fishery already in that folder")


def run(args: argparse.Namespace) -> Outcome:
    from jaxfish.io.fishery._folder import SETTINGS_FILE
    from jaxfish.tasks.simulation.import_iam import imported

    check_destination(args.out, args.overwrite, [SETTINGS_FILE])
    quarterly = named(args.quarterly, Path, "--quarterly STOCK=DIR", first_sign=True)
    fishery = imported(
        args.workbook, args.fleets, quarterly, args.first_year, args.crew_pay, args.discount_rate
    )
    fishery.save(args.out, overwrite=args.overwrite)
    record, text = fishery_outcome(fishery)
    return record | {"folder": str(args.out)}, f"{text}\n\nWritten to {args.out}"
