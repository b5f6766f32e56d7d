"""Running an installed jaxfish as a user would: a new process each time, with a cache of its own."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

TODAY = Path(__file__).resolve().parents[2]
_BYTES_IN_MAXRSS = 1 if sys.platform == "darwin" else 1024
# Python runs this as it starts. It loads no JAX, which would change what is being timed.
_LOG_THE_COMPILER = """
import logging
logger = logging.getLogger("jax._src.compiler")
logger.setLevel("DEBUG")
logger.addHandler(logging.StreamHandler())
logger.propagate = False
"""


class Run(NamedTuple):
    seconds: float
    gigabytes: float  # at the peak
    compiled: int  # programs that were found in no cache
    printed: str


def run(command: list, variables: dict[str, str] | None = None, folder: Path | None = None) -> Run:
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), env=variables, cwd=folder, stdout=out, stderr=errors
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        errors.seek(0)
        printed = out.read()
        said = errors.read()
    if process.returncode and not printed.startswith("{"):  # a fit that fails still prints its record
        sys.exit(f"{command} failed:\n{said[-3000:]}")
    compiled = said.count("PERSISTENT COMPILATION CACHE MISS")
    return Run(seconds, usage.ru_maxrss * _BYTES_IN_MAXRSS / 1e9, compiled, printed)


class Installed:
    """A jaxfish, named by the Python that has it or by the folder that holds its package."""

    def __init__(self, place: Path, scratch: Path) -> None:
        self.scratch = scratch
        scratch.mkdir()
        unwanted = ("JAX_COMPILATION_CACHE", "JAX_PERSISTENT_CACHE", "PYTHONPATH")
        self.variables = {name: value for name, value in os.environ.items() if not name.startswith(unwanted)}
        (scratch / "sitecustomize.py").write_text(_LOG_THE_COMPILER)
        self.variables["PYTHONPATH"] = str(scratch)
        self.python = str(place.absolute())
        if place.is_dir():
            if not (place / "jaxfish").is_dir():
                sys.exit(f"{place} holds no folder jaxfish.")
            self.python = sys.executable
            self.variables["PYTHONPATH"] += os.pathsep + str(place.absolute())
            self.run("", "-m", "compileall", "-q", place.absolute() / "jaxfish")  # as installing would

    def run(self, cache: str, *arguments: object, is_rehearsal: bool = False) -> Run:
        """Python with these arguments. Runs that name the same `cache` share it, and it starts empty.

        A rehearsal leaves the cache as it found it.
        """
        folder = self.scratch / f"cache-{cache}"
        folder.mkdir(exist_ok=True)
        variables = self.variables | {"JAXFISH_CACHE_DIR": str(folder)}
        earlier = set(folder.rglob("*"))
        found = run([self.python, *arguments], variables, self.scratch)
        for path in set(folder.rglob("*")) - earlier:
            if is_rehearsal and path.is_file():
                path.unlink()
        return found
