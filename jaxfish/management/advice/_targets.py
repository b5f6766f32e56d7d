"""One year's fishing set by an F, a catch or the biomass to leave."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike
from jaxfish._numerics._roots import increasing_root
from jaxfish._numerics._status import Status
from jaxfish.biology._conventions import F_MAX
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import advance


class Take(NamedTuple):
    """What a year's fishing achieved. If the target was out of reach, `status` says so."""

    f: Array
    catch: Array
    biomass: Array  # on the next 1 January
    status: Array


def catch_at_f(
    biomass: ArrayLike, curve: Curve, f: ArrayLike, *, time: str = "discrete",
    f_max: ArrayLike | None = None, shocks: Array | None = None,
) -> Take:  # fmt: skip
    """Fish from 1 January for a year at `f`, or at `f_max` if that is less, as `biology.advance` does.

    `f_max` defaults to 0.95 in discrete and 3 in continuous time: either takes 95% of the stock in a year.
    """
    most = F_MAX[time] if f_max is None else f_max
    year = advance(biomass, curve, f=jnp.where(f > most, most, f), time=time, shocks=shocks)
    valid = jnp.isfinite(year.biomass) & (f >= 0) & (biomass >= 0)
    status = jnp.select(
        [~valid, f > most, year.biomass <= 0],
        [Status.INVALID, Status.OUT_OF_REACH, Status.COLLAPSED],
        Status.OK,
    )
    f, catch, left = (jnp.where(valid, x, jnp.nan) for x in (year.f, year.catch, year.biomass))
    return Take(f, catch, left, status)


def _solve(biomass: ArrayLike, curve: Curve, target: ArrayLike, field: str, sign: int, options: dict) -> Take:
    time, shocks = options["time"], options["shocks"]

    def gap(f: Array) -> Array:
        reached = getattr(advance(biomass, curve, f=f, time=time, shocks=shocks), field)
        return jnp.where(target >= 0, sign * (reached - target), jnp.nan)

    f, status = increasing_root(gap, 0.0, F_MAX[time] if options["f_max"] is None else options["f_max"])
    take = catch_at_f(biomass, curve, f, **options)
    return take._replace(
        status=jnp.where((status == Status.OK) | (take.status == Status.INVALID), take.status, status)
    )


def f_for_catch(
    biomass: ArrayLike, curve: Curve, catch: ArrayLike, *, time: str = "discrete",
    f_max: ArrayLike | None = None, shocks: Array | None = None,
) -> Take:  # fmt: skip
    """The F that takes `catch` in a year. A catch beyond `f_max` gets `f_max` and `OUT_OF_REACH`."""
    return _solve(biomass, curve, catch, "catch", 1, {"time": time, "f_max": f_max, "shocks": shocks})


def f_for_biomass(
    biomass: ArrayLike, curve: Curve, target: ArrayLike, *, time: str = "discrete",
    f_max: ArrayLike | None = None, shocks: Array | None = None,
) -> Take:  # fmt: skip
    """The F that leaves `target` on the next 1 January; else 0 or `f_max`, and `OUT_OF_REACH`."""
    return _solve(biomass, curve, target, "biomass", -1, {"time": time, "f_max": f_max, "shocks": shocks})
