"""A fishery's history as the inputs that drive the simulator through it, and for one year after it."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import year_ranges
from jaxfish.economics._units import KG_PER_TONNE
from jaxfish.fishery._description import Description
from jaxfish.fishery._history import AGE_BIOLOGY, History, Series, filled_effort, given_or, held_on
from jaxfish.fishery._inputs import EFFORT, ELASTICITIES, FIXED_COSTS, VARIABLE_COSTS
from jaxfish.fishery._layout import FLEETS, STATIC, Inputs, StockLayout, owned
from jaxfish.fishery._model import Model

_FIRST_F = 0.01  # of a metier that the tables give none; the search then matches its landings


class Assessed(NamedTuple):
    """What is known of one stock, by year. NaN leaves a value to the simulator."""

    start: np.ndarray  # its `numbers` or `biomass` in the first year, and so not by year
    numbers: np.ndarray  # on 1 January
    recruits: np.ndarray
    total_f: np.ndarray  # by age too; the fleets not modelled have what the others leave of it
    fbar: np.ndarray  # likewise, where F is not known by age
    catch: np.ndarray  # likewise, where a stock fished through the year has no biomass at the year's end
    other_f: np.ndarray  # where none is used. After the last that is known it stays as it is
    other_pattern: np.ndarray  # their F by age for an Fbar of 1; not by year
    is_ssb: np.ndarray  # whether its size is compared as SSB, or as biomass; not by year


class Past(NamedTuple):
    """A pytree. Its years are those of the history, and one more that repeats the last one's effort."""

    model: Model  # whose reference year is still the tables'
    forced: Inputs  # by year, in place of the model's
    scaled: (
        Inputs  # factors by year, with which a later stage is given the landings, prices or costs observed
    )
    stocks: dict[str, Assessed]
    price_weights: np.ndarray  # by year, stock and cell: the landings that have a value
    main_cells: np.ndarray  # by cell, that with the most effort in its fleet
    reference_step: np.ndarray  # the tables' year, counted from the first of the history


def start_key(stock: StockLayout) -> tuple[str, str]:
    return stock.name, "biomass" if stock.kind == "production" else "numbers"


class _Builder:
    def __init__(self, fishery: Description, history: History, resets_stocks: bool, notes: list[str]) -> None:
        self.layout = fishery.layout
        self.history = history
        self.resets_stocks = resets_stocks
        self.notes = notes
        self.inputs = {key: np.array(x, float) for key, x in fishery.inputs.items()}
        self.forced: Inputs = {}

    def _by_year(self, observed: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        return given_or(held_on(observed), otherwise)

    def effort(self) -> np.ndarray:
        """By year and cell. It forces vessels and trips."""
        layout = self.layout
        fleets = owned(self.inputs, FLEETS)
        counted = self.history.fleets["vessels"]
        vessels = self._by_year(
            np.where(counted > 0, counted, np.nan), np.maximum(fleets["fleet_vessels"], 1e-9)
        )
        practising = np.nan_to_num(fleets["metier_vessels"] / fleets["fleet_vessels"][layout.fleet_of_cell])
        in_metiers = vessels[:, layout.fleet_of_cell] * np.where(practising > 0, practising, 1.0)
        trip_length = np.where(fleets["trip_length"] > 0, fleets["trip_length"], 1.0)

        effort, is_gap = filled_effort(self.history)
        is_unknown = np.isnan(self.history.metiers["effort"]).all(0)
        effort = np.where(is_unknown, in_metiers * fleets["trips"] * fleets["trip_length"], effort)
        self._note_guessed_effort(is_gap[:-1] & ~is_unknown, is_unknown & (effort[0] > 0))
        self.forced[FLEETS, "fleet_vessels"] = vessels
        self.forced[FLEETS, "metier_vessels"] = in_metiers
        self.forced[FLEETS, "trips"] = effort / (in_metiers * trip_length)
        self.inputs[FLEETS, "trip_length"] = trip_length
        of_fleets = np.stack([np.bincount(layout.fleet_of_cell, row) for row in effort])
        self.forced[FLEETS, "effort_ceiling"] = np.maximum(fleets["effort_ceiling"], of_fleets / vessels)
        self.forced[FLEETS, "fuel_price"] = self._by_year(
            self.history.fleets["fuel_price"][:, layout.fleet_of_cell], fleets["fuel_price"]
        )
        self._wake_idle_metiers(np.prod([fleets[name] for name in EFFORT], 0) == 0)
        return effort

    def _note_guessed_effort(self, is_gap: np.ndarray, is_unknown: np.ndarray) -> None:
        if is_gap.any():
            cell = " ".join(self.layout.cells[is_gap.any(0).argmax()])
            years = year_ranges(self.history.years[:-1][is_gap.any(1)])
            self.notes.append(
                f"The effort of {is_gap.any(0).sum()} metier(s), such as {cell}, is missing in some of {years}. It "
                "is filled on a straight line, and those years' landings are not fitted."
            )
        if is_unknown.any():
            self.notes.append(
                f"{is_unknown.sum()} metier(s), such as {' '.join(self.layout.cells[is_unknown.argmax()])}, have no "
                "effort in the history. Each of their vessels keeps that of the tables, and nothing is fitted to them."
            )

    def _wake_idle_metiers(self, is_idle: np.ndarray) -> None:
        """A metier without effort in the tables gets its largest of the history as a reference."""
        trips = self.forced[FLEETS, "trips"]
        busiest = trips.argmax(0)
        cells = np.arange(len(is_idle))
        for name in ("trips", "metier_vessels"):
            self.inputs[FLEETS, name] = np.where(
                is_idle, self.forced[FLEETS, name][busiest, cells], self.inputs[FLEETS, name]
            )
        per_vessel = self.inputs[FLEETS, "trips"] * self.inputs[FLEETS, "trip_length"]
        of_fleet = self.layout.fleet_of_cell
        for name in VARIABLE_COSTS:
            cost = self.inputs[FLEETS, name]
            usual = np.bincount(of_fleet, cost * ~is_idle) / np.bincount(of_fleet, per_vessel * ~is_idle)
            self.inputs[FLEETS, name] = np.where(is_idle, np.nan_to_num(usual[of_fleet]) * per_vessel, cost)

    def levels(self, level: np.ndarray, is_caught: np.ndarray, is_caught_later: np.ndarray) -> np.ndarray:
        """Each cell's F or lpue to start from. One that is first seen after the history has none."""
        level = np.where(is_caught & (level == 0), _FIRST_F, level)
        return np.where(is_caught_later & ~is_caught, 0.0, level)

    def annual_fishing(
        self, stock: StockLayout, ages: Series, is_caught: np.ndarray, later: np.ndarray
    ) -> None:
        """If all metiers have one selectivity and discard alike, these follow the assessment year by year."""
        own = owned(self.inputs, stock.name)
        weights = own["fbar_weight"] / own["fbar_weight"].sum()
        of_all = own["f"].sum(0) + own["other_f"]
        usual = of_all / (of_all @ weights) if of_all @ weights > 0 else np.ones(len(weights))
        level = own["f"] @ weights
        is_own = own["f"].any(1) & (level > 0)
        patterns = np.where(is_own[:, None], own["f"] / level[:, None], usual)
        level = self.levels(level, is_caught, later)
        f = np.where((is_own | ~own["f"].any(1))[:, None], level[:, None] * patterns, own["f"])
        assessed = held_on(ages["f"] / (ages["f"] @ weights)[:, None])
        if np.allclose(patterns, usual, rtol=1e-3) and np.isfinite(assessed).all():
            self.forced[stock.name, "f"] = level[:, None] * assessed[:, None]
            f = self.forced[stock.name, "f"][-1]
            self.inputs[stock.name, "other_f"] = own["other_f"] @ weights * assessed[-1]
        self.inputs[stock.name, "f"] = f

        shares = own["discard_share"]
        if np.allclose(shares, shares[0]) and not np.isnan(ages["discard_share"]).all():
            by_year = self._by_year(ages["discard_share"], shares[0])
            self.forced[stock.name, "discard_share"] = np.repeat(by_year[:, None], len(shares), 1)
            self.forced[stock.name, "other_discard_share"] = by_year
            for name in ("discard_share", "other_discard_share"):  # they shape the exploitable biomass
                self.inputs[stock.name, name] = self.forced[stock.name, name][-1]
        for name in AGE_BIOLOGY:
            if not np.isnan(ages[name]).all():
                self.forced[stock.name, name] = self._by_year(ages[name], own[name])

    def _start(self, stock: StockLayout, position: int, numbers: np.ndarray) -> np.ndarray:
        """The first assessed state. Failing that the tables', scaled to the first assessed SSB or biomass."""
        own = owned(self.inputs, stock.name)
        of_tables = self.inputs[start_key(stock)]
        first_year = self.history.years[0]
        is_known = ~np.isnan(numbers.reshape(len(numbers), -1)).any(1)
        if is_known[0]:
            return numbers[0]
        if self.layout.first_year == first_year:
            return of_tables
        if stock.kind == "quarterly":
            raise InputError(
                f"The history of the quarterly stock {stock.name} must start in the reference year."
            )
        if is_known.any():
            year = self.history.years[is_known.argmax()]
            self.notes.append(
                f"{stock.name} is first assessed in {year}, and is taken to be so in {first_year} too."
            )
            return numbers[is_known.argmax()]
        scale = np.nan
        if stock.kind == "annual":
            mass = of_tables * own["stock_weight"] / KG_PER_TONNE
            ssb = held_on(self.history.stocks["ssb"][:, position])[0]
            biomass = held_on(self.history.stocks["biomass"][:, position])[0]
            scale = biomass / mass.sum() if np.isnan(ssb) else ssb / (mass @ own["maturity"])
        scaled = "" if np.isnan(scale) else ", scaled to its first assessed size"
        self.notes.append(
            f"{stock.name} starts in {first_year} with the tables' state of {self.layout.first_year}{scaled}."
        )
        return of_tables * np.nan_to_num(scale, nan=1.0)

    def _production_f(self, stock: StockLayout, position: int, biomass: np.ndarray) -> np.ndarray:
        """As assessed, or else the catch over the biomass that gave it."""
        totals = {name: x[:, position] for name, x in self.history.stocks.items()}
        if stock.time == "continuous":
            biomass = given_or((biomass + np.append(biomass[1:], np.nan)) / 2, biomass)
        return given_or(totals["fbar"], given_or(totals["catch"], totals["landings"]) / biomass)

    def _other_share(self, position: int) -> np.ndarray:
        """By year: the part of the stock's landings that no modelled fleet has."""
        totals = given_or(
            self.history.stocks["landings"][:, position], self.history.stocks["catch"][:, position]
        )
        landings = self.history.catches["landings"][:, position]
        modelled = np.where(np.isnan(landings).all(1), np.nan, np.nansum(landings, 1))
        return np.clip(1 - modelled / totals, 0, 1)

    def assessed(self, stock: StockLayout, position: int) -> Assessed:
        own = owned(self.inputs, stock.name)
        totals = {name: x[:, position] for name, x in self.history.stocks.items()}
        unknown = np.full(len(self.history.years), np.nan)
        numbers = recruits = total_f = fbar = catch = unknown
        pattern = np.ones(())
        if stock.kind == "production":
            numbers = totals["ssb"] if np.isnan(totals["biomass"]).all() else totals["biomass"]
            total_f = self._production_f(stock, position, numbers)
            lacks_end = ~np.isnan(numbers) & np.isnan(np.append(numbers[1:], np.nan))
            catch = np.where(lacks_end & np.isnan(totals["fbar"]), total_f * numbers, np.nan)
        elif stock.kind == "annual":
            ages = self.history.ages[stock.name]
            numbers = ages["numbers"]
            recruits = given_or(numbers[:, 0], totals["recruits"])
            total_f = ages["f"]
            fbar = totals["fbar"]
            pattern = own["other_f"] if own["other_f"].any() else own["f"].sum(0)
            pattern = np.nan_to_num(pattern * own["fbar_weight"].sum() / (pattern @ own["fbar_weight"]))
        else:
            recruits = totals["recruits"]
        start = self._start(stock, position, numbers)
        numbers = np.concatenate([np.nan * numbers[:1], numbers[1:]])  # the start may be estimated
        other_f = np.nan * total_f
        if not self.resets_stocks:
            by_age = given_or(total_f, np.multiply.outer(fbar, pattern))
            other_f = (by_age.T * self._other_share(position)).T
            numbers, total_f, fbar, catch = (np.nan * x for x in (numbers, total_f, fbar, catch))
        has_ssb = not np.isnan(totals["ssb"]).all() or np.isnan(totals["biomass"]).all()
        is_ssb = has_ssb or (stock.kind == "annual" and not np.isnan(ages["numbers"]).all())
        return Assessed(start, numbers, recruits, total_f, fbar, catch, other_f, pattern, np.asarray(is_ssb))

    def prices(self) -> None:
        """A metier that the tables give no price gets the stock's mean, or 1, for a fit to start from."""
        has_value = np.nansum(self.history.catches["value"], 0) > 0
        for position, stock in enumerate(self.layout.stocks):
            prices = self.inputs[stock.owner, "price"]
            if stock.owner == STATIC:
                prices = prices[self.layout.static.index(stock)]
            is_priced = prices.any(1)
            prices[has_value[position] & ~is_priced] = prices[is_priced].mean(0) if is_priced.any() else 1.0

    def costs(self, estimated: Collection[str]) -> None:
        """A cost that is observed and fitted, but is not above 0 in the tables, starts from a nominal one."""
        history = self.history
        of_fleet = self.layout.fleet_of_cell
        fleets = owned(self.inputs, FLEETS)
        per_vessel = fleets["trips"] * fleets["trip_length"]
        for name in {*VARIABLE_COSTS, *FIXED_COSTS, "personnel_cost"} & set(estimated):
            is_seen = np.any(history.fleets[name] > 0, axis=0)
            nominal = 1.0
            if name in VARIABLE_COSTS:
                is_paid: np.ndarray = np.bincount(of_fleet, fleets[name] > 0) > 0
                is_seen = (is_seen & ~is_paid)[of_fleet] | (history.metiers[name] > 0).any(0)
                nominal = per_vessel
            self.inputs[FLEETS, name] = np.where(is_seen & ~(fleets[name] > 0), nominal, fleets[name])
        if (
            "crew_share" in estimated and "personnel_cost" not in estimated
        ):  # the share is then the whole of it
            is_seen = (history.fleets["personnel_cost"] > 0).any(0)
            self.inputs[FLEETS, "crew_share"] = np.where(
                is_seen & ~(fleets["crew_share"] > 0), 0.5, fleets["crew_share"]
            )
            self.inputs[FLEETS, "personnel_cost"] = np.where(is_seen, np.nan, fleets["personnel_cost"])


def past_of(
    fishery: Description,
    history: History,
    estimated: Collection[str],
    *,
    resets_stocks: bool,
    notes: list[str],
    caught_later: np.ndarray | None = None,
) -> Past:
    """`history` ends with an empty year. `caught_later` marks the stocks and cells with landings in years that
    a hindcast has withheld. With `resets_stocks`, a stock has its assessed numbers and F wherever they are known.
    """
    layout = fishery.layout
    builder = _Builder(fishery, history, resets_stocks, notes)
    effort = builder.effort()
    is_caught: np.ndarray = np.asarray(
        ((history.catches["landings"] > 0) & (history.metiers["effort"] > 0)[:, None]).any(0)
    )
    if "catchability" not in estimated:
        is_caught = caught_later = np.zeros_like(is_caught)
    if caught_later is None:
        caught_later = np.zeros_like(is_caught)
    inputs = builder.inputs
    stocks = {}
    for position, stock in enumerate(layout.dynamic):
        seen = (is_caught[position], caught_later[position])
        if stock.kind == "annual":
            builder.annual_fishing(stock, history.ages[stock.name], *seen)
        elif stock.kind == "production":
            inputs[stock.name, "f"] = builder.levels(inputs[stock.name, "f"], *seen)
        stocks[stock.name] = builder.assessed(stock, position)
    if layout.static:
        of_static = slice(len(layout.dynamic), None)
        inputs[STATIC, "lpue"] = builder.levels(
            inputs[STATIC, "lpue"], is_caught[of_static], caught_later[of_static]
        )
    if "price" in estimated:
        builder.prices()
    builder.costs(estimated)

    awake = {*estimated, "catchability"}
    if awake & set(ELASTICITIES):
        awake.add(ELASTICITIES[0])
    forced = builder.forced
    if (FLEETS, "effort_ceiling") in fishery.dormant:
        del forced[FLEETS, "effort_ceiling"]
    model = Model(
        inputs={
            key: x
            for key, x in inputs.items()
            if key not in fishery.dormant or key[1] in awake or key in forced
        },
        later=fishery.later,
        lasting={},
        passing={},
        random=(),
        samples={},
        history=fishery.history,
        manager=None,
        discount_rate=np.float64(0),
        layout=replace(layout, first_year=int(history.years[0])),
        years=len(history.years),
    )
    owners = dict.fromkeys(stock.owner for stock in layout.stocks)
    scalable = [(owner, "catchability") for owner in owners]
    total_effort = effort.sum(0)
    main_cells = [
        cells[total_effort[cells[cells < len(total_effort)]].argmax()] for cells in layout.cells_of_fleet
    ]
    has_price = (history.catches["value"] > 0) & (history.metiers["effort"] > 0)[:, None]
    return Past(
        model=model,
        forced=forced,
        scaled={key: np.ones((len(history.years), *inputs[key].shape)) for key in scalable},
        stocks=stocks,
        price_weights=np.where(has_price, np.nan_to_num(history.catches["landings"]), 0.0),
        main_cells=np.array(main_cells, np.int32)[layout.fleet_of_cell],
        reference_step=np.asarray(float(layout.first_year - history.years[0])),
    )
