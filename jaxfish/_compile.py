"""Compiling the core for the tasks: once for each shape and device, with hints for the CPU."""

import functools
import threading
from collections.abc import Callable
from typing import Any, ClassVar

import jax
from jax.experimental.xla_metadata import set_xla_metadata

from jaxfish._parallel import placement
from jaxfish._stable_trees import restored, stabilised
from jaxfish._trace_cache import remembered


def _on_cpu() -> bool:
    return jax.default_backend() == "cpu"


def map_lanes(function: Callable, lanes: Any) -> Any:
    """Map an iterative solve over a batch: in turn on a CPU, so that none waits for the slowest."""
    return jax.lax.map(function, lanes) if _on_cpu() else jax.vmap(function)(lanes)


class Compiled:
    """`jax.jit` for a task to call, from any thread, on that thread's device. Keyword arguments are static.

    A subclass gives XLA hints for the CPU. Results do not depend on them, and where XLA refuses (a sort, a
    scatter, a LAPACK call, another version) the function is compiled the plain way.
    """

    _OPTIONS: ClassVar[dict[str, Any]] = {}

    def __init__(self, function: Callable) -> None:
        self.function = function
        self._executables: dict[Any, Callable] = {}
        self._lock = threading.Lock()
        self.jitted = functools.cache(
            lambda **static: jax.jit(lambda *args: function(*restored(args), **static))
        )

    def __call__(self, *args: Any, **static: Any) -> Any:
        args = stabilised(args)
        return self._executable(args, static)(*args)

    def prepare(self, *args: Any, **static: Any) -> None:
        """Compile, or load from the cache, for arguments of these shapes."""
        self._executable(stabilised(args), static)

    def _executable(self, args: tuple, static: dict) -> Callable:
        leaves, structure = jax.tree.flatten(args)
        key = (structure, tuple(map(jax.typeof, leaves)), tuple(static.items()), placement())
        if key not in self._executables:
            with self._lock:
                if key not in self._executables:
                    self._executables[key] = self._compile(args, static)
        return self._executables[key]

    def _hinted(self, plain: Callable) -> Callable:
        return plain

    def _compile(self, args: tuple, static: dict) -> Callable:
        plain = self.jitted(**static)
        where: dict[str, Any] = (
            {} if placement() is None else dict.fromkeys(("in_shardings", "out_shardings"), placement())
        )

        def lowered(traceable: Callable, variant: str) -> Any:
            return jax.jit(remembered(traceable, self.function, args, static, variant), **where).lower(*args)

        if _on_cpu() and self._OPTIONS:
            try:
                return lowered(self._hinted(plain), type(self).__name__).compile(self._OPTIONS)
            except jax.errors.JaxRuntimeError:
                pass
        return lowered(plain, "").compile()


class Program(Compiled):
    """For a function full of small loops.

    XLA's CPU backend dispatches each step of a loop as several kernels, which for the scalar recursions of
    a stock model costs five to ten times the arithmetic. A hint makes it emit one native kernel.
    """

    # XLA cannot place a call to its vector library inside a single kernel.
    _OPTIONS: ClassVar = {"xla_cpu_experimental_ynn_fusion_type": "", "xla_backend_optimization_level": 3}

    def _hinted(self, plain: Callable) -> Callable:
        def one_kernel(*args: Any) -> Any:
            return set_xla_metadata(plain(*args), xla_cpu_small_call="true", inlineable="false")

        return one_kernel


class OneOff(Compiled):
    """For a function that runs in a moment however it is compiled. It compiles in half the time."""

    _OPTIONS: ClassVar = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 0}
