"""What a fit's process deviations hand on to projections in which they are autocorrelated."""

import numpy as np

from jaxfish._results._data import log_indices
from jaxfish._results._stored import Stored
from jaxfish.biology._curve import curve_of
from jaxfish.inference._catch_span import last_survey, surveyed_replicates
from jaxfish.inference._fitted_stock import Draws

_FEWEST_YEARS = 5


def estimated_autocorrelation(fit: Stored) -> float | None:
    """The lag-one correlation of the median deviations, from the first index value to the last catch.

    None if the fit has no deviations, or no index to tell them, or too few years.
    """
    series = fit.values("series")
    has_index = np.isfinite(log_indices(fit.data)).any(0)
    if "process_deviation" not in series or not has_index.any():
        return None
    first_year = fit.data.years[has_index][0]
    is_told = (series["year"] >= first_year) & (series["year"] < fit.record["projection_year"])
    medians = series["process_deviation"][is_told, 0]
    if len(medians) < _FEWEST_YEARS or not np.ptp(medians) > 0:
        return None
    return float(np.corrcoef(medians[:-1], medians[1:])[0, 1])


def with_next_deviation(fit: Stored, draws: Draws) -> Draws:
    """A Bayesian fit's `last_deviation` leads into the last year with a catch. This adds the one after it.

    That `next_deviation` is already in the replicate's biomass. Unless an index was taken after that year's
    1 January, no data tell of it, and it is a fresh draw.
    """
    if "last_deviation" not in draws or "next_deviation" in draws:
        return draws
    last_biomass = draws["b_over_bmsy"] * draws["bmsy"]
    year = surveyed_replicates(
        curve_of(draws), last_biomass, draws["biomass"], 1, "discrete", catch=draws["f"] * last_biomass
    )
    is_fresh = last_survey(fit.data) <= fit.record["projection_year"] - 1
    return draws | {
        "next_deviation": year["surveyed_shock"],
        "is_next_fresh": np.full(len(last_biomass), float(is_fresh)),
    }
