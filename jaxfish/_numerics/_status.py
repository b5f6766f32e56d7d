"""Outcome codes of the core functions, which never raise under `jit`."""

import enum


class Status(enum.IntEnum):
    """How a computation ended. In a batch, each member has its own."""

    OK = 0
    OUT_OF_REACH = 1  # the target cannot be met within the bounds; the result is the nearest that can
    INVALID = 2  # an input is outside the model's domain; the numbers are NaN
    COLLAPSED = 3  # the removals exceeded the stock
    NOT_CONVERGED = 4
