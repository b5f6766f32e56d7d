"""A fishery's inputs as the rows of its tables, which reading them gives back."""

import itertools
from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np

from jaxfish.fishery._inputs import SEASONS, Input, inputs_of
from jaxfish.fishery._layout import FLEETS, STATIC, Inputs, Layout, StockLayout

Rows = dict[str, list[dict[str, Any]]]  # by table
_NAMING = (
    "fleets",
    "metiers",
    "stocks",
    "ages",
    "categories",
)  # their rows introduce names, so all are written
_NONE_IF_EMPTY = ("f", "lpue", "price")


def _index(layout: Layout, declared: Input, stock: StockLayout | None) -> list[dict[str, Any]]:
    along = []
    for axis in declared.axes:
        labels = layout.labels(axis, stock)
        if axis == "cell":
            along.append([{"fleet": fleet, "metier": metier} for fleet, metier in labels])
        else:
            along.append([{axis: label} for label in labels])
    whose = {} if stock is None else {"stock": stock.name}
    return [
        whose | {axis: x for part in parts for axis, x in part.items()} for parts in itertools.product(*along)
    ]


def _words(stock: StockLayout) -> dict[str, str]:
    words = {"kind": stock.kind}
    if stock.has_ages:
        words |= {"recruitment": stock.recruitment, "recruitment_noise": stock.recruitment_noise}
    if stock.kind == "production":
        words["time"] = stock.time
    if stock.product:
        words["product"] = stock.product
    return words


def _written(layout: Layout, inputs: Inputs, stock: StockLayout | None, declared: Input) -> np.ndarray:
    """Flat, and NaN where a cell is to be empty."""
    values = np.asarray(inputs[FLEETS if stock is None else stock.owner, declared.name], float)
    if stock is not None and stock.owner == STATIC:
        values = values[layout.static.index(stock)]
    if declared.table == "cohorts" and declared.name == "numbers":  # they are known on 1 January alone
        values = np.concatenate([values[None], np.full((SEASONS - 1, *values.shape), np.nan)])
    is_default = values == (0.0 if declared.name in _NONE_IF_EMPTY else declared.default)
    if declared.name == "grade_share" and stock is not None:
        is_default = np.full(values.shape, len(stock.categories) == 1)
    return np.where(is_default, np.nan, values).ravel()


def _add_rows(
    rows: Rows, layout: Layout, inputs: Inputs, stock: StockLayout | None, left_out: Collection[str]
) -> None:
    owner = FLEETS if stock is None else stock.owner
    columns: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    indices = {}
    for name, declared in inputs_of(stock.kind if stock else None).items():
        if (owner, name) in inputs and name not in left_out:
            columns[declared.table][declared.column] = _written(layout, inputs, stock, declared)
            if declared.table not in indices:
                indices[declared.table] = _index(layout, declared, stock)
    for table, index in indices.items():
        for position, labels in enumerate(index):
            given = {
                column: float(x[position])
                for column, x in columns[table].items()
                if not np.isnan(x[position])
            }
            words = _words(stock) if table == "stocks" and stock is not None else {}
            names_something = table in _NAMING and labels.get("category") != "all"
            if given or names_something:
                rows[table].append(labels | words | given)


def table_rows(layout: Layout, inputs: Inputs, left_out: Collection[str] = ()) -> Rows:
    """Values at their defaults stay empty. A quarterly stock's `numbers` are by morph and age."""
    rows: Rows = defaultdict(list)
    _add_rows(rows, layout, inputs, None, left_out)
    for stock in layout.stocks:
        _add_rows(rows, layout, inputs, stock, left_out)
    return {table: of_table for table, of_table in rows.items() if of_table}
