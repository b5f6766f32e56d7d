"""The groups that ArviZ expects: draws from the prior and the posterior, and what each predicts."""

import jax
import numpy as np

from jaxfish._results._data import StockData
from jaxfish._results._groups import Group, along
from jaxfish.inference._result import POINTS, STATUS
from jaxfish.inference.bayes import _metric as metrics
from jaxfish.inference.bayes._inputs import Inputs, Observations
from jaxfish.inference.bayes._laws import draw, unconstrained_under
from jaxfish.inference.bayes._model import index_variance, log_density_of_index, log_depletion_seen
from jaxfish.inference.bayes._posterior import Posterior
from jaxfish.inference.bayes._priors import SCALARS
from jaxfish.inference.bayes._programs import BLOCK, PREDICTORS, Metric
from jaxfish.inference.bayes._sampler import BY_INDEX, Values, evaluate

PRIOR_DRAWS = 8 * BLOCK
_PRIOR_STREAM = 6
# In place of infinity, which a very wide prior draws and which would spoil the other parameters.
_FARTHEST = 1e4
_DRAW = ("chain", "draw")
_STREAM = 4  # keeps these random numbers apart from others with the same seed


def _draw_numbers(at: int, inputs: Inputs, rng: np.random.Generator) -> np.ndarray:
    """Those behind the parameter with law number `at`."""
    if at not in inputs.users_laws:
        return draw(inputs.laws.of_one(at), PRIOR_DRAWS, rng)
    law = inputs.users_laws[at]
    values = law.sample(jax.random.key(rng.integers(2**32)), (PRIOR_DRAWS,))
    return unconstrained_under(law, values)


def sample_prior(inputs: Inputs, seed: int) -> Values:
    """As one chain. With no evidence to guide it, the path follows the process model alone."""
    rng = np.random.default_rng([seed, _PRIOR_STREAM])
    is_used = metrics.numbers_used(inputs, inputs.counts.years)
    positions = is_used * rng.standard_normal((PRIOR_DRAWS, len(is_used)))
    for at in np.flatnonzero(inputs.laws.is_free).tolist():
        positions[:, at] = _draw_numbers(at, inputs, rng)

    without_evidence = inputs._replace(
        counts=inputs.counts._replace(observations=0 * inputs.counts.observations),
        is_informed=0 * inputs.is_informed,
        dated_priors=0 * inputs.dated_priors,
    )
    count = metrics.parameter_count(inputs)
    no_guess = np.zeros((PREDICTORS, len(inputs.catch)))
    as_they_are = Metric(0 * is_used, np.ones_like(is_used), np.eye(count), no_guess[0], no_guess)
    positions = np.clip(positions, -_FARTHEST, _FARTHEST)
    blocks = [
        evaluate(block, BLOCK, as_they_are, without_evidence)
        for block in np.split(positions, PRIOR_DRAWS // BLOCK)
    ]
    return {name: np.concatenate([block[name] for block in blocks])[None] for name in blocks[0]}


def _log_depletion_seen(values: Values, observed: Observations) -> np.ndarray:
    """By chain, draw and observation."""
    states = values["log_depletion"]
    return log_depletion_seen(
        states[..., observed.year], states[..., observed.year + 1], observed.time_of_year
    )


def _variance(values: Values, observed: Observations) -> np.ndarray:
    return index_variance(values["observation_sd"][..., observed.series], observed)


def _labelled(variables: Group, **labels: np.ndarray) -> Group:
    _, first = next(iter(variables.values()))
    chains, draws = first.shape[:2]
    labels = {"chain": np.arange(chains), "draw": np.arange(draws)} | labels
    return variables | {name: ((name,), values) for name, values in labels.items()}


def _labels(data: StockData, observed: Observations) -> np.ndarray:
    names = list(data.indices)
    return np.array(
        [f"{names[i]} {data.years[t]}" for i, t in zip(observed.series, observed.year, strict=True)]
    )


def _by_observation(draws: np.ndarray, labels: np.ndarray) -> Group:
    return _labelled({"log_index": ((*_DRAW, "observation"), draws)}, observation=labels)


def _posterior_group(data: StockData, values: Values) -> Group:
    group: Group = {name: (_DRAW, values[name]) for name in (*SCALARS, *POINTS, *STATUS)}
    group |= {name: ((*_DRAW, "index"), values[name]) for name in BY_INDEX}
    group["biomass"] = ((*_DRAW, "year"), values["biomass"][..., :-1])
    group["f"] = ((*_DRAW, "year"), values["f"])
    return _labelled(group, index=np.array(list(data.indices), dtype=str), year=data.years)


def _prior_group(data: StockData, prior: Values) -> Group:
    group: Group = {name: (_DRAW, prior[name]) for name in (*SCALARS, *POINTS)}
    group["observation_sd"] = ((*_DRAW, "index"), prior["observation_sd"])
    return _labelled(group, index=np.array(list(data.indices), dtype=str))


def _expected_under_prior(prior: Values, observed: Observations) -> np.ndarray:
    """A flat prior on q predicts no level, so each simulated index is given the mean of the observed one."""
    expected = _log_depletion_seen(prior, observed)
    for series in np.unique(observed.series):
        is_its = observed.series == series
        expected[..., is_its] += np.mean(
            observed.log_index[is_its] - expected[..., is_its], -1, keepdims=True
        )
    return expected


def _expected(values: Values, observed: Observations) -> np.ndarray:
    log_qk = np.log(values["q"] * values["k"][..., None])
    return log_qk[..., observed.series] + _log_depletion_seen(values, observed)


def posterior_groups(data: StockData, inputs: Inputs, posterior: Posterior) -> dict[str, Group]:
    """All that a score needs. The observations are ln(index)."""
    observed = inputs.observed()
    values = posterior.values
    log_likelihood = log_density_of_index(
        observed.log_index, _expected(values, observed), _variance(values, observed)
    )
    return {
        "posterior": _posterior_group(data, values),
        "sample_stats": _labelled({name: (_DRAW, x) for name, x in posterior.statistics.items()}),
        "log_likelihood": _by_observation(log_likelihood, _labels(data, observed)),
    }


def predictive_groups(
    data: StockData, inputs: Inputs, posterior: Values, prior: Values, seed: int
) -> dict[str, Group]:
    rng = np.random.default_rng([seed, _STREAM])
    observed = inputs.observed()
    labels = _labels(data, observed)

    def predicted(expected: np.ndarray, values: Values) -> Group:
        return _by_observation(rng.normal(expected, np.sqrt(_variance(values, observed))), labels)

    return {
        "posterior_predictive": predicted(_expected(posterior, observed), posterior),
        "prior": _prior_group(data, prior),
        "prior_predictive": predicted(_expected_under_prior(prior, observed), prior),
        "observed_data": along("observation", labels, log_index=observed.log_index),
    }
