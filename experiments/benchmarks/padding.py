"""What a short series pays for sharing its programs with all others, beside programs compiled for its size."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import numpy as np

import jaxfish

MODULES = ("least_squares._problem", "state_space._layout", "bayes._inputs")
FITS = {"least-squares": {"bootstrap": 1000}, "state-space": {}, "bayes": {}}


def least_room(count: int) -> int:
    """XLA cannot make a single kernel of a loop that picks from an array of one."""
    return max(count, 2)


def sized(size: str) -> ExitStack:
    """Within it, programs are of the "shared" size or the "exact" one."""
    stack = ExitStack()
    for module in MODULES:
        for room in ("room_for_years", "room_for_indices") if size == "exact" else ():
            stack.enter_context(patch(f"jaxfish.inference.{module}.{room}", least_room))
    return stack


def fit(method: str, size: str) -> None:
    with sized(size):
        jaxfish.fit(jaxfish.read(example="albacore"), method=method, **FITS[method])


def assess(size: str) -> None:
    with sized(size), tempfile.TemporaryDirectory() as folder:
        jaxfish.assess(jaxfish.read(example="albacore")).save(folder)


def assess_in_a_process(size: str) -> None:
    subprocess.run([sys.executable, __file__, size], check=True)


def compare(name: str, work: Callable[[str], None], rounds: int) -> None:
    def seconds(size: str) -> float:
        start = time.perf_counter()
        work(size)
        return time.perf_counter() - start

    times = [[seconds("shared"), seconds("exact")] for _ in range(rounds + 1)]
    shared, exact = np.median(times[1:], 0)  # the first round compiles
    print(f"{name}: {shared:.3f} s against {exact:.3f} s, {shared / exact - 1:+.0%}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        assess(sys.argv[1])
    else:
        compare("a whole assessment", assess_in_a_process, rounds=3)
        for method in FITS:
            compare(f"a warm fit by {method}", partial(fit, method), rounds=5)
