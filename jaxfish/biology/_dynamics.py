"""A production stock through time, in yearly steps or continuously, driven by catch or by effort."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._input._errors import InputError, check_choice
from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._safe import at_least_zero
from jaxfish._numerics._status import Status
from jaxfish.biology._curve import Curve, growth_rate, growth_slope, is_schaefer, surplus_production

# Eight Runge-Kutta steps a year err by under 1e-6 for rates up to 1 a year.
STEPS_PER_YEAR = {"discrete": 1, "continuous": 8}
# Beyond this F those steps would swing, and then grow without bound. They are shortened instead, and stop
# within the year, when about 1e-4 of the stock is left.
_FASTEST_F = 12.0
_NEWTON_STEPS = 6
_SETTLED = 1e-6  # the largest change of ln B in a further Newton step, if a root was found


class Year(NamedTuple):
    """What one year leaves and yields, as `advance` returns it.

    Attributes:
        biomass: At its end, in the unit of k. It is 0 if the removals exceeded the stock.
        catch: The mass that was taken, which is less than was asked for if the stock ran out.
        f: Fishing mortality, per year: the catch over the biomass on 1 January in discrete time, and over
            the year's mean biomass in continuous time.

    Example:
        >>> from jaxfish.biology import Curve, advance
        >>> year = advance(500.0, Curve(r=0.4, k=1000.0), catch=700.0)
        >>> print(f"{year.catch:.0f} taken, {year.biomass:.0f} left")
        600 taken, 0 left
    """

    biomass: Array
    catch: Array
    f: Array


class Trajectory(NamedTuple):
    """A stock over several years, as `trajectory` returns it.

    Attributes:
        biomass: On each 1 January, up to the year after the last catch, in the unit of k.
        catch: The mass taken in each year.
        f: Each year's fishing mortality, as in `Year`.
        status: A `Status`: OK, COLLAPSED if the stock ends empty, or INVALID if an input is negative or
            missing. The numbers are then NaN.

    Example:
        >>> from jaxfish.biology import Curve, trajectory
        >>> path = trajectory(500.0, Curve(r=0.4, k=1000.0), f=[0.2, 0.2, 0.2])
        >>> path.biomass.shape, path.catch.shape, jaxfish.Status(int(path.status)).name
        ((4,), (3,), 'OK')
    """

    biomass: Float[Array, " year+1"]
    catch: Float[Array, " year"]
    f: Float[Array, " year"]
    status: Array


class _Totals(NamedTuple):
    """What one step within a year hands to the next."""

    biomass: Array
    exposure: Array  # the integral of biomass over time; F times it is the catch
    shortfall: Array  # the removals that the stock could not supply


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
    """Carry a stock on from 1 January, under a given catch or a given fishing mortality.

        discrete time      B(t+1) = B + P(B) - C
        continuous time    dB/dt = P(B) - C

    P is `surplus_production`, and under `f` the catch is C = f B. Continuous time is solved in eight
    Runge-Kutta steps. Arrays broadcast together, so one call can advance many stocks.

    Args:
        biomass: On 1 January, in the unit of `curve.k`.
        curve: r, k and n.
        catch: In mass per year. Give this or `f`.
        f: Fishing mortality, per year: catchability times effort.
        time: "discrete" or "continuous". Under `jax.jit` it must be a static argument.
        duration: In years. In discrete time, a part of a year lies on the straight line to the next 1 January.
        shocks: Process noise, added to ln B after each step: one value in discrete time, and eight in
            continuous time. By default there is none.

    Returns:
        The biomass at the end, the catch taken and the F.

    Example:
        >>> from jaxfish.biology import Curve, advance
        >>> curve = Curve(r=0.4, k=1000.0)
        >>> print(f"{advance(500.0, curve, catch=80.0).biomass:.0f}")
        520

        `jax.jit` compiles a function when it is first called, and reuses the program for other values:

        >>> @jax.jit
        ... def catch_at(f):
        ...     return advance(500.0, curve, f=f, time="continuous").catch
        >>> print(f"{catch_at(0.2):.0f} {catch_at(0.4):.0f}")
        100 182
    """
    _require_catch_or_f(catch, f)
    year, _ = integrate(biomass, curve, catch, f, time, duration, shocks)
    return year


def _require_catch_or_f(catch: ArrayLike | None, f: ArrayLike | None) -> None:
    if (catch is None) == (f is None):
        raise InputError("Give either catch or f.")


def _runge_kutta(slope: Callable[[Array], Array], biomass: Array, h: ArrayLike) -> tuple[Array, Array]:
    """The mean slope and the mean biomass over a step of `h` years, to the fourth order."""
    k1 = slope(biomass)
    k2 = slope(biomass + h / 2 * k1)
    k3 = slope(biomass + h / 2 * k2)
    k4 = slope(biomass + h * k3)
    mean_slope = (k1 + 2 * k2 + 2 * k3 + k4) / 6
    mean_biomass = biomass + h * (k1 + k2 + k3) / 6
    return mean_slope, mean_biomass


def integrate(
    biomass: ArrayLike,
    curve: Curve,
    catch: ArrayLike | None,
    f: ArrayLike | None,
    time: str,
    duration: ArrayLike = 1.0,
    shocks: Array | None = None,
) -> tuple[Year, Array]:
    """`advance`, and the biomass that F acted on: the catch over F, which is defined at F = 0 too."""
    steps = STEPS_PER_YEAR[check_choice("time", time, STEPS_PER_YEAR)]
    fixed_catch = 0.0 if catch is None else catch
    rate = 0.0 if f is None else f
    h = duration / steps
    if time == "continuous" and f is not None:
        h = h * _FASTEST_F / jnp.maximum(f * duration, _FASTEST_F)

    def slope(biomass: Array) -> Array:
        production = surplus_production(biomass, curve)
        removals = fixed_catch if f is None else rate * biomass
        return production - removals

    def step(before: _Totals, shock: Array | None) -> tuple[_Totals, None]:
        if time == "discrete":
            mean_slope = slope(before.biomass)
            mean_biomass = before.biomass
        else:
            mean_slope, mean_biomass = _runge_kutta(slope, before.biomass, h)
        end = before.biomass + h * mean_slope
        left = at_least_zero(end)
        after = _Totals(
            biomass=left if shock is None else left * jnp.exp(shock),
            exposure=before.exposure + h * at_least_zero(mean_biomass),
            shortfall=before.shortfall + left - end,
        )
        return after, None

    # What `scan` carries must keep one shape, so it starts with the shape that it will end with.
    shapes = map(jnp.shape, (biomass, fixed_catch, rate, duration, *curve))
    zero = jnp.zeros(jnp.broadcast_shapes(*shapes))
    start = _Totals(biomass=zero + biomass, exposure=zero, shortfall=zero)
    if steps == 1:
        totals, _ = step(start, None if shocks is None else shocks[0])
    else:
        totals, _ = jax.lax.scan(step, start, shocks, length=steps)

    taken = at_least_zero(fixed_catch * duration + rate * totals.exposure - totals.shortfall)
    if f is None:
        safe_exposure = jnp.where(totals.exposure > 0, totals.exposure, 1.0)
        realised_f = taken / safe_exposure
    else:
        realised_f = zero + rate
    has_run_out = (totals.shortfall > 0) & (rate > 0)
    safe_rate = jnp.where(rate > 0, rate, 1.0)
    fished_biomass = jnp.where(has_run_out, taken / safe_rate, totals.exposure)
    return Year(totals.biomass, taken, realised_f), fished_biomass


def rewind(biomass: Array, curve: Curve, catch: Array, time: str) -> Array:
    """The biomass a year earlier from which `catch` leaves `biomass`; NaN if there is none.

    In discrete time there may be two. This is the lower, on the rising side of B + P(B).
    """
    if time == "continuous":
        return advance(biomass, curve, catch=catch, time=time, duration=-1.0).biomass
    r, k, n = curve
    grown = (biomass + catch) / k  # (B + P(B)) / k
    if is_schaefer(curve):
        return 2 * k * grown / (1 + r + jnp.sqrt((1 + r) ** 2 - 4 * r * grown))

    # The search runs without derivatives. One more Newton step from its root, taken with them, has the
    # root's own derivative, at a tenth of the cost of differentiating every step.
    inputs = (jnp.log(grown), r, n)
    constants = jax.lax.stop_gradient(inputs)
    start = constants[0] - jnp.log1p(jnp.maximum(growth_rate(*constants), 0.0))
    near = jax.lax.fori_loop(0, _NEWTON_STEPS, lambda _, x: _newton_step(x, *constants), start)
    root = _newton_step(near, *inputs)
    return jnp.where(jnp.abs(root - near) < _SETTLED, k * jnp.exp(root), jnp.nan)


def _newton_step(log_depletion: Array, log_grown: Array, r: Array, n: Array) -> Array:
    """Towards the ln(B/k) at which ln((B + P(B)) / k) is `log_grown`."""
    growth = growth_rate(log_depletion, r, n)
    gap = log_depletion + jnp.log1p(growth) - log_grown
    slope = 1 + growth_slope(growth, r, n) / (1 + growth)
    return log_depletion - gap / slope


def trajectory(
    biomass: ArrayLike,
    curve: Curve,
    *,
    catch: Float[ArrayLike, " year"] | None = None,
    f: Float[ArrayLike, " year"] | None = None,
    time: str = "discrete",
) -> Trajectory:
    """Project one stock through a series of catches or of fishing mortalities, by `advance` each year.

    For several stocks or several draws of the parameters, wrap it in `jax.vmap`.

    Args:
        biomass: On 1 January of the first year, in the unit of `curve.k`.
        curve: r, k and n.
        catch: The mass to take in each year. Give this or `f`.
        f: The fishing mortality of each year: catchability times effort, per year.
        time: "discrete" or "continuous". Under `jax.jit` it must be a static argument.

    Returns:
        The biomass on each 1 January, each year's catch and F, and a `Status`.

    Example:
        >>> from jaxfish.biology import Curve, trajectory
        >>> curve = Curve(r=0.4, k=1000.0)
        >>> catches = jnp.array([150.0, 150.0, 150.0])
        >>> print(trajectory(500.0, curve, catch=catches).biomass.round())
        [500. 450. 399. 345.]

        `jax.grad` runs back through the years. Here it gives what a tonne more in each year's catch costs
        the final biomass:

        >>> def final_biomass(catches):
        ...     return trajectory(500.0, curve, catch=catches).biomass[-1]
        >>> print(np.array(jax.grad(final_biomass)(catches)).round(2))
        [-1.12 -1.08 -1.  ]
    """
    _require_catch_or_f(catch, f)
    removals = jnp.asarray(catch if f is None else f, float)

    def step(biomass: Array, removal: Array) -> tuple[Array, Year]:
        if f is None:
            year = advance(biomass, curve, catch=removal, time=time)
        else:
            year = advance(biomass, curve, f=removal, time=time)
        return year.biomass, year

    # `scan` is JAX's loop: it carries the first result of `step` to the next year, and stacks the second.
    start = jnp.asarray(biomass, float)
    end, years = jax.lax.scan(step, start, removals)
    is_valid = jnp.isfinite(end) & (start >= 0) & jnp.all(removals >= 0)
    status = jnp.select([~is_valid, end <= 0], [Status.INVALID, Status.COLLAPSED], Status.OK)
    path = jnp.concatenate([start[None], years.biomass])
    return Trajectory(
        biomass=jnp.where(is_valid, path, jnp.nan),
        catch=jnp.where(is_valid, years.catch, jnp.nan),
        f=jnp.where(is_valid, years.f, jnp.nan),
        status=status,
    )
