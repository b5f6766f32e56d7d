"""The bookkeeping of elasticities: which entries of an output are summed, and which slopes make a row."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from types import EllipsisType
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError, check_integer, find_label
from jaxfish.fishery._inputs import Input, inputs_of
from jaxfish.fishery._layout import FLEETS, STATIC, Key, Layout, StockLayout
from jaxfish.fishery._outputs import axis_labels, group_of
from jaxfish.fishery._select import Selector

GOAL_INPUT = "target"  # management's goals are scaled as one more input
GOALS: Key = (FLEETS, GOAL_INPUT)
# Dates, flags and shares that must add up to 1 cannot be a little larger.
_NOT_SCALED = ("obligation_from", "undersized", "grade_share", "blim", "fbar_weight", "plus_group")
_ROUNDING = 1e-12  # an elasticity below it is 0


class Subject(NamedTuple):
    """An output, summed over each index that is None."""

    output: str
    stock: str | None = None
    fleet: str | None = None
    metier: str | None = None
    year: int | None = None

    def __str__(self) -> str:
        output, *indices = self
        named = " ".join(str(label) for label in indices if label is not None)
        return f"{output} of {named}" if named else self.output


class Slopes(NamedTuple):
    value: float  # y
    by_input: dict[Key, np.ndarray]  # dy / d ln x, in the shape of each input


class Row(NamedTuple):
    input: str
    labels: tuple[str, ...]  # one for each index that has rows of its own; "" where it does not apply


class Scaled(NamedTuple):
    """One stock's input, or one of the fleets', that can be a little larger."""

    stock: StockLayout | None
    declared: Input
    place: int | EllipsisType  # in its array, where the static species are stacked


def _year_weights(layout: Layout, years: int, year: int | None) -> np.ndarray:
    calendar = layout.first_year + np.arange(years)
    if year is None:
        return 1.0 * (calendar > layout.first_year)
    return 1.0 * (calendar == check_integer("year", year, layout.first_year, layout.first_year + years - 1))


def output_weights(layout: Layout, years: int, subject: Subject) -> np.ndarray:
    """1 for each entry of the output that is summed, and 0 for the others."""
    indices = {"stock": subject.stock, "fleet": subject.fleet, "metier": subject.metier}
    named = {index: label for index, label in indices.items() if label is not None}
    weights = _year_weights(layout, years, subject.year)
    for axis, labels in axis_labels(layout, group_of(subject.output)).items():
        along = np.zeros(len(labels))
        if axis == "cell":
            along[Selector(layout).cells(named.pop("fleet", None), named.pop("metier", None))] = 1
        elif axis in named:
            along[find_label(axis, named.pop(axis), labels)] = 1
        else:
            along[:] = 1
        weights = np.multiply.outer(weights, along)
    if named:
        raise InputError(f"{subject.output} does not vary by {next(iter(named))}.")
    return weights


def scaled_parts(layout: Layout, key: Key) -> Iterator[Scaled]:
    """Those under one key of a model's inputs. There are none if the input cannot be scaled."""
    owner, name = key
    stocks: Sequence[StockLayout | None]
    if owner == FLEETS:
        stocks = [None]
    elif owner == STATIC:
        stocks = layout.static
    else:
        stocks = [layout.stock(owner)]
    for position, stock in enumerate(stocks):
        declared = inputs_of(stock.kind if stock else None).get(name)
        if declared is not None and declared.role != "setup" and name not in _NOT_SCALED:
            yield Scaled(stock, declared, position if owner == STATIC else ...)


def _rows_of(
    layout: Layout, part: Scaled, slope: np.ndarray, by: Sequence[str]
) -> Iterator[tuple[Row, float]]:
    """A sum of slopes is the slope for scaling those entries together."""
    axes = part.declared.axes
    kept = [axis for axis in axes if axis in by or axis == "cell"]
    summed = slope[part.place].sum(tuple(i for i, axis in enumerate(axes) if axis not in kept))
    along = {axis: layout.labels(axis, part.stock) for axis in kept}
    for entry, value in np.ndenumerate(summed):
        labels = {"stock": part.stock.name if part.stock else ""}
        if value:
            labels |= {axis: along[axis][i] for axis, i in zip(kept, entry, strict=True)}
        if "cell" in labels:
            labels |= dict(zip(("fleet", "metier"), labels["cell"], strict=True))
        yield Row(part.declared.column, tuple(str(labels.get(index, "")) for index in by)), value


def slopes_by_row(
    layout: Layout, slopes: Slopes, by: Sequence[str], managed_stocks: Sequence[str]
) -> dict[Row, float]:
    """Summed over the indices that are not in `by`. `managed_stocks` are those of the goals, in their order."""
    rows: dict[Row, float] = defaultdict(float)
    for key, slope in slopes.by_input.items():
        for part in scaled_parts(layout, key):
            for row, value in _rows_of(layout, part, slope, by):
                rows[row] += value
    for stock, of_goal in zip(managed_stocks, np.ravel(slopes.by_input.get(GOALS, [])), strict=True):
        labels = tuple(stock if index == "stock" else "" for index in by)
        rows[Row(GOAL_INPUT, labels)] += float(of_goal)
    return rows


def ranked(rows: dict[Row, float], value: float) -> dict[Row, float]:
    """The steepest first, without those that are 0."""
    moving = [row for row, slope in rows.items() if abs(slope) > _ROUNDING * abs(value)]
    return {row: rows[row] for row in sorted(moving, key=lambda row: -abs(rows[row]))}
