"""Compute MSY, Bmsy and Fmsy of a curve, with and without yearly noise."""

import argparse

from jaxfish.cli._options import Outcome
from jaxfish.report._words import LABELS, number, warning_lines


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--r", type=float, required=True, help="growth rate, as in SPiCT and JABBA: Fmsy = r/n")
    add("--k", type=float, required=True, help="carrying capacity")
    add("--n", type=float, default=2.0, help="shape: 2 is Schaefer (the default), 1 is Fox")
    add(
        "--variance",
        type=float,
        default=0.0,
        metavar="V",
        help="of the yearly factor on biomass, whose mean is 1",
    )
    add(
        "--autocorrelation",
        type=float,
        default=0.0,
        metavar="RHO",
        help="of that factor from one year to the next",
    )
    add(
        "--method",
        choices=("complete", "published", "numerical"),
        default="complete",
        help="default: complete",
    )
    add(
        "--noise",
        choices=("bordet", "lognormal"),
        help="law for the numerical method; default: bordet where it applies",
    )


def run(args: argparse.Namespace) -> Outcome:
    from jaxfish.tasks.theory.reference_points import compute_reference_points

    record = compute_reference_points(
        args.r, args.k, args.n, args.variance, args.autocorrelation, args.method, args.noise
    )
    lines = [f"{'':6}{'deterministic':>15}{'stochastic':>15}"]
    for name, value in record["deterministic"].items():
        lines.append(f"{LABELS[name]:6}{number(value, 6):>15}{number(record['stochastic'][name], 6):>15}")
    return record, "\n".join(lines + warning_lines(record["warnings"]))
