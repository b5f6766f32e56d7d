"""One stock's data and priors as the pytree that the model takes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfish._input._errors import InputError, check_number
from jaxfish._numerics._arrays import Array, Float
from jaxfish._results._data import StockData, catch_years, log_indices, require_every_catch, stacked
from jaxfish._runtime._float64 import pad, room_for_indices, room_for_years
from jaxfish.inference._catch_span import last_survey, with_assumed_catches
from jaxfish.inference._result import q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference._shared_options import group_leaders
from jaxfish.inference.bayes._auxiliary import Auxiliary
from jaxfish.inference.bayes._auxiliary_series import auxiliary_series
from jaxfish.inference.bayes._laws import Law, law_of
from jaxfish.inference.bayes._priors import (
    BY_AUXILIARY,
    DATED_PRIORS,
    SCALARS,
    ChosenPriors,
    auxiliary_names,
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


class Sharing(NamedTuple):
    """1 where the index of a column takes its parameter from that of a row, which leads its group."""

    q: Float[Array, "index index"]
    observation_sd: Float[Array, "index index"]


class Inputs(NamedTuple):
    """Padded arrays. Other data, built-in priors or fixed values are only other numbers in them.

    A part that may be None adds work to every gradient. A model without it is another program, which is spared that.
    """

    counts: Counts
    catch: Float[Array, " year"]
    log_catch: Float[Array, " year"]  # 0 where there is none
    catch_sd: Float[Array, " year"]
    is_informed: Float[Array, " year"]
    is_quiet: Float[Array, " year+1"]  # 1 for the states that have almost no process noise
    observations: Observations
    time_of_year: Float[Array, "index year"]  # of the years without a value too, for the fitted index
    has_values: Float[Array, " index"]  # those that share a q count under their leader
    typical_log_qk: Float[Array, " index"]  # from which each index's level is measured
    laws: Law  # in the order of `law_names`
    users_laws: dict[int, Any]  # NumPyro distributions, which replace those at these places
    q_prior: Float[Array, "2 index"]  # mean and 1/sd of ln q; 0 for flat
    dated_priors: Float[Array, "2 kind year"]  # the same for each of DATED_PRIORS
    bounded_years: Float[Array, " year"]  # 1 where the soft bounds on depletion act
    depletion_bounds: Float[Array, "2"]
    jabba: Array  # 1 for JABBA's soft bounds on the noise, and for its prior that is flat in q, not in ln q
    sharing: Sharing | None
    depletion_limit: Array | None
    auxiliary: Auxiliary | None

    def observed(self) -> Observations:
        """Without the padding."""
        return Observations(*(values[: self.counts.observations] for values in self.observations))

    def values_fitted(self) -> int:
        """Of the indices and the auxiliary series."""
        return len(self.observed().year) + (0 if self.auxiliary is None else int(self.auxiliary.weight.sum()))


def _leaders(option: str, data: StockData, settings: FitSettings, width: int) -> np.ndarray:
    """For each index, the number of its group's leader."""
    names = list(data.indices)
    leaders = np.arange(width)
    for name, leader in group_leaders(option, getattr(settings, option), names).items():
        leaders[names.index(name)] = names.index(leader)
    return leaders


def _sharing(data: StockData, settings: FitSettings, width: int) -> Sharing | None:
    if not settings.shared_q and not settings.shared_sd:
        return None
    rows = np.arange(width)[:, None]
    return Sharing(
        *(1.0 * (rows == _leaders(name, data, settings, width)) for name in ("shared_q", "shared_sd"))
    )


def law_names(data: StockData, settings: FitSettings, width: int) -> list[str | None]:
    """The parameter of each law. None is padding, or the observation_sd of an index that takes its leader's."""
    noises: list[str | None] = [None] * width
    leaders = _leaders("shared_sd", data, settings, width)
    for i, name in enumerate(q_names(data.indices, "observation_sd")):
        if leaders[i] == i:
            noises[i] = name
    of_auxiliary = [name for prefix in BY_AUXILIARY for name in auxiliary_names(settings, prefix)]
    return [*SCALARS, *noises, *of_auxiliary]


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


def _laws(names: list[str | None], chosen: ChosenPriors) -> tuple[Law, dict[int, Any]]:
    laws = [Law(is_free=0.0)] * len(names)
    users_laws = {}
    for at, name in enumerate(names):
        if name is None:
            continue
        if name in chosen.fixed:
            laws[at] = Law(is_free=0.0, fixed=chosen.fixed[name])
        elif name in chosen.flat:
            laws[at] = Law(shape=float(chosen.is_jabba))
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


def _informed_years(
    data: StockData, dated_priors: np.ndarray, bounded_years: int, auxiliary: Auxiliary | None
) -> int:
    """How many years it takes to reach all that a series, a prior or a soft bound speaks of."""
    by_index = np.ceil(last_survey(data)) - data.years[0]
    by_prior = (
        np.flatnonzero(dated_priors[1].any(0)).max(initial=0) + 1
    )  # a prior on F needs its year's catch
    by_auxiliary = 0 if auxiliary is None else np.flatnonzero(auxiliary.weight.any(0)).max(initial=0) + 1
    return int(max(by_index, by_prior, bounded_years - 1, by_auxiliary))


def _bounded_years(data: StockData, settings: FitSettings) -> int:
    if not settings.has_depletion_bounds:
        return 0
    return catch_years(data) if settings.catch_only else len(data.years)


def _check_index_options(data: StockData, settings: FitSettings) -> None:
    for name in ("fixed_observation_sd", "process_from_first_index"):
        if not data.indices and not settings.is_default(name):
            raise InputError(f"{name} needs an index, and this fit has only auxiliary series. Drop it.")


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
    assert not (settings.catch_only and data.indices), "`data_to_fit` drops them"
    _check_index_options(data, settings)
    filled = with_assumed_catches(data, settings.interim_catch)
    require_every_catch(filled, "bayes")
    chosen = choose_priors(data, settings)

    width = room_for_indices(len(data.indices)) if padded else len(data.indices)
    years = room_for_years(len(data.years)) if padded else len(data.years)
    q_prior = _q_prior(data, chosen, width)
    dated_priors = _dated_priors(data, chosen, years)
    observations = _observations(data, settings.fixed_observation_sd, width * years if padded else None)
    q_leaders = _leaders("shared_q", data, settings, width)
    values_by_index = np.bincount(q_leaders[observations.series], observations.weight, width)
    sums_by_index = np.bincount(q_leaders[observations.series], observations.log_index, width)
    mean_by_index = sums_by_index / np.maximum(values_by_index, 1)
    series = auxiliary_series(data, settings)
    auxiliary = Auxiliary.of(series, settings, years) if series else None
    bounded_years = _bounded_years(data, settings)
    counts = Counts(None, None, None, None)
    informed = _informed_years(data, dated_priors, bounded_years, auxiliary)
    if padded:
        counts = Counts(*np.array([len(data.years), informed, len(data.indices), values_by_index.sum()], int))
    # A peel may leave a series no value, and then nothing would hold a flat q.
    catchabilities = zip(auxiliary_names(settings, "auxiliary_q"), series.values(), strict=True)
    unseen = [name for name, one in catchabilities if np.isnan(one.values).all()]
    names = [None if name in unseen else name for name in law_names(data, settings, width)]
    laws, users_laws = _laws(names, chosen)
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
        typical_log_qk=mean_by_index[q_leaders] - _TYPICAL_LOG_DEPLETION,
        laws=laws,
        users_laws=users_laws,
        q_prior=q_prior,
        dated_priors=dated_priors,
        bounded_years=1.0 * (np.arange(years) < bounded_years),
        depletion_bounds=np.array(settings.depletion_bounds, float),
        jabba=np.float64(chosen.is_jabba),
        sharing=_sharing(data, settings, width),
        depletion_limit=np.float64(settings.depletion_limit) if settings.depletion_limit else None,
        auxiliary=auxiliary,
    )
    return jax.tree.map(np.asarray, inputs), chosen
