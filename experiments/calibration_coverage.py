"""How often the 95% intervals of `calibrate` cover the truth, on invented histories of four fleets.

python experiments/calibration_coverage.py [--histories 200] [--method least-squares|bayes]
"""

import argparse
import sys
import warnings
from pathlib import Path

import pandas as pd

import jaxfish

sys.path.append(str(Path(__file__).parents[1] / "calibration"))
from _invented_history import beside_truth, invented_history


def compared(seed: int, method: str) -> pd.DataFrame:
    tables, truth = invented_history(seed)
    result = jaxfish.calibrate(jaxfish.import_fleets(tables), method=method)
    return beside_truth(result.to_dict()["parameters"], truth).assign(seed=seed, status=result.status)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=200)
    parser.add_argument("--method", default="least-squares")
    options = parser.parse_args()
    warnings.simplefilter("ignore", jaxfish.JaxfishWarning)
    rows = pd.concat(compared(1000 + seed, options.method) for seed in range(options.histories))
    rows["covered"] = rows.truth.between(rows.lower, rows.upper)
    print(rows.groupby("seed").status.first().value_counts().to_string())
    print(rows.groupby("input").covered.agg(["size", "mean"]).round(3).to_string())
