"""The kinds of value that an option takes: how each is checked, typed after a flag and kept in a file."""

import math
import numbers
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, check_choice, check_integer, check_number, near_miss

NONE = "none"  # how a flag or a TOML file spells None
Locate = Callable[[str], Path]  # finds the file that a settings file names


class NotStorable(Exception):
    """No settings file can hold a value. The message says what the value is."""


def storable(value: Any) -> Any:
    """`value` as TOML can hold it, with each file as an absolute `Path`."""
    if value is None:
        return NONE
    if isinstance(value, np.ndarray | np.generic):
        return storable(value.tolist())
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return Path(os.path.realpath(value))
    if isinstance(value, list | tuple | range):
        return [storable(item) for item in value]
    if isinstance(value, Mapping) and all(isinstance(name, str) for name in value):
        return {name: storable(item) for name, item in value.items()}
    # A result or a fishery remembers the folder that it was opened from or saved to.
    origin = getattr(value, "_origin", None)
    if isinstance(origin, Path):
        return origin
    if callable(value):
        raise NotStorable(f"your function {getattr(value, '__name__', type(value).__name__)}")
    raise NotStorable(f"an object in memory ({type(value).__name__})")


def is_list(value: Any) -> bool:
    """A list, tuple, range, array or Series."""
    if isinstance(value, str | bytes | Mapping):
        return False
    return hasattr(value, "__len__") and getattr(value, "ndim", 1) == 1


class Kind:
    """Any value, which the task checks later. The other kinds override what they do differently."""

    repeats = False  # whether the flag may be given several times
    takes_words = False  # whether one flag may be followed by several values

    @property
    def metavar(self) -> str:
        """What --help shows after the flag."""
        return "X"

    def check(self, name: str, value: Any) -> Any:
        """The value to use, or an `InputError`. Checking a checked value changes nothing."""
        return value

    def from_flag(self, text: str) -> Any:
        """The value that `text` spells. Raises `ValueError` if it spells none."""
        return text

    def from_flags(self, texts: list[str]) -> Any:
        """The same, from all the times that the flag was given."""
        return self.from_flag(texts[-1])

    def from_file(self, value: Any, locate: Locate) -> Any:
        """The value that a settings file gives. Text there is read as it would be after the flag."""
        if isinstance(value, str):
            return self.from_flags([value])
        return value

    def overruled(self, entry: Any, given: Any, locate: Locate) -> Any:
        """The value when a flag or an argument is `given` beside a file's `entry`. Names win one by one."""
        if isinstance(given, dict) and isinstance(entry, dict):
            return {**self.from_file(entry, locate), **given}
        return given

    def to_file(self, value: Any) -> Any:
        """What `from_file` takes back. Raises `NotStorable`."""
        return storable(value)


@dataclass(frozen=True)
class Number(Kind):
    low: float = -math.inf
    high: float = math.inf
    _: KW_ONLY
    exclusive: bool = False  # the ends are left out
    or_infinite: bool = False

    def check(self, name: str, value: Any) -> float:
        if self.or_infinite and isinstance(value, float) and value == math.inf:
            return math.inf
        return check_number(name, value, self.low, self.high, exclusive=self.exclusive)

    def from_flag(self, text: str) -> float:
        return float(text)


POSITIVE = Number(0, exclusive=True)
NOT_NEGATIVE = Number(0)


@dataclass(frozen=True)
class Integer(Kind):
    low: int
    high: int

    @property
    def metavar(self) -> str:
        return "N"

    def check(self, name: str, value: Any) -> int:
        return check_integer(name, value, self.low, self.high)

    def from_flag(self, text: str) -> int:
        return int(text)


SEED = Integer(0, 2**32 - 1)


@dataclass(frozen=True)
class Choice(Kind):
    names: Collection[str]
    or_function: bool = False

    @property
    def metavar(self) -> str:
        return "{" + ",".join(self.names) + "}"

    def check(self, name: str, value: Any) -> Any:
        if self.or_function and callable(value):
            return value
        return check_choice(name, value, self.names)

    def from_flag(self, text: str) -> str:
        if text not in self.names:
            allowed = ", ".join(self.names)
            raise InputError(f"invalid choice {text!r}; choose from {allowed}.{near_miss(text, self.names)}")
        return text


class Text(Kind):
    """A name, of a stock or a column for instance."""

    @property
    def metavar(self) -> str:
        return "NAME"


class Switch(Kind):
    """On or off. Its flag takes no value."""

    def check(self, name: str, value: Any) -> bool:
        if is_list(value) or value not in (True, False):
            raise InputError(f"{name} must be true or false; got {value!r}.")
        return bool(value)


class Function(Kind):
    """A user's own function, which only Python can give."""

    def check(self, name: str, value: Any) -> Callable:
        if not callable(value):
            raise InputError(f"{name} must be a function; got {value!r}.")
        return value


class File(Kind):
    """A file or a folder or, from Python, the object that it would hold. The task opens it."""

    @property
    def metavar(self) -> str:
        return "FILE"

    def from_file(self, value: Any, locate: Locate) -> Path:
        if not isinstance(value, str):
            raise InputError(f"expected the name of a file or folder, in quotes; got {value!r}.")
        return locate(value)

    def to_file(self, value: Any) -> Any:
        if isinstance(value, str):
            return storable(Path(value))
        return storable(value)


@dataclass(frozen=True)
class Span(Kind):
    """A lower and an upper bound. If `open_ended`, either may be None, which is no bound."""

    lowest: float = 0.0
    open_ended: bool = False

    @property
    def metavar(self) -> str:
        return "LO:HI"

    def check(self, name: str, value: Any) -> tuple[float | None, float | None]:
        if not is_list(value) or len(value) != 2:
            raise InputError(f"{name} must be a lower and an upper bound; got {value!r}.")
        low, high = value
        if low is not None or not self.open_ended:
            low = check_number(f"The lower bound of {name}", low, self.lowest)
        if high is not None or not self.open_ended:
            floor = -math.inf if low is None else low
            high = check_number(f"The upper bound of {name}", high, floor, exclusive=True)
        return low, high

    def from_flag(self, text: str) -> tuple[float | None, float | None]:
        low, high = (float(end) if end else None for end in text.split(":"))
        return low, high

    def from_file(self, value: Any, locate: Locate) -> Any:
        if isinstance(value, list):
            return tuple(None if end == NONE else end for end in value)
        return super().from_file(value, locate)


@dataclass(frozen=True)
class Several(Kind):
    """A list of values. Its flag is repeated or, with `commas`, takes them all at once."""

    item: Kind
    _: KW_ONLY
    fewest: int = 0
    most: int | None = None
    commas: bool = False
    or_one: bool = False  # a single value may stand without its list, and stays so

    @property
    def repeats(self) -> bool:  # type: ignore[override]
        return not self.commas

    @property
    def metavar(self) -> str:
        if self.commas:
            return f"{self.item.metavar}[,{self.item.metavar}...]"
        return self.item.metavar

    def check(self, name: str, value: Any) -> Any:
        if self.or_one and not is_list(value):
            return self.item.check(name, value)
        if isinstance(value, str | numbers.Real) and self.fewest <= 1:  # R has no other list of one
            value = [value]
        most = math.inf if self.most is None else self.most
        if not is_list(value) or not self.fewest <= len(value) <= most:
            raise InputError(f"{name} must be a list{self._length()}; got {value!r}.")
        return tuple(self.item.check(f"Each of {name}", item) for item in value)

    def _length(self) -> str:
        if self.most is None:
            return f" of at least {self.fewest}" if self.fewest else ""
        if self.fewest == self.most:
            return f" of {self.most}"
        return f" of {self.fewest} to {self.most}" if self.fewest else f" of at most {self.most}"

    def from_flags(self, texts: list[str]) -> list[Any]:
        if self.commas:
            texts = texts[-1].split(",")
        return [self.item.from_flag(text) for text in texts]

    def from_file(self, value: Any, locate: Locate) -> Any:
        if isinstance(value, list):
            return [self.item.from_file(item, locate) for item in value]
        if self.commas and isinstance(value, str):
            return self.from_flags([value])
        single = self.item.from_file(value, locate)
        return single if self.or_one else [single]

    def to_file(self, value: Any) -> Any:
        if is_list(value):
            return [self.item.to_file(item) for item in value]
        return self.item.to_file(value)


@dataclass(frozen=True)
class Named(Kind):
    """Values by name. Its flag is repeated, as NAME=VALUE."""

    item: Kind
    _: KW_ONLY
    or_one: bool = False  # a single value, without a name, stands for all
    repeats = True

    @property
    def metavar(self) -> str:
        name = "[NAME=]" if self.or_one else "NAME="
        return name + self.item.metavar

    def check(self, name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: self.item.check(f"{name} of {key}", item) for key, item in value.items()}
        if self.or_one:
            return self.item.check(name, value)
        raise InputError(f"{name} must map names to values; got {value!r}.")

    def from_flags(self, texts: list[str]) -> Any:
        if self.or_one and len(texts) == 1 and "=" not in texts[0]:
            return self.item.from_flag(texts[0])
        values = {}
        for text in texts:
            # A path may hold an =, and so may a name; a number may not.
            name, _, value = text.partition("=") if isinstance(self.item, File) else text.rpartition("=")
            if not name or not value or name in values:
                raise ValueError(text)
            values[name] = self.item.from_flag(value)
        return values

    def from_file(self, value: Any, locate: Locate) -> Any:
        if isinstance(value, Mapping):
            return {name: self.item.from_file(item, locate) for name, item in value.items()}
        return super().from_file(value, locate)

    def overruled(self, entry: Any, given: Any, locate: Locate) -> Any:
        if self.or_one and isinstance(given, dict) and not isinstance(entry, dict):
            raise InputError(
                f"{entry!r} stands for all, and would be lost for any but {', '.join(map(str, given))}. Give each "
                "value by name here, or delete this line."
            )
        return super().overruled(entry, given, locate)

    def to_file(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(name): self.item.to_file(item) for name, item in value.items()}
        return self.item.to_file(value)
