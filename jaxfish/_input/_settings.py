"""Options declared once. The flag, the TOML key, the check and the help all come from the declaration.

@dataclass(frozen=True, kw_only=True)
class GrowthSettings(Settings):
    r: float = option("growth rate, per year", POSITIVE)
    years: int = option("how many to project", Integer(1, 100), default=10)
"""

import functools
from collections.abc import Collection, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, ClassVar, Self

from jaxfish._input._errors import InputError, suggestion
from jaxfish._input._kinds import NONE, Function, Kind, NotStorable

REQUIRED: Any = MISSING


@dataclass(frozen=True)
class Option:
    """One declaration; see `option`."""

    help: str
    kind: Kind
    default: Any
    flag: str | None  # None if it has none
    metavar: str
    heading: str | None
    positional: bool
    nullable: bool
    excludes: tuple[str, ...]
    in_signature: bool
    name: str = ""

    @property
    def is_required(self) -> bool:
        return self.default is REQUIRED

    def checked(self, value: Any) -> Any:
        """The value to use. None stands for the default, unless it has a meaning of its own."""
        if value is None and not self.nullable and not self.is_required:
            value = self.default
        if value is None and not self.is_required:
            return None
        return self.kind.check(self.name, value)


def option(
    help: str,
    kind: Kind,
    *,
    default: Any = REQUIRED,
    flag: str | bool = True,
    metavar: str | None = None,
    heading: str | None = None,
    positional: bool = False,
    nullable: bool = False,
    excludes: Collection[str] = (),
    in_signature: bool = True,
) -> Any:
    """Declare a field of a `Settings`. Its name is the Python argument and the TOML key.

    Args:
        help: What it means, with its unit. --help adds the default.
        kind: Its type and range.
        default: Without one, it is required.
        flag: True for its name with hyphens, False for no flag, or another spelling.
        metavar: What --help shows after the flag, if not the kind's.
        heading: Its part of --help, if not the class's `HEADING`.
        positional: On the command line it is given without a flag.
        nullable: None is a value of its own, spelled "none", though the default is another.
        excludes: Given as a flag, it sets aside these keys of a settings file.
        in_signature: False if Python gives it to an earlier function, such as `read`, or has no need of it.
    """
    has_flag = flag is not False and not positional and not isinstance(kind, Function)
    declaration = Option(
        help=help,
        kind=kind,
        default=default,
        flag=(flag if isinstance(flag, str) else "") if has_flag else None,
        metavar=metavar or kind.metavar,
        heading=heading,
        positional=positional,
        nullable=nullable,
        excludes=tuple(excludes),
        in_signature=in_signature,
    )
    if isinstance(default, dict):
        return field(default_factory=default.copy, metadata={"option": declaration})
    return field(default=default, metadata={"option": declaration})


def options_of(settings: type["Settings"]) -> dict[str, Option]:
    """The declarations of a class by name, each completed with its flag and heading."""
    kind: type = settings
    return dict(_options_of(kind))


@functools.cache
def _options_of(settings: type) -> dict[str, Option]:
    options = {}
    for one in fields(settings):
        declaration = one.metadata["option"]
        owner = next(base for base in settings.__mro__ if one.name in vars(base).get("__annotations__", ()))
        flag = declaration.flag
        if flag == "":
            flag = "--" + one.name.replace("_", "-")
        heading = declaration.heading or vars(owner).get("HEADING")
        options[one.name] = replace(declaration, name=one.name, flag=flag, heading=heading)
    return options


def unknown_option(name: str, settings: type["Settings"]) -> str:
    """Why `name` is refused, and what may have been meant."""
    options = options_of(settings)
    for one in options.values():
        if one.flag == "--" + name.replace("_", "-"):
            return f"There is no option {name!r}. Did you mean {one.name!r}?"
    return f"There is no option {name!r}. {suggestion(name, options)}"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A task's options, checked as soon as they are made. Options that tasks share are base classes."""

    HEADING: ClassVar[str | None] = None  # in --help, of the options that the class itself declares

    def __post_init__(self) -> None:
        for name, declaration in options_of(type(self)).items():
            object.__setattr__(self, name, declaration.checked(getattr(self, name)))
        self.check()

    def check(self) -> None:
        """Refuse options that do not go together. An override calls `super().check()` first."""

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Self:
        """From names that a user typed, which may be wrong or too few."""
        options = options_of(cls)
        for name in values:
            if name not in options:
                raise InputError(unknown_option(name, cls))
        missing = [name for name, one in options.items() if one.is_required and name not in values]
        if missing:
            raise InputError(f"Give {', '.join(missing)}.")
        return cls(**values)

    def to_repeat(self) -> dict[str, Any]:
        """The values that settings.toml is to hold. A class may leave some out, or put others for them."""
        values = {}
        for name, declaration in options_of(type(self)).items():
            value = getattr(self, name)
            is_empty = value is None or (isinstance(value, tuple | dict) and not value)
            if not (is_empty and value == declaration.default):
                values[name] = value
        return values

    def to_file(self) -> tuple[dict[str, Any], dict[str, str]]:
        """`to_repeat` as TOML can hold it, and what each value is that it cannot."""
        options = options_of(type(self))
        values = {}
        not_stored = {}
        for name, value in self.to_repeat().items():
            try:
                values[name] = NONE if value is None else options[name].kind.to_file(value)
            except NotStorable as error:
                not_stored[name] = str(error)
        return values, not_stored
