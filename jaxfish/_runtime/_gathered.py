"""One program for many threads. On a wide device, their calls are gathered into one vectorised call.

So a sampler is written for one chain of one stock, and a GPU still runs many chains and stocks at once.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfish._runtime._compile import Compiled
from jaxfish._runtime._float64 import to_numpy
from jaxfish._runtime._parallel import placement, stop_if_abandoned
from jaxfish._runtime._task import current_task
from jaxfish._runtime._width import batch_size, is_wide

_FEWEST_LANES = 4
MOST_LANES = 256  # each is a thread on the host
_LULL = 0.02  # seconds without a new call, after which no more are awaited


class _Call(NamedTuple):
    args: tuple
    result: Future


@dataclass
class _Queue:
    waiting: list[_Call] = field(default_factory=list)
    turn: threading.Lock = field(default_factory=threading.Lock)  # held by the thread that runs a batch


@Compiled
def _vectorised(stacked: tuple, *, function: Callable) -> Any:
    return jax.vmap(function)(*stacked)


def _lanes(values_per_call: int) -> int:
    """On a CPU the wide layout is only checked, and each spare lane costs time."""
    if jax.default_backend() == "cpu":
        return _FEWEST_LANES
    return min(batch_size(_FEWEST_LANES, values_per_call), MOST_LANES)


class Gathered:
    """Calls `program`, and returns NumPy arrays.

    A batch always has the same number of lanes, so no call's result depends on the others that it met.
    """

    def __init__(self, program: Compiled) -> None:
        self.program = program

    def __call__(self, *args: Any) -> Any:
        task = current_task()
        if task is None or not is_wide():
            return to_numpy(self.program(*args))
        leaves, structure = jax.tree.flatten(args)
        key = (self, placement(), structure, tuple(map(np.shape, leaves)))
        queue = task.programs.setdefault(key, _Queue())
        call = _Call(args, Future())
        queue.waiting.append(call)
        lanes = _lanes(sum(map(np.size, leaves)))
        while not call.result.done():
            with queue.turn:
                stop_if_abandoned()
                if not call.result.done():
                    self._run_batch(queue, lanes)
        return call.result.result()

    def prepare(self, *args: Any) -> None:
        """Compile ahead, where calls run alone."""
        if not is_wide():
            self.program.prepare(*args)

    def _run_batch(self, queue: _Queue, lanes: int) -> None:
        """If it fails, the calls stay in the queue, and each thread then meets the error itself."""
        seen = 0
        while seen < len(queue.waiting) < lanes:
            seen = len(queue.waiting)
            time.sleep(_LULL)
        calls = queue.waiting[:lanes]
        filled = [call.args for call in calls] + [calls[0].args] * (lanes - len(calls))
        stacked = jax.tree.map(lambda *parts: np.stack(parts), *filled)
        found = to_numpy(_vectorised(stacked, function=self.program.function))
        del queue.waiting[: len(calls)]
        for lane, call in enumerate(calls):
            call.result.set_result(jax.tree.map(lambda x, lane=lane: x[lane].copy(), found))


def at_once(count: int) -> int | None:
    """For `in_parallel`: on a wide device, that many items should be under way for their calls to be gathered."""
    return max(count, 1) if is_wide() else None
