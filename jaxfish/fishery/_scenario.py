"""Scenarios as users state them: changes to inputs, and management targets."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, MISSING, dataclass, fields
from typing import Any, TypeVar

from jaxfish._input._errors import (
    InputError,
    check_choice,
    check_integer,
    check_number,
    errors_at,
    suggestion,
)

OPERATIONS = ("multiply", "add", "set")
INDICES = ("stock", "fleet", "metier", "age", "category", "season", "morph", "other_stock")
GOALS = ("tac", "fbar", "ssb")
TAC_ON = ("catch", "landings")
CONTROLS = ("time-at-sea", "vessels")
FORMS = ("multiplicative", "additive")
BEHAVIOURS = ("first-quota", "last-quota", "least-squares", "adaptive")
STATUS_QUO = "status-quo"
MAX_CHANGES = 200_000
MAX_SCENARIOS = 100
MAX_YEARS = 500

ByYear = float | Mapping[int, float] | None
T = TypeVar("T")


def check_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false; got {value!r}.")


def check_span(year: Any, until: Any) -> None:
    first = 0 if year is None else check_integer("year", year, 0, 9999)
    if until is not None:
        check_integer("until", until, first, 9999)


def checked_by_year(name: str, given: Any, least: float = 0) -> ByYear:
    """A number, or a mapping whose keys are made whole years, as TOML cannot have them."""
    if not isinstance(given, Mapping):
        return None if given is None else check_number(name, given, least)
    if not given:
        raise InputError(f"{name} names no year.")
    return {
        check_integer(
            f"A year of {name}", int(year) if str(year).isdecimal() and len(str(year)) < 9 else year, 0, 9999
        ): (check_number(f"{name} in {year}", value, least))
        for year, value in given.items()
    }


@dataclass(frozen=True)
class Change:
    """Multiply, add to or set an `input`, in `year` (default: the first after the reference year).

    The change is made once and stays. With `until` it is undone after that year, and management cannot raise
    an effort that it cuts. With `compound` it is made again every year, up to `until`, and the result stays.
    `stock`, `fleet`, `metier`, `age` and the other indices narrow it, each by one name or a list.

    The value may map years to numbers, each holding until the next: `multiply={2026: 0.9, 2028: 0.8}` leaves
    0.8 times the input, not 0.72. It may also be a NumPyro distribution, or its name and arguments as a
    mapping. Each replicate then draws one value, or with `redraw` one a year, with a lag-one
    `autocorrelation` if given.
    """

    input: str
    _: KW_ONLY
    multiply: Any = None
    add: Any = None
    set: Any = None
    year: int | None = None
    until: int | None = None
    compound: bool = False
    stock: Any = None
    fleet: Any = None
    metier: Any = None
    age: Any = None
    category: Any = None
    season: Any = None
    morph: Any = None
    other_stock: Any = None
    redraw: bool = False
    autocorrelation: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.input, str):
            raise InputError(f"input must be a name; got {self.input!r}.")
        if sum(getattr(self, name) is not None for name in OPERATIONS) != 1:
            raise InputError(f"A change to {self.input} needs exactly one of multiply, add and set.")
        check_span(self.year, self.until)
        check_flag("compound", self.compound)
        check_flag("redraw", self.redraw)
        check_number("autocorrelation", self.autocorrelation, -1, 1, exclusive=True)
        for name in INDICES:
            if not all(
                isinstance(label, str | int | float | None) or hasattr(label, "item")
                for label in self._labels(name)
            ) or not self._labels(name):
                raise InputError(f"{name} must be a name or a list of names; got {getattr(self, name)!r}.")
        if not self._is_random:
            self._check_numbers()
            if self.redraw:
                raise InputError("redraw needs a distribution as the value.")
        elif self.compound:
            raise InputError("A random change cannot compound. Use redraw, with an autocorrelation.")
        if self.autocorrelation and not self.redraw:
            raise InputError("autocorrelation needs redraw.")

    def _check_numbers(self) -> None:
        operation = self._operation
        value = getattr(self, operation)
        if not isinstance(value, Mapping):
            check_number(operation, value)
            return
        if not all(str(key).isdecimal() for key in value):
            raise InputError(f"{operation} must map years to numbers, or name a distribution; got {value!r}.")
        if self.year is not None:
            raise InputError(f"{operation} names its own years. Leave year out.")
        by_year: Any = checked_by_year(operation, value, -math.inf)
        check_span(max(by_year), self.until)
        object.__setattr__(self, operation, by_year)

    def _labels(self, index: str) -> list:
        given = getattr(self, index)
        return list(given) if isinstance(given, list | tuple | range) else [given]

    @property
    def _operation(self) -> str:
        return next(name for name in OPERATIONS if getattr(self, name) is not None)

    @property
    def _is_random(self) -> bool:
        value = getattr(self, self._operation)
        return "distribution" in value if isinstance(value, Mapping) else hasattr(value, "log_prob")


@dataclass(frozen=True)
class Target:
    """Each year, move effort so that `stock` yields a `tac`, bears an `fbar`, or is left at `ssb` next year.

    A goal is a number, held from `year` (default: the first after the reference year) to `until`, or a
    mapping from years to values, each held until the next. Given both, the TAC is followed until a year
    ends at or below the Fbar. A TAC is `on` the "catch" or the "landings" of all fleets.

    One number mu moves the `control`, "time-at-sea" or "vessels": x (1 + mu w) in the "multiplicative"
    `form` and x + mu w in the "additive" one. `weights` give w by fleet, or by fleet and then metier; those
    not named have 1. `other_weight` is w for the F of the fleets not modelled: by default 1, or 0 if additive.
    If `cumulative`, x is last year's managed effort, else the effort without management. Effort stops
    rising at an Fbar of `f_max`: by default 5, or for a production stock 0.95 (3 in continuous time).
    """

    stock: str
    _: KW_ONLY
    tac: ByYear = None
    fbar: ByYear = None
    ssb: ByYear = None
    year: int | None = None
    until: int | None = None
    on: str = "catch"
    control: str = "time-at-sea"
    form: str = "multiplicative"
    weights: Mapping[str, Any] | None = None
    other_weight: float | None = None
    cumulative: bool = True
    f_max: float | None = None

    def __post_init__(self) -> None:
        for name in GOALS:
            object.__setattr__(self, name, checked_by_year(name, getattr(self, name)))
        if self.tac is self.fbar is self.ssb is None:
            raise InputError("A target needs a tac, an fbar or an ssb.")
        check_span(self.year, self.until)
        check_choice("on", self.on, TAC_ON)
        check_choice("control", self.control, CONTROLS)
        check_choice("form", self.form, FORMS)
        check_flag("cumulative", self.cumulative)
        if not isinstance(self.weights, Mapping | None):
            raise InputError(f"weights must map fleets to numbers; got {self.weights!r}.")
        if self.other_weight is not None:
            check_number("other_weight", self.other_weight, 0)
        if self.f_max is not None:
            check_number("f_max", self.f_max, 0.01, 50)


@dataclass(frozen=True, kw_only=True)
class Quotas:
    """TACs on several stocks, shared among the fleets, whose efforts are then solved for together.

    `tac` maps stocks to a number held from `year` to `until`, or to values by year, `on` "catch" or
    "landings". `shares` map stocks to fleets to their shares, by default those of the reference year. The
    fleets not modelled take the rest, unless `other_fleets` is "effort". Only `fleets`, by default all, are
    on quota; the others keep their effort.

    By its `behaviour` a fleet stops when its "first-quota" runs out, or its "last-quota"; or the efforts
    make the squared gaps least ("least-squares"); or each is "adaptive": last year's times
    1 + `profit_gain` x its gross margin + `quota_gain` x the mean relative gap from its catches to its quotas.
    A fleet with `undeclared` x fishes 1 + x times what it declares. Effort stops at `max_effort` times what
    it would be without quotas.
    """

    tac: Mapping[str, ByYear] | None = None
    behaviour: str = "first-quota"
    on: str = "catch"
    shares: Mapping[str, Mapping[str, float]] | None = None
    fleets: Sequence[str] | None = None
    other_fleets: str = "quota"
    undeclared: float | Mapping[str, float] = 0.0
    max_effort: float = 5.0
    profit_gain: float = 0.2
    quota_gain: float = 0.5
    year: int | None = None
    until: int | None = None

    def __post_init__(self) -> None:
        for name in ("tac", "shares"):
            if not isinstance(getattr(self, name), Mapping | None):
                raise InputError(f"{name} must be given by stock; got {getattr(self, name)!r}.")
        if self.tac is not None:
            object.__setattr__(
                self,
                "tac",
                {stock: checked_by_year(f"The tac of {stock}", x) for stock, x in self.tac.items()},
            )
        names = () if self.fleets is None else self.fleets
        if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
            raise InputError(f"fleets must be a list of names; got {self.fleets!r}.")
        check_choice("behaviour", self.behaviour, BEHAVIOURS)
        check_choice("on", self.on, TAC_ON)
        check_choice("other_fleets", self.other_fleets, ("quota", "effort"))
        check_number("max_effort", self.max_effort, 0, 1000, exclusive=True)
        check_number("profit_gain", self.profit_gain, 0, 10)
        check_number("quota_gain", self.quota_gain, 0, 10)
        check_span(self.year, self.until)


def from_mapping(kind: type[T], given: Any) -> T:
    """`given` as the dataclass `kind`, from a mapping of its arguments."""
    if isinstance(given, kind):
        return given
    arguments = {one.name: one.default is MISSING for one in fields(kind)}  # type: ignore[arg-type]
    if not isinstance(given, Mapping):
        raise InputError(
            f"Expected a {kind.__name__.lower()}, with keys such as {', '.join(list(arguments)[:3])}; got {given!r}."
        )
    for name in set(given) - set(arguments):
        raise InputError(f"A {kind.__name__.lower()} has no key {name!r}. {suggestion(name, arguments)}")
    for name in (name for name, required in arguments.items() if required and name not in given):
        raise InputError(f"A {kind.__name__.lower()} needs {name!r}.")
    return kind(**given)


def checked_changes(changes: Any) -> tuple[Change, ...]:
    if not isinstance(changes, list | tuple) or len(changes) > MAX_CHANGES:
        raise InputError(f"changes must be a list of at most {MAX_CHANGES:,} changes.")
    found = []
    for number, change in enumerate(changes, 1):
        with errors_at(f"change {number}"):
            found.append(from_mapping(Change, change))
    return tuple(found)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """`changes`, made in their order, and a `target` or `quotas`. Each may also be a mapping of its arguments."""

    changes: Sequence[Change] = ()
    target: Target | None = None
    quotas: Quotas | None = None
    description: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "changes", checked_changes(self.changes))
        for name, kind in (("target", Target), ("quotas", Quotas)):
            if getattr(self, name) is not None:
                with errors_at(name):
                    object.__setattr__(self, name, from_mapping(kind, getattr(self, name)))
        if self.target is not None and self.quotas is not None:
            raise InputError("A target and quotas would both set effort. Keep one.")
        if not isinstance(self.description, str):
            raise InputError(f"description must be text; got {self.description!r}.")


def checked_scenarios(given: Any) -> dict[str, Scenario]:
    if not isinstance(given, Mapping) or len(given) > MAX_SCENARIOS:
        raise InputError(f"scenarios must map at most {MAX_SCENARIOS} names to scenarios.")
    scenarios = {}
    for name, scenario in given.items():
        with errors_at(f"scenario {name}"):
            scenarios[str(name)] = from_mapping(Scenario, scenario)
    return scenarios
