"""The `jaxfish` command. Each command's module has `add_options(parser)` and `run(args)`."""

import argparse
import gc
import json
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from jaxfish._errors import ComputationError, InputError
from jaxfish._version import __version__
from jaxfish.cli import (
    _assess,
    _check,
    _elasticities,
    _fit,
    _import_iam,
    _init,
    _optimise,
    _procedures,
    _reference_points,
    _regulate,
    _simulate,
    _viability,
    _vpa,
)
from jaxfish.cli._cache import use_compilation_cache
from jaxfish.cli._devices import use_devices
from jaxfish.report._words import printable

__all__ = ["main"]

_COMMANDS: dict[str, Any] = {
    "check": _check,
    "fit": _fit,
    "assess": _assess,
    "reference-points": _reference_points,
    "init": _init,
    "import-iam": _import_iam,
    "simulate": _simulate,
    "elasticities": _elasticities,
    "optimise": _optimise,
    "procedures": _procedures,
    "regulate": _regulate,
    "viability": _viability,
    "vpa": _vpa,
}
_EXIT_CODES = {"ok": 0, "bad_input": 2, "interrupted": 130}
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def _parser() -> argparse.ArgumentParser:
    # Abbreviated flags would become promises that a new flag could break.
    parser = _Parser(
        prog="jaxfish", description="Fish stock assessment and management advice.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"jaxfish {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_options(command)
        command.add_argument("--json", action="store_true", help="print one JSON object instead of text")
        command.set_defaults(run=module.run)
    return parser


def _outcome(arguments: list[str]) -> tuple[dict[str, Any], str]:
    try:
        args = _parser().parse_args(arguments or ["--help"])
        use_compilation_cache()
        use_devices(args)
        return args.run(args)
    except InputError as error:
        status, message = "bad_input", str(error)
    except ComputationError as error:
        status, message = error.status, str(error)
    except MemoryError:
        status, message = "out_of_memory", "Out of memory. Ask for fewer replicates or years."
    except KeyboardInterrupt:
        status, message = "interrupted", "Interrupted. Earlier results are as they were."
    print(printable(f"jaxfish: {message}"), file=sys.stderr)
    return {"status": status, "message": message, "warnings": []}, ""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 when done, 1 if the computation gave no result, 2 for bad input."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    record, text = _outcome(arguments)
    if "--json" in arguments:
        for warning in record["warnings"]:
            print(printable(f"Warning: {warning}"), file=sys.stderr)
        text = json.dumps(record, allow_nan=False)
    try:
        if text:
            encoding = sys.stdout.encoding or "utf-8"
            print(printable(text).encode(encoding, "replace").decode(encoding), flush=True)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return _EXIT_CODES.get(record["status"], 1)


def _as_process() -> int:
    """`main` in a process of its own, spared the garbage collector's passes over JAX's modules."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    code = main()
    gc.freeze()
    return code
