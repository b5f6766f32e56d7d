"""The folder in which programs are kept from one run to the next. A fault in it only ever costs time."""

import functools
import os
import re
import uuid
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import jax
from platformdirs import user_cache_dir

from jaxfish._runtime._jax_cache import jax_setting
from jaxfish._runtime._packing import pack, unpack

_MOST_BYTES = 10**9
_OUR_FILE = re.compile(r"[0-9a-f]{64}(\.[0-9a-f]{32})?")  # the suffix is of one whose writer was stopped
_JAX_FILE = re.compile(r".*-[0-9a-f]{64}-cache")
_JAX_COMPLAINT = "Error (reading|writing) persistent compilation cache"
_JAX_LEAST_COMPILE_TIME = 1.0  # its default, in seconds


def _default_folder() -> str:
    return os.environ.get("JAXFISH_CACHE_DIR") or user_cache_dir("jaxfish")


def cache_folder() -> Path | None:
    """JAX's own, if the user has set one. None if they have opted out, or if it is remote."""
    chosen = jax.config.values["jax_compilation_cache_dir"]
    folder = _default_folder() if chosen is None else chosen
    if not jax.config.values["jax_enable_compilation_cache"] or not folder or "://" in folder:
        return None
    return Path(folder)


@contextmanager
def caching_small_operations() -> Iterator[None]:
    """Turn on JAX's own cache, where the user has set none, for what a task compiles outside its programs."""
    if jax.config.values["jax_compilation_cache_dir"] is None and cache_folder() is not None:
        jax.config.update("jax_compilation_cache_dir", _default_folder())
    _silence_jax_cache()
    least = jax.config.values["jax_persistent_cache_min_compile_time_secs"]
    if least == _JAX_LEAST_COMPILE_TIME:
        least = 0.0
    with jax_setting("persistent_cache_min_compile_time_secs", least):
        yield


def _silence_jax_cache() -> None:
    """Not at every call, since a change of filters makes Python repeat the warnings that it has given."""
    if not any(getattr(message, "pattern", None) == _JAX_COMPLAINT for _, message, *_ in warnings.filters):
        warnings.filterwarnings("ignore", _JAX_COMPLAINT)


def read_entry(file: Path) -> Any:
    """What `write_entry` stored; None if it is absent or damaged."""
    try:
        content = unpack(zlib.decompress(file.read_bytes()))
    except Exception:  # there are many ways for a file to be damaged
        return None
    with suppress(OSError):
        file.touch()  # which marks it as in use
    return content


def write_entry(file: Path, content: Any) -> None:
    """Whole or not at all, since another process may be reading."""
    aside = file.with_suffix(f".{uuid.uuid4().hex}")
    with suppress(OSError):
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            aside.write_bytes(zlib.compress(pack(content), level=1))
            os.replace(aside, file)
        finally:
            aside.unlink(missing_ok=True)
        _trim_once(file.parents[1])


def trim(folder: Path, most_bytes: int) -> None:
    """Delete the entries that have been unused for longest, until the rest fit. Other files are left alone."""
    ours = [*folder.glob("programs/*"), *folder.glob("traces/*")]
    files = [file for file in ours if _OUR_FILE.fullmatch(file.name)]
    if folder == Path(_default_folder()):  # in a folder that the user gave to JAX, its files are theirs
        files += [file for file in folder.iterdir() if _JAX_FILE.fullmatch(file.name)]
    found = {file: file.stat() for file in files}
    total = 0
    for file in sorted(found, key=lambda file: found[file].st_mtime, reverse=True):
        total += found[file].st_size
        if total > most_bytes:
            file.unlink(missing_ok=True)


@functools.cache
def _trim_once(folder: Path) -> None:
    trim(folder, _MOST_BYTES)
