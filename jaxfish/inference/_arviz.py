"""The parts of ArviZ that jaxfish uses, for both 0.23 and 1.x."""

from typing import Any

import xarray as xr

from jaxfish._results._groups import Group
from jaxfish._runtime._quiet import ignoring_warnings

with ignoring_warnings():  # 0.23 announces 1.x on import
    import arviz as az

GROUPS = (
    "posterior",
    "sample_stats",
    "log_likelihood",
    "posterior_predictive",
    "prior",
    "prior_predictive",
    "observed_data",
)
_IS_OLD = az.__version__.startswith("0.")


def to_arviz(groups: dict[str, Group]) -> Any:
    """`InferenceData` for 0.23, a `DataTree` for 1.x."""
    tree = xr.DataTree.from_dict(
        {name: xr.Dataset(groups[name]).copy(deep=True) for name in GROUPS if name in groups}
    )
    return az.from_datatree(tree) if _IS_OLD else tree
