"""SPiCT's starting values."""

import numpy as np

from jaxfish._results._data import StockData
from jaxfish.inference.state_space._model import PARAMETERS
from jaxfish.inference.state_space._priors import TYPICAL_SD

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


def starting_theta(data: StockData, indices: list[str], padded_count: int) -> np.ndarray:
    """With room for `padded_count` indices."""
    k = 4 * np.nanmax(data.catch)
    msy = _starting_msy(data.catch, data.indices[indices[0]] if indices else None)
    q_effort = 1.0 if data.effort is None else 4 * msy / k / np.nanmax(data.effort)
    values = dict.fromkeys(PARAMETERS, TYPICAL_SD) | {"msy": msy, "k": k, "n": 2, "q_effort": q_effort}
    q = np.ones(padded_count)
    for i, name in enumerate(indices):
        q[i] = np.max(np.nan_to_num(data.indices[name])) / k or 1.0
    observation_sd = np.full(padded_count, TYPICAL_SD)
    return np.log([*values.values(), *q, *observation_sd])
