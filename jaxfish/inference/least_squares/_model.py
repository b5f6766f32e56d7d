"""The observation-error production model as residuals: pure functions of padded arrays."""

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
    "r", "k", "initial_depletion", "n", "final_depletion", "msy", "bmsy", "fmsy", "b_over_bmsy", "f_over_fmsy"
)  # fmt: skip
_NO_FISHING = 1e-300  # stands for F = 0 under a logarithm


class Form(NamedTuple):
    """The choices that change the compiled program."""

    n: float | None  # None: estimated
    time: str
    residuals: str
    timed: bool  # whether any index is taken after 1 January
    backward: bool = False  # whether the third parameter is the final depletion, not the initial one


class Series(NamedTuple):
    """The data, padded, with catch in units of its maximum."""

    catch: Float[Array, " year"]
    active: Bool[Array, " year"]
    observed: Float[Array, "index year"]  # ln(index), or catch
    effort: Float[Array, "index year"]  # catch / index; read for catch residuals only
    weight: Float[Array, "index year"]  # 1 / sd; 0 where nothing was observed
    time_of_year: Float[Array, "index year"]
    log_q_bounds: Float[Array, "2 index"]
    late_years: Array | int = 0  # active years after the last recorded catch, which dates the status


class Pull(NamedTuple):
    """One more residual, stiffness * (quantity - target). Whatever the stiffness, the minimum is a point
    of that quantity's profile, so derived quantities can be profiled without reparameterising."""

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


def _biomass_path(anchor: Array, curve: Curve, series: Series, form: Form) -> Array:
    """Biomass on each 1 January, from the first or back from the last.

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
        return moved, moved

    _, path = jax.lax.scan(step, anchor, (series.catch, series.active), reverse=form.backward)
    return jnp.append(path, anchor) if form.backward else jnp.append(anchor, path)


def evaluate(x: Float[Array, " parameter"], series: Series, form: Form) -> Evaluation:
    """The model at x = ln(r, k, depletion[, n]), with each q at its best value, which has a closed form."""
    curve = Curve(jnp.exp(x[0]), jnp.exp(x[1]), jnp.exp(x[3]) if form.n is None else form.n)
    path = _biomass_path(jnp.exp(x[1] + x[2]), curve, series, form)
    seen = path[:-1]
    if form.timed:
        seen = advance(seen, curve, catch=series.catch, time=form.time, duration=series.time_of_year).biomass

    precision = series.weight**2
    used = jnp.any(precision > 0, 1)

    def ratio(top: Array, bottom: Array) -> Array:
        return jnp.where(used, jnp.sum(precision * top, 1), 1.0) / jnp.where(
            used, jnp.sum(precision * bottom, 1), 1.0
        )

    if form.residuals == "log-index":
        log_q = jnp.clip(ratio(series.observed - jnp.log(seen), jnp.ones(())), *series.log_q_bounds)
        predicted = log_q[:, None] + jnp.log(seen)
    else:
        unit = series.effort * seen
        log_q = jnp.clip(jnp.log(ratio(series.observed * unit, unit**2)), *series.log_q_bounds)
        predicted = jnp.exp(log_q)[:, None] * unit
    # A stock that cannot bear its recorded catches is no fit, even if it fails after the last index.
    residuals = series.weight * (series.observed - predicted) + jnp.where(path[-1] > 0, 0.0, jnp.nan)

    def log_f(biomass: Array, catch: Array) -> Array:
        return jnp.log(advance(biomass, curve, catch=catch, time=form.time).f + _NO_FISHING)

    last = jnp.sum(series.active) - 1 - series.late_years
    msy, bmsy, fmsy = map(jnp.log, deterministic_points(curve))
    quantities = [
        x[0], x[1], jnp.log(path[0]) - x[1], jnp.log(curve.n), jnp.log(path[-1]) - x[1], msy, bmsy, fmsy,
        jnp.log(path[last]) - bmsy, log_f(path[last], series.catch[last]) - fmsy,
    ]  # fmt: skip
    return Evaluation(
        jnp.append(jnp.stack(quantities), log_q),
        jnp.log(path),
        log_f(path[:-1], series.catch),
        log_q[:, None] + jnp.log(seen),
        residuals,
    )


def refit(
    start: Array, bounds: Array, series: Series, pull: Pull | None, max_steps: Array, form: Form
) -> Refit:
    """Descend from `start` to the nearest minimum within `bounds` (lower and upper, stacked)."""

    def residuals(x: Array) -> Array:
        at = evaluate(x, series, form)
        if pull is None:
            return at.residuals.ravel()
        return jnp.append(at.residuals, jnp.sum(pull.stiffness * (at.log_quantities - pull.target)))

    x, cost, status = levenberg_marquardt(residuals, start, bounds[0], bounds[1], max_steps)
    at = evaluate(x, series, form)
    total = jnp.where(jnp.isfinite(cost), jnp.sum(at.residuals**2), jnp.inf)
    return Refit(total, status, at.log_quantities, at.log_biomass, at.log_f)
