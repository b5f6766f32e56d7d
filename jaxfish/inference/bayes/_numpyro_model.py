"""The model as NumPyro takes it, for users to extend.

`numpyro.sample` declares what is sampled or observed, and `numpyro.factor` adds a term to the log density.
"""

from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as dist

from jaxfish._numerics._arrays import Array
from jaxfish.inference._priors import DISTRIBUTIONS
from jaxfish.inference.bayes import _model as model
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._priors import SCALARS, ChosenPriors, Prior
from jaxfish.inference.bayes._states import Normals

_GUESSES = 2  # each is the most likely path under the guide from the one before


def distribution(prior: Prior) -> dist.Distribution:
    if not isinstance(prior, Mapping):
        return prior
    if "within" in prior:
        low, high = np.log(prior["within"])
        logs = dist.TruncatedNormal(np.log(prior["median"]), np.float64(prior["log_sd"]), low=low, high=high)
        return dist.TransformedDistribution(logs, dist.transforms.ExpTransform(logs.support))
    if "median" in prior:
        return dist.LogNormal(np.log(prior["median"]), np.float64(prior["log_sd"]))
    name = prior["distribution"]
    arguments = [np.float64(prior[field]) for field in DISTRIBUTIONS[name]]
    law = getattr(dist, name)(*arguments)
    if "of" in prior:  # the law is that of 1/sd^2
        return dist.TransformedDistribution(law, dist.transforms.PowerTransform(np.float64(-0.5)))
    return law


def _parameter(site: str, name: str, chosen: ChosenPriors) -> Array:
    if name in chosen.fixed:
        return numpyro.deterministic(site, jnp.asarray(float(chosen.fixed[name])))
    return numpyro.sample(site, distribution(chosen.priors[name]))


def _unconstrained(name: str, size: int) -> Array:
    """A site with no density of its own, that NumPyro's initialisers can still draw from."""
    return numpyro.sample(name, dist.Normal().expand([size]).to_event(1).mask(False))


def _guess(inputs: Inputs, parameters: model.Parameters) -> Array:
    """No warm-up teaches it here, so it starts from the evidence on each state alone."""
    evidence = model.evidence(inputs, parameters)
    guess = (evidence.information / (evidence.precision + 1))[:-1]
    no_errors = Normals(jnp.zeros(len(guess) + 1), jnp.zeros(len(guess)))
    for _ in range(_GUESSES):
        guess = model.stock_path(inputs, parameters, guess, no_errors, None).log_depletion[:-1]
    return guess


def _by_index_and_year(inputs: Inputs, values: Array, fill: float) -> np.ndarray:
    table = np.full((len(inputs.has_values), len(inputs.catch)), fill)
    table[inputs.observations.series, inputs.observations.year] = values
    return table


def production_model(inputs: Inputs, names: list[str], chosen: ChosenPriors) -> dict[str, Array]:
    """Sample the stock and observe its indices. `inputs` are not padded, and `names` are those of their laws."""
    indices = len(inputs.has_values)
    years = len(inputs.catch)
    sites = [*SCALARS, *(f"observation_sd_{i}" for i in range(indices))]
    values = jnp.stack([_parameter(site, name, chosen) for site, name in zip(sites, names, strict=True)])
    parameters = model.Parameters.of(values, _unconstrained("index_level", indices), inputs)
    numpyro.factor("q_prior", model.q_prior(inputs, parameters))

    z = Normals(_unconstrained("state_z", years + 1), _unconstrained("catch_z", years))
    path = model.stock_path(inputs, parameters, _guess(inputs, parameters), z, None)
    numpyro.factor("process", path.log_density)

    observed = inputs.observations
    table = observed._replace(known_variance=_by_index_and_year(inputs, observed.known_variance, 1.0))
    index_sd = jnp.sqrt(model.index_variance(parameters.observation_sd[:, None], table))
    states = path.log_depletion
    seen = model.log_depletion_seen(states[:-1], states[1:], inputs.time_of_year)
    expected = parameters.log_qk[:, None] + seen
    is_seen = _by_index_and_year(inputs, observed.weight, 0.0) > 0
    log_index = _by_index_and_year(inputs, observed.log_index, 0.0)
    numpyro.sample("log_index", dist.Normal(expected, index_sd).mask(is_seen), obs=log_index)

    numpyro.factor("dated_priors", model.dated_priors(inputs, parameters, path))
    numpyro.factor("soft_bounds", model.soft_bounds(inputs, parameters, path))
    found = model.quantities(inputs, parameters, path) | {"expected_log_index": expected}
    return {name: x if name in SCALARS else numpyro.deterministic(name, x) for name, x in found.items()}
