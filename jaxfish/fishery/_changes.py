"""A scenario's changes as arrays by year, checked against the fishery."""

import itertools
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError, errors_at, find_label, suggestion
from jaxfish.fishery._description import Description
from jaxfish.fishery._inert import inert_inputs
from jaxfish.fishery._inputs import EFFORT, KINDS, Input, inputs_of
from jaxfish.fishery._laws import law_from
from jaxfish.fishery._layout import FLEETS, STATIC, Key, StockLayout
from jaxfish.fishery._scenario import INDICES, Change
from jaxfish.fishery._select import Selector

MAX_CHANGED_VALUES = 30_000_000  # years times the entries that changes tell apart


class Reach(NamedTuple):
    """The entries of one array that a change touches. An axis that it does not narrow has length 1."""

    key: Key
    declared: Input
    mask: np.ndarray  # 0 outside; inside, what an added or set value is multiplied by


class Schedule(NamedTuple):
    lasting: dict[Key, tuple[np.ndarray, np.ndarray]]
    passing: dict[Key, tuple[np.ndarray, np.ndarray]]
    random: list[dict[str, Any]]  # the fields of each `RandomChange`
    warnings: list[str]

    def keys(self) -> set[Key]:
        return {*self.lasting, *self.passing, *(key for change in self.random for key in change["masks"])}


@cache
def _declared(kind: str | None) -> dict[str, Input]:
    return inputs_of(kind)


class _Resolver:
    def __init__(self, fishery: Description) -> None:
        self.fishery, self.layout, self.selector = fishery, fishery.layout, Selector(fishery.layout)

    def _mask(self, change: Change, declared: Input, stock: StockLayout | None) -> np.ndarray:
        has = {
            *declared.axes,
            *(("fleet", "metier") if "cell" in declared.axes else ()),
            *(("stock",) if stock else ()),
        }
        for index in (index for index in INDICES if getattr(change, index) is not None and index not in has):
            raise InputError(
                f"{change.input}{f' of {stock.name}' if stock else ''} does not vary by {index}."
            )
        mask = np.ones(())
        for axis in declared.axes:
            if axis == "cell":
                pairs = itertools.product(change._labels("fleet"), change._labels("metier"))
                chosen = [cell for pair in pairs for cell in self.selector.cells(*pair)]
            else:
                chosen = [
                    i for label in change._labels(axis) for i in self.selector.along(axis, stock, label)
                ]
            along = np.zeros(len(self.layout.labels(axis, stock)))
            along[chosen] = 1
            mask = np.multiply.outer(mask, along[:1] if along.all() else along)
        return mask

    def _vessels(self, change: Change) -> list[Reach]:
        """A fleet's vessels and, in proportion, those of its metiers."""
        of_fleet, of_cell = (_declared(None)[name] for name in ("fleet_vessels", "metier_vessels"))
        cells = self._mask(change, of_cell, None)
        if change.metier is not None:
            return [Reach((FLEETS, of_cell.name), of_cell, cells)]
        fleet, cell = (self.fishery.inputs[FLEETS, one.name] for one in (of_fleet, of_cell))
        whole = fleet[self.layout.fleet_of_cell]
        return [
            Reach((FLEETS, of_fleet.name), of_fleet, self._mask(change, of_fleet, None)),
            Reach(
                (FLEETS, of_cell.name),
                of_cell,
                cells * np.where(whole > 0, cell, 1) / np.where(whole > 0, whole, 1),
            ),
        ]

    def reach(self, change: Change) -> list[Reach]:
        name, layout = change.input, self.layout
        if name == "vessels":
            return self._vessels(change)
        stocks: list[StockLayout | None] = [None]
        if name not in _declared(None):
            known = {"vessels", *(name for kind in (None, *KINDS) for name in _declared(kind))}
            if name not in known:
                raise InputError(f"There is no input {name!r}. {suggestion(name, sorted(known))}")
            stocks = [stock for stock in layout.stocks if (stock.owner, name) in self.fishery.inputs] or [
                *layout.stocks
            ]
            if change.stock is not None:
                stocks = [
                    layout.stocks[find_label("stock", one, layout.names)] for one in change._labels("stock")
                ]
        found = []
        for stock in stocks:
            declared = _declared(stock.kind if stock else None).get(name)
            key = (stock.owner if stock else FLEETS, name)
            if declared is not None and declared.role == "setup":
                raise InputError(
                    f"{name} only sets up the reference year. Change what follows from it, such as f or other_f."
                )
            if declared is None or key not in self.fishery.inputs:
                raise InputError(f"The model of {stock.name if stock else 'the fleets'} has no {name}.")
            mask = self._mask(change, declared, stock)
            if key[0] == STATIC:
                mask = np.multiply.outer([one is stock for one in layout.static], mask)
            found.append(Reach(key, declared, mask))
        return found


def _steps(change: Change, role: str, first_year: int, years: int) -> np.ndarray:
    """The steps in which the change acts, one past the last year included."""
    if role == "start":
        if (
            change.year not in (None, first_year)
            or change.until is not None
            or change.compound
            or change.redraw
        ):
            raise InputError(
                f"{change.input} is the first state, and can be changed only once, in {first_year}."
            )
        return np.arange(2)  # next_numbers are read in the second year
    start = 1 if change.year is None else change.year - first_year
    if start < (0 if change._is_random else 1):
        raise InputError(f"year must be after the reference year, {first_year}; got {change.year}.")
    if change.until is not None and change.until < first_year + start:
        raise InputError(f"until must be {first_year + start} or later; got {change.until}.")
    lasting_once = change.until is None and not change.compound and not change._is_random
    end = start if lasting_once else years if change.until is None else change.until - first_year
    return np.arange(start, min(end, years) + 1)


def _one_value_each(change: Change) -> Iterator[Change]:
    """Values by year as the plain changes that do the same."""
    operation = change._operation
    values = getattr(change, operation)
    if change._is_random or not isinstance(values, Mapping):
        yield change
        return
    starts = sorted(values)
    ends = [*(start - 1 for start in starts[1:]), change.until]
    in_force = 1.0 if operation == "multiply" else 0.0
    for start, end in zip(starts, ends, strict=True):
        value = values[start]
        reopens = operation == "multiply" and value == 0  # no later factor could undo a lasting 0
        if change.compound or change.until is not None or reopens:
            yield replace(change, year=start, until=end, **{operation: value})
            continue
        step = value
        if operation == "multiply":
            step = value / in_force
        elif operation == "add":
            step = value - in_force
        in_force = value
        yield replace(change, year=start, **{operation: step})


def _compose(parts: list[tuple[Change, Reach, np.ndarray]], years: int) -> tuple[np.ndarray, np.ndarray]:
    shape = (years + 1, *np.broadcast_shapes(*{reach.mask.shape for _, reach, _ in parts}))
    if np.prod(shape) > MAX_CHANGED_VALUES:
        raise InputError(
            f"The changes to {parts[0][0].input} need over {MAX_CHANGED_VALUES:,} values. Simulate fewer years."
        )
    scale, shift = np.ones(shape), np.zeros(shape)
    for change, reach, steps in parts:
        value, inside = getattr(change, change._operation), reach.mask != 0
        factor = np.where(inside, {"multiply": value, "add": 1.0, "set": 0.0}[change._operation], 1.0)
        scale[steps] *= factor
        shift[steps] = shift[steps] * factor + (
            0.0 if change._operation == "multiply" else value * reach.mask
        )
    return scale, shift


def _check_domain(fishery: Description, schedule: Schedule, reach: Reach, years: int) -> None:
    def applied(changes: dict, x: np.ndarray, t: int) -> np.ndarray:
        scale, shift = (one[t] for one in changes[reach.key]) if reach.key in changes else (1.0, 0.0)
        return np.where(scale == 0, shift, x * scale + shift)

    x, (low, high) = (fishery.inputs | fishery.later)[reach.key], reach.declared.bounds
    for t in range(years):
        x = applied(schedule.lasting, x, t)
        now = applied(schedule.passing, x, t)
        for value in now[(now < low) | (now > high)][:1]:
            whose = "" if reach.key[0] in (FLEETS, STATIC) else f" of {reach.key[0]}"
            raise InputError(
                f"The changes take {reach.key[1]}{whose} to {value:g} in {fishery.layout.first_year + t}, outside "
                f"{low:g} to {high:g}."
            )


def _random(
    change: Change, reaches: list[Reach], steps: np.ndarray, years: int, taken: set[int]
) -> dict[str, Any]:
    stream = zlib.crc32(repr([change.input, *map(change._labels, INDICES)]).encode(errors="replace")) >> 1
    while stream in taken:
        stream += 1
    taken.add(stream)
    masks: dict[Key, np.ndarray] = {}
    for reach in reaches:
        masks[reach.key] = np.maximum(masks.get(reach.key, 0.0), reach.mask)
    return {
        "law": law_from(getattr(change, change._operation)),
        "autocorrelation": np.float64(change.autocorrelation) if change.autocorrelation else None,
        "active": 1.0 * np.isin(np.arange(years + 1), steps),
        "masks": masks,
        "operation": change._operation,
        "redraw": change.redraw,
        "stream": stream,
        "bounds": reaches[0].declared.bounds,
    }


def _why_idle(
    fishery: Description, change: Change, reaches: list[Reach], inert: dict[Key, str], may_be_raised: bool
) -> str | None:
    """Why the change does nothing, or less than it seems to. `may_be_raised` if some change adds to or sets it."""
    if all(reach.key in inert for reach in reaches):
        return f"{change.input} has no effect {inert[reaches[0].key]}."
    if change.set is None and all(np.isnan(fishery.inputs[reach.key]).all() for reach in reaches):
        return f"{change.input} is missing, so the change does nothing."
    if change.multiply is not None:
        return None if may_be_raised else _why_nothing_to_multiply(fishery, change, reaches)
    effort = np.prod([fishery.inputs[FLEETS, name] for name in EFFORT], 0)
    for reach in reaches:
        if reach.key[1] in EFFORT and np.any(reach.mask * (effort == 0)):
            return "a metier without effort in the reference year has no catchability, so it catches nothing."
    return None


def _why_nothing_to_multiply(fishery: Description, change: Change, reaches: list[Reach]) -> str | None:
    for reach in reaches:
        owner, name = reach.key
        values = (fishery.later if reach.key in fishery.later else fishery.inputs)[reach.key]
        is_drawn = name in fishery.samples.get(owner, ())
        if is_drawn or np.any(np.nan_to_num(values) * reach.mask):
            return None
    return f"{change.input} is 0 or missing there, so multiplying it does nothing."


def schedule(fishery: Description, lists: dict[str, Sequence[Change]], years: int) -> Schedule:
    """`lists` are the changes under the name of the place that states them, for errors."""
    resolver, found, streams = _Resolver(fishery), Schedule({}, {}, [], []), set()
    layers: tuple[dict, dict] = ({}, {})
    enabled = {change.input for changes in lists.values() for change in changes}
    inert = inert_inputs(fishery.layout, fishery.inputs, fishery.samples, enabled)
    raised = {one.input for changes in lists.values() for one in changes if one.multiply is None}
    for place, changes in lists.items():
        acts: dict[str, bool] = {}  # by input: whether any change to it falls within the years
        notes: dict[str, int] = {}  # each with its first change
        for number, given in enumerate(changes, 1):
            with errors_at(f"{place}, change {number}"):
                reaches = resolver.reach(given)
                role = reaches[0].declared.role
                for change in _one_value_each(given):
                    steps = _steps(change, role, fishery.layout.first_year, years)
                    acts[change.input] = acts.get(change.input, False) or bool((steps < years).any())
                    if change._is_random:
                        found.random.append(_random(change, reaches, steps, years, streams))
                        continue
                    is_passing = role == "start" or (change.until is not None and not change.compound)
                    for reach in reaches:
                        layers[is_passing].setdefault(reach.key, []).append((change, reach, steps))
            if note := _why_idle(fishery, given, reaches, inert, given.input in raised):
                notes.setdefault(note, number)
        found.warnings.extend(f"{place}, change {number}: {note}" for note, number in notes.items())
        if late := [name for name, in_time in acts.items() if not in_time]:
            found.warnings.append(
                f"{place}: the changes to {', '.join(late)} start after the last year simulated, and do nothing."
            )
    with errors_at(list(lists)[-1]), np.errstate(all="ignore"):
        for composed, layer in zip(found[:2], layers, strict=True):
            composed |= {key: _compose(parts, years) for key, parts in layer.items()}
        for parts in (layers[0] | layers[1]).values():
            _check_domain(fishery, found, parts[0][1], years)
    return found


def usable(fishery: Description, changes: Sequence[Change]) -> list[str | None]:
    """Why each change does not fit the fishery; None if it does."""
    resolver = _Resolver(fishery)
    faults: list[str | None] = []
    for change in changes:
        try:
            _steps(change, resolver.reach(change)[0].declared.role, fishery.layout.first_year, 1)
            faults.append(None)
        except InputError as error:
            faults.append(str(error))
    return faults
