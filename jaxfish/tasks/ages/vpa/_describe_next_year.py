"""What a cohort analysis hands on: the tables of a fishery that starts on the next 1 January."""

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish._results._groups import Group, along
from jaxfish.inference.cohorts._analysis import RECENT_YEARS
from jaxfish.inference.cohorts._next_year import NextYear
from jaxfish.tasks.ages._spawning_note import spawning_note
from jaxfish.tasks.ages.vpa._inputs import Inputs
from jaxfish.tasks.ages.vpa._solve import Outcome


def next_year_groups(stock: NextYear, outcome: Outcome) -> dict[str, Group]:
    inputs = outcome.inputs
    groups = {"ages": _ages_group(stock, inputs), "recruits": _recruits_group(outcome)}
    if stock.discard_share is not None:
        names = np.full(len(inputs.data.ages), inputs.name)
        groups["fishing"] = along("age", inputs.data.ages, stock=names, discard_share=stock.discard_share)
    return groups


def _ages_group(stock: NextYear, inputs: Inputs) -> Group:
    ages = inputs.data.ages
    columns = {
        "stock": np.full(len(ages), inputs.name),
        "numbers": inputs.numbers_unit * stock.numbers,
        "natural_mortality": stock.natural_mortality,
        "total_f": stock.f,
        "maturity": stock.maturity,
        "stock_weight": stock.stock_weight,
        "catch_weight": stock.catch_weight,
        "other_discard_share": stock.discard_share,
        "discard_weight": stock.discard_weight,
        "fbar_weight": inputs.is_in_fbar.astype(float),
    }
    if not inputs.has_plus_group:
        columns["plus_group"] = np.zeros(len(ages))
    if stock.before_spawning is not None:
        columns["note"] = np.array([spawning_note(share) for share in stock.before_spawning.f])
    known = {name: values for name, values in columns.items() if values is not None}
    return along("age", ages, **known)


def _recruits_group(outcome: Outcome) -> Group:
    inputs = outcome.inputs
    is_known = outcome.totals.recruits > 0
    return along(
        "year",
        inputs.data.years[is_known],
        stock=np.full(is_known.sum(), inputs.name),
        recruits=inputs.numbers_unit * outcome.totals.recruits[is_known],
    )


def next_year_findings(stock: NextYear, inputs: Inputs) -> list[str]:
    years = inputs.data.years
    findings = [
        f"The ages table is the stock on 1 January {years[-1] + 1}: the survivors, recruits at their "
        f"geometric mean, and the mean F and biology of {year_ranges(years[-RECENT_YEARS:])}."
    ]
    if stock.discard_share is not None:
        findings.append(
            "Its F includes discards. The fishing table gives every fleet the stock's share of them."
        )
    return findings


def next_year_warnings(stock: NextYear, inputs: Inputs) -> list[str]:
    ages = inputs.data.ages
    years = inputs.data.years[-RECENT_YEARS:]
    warnings = []
    if stock.is_gap.any():
        gap_ages = year_ranges(ages[stock.is_gap.any(axis=0)])
        gap_years = year_ranges(years[stock.is_gap.any(axis=1)])
        warnings.append(
            f"The catch is 0 at age {gap_ages} in {gap_years}. The ages table takes that for a gap in sampling, "
            "and the F there from the other ages and years."
        )
    is_closed = ~inputs.values["catch"][-RECENT_YEARS:].any(axis=1)
    if is_closed.any():
        warnings.append(
            f"Nothing was caught in {year_ranges(years[is_closed])}, which lowers the F of the ages table."
        )
    unseen_ages = ages[stock.is_unseen][1:]  # the recruits are always unseen
    if unseen_ages.size:
        warnings.append(
            f"The ages table gives age {year_ranges(unseen_ages)}, whose cohort has not been caught yet, the "
            "strength of the geometric mean recruits."
        )
    if stock.before_spawning is not None:
        warnings.append(
            "The SSB is at spawning time, and a fishery's is on 1 January. So that the two agree at the recent "
            "F, the maturity of the ages table is the share that is mature and lives to spawn."
        )
    return warnings
