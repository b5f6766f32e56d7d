"""A survey of the cohorts: what it should find, and how far it is from that."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish._numerics._safe import ratio
from jaxfish.biology._cohorts import decay
from jaxfish.inference.cohorts._analysis import Catches, Cohorts

# To tell whether a survey's last age is a plus group:
_FEWEST_TO_TELL = 8  # values
_FAR_BETTER = 0.4  # a ratio of the residuals' variances
_ROUNDING = 1e-6  # of a variance


class Series(NamedTuple):
    """A survey on the years and ages of the catch. Each of its columns has its own catchability."""

    observed: Float[Array, "year column"]  # NaN where missing
    members: Float[Array, "age column"]  # 1 for the ages that a column counts
    per_fish: Float[Array, "year age"]  # 1 for numbers, kg for biomass
    time_of_year: Float[Array, " year"]
    is_effort: Bool[Array, ""]  # so that it follows F, not numbers


def predict(found: Cohorts, m: Array, survey: Series) -> Float[Array, "year column"]:
    """Up to catchability: N exp(-Z t) at the survey's time of year t, summed over a column's ages; or F."""
    alive, _ = decay(found.numbers, m + found.f, survey.time_of_year[:, None])
    at_age = jnp.where(survey.is_effort, found.f, alive * survey.per_fish)
    return at_age @ survey.members


def log_residuals(observed: Array, predicted: Array) -> tuple[Array, Array]:
    """About each column's best catchability, 0 where unused; and where they are used."""
    used = (observed > 0) & (predicted > 0)
    # Unused cells are replaced before the logarithm, since a NaN there would spoil the whole gradient.
    gaps = jnp.log(jnp.where(used, observed, 1.0) / jnp.where(used, predicted, 1.0))
    log_catchability = ratio(gaps.sum(axis=0), used.sum(axis=0, dtype=float), 0.0)
    return used * (gaps - log_catchability), used


def surveyed_ages(data: Catches, surveys: tuple[Series, ...]) -> np.ndarray:
    """Of the last year's ages below the oldest, those that some survey covers and whose cohort one has seen."""
    age_count = len(data.is_oldest)
    is_counted = np.zeros(data.catch.shape, bool)
    follows_effort = np.zeros(age_count, bool)
    for survey in surveys:
        is_single_age = survey.members.sum(axis=0) == 1
        is_seen = (survey.observed > 0) @ (survey.members * is_single_age).T > 0
        if survey.is_effort:
            follows_effort |= is_seen[-1] & (data.catch[-1] > 0)
        else:
            is_counted |= is_seen
    # A cohort is a diagonal: back from the last year, and down from its age then.
    cohort_is_seen = [np.diagonal(is_counted[::-1, age::-1]).any() for age in range(age_count)]
    is_surveyed = follows_effort | (is_counted.any(axis=0) & np.array(cohort_is_seen))
    return is_surveyed[~data.is_oldest]


def residual_sd(residuals: np.ndarray) -> float:
    """Of a survey's residuals by year and column, NaN where unused. Each column has fitted a catchability."""
    is_used = ~np.isnan(residuals)
    freedom = max(is_used.sum() - is_used.any(axis=0).sum(), 1)
    return np.sqrt(np.nansum(residuals**2) / freedom)


def fits_better_as_plus_group(survey: Series, residuals: np.ndarray, found: Cohorts, m: np.ndarray) -> bool:
    """Whether the survey's last age follows the sum of that age and the older far better than the age alone."""
    is_used = ~np.isnan(residuals[:, -1])
    if is_used.sum() < _FEWEST_TO_TELL:
        return False
    with_older_ages = survey._replace(members=survey.members.cumsum(axis=0))
    predicted = np.asarray(predict(found, m, with_older_ages))
    gaps = np.log(survey.observed[is_used, -1] / predicted[is_used, -1])
    return gaps.var() < _FAR_BETTER * residuals[is_used, -1].var() - _ROUNDING
