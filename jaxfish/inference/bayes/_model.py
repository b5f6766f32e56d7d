"""The Bayesian production model, as the terms of its log density.

    P_1 ~ LN(initial_depletion, process_sd)
    P_(t+1) ~ LN(P_t + surplus(P_t) - C*_t / k, process_sd),    C*_t ~ LN(C_t, catch_sd)
    I_t ~ LN(q k P_t, sqrt(se_t^2 + observation_sd^2))

P is biomass over k on 1 January, and LN(a, s) is lognormal with median a. Auxiliary series are in a file of their own.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._binned_sums import Records, binned_sums
from jaxfish.biology._curve import Curve, PreparedGrowth
from jaxfish.biology._reference_points import ReferencePoints, deterministic_points
from jaxfish.inference.bayes import _auxiliary as auxiliary
from jaxfish.inference.bayes._inputs import Inputs, Observations
from jaxfish.inference.bayes._priors import SCALARS
from jaxfish.inference.bayes._states import (
    Evidence,
    Normals,
    Path,
    Process,
    Year,
    expected_log_depletion,
    free_path,
    guided_path,
    plausible,
    together,
)

# JABBA's soft bounds. Passing one costs _WALL times the squared log distance.
_WALL = 500.0
_TINY_SD = 1e-9
_PROCESS_SD_BOUNDS = (_TINY_SD, 0.2)
_OBSERVATION_SD_BOUNDS = (_TINY_SD, 1.0)


def mixed(u: Array, rows: Array) -> Array:
    """A matrix product that stays inside the loop's kernel, where `@` would call a library."""
    return jnp.sum(u[:, None] * rows, 0)


class Parameters(NamedTuple):
    """q k is what the indices tell, and q alone would be almost perfectly correlated with k."""

    r: Array
    k: Array
    n: Array
    initial_depletion: Array
    process_sd: Array
    observation_sd: Float[Array, " index"]
    log_qk: Float[Array, " index"]
    auxiliary_q: Float[Array, " series"]  # this and the next are empty without auxiliary series
    auxiliary_sd: Float[Array, " series"]

    @classmethod
    def of(cls, values: Array, levels: Array, inputs: Inputs) -> "Parameters":
        """From the values of the laws, and each index's ln(q k) less its typical one."""
        r, k, n, initial_depletion, process_sd = values[: len(SCALARS)]
        of_series = values[len(SCALARS) :]
        observation_sd = of_series[: len(levels)]
        auxiliary_q, auxiliary_sd = of_series[len(levels) :].reshape(2, -1)
        log_qk = levels + inputs.typical_log_qk
        return cls(r, k, n, initial_depletion, process_sd, observation_sd, log_qk, auxiliary_q, auxiliary_sd)

    def shared(self, inputs: Inputs) -> "Parameters":
        """With each index given its leader's q and sd. Priors take the parameters before this, so as to count once."""
        if inputs.sharing is None:
            return self
        return self._replace(
            log_qk=mixed(self.log_qk, inputs.sharing.q),
            observation_sd=mixed(self.observation_sd, inputs.sharing.observation_sd),
        )

    @property
    def points(self) -> ReferencePoints:
        return deterministic_points(Curve(self.r, self.k, self.n))


def log_depletion_seen(start: Any, end: Any, time_of_year: Any) -> Any:
    """Within a year, biomass is interpolated between its two 1 Januaries. It takes NumPy's arrays too."""
    numpy = start.__array_namespace__()
    return start + numpy.log(1 - time_of_year + time_of_year * numpy.exp(end - start))


def index_variance(observation_sd: Any, observed: Observations) -> Any:
    return observed.known_variance + observation_sd**2


def log_density_of_index(log_index: Any, expected: Any, variance: Any) -> Any:
    """It takes NumPy's arrays too."""
    numpy = variance.__array_namespace__()
    return -((log_index - expected) ** 2 / variance + numpy.log(2 * numpy.pi * variance)) / 2


def _evidence_of_one(of_index: tuple[Array, ...], observed: Observations) -> tuple[Array, ...]:
    """An index taken within the year is shared between the two 1 Januaries around it."""
    log_qk, observation_sd = of_index
    precision = observed.weight / index_variance(observation_sd, observed)
    information = precision * (observed.log_index - log_qk)
    later = observed.time_of_year
    return (1 - later) * precision, (1 - later) * information, later * precision, later * information


def evidence(inputs: Inputs, parameters: Parameters) -> Evidence:
    """What the indices, and any prior on a year's depletion, say of each state. It only guides the path."""
    observed = inputs.observations
    records = Records(observed, (observed.series,) * 2, (observed.year,) * 4, inputs.counts.observations)
    prior_mean, prior_inverse_sd = inputs.dated_priors[:, 0]
    zeros = jnp.zeros_like(prior_mean)
    of_prior = (prior_inverse_sd**2, prior_mean * prior_inverse_sd**2, zeros, zeros)
    by_year = binned_sums(_evidence_of_one, (parameters.log_qk, parameters.observation_sd), of_prior, records)
    at_start = (jnp.pad(terms, (0, 1)) for terms in by_year[:2])
    at_end = (jnp.pad(terms, (1, 0)) for terms in by_year[2:])
    return Evidence(*map(jnp.add, at_start, at_end))


def _process(inputs: Inputs, parameters: Parameters) -> Process:
    return Process(
        PreparedGrowth.of(parameters.r, parameters.n),
        jnp.log(parameters.initial_depletion),
        parameters.process_sd,
        inputs.depletion_limit,
    )


def _calendar(inputs: Inputs, parameters: Parameters) -> Year:
    return Year(inputs.catch * (1 / parameters.k), inputs.catch_sd, inputs.is_informed, inputs.is_quiet[1:])


def _followed(parameters: Parameters, log_depletion: Array, catch: Array) -> auxiliary.Stock:
    depletion = jnp.exp(log_depletion)
    points = parameters.points
    harvest = catch / (parameters.k * depletion)
    return auxiliary.Stock(depletion, harvest, points.bmsy / parameters.k, points.fmsy)


def _all_evidence(inputs: Inputs, parameters: Parameters, guess: Array) -> Evidence:
    found = evidence(inputs, parameters)
    if inputs.auxiliary is None:
        return found
    guessed = _followed(parameters, plausible(guess), inputs.catch)
    q, sd = parameters.auxiliary_q, parameters.auxiliary_sd
    return together(found, auxiliary.evidence(inputs.auxiliary, q, sd, guessed, inputs.catch_sd))


def stock_path(inputs: Inputs, parameters: Parameters, guess: Array, z: Normals, years: Array | None) -> Path:
    """See `guided_path`."""
    process = _process(inputs, parameters)
    calendar = _calendar(inputs, parameters)
    seen = _all_evidence(inputs, parameters, guess)
    return guided_path(process, inputs.is_quiet[0], calendar, seen, guess, z, years)


def simulated_path(inputs: Inputs, parameters: Parameters, z: Normals) -> Path:
    process = _process(inputs, parameters)
    return free_path(process, inputs.is_quiet[0], _calendar(inputs, parameters), z, inputs.counts.years)


def _likelihood_of_one(entries: tuple[Array, ...], observed: Observations) -> tuple[Array]:
    log_qk, observation_sd, start, end = entries
    expected = log_qk + log_depletion_seen(start, end, observed.time_of_year)
    variance = index_variance(observation_sd, observed)
    return (observed.weight * log_density_of_index(observed.log_index, expected, variance),)


def log_likelihood(inputs: Inputs, parameters: Parameters, path: Path) -> Array:
    observed = inputs.observations
    tables = (parameters.log_qk, parameters.observation_sd, path.log_depletion[:-1], path.log_depletion[1:])
    reads = (observed.series, observed.series, observed.year, observed.year)
    records = Records(observed, reads, (jnp.zeros_like(observed.year),), inputs.counts.observations)
    (total,) = binned_sums(_likelihood_of_one, tables, (jnp.zeros(1),), records)
    return total[0]


def expected_log_auxiliary(inputs: Inputs, parameters: Parameters, path: Path) -> Float[Array, "series year"]:
    assert inputs.auxiliary is not None
    stock = _followed(parameters, path.log_depletion[:-1], _true_catch(inputs, path))
    return auxiliary.expected_logs(inputs.auxiliary, parameters.auxiliary_q, stock)


def auxiliary_log_likelihood(inputs: Inputs, parameters: Parameters, path: Path) -> Array:
    series = inputs.auxiliary
    assert series is not None
    expected = expected_log_auxiliary(inputs, parameters, path)
    variance = series.variance(parameters.auxiliary_sd)
    return jnp.sum(series.weight * log_density_of_index(series.log_values, expected, variance))


def _true_catch(inputs: Inputs, path: Path) -> Float[Array, " year"]:
    return inputs.catch * jnp.exp(path.log_catch_error)


def q_prior(inputs: Inputs, parameters: Parameters) -> Array:
    log_q = parameters.log_qk - jnp.log(parameters.k)
    mean, inverse_sd = inputs.q_prior
    lognormal = -(((log_q - mean) * inverse_sd) ** 2) / 2
    flat = inputs.jabba * log_q  # flat in q for JABBA, else in ln q
    density = jnp.where(inverse_sd > 0, lognormal, flat)
    # The level of an index without values is standard normal, so that it stays proper.
    level = parameters.log_qk - inputs.typical_log_qk
    return jnp.sum(jnp.where(inputs.has_values > 0, density, -(level**2) / 2))


def _log_f(inputs: Inputs, parameters: Parameters, path: Path) -> Float[Array, " year"]:
    return inputs.log_catch + path.log_catch_error - jnp.log(parameters.k) - path.log_depletion[:-1]


def dated_priors(inputs: Inputs, parameters: Parameters, path: Path) -> Array:
    """The log density of the priors on a year's depletion, B/Bmsy and F/Fmsy."""
    points = parameters.points
    log_depletion = path.log_depletion[:-1]
    log_b_over_bmsy = log_depletion + jnp.log(parameters.k / points.bmsy)
    log_f_over_fmsy = _log_f(inputs, parameters, path) - jnp.log(points.fmsy)
    logs = (log_depletion, log_b_over_bmsy, log_f_over_fmsy)
    squares = [
        ((x - mean) * inverse_sd) ** 2 for x, mean, inverse_sd in zip(logs, *inputs.dated_priors, strict=True)
    ]
    return -jnp.sum(sum(squares)) / 2


def _outside(logs: Array, bounds: tuple[float, float] | Array) -> Array:
    low, high = bounds
    below = jnp.maximum(jnp.log(low) - logs, 0.0) ** 2
    above = jnp.maximum(logs - jnp.log(high), 0.0) ** 2
    return -_WALL * (below + above)


def soft_bounds(inputs: Inputs, parameters: Parameters, path: Path) -> Array:
    """JABBA's penalties. Under other priors they are 0, but for those on depletion in a catch-only fit."""
    on_noise = _outside(jnp.log(parameters.process_sd), _PROCESS_SD_BOUNDS)
    on_noise += jnp.sum(_outside(jnp.log(parameters.observation_sd + _TINY_SD), _OBSERVATION_SD_BOUNDS))
    on_depletion = jnp.sum(inputs.bounded_years * _outside(path.log_depletion[:-1], inputs.depletion_bounds))
    return on_depletion + inputs.jabba * on_noise


def process_deviations(inputs: Inputs, parameters: Parameters, path: Path) -> Float[Array, " year+1"]:
    """Each ln P less the median that the year before gives it. The first is about ln initial_depletion."""
    process = _process(inputs, parameters)
    catch = _true_catch(inputs, path) / parameters.k
    medians = expected_log_depletion(path.log_depletion[:-1], catch, process)
    return path.log_depletion - jnp.append(process.log_initial_depletion, medians)


def quantities(inputs: Inputs, parameters: Parameters, path: Path) -> dict[str, Array]:
    """The parameters, reference points, biomass and F by name."""
    found = {
        **{name: getattr(parameters, name) for name in SCALARS},
        **parameters.points._asdict(),
        "q": jnp.exp(parameters.log_qk - jnp.log(parameters.k)),
        "observation_sd": parameters.observation_sd,
        "biomass": parameters.k * jnp.exp(path.log_depletion),
        "f": jnp.where(inputs.catch > 0, jnp.exp(_log_f(inputs, parameters, path)), 0.0),
    }
    if inputs.auxiliary is not None:
        found["auxiliary_q"] = parameters.auxiliary_q
        found["auxiliary_sd"] = parameters.auxiliary_sd
        found["expected_log_auxiliary"] = expected_log_auxiliary(inputs, parameters, path)
    return found
