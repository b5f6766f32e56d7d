"""The observation-error production model as residuals: pure functions of padded arrays.

The stock follows its curve exactly, less the catches, and each index is q times its biomass, with error.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Bool, Float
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
    """The choices that change what `evaluate` computes. They are plain Python values, so `if` may test them."""

    n: float | None  # None: estimated
    time: str
    residuals: str
    timed: bool  # whether any index is taken after 1 January
    backward: bool = False  # whether the third parameter is the final depletion, not the initial one


class Series(NamedTuple):
    """The data, with catch in units of its maximum. Padding lets stocks share a program."""

    catch: Float[Array, " year"]
    active: Bool[Array, " year"]  # false in the padding
    observed: Float[Array, "index year"]  # ln(index), or catch
    effort: Float[Array, "index year"]  # catch / index; read for catch residuals only
    weight: Float[Array, "index year"]  # 1 / sd; 0 where nothing was observed
    time_of_year: Float[Array, "index year"]
    log_q_bounds: Float[Array, "2 index"]
    late_years: Array | int = 0  # active years after the last recorded catch, which dates the status


class Values(NamedTuple):
    """Some of the index values of a `Series`."""

    observed: Array
    effort: Array
    weight: Array
    time_of_year: Array

    @classmethod
    def of(cls, series: Series) -> "Values":
        return cls(series.observed, series.effort, series.weight, series.time_of_year)


class Evaluation(NamedTuple):
    log_quantities: Float[Array, " quantity"]
    log_biomass: Float[Array, " year+1"]  # on 1 January
    log_f: Float[Array, " year"]
    log_index: Float[Array, "index year"]  # as predicted
    residuals: Float[Array, "index year"]  # weighted


def year_on(biomass: Array, curve: Curve, catch: Array, time: str, backward: bool) -> Array:
    """The biomass on the next 1 January or, run backwards, on the one before.

    A fished-down stock multiplies an error in its first biomass year after year, so run forwards its
    optimum lies in a valley too narrow to find. Run backwards the same error dies away.
    """
    if backward:
        return rewind(biomass, curve, catch, time)
    return advance(biomass, curve, catch=catch, time=time).biomass


def biomass_seen(first_of_january: Array, curve: Curve, catch: Array, values: Values, time: str) -> Array:
    """Biomass at the time of year of each index value."""
    return advance(first_of_january, curve, catch=catch, time=time, duration=values.time_of_year).biomass


def prediction_without_q(biomass: Array, values: Values, residuals: str) -> Array:
    """What would be observed at q = 1."""
    if residuals == "log-index":
        return jnp.log(biomass)
    return values.effort * biomass


def catchability_terms(without_q: Array, values: Values, residuals: str) -> tuple[Array, Array]:
    """The best q has a closed form, in the ratio of the sums of these two over an index's values."""
    precision = values.weight**2
    if residuals == "log-index":
        return precision * (values.observed - without_q), precision
    return precision * (values.observed * without_q), precision * without_q**2


def best_log_q(top: Array, bottom: Array, bounds: Array, residuals: str) -> Array:
    """From the sums of the `catchability_terms`."""
    # An index without values gets a ratio of 1, since 0 / 0 would put NaN in the gradient.
    is_empty = bottom == 0
    ratio = jnp.where(is_empty, 1.0, top) / jnp.where(is_empty, 1.0, bottom)
    log_q = ratio if residuals == "log-index" else jnp.log(ratio)
    return jnp.clip(log_q, *bounds)


def weighted_residuals(without_q: Array, log_q: Array, values: Values, residuals: str) -> Array:
    predicted = log_q + without_q if residuals == "log-index" else jnp.exp(log_q) * without_q
    return values.weight * (values.observed - predicted)


def log_f(biomass: Array, curve: Curve, catch: Array, time: str) -> Array:
    return jnp.log(advance(biomass, curve, catch=catch, time=time).f + _NO_FISHING)


def log_quantities(x: Array, curve: Curve, path: Array, series: Series, time: str) -> Array:
    """The `QUANTITIES`, from the biomass on each 1 January."""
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
        "f_over_fmsy": log_f(path[last], curve, series.catch[last], time) - log_fmsy,
    }
    return jnp.stack([logs[name] for name in QUANTITIES])


def evaluate_on(path: Array, x: Array, curve: Curve, series: Series, form: Form) -> Evaluation:
    """All that follows from the biomass on each 1 January, with each q at its best value."""
    values = Values.of(series)
    seen = path[:-1]
    if form.timed:
        seen = biomass_seen(seen, curve, series.catch, values, form.time)
    without_q = prediction_without_q(seen, values, form.residuals)
    top, bottom = catchability_terms(without_q, values, form.residuals)
    log_q = best_log_q(top.sum(1), bottom.sum(1), series.log_q_bounds, form.residuals)
    residuals = weighted_residuals(without_q, log_q[:, None], values, form.residuals)
    # A stock that cannot bear its recorded catches is no fit, even if it fails after the last index.
    residuals += jnp.where(path[-1] > 0, 0.0, jnp.nan)
    return Evaluation(
        log_quantities=jnp.append(log_quantities(x, curve, path, series, form.time), log_q),
        log_biomass=jnp.log(path),
        log_f=log_f(path[:-1], curve, series.catch, form.time),
        log_index=log_q[:, None] + jnp.log(seen),
        residuals=residuals,
    )


def _biomass_path(anchor: Array, curve: Curve, series: Series, form: Form) -> Float[Array, " year+1"]:
    """Biomass on each 1 January, from `anchor`: the first biomass or, run backwards, the last."""

    def step(biomass: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
        catch, active = year
        moved = year_on(biomass, curve, catch, form.time, form.backward)
        moved = jnp.where(active, moved, biomass)
        return moved, moved  # what scan carries to the next year, and what it records

    _, path = jax.lax.scan(step, anchor, (series.catch, series.active), reverse=form.backward)
    if form.backward:
        return jnp.append(path, anchor)
    return jnp.append(anchor, path)


def evaluate(x: Float[Array, " parameter"], series: Series, form: Form) -> Evaluation:
    """The model at x = ln(r, k, depletion[, n]), compiled for one `form` and one shape of `series`."""
    n = jnp.exp(x[LOG_N]) if form.n is None else form.n
    curve = Curve(jnp.exp(x[LOG_R]), jnp.exp(x[LOG_K]), n)
    anchor = jnp.exp(x[LOG_K] + x[LOG_DEPLETION])
    return evaluate_on(_biomass_path(anchor, curve, series, form), x, curve, series, form)
