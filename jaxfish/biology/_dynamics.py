"""A production stock through time, in yearly steps or continuously, driven by catch or by effort."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._input._errors import InputError, check_choice
from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._status import Status
from jaxfish.biology._curve import Curve, growth_rate, is_schaefer, surplus_production

# Eight Runge-Kutta steps a year err by under 1e-6 for rates up to 1 a year.
STEPS_PER_YEAR = {"discrete": 1, "continuous": 8}


class Year(NamedTuple):
    """What one year leaves and yields."""

    biomass: Array  # at its end; 0 if the removals exceeded the stock
    catch: Array  # as realised
    f: Array  # catch over the biomass at the start (discrete) or over the mean biomass (continuous)


class Trajectory(NamedTuple):
    """A stock over several years."""

    biomass: Float[Array, " year+1"]  # on 1 January, up to the year after the last catch
    catch: Float[Array, " year"]
    f: Float[Array, " year"]
    status: Array  # OK, COLLAPSED or INVALID


def advance(
    biomass: ArrayLike,
    curve: Curve,
    *,
    catch: ArrayLike | None = None,
    f: ArrayLike | None = None,
    time: str = "discrete",
    duration: ArrayLike = 1.0,
    shocks: Float[Array, " step"] | None = None,
) -> Year:
    """Carry `biomass` on from 1 January under a `catch` (mass per year) or an `f` = q E (per year).

    Discrete time is B' = B + P(B) - C and continuous time is dB/dt = P(B) - C, with C = f B under `f`.
    `duration` is in years; in discrete time a part of a year interpolates linearly. `shocks` are added to
    ln B after each step: one a year in discrete time, eight in continuous time.
    """
    if (catch is None) == (f is None):
        raise InputError("Give either catch or f.")
    return integrate(biomass, curve, catch, f, time, duration, shocks)[0]


def integrate(
    biomass: ArrayLike, curve: Curve, catch: ArrayLike | None, f: ArrayLike | None, time: str,
    duration: ArrayLike, shocks: Array | None,
) -> tuple[Year, Array]:  # fmt: skip
    """`advance`, and the biomass that F acted on: the catch over F, which is defined at F = 0 too."""
    steps = STEPS_PER_YEAR[check_choice("time", time, STEPS_PER_YEAR)]
    fixed, rate = (0.0 if catch is None else catch), (0.0 if f is None else f)
    h = duration / steps

    def slope(b: Array) -> Array:
        return surplus_production(b, curve) - (fixed if f is None else rate * b)

    def step(state: tuple, shock: Array | None) -> tuple[tuple, None]:
        b, area, unmet = state
        if time == "discrete":
            change, mean = slope(b), b
        else:
            k1 = slope(b)
            k2 = slope(b + h / 2 * k1)
            k3 = slope(b + h / 2 * k2)
            k4 = slope(b + h * k3)
            change, mean = (k1 + 2 * k2 + 2 * k3 + k4) / 6, b + h * (k1 + k2 + k3) / 6
        end = b + h * change
        left = jnp.where(end < 0, 0.0, end)
        shocked = left if shock is None else left * jnp.exp(shock)
        return (shocked, area + h * jnp.where(mean < 0, 0.0, mean), unmet + left - end), None

    zero = jnp.zeros(jnp.broadcast_shapes(*map(jnp.shape, (biomass, fixed, rate, duration, *curve))))
    start = (zero + biomass, zero, zero)
    if steps == 1:
        (end, area, unmet), _ = step(start, None if shocks is None else shocks[0])
    else:
        (end, area, unmet), _ = jax.lax.scan(step, start, shocks, length=steps)
    taken = fixed * duration + rate * area - unmet
    taken = jnp.where(taken < 0, 0.0, taken)
    year = Year(end, taken, taken / jnp.where(area > 0, area, 1.0) if f is None else zero + rate)
    return year, jnp.where((unmet > 0) & (rate > 0), taken / jnp.where(rate > 0, rate, 1.0), area)


def rewind(biomass: Array, curve: Curve, catch: Array, time: str) -> Array:
    """The biomass a year earlier from which `catch` leaves `biomass`; NaN if there is none.

    In discrete time there may be two. This is the lower, on the rising side of B + P(B).
    """
    if time == "continuous":
        return advance(biomass, curve, catch=catch, time=time, duration=-1.0).biomass
    r, k, n = curve
    grown = (biomass + catch) / k
    if is_schaefer(curve):
        return 2 * k * grown / (1 + r + jnp.sqrt((1 + r) ** 2 - 4 * r * grown))

    def newton(x: Array, goal: Array, r: Array, n: Array) -> Array:
        growth = growth_rate(x, r, n)
        return x - (x + jnp.log1p(growth) - goal) / (1 + ((n - 1) * growth - r) / (1 + growth))

    # Iterating on frozen values and taking one live step gives the implicit derivative at a tenth of the cost.
    live = (jnp.log(grown), r, n)
    frozen = jax.lax.stop_gradient(live)
    start = frozen[0] - jnp.log1p(jnp.maximum(growth_rate(*frozen), 0.0))
    near = jax.lax.fori_loop(0, 6, lambda _, x: newton(x, *frozen), start)
    root = newton(near, *live)
    return jnp.where(jnp.abs(root - near) < 1e-6, k * jnp.exp(root), jnp.nan)


def trajectory(
    biomass: ArrayLike,
    curve: Curve,
    *,
    catch: Float[ArrayLike, " year"] | None = None,
    f: Float[ArrayLike, " year"] | None = None,
    time: str = "discrete",
) -> Trajectory:
    """Run `advance` from `biomass` over a yearly `catch`, or over a yearly `f` = q E."""
    drivers = {name: jnp.asarray(x, float) for name, x in (("catch", catch), ("f", f)) if x is not None}
    if len(drivers) != 1:
        raise InputError("Give either catch or f.")

    def step(b: Array, driver: dict) -> tuple[Array, Year]:
        year = advance(b, curve, time=time, **driver)
        return year.biomass, year

    start = jnp.asarray(biomass, float)
    end, years = jax.lax.scan(step, start, drivers)
    valid = jnp.isfinite(end) & (start >= 0) & jnp.all(next(iter(drivers.values())) >= 0)
    status = jnp.select([~valid, end <= 0], [Status.INVALID, Status.COLLAPSED], Status.OK)
    series = (jnp.concatenate([start[None], years.biomass]), years.catch, years.f)
    path, taken, rate = (jnp.where(valid, x, jnp.nan) for x in series)
    return Trajectory(path, taken, rate, status)
