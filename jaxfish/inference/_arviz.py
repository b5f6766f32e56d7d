"""The parts of ArviZ that jaxfish uses, for both 0.23 and 1.x."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from jaxfish._results._groups import Group

with warnings.catch_warnings(action="ignore"):  # 0.23 announces 1.x on import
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


def rhat_and_ess(draws: dict[str, np.ndarray]) -> tuple[dict[str, float], dict[str, float]]:
    """Rank-normalised R-hat and bulk effective sample size of arrays by chain and draw."""
    dataset = xr.Dataset({"all": (("chain", "draw", "name"), np.stack(list(draws.values()), -1))})
    rhat = np.asarray(az.rhat(dataset)["all"]).tolist()
    ess = np.asarray(az.ess(dataset, method="bulk")["all"]).tolist()
    return dict(zip(draws, rhat, strict=True)), dict(zip(draws, ess, strict=True))


def leave_one_out(groups: dict[str, Group]) -> tuple[np.ndarray, np.ndarray]:
    """PSIS-LOO's log predictive density and Pareto k for each observation."""
    with warnings.catch_warnings(action="ignore"):  # about large k, which the caller reports
        found = az.loo(to_arviz(groups), pointwise=True)
    log_density = found.loo_i if _IS_OLD else found.elpd_i
    return np.asarray(log_density), np.asarray(found.pareto_k)
