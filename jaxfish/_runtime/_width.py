"""How wide a device's batches should be.

A CPU does best with small batches whose members run in turn. A GPU is idle unless thousands run at once.
"""

import os

import jax


def is_wide() -> bool:
    """Whether work is laid out for a GPU. JAXFISH_WIDE=1 forces that on a CPU, to test it."""
    return os.environ.get("JAXFISH_WIDE") == "1" or jax.default_backend() != "cpu"
