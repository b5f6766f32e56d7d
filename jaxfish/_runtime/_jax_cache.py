"""JAX's own cache of programs, and the settings of its compiler that only its internals can change for a while.

Where a later JAX lacks one of those, it is left as it is, which only costs time.
"""

import importlib
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import jax

_HIT_EVENT = "/jax/compilation_cache/cache_hits"
_this_thread = threading.local()


def jax_setting(name: str, value: Any) -> AbstractContextManager:
    """Within it, that setting has this value in this thread."""
    try:
        return getattr(importlib.import_module("jax._src.config"), name)(value)
    except (ImportError, AttributeError):
        return nullcontext()


@contextmanager
def noting_cache_hits() -> Iterator[list[str]]:
    """The list gains an entry for each program that this thread takes from JAX's cache."""
    _this_thread.hits = []
    try:
        yield _this_thread.hits
    finally:
        del _this_thread.hits


def _note_hit(event: str, **_: Any) -> None:
    if event == _HIT_EVENT and hasattr(_this_thread, "hits"):
        _this_thread.hits.append(event)


jax.monitoring.register_event_listener(_note_hit)
