"""Finding a user's code among the static parts of a program's arguments.

Such code can read globals, closures and attributes that no key shows. So whatever is not known to be plain
data or jaxfish's own code counts as the user's.
"""

import dataclasses
import enum
import sys
import types
from typing import Any

import numpy as np
from jax.tree_util import Partial, PyTreeDef

_PLAIN = (types.NoneType, bool, int, float, complex, str, bytes, range)
_OUR_PACKAGES = ("builtins", "jaxfish", "numpyro", "optax")
_adopted: dict[int, Any] = {}


def _is_our_definition(value: type | types.FunctionType) -> bool:
    """It is looked up by its name, since `functools.wraps` gives a user's function the name of ours."""
    if value is Partial or value is types.NoneType:
        return True
    module = value.__module__ or ""
    if module.partition(".")[0] not in _OUR_PACKAGES:
        return False
    return getattr(sys.modules.get(module), value.__qualname__, None) is value


def _parts(value: Any) -> list | None:
    """All that an object of ours holds; None for any other object."""
    if isinstance(value, PyTreeDef):
        return [value.num_leaves, value.node_data(), *value.children()]
    if isinstance(value, type) or not _is_our_definition(type(value)):
        return None
    if isinstance(value, tuple | list):
        return list(value)
    if isinstance(value, frozenset):
        return sorted(value, key=repr)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, enum.Enum):
        return [value.name]
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if type(value).__module__.startswith("numpyro."):
        return list(vars(value).items())
    return None


def signature(value: Any, users_objects: list) -> Any:
    """A key for `value`. A user's object stands in it by its identity, and is added to `users_objects`.

    The key is good only while `value` lives, since Python gives a dead object's identity to another.
    """
    if type(value) in _PLAIN or isinstance(value, np.generic | np.dtype):
        return value
    if isinstance(value, type | types.FunctionType) and _is_our_definition(value):
        return value
    parts = _parts(value)
    if parts is not None:
        return (type(value), *(signature(part, users_objects) for part in parts))
    if id(value) not in _adopted:
        users_objects.append(value)
    return (type(value), id(value))


def holds_users_code(value: Any) -> bool:
    users_objects: list = []
    signature(value, users_objects)
    return bool(users_objects)


def adopt(structure: PyTreeDef) -> None:
    """Count as ours what a program without a user's code returns, such as the tape of `jax.vjp`."""
    unknown: list = []
    signature(structure, unknown)
    _adopted.update({id(value): value for value in unknown})
