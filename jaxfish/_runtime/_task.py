"""One call of a task, or one command: what its threads share, and how it ends when it cannot finish."""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

from jaxfish._input._errors import OutOfMemoryError, is_lack_of_memory
from jaxfish._runtime._interrupts import heeding_interrupts

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_thread = threading.local()


@dataclass
class Task:
    # The programs that hold a user's code. What that code reads may differ by the next call.
    programs: dict[Any, Any] = field(default_factory=dict)
    has_gathered: bool = False  # from other processes
    is_out_of_step: bool = False  # with them, so that no message can pass


def current_task() -> Task | None:
    return getattr(_thread, "task", None)


@contextmanager
def part_of(task: Task) -> Iterator[None]:
    """This thread works for `task`."""
    earlier = current_task()
    _thread.task = task
    try:
        yield
    finally:
        _thread.task = earlier


@contextmanager
def _naming_lack_of_memory() -> Iterator[None]:
    try:
        yield
    except (MemoryError, RuntimeError, ValueError) as error:
        if is_lack_of_memory(error):
            raise OutOfMemoryError from error
        raise


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Importing and tracing make many objects that live on, which the garbage collector would pass over in vain."""
    threshold, *older = gc.get_threshold()
    if not 0 < threshold < _OBJECTS_BETWEEN_COLLECTIONS:
        yield
        return
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, *older)
    try:
        yield
    finally:
        gc.set_threshold(threshold, *older)


def _with_other_processes(task: Task) -> AbstractContextManager[None]:
    jax = sys.modules.get("jax")
    if jax is None or not jax.distributed.is_initialized():
        return nullcontext()
    from jaxfish._runtime._hosts import ending_together

    return ending_together(task)


@contextmanager
def as_task() -> Iterator[None]:
    """Run the block as a task, or as part of the one that is under way.

    Lack of memory becomes a `ComputationError` only here, at the outside, so that no step within takes it for
    a fit that failed, and goes on.
    """
    if current_task() is not None:
        yield
        return
    task = Task()
    with (
        heeding_interrupts(),
        part_of(task),
        _with_other_processes(task),
        _naming_lack_of_memory(),
        _collecting_seldom(),
    ):
        yield
