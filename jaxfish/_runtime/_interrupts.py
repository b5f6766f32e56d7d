"""Ctrl-C that is never lost.

Python raises `KeyboardInterrupt` wherever the main thread happens to be. In a garbage collector's callback
(JAX has one), in a finaliser and in some native code it is thrown away, and in an import it leaves a module
half made. So a press is repeated until the work has ended, or has accepted it.
"""

import _thread
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType
from typing import Any, NoReturn

_SECONDS_BETWEEN_REPEATS = 0.05
_writing = threading.RLock()


def _imports_under_way(frame: FrameType | None) -> int:
    count = 0
    while frame is not None:
        count += frame.f_code.co_filename.startswith("<frozen importlib")
        frame = frame.f_back
    return count


class _Listener:
    """Stands in for Python's own handler of SIGINT, on the main thread."""

    def __init__(self) -> None:
        self.was_pressed = False
        self.is_pending = False
        self._is_repeat = False
        self._repeating = threading.Lock()
        self._outer_imports = _imports_under_way(sys._getframe())
        self._outer_hook = sys.unraisablehook
        self._outer_error = sys.exception()

    def start(self) -> None:
        sys.unraisablehook = self._on_unraisable
        signal.signal(signal.SIGINT, self._on_signal)

    def stop(self) -> None:
        with self._repeating:
            was_pending = self.is_pending
            self.is_pending = False
        sys.unraisablehook = self._outer_hook
        signal.signal(signal.SIGINT, signal.default_int_handler)
        was_pending |= self.is_pending
        self.is_pending = False
        error = sys.exception()
        if was_pending and (error is self._outer_error or not isinstance(error, KeyboardInterrupt)):
            raise KeyboardInterrupt

    def _is_unwinding(self) -> bool:
        """Whether the main thread is cleaning up after this interrupt."""
        error = sys.exception()
        while error is not None and not isinstance(error, KeyboardInterrupt):
            error = error.__context__
        return error is not None and error is not self._outer_error

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        is_repeat = self._is_repeat
        self._is_repeat = False
        if is_repeat and (not self.is_pending or self._is_unwinding()):
            return
        if not self.is_pending:
            self.was_pressed = self.is_pending = True
            # `threading.Thread` takes locks that the interrupted code may hold.
            _thread.start_new_thread(self._repeat, (threading.get_ident(),))
        is_in_this_module = frame is not None and frame.f_globals is globals()
        if not is_in_this_module and _imports_under_way(frame) <= self._outer_imports:
            raise KeyboardInterrupt

    def _repeat(self, main_thread: int) -> None:
        while True:
            time.sleep(_SECONDS_BETWEEN_REPEATS)
            with self._repeating:
                if not self.is_pending:
                    return
                self._is_repeat = True
                if hasattr(signal, "pthread_kill"):  # which also ends a wait
                    signal.pthread_kill(main_thread, signal.SIGINT)
                else:
                    _thread.interrupt_main()

    def _on_unraisable(self, event: Any) -> None:
        if not isinstance(event.exc_value, KeyboardInterrupt):
            self._outer_hook(event)


def _listener() -> _Listener | None:
    owner = getattr(signal.getsignal(signal.SIGINT), "__self__", None)
    return owner if isinstance(owner, _Listener) else None


@contextmanager
def heeding_interrupts() -> Iterator[None]:
    """Ctrl-C within the block ends it in `KeyboardInterrupt`. A caller's own handler is left alone."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    listener = _Listener()
    try:
        listener.start()
        yield
    finally:
        listener.stop()


def accept_interrupt() -> None:
    """For code that catches `KeyboardInterrupt` and goes on, to report what it has so far."""
    if listener := _listener():
        listener.is_pending = False


def while_writing() -> AbstractContextManager:
    """`leave_at_once` waits for the block to end."""
    return _writing


def leave_at_once(code: int) -> NoReturn:
    """End the process, without waiting for threads that are still compiling."""
    sys.stdout.flush()
    sys.stderr.flush()
    with _writing:
        os._exit(code)


def was_interrupted() -> bool:
    """Even if the interrupt was accepted."""
    listener = _listener()
    return listener is not None and listener.was_pressed
