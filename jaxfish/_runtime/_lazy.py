"""Public names that load their module, and JAX with it, only when first used."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any

from jaxfish._runtime._interrupts import heeding_interrupts


def lazy_getattr(package: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """A module's `__getattr__`. `homes` maps a name to its submodule, or to "" if it is one."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        with heeding_interrupts():
            module = importlib.import_module(f"{package}.{homes[name] or name}")
        return getattr(module, name) if homes[name] else module

    return find
