"""Factorising and solving with the Hessian of the states, in time linear in the grid.

The Hessian is block tridiagonal in x_i, the two or three states at grid point i, plus for each interval of each
total (catch, effort) a term c (sum_i w_i . x_i)^2. Eliminating the x_i in order while carrying the part s of each
sum that is still to come needs only pivots of the size of x_i, which are those of the Cholesky factor.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._bounded_scan import bounded_scan, scan_first
from jaxfish.inference.state_space._grid import Grid
from jaxfish.inference.state_space._intervals import interval_starts


class Hessian(NamedTuple):
    diagonal: Float[Array, "time state state"]
    coupling: Float[Array, "time state state"]  # of x_i (rows) with x_(i+1)
    weights: Float[Array, "time total state"]  # w
    curvature: Float[Array, "time total"]  # c at the first point of its interval, and 0 elsewhere


class Factor(NamedTuple):
    inverse_pivot: Float[Array, "time state state"]
    to_sums: Float[Array, "time state total"]
    log_determinant: Array  # NaN unless the Hessian is positive definite


class _Remainder(NamedTuple):
    """The quadratic form that eliminating the earlier points leaves in the next x and in the sums s."""

    own: Float[Array, "state state"]
    cross: Float[Array, "state total"]
    sums: Float[Array, "total total"]


def _times(left: Array, right: Array) -> Array:
    """A matrix product that stays inside the loop's kernel, where `@` would call a library."""
    return sum(left[:, i, None] * right[i] for i in range(len(right)))


def _invert(pivot: Float[Array, "state state"]) -> tuple[Array, Array]:
    """The inverse of a symmetric pivot, and its determinant; -1 for that if it is not positive definite."""

    def entry(row: int, column: int) -> Array:
        return (pivot[row, column] + pivot[column, row]) / 2

    a = pivot[0, 0]
    b = entry(0, 1)
    d = pivot[1, 1]
    minor = a * d - b * b
    if len(pivot) == 2:
        return jnp.array([[d, -b], [-b, a]]) / minor, jnp.where(a > 0, minor, -1.0)
    c = entry(0, 2)
    e = entry(1, 2)
    f = pivot[2, 2]
    first_second = c * e - b * f
    first_third = b * e - c * d
    second_third = b * c - a * e
    cofactors = [
        [d * f - e * e, first_second, first_third],
        [first_second, a * f - c * c, second_third],
        [first_third, second_third, minor],
    ]
    determinant = c * first_third + e * second_third + f * minor
    return jnp.array(cofactors) / determinant, jnp.where((a > 0) & (minor > 0), determinant, -1.0)


def _goes_on(grid: Grid) -> Float[Array, "time total"]:
    """0 where an interval starts. The sum before it is then complete, and the terms that held it are dropped."""
    return jnp.asarray(1 - interval_starts(grid))


def factorise(hessian: Hessian, grid: Grid) -> Factor:
    """Of the part that belongs to the points used."""
    _, totals, size = hessian.weights.shape

    def eliminate(_: None, carried: tuple[_Remainder, Array], point: tuple) -> tuple[tuple, tuple]:
        left, log_determinant = carried
        (diagonal, coupling, weights, curvature), goes_on = point
        cross = left.cross * goes_on
        sums = left.sums * goes_on * goes_on[:, None] + curvature * np.eye(totals)
        to_sums = cross + _times(weights.T, sums)
        pivot = diagonal + left.own + _times(to_sums, weights) + _times(cross, weights).T
        inverse, determinant = _invert(pivot)
        onward = _times(coupling.T, inverse)
        spread = _times(inverse, to_sums)
        remainder = _Remainder(
            own=-_times(onward, coupling),
            cross=-_times(onward, to_sums),
            sums=sums - _times(to_sums.T, spread),
        )
        return (remainder, log_determinant + jnp.log(determinant)), (inverse, to_sums)

    nothing = _Remainder(jnp.zeros((size, size)), jnp.zeros((size, totals)), jnp.zeros((totals, totals)))
    first = (nothing, jnp.zeros(()))
    points = (hessian, _goes_on(grid))
    (_, log_determinant), (inverse, to_sums) = bounded_scan(eliminate, None, first, points, grid.points_used)
    return Factor(inverse, to_sums, log_determinant)


def _by_point(hessian: Hessian, factor: Factor, grid: Grid) -> tuple:
    return hessian.coupling, hessian.weights, factor.inverse_pivot, factor.to_sums, _goes_on(grid)[..., None]


def _nothing_carried(hessian: Hessian) -> tuple[Array, Array]:
    _, totals, size = hessian.weights.shape
    return jnp.zeros((size, 1)), jnp.zeros((totals, 1))


def substitute_backwards(
    hessian: Hessian, factor: Factor, partials: Float[Array, "time state"], grid: Grid
) -> Float[Array, "time state"]:
    """The second half of `solve`.

    If the `partials` are independent normal draws whose covariances are the inverse pivots, the result is a draw
    whose covariance is H^-1.
    """

    def backward(carried: tuple, point: tuple) -> tuple:
        later, sums = carried
        partial, coupling, weights, inverse, to_sums, goes_on = point
        x = partial - _times(inverse, _times(coupling, later) + _times(to_sums, sums))
        return (x, goes_on * (sums + _times(weights, x))), x

    points = (partials[..., None], *_by_point(hessian, factor, grid))
    _, solution = scan_first(backward, _nothing_carried(hessian), points, grid.points_used, reverse=True)
    return solution[..., 0]


def solve(
    hessian: Hessian, factor: Factor, right: Float[Array, "time state"], grid: Grid
) -> Float[Array, "time state"]:
    """H^-1 right over the points used, by substitution forwards and then backwards in time."""

    def forward(carried: tuple, point: tuple) -> tuple:
        earlier, sums = carried
        value, coupling, weights, inverse, to_sums, goes_on = point
        sums = goes_on * sums
        partial = _times(inverse, value + earlier + _times(weights.T, sums))
        return (-_times(coupling.T, partial), sums - _times(to_sums.T, partial)), partial

    points = (right[..., None], *_by_point(hessian, factor, grid))
    _, partials = scan_first(forward, _nothing_carried(hessian), points, grid.points_used)
    return substitute_backwards(hessian, factor, partials[..., 0], grid)
