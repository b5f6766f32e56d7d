"""A million replicates of the invented mixed fishery from the command line, and the error of float32."""

import resource
import sys
import tempfile

import numpy as np
from _measure import print_peak_memory, process_seconds

import jaxfish

YEARS, REPLICATES = 12, 1_000_000
COMPARED = {"stocks": ("ssb", "fbar", "landings"), "fleets": ("revenue", "gross_profit")}


def million() -> None:
    command = (sys.executable, "-m", "jaxfish", "simulate", "--example", "mixed", "--years", YEARS)
    with tempfile.TemporaryDirectory() as folder:
        elapsed = process_seconds(*command, "--replicates", REPLICATES, "--out", f"{folder}/out")
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    busy = (usage.ru_utime + usage.ru_stime) / elapsed
    print(f"{REPLICATES:,} replicates and their report, cold: {elapsed:.0f} s, {busy:.2f} processors busy")
    print_peak_memory(children=True)


def float32_error() -> None:
    outputs = [f"{group}.{name}" for group, names in COMPARED.items() for name in names]
    single, double = (
        jaxfish.simulate(
            jaxfish.read_fishery(example="mixed"),
            years=YEARS,
            target=jaxfish.Target("sole", tac=4000),
            replicates=2000,
            outputs=outputs,
            float32=flag,
        )
        for flag in (True, False)
    )
    for group, names in COMPARED.items():
        for name in names:
            rough, exact = (one[f"{group}_replicates"][name] for one in (single, double))
            error = abs(rough - exact) / abs(exact).mean("replicate")
            print(f"float32, {name}: the largest error is {np.nanmax(error):.1e} of the mean")


if __name__ == "__main__":
    million()
    float32_error()
