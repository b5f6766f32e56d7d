"""Keeping traced programs from one run to the next. JAX's own cache spares the compiling, but tracing a
large model takes longer than running it."""

import functools
import hashlib
import importlib.util
import os
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxfish._runtime._packing import describe, pack, rebuild, unpack
from jaxfish._runtime._stable_trees import has_unstable_order
from jaxfish._runtime._users_code import holds_users_code
from jaxfish._runtime._width import is_wide

_TRACED_LIBRARIES = ("jax", "jaxlib", "numpy", "numpyro", "optax", "diffrax", "equinox")
_TRUSTED_NODES = ("builtins", "jaxfish", "numpyro", "optax")
_SHAPING_SETTINGS = ("jax_default_prng_impl", "jax_threefry_partitionable", "jax_default_matmul_precision")


@functools.cache
def _code_digest() -> bytes:
    """Of our source, and of when the libraries that it traces through were installed."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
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


def _file(function: Callable, args: tuple, static: dict, variant: str) -> Path | None:
    """None where a user's code could be part of the program, since the key cannot tell when that changes."""
    folder = jax.config.values["jax_compilation_cache_dir"]
    if not folder or "://" in folder:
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
    digest = hashlib.sha256(_code_digest() + key.encode(errors="replace"))
    return Path(folder) / "traces" / digest.hexdigest()


def _store(file: Path, content: bytes) -> None:
    aside = file.with_suffix(f".{uuid.uuid4().hex}")
    with suppress(OSError):  # a cache that cannot be written only costs time
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            aside.write_bytes(content)
            os.replace(aside, file)
        finally:
            aside.unlink(missing_ok=True)


def _traced(traceable: Callable, args: tuple) -> tuple[Any, np.ndarray]:
    """The outline of the results' structure, and the program, which returns their arrays alone, as bytes."""
    outlines = []

    def flat(*leaves: Any) -> list:
        results: list = []
        outlines.append(describe(traceable(*leaves), results))
        return results

    exported = jax.export.export(jax.jit(flat))(*jax.tree.leaves(args))
    return outlines[0], np.frombuffer(exported.serialize(), np.uint8)


def remembered(traceable: Callable, function: Callable, args: tuple, static: dict, variant: str) -> Callable:
    """`traceable`, from the cache if it can be kept there. It is `function` with its `static` arguments, and
    takes the leaves of `args`."""
    file = _file(function, args, static, variant)
    if file is None:
        return traceable
    try:
        outline, program = unpack(file.read_bytes())
        exported = jax.export.deserialize(bytearray(program))
    except Exception:  # absent or damaged, in any of the ways that a file can be
        try:
            outline, program = _traced(traceable, args)
        except (TypeError, ValueError, NotImplementedError):  # it returns more than data, or calls a library
            return traceable
        exported = jax.export.deserialize(bytearray(program))
        _store(file, pack((outline, program)))
    return lambda *leaves: rebuild(outline, exported.call(*leaves))
