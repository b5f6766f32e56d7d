"""Silencing a library's warnings from any thread."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# Python's filters belong to the whole process. Two threads that each restored them could leave one's in place.
_turn = threading.RLock()


@contextmanager
def ignoring_warnings(message: str = "") -> Iterator[None]:
    """Those that start with the regular expression `message`; by default, all."""
    with _turn, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message)
        yield
