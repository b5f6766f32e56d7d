"""Invented histories of fleets, from the generator that the calibrations use."""

import sys

from paths import ROOT

sys.path.append(str(ROOT / "calibration"))
from _invented_history import beside_truth, invented_history

__all__ = ["beside_truth", "invented_history", "saved"]


def saved(tables, folder):
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder
