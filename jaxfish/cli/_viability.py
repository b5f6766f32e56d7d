"""Find the states from which bounds on effort, catch and biomass can be kept for ever."""

import argparse

from jaxfish.cli import _options as options
from jaxfish.cli._stock_options import add_stock_options, given_stock, numbers
from jaxfish.tasks.control.viability import DEFAULT_DRAWS, DEFAULT_POINTS, run_viability


def add_options(parser: argparse.ArgumentParser) -> None:
    add_stock_options(parser)
    add = parser.add_argument
    add("--effort", type=options.span, required=True, metavar="LO:HI", help="bounds on effort")
    add("--catch", type=options.span, required=True, metavar="LO:HI", help="bounds on catch")
    add("--min-biomass", type=float, default=0.0, metavar="X", help="a floor on biomass")
    add(
        "--max-change",
        type=float,
        required=True,
        metavar="U",
        help="the largest control u, in E' = A Y - B E + u",
    )
    add("--price", type=float, default=0.0, metavar="A", help="default: 0")
    add("--cost", type=float, default=0.0, metavar="B", help="default: 0")
    add(
        "--state",
        type=numbers,
        metavar="X,E",
        help="a biomass and an effort to judge; default: the fit's last",
    )
    add(
        "--points",
        type=int,
        default=DEFAULT_POINTS,
        metavar="N",
        help=f"along each side of the grid; default: {DEFAULT_POINTS}",
    )
    add(
        "--draws",
        type=int,
        default=DEFAULT_DRAWS,
        metavar="N",
        help=f"of the fit, for the probability; default: {DEFAULT_DRAWS}",
    )
    options.add_output_options(parser)


def run(args: argparse.Namespace) -> options.Outcome:
    given = {
        name: getattr(args, name)
        for name in ("effort", "catch", "min_biomass", "max_change", "price", "cost")
    }
    return options.produce(
        args,
        lambda progress: run_viability(
            given_stock(args), given, args.state, args.points, args.draws, progress
        ),
    )
