"""What projections take from a fishery's history: the years that they resample, and the last SSBs."""

from collections.abc import Mapping

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import year_ranges
from jaxfish.fishery._description import Description
from jaxfish.fishery._inputs import RESAMPLED
from jaxfish.fishery._layout import owned
from jaxfish.fishery._past_years import MOST_YEARS, past_years
from jaxfish.io.fishery._tidy import Tidy


def _earlier_ssb(fishery: Description) -> dict[str, np.ndarray]:
    """The latest first, of each stock whose next recruits were spawned before the reference year."""
    layout = fishery.layout
    found = {}
    for position, stock in enumerate(layout.dynamic):
        if fishery.observed is None or stock.ages[0] < 2 or stock.recruitment in ("mean", *RESAMPLED):
            continue
        years = fishery.observed.during(layout.first_year - stock.ages[0] + 1, layout.first_year - 1)
        ssb = years.stocks["ssb"][::-1, position]
        if not np.isnan(ssb).any():
            found[stock.name] = ssb
    return found


def _drawn_years(fishery: Description, stock: str, count: float, place: str) -> dict | None:
    last = fishery.layout.first_year
    if fishery.observed is None or all(np.isnan(x).all() for x in fishery.observed.ages[stock].values()):
        fishery.warnings.append(
            f"{place}: resampled_years has no effect, as history_ages has nothing of {stock}."
        )
        return None
    if count != int(count) or count > MOST_YEARS:
        raise InputError(
            f"{place}: resampled_years must be a whole number up to {MOST_YEARS}; got {count:g}."
        )
    history = fishery.observed.during(last - int(count) + 1, last)
    ages = history.ages[stock]
    is_empty = np.all([np.isnan(x).all(1) for x in ages.values()], 0)
    if is_empty.any():
        raise InputError(
            f"{place}: resampled_years needs {stock} in history_ages in the {count:g} years up to {last}, and it "
            f"lacks {year_ranges(history.years[is_empty])}. Give them, or resample fewer."
        )
    return past_years(ages, owned(fishery.inputs, stock))


def with_recent_past(fishery: Description, tables: Mapping[str, Tidy]) -> Description:
    stocks = tables["stocks"]
    drawn = {}
    for stock in fishery.layout.dynamic if "resampled_years" in stocks.numbers else ():
        row = stocks.by_stock[stock.name][0]
        count = stocks.numbers["resampled_years"][row]
        if stock.kind == "annual" and count > 0:
            drawn[stock.name] = _drawn_years(fishery, stock.name, count, stocks.where(row))
    changes = {stock: of_stock for stock, of_stock in drawn.items() if of_stock is not None}
    touched = {(stock, name) for stock, of_stock in changes.items() for name in of_stock}
    return fishery._replace(
        past_years=changes, earlier_ssb=_earlier_ssb(fishery), dormant=fishery.dormant - touched
    )
