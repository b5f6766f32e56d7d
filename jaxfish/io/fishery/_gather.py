"""The columns of tidy tables as arrays on a layout's axes."""

import numpy as np

from jaxfish._errors import InputError, errors_at
from jaxfish.fishery._inputs import INPUTS, TABLES, Input, inputs_of
from jaxfish.fishery._layout import Layout, StockLayout
from jaxfish.fishery._select import Selector
from jaxfish.io._numbers import is_blank
from jaxfish.io.fishery._tidy import EVERY, Tidy


class Gatherer:
    """A row with * in an index, or without that column, gives every level. A narrower row overrides it."""

    def __init__(self, tables: dict[str, Tidy], layout: Layout) -> None:
        self.tables, self.layout, self._selector = tables, layout, Selector(layout)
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
        key, shape = (table.name, stock.name if stock else ""), self.shape(declared, stock)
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
                            self._selector.cells(labels["fleet"], labels["metier"]) if axis == "cell"
                            else self._selector.along(axis, stock, labels[axis])
                        )  # fmt: skip
                        flat = [start * size + i for start in flat for i in along]
                found.append((sum(label is None for label in labels.values()), row, np.array(flat)))
            self._placed[key] = sorted(found, key=lambda placed: -placed[0])
        return self._placed[key]

    def _column(self, declared: Input, stock: StockLayout | None) -> np.ndarray:
        values = np.full(self.shape(declared, stock), np.nan)
        table = self.tables.get(declared.table)
        if table is None or declared.column not in table.numbers:
            return values
        given, flat = table.numbers[declared.column], values.reshape(-1)
        source, width = np.full(flat.size, -1), np.full(flat.size, -1)
        for open_indices, row, positions in self._place(table, declared, stock):
            if given[row] != given[row]:
                continue
            if (clash := width[positions] == open_indices).any():
                raise table.fault(
                    row, declared.column, f"repeats {table.where(source[positions][clash][0])}. Keep one."
                )
            flat[positions], source[positions], width[positions] = given[row], row, open_indices
        return values

    def describe(self, declared: Input, stock: StockLayout | None, flags: np.ndarray) -> str:
        """The file, and the row or the labels, of the first entry that `flags` marks."""
        position, table = int(np.argmax(flags)), self.tables.get(declared.table)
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
            values, default = self._column(declared, stock), known.get(name, declared.default)
            if default is None:
                self.missing(name, stock, np.isnan(values))
            found[name] = values if default is None else np.where(np.isnan(values), default, values)
        return found
