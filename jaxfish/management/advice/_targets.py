"""One year's fishing set by an F, a catch or the biomass to leave."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike
from jaxfish._numerics._roots import increasing_root
from jaxfish._numerics._status import Status
from jaxfish.biology._conventions import F_MAX
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import Year, advance


class Take(NamedTuple):
    """What a year's fishing achieved.

    Attributes:
        f: Fishing mortality, per year. In discrete time it is the catch over the biomass on 1 January.
        catch: Taken during the year, in the unit of biomass.
        biomass: On the next 1 January.
        status: A `Status`: `OK`, `OUT_OF_REACH` if the target was missed, `COLLAPSED` if nothing is left,
            or `INVALID` for bad input, when the numbers are NaN.

    Example:
        >>> curve = jaxfish.biology.Curve(r=0.4, k=100.0)
        >>> take = jaxfish.management.catch_at_f(50.0, curve, 0.2)
        >>> round(float(take.catch), 3), jaxfish.Status(int(take.status)).name
        (10.0, 'OK')
    """

    f: Array
    catch: Array
    biomass: Array
    status: Array


def catch_at_f(
    biomass: ArrayLike,
    curve: Curve,
    f: ArrayLike,
    *,
    time: str = "discrete",
    f_max: ArrayLike | None = None,
    shocks: Array | None = None,
) -> Take:
    """Fish for a year from 1 January at a given fishing mortality, as `biology.advance` does.

    The stock gains its surplus production P(B) and loses the catch C = f B.

    Args:
        biomass: On 1 January, in the unit of `curve.k`.
        curve: r, k and n.
        f: Fishing mortality, per year. Above `f_max` it is held there, with the status `OUT_OF_REACH`.
        time: "discrete" or "continuous". Under `jax.jit` it must be a static argument.
        f_max: The largest F. By default 0.95 in discrete and 3 in continuous time: either takes 95% of the
            stock in a year.
        shocks: Process noise in ln B, as for `biology.advance`. By default there is none.

    Returns:
        The F, the catch, the biomass on the next 1 January, and a status.

    Example:
        >>> curve = jaxfish.biology.Curve(r=0.4, k=100.0)
        >>> take = jaxfish.management.catch_at_f(50.0, curve, 0.3)
        >>> round(float(take.catch), 3), round(float(take.biomass), 3)
        (15.0, 45.0)
    """
    most = _largest_f(f_max, time)
    year = advance(biomass, curve, f=jnp.where(f > most, most, f), time=time, shocks=shocks)
    valid = jnp.isfinite(year.biomass) & (f >= 0) & (biomass >= 0)
    status = jnp.select(
        [~valid, f > most, year.biomass <= 0],
        [Status.INVALID, Status.OUT_OF_REACH, Status.COLLAPSED],
        Status.OK,
    )
    return Take(
        f=jnp.where(valid, year.f, jnp.nan),
        catch=jnp.where(valid, year.catch, jnp.nan),
        biomass=jnp.where(valid, year.biomass, jnp.nan),
        status=status,
    )


def f_for_catch(
    biomass: ArrayLike,
    curve: Curve,
    catch: ArrayLike,
    *,
    time: str = "discrete",
    f_max: ArrayLike | None = None,
    shocks: Array | None = None,
) -> Take:
    """Find the fishing mortality that takes a given catch in the year from 1 January.

    It inverts `catch_at_f`. Gradients come from the implicit function theorem, not from the search.

    Args:
        biomass: On 1 January, in the unit of `curve.k`.
        curve: r, k and n.
        catch: The year's target, in the same unit.
        time: "discrete" or "continuous". Under `jax.jit` it must be a static argument.
        f_max: The largest F. By default 0.95 in discrete and 3 in continuous time.
        shocks: Process noise in ln B, as for `biology.advance`. By default there is none.

    Returns:
        The year's fishing. A catch that needs more than `f_max` gets what that yields, and the status
        `OUT_OF_REACH`.

    Example:
        >>> curve = jaxfish.biology.Curve(r=0.4, k=100.0)
        >>> round(float(jaxfish.management.f_for_catch(50.0, curve, 10.0).f), 3)
        0.2
    """
    return aim(biomass, curve, catch, lambda year: year.catch - catch, time=time, f_max=f_max, shocks=shocks)


def f_for_biomass(
    biomass: ArrayLike,
    curve: Curve,
    target: ArrayLike,
    *,
    time: str = "discrete",
    f_max: ArrayLike | None = None,
    shocks: Array | None = None,
) -> Take:
    """Find the fishing mortality that leaves a given biomass on the next 1 January.

    It inverts `catch_at_f`. Gradients come from the implicit function theorem, not from the search.

    Args:
        biomass: On 1 January, in the unit of `curve.k`.
        curve: r, k and n.
        target: The biomass to leave, in the same unit.
        time: "discrete" or "continuous". Under `jax.jit` it must be a static argument.
        f_max: The largest F. By default 0.95 in discrete and 3 in continuous time.
        shocks: Process noise in ln B, as for `biology.advance`. By default there is none.

    Returns:
        The year's fishing. If no F from 0 to `f_max` meets the target, it has the nearer of those two, and
        the status `OUT_OF_REACH`.

    Example:
        >>> curve = jaxfish.biology.Curve(r=0.4, k=100.0)
        >>> round(float(jaxfish.management.f_for_biomass(50.0, curve, 45.0).catch), 2)
        15.0
    """
    return aim(
        biomass, curve, target, lambda year: target - year.biomass, time=time, f_max=f_max, shocks=shocks
    )


def _largest_f(f_max: ArrayLike | None, time: str) -> ArrayLike:
    return F_MAX[time] if f_max is None else f_max


def aim(
    biomass: ArrayLike,
    curve: Curve,
    target: ArrayLike,
    overshoot: Callable[[Year], Array],
    *,
    time: str,
    f_max: ArrayLike | None,
    shocks: Array | None,
) -> Take:
    """Fish at the F where `overshoot`, which rises with F, is 0."""

    def gap(f: Array) -> Array:
        year = advance(biomass, curve, f=f, time=time, shocks=shocks)
        return jnp.where(target >= 0, overshoot(year), jnp.nan)

    f, of_search = increasing_root(gap, 0.0, _largest_f(f_max, time))
    take = catch_at_f(biomass, curve, f, time=time, f_max=f_max, shocks=shocks)
    keeps_own_status = (of_search == Status.OK) | (take.status == Status.INVALID)
    return take._replace(status=jnp.where(keeps_own_status, take.status, of_search))
