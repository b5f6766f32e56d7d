"""What every fitting method returns: a JSON-ready record, and labelled arrays."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxfish._results._data import StockData, log_indices
from jaxfish._results._groups import Group
from jaxfish._results._intervals import BOUNDS, interval

POINTS = ("msy", "bmsy", "fmsy")
STATUS = ("b_over_bmsy", "f_over_fmsy")
SHAPES = {"schaefer": 2.0, "fox": 1.0, "pella-tomlinson": None}


class Estimates(NamedTuple):
    """`groups` has "series" (by year) and, where the fit has any, "replicates"."""

    record: dict[str, Any]
    groups: dict[str, Group]
    warnings: list[str]
    status: str = "ok"


def q_names(indices: Any, prefix: str = "q") -> list[str]:
    """`q` for a single index, else `q_NAME` for each."""
    return [prefix] if len(indices) == 1 else [f"{prefix}_{name}" for name in indices]


def per_index(values: Mapping[str, Any], indices: Any) -> dict[str, Any]:
    """`values`, with one for `observation_sd` or `alpha` given to each index that has none of its own."""
    spread = dict(values)
    for prefix in ("observation_sd", "alpha"):
        if prefix in spread and len(indices) > 1:
            spread = dict.fromkeys(q_names(indices, prefix), spread.pop(prefix)) | spread
    return spread


def series_group(data: StockData, states: dict[str, np.ndarray], log_fitted: np.ndarray) -> Group:
    """`states` are by year and bound, up to 1 January after the data; `log_fitted` is by index and year."""
    years = data.years

    def extended(values: np.ndarray, axis: int) -> np.ndarray:
        widths = [(0, len(years) + 1 - size if i == axis else 0) for i, size in enumerate(values.shape)]
        return np.pad(values, widths, constant_values=np.nan)

    return {
        "year": (("year",), np.append(years, years[-1] + 1)),
        "bound": (("bound",), np.array(BOUNDS)),
        "index": (("index",), np.array(list(data.indices), dtype=str)),
        **{name: (("year", "bound"), extended(values, 0)) for name, values in states.items()},
        "fitted_index": (("index", "year"), extended(np.exp(log_fitted), 1)),
        "residual": (("index", "year"), extended(log_indices(data) - log_fitted, 1)),
    }


def replicates_group(**values: np.ndarray) -> Group:
    """Equally likely versions of the stock as the data leave it, for projections."""
    arrays = np.broadcast_arrays(*values.values())
    return {name: (("replicate",), array.astype(float)) for name, array in zip(values, arrays, strict=True)}


def prior_row(name: str, prior: np.ndarray, posterior: np.ndarray) -> dict[str, Any]:
    """Two intervals side by side. A `width_ratio` of their logarithms near 1 means the data added little."""
    widths = [np.log(limits[2] / limits[1]) for limits in (posterior, prior)]
    return {
        "parameter": name,
        "prior": interval(prior),
        "posterior": interval(posterior),
        "width_ratio": widths[0] / widths[1],
    }


def kobe_shares(replicates: Group) -> dict[str, float]:
    """The share of replicates in each quadrant of the Kobe plot."""
    high, heavy = replicates["b_over_bmsy"][1] >= 1, replicates["f_over_fmsy"][1] > 1
    quadrants = {
        "green": high & ~heavy,
        "orange": high & heavy,
        "yellow": ~high & ~heavy,
        "red": ~high & heavy,
    }
    return {name: float(np.mean(inside)) for name, inside in quadrants.items()}


def lasting_warnings(record: dict[str, Any]) -> list[str]:
    """Those that hold for whatever is built on a result: all but the ones about an assessment's advice."""
    of_advice = record.get("advice", {}).get("warnings", ())
    return [note for note in record.get("warnings", ()) if note not in of_advice]
