"""The path of biomass as a transform of standard normal numbers, guided by the data.

Sampled directly, the states form a funnel with the process noise; sampled as shocks, a narrow curved
valley with r and k. Here the dynamics are linearised about a guess at the path, and a filter carries the
evidence of the indices back through them. Each state then follows the exact dynamics, pulled towards that
evidence, so the numbers behind the states are nearly independent of each other and of the parameters. The
density is the exact model's, with the transform's Jacobian: a poor guess slows the sampler, but does not
change the posterior. Where no evidence lies ahead, the numbers are the process's own shocks.

The state is x = ln(B/k) on 1 January.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._bounded_scan import bounded_scan
from jaxfish.biology._curve import PreparedGrowth, growth_slope, limited_share

_FLOOR = 1e-3  # of the expected depletion, as in JABBA
_QUIET_SD = 0.01  # JABBA's, before the first index
_LEAST_SURVIVAL = 0.2  # that the linear model assumes: nearer to a collapse, a linear model is no guide
# Beyond these slopes the linear model would blow up over years without an index.
_SLOPES = (-0.6, 1.6)
# How far below the guess a state follows the dynamics. A path that followed them into a collapse would leave the
# sampler a cliff; held up, it pays for the difference in its density, by degrees.
_DEEPEST_FALL = 0.5
_SDS_OF_A_FALL = 3
_GUESSES = (-6.0, 1.0)  # a regression may guess anything for parameters unlike those that it has seen


class Process(NamedTuple):
    growth: PreparedGrowth
    log_initial_depletion: Array
    sd: Array
    depletion_limit: Array | None  # below it, production is scaled by P over it

    def growth_at(self, x: Array) -> Array:
        """Production over biomass."""
        if self.depletion_limit is None:
            return self.growth.at(x)
        return self.growth.at(x) * self._scale(x)

    def slope_at(self, x: Array, growth: Array) -> ArrayLike:
        """The derivative of `growth_at`, whose value is `growth`."""
        r, n = self.growth.r, self.growth.power + 1
        if self.depletion_limit is None:
            return growth_slope(growth, r, n)
        scale = self._scale(x)
        return growth_slope(growth, r * scale, n) + jnp.where(scale < 1, growth, 0.0)

    def _scale(self, x: Array) -> Array:
        assert self.depletion_limit is not None
        return limited_share(jnp.exp(x), self.depletion_limit)

    def quieted(self, is_quiet: Array) -> "Process":
        return self._replace(sd=jnp.where(is_quiet > 0, _QUIET_SD, self.sd))


class Year(NamedTuple):
    """Of one year, or of all as arrays."""

    catch: Array  # over k
    catch_sd: Array
    is_informed: Array  # 1 if any evidence or prior speaks of its end or of a later year
    is_quiet: Array  # 1 if the state at its end has almost no process noise


class Evidence(NamedTuple):
    """What data say of a state x, as the likelihood exp(information x - precision x^2 / 2)."""

    precision: Array
    information: Array


class Normals(NamedTuple):
    """The standard normal numbers behind a path."""

    states: Float[Array, " year+1"]
    catches: Float[Array, " year"]


class Path(NamedTuple):
    log_depletion: Float[Array, " year+1"]
    log_catch_error: Float[Array, " year"]
    log_density: Array  # of the normal numbers under the process model, less a constant


class _Guide(NamedTuple):
    """One year's dynamics as next = intercept + slope x + effect (catch error) + noise."""

    slope: Array
    intercept: Array
    effect: Array
    least: Array  # the lowest median that the next state is drawn about
    ahead: Evidence  # on the next state, from its own year and all later ones


def _at_least(x: Array, least: float) -> Array:
    """It has a much cheaper derivative than `jnp.maximum`, which shares it out at a tie."""
    return jnp.where(x < least, least, x)


def _within(x: Array, least: float, most: float) -> Array:
    return jnp.where(x > most, most, _at_least(x, least))


def plausible(guess: Array) -> Array:
    return _within(guess, *_GUESSES)


def expected_log_depletion(x: Array, catch: Array, process: Process) -> Array:
    """ln(P + surplus(P) - catch) from x = ln P, all over k: the median of next year's state."""
    return jnp.log(_at_least(jnp.exp(x) * (1 + process.growth_at(x)) - catch, _FLOOR))


def _linearised(guess: Array, year: Year, process: Process) -> tuple[Array, ...]:
    """The first four fields of a `_Guide`, about the state `guess` and a catch without error."""
    guess = plausible(guess)
    growth = process.growth_at(guess)
    harvest = year.catch * jnp.exp(-guess)
    survival = _at_least(1 + growth - harvest, _LEAST_SURVIVAL)
    per_survivor = 1 / survival
    slope = 1 + (process.slope_at(guess, growth) + harvest) * per_survivor
    slope = _within(slope, *_SLOPES)
    following = guess + jnp.log(survival)
    least = following - _DEEPEST_FALL - _SDS_OF_A_FALL * process.sd
    return slope, following - slope * guess, -harvest * year.catch_sd * per_survivor, least


def together(one: Evidence, other: Evidence) -> Evidence:
    return Evidence(one.precision + other.precision, one.information + other.information)


def _filter_back(process: Process, later: Evidence, row: tuple) -> tuple[Evidence, _Guide]:
    """One step of the information filter: what the next state's evidence, and all later, says of this one."""
    guess, year, on_next = row
    process = process.quieted(year.is_quiet)
    ahead = together(on_next, later)
    slope, intercept, effect, least = _linearised(guess, year, process)
    fading = slope / (1 + ahead.precision * (process.sd**2 + effect**2))
    onward = Evidence(
        precision=fading * slope * ahead.precision,
        information=fading * (ahead.information - ahead.precision * intercept),
    )
    return onward, _Guide(slope, intercept, effect, least, ahead)


def _pulled(sd: Array, precision: Array, slope: Array, z: Array) -> tuple[Array, Array]:
    """A standard normal error, of which `sd` times is added to a state, given the evidence on that state.

    `slope` is that of the log likelihood at an error of 0. Returns the error for `z`, and its derivative in z.
    """
    spread = jax.lax.rsqrt(1 + precision * sd**2)
    return spread * (spread * sd * slope + z), spread


def _state(median: Array, sd: Array, evidence: Evidence, z: Array) -> tuple[Array, Array, Array]:
    """A state about its median, its shock in standard deviations, and the shock's derivative in z."""
    shock, spread = _pulled(sd, evidence.precision, evidence.information - evidence.precision * median, z)
    return median + sd * shock, shock, spread


def _step_forward(process: Process, carried: tuple[Array, Array], row: tuple) -> tuple[tuple, tuple]:
    x, log_density = carried
    guide, year, state_z, catch_z = row
    process = process.quieted(year.is_quiet)
    # The process noise stands between the catch and the evidence, and weakens it.
    weakening = 1 / (1 + process.sd**2 * guide.ahead.precision)
    precision = weakening * guide.ahead.precision
    slope = weakening * guide.ahead.information - precision * (guide.intercept + guide.slope * x)
    error, error_spread = _pulled(guide.effect, precision, slope, catch_z)

    log_catch_error = year.catch_sd * error
    median = expected_log_depletion(x, year.catch * jnp.exp(log_catch_error), process)
    held = jnp.where((median < guide.least) & (year.is_informed > 0), guide.least, median)
    following, shock, spread = _state(held, process.sd, guide.ahead, state_z)
    shock += (held - median) / process.sd
    log_density += jnp.log(spread * error_spread) - (shock**2 + error**2) / 2
    return (following, log_density), (following, log_catch_error)


def guided_path(
    process: Process,
    starts_quiet: Array,
    calendar: Year,
    evidence: Evidence,
    guess: Float[Array, " year"],
    z: Normals,
    years: Array | None,
) -> Path:
    """The path that the standard normal numbers for the states and the catches stand for, and their density.

    Only the first `years` are stepped through, or all if it is None. Later states are 0.
    """
    state_z, catch_z = z
    nothing = Evidence(jnp.zeros(()), jnp.zeros(()))
    on_next = Evidence(evidence.precision[1:], evidence.information[1:])
    later, guides = bounded_scan(
        _filter_back, process, nothing, (guess, calendar, on_next), years, reverse=True
    )
    on_first = together(Evidence(evidence.precision[0], evidence.information[0]), later)
    first_sd = process.quieted(starts_quiet).sd
    first, shock, spread = _state(process.log_initial_depletion, first_sd, on_first, state_z[0])
    start = (first, jnp.log(spread) - shock**2 / 2)
    rows = (guides, calendar, state_z[1:], catch_z)
    (_, log_density), (rest, log_catch_error) = bounded_scan(_step_forward, process, start, rows, years)
    return Path(jnp.append(first, rest), log_catch_error, log_density)


def _step_freely(process: Process, x: Array, row: tuple) -> tuple[Array, tuple]:
    year, state_z, catch_z = row
    log_catch_error = year.catch_sd * catch_z
    median = expected_log_depletion(x, year.catch * jnp.exp(log_catch_error), process)
    following = median + process.quieted(year.is_quiet).sd * state_z
    return following, (following, log_catch_error)


def free_path(process: Process, starts_quiet: Array, calendar: Year, z: Normals, years: Array | None) -> Path:
    """What `guided_path` gives without evidence, for less work. Its density is left at 0."""
    first = process.log_initial_depletion + process.quieted(starts_quiet).sd * z.states[0]
    rows = (calendar, z.states[1:], z.catches)
    _, (rest, log_catch_error) = bounded_scan(_step_freely, process, first, rows, years)
    return Path(jnp.append(first, rest), log_catch_error, jnp.zeros(()))
