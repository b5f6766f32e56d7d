"""Fox's historical regression of catch per effort on averaged effort, which takes a stock to be at equilibrium."""

from typing import NamedTuple

import numpy as np

from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import deterministic_points, equilibrium_biomass


class Points(NamedTuple):
    """What one regression is fitted to."""

    effort: np.ndarray  # averaged over a window of years
    catch_rate: np.ndarray  # the index


class Regression(NamedTuple):
    """Where the index does not fall as effort rises, `msy`, `effort_at_msy` and `catch` are NaN."""

    msy: float
    effort_at_msy: float
    r_squared: float
    point_count: int
    is_extrapolated: bool  # MSY lies beyond every averaged effort
    catch: np.ndarray  # at equilibrium, at each effort of a grid


def averaged_effort(effort: np.ndarray, window: int) -> np.ndarray:
    """(k E(t) + (k-1) E(t-1) + ... + E(t-k+1)) / (k + ... + 1) for a `window` of k; NaN in the first k - 1 years."""
    weights = np.arange(window, 0, -1.0)
    padded = np.append(np.full(window - 1, np.nan), effort)
    return np.convolve(padded, weights / weights.sum(), "valid")


def known_points(effort: np.ndarray, index: np.ndarray, window: int) -> Points:
    """The years that have both an averaged effort and an index."""
    averaged = averaged_effort(effort, window)
    is_known = np.isfinite(averaged + index)
    return Points(averaged[is_known], index[is_known])


def regress(points: Points, is_fox: bool, efforts: np.ndarray) -> Regression:
    """Fit a line to the index (Schaefer) or its logarithm (Fox), and give the equilibrium catch at `efforts`."""
    response = np.log(points.catch_rate) if is_fox else points.catch_rate
    slope, intercept = np.polyfit(points.effort, response, 1)
    msy = np.nan
    effort_at_msy = np.nan
    catch = np.full_like(efforts, np.nan)
    if slope < 0:
        curve = _curve_of_line(slope, intercept, is_fox)
        msy, _, effort_at_msy = map(float, deterministic_points(curve))
        catch = efforts * np.asarray(equilibrium_biomass(curve, efforts))
    return Regression(
        msy=msy,
        effort_at_msy=effort_at_msy,
        r_squared=np.corrcoef(points.effort, response)[0, 1] ** 2,
        point_count=len(response),
        is_extrapolated=effort_at_msy > points.effort.max(),
        catch=catch,
    )


def _curve_of_line(slope: float, intercept: float, is_fox: bool) -> Curve:
    """In units where the catchability is 1, the index is a biomass and effort is an F."""
    if is_fox:
        return Curve(r=-1 / slope, k=np.exp(intercept), n=1.0)
    return Curve(r=-intercept / slope, k=intercept, n=2.0)
