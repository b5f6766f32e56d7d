"""A fleet whose effort answers to the stock: equilibria, their stability, and the separatrix."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._ode import rk4_path, rk4_step
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish.management.control._fished_stock import FishedStock, all_roots

_GRID, _STEPS = 2000, 2000
_PATH_POINTS = 1000
_SUBSTEPS = (10, 20, 80, 320, 1280)  # between two points of a path
_AGREEMENT = 1e-4  # of the largest biomass or effort


class Response(NamedTuple):
    """E' = entry E (X - threshold) + profit_rate (price Y - cost E) + quota_rate (quota - Y)
    + effort_rate (effort_limit - E). Schaefer's fleet and quota tracking are its special cases."""

    entry: Any = 0.0
    threshold: Any = 0.0
    profit_rate: Any = 0.0
    price: Any = 0.0
    cost: Any = 0.0
    quota_rate: Any = 0.0
    quota: Any = 0.0
    effort_rate: Any = 0.0
    effort_limit: Any = 0.0

    def change(self, stock: FishedStock, biomass: ArrayLike, effort: ArrayLike) -> Array:
        return (
            self.entry * effort * (biomass - self.threshold)
            + self.profit_rate * stock.profit(biomass, effort, self.price, self.cost)
            + self.quota_rate * (self.quota - stock.catch(biomass, effort))
            + self.effort_rate * (self.effort_limit - effort)
        )


def field(stock: FishedStock, fleet: Response, z: Float[Array, "2 *batch"]) -> Array:
    return jnp.stack([stock.change(z[0], z[1]), fleet.change(stock, z[0], z[1])])


@OneOff
def _along_equilibria(stock: FishedStock, fleet: Response, biomass: Array) -> tuple[Array, Array]:
    effort = stock.steady_effort(biomass)
    return effort, fleet.change(stock, biomass, effort)


@OneOff
def _jacobian(stock: FishedStock, fleet: Response, z: Array) -> Array:
    return jax.jacfwd(field, 2)(stock, fleet, z)


@OneOff
def field_on(stock: FishedStock, fleet: Response, z: Array) -> Array:
    return field(stock, fleet, z)


@OneOff
def _orbits(
    stock: FishedStock, fleet: Response, starts: Float[Array, "2 orbit"], size: Array, direction: Array
) -> Array:
    """By arc length in a box of `size`, so that slow and fast stretches are drawn alike."""

    def slope(_: Any, share: float, z: Array) -> Array:
        moving = field(stock, fleet, z)
        return direction * moving / jnp.sqrt(jnp.sum((moving / size[:, None]) ** 2, 0) + 1e-14)

    return rk4_path(slope, starts, 2.5 / _STEPS, jnp.arange(_STEPS))


def _kind(rates: np.ndarray) -> str:
    real, tiny = rates.real, 1e-9 * np.abs(rates).max()
    if np.abs(real).min() <= tiny:
        return "centre" if np.abs(rates.imag).max() > tiny else "degenerate"
    if real.min() < 0 < real.max():
        return "saddle"
    return f"{'stable' if real.max() < 0 else 'unstable'} {'focus' if rates.imag.any() else 'node'}"


def steady_line(stock: FishedStock, fleet: Response) -> tuple[np.ndarray, np.ndarray]:
    biomass = float(stock.k) * np.linspace(1e-3, 1, _GRID) ** 2
    return biomass, np.asarray(_along_equilibria(stock, fleet, biomass)[0])


def equilibria(stock: FishedStock, fleet: Response) -> list[dict[str, Any]]:
    """Those with biomass from 0 to k and effort of at least 0."""
    grid = steady_line(stock, fleet)[0]
    roots = all_roots(lambda x: _along_equilibria(stock, fleet, x)[1], grid)
    points = [(x, float(_along_equilibria(stock, fleet, np.full_like(grid, x))[0][0])) for x in roots]
    at_rest, per_effort = (float(fleet.change(stock, 0.0, effort)) for effort in (0.0, 1.0))
    if per_effort != at_rest:  # E' is linear in E
        points.append((0.0, at_rest / (at_rest - per_effort) + 0.0))
    found = []
    for biomass, effort in sorted(point for point in points if point[1] > -1e-12):
        rates, axes = np.linalg.eig(
            np.asarray(_jacobian(stock, fleet, np.array([max(biomass, 1e-12 * stock.k), effort])))
        )
        order = np.argsort(-rates.real)
        found.append({
            "biomass": biomass, "effort": max(effort, 0.0), "catch": float(stock.catch(biomass, max(effort, 0.0))),
            "kind": _kind(rates), "eigenvalues": rates.real[order], "frequency": np.abs(rates.imag).max(),
            "inward": axes.real[:, order[-1]],
        })  # fmt: skip
    return found


def separatrix(stock: FishedStock, fleet: Response, saddle: dict[str, Any], size: np.ndarray) -> np.ndarray:
    """The stable manifold of a saddle, by biomass and effort, as far as it stays in the box of `size`."""
    centre, inward = np.array([saddle["biomass"], saddle["effort"]]), saddle["inward"]
    nudge = 1e-3 * inward / np.linalg.norm(inward / size)
    branches = to_numpy(
        _orbits(stock, fleet, np.stack([centre - nudge, centre + nudge], 1), size, np.float64(-1))
    )
    inside = np.cumprod(((branches >= 0) & (branches <= size[:, None])).all(1), 0).astype(bool)
    return np.concatenate([branches[inside[:, 0], :, 0][::-1], [centre], branches[inside[:, 1], :, 1]])


@OneOff
def _path(stock: FishedStock, fleet: Response, start: Array, horizon: Array, substeps: Array) -> Array:
    """Effort that reaches 0 stays there until the fleet has a reason to return."""
    step = horizon / (_PATH_POINTS * substeps)

    def slope(share: float, z: Array) -> Array:
        present = jnp.maximum(z, jnp.array([1e-300, 0.0]))  # a curve such as Fox's has no value at 0
        moving = field(stock, fleet, present)
        return jnp.where((z <= 0) & (moving < 0), 0.0, moving)

    def to_next_point(z: Array, _: None) -> tuple[Array, Array]:
        following = jax.lax.fori_loop(0, substeps, lambda _, z: rk4_step(slope, z, step), z)
        return following, following

    later = jax.lax.scan(to_next_point, start, length=_PATH_POINTS)[1]
    return jnp.maximum(jnp.concatenate([start[None], later]), 0.0)


def through_time(
    stock: FishedStock, fleet: Response, start: np.ndarray, horizon: float
) -> tuple[np.ndarray, bool]:
    """Biomass and effort at even times, in ever shorter steps until two runs agree; and whether they did."""
    coarser = None
    for substeps in _SUBSTEPS:
        path = np.asarray(_path(stock, fleet, start, np.float64(horizon), np.int64(substeps)))
        if coarser is not None and (np.abs(path - coarser) <= _AGREEMENT * path.max(0)).all():
            return path, True
        coarser = path
    return path, False
