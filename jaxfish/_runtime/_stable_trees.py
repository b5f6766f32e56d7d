"""NumPyro's distributions as pytrees that flatten alike in every process.

NumPyro orders a distribution's fields by a set, so their order changes with Python's hash seed. A program
kept by one process would be missed by the next or, worse, be given the location for the scale.
"""

import sys
from dataclasses import dataclass, field
from typing import Any

import jax


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _Law:
    data: dict[str, Any]
    kind: Any = field(metadata={"static": True})
    settings: tuple[tuple[str, Any], ...] = field(metadata={"static": True})


def has_unstable_order(kind: type) -> bool:
    return hasattr(kind, "gather_pytree_data_fields")


def _is_plain_law(node: Any) -> bool:
    kind = type(node)
    return (
        has_unstable_order(kind)
        and kind.__module__.startswith("numpyro.")
        and kind.tree_flatten.__qualname__ == "Distribution.tree_flatten"
    )


def stabilised(tree: Any) -> Any:
    def one(node: Any) -> Any:
        if not _is_plain_law(node):
            return node
        data, settings = node.tree_flatten()
        named = dict(zip(node.gather_pytree_aux_fields(), settings, strict=True))
        return _Law(
            stabilised(dict(zip(node.gather_pytree_data_fields(), data, strict=True))),
            type(node),
            tuple((name, named[name]) for name in sorted(named)),
        )

    return jax.tree.map(one, tree, is_leaf=_is_plain_law) if "numpyro" in sys.modules else tree


def restored(tree: Any) -> Any:
    def one(node: Any) -> Any:
        if not isinstance(node, _Law):
            return node
        kind = node.kind
        settings = dict(node.settings)
        data = restored(node.data)
        return kind.tree_unflatten(
            tuple(settings[name] for name in kind.gather_pytree_aux_fields()),
            tuple(data[name] for name in kind.gather_pytree_data_fields()),
        )

    return jax.tree.map(one, tree, is_leaf=lambda node: isinstance(node, _Law))
