"""The groups that ArviZ expects: draws from the prior and the posterior, and what each predicts."""

from typing import Any

import jax
import numpy as np
from numpyro import distributions as dist

from jaxfish._numerics._arrays import Array
from jaxfish._results._data import StockData
from jaxfish._results._groups import Group
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import deterministic_points
from jaxfish.inference._result import POINTS, STATUS
from jaxfish.inference.bayes._inputs import SCALARS, Inputs
from jaxfish.inference.bayes._model import dynamics, log_depletion_seen
from jaxfish.inference.bayes._sampler import Draws
from jaxfish.inference.bayes._states import prior_path

PRIOR_DRAWS = 1000
_DRAW = ("chain", "draw")


@OneOff
def _simulate_prior(key: Array, inputs: Inputs) -> dict[str, Array]:
    def one(key: Array) -> dict[str, Array]:
        keys = iter(jax.random.split(key, len(SCALARS) + len(inputs.observation_sd) + 1))

        def draw(law: Any) -> Array:
            return law.sample(next(keys)) if isinstance(law, dist.Distribution) else law

        values = {name: draw(law) for name, law in inputs.scalars.items()}
        path = prior_path(next(keys), dynamics(inputs, values))
        return values | {
            **deterministic_points(Curve(values["r"], values["k"], values["n"]))._asdict(),
            "observation_sd": jax.numpy.stack([draw(law) for law in inputs.observation_sd]),
            "log_seen": log_depletion_seen(inputs, path) + 0 * inputs.seen,
        }

    return jax.vmap(one)(jax.random.split(key, PRIOR_DRAWS))


def _labelled(variables: Group, **labels: np.ndarray) -> Group:
    chains, draws = next(iter(variables.values()))[1].shape[:2]
    labels = {"chain": np.arange(chains), "draw": np.arange(draws)} | labels
    return variables | {name: ((name,), values) for name, values in labels.items()}


def arviz_groups(
    data: StockData, inputs: Inputs, draws: Draws, values: dict[str, np.ndarray], seed: int
) -> dict[str, Group]:
    """`values` are by chain and draw, cut to the data's size. Observations are ln(index), in one list."""
    rng, seen = np.random.default_rng([seed, 4]), inputs.seen > 0
    which, when = np.nonzero(seen)
    observed, names = inputs.log_index[seen], np.array(list(data.indices), dtype=str)
    observation = np.array([f"{names[i]} {data.years[t]}" for i, t in zip(which, when, strict=True)])

    def noise(sd: np.ndarray) -> np.ndarray:
        return np.sqrt(inputs.known_variance[seen] + sd[..., which] ** 2)

    def by_observation(array: np.ndarray) -> Group:
        return _labelled({"log_index": ((*_DRAW, "observation"), array)}, observation=observation)

    expected, sd = values["expected_log_index"][..., which, when], noise(values["observation_sd"])
    posterior: Group = {name: (_DRAW, values[name]) for name in (*SCALARS, *POINTS, *STATUS)}
    posterior |= {name: ((*_DRAW, "index"), values[name]) for name in ("q", "observation_sd")}
    posterior |= {
        "biomass": ((*_DRAW, "year"), values["biomass"][..., :-1]),
        "f": ((*_DRAW, "year"), values["f"]),
    }

    prior = {name: x[None] for name, x in to_numpy(_simulate_prior(jax.random.key(seed), inputs)).items()}
    # A flat prior on q predicts no level, so each simulated index is given the mean of the observed one.
    gaps = (inputs.log_index - prior["log_seen"]) * seen
    simulated = (
        prior["log_seen"] + gaps.sum(-1, keepdims=True) / np.maximum(seen.sum(-1, keepdims=True), 1)
    )[..., which, when]
    prior_group: Group = {name: (_DRAW, prior[name]) for name in (*SCALARS, *POINTS)}
    prior_group["observation_sd"] = ((*_DRAW, "index"), prior["observation_sd"][..., : len(names)])
    return {
        "posterior": _labelled(posterior, index=names, year=data.years),
        "sample_stats": _labelled({name: (_DRAW, getattr(draws, name)) for name in Draws._fields[1:]}),
        "log_likelihood": by_observation(
            -(((observed - expected) / sd) ** 2 + np.log(2 * np.pi * sd**2)) / 2
        ),
        "posterior_predictive": by_observation(expected + sd * rng.standard_normal(sd.shape)),
        "prior": _labelled(prior_group, index=names),
        "prior_predictive": by_observation(
            simulated + noise(prior["observation_sd"]) * rng.standard_normal(simulated.shape)
        ),
        "observed_data": {
            "observation": (("observation",), observation),
            "log_index": (("observation",), observed),
        },
    }
