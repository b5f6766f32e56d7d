"""The small tables of a simulation's summary and report, from each scenario's JSON."""

import warnings
from typing import Any

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish.fishery._layout import Layout
from jaxfish.io._tables import Columns, from_rows
from jaxfish.tasks.simulation._job import Job

Records = dict[str, dict[str, Any]]  # by scenario
_OF_FLEETS = ("effort", "revenue", "gross_profit", "gross_wage")


def _projected_mean(by_year: np.ndarray) -> float:
    """Over the years after the reference year, if there are any."""
    projected = by_year[1:] if len(by_year) > 1 else by_year
    with warnings.catch_warnings(action="ignore"):  # all may be missing
        return np.nanmean(projected)


def _stock_row(stock: str, scenario: str, record: dict[str, Any], last_year: int) -> dict[str, Any]:
    values = record["stocks"][stock]
    row: dict[str, Any] = {"stock": stock, "scenario": scenario}
    if "ssb" in values:
        row[f"SSB {last_year}"] = values["ssb"][-1]
    if "fbar" in values:
        row[f"Fbar {last_year}"] = values["fbar"][-1]
    if "landings" in values:
        row["mean landings"] = _projected_mean(values["landings"])
    row["Prob3"] = record["risks"].get(stock, {}).get("prob3")
    return row


def _fleet_row(fleet: str, scenario: str, record: dict[str, Any]) -> dict[str, Any]:
    values = record["fleets"][fleet]
    means = {name.replace("_", " "): _projected_mean(values[name]) for name in _OF_FLEETS if name in values}
    return {"fleet": fleet, "scenario": scenario, **means}


def overview(layout: Layout, records: Records, last_year: int) -> dict[str, Columns]:
    """The stocks at the end and the fleets on average, scenario by scenario."""
    stocks = [
        _stock_row(stock.name, scenario, record, last_year)
        for stock in layout.dynamic or layout.stocks
        for scenario, record in records.items()
    ]
    fleets = [
        _fleet_row(fleet, scenario, record) for fleet in layout.fleets for scenario, record in records.items()
    ]
    return {"Stocks": from_rows(stocks), "Fleets, mean of the projected years": from_rows(fleets)}


def choke_table(records: Records, calendar: np.ndarray) -> dict[str, Columns]:
    rows = []
    for scenario, record in records.items():
        for fleet, quotas in (record["quotas"] or {}).items():
            by_year = quotas["choke_stock"]
            for stock in dict.fromkeys(filter(None, by_year)):
                years = year_ranges(calendar[[one == stock for one in by_year]])
                rows.append({"fleet": fleet, "scenario": scenario, "choke stock": stock, "years": years})
    return {"What stops each fleet": from_rows(rows)} if rows else {}


def tac_table(job: Job, records: Records) -> dict[str, Columns]:
    """Where the simulation itself finds the TACs, or the price of leasing them."""
    rows = [
        {
            "stock": stock,
            "scenario": scenario,
            "TAC": _projected_mean(tacs),
            "lease price a kg": _projected_mean(record.get("lease_prices", {}).get(stock, [np.nan])),
        }
        for scenario, record in records.items()
        if job.plans[scenario].on_f or job.plans[scenario].has_market
        for stock, tacs in record["tacs"].items()
    ]
    if not rows:
        return {}
    columns = from_rows(rows)
    if not any(planned.has_market for planned in job.plans.values()):
        del columns["lease price a kg"]
    return {"Quotas, mean of the projected years": columns}
