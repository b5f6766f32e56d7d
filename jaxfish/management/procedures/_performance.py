"""How a procedure fared on one stock, from the closed loop's runs."""

from typing import NamedTuple

import numpy as np

_MOST_RUNS = 0.5


class StockOutputs(NamedTuple):
    """A stock's outputs of these names: either means by year, or single runs by replicate and year."""

    biomass: np.ndarray
    ssb: np.ndarray
    next_ssb: np.ndarray
    blim: np.ndarray
    catch: np.ndarray
    landings: np.ndarray
    tac: np.ndarray
    estimated_biomass: np.ndarray
    refit_failed: np.ndarray
    refit_on_bound: np.ndarray
    effort_capped: np.ndarray


class Performance(NamedTuple):
    """Over the managed years."""

    mean_catch: float
    variation: float  # the mean change of catch from one year to the next, over the mean catch
    final_ssb: float
    tac_taken: float  # as a share; NaN if every TAC is 0
    years_closed: float  # the mean over the runs
    runs_capped: float  # the share of runs in which effort reaches its cap
    runs_spared: float  # the share in which it does, and the stock then stays above Blim
    failed_refits: float  # as a share of the refits, as is the next
    refits_on_bound: float
    estimate_ratio: float  # the median of the estimated over the true biomass; NaN without refits
    is_closed: np.ndarray  # by year from the reference year: whether the TAC is 0 in most runs
    is_closed_above_blim: np.ndarray  # likewise, with the stock above Blim


def _variation(catches: np.ndarray) -> float:
    """`catches` are by replicate and year, from the year before the first TAC."""
    mean_catch = catches[:, 1:].mean()
    return np.abs(np.diff(catches)).mean() / (mean_catch or 1.0)


def _estimate_ratio(runs: StockOutputs) -> float:
    is_known = np.isfinite(runs.estimated_biomass) & (runs.biomass > 0)
    if not is_known.any():
        return np.nan
    return float(np.median(runs.estimated_biomass[is_known] / runs.biomass[is_known]))


def performance(means: StockOutputs, runs: StockOutputs, start: int, on: str) -> Performance:
    """The first TAC is `start` years after the reference year, and TACs are `on` "catch" or "landings"."""
    managed = slice(start, None)
    take = means.catch if on == "catch" else means.landings
    total_tac = means.tac[managed].sum()
    is_closed = runs.tac <= 0
    is_capped = runs.effort_capped == 1
    is_spared = is_capped & ~(runs.next_ssb < runs.blim)  # also where there is no Blim
    return Performance(
        mean_catch=means.catch[managed].mean(),
        variation=_variation(runs.catch[:, start - 1 :]),
        final_ssb=means.ssb[-1],
        tac_taken=take[managed].sum() / total_tac if total_tac > 0 else np.nan,
        years_closed=is_closed.sum(1).mean(),
        runs_capped=is_capped.any(1).mean(),
        runs_spared=is_spared.any(1).mean(),
        failed_refits=np.nanmean(means.refit_failed),
        refits_on_bound=np.nanmean(means.refit_on_bound),
        estimate_ratio=_estimate_ratio(runs),
        is_closed=is_closed.mean(0) >= _MOST_RUNS,
        is_closed_above_blim=(is_closed & (runs.ssb >= runs.blim)).mean(0) >= _MOST_RUNS,
    )
