"""A result's labelled arrays."""

from typing import Any

import numpy as np

# Variable name -> (axis names, values), as `xarray.Dataset` takes it. Loading xarray waits until it is needed.
Group = dict[str, tuple[tuple[str, ...], np.ndarray]]


def along(axis: str, labels: Any, **series: Any) -> Group:
    """A group of series on one axis."""
    return {name: ((axis,), np.asarray(x)) for name, x in ({axis: labels} | series).items()}
