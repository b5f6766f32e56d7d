"""Read a data file or a fishery folder and say what it holds."""

import argparse
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish.cli._options import Outcome, add_data_options, open_data
from jaxfish.io._output import jsonable

_COLUMN_OPTIONS = (
    "year_column",
    "stock_column",
    "catch_column",
    "effort_column",
    "index_column",
    "se_column",
)
_STOCK_OPTIONS = ("stock", "se_file", "sheet", "time_of_year", "year_start", *_COLUMN_OPTIONS)


def add_options(parser: argparse.ArgumentParser) -> None:
    add_data_options(parser)


def fishery_outcome(fishery: Any) -> Outcome:
    keys = ("warnings", "first_year", "stocks", "fleets", "cells")
    record = {"status": "ok", "fishery": fishery.name} | {key: getattr(fishery, key) for key in keys}
    return jsonable(record | {"scenarios": list(fishery.scenarios)}), fishery.summary()


def _refuse_stock_options(args: argparse.Namespace) -> None:
    for name in _STOCK_OPTIONS:
        if getattr(args, name, None) is not None:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{args.data[0]}: is a fishery folder, which has no use for {flag}. Drop it.")


def run(args: argparse.Namespace) -> Outcome:
    from jaxfish.io.fishery._folder import settings_file

    if len(args.data) == 1 and settings_file(Path(args.data[0])):
        from jaxfish.tasks._shared._fishery import open_fishery

        _refuse_stock_options(args)
        return fishery_outcome(open_fishery(args.data[0], args.example, args.decimal, args.encoding))
    data = open_data(args).read(args.stock)
    series = ("years", "year_start", "catch", "indices", "effort", "standard_errors", "time_of_year")
    record = {key: getattr(data, key) for key in ("warnings", *series, "columns")}
    return jsonable({"status": "ok", "stock": data.name} | record), data.summary()
