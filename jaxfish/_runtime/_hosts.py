"""Messages between the processes that share a task, and how all of them end when one fails.

Every message has the same form. So the notice of a process that is leaving meets whichever message the
others send next, and they stop there.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import jax
import numpy as np

from jaxfish._input._errors import ComputationError, InputError, is_lack_of_memory
from jaxfish._runtime._interrupts import was_interrupted
from jaxfish._runtime._packing import pack, unpack
from jaxfish._runtime._task import Task, current_task

_WORK, _END, _FAILURE = "work", "end", "failure"


class _HostFailed(Exception):
    """No `ComputationError` until the task ends, since a step within may catch those and go on."""


def _all_messages(message: tuple) -> list:
    from jax.experimental.multihost_utils import process_allgather

    content = np.frombuffer(pack(message), np.uint8)
    sizes = process_allgather(np.uint32(len(content)))
    room = max(1 << int(sizes.max()).bit_length(), 1 << 16)  # few sizes, since each compiles
    parts = process_allgather(np.pad(content, (0, room - len(content))))
    return [unpack(part[:size].tobytes()) for part, size in zip(parts, sizes, strict=True)]


def _exchange(task: Task, kind: str, value: Any) -> list:
    task.has_gathered = True
    task.is_out_of_step = True  # unless all that follows goes well
    try:
        messages = _all_messages((kind, value))
    except (
        jax.errors.JaxRuntimeError,
        ValueError,
    ) as error:  # JAX passes the transport's errors on as either
        if is_lack_of_memory(error):
            raise
        raise _HostFailed(
            "The connection to another process was lost. See that process's messages."
        ) from error
    for number, (its_kind, its_value) in enumerate(messages):
        if its_kind == _FAILURE:
            raise _HostFailed(f"Process {number} stopped: {its_value}")
    if any(its_kind != kind for its_kind, _ in messages):
        raise _HostFailed("The processes have different work. Give each the same command and the same files.")
    task.is_out_of_step = False
    return [its_value for _, its_value in messages]


def _in_step(task: Task, kind: str, value: Any) -> list:
    if was_interrupted():  # this process has skipped work that the others have not
        raise KeyboardInterrupt
    return _exchange(task, kind, value)


def gather(value: Any) -> list:
    """Every process's `value`, on every process. All must call it at the same point of a task."""
    if jax.process_count() == 1:
        return [value]
    return _in_step(current_task() or Task(), _WORK, value)


def _reason(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "it was interrupted."
    if isinstance(error, InputError | ComputationError):
        return str(error)
    return f"{type(error).__name__}: {error}"


@contextmanager
def ending_together(task: Task) -> Iterator[None]:
    """If the block fails in one process, it ends in `ComputationError` in the others."""
    try:
        yield
        if task.has_gathered:
            _in_step(task, _END, None)
    except _HostFailed as error:
        raise ComputationError("host_failed", str(error)) from error.__cause__
    except BaseException as error:
        if jax.process_count() > 1 and not task.is_out_of_step:
            with suppress(_HostFailed):  # this process's own error says more
                _exchange(task, _FAILURE, _reason(error))
        raise
