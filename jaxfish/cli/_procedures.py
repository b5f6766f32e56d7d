"""Compare management procedures in the closed loop of observing, advising and fishing."""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from jaxfish._input._errors import InputError, errors_at
from jaxfish._input._kinds import Integer
from jaxfish._input._settings import option, options_of
from jaxfish.cli._command import Command
from jaxfish.cli._flags import add_flags, flag_values
from jaxfish.cli._quota_flags import QuotaFlags
from jaxfish.io._settings_file import SettingsFile, read_settings
from jaxfish.tasks.planning.procedures import TASK
from jaxfish.tasks.planning.procedures._kinds import DEFAULT_KINDS
from jaxfish.tasks.planning.procedures._procedure import PROCEDURE_OPTIONS, Procedure, kind_of
from jaxfish.tasks.planning.procedures._settings import named_procedures


@dataclass(frozen=True, kw_only=True)
class _QuotaFlags(QuotaFlags):
    HEADING = QuotaFlags.HEADING

    year: int | None = option(
        "the first year with TACs; default: the one after the reference year",
        Integer(0, 9999),
        default=None,
        flag="--from",
        metavar="YEAR",
    )


class Procedures(Command):
    task = TASK
    tables = ("procedures", "stocks", "fleets", "stocks_quantiles", "fleets_quantiles")

    def add_flags(self, parser: argparse.ArgumentParser) -> None:
        add_flags(parser, self.settings_class())
        add_flags(parser, PROCEDURE_OPTIONS)
        add_flags(parser, _QuotaFlags)
        self.add_output_flags(parser)

    def values(self, args: argparse.Namespace) -> dict[str, Any]:
        file = None if args.settings is None else read_settings(args.settings)
        if file is not None:
            _refuse_options_outside_their_table(file)
        values = super().values(args)
        procedures = named_procedures(values.get("procedures", DEFAULT_KINDS))
        if "procedures" in flag_values(args, self.settings_class()):
            procedures = _of_kinds(list(procedures), _procedures_in(file))
        values["procedures"] = _overruled(procedures, flag_values(args, PROCEDURE_OPTIONS))
        if quota_flags := flag_values(args, _QuotaFlags):
            values["quotas"] = values.get("quotas", {}) | quota_flags
        return values


def _refuse_options_outside_their_table(file: SettingsFile) -> None:
    """They are flags like any other, so it is natural to write them at the top of the file."""
    for name in options_of(PROCEDURE_OPTIONS):
        if name in file.entries:
            raise InputError(
                f"{file.path}: {name} is an option of one procedure. Put it in a table [procedures.NAME], "
                "with that procedure's kind."
            )


def _procedures_in(file: SettingsFile | None) -> dict[str, Procedure]:
    if file is None or "procedures" not in file.entries:
        return {}
    with errors_at(str(file.path)):
        return named_procedures(file.entries["procedures"])


def _of_kinds(kinds: list[str], in_file: Mapping[str, Procedure]) -> dict[str, Procedure]:
    """--procedure picks the file's procedures of a kind, with their options, or else that kind's default."""
    picked = {}
    for kind in kinds:
        own = {name: procedure for name, procedure in in_file.items() if procedure.kind == kind}
        for name, procedure in (own or {kind: Procedure(kind)}).items():
            if name in picked:
                raise InputError(f"The settings file gives the name {name} to another kind. Rename it.")
            picked[name] = procedure
    return picked


def _overruled(procedures: Mapping[str, Procedure], flags: Mapping[str, Any]) -> dict[str, Procedure]:
    """Each flag goes to the procedures that use it. If none does it goes to all, and the result says so."""
    # Whether a procedure uses one option may depend on another, so this is judged with every flag in place.
    with_every_flag = {name: replace(procedure, **flags) for name, procedure in procedures.items()}
    overruled = dict(procedures)
    for flag, value in flags.items():
        users = [
            name for name, one in with_every_flag.items() if flag not in kind_of(one).unused_options(one)
        ]
        for name in users or procedures:
            overruled[name] = replace(overruled[name], **{flag: value})
    return overruled


COMMAND = Procedures()
