"""settings.toml: a task's options under the names of its Python arguments, to be run again."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError, check_integer, errors_at
from jaxfish._input._files import forget_input
from jaxfish._input._kinds import NONE
from jaxfish._input._settings import Option, Settings, options_of, unknown_option
from jaxfish._input._text import parse_toml, read_text
from jaxfish._results._stored import RunRecord
from jaxfish._version import __version__
from jaxfish.io._output import SETTINGS, Writer, text_writer

FORMAT_VERSION = 1
EVERYTHING = "all"  # among the options not stored, of a result that was saved without any
_ABOUT = "jaxfish"  # the table that describes the file itself
_KEYS_ABOUT = ("task", "format_version", "version", "written_in", "not_stored")
_PATH = "$path"  # marks a file in JSON
_COMMAND_LINE_ONLY = ("out", "overwrite", "json", "device", "cpu_devices", "coordinator", "settings")


@dataclass(frozen=True)
class SettingsFile:
    path: Path
    text: str
    entries: dict[str, Any]  # as TOML gives them
    task: str | None  # that it was written for
    written_in: Path | None
    not_stored: dict[str, str]
    warnings: list[str] = field(default_factory=list)  # that arise in `merged`

    def merged(self, settings: type[Settings], given: Mapping[str, Any]) -> dict[str, Any]:
        """Its entries as options of `settings`, overruled by those `given`; values by name one by one."""
        options = options_of(settings)
        excluded = {other for name in given if name in options for other in options[name].excludes}
        self._require_what_is_not_stored({*given, *excluded})
        values = dict(given)
        seen = set()
        for key, entry in self.entries.items():
            name = key.lower().replace("-", "_")
            # Each is checked on its own, so that an error can name its line.
            with errors_at(self._place(key)):
                if name not in options:
                    raise InputError(self._refusal(name, settings))
                if name in seen:
                    raise InputError(f"{name} is given twice. Keep one.")
                seen.add(name)
                if name not in given and name not in excluded:
                    values[name] = self._value(options[name], entry)
                elif name in given:
                    values[name] = options[name].kind.overruled(entry, given[name], self._locate)
        if self.task is not None and "spict_settings" in options:
            # A file that a run wrote is complete, so what it leaves out must not be filled from a SPiCT list.
            values.setdefault("spict_settings", False)
        return values

    def _value(self, option: Option, entry: Any) -> Any:
        if option.nullable and entry == NONE:
            return None
        try:
            value = option.kind.from_file(entry, self._locate)
        except InputError as error:
            raise InputError(f"{option.name}: {error}") from None
        except ValueError:
            raise InputError(f"{option.name} cannot be {entry!r}. It takes {option.metavar}.") from None
        option.checked(value)
        return value

    def _locate(self, name: str) -> Path:
        """A file is found from the settings file's folder or, if that was moved alone, from where it was."""
        if "\0" in name:
            raise InputError(f"{name!r} cannot be the name of a file.")
        here = _named(name, self.path.parent)
        if os.path.exists(here):
            return _shortest(here)
        earlier = _named(name, self.written_in or self.path.parent)
        if not os.path.exists(earlier):
            raise InputError(f"there is no {name!r}. Files are named from the folder of the settings file.")
        self.warnings.append(
            f"{self.path}: there is no {name!r} from its folder, so the file of the original run was read: {earlier}."
        )
        return _shortest(earlier)

    def _place(self, name: str) -> str:
        key = re.compile(rf"""\s*\[*\s*["']?{re.escape(name)}["']?\s*[=.\]]""")
        for number, line in enumerate(self.text.splitlines(), 1):
            if key.match(line):
                return f"{self.path}, line {number}"
        return str(self.path)

    def _refusal(self, name: str, settings: type[Settings]) -> str:
        if name in _COMMAND_LINE_ONLY:
            return f"{name} is not a setting of the run. Give --{name.replace('_', '-')} on the command line."
        refusal = unknown_option(name, settings)
        if self.task is None:
            return refusal
        return f"{refusal} The file was written by {self.task}."

    def require_any(self) -> None:
        if EVERYTHING in self.not_stored:
            raise InputError(f"{self.path}: holds no settings: {self.not_stored[EVERYTHING]}.")

    def _require_what_is_not_stored(self, replaced: set[str]) -> None:
        """Going on with a default in its place would be another run."""
        self.require_any()
        lacking = [
            f"{name}, which was {what}" for name, what in self.not_stored.items() if name not in replaced
        ]
        if lacking:
            raise InputError(
                f"{self.path}: cannot hold {'; '.join(lacking)}. Give it again, with its flag or as an "
                "argument of jaxfish.repeat."
            )


def _named(name: str, folder: Path) -> Path:
    return Path(os.path.normpath(Path(os.path.realpath(folder), os.path.expanduser(name))))


def _shortest(path: Path) -> Path:
    """As the user would have typed it, since messages and results name it."""
    here = os.path.realpath(os.curdir)
    return path.relative_to(here) if path.is_relative_to(here) else path


def read_settings(path: Path) -> SettingsFile:
    """`path` is the file, or the output folder that holds it."""
    if path.is_dir():
        path = path / SETTINGS
    text = read_text(path)
    entries = parse_toml(text, path)
    about = entries.pop(_ABOUT, {})
    with errors_at(str(path)):
        _check_about(about)
    if about:
        forget_input(path)  # it is ours, so the run that it starts may write it anew
    written_in = Path(about["written_in"]) if "written_in" in about else None
    return SettingsFile(path, text, entries, about.get("task"), written_in, about.get("not_stored", {}))


def _check_about(about: Any) -> None:
    is_sound = (
        isinstance(about, dict)
        and isinstance(about.get("not_stored", {}), dict)
        and all(isinstance(about.get(name, ""), str) for name in ("task", "written_in"))
        and "\0" not in about.get("written_in", "")
    )
    if not is_sound:
        raise InputError(f"its [{_ABOUT}] table is damaged. Delete that table.")
    version = check_integer("format_version", about.get("format_version", FORMAT_VERSION), 1, 10**6)
    if version > FORMAT_VERSION:
        raise InputError(f"has format {version}, from a later jaxfish. Upgrade to use it.")
    strays = [key for key in about if key not in _KEYS_ABOUT]
    if strays:
        raise InputError(
            f"{strays[0]} stands under [{_ABOUT}], where it would have no effect. Move it above the first [table]."
        )


def _named_from(folder: Path, path: Path) -> str:
    if not path.is_absolute():
        return path.as_posix()
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _heading(run: RunRecord) -> str:
    if EVERYTHING in run.not_stored:
        return "# This run cannot be repeated from here."
    if run.not_stored:
        again = ", ".join(f"{name}=..." for name in run.not_stored)
        return f'# To repeat this run, give again what no file holds: jaxfish.repeat("{SETTINGS}", {again})'
    if run.command is None:
        return f'# To repeat this run in Python: jaxfish.repeat("{SETTINGS}")'
    return f"# To repeat this run: jaxfish {run.command} --settings {SETTINGS} --out NEW_FOLDER"


def settings_writer(run: RunRecord, folder: Path) -> Writer:
    """Files are named from `folder`, so that a project can be moved whole."""
    import tomli_w

    folder = Path(os.path.realpath(folder))
    about: dict[str, Any] = {"task": run.task, "format_version": FORMAT_VERSION, "version": __version__}

    def with_names(value: Any) -> Any:
        if isinstance(value, Path):
            about["written_in"] = folder.as_posix()
            return _named_from(folder, value)
        if isinstance(value, dict):
            return {name: with_names(item) for name, item in value.items()}
        if isinstance(value, list):
            return [with_names(item) for item in value]
        return value

    entries = with_names(run.values)
    if run.not_stored:
        about["not_stored"] = run.not_stored
    return text_writer(f"{_heading(run)}\n\n{tomli_w.dumps(entries | {_ABOUT: about})}")


def run_to_json(run: RunRecord) -> str:
    """For results.nc, so that a result that is opened and saved again keeps its settings."""
    return json.dumps(run._asdict(), default=lambda path: {_PATH: path.as_posix()})


def run_from_json(text: str) -> RunRecord:
    return RunRecord(
        **json.loads(text, object_hook=lambda item: Path(item[_PATH]) if _PATH in item else item)
    )
