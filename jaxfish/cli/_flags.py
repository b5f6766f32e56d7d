"""Flags from the declarations of options, and their values back."""

import argparse
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import NONE, Named, Switch
from jaxfish._input._settings import Option, Settings, options_of


def _destination(option: Option, settings: type[Settings]) -> str:
    return f"{settings.__name__}.{option.name}"


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_shown, value))
    if isinstance(value, float):
        return f"{value:g}"
    return str(value)


def _help(option: Option) -> str:
    remarks = [option.help]
    if option.kind.repeats and not option.positional:
        remarks.append("repeatable")
    if option.is_required:
        remarks.append("required")
    elif option.default not in (None, (), {}) and not isinstance(option.default, bool):
        remarks.append(f"default: {_shown(option.default)}")
    return "; ".join(remarks).replace("%", "%%")


def _add_switch(group: Any, option: Option, flag: str, destination: str) -> None:
    """--NAME and --no-NAME, so that either can overrule a settings file. --help shows the one that changes."""
    common = {"dest": destination, "action": "store_const"}
    if option.default:
        group.add_argument(f"--no-{flag[2:]}", const=False, help=f"do not {_help(option)}", **common)
        group.add_argument(flag, const=True, help=argparse.SUPPRESS, **common)
    else:
        group.add_argument(flag, const=True, help=_help(option), **common)
        group.add_argument(f"--no-{flag[2:]}", const=False, help=argparse.SUPPRESS, **common)


def add_flags(parser: argparse.ArgumentParser, settings: type[Settings]) -> None:
    """None is required here, since a settings file may give it."""
    groups: dict[str | None, Any] = {None: parser}
    for option in options_of(settings).values():
        if option.heading not in groups:
            groups[option.heading] = parser.add_argument_group(option.heading)
        group = groups[option.heading]
        destination = _destination(option, settings)
        described = {"metavar": option.metavar, "help": _help(option)}
        if option.positional:
            group.add_argument(destination, nargs="*" if option.kind.repeats else "?", **described)
        elif option.flag and isinstance(option.kind, Switch):
            _add_switch(group, option, option.flag, destination)
        elif option.flag and option.kind.takes_words:
            group.add_argument(option.flag, dest=destination, action="extend", nargs="+", **described)
        elif option.flag:
            action = "append" if option.kind.repeats else None
            group.add_argument(option.flag, dest=destination, action=action, **described)


def spelling(option: Option) -> str:
    """How the command line names it."""
    if option.positional:
        return option.metavar
    return option.flag or option.name


def _value(option: Option, texts: list[str]) -> Any:
    if option.nullable and texts[-1].lower() == NONE:
        return None
    try:
        return option.kind.from_flags(texts)
    except InputError as error:
        raise InputError(f"{spelling(option)}: {error}") from None
    except ValueError:
        once = ", once for each name" if isinstance(option.kind, Named) else ""
        raise InputError(
            f"Expected {spelling(option)} {option.metavar}{once}; got {' '.join(texts)!r}."
        ) from None


def flag_values(args: argparse.Namespace, settings: type[Settings]) -> dict[str, Any]:
    """The options that were given on the command line, by name."""
    values = {}
    for name, option in options_of(settings).items():
        given = getattr(args, _destination(option, settings), None)
        if isinstance(given, bool):
            values[name] = given
        elif isinstance(given, str):
            values[name] = _value(option, [given])
        elif given:
            values[name] = _value(option, given)
    return values
