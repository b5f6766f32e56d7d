"""Where a fishery was read from or saved to, and whether those files still describe it."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jaxfish.io.fishery._folder import settings_file, table_files


def _digest(path: Path, fit_files: Iterable[Path]) -> str | None:
    """Of all the files that reading `path` would take in. None if one is gone."""
    digest = hashlib.sha256()
    try:
        file = settings_file(path)
        if file is None:
            return None
        for one in (file, *table_files(file.parent), *fit_files):
            digest.update(hashlib.sha256(os.fsencode(one.name) + one.read_bytes()).digest())
    except OSError:
        return None
    return digest.hexdigest()


@dataclass(frozen=True)
class Origin:
    path: Path  # the folder or its TOML file, absolute
    fit_files: tuple[Path, ...]
    digest: str | None
    example: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, path: Path, fit_files: Iterable[Path], **reading: str | None) -> "Origin":
        """The files as they are now."""
        path = Path(os.path.realpath(path))
        fit_files = tuple(Path(os.path.realpath(one)) for one in fit_files)
        return cls(path, fit_files, _digest(path, fit_files), **reading)

    def is_current(self) -> bool:
        return self.digest is not None and self.digest == _digest(self.path, self.fit_files)

    def options(self, name: str) -> dict[str, Any]:
        """The options that open it again. `name` is that of the folder's option."""
        place = {name: self.path} if self.example is None else {"example": self.example}
        reading = {"decimal": self.decimal, "encoding": self.encoding}
        return place | {key: value for key, value in reading.items() if value is not None}
