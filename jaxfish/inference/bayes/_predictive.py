"""The groups that ArviZ expects: draws from the prior and the posterior, and what each predicts."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import distributions as dist

from jaxfish._numerics._arrays import Array
from jaxfish._results._data import StockData
from jaxfish._results._groups import Group, along
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import deterministic_points
from jaxfish.inference._result import POINTS, STATUS
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._model import dynamics, log_depletion_seen
from jaxfish.inference.bayes._posterior import BY_INDEX, Posterior, Values
from jaxfish.inference.bayes._priors import SCALARS, Law
from jaxfish.inference.bayes._states import prior_path

PRIOR_DRAWS = 1000
_DRAW = ("chain", "draw")
_STREAM = 4  # keeps these random numbers apart from others with the same seed


class _Observations(NamedTuple):
    """The values of all the indices in one list."""

    row: np.ndarray  # the place of each in arrays by index and year
    column: np.ndarray
    labels: np.ndarray
    logs: np.ndarray
    known_variance: np.ndarray

    def of(self, by_index_and_year: np.ndarray) -> np.ndarray:
        return by_index_and_year[..., self.row, self.column]

    def sd(self, observation_sd: np.ndarray) -> np.ndarray:
        return np.sqrt(self.known_variance + observation_sd[..., self.row] ** 2)

    def group(self, draws: np.ndarray) -> Group:
        return _labelled({"log_index": ((*_DRAW, "observation"), draws)}, observation=self.labels)


@OneOff
def _simulate_prior(key: Array, inputs: Inputs) -> dict[str, Array]:
    def one(key: Array) -> dict[str, Array]:
        keys = iter(jax.random.split(key, len(SCALARS) + len(inputs.observation_sd) + 1))

        def draw(law: Law) -> Array:
            if isinstance(law, dist.Distribution):
                return law.sample(next(keys))
            return law

        values = {name: draw(law) for name, law in inputs.scalars.items()}
        path = prior_path(next(keys), dynamics(inputs, values))
        return values | {
            **deterministic_points(Curve(values["r"], values["k"], values["n"]))._asdict(),
            "observation_sd": jnp.stack([draw(law) for law in inputs.observation_sd]),
            "log_seen": log_depletion_seen(inputs, path) + 0 * inputs.seen,  # by index, even if all are alike
        }

    return jax.vmap(one)(jax.random.split(key, PRIOR_DRAWS))


def sample_prior(inputs: Inputs, seed: int) -> Values:
    """As one chain."""
    drawn = to_numpy(_simulate_prior(jax.random.key(seed), inputs))
    return {name: x[None] for name, x in drawn.items()}


def _labelled(variables: Group, **labels: np.ndarray) -> Group:
    _, first = next(iter(variables.values()))
    chains, draws = first.shape[:2]
    labels = {"chain": np.arange(chains), "draw": np.arange(draws)} | labels
    return variables | {name: ((name,), values) for name, values in labels.items()}


def _observations(data: StockData, inputs: Inputs) -> _Observations:
    seen = inputs.seen > 0
    index, year = np.nonzero(seen)
    names = list(data.indices)
    labels = np.array([f"{names[i]} {data.years[t]}" for i, t in zip(index, year, strict=True)])
    return _Observations(index, year, labels, inputs.log_index[seen], inputs.known_variance[seen])


def _posterior_group(data: StockData, values: Values) -> Group:
    group: Group = {name: (_DRAW, values[name]) for name in (*SCALARS, *POINTS, *STATUS)}
    group |= {name: ((*_DRAW, "index"), values[name]) for name in BY_INDEX}
    group["biomass"] = ((*_DRAW, "year"), values["biomass"][..., :-1])
    group["f"] = ((*_DRAW, "year"), values["f"])
    return _labelled(group, index=np.array(list(data.indices), dtype=str), year=data.years)


def _prior_group(data: StockData, prior: Values) -> Group:
    group: Group = {name: (_DRAW, prior[name]) for name in (*SCALARS, *POINTS)}
    group["observation_sd"] = ((*_DRAW, "index"), prior["observation_sd"][..., : len(data.indices)])
    return _labelled(group, index=np.array(list(data.indices), dtype=str))


def _prior_log_index(inputs: Inputs, prior: Values) -> np.ndarray:
    """A flat prior on q predicts no level, so each simulated index is given the mean of the observed one."""
    seen = inputs.seen > 0
    gaps = (inputs.log_index - prior["log_seen"]) * seen
    level = gaps.sum(-1, keepdims=True) / np.maximum(seen.sum(-1, keepdims=True), 1)
    return prior["log_seen"] + level


def arviz_groups(
    data: StockData, inputs: Inputs, posterior: Posterior, prior: Values, seed: int
) -> dict[str, Group]:
    """The observations are ln(index)."""
    rng = np.random.default_rng([seed, _STREAM])
    observed = _observations(data, inputs)

    expected = observed.of(posterior.values["expected_log_index"])
    sd = observed.sd(posterior.values["observation_sd"])
    log_likelihood = -(((observed.logs - expected) / sd) ** 2 + np.log(2 * np.pi * sd**2)) / 2
    predicted = expected + sd * rng.standard_normal(sd.shape)

    prior_expected = observed.of(_prior_log_index(inputs, prior))
    prior_sd = observed.sd(prior["observation_sd"])
    prior_predicted = prior_expected + prior_sd * rng.standard_normal(prior_expected.shape)
    return {
        "posterior": _posterior_group(data, posterior.values),
        "sample_stats": _labelled({name: (_DRAW, x) for name, x in posterior.statistics.items()}),
        "log_likelihood": observed.group(log_likelihood),
        "posterior_predictive": observed.group(predicted),
        "prior": _prior_group(data, prior),
        "prior_predictive": observed.group(prior_predicted),
        "observed_data": along("observation", observed.labels, log_index=observed.logs),
    }
