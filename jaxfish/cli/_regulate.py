"""Steer effort so that a stock returns to an equilibrium at least cost."""

import argparse

from jaxfish.cli import _options as options
from jaxfish.cli._stock_options import add_stock_options, given_stock, numbers


def add_options(parser: argparse.ArgumentParser) -> None:
    add_stock_options(parser)
    add = parser.add_argument
    add("--equilibrium", type=float, required=True, metavar="X", help="the biomass to return to")
    add("--biomass", type=float, metavar="X0", help="at the start; default: the fit's last")
    add("--effort", type=float, metavar="E0", help="at the start; default: the fit's last")
    add(
        "--weights",
        type=numbers,
        required=True,
        metavar="A,B,G",
        help="on the deviations of effort and catch, and on the control",
    )
    add("--horizon", type=float, required=True, metavar="T", help="in years, or inf")
    add(
        "--effort-bounds",
        type=options.span,
        metavar="LO:HI",
        help="for the nonlinear optimum; an end may be left out",
    )
    add("--max-change", type=float, metavar="U", help="its largest rate of change of effort")
    options.add_output_options(parser)


def run(args: argparse.Namespace) -> options.Outcome:
    from jaxfish.tasks.control.regulate import run_regulation

    given = (
        args.equilibrium,
        args.biomass,
        args.effort,
        args.weights,
        args.horizon,
        args.effort_bounds,
        args.max_change,
    )
    return options.produce(args, lambda _: run_regulation(given_stock(args), *given))
