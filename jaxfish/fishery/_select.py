"""From the names of fleets, metiers, ages and the like to positions along an input's axes."""

import re
from functools import lru_cache
from typing import Any

from jaxfish._input._errors import InputError, find_label
from jaxfish.fishery._layout import Layout, StockLayout


def parse_age(label: str, last_numbered: int | None = None) -> int | None:
    """7 for "7", "7+" or "7.0". A bare plus group, such as "+gp", follows `last_numbered`."""
    if found := re.fullmatch(r"\+?(\d{1,3})(?:[.,]0*)? ?\+?", label, re.ASCII):
        return int(found[1])
    is_plus = re.fullmatch(r"\+ ?(gp|g)?|plus[ _-]?(group|gp)?", label, re.IGNORECASE)
    return last_numbered + 1 if is_plus and last_numbered is not None else None


class Selector:
    """None stands for every level. Each answer is remembered, since tables repeat their names."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._by_fleet = {
            name: [cell for cell in cells.tolist() if cell < len(layout.cells)]
            for name, cells in zip(layout.fleets, layout.cells_of_fleet, strict=True)
        }
        self.cells = lru_cache(None)(self._cells)
        self.along = lru_cache(None)(self._along)

    def _cells(self, fleet: Any, metier: Any) -> list[int]:
        layout = self.layout
        what = "metier"
        cells = list(range(len(layout.cells)))
        if fleet is not None:
            fleet = (
                fleet if fleet in self._by_fleet else layout.fleets[find_label("fleet", fleet, layout.fleets)]
            )
            cells = self._by_fleet[fleet]
            what = f"metier of {fleet} called"
        if metier is None:
            return cells
        practised = list(dict.fromkeys(layout.cells[cell][1] for cell in cells))
        metier = practised[find_label(what, metier, practised)]
        return [cell for cell in cells if layout.cells[cell][1] == metier]

    def _along(self, axis: str, stock: StockLayout | None, label: Any) -> list[int]:
        labels = self.layout.labels(axis, stock)
        if label is None:
            return list(range(len(labels)))
        if axis in ("age", "season", "morph"):
            number = parse_age(str(label), labels[-1] - 1 if axis == "age" else None)
            if number not in labels:
                whose = f" of {stock.name}" if stock and axis == "age" else ""
                raise InputError(
                    f"The {axis}{whose} must be from {labels[0]} to {labels[-1]}; got {label!r}."
                )
            return [labels.index(number)]
        return [find_label(axis.replace("_", " "), label, labels)]
