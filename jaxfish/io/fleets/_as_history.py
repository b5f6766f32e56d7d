"""Records of fleets as a fishery's history tables. Each row keeps its file and row, for any message about it."""

from collections.abc import Iterable

import numpy as np

from jaxfish._input._errors import InputError, near_miss
from jaxfish.economics._units import KG_PER_TONNE
from jaxfish.fishery._history import OBSERVED, given_or
from jaxfish.fishery._inputs import HISTORY_TABLES, VARIABLE_COSTS
from jaxfish.io.fishery._history import years_of
from jaxfish.io.fishery._tidy import EVERY, Tidy
from jaxfish.io.fleets._records import Records
from jaxfish.io.sheets._numbers import is_blank

ONE_METIER = "all"
THOUSAND = 1000.0  # assessments count fish in thousands
_LEAST_SHOWN = 0.01  # of a stock's landings that have no value, for a warning
_ROUNDING = 0.01  # by which a fleet's stocks may pass its total


def column(table: Tidy, name: str) -> np.ndarray:
    return table.numbers.get(name, np.full(len(table.rows), np.nan))


def _labels(table: Tidy, name: str) -> list[str]:
    if name == "metier":
        metiers = table.text.get(name, [""] * len(table.rows))
        return [ONE_METIER if is_blank(metier) else metier for metier in metiers]
    for row, label in enumerate(table.text[name]):
        if label in ("", EVERY):
            raise table.fault(row, name, f"the {name} needs a name.")
    return table.text[name]


def history_table(
    name: str, source: Tidy, numbers: dict[str, np.ndarray], keep: Iterable[int] | None = None
) -> Tidy:
    """Of the rows of `source` to `keep`, and without any column that is empty."""
    rows = list(range(len(source.rows)) if keep is None else keep)
    text = {index: _labels(source, index) for index in HISTORY_TABLES[name] if index != "year"}
    text["year"] = [str(year) for year in years_of(source)]
    return Tidy(
        name,
        source.sheet,
        rows=[source.rows[row] for row in rows],
        text={index: [labels[row] for row in rows] for index, labels in text.items()},
        numbers={column: x[rows] for column, x in numbers.items() if not np.isnan(x[rows]).all()},
    )


def _declared(name: str, source: Tidy) -> dict[str, np.ndarray]:
    """The columns of `source` that the history table has under the same name."""
    return {one.column: column(source, one.column) for one in OBSERVED if one.table == name}


def _in_kw_days(effort: Tidy, notes: list[str]) -> np.ndarray:
    """A row that has days alone gets its metier's mean power."""
    kw_days = column(effort, "kw_days").copy()
    days = column(effort, "days_at_sea")
    cells = np.array(
        ["\n".join(pair) for pair in zip(_labels(effort, "fleet"), _labels(effort, "metier"), strict=True)]
    )
    has_both = (kw_days > 0) & (days > 0)
    lacking = np.flatnonzero(np.isnan(kw_days) & ~np.isnan(days))
    for row in lacking:
        known = has_both & (cells == cells[row])
        power = kw_days[known].sum() / days[known].sum() if known.any() else 1.0
        kw_days[row] = power * days[row]
    if lacking.size:
        notes.append(
            f"{effort.where(lacking[0])}: has days but no kw_days, as do {lacking.size - 1} more row(s). Each gets its "
            "metier's mean kW, or counts in days if the metier has no kw_days at all."
        )
    return kw_days


def metier_history(records: Records, notes: list[str]) -> Tidy:
    """Effort is in kW days where the records have them, and else in days."""
    if "effort" not in records:
        fleets = records["fleets"]
        days = column(fleets, "vessels") * column(fleets, "days_per_vessel")
        return history_table("history_metiers", fleets, {"effort": days})
    effort = records["effort"]
    numbers = {name: column(effort, name) for name in VARIABLE_COSTS}
    has_power = not np.isnan(column(effort, "kw_days")).all()
    numbers["effort"] = _in_kw_days(effort, notes) if has_power else column(effort, "days_at_sea")
    return history_table("history_metiers", effort, numbers)


def fleet_history(fleets: Tidy) -> Tidy:
    numbers = _declared("history_fleets", fleets)
    commercial = column(fleets, "commercial_cost")
    other = numbers["other_variable_cost"]
    numbers["other_variable_cost"] = np.where(np.isnan(other), commercial, other + np.nan_to_num(commercial))
    numbers["fuel_price"] = np.where(numbers["fuel_price"] > 0, numbers["fuel_price"], np.nan)
    return history_table("history_fleets", fleets, numbers)


def _whole_value(landings: Tidy, notes: list[str]) -> np.ndarray:
    """Landings without a value are taken to fetch the price of the rest."""
    weight = column(landings, "landings")
    unvalued = np.nan_to_num(column(landings, "landings_without_value"))
    valued = weight - unvalued
    value = column(landings, "value")
    stocks = np.array(landings.text["stock"])
    shares = {
        stock: unvalued[stocks == stock].sum() / np.nansum(weight[stocks == stock])
        for stock in dict.fromkeys(stocks)
    }
    if shown := [f"{share:.0%} of {stock}" for stock, share in shares.items() if share > _LEAST_SHOWN]:
        notes.append(
            f"{landings.sheet.label}: landings_without_value are {', '.join(shown[:5])}. They are given the price "
            "of the rest of their row, or else their metier's usual one."
        )
    return np.where((valued > 1e-6 * weight) & (value > 0), value * weight / valued, np.nan)


def catch_history(landings: Tidy, cells: list[tuple[str, str]], tonnes: float, notes: list[str]) -> Tidy:
    """Of the `cells` that have an effort. `tonnes` is the unit of the landings."""
    known = {(fleet.casefold(), metier.casefold()) for fleet, metier in cells}
    if "metier" not in landings.text and any(metier != ONE_METIER for _, metier in cells):
        raise InputError(
            f"{landings.sheet.label}: has no column 'metier', though the effort is by metier. Add it."
        )
    pairs = list(zip(_labels(landings, "fleet"), _labels(landings, "metier"), strict=True))
    is_known = np.array([(fleet.casefold(), metier.casefold()) in known for fleet, metier in pairs])
    fleets = {fleet for fleet, _ in cells}
    first_rows: dict[str, int] = {}
    for row in np.flatnonzero(~is_known).tolist():
        fleet, metier = pairs[row]
        first_rows.setdefault(f"metier {metier} of {fleet}" if fleet in fleets else f"fleet {fleet}", row)
    if not is_known.any():
        raise InputError(
            f"{landings.where(0)}: no row is of a fleet and metier that has an effort. Check the names."
        )
    for name, row in first_rows.items():
        hint = "" if pairs[row][0] in fleets else near_miss(pairs[row][0], fleets)
        notes.append(
            f"{landings.where(row)}: the {name} has landings but no effort, so it counts among the fleets not "
            f"modelled.{hint}"
        )
    numbers = {"landings": tonnes * column(landings, "landings"), "value": _whole_value(landings, notes)}
    return history_table("history_catches", landings, numbers, np.flatnonzero(is_known))


def with_other_species(
    catches: Tidy | None, fleets: Tidy, name: str, tonnes: float, notes: list[str], guesses: list[str]
) -> Tidy | None:
    """Add what a fleet's totals leave of its landings and revenue, as one more species of its one metier."""
    totals = {"landings": tonnes * column(fleets, "total_landings"), "value": column(fleets, "total_revenue")}
    if np.isnan(totals["value"]).all() and np.isnan(totals["landings"]).all():
        return catches
    is_unweighed = np.isnan(totals["landings"]) & (totals["value"] > 0)
    keys = zip(_labels(fleets, "fleet"), years_of(fleets), strict=True)
    row_of = {(fleet.casefold(), str(year)): row for row, (fleet, year) in enumerate(keys)}
    rest = {what: x.copy() for what, x in totals.items()}
    for row, (fleet, year) in enumerate(
        zip(catches.text["fleet"], catches.text["year"], strict=True) if catches else ()
    ):
        if (fleet.casefold(), year) in row_of:
            for what, x in rest.items():
                x[row_of[fleet.casefold(), year]] -= np.nan_to_num(column(catches, what)[row])  # type: ignore[arg-type]
    for what, x in rest.items():
        for row in np.flatnonzero(x < -_ROUNDING * totals[what])[:1]:
            notes.append(
                f"{fleets.where(row)}: the fleet's total {what} is less than that of its stocks. Check the units."
            )
        rest[what] = np.where(x > 0, x, np.nan)
    if is_unweighed.any():
        rest["landings"] = np.where(is_unweighed, rest["value"] / KG_PER_TONNE, rest["landings"])
        notes.append(f"{fleets.where(is_unweighed.argmax())}: has a revenue but no weight of landings.")
        guesses.append(
            f"Where its weight was not given, {name} has a price of 1 a kg, and its tonnes mean nothing."
        )
    source = Tidy("", fleets.sheet, fleets.rows, fleets.text | {"stock": [name] * len(fleets.rows)})
    others = history_table("history_catches", source, rest)
    return others if catches is None else catches.joined(others)


def stock_history(stocks: Tidy, with_ages: list[str]) -> Tidy:
    """An Fbar and recruits mean nothing to a stock without ages."""
    numbers = _declared("history_stocks", stocks)
    numbers["recruits"] = THOUSAND * numbers["recruits"]
    numbers["catch"] = given_or(numbers["catch"], numbers["landings"] + column(stocks, "discards"))
    has_ages = np.isin(
        [stock.casefold() for stock in stocks.text["stock"]], [one.casefold() for one in with_ages]
    )
    for name in ("fbar", "recruits"):
        numbers[name] = np.where(has_ages, numbers[name], np.nan)
    return history_table("history_stocks", stocks, numbers)


def age_history(ages: Tidy) -> Tidy:
    numbers = _declared("history_ages", ages)
    numbers["numbers"] = THOUSAND * numbers["numbers"]
    landed = column(ages, "landings_numbers")
    discarded = np.nan_to_num(column(ages, "discards_numbers"))
    share = np.where(np.isnan(landed), 0.0, np.nan_to_num(discarded / (landed + discarded)))
    landings_weight = column(ages, "landings_weight")
    landings_weight = np.where(
        landings_weight > 0, landings_weight, np.where(share < 1, numbers["stock_weight"], 0)
    )
    discards_weight = np.where(column(ages, "discards_weight") > 0, column(ages, "discards_weight"), np.nan)
    numbers["discard_share"] = share
    numbers["discard_weight"] = given_or(discards_weight, numbers["stock_weight"])
    numbers["catch_weight"] = (1 - share) * landings_weight + share * numbers["discard_weight"]
    return history_table("history_ages", ages, numbers)
