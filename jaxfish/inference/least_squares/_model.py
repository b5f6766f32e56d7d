"""The observation-error production model as residuals: pure functions of padded arrays.

The stock follows its curve exactly, less the catches, and each index is q times its biomass, with error.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish._numerics._levenberg_marquardt import levenberg_marquardt
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import advance, rewind
from jaxfish.biology._reference_points import deterministic_points

# The quantities of a fit, in the order in which their logarithms are stacked. One q per index follows.
QUANTITIES = (
    "r",
    "k",
    "initial_depletion",
    "n",
    "final_depletion",
    "msy",
    "bmsy",
    "fmsy",
    "b_over_bmsy",
    "f_over_fmsy",
)
LOG_R, LOG_K, LOG_DEPLETION, LOG_N = range(4)  # places in the parameter vector x
_NO_FISHING = 1e-300  # stands for F = 0 under a logarithm


class Form(NamedTuple):
    """The choices that change the compiled program. They are plain Python values, so `if` may test them."""

    n: float | None  # None: estimated
    time: str
    residuals: str
    timed: bool  # whether any index is taken after 1 January
    backward: bool = False  # whether the third parameter is the final depletion, not the initial one


class Series(NamedTuple):
    """The data, with catch in units of its maximum. Padding lets stocks of similar length share a program."""

    catch: Float[Array, " year"]
    active: Bool[Array, " year"]  # false in the padding
    observed: Float[Array, "index year"]  # ln(index), or catch
    effort: Float[Array, "index year"]  # catch / index; read for catch residuals only
    weight: Float[Array, "index year"]  # 1 / sd; 0 where nothing was observed
    time_of_year: Float[Array, "index year"]
    log_q_bounds: Float[Array, "2 index"]
    late_years: Array | int = 0  # active years after the last recorded catch, which dates the status


class Pull(NamedTuple):
    """A penalty, as one more residual: stiffness * (quantity - target).

    Whatever the stiffness, the minimum is a point of that quantity's profile, so derived quantities can be
    profiled without reparameterising.
    """

    stiffness: Float[Array, " quantity"]
    target: Float[Array, " quantity"]


class Evaluation(NamedTuple):
    log_quantities: Float[Array, " quantity"]
    log_biomass: Float[Array, " year+1"]  # on 1 January
    log_f: Float[Array, " year"]
    log_index: Float[Array, "index year"]  # as predicted
    residuals: Float[Array, "index year"]  # weighted


class Refit(NamedTuple):
    sum_of_squares: Array
    status: Array
    log_quantities: Float[Array, " quantity"]
    log_biomass: Float[Array, " year+1"]
    log_f: Float[Array, " year"]


def _curve(x: Array, form: Form) -> Curve:
    r = jnp.exp(x[LOG_R])
    k = jnp.exp(x[LOG_K])
    n = jnp.exp(x[LOG_N]) if form.n is None else form.n
    return Curve(r, k, n)


def _biomass_path(anchor: Array, curve: Curve, series: Series, form: Form) -> Float[Array, " year+1"]:
    """Biomass on each 1 January, from `anchor`: the first biomass or, run backwards, the last.

    A fished-down stock multiplies an error in its first biomass year after year, so run forwards its
    optimum lies in a valley too narrow to find. Run backwards the same error dies away.
    """

    def step(biomass: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
        catch, active = year
        if form.backward:
            moved = rewind(biomass, curve, catch, form.time)
        else:
            moved = advance(biomass, curve, catch=catch, time=form.time).biomass
        moved = jnp.where(active, moved, biomass)
        return moved, moved  # what scan carries to the next year, and what it records

    _, path = jax.lax.scan(step, anchor, (series.catch, series.active), reverse=form.backward)
    if form.backward:
        return jnp.append(path, anchor)
    return jnp.append(anchor, path)


def _biomass_seen(path: Array, curve: Curve, series: Series, form: Form) -> Array:
    """Biomass at the time of year of each index value."""
    first_of_january = path[:-1]
    if not form.timed:
        return first_of_january
    moved = advance(first_of_january, curve, catch=series.catch, time=form.time, duration=series.time_of_year)
    return moved.biomass


def _best_catchability(biomass: Array, series: Series, form: Form) -> tuple[Array, Array]:
    """Each index's best ln q, which has a closed form, and the observations that it predicts."""
    precision = series.weight**2
    has_values = jnp.any(precision > 0, 1)

    def weighted_sum(terms: Array) -> Array:
        # An index without values gets 1, since 0 / 0 would put NaN in the gradient.
        return jnp.where(has_values, jnp.sum(precision * terms, 1), 1.0)

    def weighted_ratio(top: Array, bottom: Array) -> Array:
        return weighted_sum(top) / weighted_sum(bottom)

    if form.residuals == "log-index":
        mean_gap = weighted_ratio(series.observed - jnp.log(biomass), jnp.ones(()))
        log_q = jnp.clip(mean_gap, *series.log_q_bounds)
        return log_q, log_q[:, None] + jnp.log(biomass)
    catch_per_q = series.effort * biomass
    slope = weighted_ratio(series.observed * catch_per_q, catch_per_q**2)
    log_q = jnp.clip(jnp.log(slope), *series.log_q_bounds)
    return log_q, jnp.exp(log_q)[:, None] * catch_per_q


def _log_f(biomass: Array, catch: Array, curve: Curve, form: Form) -> Array:
    return jnp.log(advance(biomass, curve, catch=catch, time=form.time).f + _NO_FISHING)


def _log_quantities(x: Array, curve: Curve, path: Array, series: Series, form: Form) -> Array:
    last = jnp.sum(series.active) - 1 - series.late_years
    log_msy, log_bmsy, log_fmsy = map(jnp.log, deterministic_points(curve))
    logs = {
        "r": x[LOG_R],
        "k": x[LOG_K],
        "initial_depletion": jnp.log(path[0]) - x[LOG_K],
        "n": jnp.log(curve.n),
        "final_depletion": jnp.log(path[-1]) - x[LOG_K],
        "msy": log_msy,
        "bmsy": log_bmsy,
        "fmsy": log_fmsy,
        "b_over_bmsy": jnp.log(path[last]) - log_bmsy,
        "f_over_fmsy": _log_f(path[last], series.catch[last], curve, form) - log_fmsy,
    }
    return jnp.stack([logs[name] for name in QUANTITIES])


def evaluate(x: Float[Array, " parameter"], series: Series, form: Form) -> Evaluation:
    """The model at x = ln(r, k, depletion[, n]), with each q at its best value."""
    curve = _curve(x, form)
    anchor = jnp.exp(x[LOG_K] + x[LOG_DEPLETION])
    path = _biomass_path(anchor, curve, series, form)
    seen = _biomass_seen(path, curve, series, form)
    log_q, predicted = _best_catchability(seen, series, form)
    residuals = series.weight * (series.observed - predicted)
    # A stock that cannot bear its recorded catches is no fit, even if it fails after the last index.
    residuals += jnp.where(path[-1] > 0, 0.0, jnp.nan)
    return Evaluation(
        log_quantities=jnp.append(_log_quantities(x, curve, path, series, form), log_q),
        log_biomass=jnp.log(path),
        log_f=_log_f(path[:-1], series.catch, curve, form),
        log_index=log_q[:, None] + jnp.log(seen),
        residuals=residuals,
    )


def refit(
    start: Array, bounds: Array, series: Series, pull: Pull | None, max_steps: Array, form: Form
) -> Refit:
    """Descend from `start` to the nearest minimum within `bounds` (lower and upper, stacked)."""

    def residuals(x: Array) -> Array:
        at = evaluate(x, series, form)
        if pull is None:
            return at.residuals.ravel()
        penalty = jnp.sum(pull.stiffness * (at.log_quantities - pull.target))
        return jnp.append(at.residuals, penalty)

    minimum = levenberg_marquardt(residuals, start, bounds[0], bounds[1], max_steps)
    at = evaluate(minimum.x, series, form)
    without_penalty = jnp.where(jnp.isfinite(minimum.cost), jnp.sum(at.residuals**2), jnp.inf)
    return Refit(without_penalty, minimum.status, at.log_quantities, at.log_biomass, at.log_f)
