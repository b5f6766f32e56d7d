"""What a cohort analysis hands on: the tables of a fishery that starts on the next 1 January."""

from typing import Any, NamedTuple

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish._results._groups import Group, along
from jaxfish.biology._cohorts import decay
from jaxfish.inference.cohorts._analysis import RECENT_YEARS, Cohorts, a_year_older
from jaxfish.io.ages._at_age import AtAge
from jaxfish.tasks.ages._spawning_note import spawning_note
from jaxfish.tasks.ages.vpa._inputs import Settings

_UNSETTLED_YEARS = 2  # the last, whose recruits rest most on the terminal F


class HandedOn(NamedTuple):
    groups: dict[str, Group]
    record: dict[str, Any]
    findings: list[str]
    warnings: list[str]


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """By age, over the recent years; missing where the `weights` are all 0."""
    recent = weights[-RECENT_YEARS:]
    return np.sum(np.where(recent > 0, values[-RECENT_YEARS:] * recent, 0.0), 0) / recent.sum(0)


def _recent(values: np.ndarray) -> np.ndarray:
    return values[-RECENT_YEARS:].mean(0)


def _gaps(data: AtAge, found: Cohorts) -> np.ndarray:
    """The recent zero catches that say nothing of F: younger fish were caught, or the cohort never was.

    Other zeros are a closure, or fish too young to be caught.
    """
    is_caught = data.values["catch"][-RECENT_YEARS:] > 0
    is_open = is_caught.any(1, keepdims=True)
    has_younger_catch = np.cumsum(is_caught, 1) > 0
    is_unknown = found.numbers[-RECENT_YEARS:] == 0
    return ~is_caught & is_open & (has_younger_catch | (is_unknown & is_caught.any(0)))


def _recent_f(data: AtAge, found: Cohorts, gaps: np.ndarray, settings: Settings) -> np.ndarray:
    """The mean, with each gap filled: by the F assumed for the oldest ages, else by the age's selectivity in
    the other years at that year's level of F."""
    f = found.f[-RECENT_YEARS:]
    level = f[:, ~gaps.any(0)].sum(1, keepdims=True)
    selectivity = np.nan_to_num(f.sum(0) / np.sum(level * ~gaps, 0), posinf=0.0)
    is_oldest = data.ages >= settings.oldest_true_age
    filled = np.where(is_oldest, found.oldest_f[-RECENT_YEARS:, None], level * selectivity)
    return np.where(gaps, filled, f).mean(0)


def _usual_recruits(found: Cohorts) -> float:
    recruits = found.numbers[:, 0]
    settled = recruits[: max(len(recruits) - _UNSETTLED_YEARS, 1)]
    known = settled[settled > 0] if settled.any() else recruits[recruits > 0]
    return float(np.exp(np.log(known).mean()))


def _next_numbers(data: AtAge, found: Cohorts, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """The survivors and the usual recruits; and the ages whose cohorts are too young to have been caught, and
    are taken to be of the usual strength."""
    m = data.values["m"][-1]
    survivors = decay(found.numbers[-1], m + found.f[-1])[0]
    numbers = np.array(a_year_older(survivors, settings.plus_group))
    is_unseen = np.cumsum(numbers) == 0
    usual = _usual_recruits(found) * np.exp(m - np.cumsum(m))
    return np.where(is_unseen, usual, numbers), data.ages[is_unseen][1:]


def _catch_columns(values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Weights and discards, from the recent years in which an age was caught: others often hold a weight of 0."""
    is_caught = 1.0 * (values["catch"] > 0)
    columns = {}
    if "catch_weight" in values:
        of_caught = _mean(values["catch_weight"], is_caught)
        columns["catch_weight"] = np.where(np.isnan(of_caught), _recent(values["catch_weight"]), of_caught)
    if "discards" in values:
        share = values["discards"] / np.where(is_caught, values["catch"], 1.0)
        columns["other_discard_share"] = np.where(_recent(is_caught) > 0, _mean(share, is_caught), 0.0)
        if "discard_weight" in values:
            columns["discard_weight"] = _mean(values["discard_weight"], share)
    return columns


def handed_on(data: AtAge, found: Cohorts, settings: Settings) -> HandedOn:
    values = data.values
    years = data.years[-RECENT_YEARS:]
    gaps = _gaps(data, found)
    f = _recent_f(data, found, gaps, settings)
    numbers, unseen_ages = _next_numbers(data, found, settings)
    stock = np.full(len(data.ages), settings.name)
    columns = {
        "stock": stock,
        "numbers": settings.numbers_unit * numbers,
        "natural_mortality": _recent(values["m"]),
        "total_f": f,
    }
    columns |= {name: _recent(values[name]) for name in ("maturity", "stock_weight") if name in values}
    columns |= _catch_columns(values)
    columns["fbar_weight"] = 1.0 * settings.is_in_fbar(data.ages)
    if not settings.plus_group:
        columns["plus_group"] = np.zeros(len(data.ages))

    findings = [
        f"The ages table is the stock on 1 January {data.years[-1] + 1}: the survivors, recruits at their "
        f"geometric mean, and the mean F and biology of {year_ranges(years)}."
    ]
    notes = []
    if gaps.any():
        notes.append(
            f"The catch is 0 at age {year_ranges(data.ages[gaps.any(0)])} in {year_ranges(years[gaps.any(1)])}. "
            f"The ages table takes that for a gap in sampling, and the F there from the other ages and years."
        )
    if (closed := ~values["catch"][-RECENT_YEARS:].any(1)).any():
        notes.append(
            f"Nothing was caught in {year_ranges(years[closed])}, which lowers the F of the ages table."
        )
    if unseen_ages.size:
        notes.append(
            f"The ages table gives age {year_ranges(unseen_ages)}, whose cohort has not been caught yet, the "
            f"strength of the geometric mean recruits."
        )

    # A fishery counts its spawners on 1 January, so the deaths before spawning go into its maturity.
    shares = {rate: _recent(values.get(f"{rate}_before_spawning", 0 * values["m"])) for rate in "fm"}
    record = {}
    if "maturity" in columns and np.any([shares["f"], shares["m"]]):
        before_spawning = shares["f"] * f + shares["m"] * columns["natural_mortality"]
        columns["maturity"] = columns["maturity"] * np.exp(-before_spawning)
        columns["note"] = np.array([spawning_note(share) for share in shares["f"]])
        record["before_spawning"] = shares
        notes.append(
            "The SSB is at spawning time, and a fishery's is on 1 January. So that the two agree at the recent "
            "F, the maturity of the ages table is the share that is mature and lives to spawn."
        )

    is_known = found.numbers[:, 0] > 0
    groups = {
        "ages": along("age", data.ages, **columns),
        "recruits": along(
            "year",
            data.years[is_known],
            stock=np.full(is_known.sum(), settings.name),
            recruits=settings.numbers_unit * found.numbers[is_known, 0],
        ),
    }
    if "other_discard_share" in columns:
        groups["fishing"] = along("age", data.ages, stock=stock, discard_share=columns["other_discard_share"])
        findings.append(
            "Its F includes discards. The fishing table gives every fleet the stock's share of them."
        )
    return HandedOn(groups, record, findings, notes)
