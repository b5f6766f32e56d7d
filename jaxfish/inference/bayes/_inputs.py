"""One stock's data and priors as the pytree that the model takes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfish._input._errors import InputError, check_number
from jaxfish._numerics._arrays import Array, Float
from jaxfish._results._data import StockData, log_indices, require_every_catch, stacked
from jaxfish._runtime._float64 import pad, room_for_indices, room_for_years
from jaxfish.inference._catch_span import last_survey, with_assumed_catches
from jaxfish.inference._result import q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes._laws import Law, law_of
from jaxfish.inference.bayes._priors import (
    DATED_PRIORS,
    SCALARS,
    ChosenPriors,
    choose_priors,
    mean_and_inverse_sd,
)

_TYPICAL_LOG_DEPLETION = -0.5


class Observations(NamedTuple):
    """The values of all the indices in one list."""

    series: Array  # which index, counted from 0
    year: Array  # counted from the first
    time_of_year: Array
    log_index: Array
    known_variance: Array  # from the standard errors in the data, and the fixed observation sd
    weight: Array  # 0 in the padding


class Counts(NamedTuple):
    """How much of the padded arrays is in use. None is all of it."""

    years: Any
    informed_years: Any  # those that lead up to the last state with any evidence
    indices: Any
    observations: Any


class Inputs(NamedTuple):
    """Padded arrays. Other data, built-in priors or fixed values are only other numbers in them."""

    counts: Counts
    catch: Float[Array, " year"]
    log_catch: Float[Array, " year"]  # 0 where there is none
    catch_sd: Float[Array, " year"]
    is_informed: Float[Array, " year"]
    is_quiet: Float[Array, " year+1"]  # 1 for the states that have almost no process noise
    observations: Observations
    time_of_year: Float[Array, "index year"]  # of the years without a value too, for the fitted index
    has_values: Float[Array, " index"]
    typical_log_qk: Float[Array, " index"]  # from which each index's level is measured
    laws: Law  # of the SCALARS, and then of each index's observation_sd
    users_laws: dict[int, Any]  # NumPyro distributions, which replace those at these places
    q_prior: Float[Array, "2 index"]  # mean and 1/sd of ln q; 0 for flat
    dated_priors: Float[Array, "2 kind year"]  # the same for each of DATED_PRIORS
    bounded_years: Float[Array, " year"]  # 1 where JABBA's soft bounds act
    depletion_bounds: Float[Array, "2"]
    jabba: Array  # 1 for those bounds and for JABBA's prior that is flat in q, not in ln q

    def observed(self) -> Observations:
        """Without the padding."""
        return Observations(*(values[: self.counts.observations] for values in self.observations))


def parameter_names(data: StockData) -> list[str]:
    """In the order of the laws."""
    return [*SCALARS, *q_names(data.indices, "observation_sd")]


def _observations(data: StockData, fixed_sd: float, room: int | None) -> Observations:
    logs = log_indices(data)
    where = np.nonzero(~np.isnan(logs))
    errors = np.nan_to_num(stacked(data, data.standard_errors))
    found = Observations(
        series=where[0],
        year=where[1],
        time_of_year=stacked(data, data.time_of_year, 0.0)[where],
        log_index=logs[where],
        known_variance=errors[where] ** 2,
        weight=np.ones(len(where[0])),
    )
    if room is not None:
        found = Observations(*(pad(values, (room,)) for values in found))
    return found._replace(known_variance=found.known_variance + fixed_sd**2)


def _laws(data: StockData, chosen: ChosenPriors, width: int) -> tuple[Law, dict[int, Any]]:
    laws = [Law(is_free=0.0)] * (len(SCALARS) + width)
    users_laws = {}
    for at, name in enumerate(parameter_names(data)):
        if name in chosen.fixed:
            laws[at] = Law(is_free=0.0, fixed=chosen.fixed[name])
        elif isinstance(chosen.priors[name], Mapping):
            laws[at] = law_of(chosen.priors[name])
        else:
            laws[at] = Law()
            users_laws[at] = chosen.priors[name]
    return Law(*np.array(laws, float).T.copy()), users_laws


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


def _informed_years(data: StockData, dated_priors: np.ndarray, is_jabba: bool) -> int:
    """How many years it takes to reach all that an index, a prior or a soft bound speaks of."""
    by_index = np.ceil(last_survey(data)) - data.years[0]
    by_prior = (
        np.flatnonzero(dated_priors[1].any(0)).max(initial=0) + 1
    )  # a prior on F needs its year's catch
    by_bounds = len(data.years) - 1 if is_jabba else 0
    return int(max(by_index, by_prior, by_bounds))


def _quiet_years(data: StockData, settings: FitSettings) -> int:
    if not settings.process_from_first_index:
        return 0
    has_an_index = ~np.isnan(log_indices(data)).all(0)
    return int(np.argmax(has_an_index))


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

    width = room_for_indices(len(data.indices)) if padded else len(data.indices)
    years = room_for_years(len(data.years)) if padded else len(data.years)
    q_prior = _q_prior(data, chosen, width)
    dated_priors = _dated_priors(data, chosen, years)
    observations = _observations(data, settings.fixed_observation_sd, width * years if padded else None)
    values_by_index = np.bincount(observations.series, observations.weight, width)
    sums_by_index = np.bincount(observations.series, observations.log_index, width)
    counts = Counts(None, None, None, None)
    informed = _informed_years(data, dated_priors, chosen.is_jabba)
    if padded:
        counts = Counts(*np.array([len(data.years), informed, len(data.indices), values_by_index.sum()], int))
    laws, users_laws = _laws(data, chosen, width)
    inputs = Inputs(
        counts=counts,
        catch=pad(filled.catch, (years,)),
        log_catch=pad(np.log(np.where(filled.catch > 0, filled.catch, 1.0)), (years,)),
        catch_sd=pad(_catch_sd(data, chosen), (years,)),
        is_informed=1.0 * (np.arange(years) < informed),
        is_quiet=1.0 * (np.arange(years + 1) < _quiet_years(data, settings)),
        observations=observations,
        time_of_year=pad(stacked(data, data.time_of_year, 0.0), (width, years)),
        has_values=1.0 * (values_by_index > 0),
        typical_log_qk=sums_by_index / np.maximum(values_by_index, 1) - _TYPICAL_LOG_DEPLETION,
        laws=laws,
        users_laws=users_laws,
        q_prior=q_prior,
        dated_priors=dated_priors,
        bounded_years=1.0 * (np.arange(years) < len(data.years)),
        depletion_bounds=np.array(settings.depletion_bounds, float),
        jabba=np.float64(chosen.is_jabba),
    )
    return jax.tree.map(np.asarray, inputs), chosen
