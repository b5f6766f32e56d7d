"""Write a starter fishery folder, with invented numbers, to edit."""

import argparse
from functools import partial
from pathlib import Path
from shutil import copyfile

from jaxfish._input._errors import InputError
from jaxfish.cli._options import Outcome
from jaxfish.io._examples import FISHERY_EXAMPLES, fishery_example_path


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, metavar="DIR", help="where to write it")
    parser.add_argument("--out", type=Path, metavar="DIR", help="the same")
    parser.add_argument(
        "--example",
        choices=FISHERY_EXAMPLES,
        default="starter",
        help="default: starter, which is the smaller",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the fishery already in that folder")


def run(args: argparse.Namespace) -> Outcome:
    from jaxfish.io.fishery._folder import replace_fishery

    if (args.folder is None) == (args.out is None):
        raise InputError("Name one folder to write, as in 'jaxfish init my_fishery'.")
    folder = args.folder or args.out
    files = {
        path.name: partial(copyfile, path) for path in sorted(fishery_example_path(args.example).iterdir())
    }
    replace_fishery(folder, files, args.overwrite)
    text = f"Wrote {', '.join(files)} in {folder}.\nThe numbers are invented. Edit them, then run:\n"
    text += f"jaxfish simulate {folder} --years 10"
    return {"status": "ok", "warnings": [], "folder": str(folder), "files": list(files)}, text
