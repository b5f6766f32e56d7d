"""Posterior draws as estimates with intervals, yearly series and replicates."""

import numpy as np

from jaxfish._results._data import StockData, catch_years, year_after_catches
from jaxfish._results._groups import Group
from jaxfish._results._intervals import quantile_limits
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import in_batches
from jaxfish.biology._curve import curve_of
from jaxfish.biology._reference_points import lognormal_noise_points
from jaxfish.inference._catch_span import surveyed_replicates, surveyed_until
from jaxfish.inference._result import (
    POINTS,
    STATUS,
    Interval,
    PriorAndPosterior,
    replicates_group,
    series_group,
)
from jaxfish.inference.bayes._auxiliary_series import AuxiliarySeries
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._model import log_depletion_seen
from jaxfish.inference.bayes._priors import SCALARS
from jaxfish.inference.bayes._sampler import Values

_SOLVED_AT_ONCE = 2000
_HUGE = 1e300  # a very wide prior draws infinity, which has no quantiles

Pooled = dict[str, np.ndarray]  # by draw, the chains one after another

_noise_points = OneOff(lognormal_noise_points)


def pooled(values: Values) -> Pooled:
    return {name: x.reshape(len(x) * x.shape[1], *x.shape[2:]) for name, x in values.items()}


def intervals(draws: Pooled) -> dict[str, Interval]:
    """The median and the 95% limits of each."""
    return {name: Interval.of(quantile_limits(x)) for name, x in draws.items()}


def _depletion_limits(inputs: Inputs, values: Pooled) -> Pooled:
    """By draw, if there is one, so that it goes wherever the replicates go."""
    if inputs.depletion_limit is None:
        return {}
    return {"depletion_limit": np.full(len(values["k"]), inputs.depletion_limit)}


def stochastic_points(values: Pooled) -> Pooled:
    """0 in a draw whose process noise is too large for them."""
    lanes = (curve_of(values), values["process_sd"])
    points = in_batches(lambda batch: _noise_points(*batch), lanes, _SOLVED_AT_ONCE)
    return {name: np.maximum(np.nan_to_num(x), 0.0) for name, x in zip(POINTS, points, strict=True)}


def _fitted_log_indices(inputs: Inputs, values: Pooled) -> np.ndarray:
    """The median by index and year."""
    states = values["log_depletion"].T.copy()  # by year, so that each median is over neighbouring numbers
    fitted = []
    for log_qk, times in zip(np.log(values["q"].T * values["k"]), inputs.time_of_year, strict=False):
        seen = log_depletion_seen(states[:-1], states[1:], times[: len(states) - 1, None])
        fitted.append(np.median(log_qk + seen, 1))
    return np.reshape(fitted, (-1, len(states) - 1))


def yearly_series(data: StockData, inputs: Inputs, values: Pooled) -> Group:
    biomass = values["biomass"]
    f = values["f"][:, : catch_years(data)]
    states = {
        "biomass": biomass,
        "f": f,
        "b_over_bmsy": biomass / values["bmsy"][:, None],
        "f_over_fmsy": f / values["fmsy"][:, None],
    }
    limits = {name: quantile_limits(x) for name, x in states.items()}
    return series_group(data, limits, _fitted_log_indices(inputs, values))


def auxiliary_group(data: StockData, series: dict[str, AuxiliarySeries], values: Pooled) -> Group:
    """The fitted values are medians."""
    observed = np.array([one.values for one in series.values()])
    is_modelled = [one.is_modelled for one in series.values()]
    log_fitted = np.where(is_modelled, np.median(values["expected_log_auxiliary"], 0), np.nan)
    axes = ("series", "year")
    return {
        "series": (("series",), np.array(list(series), dtype=str)),
        "year": (("year",), data.years),
        "observed": (axes, observed),
        "fitted": (axes, np.exp(log_fitted)),
        "residual": (axes, np.log(observed) - log_fitted),
    }


def deviation_series(values: Pooled) -> Group:
    """A deviation is dated by the state that it leads into."""
    return {"process_deviation": (("year", "bound"), quantile_limits(values["process_deviation"]))}


def _surveyed(data: StockData, inputs: Inputs, values: Pooled) -> Pooled:
    """What surveys after the last catch add to the replicates."""
    until = surveyed_until(data)
    if until is None:
        return {}
    recorded = catch_years(data)
    years = until - year_after_catches(data)
    start = values["biomass"][:, recorded]
    surveyed = values["biomass"][:, recorded + years]
    curves = curve_of(values | _depletion_limits(inputs, values))
    return surveyed_replicates(curves, start, surveyed, years, "discrete", catch=inputs.catch[recorded])


def replicates(data: StockData, inputs: Inputs, values: Pooled) -> Group:
    recorded = catch_years(data)
    last_fished = np.flatnonzero(data.catch > 0)[-1]
    return replicates_group(
        **{name: values[name] for name in (*SCALARS, *POINTS, *STATUS)},
        biomass=values["biomass"][:, recorded],
        f=values["f"][:, recorded - 1],
        last_fished_f=values["f"][:, last_fished],
        last_deviation=values["process_deviation"][:, recorded - 1],
        **_depletion_limits(inputs, values),
        **_surveyed(data, inputs, values),
    )


def priors_and_posteriors(before: Pooled, after: Pooled) -> list[PriorAndPosterior]:
    """For each quantity with draws `before` the data that is not fixed."""
    return [
        PriorAndPosterior.of(name, quantile_limits(np.minimum(x, _HUGE)), quantile_limits(after[name]))
        for name, x in before.items()
        if np.ptp(after[name]) > 0
    ]
