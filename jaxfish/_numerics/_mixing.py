"""How well chains have mixed: rank-normalised split R-hat and bulk effective sample size (Vehtari and others 2021).

They equal ArviZ's, which takes longer to import than the sampler takes to run.
"""

import numpy as np

from jaxfish._numerics._normality import normal_scores

_FEWEST_DRAWS = 4


def _rank_normalised(draws: np.ndarray) -> np.ndarray:
    """Equal draws share their mean rank."""
    _, which, counts = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    doubled_ranks = 2 * np.cumsum(counts) - counts + 1
    return normal_scores(draws.size)[doubled_ranks[which] - 2].reshape(draws.shape)


def _split(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _plain_rhat(chains: np.ndarray) -> float:
    length = chains.shape[1]
    between = chains.mean(1).var(ddof=1)
    within = chains.var(1, ddof=1).mean()
    return float(np.sqrt(between / within + (length - 1) / length))


def _autocorrelations(chains: np.ndarray) -> np.ndarray:
    """By lag, of all the chains together."""
    length = chains.shape[1]
    spectrum = np.fft.rfft(chains - chains.mean(1, keepdims=True), 2 * length)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(0) / length
    within = covariances[0] * length / (length - 1)
    rho = 1 - (within - covariances) / (covariances[0] + chains.mean(1).var(ddof=1))
    rho[0] = 1
    return rho


def _plain_ess(chains: np.ndarray) -> float:
    """Geyer's initial monotone sequence: pairs of lags are summed for as long as they are positive."""
    rho = _autocorrelations(chains)
    pairs = rho[: 2 * ((len(rho) - 1) // 2)].reshape(-1, 2).sum(1)
    last = min([*np.flatnonzero(pairs <= 0), len(pairs) - 1])
    last_even_lag = rho[2 * last] if pairs[last] >= 0 else max(rho[2 * last], 0.0)
    time = -1 + 2 * np.minimum.accumulate(pairs[:last]).sum() + last_even_lag
    return float(chains.size / max(time, 1 / np.log10(chains.size)))


def _of_one(draws: np.ndarray) -> tuple[float, float]:
    if draws.shape[1] < 2 * _FEWEST_DRAWS or np.isnan(draws).any():
        return np.nan, np.nan
    halves = _split(draws)
    bulk = _rank_normalised(halves)
    tails = _rank_normalised(np.abs(halves - np.median(halves)))
    return max(_plain_rhat(bulk), _plain_rhat(tails)), _plain_ess(bulk)


def relative_efficiency(draws: np.ndarray) -> float:
    """The effective number of draws for their mean, over their number. It is 1 where that cannot be told."""
    if draws.shape[1] < 2 * _FEWEST_DRAWS or not np.ptp(draws) > 0:
        return 1.0
    return _plain_ess(_split(draws)) / draws.size


def rhat_and_ess(draws: dict[str, np.ndarray]) -> tuple[dict[str, float], dict[str, float]]:
    """By name, of arrays by chain and draw. Both are NaN if a draw is."""
    found = {name: _of_one(values) for name, values in draws.items()}
    return {name: rhat for name, (rhat, _) in found.items()}, {name: ess for name, (_, ess) in found.items()}
