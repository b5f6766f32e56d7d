"""The options of the commands that take a stock in continuous time."""

import argparse
from pathlib import Path
from typing import Any


def add_stock_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("stock").add_argument
    add("--fit", type=Path, metavar="DIR", help="a saved fit, in place of the numbers below")
    add("--r", type=float, help="growth rate: Fmsy = r/n")
    add("--k", type=float, help="carrying capacity")
    add("--n", type=float, help="shape: 2 is Schaefer (the default), 1 is Fox")
    add("--q", type=float, help="catchability")


def given_stock(args: argparse.Namespace) -> Any:
    from jaxfish.tasks._shared._continuous_stock import stock_options

    return stock_options(args.fit, args.r, args.k, args.n, args.q, None)


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]
