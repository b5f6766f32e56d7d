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
from jaxfish.inference.bayes._priors import BY_AUXILIARY, SCALARS, ChosenPriors, Prior
from jaxfish.inference.bayes._states import Normals, Path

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


def _parameter(site: str, name: str | None, chosen: ChosenPriors) -> Array:
    if name is None:  # it takes the value of its group's leader
        return jnp.ones(())
    if name in chosen.flat:
        log_q = _unconstrained(f"log_{site}", 1)[0]
        numpyro.factor(f"{site}_prior", chosen.is_jabba * log_q)  # flat in q for JABBA, else in ln q
        return jnp.exp(log_q)
    if name in chosen.fixed:
        return numpyro.deterministic(site, jnp.asarray(float(chosen.fixed[name])))
    return numpyro.sample(site, distribution(chosen.priors[name]))


def _unconstrained(name: str, size: int) -> Array:
    """A site with no density of its own, that NumPyro's initialisers can still draw from."""
    if not size:
        return jnp.zeros(0)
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


def _observe_indices(inputs: Inputs, parameters: model.Parameters, path: Path) -> Array:
    """Returns their expected logarithms."""
    observed = inputs.observations
    table = observed._replace(known_variance=_by_index_and_year(inputs, observed.known_variance, 1.0))
    index_sd = jnp.sqrt(model.index_variance(parameters.observation_sd[:, None], table))
    states = path.log_depletion
    seen = model.log_depletion_seen(states[:-1], states[1:], inputs.time_of_year)
    expected = parameters.log_qk[:, None] + seen
    is_seen = _by_index_and_year(inputs, observed.weight, 0.0) > 0
    log_index = _by_index_and_year(inputs, observed.log_index, 0.0)
    numpyro.sample("log_index", dist.Normal(expected, index_sd).mask(is_seen), obs=log_index)
    return expected


def _sites(inputs: Inputs) -> list[str]:
    """Of the laws."""
    counts = {"observation_sd": len(inputs.has_values)}
    if inputs.auxiliary is not None:
        counts |= dict.fromkeys(BY_AUXILIARY, len(inputs.auxiliary.weight))
    return [*SCALARS, *(f"{prefix}_{i}" for prefix, count in counts.items() for i in range(count))]


def production_model(inputs: Inputs, names: list[str | None], chosen: ChosenPriors) -> dict[str, Array]:
    """Sample the stock and observe its series. `inputs` are not padded, and `names` are those of their laws."""
    indices = len(inputs.has_values)
    years = len(inputs.catch)
    values = [_parameter(site, name, chosen) for site, name in zip(_sites(inputs), names, strict=True)]
    unshared = model.Parameters.of(jnp.stack(values), _unconstrained("index_level", indices), inputs)
    parameters = unshared.shared(inputs)
    numpyro.factor("q_prior", model.q_prior(inputs, unshared))

    z = Normals(_unconstrained("state_z", years + 1), _unconstrained("catch_z", years))
    path = model.stock_path(inputs, parameters, _guess(inputs, parameters), z, None)
    numpyro.factor("process", path.log_density)

    found = model.quantities(inputs, parameters, path)
    if indices:
        found["expected_log_index"] = _observe_indices(inputs, parameters, path)
    if (series := inputs.auxiliary) is not None:
        errors = dist.Normal(
            found["expected_log_auxiliary"], jnp.sqrt(series.variance(parameters.auxiliary_sd))
        )
        numpyro.sample("log_auxiliary", errors.mask(series.weight > 0), obs=series.log_values)

    numpyro.factor("dated_priors", model.dated_priors(inputs, parameters, path))
    numpyro.factor("soft_bounds", model.soft_bounds(inputs, unshared, path))
    return {name: x if name in SCALARS else numpyro.deterministic(name, x) for name, x in found.items()}
