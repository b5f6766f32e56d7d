"""Where chains start, and the `Metric` that whitens the posterior, learned from draws. All in NumPy."""

from collections.abc import Mapping

import numpy as np

from jaxfish._runtime._float64 import pad
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._laws import unconstrained
from jaxfish.inference.bayes._model import Parameters
from jaxfish.inference.bayes._priors import BY_AUXILIARY, SCALARS
from jaxfish.inference.bayes._programs import PREDICTORS, Metric, predictors

_START_SCATTER = 0.3
_FIRST_SPREAD = 0.1  # of each parameter, before any draw
_TYPICAL_DEPLETION = 0.7
_TYPICAL_SD = 0.1
_TYPICAL_K = 20  # over the largest catch


def numbers_used(inputs: Inputs, years: int) -> np.ndarray:
    """By place in a position, 1 for the numbers that shape the parameters and the first `years` of the path."""
    room = np.arange(len(inputs.catch) + 1)
    return np.concatenate([inputs.laws.is_free, inputs.has_values, room <= years, room[:-1] < years])


def sampled(inputs: Inputs) -> np.ndarray:
    """Later years are independent of the data, so their numbers are simply drawn."""
    return numbers_used(inputs, inputs.counts.informed_years)


def parameter_count(inputs: Inputs) -> int:
    return len(inputs.laws.is_free) + len(inputs.has_values)


def positions_of(u: np.ndarray, metric: Metric) -> np.ndarray:
    count = len(metric.root)
    offsets = metric.scale * u
    offsets[..., :count] = np.einsum("...i,ij->...j", u[..., :count], metric.root)
    return metric.centre + offsets


def whitened(positions: np.ndarray, metric: Metric) -> np.ndarray:
    """The inverse of `positions_of`, by row."""
    count = len(metric.root)
    offsets = positions - metric.centre
    u = offsets / metric.scale
    u[:, :count] = np.einsum("ni,ij->nj", offsets[:, :count], np.linalg.inv(metric.root))
    return u


def _typical_values(inputs: Inputs) -> np.ndarray:
    """For a prior whose median is not at hand."""
    values = np.full(len(inputs.laws.is_free), _TYPICAL_SD)
    values[: SCALARS.index("process_sd")] = _TYPICAL_DEPLETION
    values[SCALARS.index("k")] = _TYPICAL_K * inputs.catch.max()
    if inputs.auxiliary is not None:
        first = len(SCALARS) + len(inputs.has_values)
        values[first : first + len(inputs.auxiliary.weight)] = _typical_auxiliary_q(inputs)
    return values


def _typical_auxiliary_q(inputs: Inputs) -> np.ndarray:
    """1, but for effort what goes with the k at which the chains start."""
    series = inputs.auxiliary
    assert series is not None
    law = inputs.laws.of_one(SCALARS.index("k"))
    k = _TYPICAL_K * inputs.catch.max() if law.is_free else law.fixed
    if law.inverse_sd > 0:
        k = np.exp(law.mean + min(1 / law.inverse_sd, 1.0))
    log_harvest = inputs.log_catch - np.log(_TYPICAL_DEPLETION * k)
    weight = series.weight * (inputs.catch > 0) * series.is_of_kind.get("effort", np.zeros(1))[:, None]
    return np.exp(np.sum(weight * (series.log_values - log_harvest), 1) / np.maximum(weight.sum(1), 1))


def _is_bounded(at: int, inputs: Inputs) -> bool:
    """Whether the parameter with law number `at` has an upper bound."""
    if at in inputs.users_laws:
        return hasattr(inputs.users_laws[at].support, "upper_bound")
    return inputs.laws.width[at] > 0


def scattered_starts(inputs: Inputs, chains: int, rng: np.random.Generator) -> np.ndarray:
    """About the priors' medians, and for k on the high side, where the stock bears its catches."""
    laws = inputs.laws
    is_sampled = sampled(inputs) > 0
    starts = np.zeros((chains, len(is_sampled)))
    starts[:, is_sampled] = rng.uniform(-_START_SCATTER, _START_SCATTER, (chains, is_sampled.sum()))
    for at, typical in enumerate(_typical_values(inputs)):
        is_bounded = _is_bounded(at, inputs)
        if laws.inverse_sd[at] > 0 and is_bounded:
            starts[:, at] += unconstrained(np.exp(laws.mean[at]), laws.of_one(at))
        elif laws.inverse_sd[at] > 0:
            shift = 1 if at == SCALARS.index("k") else 0
            starts[:, at] = laws.mean[at] + min(1 / laws.inverse_sd[at], 1.0) * (starts[:, at] + shift)
        elif laws.is_free[at] and not is_bounded:  # with both bounds, 0 is already the middle
            starts[:, at] += (np.log(typical) - laws.offset[at]) / laws.stretch[at]
    return starts


def path_through_indices(inputs: Inputs) -> np.ndarray:
    """A first guess at ln(B/k) by year: the indices, each at its typical level, joined by straight lines."""
    observed = inputs.observed()
    years = np.arange(len(inputs.catch))
    counts = np.bincount(observed.year, minlength=len(years))
    sums = np.bincount(observed.year, observed.log_index - inputs.typical_log_qk[observed.series], len(years))
    seen = np.flatnonzero(counts)
    if not seen.size:
        return np.full(len(years), np.log(_TYPICAL_DEPLETION))
    means = np.clip(sums[seen] / counts[seen], -3.0, 0.3)
    return np.interp(years, seen, means)


def first_metric(positions: np.ndarray, inputs: Inputs) -> Metric:
    count = parameter_count(inputs)
    return Metric(
        centre=positions.mean(0),
        scale=np.ones(positions.shape[1]),
        root=_FIRST_SPREAD * np.eye(count),
        path=path_through_indices(inputs),
        path_slopes=np.zeros((PREDICTORS, len(inputs.catch))),
    )


def _within_chains(draws: np.ndarray) -> np.ndarray:
    """Each draw less the mean of its chain. Spread between chains is left out: one may be lost."""
    return (draws - draws.mean(1, keepdims=True)).reshape(-1, draws.shape[2])


def _products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The mean over draws of each product. It starts none of BLAS's threads, which would slow the chains."""
    return np.einsum("ni,nj->ij", left, right) / len(left)


def _root(centred: np.ndarray, free: np.ndarray, earlier: Metric) -> np.ndarray:
    """Of the parameters' covariance. Few draws are shrunk towards a small diagonal, which keeps it invertible."""
    covariance = _products(centred[:, free], centred[:, free])
    trust = len(centred) / (len(centred) + 10)
    diagonal = np.diag(0.02 * np.diag(covariance) + 1e-6 * np.sum(earlier.root[:, free] ** 2, 0))
    root = np.eye(len(earlier.root))
    root[np.ix_(free, free)] = np.linalg.cholesky(trust * covariance + (1 - trust) * diagonal).T
    return root


def _path_regression(draws: Mapping[str, np.ndarray], inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """The intercept and slopes of ln(B/k) on the predictors, with a slight ridge. A constant one gets slopes of 0."""
    k = draws["k"][..., None]
    sampled_values = {name: draws[name] for name in (*SCALARS, "observation_sd")}
    sampled_values |= {name: draws.get(name, k[..., :0]) for name in BY_AUXILIARY}
    parameters = Parameters(**sampled_values, log_qk=np.log(draws["q"] * k))
    columns = np.stack(predictors(parameters, inputs), -1)
    paths = np.log(draws["biomass"][..., : inputs.counts.informed_years] / k)
    centred = _within_chains(columns)
    normal = _products(centred, centred)
    ridge = np.diag(np.diag(normal) / len(centred) + 1e-12)
    slopes = np.linalg.solve(normal + ridge, _products(centred, _within_chains(paths)))
    return paths.mean((0, 1)) - columns.mean((0, 1)) @ slopes, slopes


def learned_metric(
    positions: np.ndarray, draws: Mapping[str, np.ndarray], earlier: Metric, inputs: Inputs
) -> Metric:
    """From positions, and the model's quantities at them, by chain and draw."""
    count = len(earlier.root)
    is_sampled = sampled(inputs) > 0
    centred = _within_chains(positions)
    path, path_slopes = _path_regression(draws, inputs)
    shrunk_variance = 0.7 * centred.var(0) + 0.3  # towards that of a standard normal
    return Metric(
        centre=np.where(is_sampled, positions.mean((0, 1)), 0.0),
        scale=np.where(is_sampled, np.sqrt(shrunk_variance), 1.0),
        root=_root(centred, np.flatnonzero(is_sampled[:count]), earlier),
        path=pad(path, earlier.path.shape),
        path_slopes=pad(path_slopes, earlier.path_slopes.shape),
    )
