"""Compiling the core's loops so that they run at the speed of their arithmetic on a CPU."""

import functools
import threading
from collections.abc import Callable
from typing import Any

import jax
from jax.experimental.xla_metadata import set_xla_metadata

# XLA cannot place a call to its vector library inside a single kernel.
_NO_LIBRARY_CALLS: dict[str, str | bool] = {"xla_cpu_experimental_ynn_fusion_type": ""}


def _on_cpu() -> bool:
    return jax.default_backend() == "cpu"


def map_lanes(function: Callable, lanes: Any) -> Any:
    """Map an iterative solve over a batch: in turn on a CPU, so that none waits for the slowest."""
    return jax.lax.map(function, lanes) if _on_cpu() else jax.vmap(function)(lanes)


class Program:
    """`jax.jit` for a function full of small loops. Keyword arguments are static.

    XLA's CPU backend dispatches each step of a loop as several kernels, which for the scalar recursions of
    a stock model costs five to ten times the arithmetic. A hint makes it emit the whole function as one
    native kernel. Results do not depend on it, and where XLA refuses (a sort, a scatter, a LAPACK call,
    another version) the function is compiled the plain way.
    """

    def __init__(self, function: Callable) -> None:
        self._function = function
        self._executables: dict[Any, Callable] = {}
        self._lock = threading.Lock()

    def __call__(self, *args: Any, **static: Any) -> Any:
        leaves, structure = jax.tree.flatten(args)
        key = (structure, tuple(map(jax.typeof, leaves)), tuple(static.items()))
        if key not in self._executables:
            with self._lock:
                if key not in self._executables:
                    self._executables[key] = self._compile(args, static)
        return self._executables[key](*args)

    def _compile(self, args: tuple, static: dict) -> Callable:
        plain = jax.jit(functools.partial(self._function, **static))

        def one_kernel(*args: Any) -> Any:
            return set_xla_metadata(plain(*args), xla_cpu_small_call="true", inlineable="false")

        if _on_cpu():
            try:
                return jax.jit(one_kernel).lower(*args).compile(_NO_LIBRARY_CALLS)
            except jax.errors.JaxRuntimeError:
                pass
        return plain.lower(*args).compile()
