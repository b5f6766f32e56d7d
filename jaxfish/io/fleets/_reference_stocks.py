"""Each stock's rows in the fishery's tables, from its assessed history."""

import re

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish.fishery._history import AGE_BIOLOGY, History, Series, given_or, held_on
from jaxfish.fishery._layout import StockLayout
from jaxfish.io.fishery._as_tables import Rows
from jaxfish.io.fishery._history import years_of
from jaxfish.io.fishery._tidy import Tidy
from jaxfish.io.fleets._as_history import column
from jaxfish.io.sheets._numbers import is_blank

REPLACED_BY_CALIBRATING = (
    "A calibration replaces this guess."  # it ends each caution that a calibration drops
)
_MOST_IN_ONE_STEP = 0.5  # of the biomass; a stock that yields more is fished through the year
_FULLY_FISHED = 0.5  # of the highest F at age, for an age to count in an Fbar that nothing defines


def _rows_of(stocks: Tidy | None, name: str) -> list[int]:
    """The latest year first."""
    if stocks is None:
        return []
    years = years_of(stocks)
    rows = [row for row, stock in enumerate(stocks.text["stock"]) if stock.casefold() == name.casefold()]
    return sorted(rows, key=lambda row: -years[row])


def _fbar_weights(stocks: Tidy | None, stock: StockLayout, f: np.ndarray, notes: list[str]) -> np.ndarray:
    ages = np.array(stock.ages)
    for row in _rows_of(stocks, stock.name):
        assert stocks is not None
        given = stocks.label("fbar_ages", row)
        if "fbar_ages" not in stocks.text or is_blank(given):
            continue
        found = re.fullmatch(r"(\d+)(?: ?(?:[-:\u2013]|to) ?(\d+))?\+?", given)
        if found is None or not {int(found[1]), int(found[2] or found[1])} <= set(stock.ages):
            raise stocks.fault(
                row,
                "fbar_ages",
                f"{given!r} is no range of the ages of {stock.name}. Write it as in 2-6, and as text, since a "
                "spreadsheet takes that for a date.",
            )
        return 1.0 * ((ages >= int(found[1])) & (ages <= int(found[2] or found[1])))
    is_fished = f >= _FULLY_FISHED * f.max()
    notes.append(
        f"{stock.name} has no fbar_ages, so its Fbar is of ages {ages[is_fished].min()}-{ages[is_fished].max()}, "
        "which bear at least half the highest F."
    )
    return 1.0 * ((ages >= ages[is_fished].min()) & (ages <= ages[is_fished].max()))


def _carried_on(numbers: np.ndarray, z: np.ndarray, recruits: np.ndarray) -> np.ndarray:
    """A year for each of the `recruits`. The last age is a plus group."""
    for of_year in recruits:
        survivors = numbers * np.exp(-z)
        numbers = np.concatenate([[of_year], survivors[:-2], [survivors[-2:].sum()]])
    return numbers


def last_assessed(ages: Series) -> int | None:
    """The position of the last year with numbers at every age."""
    complete = np.flatnonzero(~np.isnan(ages["numbers"]).any(1))
    return int(complete[-1]) if complete.size else None


def annual_rows(
    history: History, position: int, stock: StockLayout, stocks: Tidy | None, notes: list[str]
) -> Rows:
    """For the last year of `history`. An assessment that ends earlier is carried on to it."""
    name = stock.name
    ages = history.ages[name]
    now = {what: held_on(x)[-1] for what, x in ages.items()}
    for what in ("f", *AGE_BIOLOGY):
        for age in np.array(stock.ages)[np.isnan(now[what])][:1]:
            raise InputError(f"The ages table has no {what} of {name} at age {age} in any year. Give it.")
    recruits = given_or(history.stocks["recruits"][:, position], ages["numbers"][:, 0])
    last = last_assessed(ages)
    assert last is not None
    later_recruits = given_or(recruits[last + 1 :], np.nanmean(recruits))
    numbers = _carried_on(ages["numbers"][last], now["f"] + now["natural_mortality"], later_recruits)
    if later_recruits.size:
        notes.append(
            f"{name} is assessed only up to {history.years[last]}. Its numbers in {history.years[-1]} are carried "
            f"on at that year's F, with mean recruits. {REPLACED_BY_CALIBRATING}"
        )
    by_age = {what: now[what] for what in AGE_BIOLOGY} | {
        "numbers": numbers,
        "total_f": now["f"],
        "other_discard_share": now["discard_share"],
        "fbar_weight": _fbar_weights(stocks, stock, now["f"], notes),
    }
    if not ages["discard_share"][~np.isnan(ages["discard_share"])].any():
        del by_age["discard_weight"]
    ssb = given_or(
        history.stocks["ssb"][:, position],
        (ages["numbers"] * ages["stock_weight"] * ages["maturity"]).sum(1) / 1000,
    )
    blim = given_blim(stocks, name)
    if np.isnan(blim) and not np.isnan(ssb).all():
        blim = np.nanmin(ssb)
    index = [{"stock": name, "age": age} for age in stock.ages]
    return {
        "stocks": [{"stock": name, "kind": "annual", "recruitment": "resampled", "blim": blim}],
        "ages": [labels | {what: x[i] for what, x in by_age.items()} for i, labels in enumerate(index)],
        "fishing": [
            labels | {"discard_share": x} for labels, x in zip(index, now["discard_share"], strict=True)
        ],
        "recruits": [
            {"stock": name, "year": year, "recruits": x}
            for year, x in zip(history.years.tolist(), recruits, strict=True)
            if not np.isnan(x)
        ],
    }


def given_blim(stocks: Tidy | None, name: str) -> float:
    values = [column(stocks, "blim")[row] for row in _rows_of(stocks, name) if stocks is not None]
    return next((x for x in values if not np.isnan(x)), np.nan)


def assessed_biomass(history: History, position: int) -> np.ndarray:
    """By year: the total biomass or, for a stock that has none in any year, the SSB."""
    biomass = history.stocks["biomass"][:, position]
    return history.stocks["ssb"][:, position] if np.isnan(biomass).all() else biomass


def _continuous_f(biomass: float, r: float, k: float, catch: float) -> float:
    # Imported here because they load JAX, which a fault in the records should not wait for.
    from jaxfish._runtime._compile import OneOff
    from jaxfish._runtime._float64 import in_float64
    from jaxfish.biology._curve import Curve
    from jaxfish.management.advice._targets import f_for_catch

    take = in_float64(OneOff(f_for_catch))(biomass, Curve(r, k), catch, time="continuous")
    return float(take.f)


def production_rows(
    history: History, position: int, name: str, stocks: Tidy | None, landed: np.ndarray, notes: list[str]
) -> Rows:
    """A first guess at Schaefer's curve, which peaks at the mean biomass with the mean catch. `landed` is by
    year: all the recorded landings, for want of an assessed catch."""
    biomass = assessed_biomass(history, position)
    catch = given_or(history.stocks["catch"][:, position], history.stocks["landings"][:, position])
    catch = given_or(catch, landed)
    if not np.nansum(catch) > 0 or not np.nanmin(biomass) > 0:
        raise InputError(
            f"{name} has a biomass of 0, or no catch in any year. Correct that, or leave its rows out."
        )
    rate = catch / held_on(biomass)
    time = "continuous" if np.nanmax(rate) > _MOST_IN_ONE_STEP else "discrete"
    k = 2 * np.nanmean(biomass)
    r = 4 * np.nanmean(catch) / k
    last_biomass = held_on(biomass)[-1]
    total_f = held_on(rate)[-1]
    if time == "continuous":
        total_f = _continuous_f(last_biomass, r, k, total_f * last_biomass)
    row = {
        "stock": name,
        "kind": "production",
        "time": time,
        "biomass": last_biomass,
        "r": r,
        "k": k,
        "total_f": total_f,
        "blim": given_blim(stocks, name),
    }
    what = "SSB" if np.isnan(history.stocks["biomass"][:, position]).all() else "biomass"
    stale = f", and its {what} is the last one assessed" if np.isnan(biomass[-1]) else ""
    notes.append(
        f"{name} has no ages, so it is a production stock of its {what}. Any fbar and recruits are not used."
    )
    notes.append(
        f"The r and k of {name} come from its mean catch and {what}{stale}. {REPLACED_BY_CALIBRATING}"
    )
    return {"stocks": [row]}
