"""Factorising and solving with the Hessian of the states, in time linear in years.

The Hessian is block tridiagonal in the 2-vectors x_i = (ln B_i, ln F_i), plus for each year and each yearly
total (catch, effort) a term c (sum_i w_i . x_i)^2. Eliminating the x_i in order while carrying the part s
of each sum that is still to come needs only 2 x 2 pivots, which are those of the Cholesky factor.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float

STEPS = 16  # a year


class Hessian(NamedTuple):
    diagonal: Float[Array, "time 2 2"]
    coupling: Float[Array, "time 2 2"]  # of x_i (rows) with x_(i+1)
    weights: Float[Array, "time total 2"]  # w
    curvature: Float[Array, "year total"]  # c


class Factor(NamedTuple):
    inverse_pivot: Float[Array, "time 2 2"]
    to_sums: Float[Array, "time 2 total"]
    log_determinant: Array  # NaN unless the Hessian is positive definite


def _times(left: Array, right: Array) -> Array:
    """A matrix product that stays inside the loop's kernel, where `@` would call a library."""
    return sum(left[:, i, None] * right[i] for i in range(len(right)))


def _year_starts(count: int) -> Array:
    return jnp.arange(count) % STEPS == 0


def factorise(hessian: Hessian) -> Factor:
    totals = hessian.curvature.shape[1]
    fresh = jnp.repeat(hessian.curvature[:, :, None] * jnp.eye(totals), STEPS, 0)

    def eliminate(carried: tuple, point: tuple) -> tuple:
        own, cross, sums = carried
        diagonal, coupling, weights, curvature, new_year = point
        cross, sums = jnp.where(new_year, 0.0, cross), jnp.where(new_year, curvature, sums)
        to_sums = cross + _times(weights.T, sums)
        pivot = diagonal + own + _times(to_sums, weights) + _times(cross, weights).T
        a, b, d = pivot[0, 0], (pivot[0, 1] + pivot[1, 0]) / 2, pivot[1, 1]
        determinant = a * d - b * b
        inverse = jnp.array([[d, -b], [-b, a]]) / determinant
        onward, spread = _times(coupling.T, inverse), _times(inverse, to_sums)
        carried = (-_times(onward, coupling), -_times(onward, to_sums), sums - _times(to_sums.T, spread))
        return carried, (inverse, to_sums, jnp.where(a > 0, determinant, -1.0))

    start = (jnp.zeros((2, 2)), jnp.zeros((2, totals)), jnp.zeros((totals, totals)))
    _, (inverse, to_sums, determinants) = jax.lax.scan(
        eliminate, start, (*hessian[:3], fresh, _year_starts(len(fresh)))
    )
    return Factor(inverse, to_sums, jnp.sum(jnp.log(determinants)))


def solve(hessian: Hessian, factor: Factor, right: Float[Array, "time 2"]) -> Float[Array, "time 2"]:
    """H^-1 right."""
    points = (
        hessian.coupling,
        hessian.weights,
        factor.inverse_pivot,
        factor.to_sums,
        _year_starts(len(right)),
    )

    def forward(carried: tuple, point: tuple) -> tuple:
        value, coupling, weights, inverse, to_sums, new_year = point
        sums = jnp.where(new_year, 0.0, carried[1])
        partial = _times(inverse, value + carried[0] + _times(weights.T, sums))
        return (-_times(coupling.T, partial), sums - _times(to_sums.T, partial)), partial

    def backward(carried: tuple, point: tuple) -> tuple:
        partial, coupling, weights, inverse, to_sums, new_year = point
        later, sums = carried
        x = partial - _times(inverse, _times(coupling, later) + _times(to_sums, sums))
        return (x, jnp.where(new_year, 0.0, sums + _times(weights, x))), x

    start = (jnp.zeros((2, 1)), jnp.zeros((hessian.curvature.shape[1], 1)))
    _, partials = jax.lax.scan(forward, start, (right[..., None], *points))
    return jax.lax.scan(backward, start, (partials, *points), reverse=True)[1][..., 0]
