"""How wide a device's batches should be.

A CPU does best with small batches whose members run in turn. A GPU is idle unless thousands run at once.
"""

import os

import jax

ASSUMED_MEMORY = 2**31  # bytes, for a device that does not state its own
_SHARE_OF_MEMORY = 1 / 8  # for one batch: two are under way at once, and callers' estimates are rough
_BYTES_PER_VALUE = 8
_MOST_ITEMS = 2**16  # enough to fill any device; more would only make progress and interrupts coarse
_GROWTH = 4  # from one size to the next. Each size is a program to compile, so there are few


def is_wide() -> bool:
    """Whether work is laid out for a GPU. JAXFISH_WIDE=1 forces that on a CPU, to test it."""
    return os.environ.get("JAXFISH_WIDE") == "1" or jax.default_backend() != "cpu"


def device_memory() -> int:
    """In bytes, of the smallest device that shares the work, so that all cut it into the same batches."""
    from jaxfish._runtime._parallel import from_each_process  # which imports this module

    stated = [device.memory_stats() or {} for device in jax.local_devices()]
    own = min(stats.get("bytes_limit") or ASSUMED_MEMORY for stats in stated)
    return min(from_each_process(own))


def batch_size(narrow: int, values_per_item: int, count: int | None = None) -> int:
    """How many items to give a device at once: `narrow` on a CPU, and 1, 4, 16... times that when wide.

    Args:
        narrow: The size for a CPU, and the least for any device.
        values_per_item: About how many numbers one item holds in memory while it is computed.
        count: How many items there are. A batch grows no further once it holds them all.
    """
    if not is_wide():
        return narrow
    that_fit = _SHARE_OF_MEMORY * device_memory() / (_BYTES_PER_VALUE * max(values_per_item, 1))
    most = min(that_fit, _MOST_ITEMS)
    size = narrow
    while _GROWTH * size <= most and (count is None or size < count):
        size *= _GROWTH
    return size
