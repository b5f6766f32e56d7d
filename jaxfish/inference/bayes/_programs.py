"""The Bayesian method's compiled programs: a block of one chain's draws, what they stand for, and their weights.

A position is every sampled number in one flat, unbounded vector. The parameters come first: one number for
each law, and each index's level. Then come the standard normal numbers behind the states and the catches.
NUTS moves in u, the position whitened by a `Metric`.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._bounded_scan import scan_first
from jaxfish._numerics._nuts import Point, transition
from jaxfish._numerics._step_size import Tuning
from jaxfish._runtime._compile import Compiled, Program
from jaxfish._runtime._gathered import Gathered
from jaxfish.inference.bayes import _model as model
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._laws import constrained
from jaxfish.inference.bayes._priors import SCALARS
from jaxfish.inference.bayes._states import Normals, Path

BLOCK = 125  # the most iterations in one call: few enough for a progress bar and an interrupt
PREDICTORS = len(SCALARS) + 3
_UNKNOWN = -1e300  # as a log density, any point is preferred to it


class Metric(NamedTuple):
    """What the warm-up learns. With p the parameters' part of u:

    the parameters are centre + p @ root, and the other numbers centre + scale * u;
    the guess at the path, which guides the states, is path + predictors @ path_slopes.
    """

    centre: Float[Array, " position"]
    scale: Float[Array, " position"]
    root: Float[Array, "parameter parameter"]
    path: Float[Array, " year"]
    path_slopes: Float[Array, "predictor year"]


class Statistics(NamedTuple):
    """Of each draw, by ArviZ's names."""

    diverging: Array
    acceptance_rate: Array
    n_steps: Array
    energy: Array
    lp: Array
    step_size: Array


class Chance(NamedTuple):
    """The random numbers of a block. The first row is not used."""

    momenta: Float[Array, "iteration position"]  # 0 for the numbers that are not sampled
    uniforms: Float[Array, "iteration uniform"]


class _Stock(NamedTuple):
    parameters: model.Parameters
    unshared: model.Parameters  # as the priors take them
    log_density_of_laws: Array
    path: Path


def predictors(parameters: model.Parameters, inputs: Inputs) -> list[Any]:
    """What the path is guessed from. It takes NumPy's arrays of draws too.

    A stock is fished down in proportion to its catches over k at first, and to those over r k in the end.
    """
    numpy = parameters.k.__array_namespace__()
    logs = [numpy.log(getattr(parameters, name)) for name in SCALARS]
    level = (parameters.log_qk * inputs.has_values[: parameters.log_qk.shape[-1]]).sum(-1)
    if inputs.auxiliary is not None:
        level = level + (numpy.log(parameters.auxiliary_q) * inputs.auxiliary.direction).sum(-1)
    harvest = inputs.catch.max() / parameters.k
    return [*logs, level, harvest, harvest / parameters.r]


def _under_users_laws(numbers: Array, values: Array, densities: Array, inputs: Inputs) -> tuple[Array, Array]:
    from numpyro import validation_enabled
    from numpyro.distributions import biject_to

    for at, law in inputs.users_laws.items():
        with validation_enabled(False):
            transform = biject_to(law.support)
            value = transform(numbers[at])
            density = law.log_prob(value) + transform.log_abs_det_jacobian(numbers[at], value)
        is_its_place = jnp.arange(len(numbers)) == at
        values = jnp.where(is_its_place, value, values)
        densities = jnp.where(is_its_place, density, densities)
    return values, densities


def _parameters(position: Float[Array, " parameter"], inputs: Inputs) -> tuple[model.Parameters, Array]:
    """Before any is shared, and the log density of each law."""
    numbers, levels = jnp.split(position, [len(inputs.laws.is_free)])
    values, densities = constrained(numbers, inputs.laws)
    if inputs.users_laws:
        values, densities = _under_users_laws(numbers, values, densities, inputs)
    return model.Parameters.of(values, levels, inputs), densities


def _stock(u: Array, metric: Metric, inputs: Inputs, years: Array) -> _Stock:
    count = len(metric.root)
    offsets = model.mixed(u[:count], metric.root)
    unshared, densities = _parameters(metric.centre[:count] + offsets, inputs)
    parameters = unshared.shared(inputs)

    guess = metric.path + sum(map(jnp.multiply, predictors(parameters, inputs), metric.path_slopes))
    z = Normals(*jnp.split((metric.centre + metric.scale * u)[count:], [len(guess) + 1]))
    path = model.stock_path(inputs, parameters, guess, z, years)
    return _Stock(parameters, unshared, jnp.sum(densities), path)


def log_density(u: Array, metric: Metric, inputs: Inputs) -> Array:
    """Of the posterior, less a constant."""
    parameters, unshared, of_laws, path = _stock(u, metric, inputs, inputs.counts.informed_years)
    priors = of_laws + model.q_prior(inputs, unshared) + model.dated_priors(inputs, parameters, path)
    priors += model.soft_bounds(inputs, unshared, path)
    total = priors + path.log_density + model.log_likelihood(inputs, parameters, path)
    if inputs.auxiliary is not None:
        total += model.auxiliary_log_likelihood(inputs, parameters, path)
    return total


@Gathered
@Program
def run_block(
    u: Array,
    tuning: Tuning,
    chance: Chance,
    iterations: Array,
    enough_time: Array,
    metric: Metric,
    inputs: Inputs,
) -> tuple[Tuning, Float[Array, "iteration position"], Statistics]:
    """`iterations` of one chain from u. They are in the rows after the first."""

    def iterate(carried: tuple[Point, Tuning], row: tuple[Chance, Array]) -> tuple:
        point, tuning = carried
        random, is_first = row
        # The first row takes one step of length 0, which finds the gradient at the start. That spares compiling
        # the gradient a second time.
        step_size = jnp.where(is_first, 0.0, tuning.step_size)
        time = jnp.where(is_first, 0.0, enough_time)
        moved = transition(lambda u: log_density(u, metric, inputs), point, step_size, *random, time)
        tuned = tuning.after(moved.acceptance_rate)
        tuning = jax.tree.map(lambda old, new: jnp.where(is_first, old, new), tuning, tuned)
        statistics = Statistics(
            diverging=moved.diverged,
            acceptance_rate=moved.acceptance_rate,
            n_steps=moved.gradients,
            energy=moved.energy,
            lp=moved.point.log_density,
            step_size=step_size,
        )
        return (moved.point, tuning), (moved.point.position, statistics)

    start = Point(u, jnp.asarray(_UNKNOWN), jnp.zeros_like(u))
    rows = (chance, jnp.arange(len(chance.momenta)) == 0)
    (_, tuning), (drawn, statistics) = scan_first(iterate, (start, tuning), rows, iterations + 1)
    return tuning, drawn, statistics


@Gathered
@Compiled
def evaluate_block(u: Float[Array, "draw position"], metric: Metric, inputs: Inputs) -> dict[str, Array]:
    """The model's quantities at each draw."""

    def one(u: Array) -> dict[str, Array]:
        parameters, _, _, path = _stock(u, metric, inputs, inputs.counts.years)
        return model.quantities(inputs, parameters, path) | {
            "log_depletion": path.log_depletion,
            "process_deviation": model.process_deviations(inputs, parameters, path),
        }

    return jax.vmap(one)(u)


@Compiled
def log_weights(positions: Float[Array, "position draw"], inputs: Inputs) -> Float[Array, " draw"]:
    """Of draws from the priors: what the priors on a year's status, and the soft bounds, add to their density."""
    states = len(inputs.catch) + 1
    count = len(inputs.laws.is_free) + len(inputs.has_values)

    def one(position: Array) -> Array:
        of_parameters, state_z, catch_z = jnp.split(position, [count, count + states])
        parameters, _ = _parameters(of_parameters, inputs)
        path = model.simulated_path(inputs, parameters, Normals(state_z, catch_z))
        return model.dated_priors(inputs, parameters, path) + model.soft_bounds(inputs, parameters, path)

    return jax.vmap(one, in_axes=1)(positions)
