"""Counting what is copied from a device to the host.

On a CPU, NumPy reads JAX's arrays in place and JAX's own guard sees nothing. So every program's results are
sealed here, and open only to another program or to a read that is counted.
"""

from contextlib import contextmanager

import jax
import numpy as np
import pytest

from jaxfish._runtime._compile import Compiled


class _Sealed:
    def __init__(self, array, values_read):
        self.array = array
        self._values_read = values_read

    def __array__(self, dtype=None, copy=None):
        self._values_read(self.array.size)
        return np.asarray(self.array, dtype)


def _opened(leaf):
    return leaf.array if isinstance(leaf, _Sealed) else leaf


@contextmanager
def counting_transfers():
    """Yields a mapping with an entry for each call of a program whose results were read: how many values."""
    transfers = {}
    call = Compiled.__call__

    def sealed_call(program, *args, **static):
        this_call = object()

        def values_read(count):
            transfers[this_call] = transfers.get(this_call, 0) + count

        results = call(program, *jax.tree.map(_opened, args), **static)
        return jax.tree.map(lambda array: _Sealed(array, values_read), results)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Compiled, "__call__", sealed_call)
        yield transfers
