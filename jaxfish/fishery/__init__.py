"""The fishery simulator as pure JAX: `Fishery.model` gives a `Model`, and `project` runs one replicate of it."""

from typing import TYPE_CHECKING

from jaxfish._runtime._lazy import lazy_getattr

if TYPE_CHECKING:
    from jaxfish.fishery._controls import Controls
    from jaxfish.fishery._model import Model
    from jaxfish.fishery._step import project

__all__ = ["Controls", "Model", "project"]
__getattr__ = lazy_getattr(__name__, {"Controls": "_controls", "Model": "_model", "project": "_step"})
