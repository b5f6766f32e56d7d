"""One stock's data and priors as the pytree that the NumPyro model takes."""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfish._input._errors import InputError, check_number
from jaxfish._numerics._arrays import Array, Float
from jaxfish._results._data import StockData, log_indices, require_every_catch, stacked
from jaxfish._runtime._float64 import pad, padded_indices, padded_years
from jaxfish.inference._catch_span import last_survey, with_assumed_catches
from jaxfish.inference._result import q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes._priors import (
    DATED_PRIORS,
    SCALARS,
    ChosenPriors,
    Law,
    choose_priors,
    mean_and_inverse_sd,
)

_LEAST_OBSERVATION_SD = 1e-3


class Inputs(NamedTuple):
    """Padded arrays, and for each parameter a distribution or its fixed value.

    A distribution is a pytree too, so other data or other numbers in a prior need no new compilation.
    """

    catch: Float[Array, " year"]
    active: Float[Array, " year"]  # 0 in the padding
    guided: Float[Array, " year"]  # 1 for the years that lead up to the last state with any evidence
    log_index: Float[Array, "index year"]
    seen: Float[Array, "index year"]
    known_variance: Float[Array, "index year"]  # from the standard errors in the data
    time_of_year: Float[Array, "index year"] | None  # None if all are taken on 1 January
    catch_sd: Float[Array, " year"]
    scalars: dict[str, Law]
    observation_sd: list[Law]
    q_prior: Float[Array, "2 index"]  # mean and 1/sd of ln q; 0 for flat
    dated_priors: Float[Array, "2 kind year"]  # the same for each of DATED_PRIORS
    jabba: Array  # 1 for JABBA's soft bounds and its prior that is flat in q, not in ln q


def _q_prior(data: StockData, chosen: ChosenPriors, width: int) -> np.ndarray:
    laid_out = np.zeros((2, width))
    for i, name in enumerate(q_names(data.indices)):
        if name in chosen.priors:
            laid_out[:, i] = mean_and_inverse_sd(name, chosen.priors[name])
    return laid_out


def _year_of(name: str, prior: Any, data: StockData) -> int:
    """The year of a dated prior, counted from the first."""
    year = check_number(f"{name}.year", prior["year"], data.years[0], data.years[-1])
    at = int(year - data.years[0])
    if name == "f_over_fmsy" and not data.catch[at] > 0:
        raise InputError(
            f"f_over_fmsy.year: no catch is recorded in {data.years[at]}. Choose a year with fishing."
        )
    return at


def _dated_priors(data: StockData, chosen: ChosenPriors, years: int) -> np.ndarray:
    laid_out = np.zeros((2, len(DATED_PRIORS), years))
    for kind, name in enumerate(DATED_PRIORS):
        if name in chosen.priors:
            at = _year_of(name, chosen.priors[name], data)
            laid_out[:, kind, at] = mean_and_inverse_sd(name, chosen.priors[name])
    return laid_out


def _last_informed_state(data: StockData, dated_priors: np.ndarray, is_jabba: bool) -> int:
    """The last 1 January, counted from the first, of which an index, a prior or a soft bound says anything."""
    by_index = np.ceil(last_survey(data)) - data.years[0]
    by_prior = np.flatnonzero(dated_priors[1].any(0)).max(initial=0)
    by_bounds = len(data.years) - 1 if is_jabba else 0
    return int(max(by_index, by_prior, by_bounds))


def _catch_sd(data: StockData, chosen: ChosenPriors) -> np.ndarray:
    if "catch" in data.standard_errors:
        return np.nan_to_num(data.standard_errors["catch"]).astype(float)
    return np.full(len(data.years), float(chosen.fixed["catch_sd"]))


def build_inputs(
    data: StockData, settings: FitSettings, *, padded: bool = True
) -> tuple[Inputs, ChosenPriors]:
    """The model's inputs, and the priors in them."""
    filled = with_assumed_catches(data, settings.interim_catch)
    require_every_catch(filled, "bayes")
    chosen = choose_priors(data, settings)

    width = padded_indices(len(data.indices)) if padded else len(data.indices)
    years = padded_years(len(data.years)) if padded else len(data.years)
    shape = (width, years)
    q_prior = _q_prior(data, chosen, width)
    dated_priors = _dated_priors(data, chosen, years)
    logs = log_indices(data)
    times = stacked(data, data.time_of_year, 0.0)
    errors = np.nan_to_num(stacked(data, data.standard_errors))
    noises = [chosen.law(name) for name in q_names(data.indices, "observation_sd")]
    inputs = Inputs(
        catch=pad(filled.catch, (years,)),
        active=1.0 * (np.arange(years) < len(data.years)),
        guided=1.0 * (np.arange(years) < _last_informed_state(data, dated_priors, chosen.is_jabba)),
        log_index=pad(np.nan_to_num(logs), shape),
        seen=pad(1.0 * ~np.isnan(logs), shape),
        known_variance=pad(errors**2, shape) + _LEAST_OBSERVATION_SD**2,
        time_of_year=pad(times, shape) if times.any() else None,
        catch_sd=pad(_catch_sd(data, chosen), (years,)),
        scalars={name: chosen.law(name) for name in SCALARS},
        observation_sd=noises + [np.float64(1)] * (width - len(noises)),
        q_prior=q_prior,
        dated_priors=dated_priors,
        jabba=np.float64(chosen.is_jabba),
    )
    return jax.tree.map(np.asarray, inputs), chosen
