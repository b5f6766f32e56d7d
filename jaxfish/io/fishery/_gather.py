"""The columns of tidy tables as arrays on a layout's axes."""

import numpy as np

from jaxfish._input._errors import InputError, errors_at
from jaxfish.fishery._inputs import AMOUNTS, COUNTS, INPUTS, SUMMED_RATES, TABLES, Input, inputs_of
from jaxfish.fishery._layout import Layout, StockLayout
from jaxfish.fishery._select import Selector
from jaxfish.io.fishery._tidy import EVERY, Tidy
from jaxfish.io.sheets._numbers import is_blank


class Gatherer:
    """A row with * in an index, or without that column, gives every level. A narrower row overrides it.

    An amount for several metiers is their total, and is shared by their `effort`. Adds warnings to `notes`.
    """

    def __init__(self, tables: dict[str, Tidy], layout: Layout, notes: list[str]) -> None:
        self.notes = notes
        self.effort = np.ones(len(layout.cells))  # until the fleets have been gathered
        self.tables = tables
        self.layout = layout
        self._selector = Selector(layout)
        self._placed: dict[tuple[str, str], list[tuple[int, int, np.ndarray]]] = {}

    def shape(self, declared: Input, stock: StockLayout | None) -> tuple[int, ...]:
        return tuple(len(self.layout.labels(axis, stock)) for axis in declared.axes)

    def _label(self, table: Tidy, row: int, column: str, stock: StockLayout | None) -> str | None:
        label = table.label(column, row)
        is_moot = column in ("age", "category") and len(self.layout.labels(column, stock)) == 1
        if label == EVERY or (is_moot and (is_blank(label) or label.lower() == "all")):
            return None
        if not label:
            raise InputError(f"The {column} is empty. Name it, or write * for every {column}.")
        return label

    def _place(
        self, table: Tidy, declared: Input, stock: StockLayout | None
    ) -> list[tuple[int, int, np.ndarray]]:
        """Each row's number of open indices, the row, and its flat positions; the widest rows first."""
        key = (table.name, stock.name if stock else "")
        shape = self.shape(declared, stock)
        if key not in self._placed:
            found = []
            for row in table.by_stock.get(key[1], ()):
                with errors_at(table.where(row)):
                    labels = {
                        c: self._label(table, row, c, stock) for c in TABLES[table.name] if c != "stock"
                    }
                    flat = [0]
                    for axis, size in zip(declared.axes, shape, strict=True):
                        along = (
                            self._selector.cells(labels["fleet"], labels["metier"])
                            if axis == "cell"
                            else self._selector.along(axis, stock, labels[axis])
                        )
                        flat = [start * size + i for start in flat for i in along]
                found.append((sum(label is None for label in labels.values()), row, np.array(flat)))
            self._placed[key] = sorted(found, key=lambda placed: -placed[0])
        return self._placed[key]

    def _column(self, declared: Input, stock: StockLayout | None) -> np.ndarray:
        values = np.full(self.shape(declared, stock), np.nan)
        table = self.tables.get(declared.table)
        if table is None or declared.column not in table.numbers:
            return values
        given = table.numbers[declared.column]
        flat = values.reshape(-1)
        source = np.full(flat.size, -1)
        width = np.full(flat.size, -1)
        for open_indices, row, positions in self._place(table, declared, stock):
            if given[row] != given[row]:
                continue
            if (clash := width[positions] == open_indices).any():
                raise table.fault(
                    row, declared.column, f"repeats {table.where(source[positions][clash][0])}. Keep one."
                )
            flat[positions] = given[row]
            source[positions] = row
            width[positions] = open_indices
        if stock is not None:
            rows = source.reshape(values.shape)
            if declared.column in AMOUNTS:
                self._share_totals(table, declared, stock, values, rows)
            self._warn_of_copies(table, declared, stock, values, rows)
        return values

    def _share_totals(
        self, table: Tidy, declared: Input, stock: StockLayout, values: np.ndarray, rows: np.ndarray
    ) -> None:
        """Share what narrower rows leave of each row's amount among its other cells. `rows` gave the `values`."""
        values, rows = (x.reshape(len(self.effort), -1) for x in (values, rows))
        shared = []
        for _, row, positions in reversed(self._place(table, declared, stock)):
            total = table.numbers[declared.column][row]
            cells = np.unique(positions // values.shape[1])
            own = rows[cells] == row
            if len(cells) == 1 or not total > 0 or not own.any():
                continue
            rest = np.maximum(total - np.where(own, 0.0, values[cells]).sum(0), 0.0)
            weights = own * self.effort[cells, None]
            weights = np.where(weights.any(0), weights, own)
            values[cells] = np.where(own, rest * weights / weights.sum(0), values[cells])
            shared.append((row, len(cells)))
        if shared:
            row, count = min(shared)
            more = f", and likewise for {len(shared) - 1} more row(s)" if len(shared) > 1 else ""
            self.notes.append(
                f"{table.where(row)}: the {declared.column} of {stock.name} are taken as the total of {count} metiers, "
                f"and what no other row gives is shared by their effort{more}. Give each metier a row."
            )

    def _warn_of_copies(
        self, table: Tidy, declared: Input, stock: StockLayout, values: np.ndarray, rows: np.ndarray
    ) -> None:
        """Where one row gives a value to each of several levels over which the input adds up."""
        summed = {"cell": "metier"} if declared.column in SUMMED_RATES else {}
        if declared.column in COUNTS:
            summed = {axis: axis for axis in ("age", "morph") if axis not in table.text}
        if declared.column == "seasonal_recruits" and "season" not in table.text:
            summed = {"season": "season"}
        for position, axis in enumerate(declared.axes):
            if axis not in summed:
                continue
            ordered = np.sort(np.where(values > 0, rows, -1), position)
            repeated = np.delete(ordered, 0, position)[np.diff(ordered, axis=position) == 0]
            if (repeated >= 0).any():
                level = summed[axis]
                self.notes.append(
                    f"{table.where(repeated[repeated >= 0].min())}: each {level} that the row covers gets the whole of "
                    f"its {declared.column} for {stock.name}, and they add up. Give each {level} a row."
                )

    def describe(self, declared: Input, stock: StockLayout | None, flags: np.ndarray) -> str:
        """The file, and the row or the labels, of the first entry that `flags` marks."""
        position = int(np.argmax(flags))
        table = self.tables.get(declared.table)
        index = np.unravel_index(position, flags.shape)
        labels = [self.layout.labels(axis, stock)[i] for axis, i in zip(declared.axes, index, strict=True)]
        names = [stock.name] if stock else []
        names += [
            " ".join(x) if axis == "cell" else f"{axis} {x}"
            for axis, x in zip(declared.axes, labels, strict=True)
        ]
        if table is None:
            return f"The {declared.table} table ({', '.join(names)})"
        rows = [row for _, row, positions in self._place(table, declared, stock) if position in positions]
        return f"{table.where(rows[-1]) if rows else table.sheet.label} ({', '.join(names)})"

    def missing(self, name: str, stock: StockLayout | None, flags: np.ndarray, remedy: str = "") -> None:
        """Refuse the input `name` where `flags` mark it as missing."""
        declared = inputs_of(stock.kind if stock else None)[name]
        if np.any(flags):
            place = self.describe(declared, stock, np.asarray(flags))
            raise InputError(
                f"{place}: {declared.column} is missing. {remedy or f'Give it: {declared.meaning}.'}"
            )

    def _refuse_foreign_columns(self, stock: StockLayout) -> None:
        own = {(one.table, one.column) for one in INPUTS if stock.kind in one.kinds}
        for table in self.tables.values():
            rows = table.by_stock.get(stock.name, [])
            for column, values in table.numbers.items():
                if (table.name, column) not in own and (given := ~np.isnan(values[rows])).any():
                    homes = sorted(name for name, other in own if other == column and name != "draws")
                    remedy = f"Put it in the {homes[0]} table." if homes else "Leave it empty."
                    raise table.fault(
                        rows[given.argmax()],
                        column,
                        f"does not apply here to the {stock.kind} stock {stock.name}. {remedy}",
                    )

    def gather(self, stock: StockLayout | None, known: dict[str, float]) -> dict[str, np.ndarray]:
        """A stock's inputs, or the fleets'. `known` values, from a fit, come before the defaults."""
        if stock is not None:
            self._refuse_foreign_columns(stock)
        found = {}
        for name, declared in inputs_of(stock.kind if stock else None).items():
            values = self._column(declared, stock)
            default = known.get(name, declared.default)
            if default is None:
                self.missing(name, stock, np.isnan(values))
            found[name] = values if default is None else np.where(np.isnan(values), default, values)
        return found
