"""The stock on the 1 January after a cohort analysis, with the F and the biology of its recent years.

`values` are the data by year and age, under the readers' names.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxfish.biology._cohorts import decay
from jaxfish.inference.cohorts._analysis import RECENT_YEARS, Cohorts, a_year_older

_UNSETTLED_YEARS = 2  # the last, whose recruits rest most on the terminal F


class BeforeSpawning(NamedTuple):
    """By age, the shares of a year's F and M that come before spawning."""

    f: np.ndarray
    m: np.ndarray


class NextYear(NamedTuple):
    """By age. What the data do not give is None."""

    numbers: np.ndarray  # in the data's numbers
    natural_mortality: np.ndarray
    f: np.ndarray
    maturity: np.ndarray | None  # the share that is mature and lives to spawn
    stock_weight: np.ndarray | None
    catch_weight: np.ndarray | None
    discard_share: np.ndarray | None  # of the numbers caught
    discard_weight: np.ndarray | None
    before_spawning: BeforeSpawning | None  # None if spawning is on 1 January
    is_unseen: np.ndarray  # too young to have been caught, and so given the mean recruitment
    is_gap: np.ndarray  # by recent year and age: a zero catch that is taken for a gap in sampling


def _recent_mean(values: np.ndarray) -> np.ndarray:
    return values[-RECENT_YEARS:].mean(axis=0)


def _recent_mean_of(values: Mapping[str, np.ndarray], name: str) -> np.ndarray | None:
    return _recent_mean(values[name]) if name in values else None


def _weighted_recent_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """NaN at an age whose `weights` are all 0."""
    recent_weights = weights[-RECENT_YEARS:]
    weighted = np.where(recent_weights > 0, values[-RECENT_YEARS:] * recent_weights, 0.0)
    return weighted.sum(axis=0) / recent_weights.sum(axis=0)


def _gaps(catch: np.ndarray, found: Cohorts) -> np.ndarray:
    """The recent zero catches that say nothing of F: younger fish were caught, or the cohort never was.

    Other zeros are a closure, or fish too young to be caught.
    """
    is_caught = catch[-RECENT_YEARS:] > 0
    is_open = is_caught.any(axis=1, keepdims=True)
    has_younger_catch = np.cumsum(is_caught, axis=1) > 0
    is_unknown = found.numbers[-RECENT_YEARS:] == 0
    is_fished_age = is_caught.any(axis=0)
    return ~is_caught & is_open & (has_younger_catch | (is_unknown & is_fished_age))


def _recent_f(found: Cohorts, is_gap: np.ndarray, is_oldest: np.ndarray) -> np.ndarray:
    """The mean, with each gap filled.

    The oldest ages take the F assumed for them. The others take their selectivity in the other years, at that
    year's level of F.
    """
    f = found.f[-RECENT_YEARS:]
    has_no_gap = ~is_gap.any(axis=0)
    level = f[:, has_no_gap].sum(axis=1, keepdims=True)
    selectivity = f.sum(axis=0) / np.sum(level * ~is_gap, axis=0)
    selectivity = np.nan_to_num(selectivity, posinf=0.0)
    filled = np.where(is_oldest, found.oldest_f[-RECENT_YEARS:, None], level * selectivity)
    return np.where(is_gap, filled, f).mean(axis=0)


def _mean_recruits(found: Cohorts) -> float:
    """The geometric mean of those that are known, without the last years' if there are others."""
    recruits = found.numbers[:, 0]
    settled = recruits[: max(len(recruits) - _UNSETTLED_YEARS, 1)]
    if not settled.any():
        settled = recruits
    return float(np.exp(np.log(settled[settled > 0]).mean()))


def _numbers(found: Cohorts, m: np.ndarray, has_plus_group: bool) -> tuple[np.ndarray, np.ndarray]:
    """The survivors of the last year, whose M is `m`; and the youngest ages, which the mean recruitment fills."""
    survivors, _ = decay(found.numbers[-1], m + found.f[-1])
    numbers = np.array(a_year_older(survivors, has_plus_group))
    is_unseen = np.cumsum(numbers) == 0
    unfished_survival = np.exp(m - np.cumsum(m))
    return np.where(is_unseen, _mean_recruits(found) * unfished_survival, numbers), is_unseen


def _catch_weight(values: Mapping[str, np.ndarray]) -> np.ndarray | None:
    """From the recent years in which an age was caught, since the others often hold a weight of 0."""
    if "catch_weight" not in values:
        return None
    is_caught = (values["catch"] > 0).astype(float)
    of_caught = _weighted_recent_mean(values["catch_weight"], is_caught)
    return np.where(np.isnan(of_caught), _recent_mean(values["catch_weight"]), of_caught)


def _discards(values: Mapping[str, np.ndarray]) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Their share of the numbers caught, and their weight, from the recent years that have any."""
    if "discards" not in values:
        return None, None
    is_caught = (values["catch"] > 0).astype(float)
    share = values["discards"] / np.where(is_caught, values["catch"], 1.0)
    mean_share = np.where(_recent_mean(is_caught) > 0, _weighted_recent_mean(share, is_caught), 0.0)
    if "discard_weight" not in values:
        return mean_share, None
    return mean_share, _weighted_recent_mean(values["discard_weight"], share)


def _before_spawning(values: Mapping[str, np.ndarray]) -> BeforeSpawning | None:
    zeros = np.zeros(values["m"].shape)
    shares = BeforeSpawning(
        f=_recent_mean(values.get("f_before_spawning", zeros)),
        m=_recent_mean(values.get("m_before_spawning", zeros)),
    )
    return shares if "maturity" in values and np.any(shares) else None


def next_year(
    values: Mapping[str, np.ndarray], found: Cohorts, is_oldest: np.ndarray, has_plus_group: bool
) -> NextYear:
    """`is_oldest` marks the oldest true age and any plus group."""
    is_gap = _gaps(values["catch"], found)
    f = _recent_f(found, is_gap, is_oldest)
    m = _recent_mean(values["m"])
    numbers, is_unseen = _numbers(found, values["m"][-1], has_plus_group)
    discard_share, discard_weight = _discards(values)

    # A fishery counts its spawners on 1 January, so the deaths before spawning go into its maturity.
    maturity = _recent_mean_of(values, "maturity")
    shares = _before_spawning(values)
    if shares is not None:
        z_before_spawning = shares.f * f + shares.m * m
        maturity = maturity * np.exp(-z_before_spawning)

    return NextYear(
        numbers=numbers,
        natural_mortality=m,
        f=f,
        maturity=maturity,
        stock_weight=_recent_mean_of(values, "stock_weight"),
        catch_weight=_catch_weight(values),
        discard_share=discard_share,
        discard_weight=discard_weight,
        before_spawning=shares,
        is_unseen=is_unseen,
        is_gap=is_gap,
    )
