"""The files that have been read as input, so that no result is written over one."""

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from jaxfish._input._errors import InputError

_read: set[str] = set()  # by this process, with links resolved
_planned: list[Path] = []  # the files that the running command may replace


def _identity(path: str | Path) -> tuple[int, int] | None:
    """The same for every spelling of a file's path, and every link to it."""
    try:
        found = os.stat(path)
    except OSError:
        return None
    return found.st_dev, found.st_ino


def _refusal(path: Path) -> InputError:
    return InputError(
        f"{path}: is an input, and the results would replace it. Choose another folder for them."
    )


def note_input(path: Path) -> None:
    """Call it on reading a user's file. It refuses one that the running command would replace."""
    identity = _identity(path)
    for target in _planned:
        if identity is not None and identity == _identity(target):
            raise _refusal(target)
    _read.add(os.path.realpath(path))


def forget_input(path: Path) -> None:
    _read.discard(os.path.realpath(path))


def check_not_inputs(targets: Iterable[Path]) -> None:
    existing = {identity: target for target in targets if (identity := _identity(target))}
    if not existing:
        return
    for identity in map(_identity, list(_read)):
        if identity in existing:
            raise _refusal(existing[identity])


def note_written(targets: Iterable[Path]) -> None:
    """What was read under these names is gone."""
    _read.difference_update(map(os.path.realpath, targets))


def is_command_running() -> bool:
    return bool(_planned)


def plan_to_write(targets: Collection[Path]) -> None:
    """Refuse any of the `targets` that the running command has read, or reads from here on."""
    check_not_inputs(targets)
    _planned.extend(targets)


@contextmanager
def running_command() -> Iterator[None]:
    """A command's inputs are the files that it reads itself."""
    earlier = set(_read)
    _read.clear()
    try:
        yield
    finally:
        _planned.clear()
        _read.update(earlier)
