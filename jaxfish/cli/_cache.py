"""Keeping compiled programs from one run to the next."""

import os
import warnings

from platformdirs import user_cache_dir


def use_compilation_cache() -> None:
    """Point JAX, before it is imported, at the user's cache folder. Their own JAX settings win."""
    folder = os.environ.get("JAXFISH_CACHE_DIR") or user_cache_dir("jaxfish")
    os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    # A cache that cannot be read or written only costs time.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
