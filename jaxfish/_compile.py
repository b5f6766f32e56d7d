"""Compiling the core for a CPU: loops that run at the speed of their arithmetic, or a short wait."""

import functools
import threading
from collections.abc import Callable
from typing import Any

import jax
from jax.experimental.xla_metadata import set_xla_metadata

# XLA cannot place a call to its vector library inside a single kernel.
_ONE_KERNEL: dict[str, Any] = {
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_backend_optimization_level": 3,
}
_LITTLE_EFFORT: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 0}


def _on_cpu() -> bool:
    return jax.default_backend() == "cpu"


def map_lanes(function: Callable, lanes: Any) -> Any:
    """Map an iterative solve over a batch: in turn on a CPU, so that none waits for the slowest."""
    return jax.lax.map(function, lanes) if _on_cpu() else jax.vmap(function)(lanes)


class Compiled:
    """`jax.jit` for a task to call, from any thread. Keyword arguments are static.

    A subclass gives XLA hints for the CPU. Results do not depend on them, and where XLA refuses (a sort, a
    scatter, a LAPACK call, another version) the function is compiled the plain way.
    """

    def __init__(self, function: Callable) -> None:
        self.function = function
        self._executables: dict[Any, Callable] = {}
        self._lock = threading.Lock()
        self._jitted = functools.cache(lambda **static: jax.jit(functools.partial(function, **static)))

    def shapes(self, *args: Any, **static: Any) -> Any:
        """Of the result. The trace is kept for compiling."""
        return self._jitted(**static).trace(*args).out_info

    def __call__(self, *args: Any, **static: Any) -> Any:
        leaves, structure = jax.tree.flatten(args)
        key = (structure, tuple(map(jax.typeof, leaves)), tuple(static.items()))
        if key not in self._executables:
            with self._lock:
                if key not in self._executables:
                    self._executables[key] = self._compile(args, static)
        return self._executables[key](*args)

    def _with_hints(self, plain: Any, args: tuple) -> Callable:
        return plain.lower(*args).compile()

    def _compile(self, args: tuple, static: dict) -> Callable:
        plain = self._jitted(**static)
        if _on_cpu():
            try:
                return self._with_hints(plain, args)
            except jax.errors.JaxRuntimeError:
                pass
        return plain.lower(*args).compile()


class Program(Compiled):
    """For a function full of small loops.

    XLA's CPU backend dispatches each step of a loop as several kernels, which for the scalar recursions of
    a stock model costs five to ten times the arithmetic. A hint makes it emit one native kernel.
    """

    def _with_hints(self, plain: Any, args: tuple) -> Callable:
        def one_kernel(*args: Any) -> Any:
            return set_xla_metadata(plain(*args), xla_cpu_small_call="true", inlineable="false")

        return jax.jit(one_kernel).lower(*args).compile(_ONE_KERNEL)


class OneOff(Compiled):
    """For a function that runs in a moment however it is compiled. It compiles in half the time."""

    def _with_hints(self, plain: Any, args: tuple) -> Callable:
        return plain.lower(*args).compile(_LITTLE_EFFORT)
