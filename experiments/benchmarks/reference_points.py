"""ICES's reference points, 1,000 replicates by 41 F by 200 years, beside the same runs in vectorised NumPy.

The stock is North Sea plaice where the reference data are at hand, and else an invented one.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from _measure import print_peak_memory, seconds
from _process import TODAY, Installed

import jaxfish

sys.path.append(str(TODAY / "tests" / "support"))
from assessments import flr_table, invented_assessment, long_run_in_numpy

PLAICE = TODAY.parent / "shared" / "data" / "procedures" / "plaice" / "stock.csv"


def imported(scratch: Path) -> jaxfish.Fishery:
    if PLAICE.exists():
        curve = {"a": 4173, "b": 240_300, "sd": 0.481, "autocorrelation": 0.41}
        return jaxfish.import_assessment(
            PLAICE, fbar_ages=(2, 6), blim=207_000, recruitment="hockey-stick", curve=curve
        )
    print("The plaice assessment is not at hand, so this is an invented stock.")
    flr_table(invented_assessment()).to_csv(scratch / "stock.csv", index=False)
    return jaxfish.import_assessment(
        scratch / "stock.csv", fbar_ages=(2, 4), blim=3000, recruitment="hockey-stick"
    )


def main() -> None:
    warnings.simplefilter("ignore", jaxfish.JaxfishWarning)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        fishery = imported(scratch)
        command = ("-m", "jaxfish", "reference-points", fishery.save(scratch / "fishery"), "--json")
        installed = Installed(TODAY, scratch / "jaxfish")
        first = installed.run("reference-points", *command)
        later = installed.run("reference-points", *command)
    print(
        f"whole process: {first.seconds:.1f} s first, {later.seconds:.1f} s later, {first.gigabytes:.2f} GB"
    )

    cold = seconds(lambda: jaxfish.reference_points(fishery))
    warm = seconds(lambda: jaxfish.reference_points(fishery), repeats=5)
    print_peak_memory()
    curves = jaxfish.reference_points(fishery)["curves"]
    found = []
    baseline = seconds(
        lambda: found.append(long_run_in_numpy(fishery, curves.f.values, 1000, 200)), repeats=3
    )
    landings, _ = found[0]
    gap = np.abs(landings - curves.landings.values).max() / landings.max()
    print(f"jaxfish: {warm:.2f} s warm, {cold:.1f} s cold. NumPy: {baseline:.1f} s")
    print(
        f"{baseline / warm:.1f} times warm, {baseline / cold:.2f} cold; median landings within {gap:.1%} of MSY"
    )


if __name__ == "__main__":
    main()
