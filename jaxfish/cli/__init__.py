"""The `jaxfish` command. Each command's module has a `COMMAND`: see `_command.py`."""

import argparse
import atexit
import gc
import importlib
import json
import os
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from jaxfish._input._errors import ComputationError, InputError, near_miss, suggestion
from jaxfish._input._files import running_command
from jaxfish._runtime._interrupts import heeding_interrupts, leave_at_once
from jaxfish._runtime._task import as_task
from jaxfish._version import __version__
from jaxfish.cli._supervisor import Outcome, supervised

__all__ = ["main"]

# Their modules are loaded only once an interrupt can be answered.
_COMMANDS = (
    "check",
    "fit",
    "assess",
    "ensemble",
    "reference-points",
    "init",
    "import-iam",
    "import-fleets",
    "import-aer",
    "import-assessment",
    "calibrate",
    "simulate",
    "elasticities",
    "optimise",
    "procedures",
    "advise",
    "regulate",
    "viability",
    "vpa",
    "fit-recruitment",
    "per-recruit",
)
_EXIT_CODES = {"ok": 0, "bad_input": 2, "interrupted": 130}
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_SECONDS_BETWEEN_THREADS = 2e-4  # so that a thread that imports or draws does not keep the sampler's waiting


class _OneValue(argparse.Action):
    """argparse's plain action, but it notes each value that it is given, since only the last counts."""

    def __call__(self, parser: Any, args: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        setattr(args, self.dest, value)
        if flag is not None:
            vars(args).setdefault("given_values", {}).setdefault(flag, []).append(value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.register("action", None, _OneValue)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def _parser() -> argparse.ArgumentParser:
    # Abbreviated flags would become promises that a new flag could break.
    parser = _Parser(
        prog="jaxfish", description="Fish stock assessment and management advice.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"jaxfish {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        module = importlib.import_module(f"{__name__}._{name.replace('-', '_')}")
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.COMMAND.add_flags(command)
        command.add_argument(
            "--settings", type=Path, metavar="FILE", help="options from a TOML file, which flags overrule"
        )
        command.add_argument("--json", action="store_true", help="print one JSON object instead of text")
        command.set_defaults(module=module, command=name, parser=command)
    return parser


def _parse(arguments: list[str]) -> argparse.Namespace:
    """As argparse does, with a suggestion for a mistyped command or flag."""
    name = arguments[0]
    if not name.startswith("-") and name not in _COMMANDS:
        raise InputError(f"There is no command {name!r}. {suggestion(name, _COMMANDS)} See 'jaxfish --help'.")
    args, unknown = _parser().parse_known_args(arguments)
    if unknown:
        flag = next((word.partition("=")[0] for word in unknown if word.startswith("-")), "")
        question = near_miss(flag, args.parser._option_string_actions)
        raise InputError(
            f"unrecognized arguments: {' '.join(unknown)}.{question} See 'jaxfish {args.command} --help'."
        )
    return args


def _run(arguments: list[str]) -> Outcome:
    from jaxfish.cli._command import flag_warnings
    from jaxfish.cli._devices import use_devices, wait_for_the_others
    from jaxfish.report._words import warning_lines

    args = _parse(arguments or ["--help"])
    use_devices(args)
    with as_task(), running_command():
        wait_for_the_others(args)
        record, text = args.module.COMMAND.execute(args)
    if notes := [note for note in flag_warnings(args) if note not in record["warnings"]]:
        record = record | {"warnings": [*record["warnings"], *notes]}
        text = "\n".join([text, *warning_lines(notes)])
    return record, text


def _outcome(arguments: list[str], run: Callable[[list[str]], Outcome] = _run) -> Outcome:
    try:
        with heeding_interrupts():
            return run(arguments)
    except InputError as error:
        return _failure("bad_input", str(error))
    except ComputationError as error:
        return _failure(error.status, str(error))
    except KeyboardInterrupt:
        return _failure("interrupted", "Interrupted. No folder is left half written.")


def _failure(status: str, message: str) -> Outcome:
    return {"status": status, "message": message, "warnings": []}, ""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 when done, 1 if the computation gave no result, 2 for bad input."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    return _show(arguments, *_outcome(arguments))


def _show(arguments: list[str], record: dict[str, Any], text: str) -> int:
    """Print an outcome, and return its exit code."""
    from jaxfish.report._words import printable

    if not text:
        print(printable(f"jaxfish: {record['message']}"), file=sys.stderr)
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


def _leave_without_tidying(codes: list[int]) -> None:
    """Python would free every object in turn, which takes a third of a second. No code means no outcome."""
    for code in codes:
        leave_at_once(code)


def _as_process() -> int:
    """`main` in a process of its own, spared the garbage collector's passes over JAX's modules."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(_SECONDS_BETWEEN_THREADS)
    codes: list[int] = []
    atexit.register(_leave_without_tidying, codes)  # before the libraries' handlers, so it runs after them
    arguments = sys.argv[1:]
    is_shared = any(argument.partition("=")[0] == "--coordinator" for argument in arguments)
    needs_parent = is_shared and not {"-h", "--help"} & set(arguments)
    outcome = _outcome(arguments, supervised if needs_parent else _run)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # nothing is left to clean up
    code = _show(arguments, *outcome)
    if code == _EXIT_CODES["interrupted"]:
        leave_at_once(code)
    codes.append(code)
    return code
