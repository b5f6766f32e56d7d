"""The NumPyro model.

    P_1 ~ LN(initial_depletion, process_sd)
    P_(t+1) ~ LN(P_t + surplus(P_t) - C*_t / k, process_sd),    C*_t ~ LN(C_t, catch_sd)
    I_t ~ LN(q k P_t, sqrt(se_t^2 + observation_sd^2))

P is biomass over k on 1 January, and LN(a, s) is lognormal with median a. `numpyro.sample` declares what
is sampled or observed, and `numpyro.factor` adds a term to the log density.
"""

import jax.numpy as jnp
import numpyro
from numpyro import distributions as dist

from jaxfish._numerics._arrays import Array, Float
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import ReferencePoints, deterministic_points
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._priors import Law
from jaxfish.inference.bayes._states import Dynamics, Evidence, carried_on, guided_path

_TYPICAL_LOG_DEPLETION = -0.5
# JABBA's soft bounds. Passing one costs _WALL times the squared log distance.
_WALL = 500.0
_TINY_SD = 1e-9
_PROCESS_SD_BOUNDS = (_TINY_SD, 0.2)
_OBSERVATION_SD_BOUNDS = (_TINY_SD, 1.0)
_DEPLETION_BOUNDS = (0.02, 1.3)


def noise_laws(inputs: Inputs) -> dict[str, Law]:
    """Each index's observation_sd, by the name of its site."""
    return {f"observation_sd_{i}": law for i, law in enumerate(inputs.observation_sd)}


def _parameter(name: str, law: Law) -> Array:
    if isinstance(law, dist.Distribution):
        return numpyro.sample(name, law)
    return numpyro.deterministic(name, jnp.asarray(law))


def _unconstrained(name: str, size: int) -> Array:
    """A site with no density of its own, that NumPyro's initialisers can still draw from."""
    return numpyro.sample(name, dist.Normal().expand([size]).to_event(1).mask(False))


def dynamics(inputs: Inputs, values: dict[str, Array]) -> Dynamics:
    return Dynamics(
        r=values["r"],
        n=values["n"],
        log_initial_depletion=jnp.log(values["initial_depletion"]),
        process_sd=values["process_sd"],
        catch=inputs.catch / values["k"],
        catch_sd=inputs.catch_sd,
        active=inputs.guided,
    )


def log_depletion_seen(inputs: Inputs, path: Array) -> Array:
    """By index and year. An index taken within the year sees biomass interpolated between two 1 Januaries."""
    start = path[:-1]
    end = path[1:]
    if inputs.time_of_year is None:
        return start
    return start + jnp.log1p(inputs.time_of_year * jnp.expm1(end - start))


def _catchability(inputs: Inputs, k: Array) -> tuple[Array, Array]:
    """Sample ln(q k) for each index, and return it with ln q.

    q k is what the indices tell, and q alone would be almost perfectly correlated with k.
    """
    counts = inputs.seen.sum(1)
    level = _unconstrained("index_level", len(counts))
    mean_log_index = jnp.sum(inputs.seen * inputs.log_index, 1) / jnp.maximum(counts, 1)
    log_qk = level + mean_log_index - _TYPICAL_LOG_DEPLETION
    log_q = log_qk - jnp.log(k)

    has_prior = inputs.q_prior[1] > 0
    lognormal = -(((log_q - inputs.q_prior[0]) * inputs.q_prior[1]) ** 2) / 2
    flat = inputs.jabba * log_q  # flat in q for JABBA, else in ln q
    density = jnp.where(has_prior, lognormal, flat)
    # The level of an index without values is standard normal, so that it stays proper.
    numpyro.factor("q_prior", jnp.sum(jnp.where(counts > 0, density, -(level**2) / 2)))
    return log_qk, log_q


def _evidence(inputs: Inputs, log_depletion: Array, precision: Array) -> Evidence:
    """What the indices, and any prior on a year's depletion, say of each state. It only guides the path."""
    # An index taken within the year is shared between the two 1 Januaries around it.
    later: Array | float = 0.0
    if inputs.time_of_year is not None:
        later = inputs.time_of_year * inputs.active * jnp.append(inputs.active[1:], 0.0)

    def by_year(terms: Array) -> Array:
        return jnp.sum(terms * (1 - later) + jnp.roll(terms * later, 1, axis=1), 0)

    prior_mean, prior_inverse_sd = inputs.dated_priors[:, 0]
    return Evidence(
        precision=by_year(precision) + prior_inverse_sd**2,
        information=by_year(precision * log_depletion) + prior_mean * prior_inverse_sd**2,
    )


def _dated_priors(
    inputs: Inputs, log_depletion: Array, log_catch: Array, k: Array, points: ReferencePoints
) -> Array:
    """The log density of the priors on a year's depletion, B/Bmsy and F/Fmsy. `log_catch` is over k."""
    log_f = log_catch - log_depletion
    log_b_over_bmsy = log_depletion + jnp.log(k / points.bmsy)
    log_f_over_fmsy = log_f - jnp.log(points.fmsy)
    logs = jnp.stack([log_depletion, log_b_over_bmsy, log_f_over_fmsy])
    return -jnp.sum(((logs - inputs.dated_priors[0]) * inputs.dated_priors[1]) ** 2) / 2


def _outside(logs: Array, bounds: tuple[float, float]) -> Array:
    low, high = bounds
    below = jnp.maximum(jnp.log(low) - logs, 0.0) ** 2
    above = jnp.maximum(logs - jnp.log(high), 0.0) ** 2
    return -_WALL * (below + above)


def _soft_bounds(
    inputs: Inputs, log_depletion: Array, process_sd: Array, observation_sd: Float[Array, " index"]
) -> Array:
    """JABBA's penalties; 0 under other priors."""
    on_noise = _outside(jnp.log(process_sd), _PROCESS_SD_BOUNDS)
    on_noise += jnp.sum(_outside(jnp.log(observation_sd + _TINY_SD), _OBSERVATION_SD_BOUNDS))
    on_depletion = jnp.sum(inputs.active * _outside(log_depletion, _DEPLETION_BOUNDS))
    return inputs.jabba * (on_depletion + on_noise)


def production_model(inputs: Inputs) -> dict[str, Array]:
    """Sample the stock and observe its indices. Returns the parameters, biomass and F by name."""
    values = {name: _parameter(name, law) for name, law in inputs.scalars.items()}
    k = values["k"]
    observation_sd = jnp.stack([_parameter(name, law) for name, law in noise_laws(inputs).items()])
    index_sd = jnp.sqrt(inputs.known_variance + observation_sd[:, None] ** 2)
    log_qk, log_q = _catchability(inputs, k)

    # The stock's path.
    years = len(inputs.catch)
    evidence = _evidence(inputs, inputs.log_index - log_qk[:, None], inputs.seen / index_sd**2)
    process = dynamics(inputs, values)
    state_z = _unconstrained("state_z", years + 1)
    catch_z = _unconstrained("catch_z", years)
    path = guided_path(process, evidence, state_z, catch_z)
    numpyro.factor("process", path.log_density)

    # The observations.
    expected = log_qk[:, None] + log_depletion_seen(inputs, path.log_depletion)
    numpyro.sample("log_index", dist.Normal(expected, index_sd).mask(inputs.seen > 0), obs=inputs.log_index)

    # The priors on the path.
    points = deterministic_points(Curve(values["r"], k, values["n"]))
    log_depletion = path.log_depletion[:-1]
    log_catch = jnp.log(jnp.where(inputs.catch > 0, inputs.catch, 1.0) / k) + path.log_catch_error
    numpyro.factor("dated_priors", _dated_priors(inputs, log_depletion, log_catch, k, points))
    numpyro.factor("soft_bounds", _soft_bounds(inputs, log_depletion, values["process_sd"], observation_sd))

    whole_path = carried_on(process, path, ahead=inputs.active - inputs.guided)
    derived = {
        **points._asdict(),
        "q": jnp.exp(log_q),
        "observation_sd": observation_sd,
        "biomass": k * jnp.exp(whole_path),
        "f": jnp.where(inputs.catch > 0, jnp.exp(log_catch - whole_path[:-1]), 0.0),
        "expected_log_index": log_qk[:, None] + log_depletion_seen(inputs, whole_path),
    }
    return values | {name: numpyro.deterministic(name, value) for name, value in derived.items()}
