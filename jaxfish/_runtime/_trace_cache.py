"""Finding a kept program without tracing its function, which for a large model takes longer than running it.

A trace's entry names the program that it led to, and holds the structure of the results.
"""

import functools
import hashlib
import importlib.util
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxfish._runtime._cache_folder import cache_folder, read_entry, write_entry
from jaxfish._runtime._imported import IMPORTED_AT
from jaxfish._runtime._packing import describe, rebuild
from jaxfish._runtime._stable_trees import has_unstable_order
from jaxfish._runtime._users_code import holds_users_code
from jaxfish._runtime._width import is_wide

_TRACED_LIBRARIES = ("jax", "jaxlib", "numpy", "numpyro", "optax", "diffrax", "equinox")
_TRUSTED_NODES = ("builtins", "jaxfish", "numpyro", "optax")
_SHAPING_SETTINGS = ("jax_default_prng_impl", "jax_threefry_partitionable", "jax_default_matmul_precision")


@functools.cache
def _code_digest() -> bytes | None:
    """Of our source, and of when the libraries that it traces through were installed.

    None if the source has changed since it was imported, as when a notebook stays open through an upgrade.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        if IMPORTED_AT < path.stat().st_mtime <= time.time():
            return None
        digest.update(path.read_bytes())
    for spec in filter(None, map(importlib.util.find_spec, _TRACED_LIBRARIES)):
        digest.update(f"{spec.origin} {os.stat(spec.origin or '.').st_mtime_ns}".encode())
    return digest.digest()


def _is_ours(structure: Any) -> bool:
    node = structure.node_data()
    return node is None or (
        node[0].__module__.partition(".")[0] in _TRUSTED_NODES
        and not has_unstable_order(node[0])
        and all(map(_is_ours, structure.children()))
    )


def _key(name: str, args: tuple, static: dict, variant: str) -> str:
    """All that decides what a function traces to, apart from the source code."""
    leaves, structure = jax.tree.flatten(args)
    shapes = [jax.typeof(leaf) for leaf in leaves]
    settings = [jax.config.values[setting] for setting in _SHAPING_SETTINGS]
    precision = jax.numpy.result_type(float)
    layout = (jax.default_backend(), is_wide())
    return repr([name, variant, structure, shapes, static, layout, precision, settings])


def trace_file(function: Callable, args: tuple, static: dict, variant: str) -> Path | None:
    """None where a user's code could be part of the program, since the key cannot tell when that changes."""
    folder = cache_folder()
    code = _code_digest()
    if folder is None or code is None:
        return None
    name = f"{function.__module__}.{function.__qualname__}"
    if not name.startswith("jaxfish.") or "<" in name:  # a closure or a lambda
        return None
    key = _key(name, args, static, variant)
    if " at 0x" in key or "<function" in key:
        return None
    structure = jax.tree.structure(args)
    if not _is_ours(structure) or holds_users_code((structure, static)):
        return None
    digest = hashlib.sha256(code + key.encode(errors="replace"))
    return folder / "traces" / digest.hexdigest()


def keep_trace(file: Path, program: str, results: Any) -> None:
    """`program` is the name of its file, and `results` the structure of what it returns."""
    places = [np.asarray(place) for place in range(results.num_leaves)]
    arrays: list = []
    try:
        outline = describe(jax.tree.unflatten(results, places), arrays)
    except (TypeError, ValueError):  # it returns more than data
        return
    write_entry(file, (program, outline, [int(place) for place in arrays]))


def known_trace(file: Path) -> tuple[str, Any] | None:
    """What `keep_trace` was given."""
    entry = read_entry(file)
    if entry is None:
        return None
    program, outline, places = entry
    try:
        leaves, results = jax.tree.flatten(rebuild(outline, places))
    except ValueError:  # it holds a kind of tuple whose module is not imported yet
        return None
    return (program, results) if leaves == list(range(len(leaves))) else None
