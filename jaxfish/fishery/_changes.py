"""A scenario's changes as arrays by year, checked against the fishery."""

import itertools
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple, TypedDict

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


class RandomFields(TypedDict):
    """The fields of a `RandomChange`, which cannot be made without JAX."""

    law: Any
    autocorrelation: np.float64 | None
    active: np.ndarray
    masks: dict[Key, np.ndarray]
    operation: str
    redraw: bool
    stream: int
    bounds: tuple[float, float]


class _Part(NamedTuple):
    """One change with one value, on one array."""

    change: Change
    reach: Reach
    steps: np.ndarray


class Schedule(NamedTuple):
    lasting: dict[Key, tuple[np.ndarray, np.ndarray]]  # the scale and shift of each `Affine`
    passing: dict[Key, tuple[np.ndarray, np.ndarray]]
    random: list[RandomFields]
    warnings: list[str]

    def keys(self) -> set[Key]:
        return {*self.lasting, *self.passing, *(key for change in self.random for key in change["masks"])}


@cache
def _declared(kind: str | None) -> dict[str, Input]:
    return inputs_of(kind)


def _check_indices(change: Change, declared: Input, stock: StockLayout | None) -> None:
    indices = set(declared.axes)
    if "cell" in indices:
        indices |= {"fleet", "metier"}
    if stock:
        indices.add("stock")
    for index in INDICES:
        if getattr(change, index) is not None and index not in indices:
            whose = f" of {stock.name}" if stock else ""
            raise InputError(f"{change.input}{whose} does not vary by {index}.")


class Resolver:
    """Finds the entries that each change touches."""

    def __init__(self, fishery: Description) -> None:
        self.fishery = fishery
        self.layout = fishery.layout
        self.selector = Selector(fishery.layout)

    def _mask(self, change: Change, declared: Input, stock: StockLayout | None) -> np.ndarray:
        _check_indices(change, declared, stock)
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
        of_fleet = _declared(None)["fleet_vessels"]
        of_cell = _declared(None)["metier_vessels"]
        cells = self._mask(change, of_cell, None)
        if change.metier is not None:
            return [Reach((FLEETS, of_cell.name), of_cell, cells)]
        in_cell = self.fishery.inputs[FLEETS, of_cell.name]
        in_fleet = self.fishery.inputs[FLEETS, of_fleet.name][self.layout.fleet_of_cell]
        in_proportion = cells * np.where(in_fleet > 0, in_cell, 1) / np.where(in_fleet > 0, in_fleet, 1)
        return [
            Reach((FLEETS, of_fleet.name), of_fleet, self._mask(change, of_fleet, None)),
            Reach((FLEETS, of_cell.name), of_cell, in_proportion),
        ]

    def _stocks(self, change: Change) -> Sequence[StockLayout | None]:
        """Those that it names, or else all that have the input. None stands for the fleets."""
        name = change.input
        layout = self.layout
        if name == "product_flexibility" and not layout.products:
            raise InputError(
                "There are no products. Name each stock's in the column product of the stocks table."
            )
        if name in _declared(None):
            return [None]
        known = {"vessels", *(one for kind in (None, *KINDS) for one in _declared(kind))}
        if name not in known:
            raise InputError(f"There is no input {name!r}. {suggestion(name, sorted(known))}")
        if change.stock is not None:
            return [layout.stocks[find_label("stock", one, layout.names)] for one in change._labels("stock")]
        return [
            stock for stock in layout.stocks if (stock.owner, name) in self.fishery.inputs
        ] or layout.stocks

    def reach(self, change: Change) -> list[Reach]:
        name = change.input
        if name == "vessels":
            return self._vessels(change)
        found = []
        for stock in self._stocks(change):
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
                mask = np.multiply.outer([one is stock for one in self.layout.static], mask)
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
    if change.until is not None:
        end = change.until - first_year
    elif change.compound or change._is_random:
        end = years
    else:  # it is made once, and its effect is carried
        end = start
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


def _compose(parts: list[_Part], years: int) -> tuple[np.ndarray, np.ndarray]:
    """The changes to one array, in their order, as one scale and one shift for each year."""
    shape = (years + 1, *np.broadcast_shapes(*{part.reach.mask.shape for part in parts}))
    if np.prod(shape) > MAX_CHANGED_VALUES:
        raise InputError(
            f"The changes to {parts[0].change.input} need over {MAX_CHANGED_VALUES:,} values. Simulate fewer "
            "years."
        )
    scale = np.ones(shape)
    shift = np.zeros(shape)
    for change, reach, steps in parts:
        operation = change._operation
        value = getattr(change, operation)
        factor = np.where(reach.mask != 0, {"multiply": value, "add": 1.0, "set": 0.0}[operation], 1.0)
        added = 0.0 if operation == "multiply" else value * reach.mask
        scale[steps] *= factor
        shift[steps] = shift[steps] * factor + added
    return scale, shift


def _check_domain(fishery: Description, schedule: Schedule, reach: Reach, years: int) -> None:
    def applied(changes: dict, x: np.ndarray, t: int) -> np.ndarray:
        if reach.key not in changes:
            return x
        scale, shift = changes[reach.key]
        return np.where(scale[t] == 0, shift[t], x * scale[t] + shift[t])

    owner, name = reach.key
    low, high = reach.declared.bounds
    carried = (fishery.inputs | fishery.later)[reach.key]
    for t in range(years):
        carried = applied(schedule.lasting, carried, t)
        now = applied(schedule.passing, carried, t)
        outside = now[(now < low) | (now > high)]
        if outside.size:
            whose = "" if owner in (FLEETS, STATIC) else f" of {owner}"
            raise InputError(
                f"The changes take {name}{whose} to {outside[0]:g} in {fishery.layout.first_year + t}, outside "
                f"{low:g} to {high:g}."
            )


def _random(
    change: Change, reaches: list[Reach], steps: np.ndarray, years: int, taken: set[int]
) -> RandomFields:
    """Its stream of random numbers follows from what it changes, unless that stream is `taken`."""
    # NumPy's names and numbers count as Python's, which they become in a file.
    labels = [[x.item() if hasattr(x, "item") else x for x in change._labels(index)] for index in INDICES]
    stream = zlib.crc32(repr([change.input, *labels]).encode(errors="replace")) >> 1
    while stream in taken:
        stream += 1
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


def _is_passing(change: Change, role: str) -> bool:
    """Whether it holds for its years alone, as against being carried from year to year."""
    return role == "start" or (change.until is not None and not change.compound)


class _Scheduler:
    """Sorts changes into the lasting, the passing and the random, and warns of those that do nothing."""

    def __init__(self, fishery: Description, every_change: Sequence[Change], years: int) -> None:
        self.fishery = fishery
        self.years = years
        self.resolver = Resolver(fishery)
        changed = {change.input for change in every_change}
        self.inert = inert_inputs(fishery.layout, fishery.inputs, fishery.samples, changed)
        self.raised = {change.input for change in every_change if change.multiply is None}
        self.lasting: dict[Key, list[_Part]] = {}
        self.passing: dict[Key, list[_Part]] = {}
        self.random: list[RandomFields] = []
        self.streams: set[int] = set()
        self.warnings: list[str] = []

    def _add(self, given: Change, reaches: list[Reach]) -> bool:
        """Returns whether it acts within the years."""
        role = reaches[0].declared.role
        acts = False
        for change in _one_value_each(given):
            steps = _steps(change, role, self.fishery.layout.first_year, self.years)
            acts |= bool((steps < self.years).any())
            if change._is_random:
                self.random.append(_random(change, reaches, steps, self.years, self.streams))
                self.streams.add(self.random[-1]["stream"])
                continue
            layer = self.passing if _is_passing(change, role) else self.lasting
            for reach in reaches:
                layer.setdefault(reach.key, []).append(_Part(change, reach, steps))
        return acts

    def add_all(self, place: str, changes: Sequence[Change]) -> None:
        acting = set()
        notes: dict[str, int] = {}  # each with the number of its first change
        for number, change in enumerate(changes, 1):
            with errors_at(f"{place}, change {number}"):
                reaches = self.resolver.reach(change)
                if self._add(change, reaches):
                    acting.add(change.input)
            if note := _why_idle(self.fishery, change, reaches, self.inert, change.input in self.raised):
                notes.setdefault(note, number)
        self.warnings += [f"{place}, change {number}: {note}" for note, number in notes.items()]
        late = dict.fromkeys(change.input for change in changes if change.input not in acting)
        if late:
            self.warnings.append(
                f"{place}: the changes to {', '.join(late)} start after the last year simulated, and do nothing."
            )

    def composed(self) -> Schedule:
        found = Schedule(
            lasting={key: _compose(parts, self.years) for key, parts in self.lasting.items()},
            passing={key: _compose(parts, self.years) for key, parts in self.passing.items()},
            random=self.random,
            warnings=self.warnings,
        )
        for parts in (self.lasting | self.passing).values():
            _check_domain(self.fishery, found, parts[0].reach, self.years)
        return found


def schedule(fishery: Description, lists: dict[str, Sequence[Change]], years: int) -> Schedule:
    """`lists` are the changes under the name of the place that states them, for errors."""
    scheduler = _Scheduler(fishery, [change for changes in lists.values() for change in changes], years)
    for place, changes in lists.items():
        scheduler.add_all(place, changes)
    with errors_at(list(lists)[-1]), np.errstate(all="ignore"):
        return scheduler.composed()


def usable(fishery: Description, changes: Sequence[Change]) -> list[str | None]:
    """Why each change does not fit the fishery; None if it does."""
    resolver = Resolver(fishery)
    faults: list[str | None] = []
    for change in changes:
        try:
            _steps(change, resolver.reach(change)[0].declared.role, fishery.layout.first_year, 1)
            faults.append(None)
        except InputError as error:
            faults.append(str(error))
    return faults
