"""Threads trace in turn. NumPyro keeps its handlers, and its switch for validation, in globals, so two
models traced at once would record each other's sites. Tracing is Python's work, so taking turns costs no time."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.RLock()
_thread = threading.local()


def is_tracing() -> bool:
    """If so, this thread must not wait for another, which may be waiting for its turn."""
    return getattr(_thread, "is_tracing", False)


def _turns() -> list[threading.Event]:
    return getattr(_thread, "turns", [threading.Event()])


@contextmanager
def tracing() -> Iterator[None]:
    earlier = is_tracing()
    *before, own = _turns()
    for turn in before:
        turn.wait()
    with _lock:
        try:
            _thread.is_tracing = True
            yield
        finally:
            _thread.is_tracing = earlier
            own.set()


@contextmanager
def in_turn(turns: list[threading.Event]) -> Iterator[None]:
    """The last of `turns` is this thread's. It traces only when the others have traced, or have found no need."""
    earlier = _turns()
    _thread.turns = turns
    try:
        yield
    finally:
        _thread.turns = earlier
        turns[-1].set()
