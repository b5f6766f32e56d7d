"""SPiCT's starting values."""

import numpy as np

from jaxfish._results._data import StockData
from jaxfish.inference._result import q_names
from jaxfish.inference.state_space._parameters import PARAMETERS
from jaxfish.inference.state_space._priors import TYPICAL_REVERSION, TYPICAL_SD
from jaxfish.inference.state_space._unknowns import Unknowns

USUAL_OUTLIERS = {"outlier_share": 0.05, "outlier_width": 15.0}  # where they stay, unless they are estimated
_MOST_OWN_STARTS = 4
_LEAST_EXPLAINED = 0.3  # the R^2 at which the regression for MSY is believed


def _regression_msy(catch: np.ndarray, index: np.ndarray) -> float | None:
    """The peak of the equilibrium yield, from regressing the index on catch / index; None if that fits badly."""
    both = (catch > 0) & (index > 0)
    if both.sum() <= 2:
        return None
    abundance = index[both] / index[both].mean()
    effort = catch[both] / index[both] * index[both].mean()
    if not np.corrcoef(effort, abundance)[0, 1] < -np.sqrt(_LEAST_EXPLAINED):
        return None
    slope = np.cov(effort, abundance)[0, 1] / np.var(effort, ddof=1)
    intercept = abundance.mean() - slope * effort.mean()
    return float(-(intercept**2) / (4 * slope))


def _starting_msy(catch: np.ndarray, index: np.ndarray | None) -> float:
    msy = None if index is None else _regression_msy(catch, index)
    if msy is None:
        return float(catch[catch > 0].mean())
    return msy


def other_starting_msy(data: StockData, indices: list[str]) -> tuple[float, ...]:
    """SPiCT starts from its first index, so any index may suggest the start that a user of SPiCT had."""
    distinct = dict.fromkeys(_starting_msy(data.catch, data.indices[name]) for name in indices)
    return tuple(distinct)[1:_MOST_OWN_STARTS]


def starting_theta(data: StockData, unknowns: Unknowns) -> np.ndarray:
    indices = unknowns.indices
    k = 4 * np.nanmax(data.catch)
    msy = _starting_msy(data.catch, data.indices[indices[0]] if indices else None)
    has_effort = data.effort is not None and (data.effort > 0).any()
    q_effort = 4 * msy / k / np.nanmax(np.asarray(data.effort)) if has_effort else 1.0
    values = {"msy": msy, "k": k, "n": 2, "q_effort": q_effort, "productivity_reversion": TYPICAL_REVERSION}
    values |= USUAL_OUTLIERS | dict.fromkeys([*unknowns.seasons, *unknowns.effects], 1.0)
    for name, q in zip(indices, q_names(indices), strict=True):
        values[q] = np.max(np.nan_to_num(data.indices[name])) / k or 1.0
    names = [*PARAMETERS, *unknowns.names[len(PARAMETERS) :]]
    # All the others are standard deviations.
    return np.array([unknowns.to_theta("The start", name, values.get(name, TYPICAL_SD)) for name in names])
