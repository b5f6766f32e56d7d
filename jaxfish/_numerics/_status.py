"""Outcome codes of the core functions, which never raise under `jit`."""

import enum


class Status(enum.IntEnum):
    """How a computation ended.

    Compiled code cannot raise an error, so a core function returns one of these codes, as an integer array,
    beside its numbers. In a batch each member has its own, and one failure does not stop the others.

    Attributes:
        OK: The result can be used.
        OUT_OF_REACH: The target cannot be met within the bounds. The result is the nearest that can.
        INVALID: An input is outside the model's domain. The numbers are not to be used, and are mostly NaN.
        COLLAPSED: The stock is gone: the removals exceeded it, or it cannot persist.
        NOT_CONVERGED: A search or a solver stopped before it reached its tolerance.

    Example:
        >>> from jaxfish.biology import Curve, trajectory
        >>> def status_under(catch):
        ...     return trajectory(500.0, Curve(r=0.4, k=1000.0), catch=jnp.full(5, catch)).status
        >>> codes = jax.vmap(status_under)(jnp.array([100.0, 300.0, -1.0]))
        >>> [jaxfish.Status(code).name for code in codes.tolist()]
        ['OK', 'COLLAPSED', 'INVALID']
    """

    OK = 0
    OUT_OF_REACH = 1
    INVALID = 2
    COLLAPSED = 3
    NOT_CONVERGED = 4
