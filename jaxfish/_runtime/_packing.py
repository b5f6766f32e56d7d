"""Trees of arrays and plain values as bytes, without pickle: reading them can build nothing but data."""

import io
import json
import sys
from typing import Any

import numpy as np


def describe(tree: Any, arrays: list) -> Any:
    """As JSON, each array being its place in `arrays`. Raises TypeError for anything else than data."""
    if tree is None or (isinstance(tree, bool | int | float | str) and not isinstance(tree, np.generic)):
        return tree
    if hasattr(tree, "dtype") and hasattr(tree, "shape"):
        if getattr(tree.dtype, "hasobject", False):  # NumPy would pickle it
            raise TypeError("cannot pack an array of objects")
        arrays.append(tree)
        return {"array": len(arrays) - 1}
    if type(tree) is dict:
        return {"dict": [describe(list(tree), arrays), describe(list(tree.values()), arrays)]}
    if type(tree) is list:
        return [describe(item, arrays) for item in tree]
    kind = type(tree)
    is_our_record = hasattr(tree, "_fields") and kind.__module__.startswith("jaxfish.")
    if kind is not tuple and not is_our_record:
        raise TypeError(f"cannot pack a {kind.__name__}")
    return {"tuple": [describe(item, arrays) for item in tree], "of": [kind.__module__, kind.__name__]}


def rebuild(described: Any, arrays: Any) -> Any:
    if isinstance(described, list):
        return [rebuild(item, arrays) for item in described]
    if not isinstance(described, dict):
        return described
    if "array" in described:
        return arrays[described["array"]]
    if "dict" in described:
        return dict(zip(*rebuild(described["dict"], arrays), strict=True))
    module, name = described["of"]
    kind = getattr(sys.modules.get(module), name, None)
    if not (isinstance(kind, type) and issubclass(kind, tuple)):
        raise ValueError(f"{name} is no known tuple")
    return tuple.__new__(kind, rebuild(described["tuple"], arrays))


def pack(tree: Any) -> bytes:
    arrays: list = []
    text = json.dumps(describe(tree, arrays))
    file = io.BytesIO()
    np.savez(file, np.frombuffer(text.encode(), np.uint8), *map(np.asarray, arrays))
    return file.getvalue()


def unpack(content: bytes) -> Any:
    """The archive's checksums make damage an error."""
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        text, *arrays = (archive[f"arr_{i}"][()] for i in range(len(archive.files)))
    return rebuild(json.loads(text.tobytes()), arrays)
