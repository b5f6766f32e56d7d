"""The NumPyro model.

    P_1 ~ LN(initial_depletion, process_sd)
    P_(t+1) ~ LN(P_t + surplus(P_t) - C*_t / k, process_sd),    C*_t ~ LN(C_t, catch_sd)
    I_t ~ LN(q k P_t, sqrt(se_t^2 + observation_sd^2))

P is biomass over k on 1 January, and LN(a, s) is lognormal with median a.
"""

from typing import Any

import jax.numpy as jnp
import numpyro
from numpyro import distributions as dist

from jaxfish._numerics._arrays import Array
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import deterministic_points
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._states import Dynamics, carried_on, guided_path

LATENT = ("state_z", "catch_z")
TYPICAL_LOG_DEPLETION = -0.5
_WALL = 500.0  # JABBA's soft bounds cost this times the squared log distance


def _parameter(name: str, law: Any) -> Array:
    if isinstance(law, dist.Distribution):
        return numpyro.sample(name, law)
    return numpyro.deterministic(name, jnp.asarray(law))


def _unconstrained(name: str, size: int) -> Array:
    """A site with no density of its own, that NumPyro's initialisers can still draw from."""
    return numpyro.sample(name, dist.Normal().expand([size]).to_event(1).mask(False))


def _outside(logs: Array, low: float, high: float) -> Array:
    return -_WALL * (jnp.maximum(jnp.log(low) - logs, 0.0) ** 2 + jnp.maximum(logs - jnp.log(high), 0.0) ** 2)


def dynamics(inputs: Inputs, values: dict[str, Array]) -> Dynamics:
    first = jnp.log(values["initial_depletion"])
    return Dynamics(
        values["r"],
        values["n"],
        first,
        values["process_sd"],
        inputs.catch / values["k"],
        inputs.catch_sd,
        inputs.guided,
    )


def log_depletion_seen(inputs: Inputs, path: Array) -> Array:
    """By index and year. An index taken within the year sees biomass interpolated between two 1 Januaries."""
    start, end = path[:-1], path[1:]
    return (
        start
        if inputs.time_of_year is None
        else start + jnp.log1p(inputs.time_of_year * jnp.expm1(end - start))
    )


def _evidence(inputs: Inputs, log_depletion: Array, precision: Array) -> tuple[Array, Array]:
    """What the indices and dated priors say of each state, as a precision and an information."""
    later = (
        0.0
        if inputs.time_of_year is None
        else inputs.time_of_year * inputs.active * jnp.append(inputs.active[1:], 0.0)
    )

    def by_year(terms: Array) -> Array:
        return jnp.sum(terms * (1 - later) + jnp.roll(terms * later, 1, 1), 0)

    mean, sharpness = inputs.dated_priors[:, 0]
    return by_year(precision) + sharpness**2, by_year(precision * log_depletion) + mean * sharpness**2


def production_model(inputs: Inputs) -> dict[str, Array]:
    """Sample the stock and observe its indices. Returns the parameters, biomass and F by name."""
    values = {name: _parameter(name, law) for name, law in inputs.scalars.items()}
    noise = jnp.stack([_parameter(f"observation_sd_{i}", law) for i, law in enumerate(inputs.observation_sd)])
    sd = jnp.sqrt(inputs.known_variance + noise[:, None] ** 2)

    # q k is what the indices tell, and q alone would be almost perfectly correlated with k.
    counts = inputs.seen.sum(1)
    level = _unconstrained("index_level", len(counts))
    log_qk = (
        level + jnp.sum(inputs.seen * inputs.log_index, 1) / jnp.maximum(counts, 1) - TYPICAL_LOG_DEPLETION
    )
    log_q = log_qk - jnp.log(values["k"])
    q_density = jnp.where(
        inputs.q_prior[1] > 0,
        -(((log_q - inputs.q_prior[0]) * inputs.q_prior[1]) ** 2) / 2,
        inputs.jabba * log_q,
    )
    numpyro.factor("q_prior", jnp.sum(jnp.where(counts > 0, q_density, -(level**2) / 2)))

    years = len(inputs.catch)
    evidence = _evidence(inputs, inputs.log_index - log_qk[:, None], inputs.seen / sd**2)
    process = dynamics(inputs, values)
    path = guided_path(
        process,
        *evidence,
        _unconstrained("state_z", years + 1),
        _unconstrained("catch_z", years),
    )
    numpyro.factor("process", path.log_density)
    expected = log_qk[:, None] + log_depletion_seen(inputs, path.log_depletion)
    numpyro.sample("log_index", dist.Normal(expected, sd).mask(inputs.seen > 0), obs=inputs.log_index)

    points = deterministic_points(Curve(values["r"], values["k"], values["n"]))
    x = path.log_depletion[:-1]
    log_catch = jnp.log(jnp.where(inputs.catch > 0, inputs.catch, 1.0) / values["k"]) + path.log_catch_error
    log_f = log_catch - x
    dated = jnp.stack([x, x + jnp.log(values["k"] / points.bmsy), log_f - jnp.log(points.fmsy)])
    numpyro.factor(
        "dated_priors", -jnp.sum(((dated - inputs.dated_priors[0]) * inputs.dated_priors[1]) ** 2) / 2
    )
    noise_walls = _outside(jnp.log(values["process_sd"]), 1e-9, 0.2) + jnp.sum(
        _outside(jnp.log(noise + 1e-9), 1e-9, 1.0)
    )
    numpyro.factor(
        "soft_bounds", inputs.jabba * (jnp.sum(inputs.active * _outside(x, 0.02, 1.3)) + noise_walls)
    )

    whole_path = carried_on(process, path, inputs.active - inputs.guided)
    derived = {
        **points._asdict(),
        "q": jnp.exp(log_q),
        "observation_sd": noise,
        "biomass": values["k"] * jnp.exp(whole_path),
        "f": jnp.where(inputs.catch > 0, jnp.exp(log_catch - whole_path[:-1]), 0.0),
        "expected_log_index": log_qk[:, None] + log_depletion_seen(inputs, whole_path),
    }
    return values | {name: numpyro.deterministic(name, value) for name, value in derived.items()}
