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
INDICES = (
    "stock",
    "fleet",
    "metier",
    "age",
    "category",
    "season",
    "morph",
    "other_stock",
    "product",
    "other_product",
)
GOALS = ("tac", "fbar", "ssb")
TAC_ON = ("catch", "landings")
CONTROLS = ("time-at-sea", "vessels")
FORMS = ("multiplicative", "additive")
BEHAVIOURS = ("first-quota", "last-quota", "least-squares", "adaptive", "market", "fixed-effort")
OVER_QUOTA = ("land", "discard")
ASSUMED_RECRUITS = ("curve", "recent")
STATUS_QUO = "status-quo"
MAX_CHANGES = 200_000
MAX_SCENARIOS = 100
MAX_YEARS = 500
LAST_YEAR = 9999
_MOST_DIGITS = 9  # of a key that is read as a year

ByYear = float | Mapping[int, float] | None
T = TypeVar("T")


def check_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false; got {value!r}.")


def _checked_span(year: Any, until: Any) -> tuple[int | None, int | None]:
    if year is not None:
        year = check_integer("year", year, 0, LAST_YEAR)
    if until is not None:
        until = check_integer("until", until, year or 0, LAST_YEAR)
    return year, until


def _settle_span(record: "Change | Target | Quotas") -> None:
    """Check its `year` and `until`, and make them ints."""
    year, until = _checked_span(record.year, record.until)
    object.__setattr__(record, "year", year)
    object.__setattr__(record, "until", until)


def _checked_year(name: str, key: Any) -> int:
    """TOML's keys are text."""
    is_spelled = str(key).isdecimal() and len(str(key)) < _MOST_DIGITS
    return check_integer(f"A year of {name}", int(key) if is_spelled else key, 0, LAST_YEAR)


def checked_by_year(name: str, given: Any, least: float = 0) -> ByYear:
    """None, a number, or a mapping from years to numbers."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        return check_number(name, given, least)
    if not given:
        raise InputError(f"{name} names no year.")
    return {
        _checked_year(name, year): check_number(f"{name} in {year}", value, least)
        for year, value in given.items()
    }


def _is_label(label: Any) -> bool:
    return isinstance(label, str | int | float | None) or hasattr(label, "item")


@dataclass(frozen=True)
class Change:
    """A change to one of a fishery's inputs, as part of a `Scenario`.

    Give exactly one of `multiply`, `add` and `set`. The change is made once, and stays. Its value may be:

    - a number;
    - a mapping from years to numbers, each of which holds until the next. So `multiply={2026: 0.9, 2028: 0.8}`
      leaves 0.8 times the input, not 0.72;
    - a NumPyro distribution, or its name and arguments as a mapping. Each replicate draws its own value.

    Attributes:
        input: A column of the fishery's tables, such as "fuel_price".
        multiply: The factor.
        add: The amount to add, in the input's unit.
        set: The new value, in the input's unit.
        year: When it is made. By default the first year after the reference year.
        until: Undo it after this year. Until then, management cannot raise an effort that it cuts.
        compound: Make it again every year, up to `until`. The result then stays.
        stock: Change only this stock, or this list of stocks. By default all are changed.
        fleet: Likewise, only these fleets.
        metier: Only these metiers.
        age: Only these ages.
        category: Only these market categories.
        season: Only these seasons of a quarterly stock, from 1 to 4.
        morph: Only these morphs of a quarterly stock, from 1 to 4.
        other_stock: Of a `substitute_elasticity`: only that to these stocks' landings.
        product: Of a `product_flexibility`: only that of these products' prices.
        other_product: Likewise, only that to these products' landings.
        redraw: Draw from the distribution every year, and not once for each replicate.
        autocorrelation: Of those yearly draws, at lag one.

    Example:
        >>> cut = jaxfish.Change("trips", fleet="trawlers", multiply=0.5, year=2027, until=2028)
        >>> fishery = jaxfish.read_fishery(example="starter")
        >>> result = jaxfish.simulate(
        ...     fishery, years=5, scenarios=jaxfish.Scenario(changes=[cut]), outputs=["fleets.effort"]
        ... )
        >>> effort = result["fleets"].effort.sel(fleet="trawlers").values[0]
        >>> (effort / effort[0]).tolist()
        [1.0, 1.0, 0.5, 0.5, 1.0]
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
    product: Any = None
    other_product: Any = None
    redraw: bool = False
    autocorrelation: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.input, str):
            raise InputError(f"input must be a name; got {self.input!r}.")
        if sum(getattr(self, name) is not None for name in OPERATIONS) != 1:
            raise InputError(f"A change to {self.input} needs exactly one of multiply, add and set.")
        _settle_span(self)
        check_flag("compound", self.compound)
        check_flag("redraw", self.redraw)
        check_number("autocorrelation", self.autocorrelation, -1, 1, exclusive=True)
        for name in INDICES:
            labels = self._labels(name)
            if not labels or not all(map(_is_label, labels)):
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
        _checked_span(max(by_year), self.until)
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
    """A yearly goal for one stock, which is met by moving the effort of all fleets together.

    Each year one number mu is solved for. It turns each effort x into x (1 + mu w) or, in the additive form,
    x + mu w, where w is a weight. A goal is a number, or a mapping from years to values that each hold until
    the next. Given both a TAC and an Fbar, the TAC is followed until a year ends at or below the Fbar.

    Attributes:
        stock: Its name.
        tac: The year's catch or landings of all fleets, in tonnes.
        fbar: The mean fishing mortality, per year.
        ssb: The spawning biomass on the next 1 January, in tonnes.
        year: The first year with a goal. By default the first after the reference year.
        until: The last. By default the goal holds to the end.
        on: Whether the TAC limits the "catch" or the "landings".
        control: What is moved: "time-at-sea" or "vessels".
        form: "multiplicative" or "additive".
        weights: w by fleet, or by fleet and then metier. Those that are not named have 1.
        other_weight: w for the F of the fleets not modelled. By default 1, or 0 in the additive form.
        cumulative: If true, x is last year's managed effort. If false, it is the effort without management.
        f_max: The Fbar at which effort stops rising. By default 5, or for a production stock 0.95 in discrete
            time and 3 in continuous time.

    Example:
        >>> fishery = jaxfish.read_fishery(example="starter")
        >>> target = jaxfish.Target("hake", tac={2026: 3000, 2028: 2500})
        >>> result = jaxfish.simulate(fishery, years=5, target=target, outputs=["stocks.catch"])
        >>> result["stocks"].catch.sel(stock="hake").values[0, 1:].round().tolist()
        [3000.0, 3000.0, 2500.0, 2500.0]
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
        if all(getattr(self, name) is None for name in GOALS):
            raise InputError("A target needs a tac, an fbar or an ssb.")
        _settle_span(self)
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
    """TACs on several stocks. They are shared among the fleets, whose efforts are then solved for together.

    Attributes:
        tac: By stock, in tonnes a year: a number, or a mapping from years to values that each hold until the
            next. `compare_procedures` sets the TACs itself, and takes quotas without any.
        fbar: By stock, in place of a TAC: a target Fbar, or a mapping from years to them. Each year's TAC is
            then what that F would take from the stock as it is on 1 January, with the `recruits` assumed.
        recruits: Those that such a TAC assumes for its year: "curve", the stock's recruitment without noise;
            "recent", the mean of the last three years; or by stock, a number or a mapping from years.
        behaviour: How a fleet sets its effort. With "first-quota" it stops when any of its quotas runs out,
            and with "last-quota" when all have. "least-squares" makes the squared gaps from catches to
            quotas least. "adaptive" multiplies last year's effort by 1 + `profit_gain` x its gross margin +
            `quota_gain` x the mean relative gap from its catches to its quotas. In a "market" the
            fleets lease quota from each other, and fish as long as that pays. With "fixed-effort" they keep
            their effort.
        over_quota: What a fleet does with landings beyond its quota: "land" or "discard" them.
        on: Whether the TACs limit the "catch" or the "landings".
        shares: By stock and then fleet, its share of the TAC: a number, or a mapping from years to shares
            that each hold until the next. By default its share in the reference year.
        fleets: Those that are on quota, by default all. The others keep their effort.
        other_fleets: The fleets not modelled take the rest of each TAC ("quota"), or keep their "effort".
        undeclared: A fleet fishes 1 + this times what it declares. One number, or one by fleet.
        max_effort: Effort stops at this multiple of what it would be without quotas.
        profit_gain: See "adaptive".
        quota_gain: See "adaptive".
        year: The first year with quotas. By default the first after the reference year.
        until: The last. By default they hold to the end.

    Example:
        >>> fishery = jaxfish.read_fishery(example="starter")
        >>> quotas = jaxfish.Quotas(tac={"hake": 2500})
        >>> result = jaxfish.simulate(fishery, years=3, target=quotas, outputs=["stocks.catch"])
        >>> result.to_dict()["quotas"]["netters"]["choke_stock"]
        [None, 'hake', 'hake']
    """

    tac: Mapping[str, ByYear] | None = None
    fbar: Mapping[str, ByYear] | None = None
    recruits: str | Mapping[str, ByYear] = "curve"
    behaviour: str = "first-quota"
    over_quota: str = "land"
    on: str = "catch"
    shares: Mapping[str, Mapping[str, ByYear]] | None = None
    fleets: Sequence[str] | None = None
    other_fleets: str = "quota"
    undeclared: float | Mapping[str, float] = 0.0
    max_effort: float = 5.0
    profit_gain: float = 0.2
    quota_gain: float = 0.5
    year: int | None = None
    until: int | None = None

    def __post_init__(self) -> None:
        for name in ("tac", "fbar", "shares"):
            if not isinstance(getattr(self, name), Mapping | None):
                raise InputError(f"{name} must be given by stock; got {getattr(self, name)!r}.")
        for name in ("tac", "fbar", "recruits"):
            if isinstance(given := getattr(self, name), Mapping):
                checked = {stock: checked_by_year(f"The {name} of {stock}", x) for stock, x in given.items()}
                object.__setattr__(self, name, checked)
        if not isinstance(self.recruits, Mapping):
            check_choice("recruits", self.recruits, ASSUMED_RECRUITS)
        if isinstance(self.fleets, str):  # R has no other list of one
            object.__setattr__(self, "fleets", [self.fleets])
        names = () if self.fleets is None else self.fleets
        if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
            raise InputError(f"fleets must be a list of names; got {self.fleets!r}.")
        check_choice("behaviour", self.behaviour, BEHAVIOURS)
        check_choice("on", self.on, TAC_ON)
        check_choice("over_quota", self.over_quota, OVER_QUOTA)
        if self.over_quota == "discard" and self.on != "landings":
            raise InputError(
                'Discarding lowers only the landings, so over_quota = "discard" needs on = "landings".'
            )
        check_choice("other_fleets", self.other_fleets, ("quota", "effort"))
        check_number("max_effort", self.max_effort, 0, 1000, exclusive=True)
        check_number("profit_gain", self.profit_gain, 0, 10)
        check_number("quota_gain", self.quota_gain, 0, 10)
        _settle_span(self)


def from_mapping(kind: type[T], given: Any) -> T:
    """`given` as the dataclass `kind`, from a mapping of its arguments."""
    if isinstance(given, kind):
        return given
    is_required = {one.name: one.default is MISSING for one in fields(kind)}  # type: ignore[arg-type]
    noun = kind.__name__.lower()
    if not isinstance(given, Mapping):
        examples = ", ".join(list(is_required)[:3])
        raise InputError(f"Expected a {noun}, with keys such as {examples}; got {given!r}.")
    for name in given:
        if name not in is_required:
            raise InputError(f"A {noun} has no key {name!r}. {suggestion(name, is_required)}")
    for name in is_required:
        if is_required[name] and name not in given:
            raise InputError(f"A {noun} needs {name!r}.")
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
    """One future of a fishery: changes to its inputs, and how it is managed.

    Each change, the target and the quotas may also be given as a mapping of their arguments.

    Attributes:
        changes: They are made in their order.
        target: A goal for one stock. With neither a target nor quotas, effort stays as the changes leave it.
        quotas: TACs on several stocks, in place of a target.
        description: A sentence for reports.

    Example:
        >>> dear_fuel = jaxfish.Change("fuel_price", multiply=1.2, year=2027)
        >>> plan = jaxfish.Scenario(changes=[dear_fuel], target=jaxfish.Target("hake", fbar=0.25))
        >>> fishery = jaxfish.read_fishery(example="starter").replace(scenarios={"plan": plan})
        >>> list(fishery.scenarios)
        ['status-quo', 'plan']
    """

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
