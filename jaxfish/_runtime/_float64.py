"""How tasks run the core: in float64, and on a few padded lengths."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np

from jaxfish._runtime._cache_folder import caching_small_operations
from jaxfish._runtime._task import as_task

P = ParamSpec("P")
T = TypeVar("T")


def in_float64(function: Callable[P, T]) -> Callable[P, T]:
    """Run `function` as a task, with JAX's usual rules and 64-bit floats, leaving the caller's flags alone."""

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        with (
            as_task(),
            caching_small_operations(),
            jax.enable_x64(True),
            jax.numpy_rank_promotion("allow"),
            jax.numpy_dtype_promotion("standard"),
            jax.debug_nans(False),  # searches step into impossible parameters on purpose
            np.errstate(all="ignore"),
        ):
            return function(*args, **kwargs)

    return wrapped


def to_numpy(tree: Any) -> Any:
    return jax.tree.map(np.asarray, tree)


def padded_years(count: int) -> int:
    """The length that a series of `count` years is compiled for, so that similar stocks share a program."""
    return 32 * -(-count // 32)


def room_for_years(count: int) -> int:
    """The length of the arrays of a program that loops over the real years alone, so that it serves most stocks."""
    return 128 if count <= 128 else 512 * -(-count // 512)


def room_for_indices(count: int) -> int:
    return 12 if count <= 12 else 64 * -(-count // 64)


def pad(array: np.ndarray, shape: tuple[int, ...], fill: float = 0.0) -> np.ndarray:
    padded = np.full(shape, fill, dtype=array.dtype)
    padded[tuple(slice(size) for size in array.shape)] = array
    return padded


def in_batches(program: Callable[[Any], T], lanes: Any, size: int) -> T:
    """Run `program` over the first axis of the pytree `lanes`, always `size` at a time, so that one
    compiled program serves any number. The last batch is filled out with zeros."""
    count = len(jax.tree.leaves(lanes)[0])

    def batch(first: int) -> Any:
        return jax.tree.map(lambda x: pad(x[first : first + size], (size, *x.shape[1:])), lanes)

    results = [to_numpy(program(batch(first))) for first in range(0, max(count, 1), size)]
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *results)
