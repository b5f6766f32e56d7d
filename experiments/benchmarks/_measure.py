"""Timing, memory and peers, as every benchmark needs them."""

import resource
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def process_seconds(*command: object, repeats: int = 1) -> float:
    return seconds(lambda: subprocess.run(list(map(str, command)), capture_output=True, check=True), repeats)


def print_peak_memory(children: bool = False) -> None:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF)
    unit = 1e9 if sys.platform == "darwin" else 1e9 / 1024
    print(f"peak memory: {usage.ru_maxrss / unit:.2f} GB")


def has_r_package(name: str) -> bool:
    command = ["Rscript", "-e", f"library({name})"]
    return bool(shutil.which("Rscript")) and not subprocess.run(command, capture_output=True).returncode


def run_r(code: str, *arguments: object) -> list[float]:
    """The numbers on the last line that `code` prints."""
    command = ["Rscript", "-", *map(str, arguments)]
    done = subprocess.run(command, input=code, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return [float(word) for word in done.stdout.strip().splitlines()[-1].split()]
