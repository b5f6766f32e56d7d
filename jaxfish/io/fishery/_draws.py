"""The tables that replicates draw from: past recruits, and posterior draws."""

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import year_ranges
from jaxfish.fishery._layout import StockLayout
from jaxfish.io.fishery._tidy import Tidy
from jaxfish.io.sheets._numbers import parse_year

MAX_HISTORY = 1000


def _in_order(table: Tidy, rows: list[int]) -> list[int]:
    """By the number of the draw, so that sorting the table changes no replicate."""
    labels = {row: table.label("draw", row) for row in rows}
    if not all(label.isdecimal() for label in labels.values()):
        return rows
    return sorted(rows, key=lambda row: (len(labels[row]), labels[row]))


def read_draws(table: Tidy | None) -> dict[str, dict[str, np.ndarray]]:
    samples: dict[str, dict[str, np.ndarray]] = {}
    if table is None:
        return samples
    for stock, listed in table.by_stock.items():
        rows = _in_order(table, listed)
        for column, values in table.numbers.items():
            if (blank := np.isnan(values[rows])).all():
                continue
            if blank.any():
                raise table.fault(rows[blank.argmax()], column, "is missing, though other draws give it.")
            samples.setdefault(stock, {})[column] = values[rows]
    return samples


def _history(table: Tidy | None, stock: str) -> dict[float, tuple[float, float]]:
    if table is None or "recruits" not in table.numbers or stock not in table.by_stock:
        raise InputError(f"{stock} resamples its recruits, but the recruits table has none for it. Add them.")
    found = {}
    weights = np.nan_to_num(table.numbers.get("weight", np.ones(len(table.rows))), nan=1.0)
    for row in table.by_stock[stock]:
        year = parse_year(table.label("year", row))
        recruits = table.numbers["recruits"][row]
        if year is None or year in found:
            raise table.fault(
                row, "year", "is repeated. Keep one row." if year else "is not a year. Write it as in 1995."
            )
        if not np.isnan(recruits):
            found[year] = recruits, weights[row]
    if len(found) > MAX_HISTORY:
        raise InputError(
            f"{table.sheet.label}: {stock} has over {MAX_HISTORY:,} years. Use the draws table instead."
        )
    return found


def read_histories(
    table: Tidy | None, stocks: list[StockLayout], notes: list[str]
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Recruits and weights. Stocks that are resampled jointly keep the years that they all have."""
    histories = {stock.name: _history(table, stock.name) for stock in stocks}
    joint = [stock.name for stock in stocks if stock.recruitment == "jointly-resampled"]
    label = table.sheet.label if table else ""
    found = {}
    for name, history in histories.items():
        years = sorted(
            year for year in history if name not in joint or all(year in histories[other] for other in joint)
        )
        for year in years:
            if name in joint and history[year][1] != histories[joint[0]][year][1]:
                raise InputError(
                    f"{label}: {name} and {joint[0]} are resampled jointly, so {year:g} needs one weight for both."
                )
        recruits, weights = np.reshape([history[year] for year in years], (-1, 2)).T
        if not weights.any():
            shared = " in common with the other joint stocks" if name in joint else ""
            raise InputError(f"{label}: {name} has no year{shared} with a weight above 0.")
        if left_out := sorted(set(history) - set(years)):
            notes.append(
                f"{label}: the recruits of {name} in {year_ranges(map(int, left_out))} are not drawn, as another "
                "jointly resampled stock lacks those years."
            )
        found[name] = recruits, weights
    return found
