"""Factorising and solving with the Hessian of the states, in time linear in years.

The Hessian is block tridiagonal in the 2-vectors x_i = (ln B_i, ln F_i), plus for each year and each yearly
total (catch, effort) a term c (sum_i w_i . x_i)^2. Eliminating the x_i in order while carrying the part s
of each sum that is still to come needs only 2 x 2 pivots, which are those of the Cholesky factor.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._bounded_scan import bounded_scan, scan_first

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


class _Remainder(NamedTuple):
    """The quadratic form that eliminating the earlier points leaves in the next x and in the sums s."""

    own: Float[Array, "2 2"]
    cross: Float[Array, "2 total"]
    sums: Float[Array, "total total"]


def _times(left: Array, right: Array) -> Array:
    """A matrix product that stays inside the loop's kernel, where `@` would call a library."""
    return sum(left[:, i, None] * right[i] for i in range(len(right)))


def _year_starts(count: int) -> np.ndarray:
    return np.arange(count) % STEPS == 0


def _invert(pivot: Float[Array, "2 2"]) -> tuple[Array, Array, Array]:
    """The inverse of a symmetric pivot, its first entry and its determinant."""
    a = pivot[0, 0]
    b = (pivot[0, 1] + pivot[1, 0]) / 2
    d = pivot[1, 1]
    determinant = a * d - b * b
    return jnp.array([[d, -b], [-b, a]]) / determinant, a, determinant


def factorise(hessian: Hessian, years: Array) -> Factor:
    """Of the part that belongs to the first `years`."""
    totals = hessian.curvature.shape[1]
    curvatures = jnp.repeat(hessian.curvature[:, :, None] * jnp.eye(totals), STEPS, 0)

    def eliminate(_: None, carried: tuple[_Remainder, Array], point: tuple) -> tuple[tuple, tuple]:
        left, log_determinant = carried
        diagonal, coupling, weights, curvature, is_new_year = point
        cross = jnp.where(is_new_year, 0.0, left.cross)
        sums = jnp.where(is_new_year, curvature, left.sums)
        to_sums = cross + _times(weights.T, sums)
        pivot = diagonal + left.own + _times(to_sums, weights) + _times(cross, weights).T
        inverse, first_entry, determinant = _invert(pivot)
        onward = _times(coupling.T, inverse)
        spread = _times(inverse, to_sums)
        remainder = _Remainder(
            own=-_times(onward, coupling),
            cross=-_times(onward, to_sums),
            sums=sums - _times(to_sums.T, spread),
        )
        # A negative-definite pivot has a positive determinant too, and must not pass.
        log_determinant += jnp.log(jnp.where(first_entry > 0, determinant, -1.0))
        return (remainder, log_determinant), (inverse, to_sums)

    nothing = _Remainder(jnp.zeros((2, 2)), jnp.zeros((2, totals)), jnp.zeros((totals, totals)))
    is_new_year = 1.0 * _year_starts(len(curvatures))
    points = (hessian.diagonal, hessian.coupling, hessian.weights, curvatures, is_new_year)
    first = (nothing, jnp.zeros(()))
    (_, log_determinant), (inverse, to_sums) = bounded_scan(eliminate, None, first, points, years * STEPS)
    return Factor(inverse, to_sums, log_determinant)


def solve(
    hessian: Hessian, factor: Factor, right: Float[Array, "time 2"], years: Array
) -> Float[Array, "time 2"]:
    """H^-1 right over the first `years`, by substitution forwards and then backwards in time."""
    is_new_year = _year_starts(len(right))
    points = (hessian.coupling, hessian.weights, factor.inverse_pivot, factor.to_sums, is_new_year)

    def forward(carried: tuple, point: tuple) -> tuple:
        earlier, sums = carried
        value, coupling, weights, inverse, to_sums, is_new_year = point
        sums = jnp.where(is_new_year, 0.0, sums)
        partial = _times(inverse, value + earlier + _times(weights.T, sums))
        return (-_times(coupling.T, partial), sums - _times(to_sums.T, partial)), partial

    def backward(carried: tuple, point: tuple) -> tuple:
        later, sums = carried
        partial, coupling, weights, inverse, to_sums, is_new_year = point
        x = partial - _times(inverse, _times(coupling, later) + _times(to_sums, sums))
        return (x, jnp.where(is_new_year, 0.0, sums + _times(weights, x))), x

    nothing = (jnp.zeros((2, 1)), jnp.zeros((hessian.curvature.shape[1], 1)))
    _, partials = scan_first(forward, nothing, (right[..., None], *points), years * STEPS)
    _, solution = scan_first(backward, nothing, (partials, *points), years * STEPS, reverse=True)
    return solution[..., 0]
