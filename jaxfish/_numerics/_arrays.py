"""Array annotations. The same pytrees hold JAX arrays in the core and NumPy arrays around it."""

from typing import TYPE_CHECKING, Any, TypeAlias

from jaxtyping import Bool, Float, Int

if TYPE_CHECKING:
    Array: TypeAlias = Any
    ArrayLike: TypeAlias = Any
else:
    from jaxtyping import Array, ArrayLike

__all__ = ["Array", "ArrayLike", "Bool", "Float", "Int"]
