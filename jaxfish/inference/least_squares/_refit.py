"""The least-squares descent, as one program for every stock, curve and direction of time.

`jax.jit` compiles anew for each shape of array and each Python choice. So here the arrays have room for a
long series with many indices, the choices are data, and the loops visit only what the stock fills.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._bounded_scan import row_of, scan_first
from jaxfish._numerics._levenberg_marquardt import Point, descend, jacobian_and_value
from jaxfish.biology._conventions import SCHAEFER
from jaxfish.biology._curve import Curve
from jaxfish.inference.least_squares import _model as model
from jaxfish.inference.least_squares._model import (
    LOG_DEPLETION,
    LOG_K,
    LOG_N,
    LOG_R,
    Evaluation,
    Form,
    Series,
    Values,
)

_BLOCK = 8  # years that a loop takes at once where none depends on another, as a processor's vectors do
_PARAMETERS = 4  # x is ln(r, k, depletion, n)


class Choices(NamedTuple):
    """What differs from one fit to another, besides the series. Being data, these need `jax.lax.cond`."""

    years: Array
    indices: Array
    n: Array  # NaN if it is estimated
    timed: Array  # whether any index is taken after 1 January
    backward: Array  # whether the third parameter is the final depletion, not the initial one
    pulled: Array  # whether the `Pull` counts


class Pull(NamedTuple):
    """A penalty, as one more residual: stiffness * (quantity - target).

    Whatever the stiffness, the minimum is a point of that quantity's profile, so derived quantities can be
    profiled without reparameterising.
    """

    stiffness: Float[Array, " quantity"]
    target: Float[Array, " quantity"]


class Refit(NamedTuple):
    sum_of_squares: Array
    status: Array
    log_quantities: Float[Array, " quantity"]
    log_biomass: Float[Array, " year+1"]
    log_f: Float[Array, " year"]


class _Path(NamedTuple):
    """Biomass on each 1 January."""

    by_year: Float[Array, " year"]  # 0 in the padding
    last: Array  # after the last year


class _Found(NamedTuple):
    """What the descent keeps of its best point."""

    sum_of_squares: Array  # without the penalty
    path: _Path
    log_q: Float[Array, " index"]


class _Sloped(NamedTuple):
    """A value with its derivatives in x, which have the parameter as their first axis."""

    value: Any
    slopes: Any


def _chain(function: Callable, *arguments: _Sloped) -> _Sloped:
    """The chain rule: `function` of the values, and its derivatives in x."""
    values, slopes = zip(*arguments, strict=True)
    along_one_parameter = partial(jax.jvp, function, values)
    return _Sloped(*jax.vmap(along_one_parameter, out_axes=(None, 0))(slopes))


def _products(residuals: _Sloped) -> Float[Array, "parameter+1 parameter+1 ..."]:
    """Of the slopes and then the value, each with each. Summed over residuals they are J'J, J'r and r'r."""
    rows = jnp.concatenate([residuals.slopes, residuals.value[None]])
    return rows[:, None] * rows[None]


def _in_blocks(by_year: Array) -> Array:
    return by_year.reshape(-1, _BLOCK)


class AnyStock(NamedTuple):
    """The model of one stock, within a compiled program. Only `time` and `residuals` are Python values."""

    series: Series
    choices: Choices
    time: str
    residuals: str

    def refit(self, start: Array, bounds: Array, pull: Pull, max_steps: Array) -> Refit:
        """Descend from `start` to the nearest minimum within `bounds` (lower and upper, stacked)."""
        indices, years = self.series.weight.shape
        no_path = _Path(jnp.full(years, jnp.nan), jnp.asarray(jnp.nan))
        nothing = _Found(jnp.asarray(jnp.inf), no_path, jnp.full(indices, jnp.nan))
        point_at = partial(self._point_at, pull=pull)
        best, status = descend(point_at, start, bounds[0], bounds[1], max_steps, nothing_found=nothing)
        sum_of_squares, path, log_q = best.found
        log_quantities = self._log_quantities(best.x, path, log_q)
        return Refit(sum_of_squares, status, log_quantities, *self._yearly_logs(best.x, path))

    def linearise(self, x: Array) -> tuple[Evaluation, Evaluation]:
        """The Jacobian of the `Evaluation` at x, and that evaluation. It runs once, so it spares no padding."""
        form = Form(n=None, time=self.time, residuals=self.residuals, timed=True)

        def evaluate(x: Array) -> Evaluation:
            path = self._joined(*self._path(x))
            return model.evaluate_on(path, x, self._curve(x), self.series, form)

        return jacobian_and_value(evaluate, x)

    @property
    def _blocks(self) -> Array:
        return (self.choices.years + _BLOCK - 1) // _BLOCK

    def _curve(self, x: Array) -> Curve:
        r, k, estimated_n = jnp.exp(x[LOG_R]), jnp.exp(x[LOG_K]), jnp.exp(x[LOG_N])
        return Curve(r, k, jnp.where(jnp.isnan(self.choices.n), estimated_n, self.choices.n))

    def _on_curve(self, function: Callable[[Curve], Any], curve: Curve) -> Any:
        """`function(curve)`, with a branch for Schaefer's curve, which needs no logarithms and no search."""
        return jax.lax.cond(
            self.choices.n == SCHAEFER,
            lambda: function(curve._replace(n=SCHAEFER)),
            lambda: function(curve),
        )

    def _joined(self, by_year: Array, last: Array) -> Float[Array, " year+1"]:
        """One array, which stays at `last` through the padding."""
        return jnp.append(jnp.where(self.series.active, by_year, last), last)

    def _path(self, x: Array) -> _Path:
        anchor = jnp.exp(x[LOG_K] + x[LOG_DEPLETION])

        def run(curve: Curve, backward: bool) -> _Path:
            def step(biomass: Array, catch: Array) -> tuple[Array, Array]:
                moved = model.year_on(biomass, curve, catch, self.time, backward)
                first_of_january = moved if backward else biomass
                return moved, first_of_january

            end, by_year = scan_first(step, anchor, self.series.catch, self.choices.years, reverse=backward)
            return _Path(by_year, last=anchor if backward else end)

        def run_either_way(curve: Curve) -> _Path:
            return jax.lax.cond(self.choices.backward, lambda: run(curve, True), lambda: run(curve, False))

        return self._on_curve(run_either_way, self._curve(x))

    def _predict(self, x: Array, path: _Path, values: Values, log_q_bounds: Array) -> tuple[Array, Array]:
        """One index's prediction at q = 1, by block and year, and its best ln q."""
        curve = self._curve(x)

        def add_block(sums: tuple[Array, Array], block: tuple) -> tuple[tuple[Array, Array], Array]:
            active, biomass, catch, values = block
            biomass = jnp.where(
                active, biomass, path.last
            )  # the padding has no weight, but needs a logarithm
            later = partial(model.biomass_seen, biomass, catch=catch, values=values, time=self.time)
            seen = jax.lax.cond(self.choices.timed, lambda: self._on_curve(later, curve), lambda: biomass)
            without_q = model.prediction_without_q(seen, values, self.residuals)
            terms = model.catchability_terms(without_q, values, self.residuals)
            return jax.tree.map(jnp.add, sums, terms), without_q

        blocks = jax.tree.map(_in_blocks, (self.series.active, path.by_year, self.series.catch, values))
        zero = jnp.zeros(_BLOCK)
        (top, bottom), without_q = scan_first(add_block, (zero, zero), blocks, self._blocks)
        return without_q, model.best_log_q(top.sum(), bottom.sum(), log_q_bounds, self.residuals)

    def _add_index(self, x: _Sloped, path: _Sloped, products: Array, index: tuple) -> tuple[Array, _Sloped]:
        """The `products` with those of one more index's residuals, and that index's ln q."""
        values, log_q_bounds = index
        predicted = _chain(partial(self._predict, values=values, log_q_bounds=log_q_bounds), x, path)
        without_q, log_q = map(_Sloped, *predicted)

        blocks = jax.tree.map(_in_blocks, values)

        def add_block(block: Array, products: Array) -> Array:
            here = _Sloped(
                row_of(without_q.value, block), jax.vmap(row_of, (0, None))(without_q.slopes, block)
            )
            residuals = partial(
                model.weighted_residuals, values=row_of(blocks, block), residuals=self.residuals
            )
            return products + _products(_chain(residuals, here, log_q))

        return jax.lax.fori_loop(0, self._blocks, add_block, products), log_q

    def _point_at(self, position: Array, pull: Pull) -> Point:
        x = _Sloped(position, jnp.eye(_PARAMETERS))
        path = _chain(self._path, x)
        indices = (Values.of(self.series), self.series.log_q_bounds.T)
        none = jnp.zeros((_PARAMETERS + 1, _PARAMETERS + 1, _BLOCK))
        products, log_q = scan_first(partial(self._add_index, x, path), none, indices, self.choices.indices)
        of_indices = products.sum(-1)

        def penalty(x: Array, path: _Path, log_q: Array) -> Array:
            return jnp.sum(pull.stiffness * (self._log_quantities(x, path, log_q) - pull.target))

        def with_penalty() -> Array:
            return of_indices + _products(_chain(penalty, x, path, _Sloped(log_q.value, log_q.slopes.T)))

        sums = jax.lax.cond(self.choices.pulled, with_penalty, lambda: of_indices)
        # A stock that cannot bear its recorded catches is no fit, even if it fails after the last index.
        survives = path.value.last > 0
        return Point(
            x=position,
            cost=jnp.where(survives, sums[-1, -1], jnp.nan),
            gradient=sums[-1, :-1],
            normal=sums[:-1, :-1],
            found=_Found(of_indices[-1, -1], path.value, log_q.value),
        )

    def _log_quantities(self, x: Array, path: _Path, log_q: Array) -> Array:
        of_stock = model.log_quantities(x, self._curve(x), self._joined(*path), self.series, self.time)
        return jnp.append(of_stock, log_q)

    def _yearly_logs(self, x: Array, path: _Path) -> tuple[Float[Array, " year+1"], Float[Array, " year"]]:
        """Of biomass and of F."""

        def of_block(_: None, block: tuple[Array, Array]) -> tuple[None, tuple[Array, Array]]:
            biomass, catch = block
            log_f = partial(model.log_f, biomass, catch=catch, time=self.time)
            return None, (jnp.log(biomass), self._on_curve(log_f, self._curve(x)))

        blocks = (_in_blocks(path.by_year), _in_blocks(self.series.catch))
        _, (log_biomass, log_f) = scan_first(of_block, None, blocks, self._blocks)
        return self._joined(log_biomass.ravel(), jnp.log(path.last)), log_f.ravel()
