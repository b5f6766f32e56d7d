"""What every fitting method returns: estimates with intervals, and labelled arrays. Loads no JAX."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from jaxfish._results._data import StockData, log_indices
from jaxfish._results._groups import Group
from jaxfish._results._intervals import BOUNDS, interval
from jaxfish.biology._conventions import SCHAEFER
from jaxfish.inference._convergence import Convergence, LocalOptimum

POINTS = ("msy", "bmsy", "fmsy")
STATUS = ("b_over_bmsy", "f_over_fmsy")
SHAPES = {"schaefer": SCHAEFER, "fox": 1.0, "pella-tomlinson": None}

T = TypeVar("T")


class Interval(NamedTuple):
    """An estimate with its 95% limits. A limit that the data do not set is NaN."""

    estimate: float
    lower: float
    upper: float
    log_se: float | None = None  # the standard error of its logarithm, from the delta method only

    @classmethod
    def of(cls, limits: np.ndarray, log_se: float | None = None) -> "Interval":
        """From an array of estimate, lower and upper limit."""
        return cls(**interval(limits), log_se=log_se)

    @property
    def is_finite(self) -> bool:
        return all(math.isfinite(value) for value in self if value is not None)

    def spans_at_most(self, factor: float) -> bool:
        """Whether it has both limits, and the upper is at most `factor` times the lower."""
        return self.upper <= self.lower * factor


class PriorAndPosterior(NamedTuple):
    parameter: str
    prior: Interval
    posterior: Interval
    width_ratio: float  # posterior over prior, on the log scale; near 1 if the data added little

    @classmethod
    def of(cls, parameter: str, prior: np.ndarray, posterior: np.ndarray) -> "PriorAndPosterior":
        """From two arrays of estimate, lower and upper limit."""
        width_ratio = _log_width(posterior) / _log_width(prior)
        return cls(parameter, Interval.of(prior), Interval.of(posterior), width_ratio)


def _log_width(limits: np.ndarray) -> float:
    _, lower, upper = limits
    return np.log(upper / lower)


@dataclass(frozen=True, kw_only=True)
class ProductionFit:
    """A production model fitted by any method, in the user's units. Each method adds fields of its own."""

    status: str = "ok"
    objective: float | None = None  # a sampler has none, and no AIC
    aic: float | None = None
    observations: int
    parameters: dict[str, Interval]
    points: dict[str, Interval]  # the deterministic reference points, by POINTS
    stochastic_points: dict[str, Interval] | None = None  # None without process noise
    stock_status: dict[str, Interval]  # by STATUS
    status_time: float
    projection_year: int  # the year after the last catch, where the replicates stand
    surveyed_until: int | None = None  # the 1 January after any survey that follows the last catch
    groups: dict[str, Group]  # "series" by year, "replicates" if the fit has any, and the method's own
    convergence: Convergence | None  # None only for a stored least-squares fit, which does not keep it

    @property
    def quantities(self) -> dict[str, Interval]:
        """The parameters, the deterministic reference points and the status together."""
        return self.parameters | self.points | self.stock_status

    @property
    def optimum(self) -> LocalOptimum:
        """Of a method that has an objective."""
        assert self.objective is not None
        status = {name: ratio.estimate for name, ratio in self.stock_status.items()}
        return LocalOptimum(self.objective, **status)

    def series(self, name: str) -> np.ndarray:
        _, values = self.groups["series"][name]
        return values


class Refit(NamedTuple):
    """Marks a fit as one for a diagnostic. It may be less precise than the `main` fit, and start from it."""

    purpose: Literal["peel", "curve", "restart"]
    main: ProductionFit


def fixed_shape(model: str) -> dict[str, float]:
    """The value of n, by name, if the model sets it."""
    n = SHAPES[model]
    return {} if n is None else {"n": n}


def q_names(indices: Collection[str], prefix: str = "q") -> list[str]:
    """`q` for a single index, else `q_NAME` for each."""
    if len(indices) == 1:
        return [prefix]
    return [f"{prefix}_{name}" for name in indices]


def is_noise(parameter: str) -> bool:
    """Whether it is a standard deviation. The q of an index may have "_sd" in its name too."""
    return "_sd" in parameter and not parameter.startswith(("q_", "auxiliary_q_"))


def per_index(values: Mapping[str, T], indices: Collection[str]) -> dict[str, T]:
    """`values`, with one for `observation_sd` or `alpha` given to each index that has none of its own."""
    spread = dict(values)
    for prefix in ("observation_sd", "alpha"):
        if prefix in spread and len(indices) > 1:
            shared = spread.pop(prefix)
            spread = dict.fromkeys(q_names(indices, prefix), shared) | spread
    return spread


def series_group(data: StockData, states: dict[str, np.ndarray], log_fitted: np.ndarray) -> Group:
    """`states` are by year and bound, up to 1 January after the data; `log_fitted` is by index and year."""
    years = np.append(data.years, data.years[-1] + 1)

    def extended(values: np.ndarray, year_axis: int) -> np.ndarray:
        widths = [(0, 0)] * values.ndim
        widths[year_axis] = (0, len(years) - values.shape[year_axis])
        return np.pad(values, widths, constant_values=np.nan)

    return {
        "year": (("year",), years),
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


class KobeShares(NamedTuple):
    """The share of replicates in each quadrant of the Kobe plot."""

    green: float  # neither overfished nor fished too hard
    orange: float  # fished too hard
    yellow: float  # overfished
    red: float  # both


def kobe_shares(replicates: Group) -> KobeShares:
    _, b_over_bmsy = replicates["b_over_bmsy"]
    _, f_over_fmsy = replicates["f_over_fmsy"]
    is_abundant = b_over_bmsy >= 1
    is_fished_hard = f_over_fmsy > 1
    return KobeShares(
        green=float(np.mean(is_abundant & ~is_fished_hard)),
        orange=float(np.mean(is_abundant & is_fished_hard)),
        yellow=float(np.mean(~is_abundant & ~is_fished_hard)),
        red=float(np.mean(~is_abundant & is_fished_hard)),
    )
