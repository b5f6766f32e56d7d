"""A fleet whose effort answers to the stock: equilibria, their stability, and the separatrix."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._grid_roots import all_roots
from jaxfish._numerics._ode import rk4_path, rk4_step
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish.management.control._fished_stock import FishedStock

_GRID = 2000  # biomasses between which equilibria are looked for
_STEPS = 2000  # along an orbit
_ARROWS = 41  # a side, in the phase portrait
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


class Equilibrium(NamedTuple):
    biomass: float
    effort: float
    catch: float
    kind: str  # such as "stable node" or "saddle"
    eigenvalues: Float[Array, " 2"]  # their real parts, per year, the larger first
    frequency: float  # of a spiral, in radians per year
    inward: Float[Array, " 2"]  # the direction in which states approach it fastest


class Portrait(NamedTuple):
    """The rates of change of biomass and effort on a grid."""

    biomass: Float[Array, " biomass"]
    effort: Float[Array, " effort"]
    biomass_change: Float[Array, "biomass effort"]
    effort_change: Float[Array, "biomass effort"]


def field(stock: FishedStock, fleet: Response, z: Float[Array, "2 *batch"]) -> Array:
    """X' and E' at the states z = (X, E)."""
    return jnp.stack([stock.change(z[0], z[1]), fleet.change(stock, z[0], z[1])])


@OneOff
def _along_equilibria(stock: FishedStock, fleet: Response, biomass: Array) -> tuple[Array, Array]:
    effort = stock.steady_effort(biomass)
    return effort, fleet.change(stock, biomass, effort)


@OneOff
def _jacobian(stock: FishedStock, fleet: Response, z: Array) -> Array:
    return jax.jacfwd(field, 2)(stock, fleet, z)


@OneOff
def _field_on(stock: FishedStock, fleet: Response, z: Array) -> Array:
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
    """Of an equilibrium, from the eigenvalues of its Jacobian."""
    rounding = 1e-9 * np.abs(rates).max()
    if np.abs(rates.real).min() <= rounding:
        return "centre" if np.abs(rates.imag).max() > rounding else "degenerate"
    if rates.real.min() < 0 < rates.real.max():
        return "saddle"
    stability = "stable" if rates.real.max() < 0 else "unstable"
    shape = "focus" if rates.imag.any() else "node"
    return f"{stability} {shape}"


def steady_line(stock: FishedStock, fleet: Response) -> tuple[np.ndarray, np.ndarray]:
    """Biomasses from 0 to k, and the effort that holds each steady."""
    biomass = float(stock.k) * np.linspace(1e-3, 1, _GRID) ** 2
    return biomass, np.asarray(_along_equilibria(stock, fleet, biomass)[0])


def _classified(stock: FishedStock, fleet: Response, biomass: float, effort: float) -> Equilibrium:
    state = np.array([max(biomass, 1e-12 * stock.k), effort])  # a curve such as Fox's has no slope at 0
    rates, directions = np.linalg.eig(np.asarray(_jacobian(stock, fleet, state)))
    order = np.argsort(-rates.real)
    effort = max(effort, 0.0)
    return Equilibrium(
        biomass=biomass,
        effort=effort,
        catch=float(stock.catch(biomass, effort)),
        kind=_kind(rates),
        eigenvalues=rates.real[order],
        frequency=np.abs(rates.imag).max(),
        inward=directions.real[:, order[-1]],
    )


def equilibria(stock: FishedStock, fleet: Response) -> list[Equilibrium]:
    """Those with biomass from 0 to k and effort of at least 0."""
    grid, _ = steady_line(stock, fleet)
    states = []
    for biomass in all_roots(lambda x: _along_equilibria(stock, fleet, x)[1], grid):
        efforts, _ = _along_equilibria(stock, fleet, np.full_like(grid, biomass))
        states.append((biomass, float(efforts[0])))
    # In an empty sea E' is linear in E, so two values give its root.
    at_no_effort = float(fleet.change(stock, 0.0, 0.0))
    at_unit_effort = float(fleet.change(stock, 0.0, 1.0))
    if at_unit_effort != at_no_effort:
        root = at_no_effort / (at_no_effort - at_unit_effort)
        states.append((0.0, root + 0.0))  # which turns -0 into 0
    return [
        _classified(stock, fleet, biomass, effort) for biomass, effort in sorted(states) if effort > -1e-12
    ]


def portrait(stock: FishedStock, fleet: Response, states: list[tuple[float, float]]) -> Portrait:
    """Over a box that holds the steady line and the given `states` of biomass and effort."""
    steady_biomass, steady_effort = steady_line(stock, fleet)
    most_steady_effort = steady_effort[steady_biomass > 0.02 * stock.k].max()
    largest = np.max([(stock.k, most_steady_effort), *states], axis=0)
    biomass = np.linspace(0, 1.1 * largest[0], _ARROWS)
    effort = np.linspace(0, 1.6 * largest[1], _ARROWS)
    grid = np.stack(np.meshgrid(biomass, effort, indexing="ij"))
    biomass_change, effort_change = np.asarray(_field_on(stock, fleet, grid))
    return Portrait(biomass, effort, biomass_change, effort_change)


def separatrix(stock: FishedStock, fleet: Response, saddle: Equilibrium, box: Portrait) -> np.ndarray:
    """The stable manifold of a saddle, by point and then biomass and effort, as far as it stays in the `box`.

    It is found by starting just beside the saddle, on either side, and running time backwards.
    """
    size = np.array([box.biomass[-1], box.effort[-1]])
    centre = np.array([saddle.biomass, saddle.effort])
    offset = 1e-3 * saddle.inward / np.linalg.norm(saddle.inward / size)
    starts = np.stack([centre - offset, centre + offset], 1)
    branches = to_numpy(_orbits(stock, fleet, starts, size, np.float64(-1)))
    is_inside = ((branches >= 0) & (branches <= size[:, None])).all(1)
    has_stayed = np.cumprod(is_inside, 0).astype(bool)
    before = branches[has_stayed[:, 0], :, 0]
    after = branches[has_stayed[:, 1], :, 1]
    return np.concatenate([before[::-1], [centre], after])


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
