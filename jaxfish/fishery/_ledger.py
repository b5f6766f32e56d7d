"""The progress of a long run on disk, from which the same job resumes."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._runtime._packing import pack, unpack
from jaxfish._runtime._stable_trees import stabilised
from jaxfish._version import __version__

SUFFIX = ".chunks"
_NAME_LENGTH = 24  # of a job's digest


def clear(folder: Path) -> None:
    """Remove the saved progress, once the result is safe. The user's own files there stay."""
    with suppress(OSError):
        for file in folder.glob(f"{'?' * _NAME_LENGTH}-*{SUFFIX}"):
            file.unlink()
        folder.rmdir()


class Ledger:
    """One file of running sums, and one for each stretch of replicates that are kept whole. Files are named
    for the job, so another job's are never taken up."""

    def __init__(self, folder: Path, job: Any) -> None:
        leaves, structure = jax.tree.flatten(stabilised(job))
        digest = hashlib.sha256(f"{__version__} {jax.__version__} {structure}".encode(errors="replace"))
        for leaf in leaves:
            digest.update(f"{np.shape(leaf)}".encode() + np.asarray(leaf).tobytes())
        self._folder = folder
        self._name = digest.hexdigest()[:_NAME_LENGTH]
        self._stretches = 0

    def _file(self, part: object) -> Path:
        return self._folder / f"{self._name}-{part}{SUFFIX}"

    def _write(self, part: object, content: Any) -> None:
        aside = self._file(f"{part}-new")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            aside.write_bytes(pack(content))
            os.replace(aside, self._file(part))
        except OSError as error:
            raise InputError(
                f"{self._folder}: could not be written ({error.strerror}). Make room, and run the command "
                f"again to resume."
            ) from None

    def save(self, done: int, totals: Any, newly_kept: list) -> None:
        if newly_kept:
            self._write(self._stretches, newly_kept)
            self._stretches += 1
        self._write("sums", (done, self._stretches, totals))

    def load(self) -> tuple[int, Any, list]:
        """The replicates done, their totals and those kept; none if the files are absent or damaged."""
        try:
            done, stretches, totals = unpack(self._file("sums").read_bytes())
            kept = [part for i in range(stretches) for part in unpack(self._file(i).read_bytes())]
        except Exception:  # damage shows in many ways, and all mean starting again
            return 0, None, []
        self._stretches = stretches
        return done, totals, kept
