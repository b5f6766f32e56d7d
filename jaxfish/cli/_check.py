"""Read a data file and say what it holds."""

import argparse

from jaxfish.cli._options import Outcome, add_data_options, open_data
from jaxfish.io._output import jsonable


def add_options(parser: argparse.ArgumentParser) -> None:
    add_data_options(parser)


def run(args: argparse.Namespace) -> Outcome:
    data = open_data(args).read(args.stock)
    keys = ("warnings", "years", "catch", "indices", "effort", "standard_errors", "time_of_year", "columns")
    return jsonable(
        {"status": "ok", "stock": data.name} | {key: getattr(data, key) for key in keys}
    ), data.summary()
