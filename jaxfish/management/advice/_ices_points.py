"""Fmsy, its range and the precautionary Fs, read from long runs on a grid of F."""

from typing import NamedTuple

import numpy as np

from jaxfish._numerics._loess import loess
from jaxfish._runtime._progress import Progress
from jaxfish.fishery._model import Model
from jaxfish.management.advice._long_runs import Conditions, Kept, long_runs

GRID_POINTS = 41
WIDEST = 8.0  # the highest F of any grid
RISKS = {"f05": 0.05, "f10": 0.1, "f50": 0.5}
_NARROWEST = 1 / 16
_IN_RANGE = 0.95  # of the highest yield
_SPAN = 0.2
_READ_AT = 1000  # points
_MEDIAN_AND_LIMITS = (0.5, 0.05, 0.95)


class Curves(NamedTuple):
    """By F. The first four are by the median and the 5% and 95% quantiles too, of replicates and years together."""

    landings: np.ndarray
    catch: np.ndarray
    ssb: np.ndarray
    recruits: np.ndarray
    mean_landings: np.ndarray
    risk: np.ndarray  # of an SSB at or below Blim; NaN without one


class Peak(NamedTuple):
    """NaN for what the grid does not hold."""

    f: float
    lower: float
    upper: float
    yield_: float


class Scan(NamedTuple):
    f: np.ndarray
    curves: Curves

    def peak(self, yields: np.ndarray) -> Peak:
        """Of the smoothed `yields`. The range is where that is at least 95% of the highest unsmoothed one."""
        fine = np.linspace(0, self.f[-1], _READ_AT)
        smooth = loess(self.f, yields, fine, _SPAN)
        top = smooth.argmax()
        within = fine[smooth >= min(_IN_RANGE * yields.max(), smooth[top])]
        upper = within[-1] if within[-1] < fine[-1] else np.nan
        if top == _READ_AT - 1 or not yields.max() > 0:
            return Peak(np.nan, np.nan, np.nan, np.nan)
        return Peak(fine[top], within[0], upper, smooth[top])

    def f_at_risk(self, level: float) -> float:
        """By a straight line from the last F whose risk is below `level`. It is 0 if none is."""
        risk = self.curves.risk
        below = np.flatnonzero(risk < level)
        if np.isnan(risk).any() or (below.size and below[-1] == len(risk) - 1):
            return np.nan
        if not below.size:
            return 0.0
        around = slice(below[-1], below[-1] + 2)
        return float(np.interp(level, risk[around], self.f[around]))


def _quantiles(values: np.ndarray) -> np.ndarray:
    """One sort is faster than NumPy's partitions."""
    places = np.round(np.multiply(_MEDIAN_AND_LIMITS, values.shape[1] - 1)).astype(int)
    return np.sort(values, 1)[:, places]


def _curves(kept: Kept, blim: float) -> Curves:
    risk = np.mean(kept.ssb <= blim, 1) + 0 * blim
    landings, catch, ssb, recruits = map(_quantiles, kept)
    return Curves(landings, catch, ssb, recruits, mean_landings=kept.landings.mean(1), risk=risk)


def _highest_needed(scan: Scan, needs_peak: bool) -> float:
    """NaN if the grid does not hold all that is sought."""
    needed = [scan.peak(scan.curves.landings[:, 0]).upper] if needs_peak else []
    if not np.isnan(scan.curves.risk).any():
        needed.append(scan.f_at_risk(RISKS["f05"]))
    return float(np.max(needed))


def scanned(
    model: Model,
    stock: str,
    conditions: Conditions,
    blim: float,
    replicates: int,
    seed: int,
    progress: Progress,
) -> Scan:
    """On a grid from 0 to 1, which is doubled until it holds the points, or halved while they crowd its start.

    Under a Btrigger only the F at a risk of 5% is sought.
    """

    def up_to(highest: float) -> tuple[Scan, float]:
        progress(f"F up to {highest:g}", 0, 1)
        grid = np.linspace(0, highest, GRID_POINTS)
        scan = Scan(grid, _curves(long_runs(model, stock, conditions, grid, replicates, seed), blim))
        progress(f"F up to {highest:g}", 1, 1)
        return scan, _highest_needed(scan, needs_peak=not conditions.btrigger > 0)

    highest = 1.0
    scan, needed = up_to(highest)
    while np.isnan(needed) and highest < WIDEST:
        highest *= 2
        scan, needed = up_to(highest)
    while 0 < needed < highest / 4 and _NARROWEST < highest <= 1:
        highest /= 2
        scan, needed = up_to(highest)
    return scan
