"""From checked tables to a `Description`: defaults that depend on other inputs, and the allocation of F."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, errors_at
from jaxfish._results._stored import Stored
from jaxfish.fishery._allocation import allocate, by_landings, lpue_from_landings, rest_of_f
from jaxfish.fishery._description import Description
from jaxfish.fishery._inputs import (
    BEFORE_SPAWNING,
    CATCH_RESPONSES,
    CURVE_PARAMETERS,
    ELASTICITIES,
    FLEET_RESPONSES,
    JOINT_DRAWS,
    MIXED,
    MIXED_CURVES,
    OTHER_RATES,
    RATES,
    RESAMPLED,
    TABLES,
    inputs_of,
)
from jaxfish.fishery._layout import FLEETS, STATIC, StockLayout
from jaxfish.inference._fitted_stock import fitted_stock
from jaxfish.io.fishery._draws import read_draws, read_histories
from jaxfish.io.fishery._fits import (
    from_production_fit,
    from_recruitment_fit,
    landings_of_another_year,
    mixed_fishing_years,
)
from jaxfish.io.fishery._gather import Gatherer
from jaxfish.io.fishery._history import in_another_unit, read_history
from jaxfish.io.fishery._joint_draws import read_joint_draws
from jaxfish.io.fishery._plausibility import implausible, recruits_in_another_unit
from jaxfish.io.fishery._recent_past import with_recent_past
from jaxfish.io.fishery._shortfalls import warn_of_misses
from jaxfish.io.fishery._structure import find_layout
from jaxfish.io.fishery._tidy import Tidy
from jaxfish.io.fishery._unused import unused

Values = dict[str, Any]
_ROUNDING = 0.02  # by which shares and partial Fs may miss their total without a word


def _or(given: np.ndarray, otherwise: Any) -> np.ndarray:
    return np.where(np.isnan(given), otherwise, given)


class _Builder:
    def __init__(
        self, tables: dict[str, Tidy], first_year: int, crew_pay: str, fits: dict[str, Stored]
    ) -> None:
        self.notes = [note for table in tables.values() for note in table.warnings]
        self.all_tables = tables
        tables = {name: table for name, table in tables.items() if name in TABLES}
        self.fits = fits
        self.fitted = {
            name: fitted_stock(fit.record, fit.groups, first_year)
            for name, fit in fits.items()
            if fit.kind != "recruitment"
        }
        self.layout = find_layout(
            tables,
            first_year,
            crew_pay,
            {name: one.time for name, one in self.fitted.items()},
            {name: fit.record["settings"]["model"] for name, fit in fits.items() if name not in self.fitted},
        )
        self.source = Gatherer(tables, self.layout, self.notes)
        self.later: dict = {}
        self.dormant: set = set()
        self.samples = read_draws(tables.get("draws"))
        self.fleets = self._fleets()
        self.effort = self.fleets["metier_vessels"] * self.fleets["trips"] * self.fleets["trip_length"]
        self.source.effort = self.effort

    def warn(self, name: str, stock: StockLayout | None, flags: Any, text: str) -> None:
        if np.any(flags):
            declared = inputs_of(stock.kind if stock else None)[name]
            self.notes.append(f"{self.source.describe(declared, stock, np.asarray(flags))}: {text}")

    def _default_to(self, owner: str, p: Values, name: str, other: str) -> None:
        if np.isnan(p[name]).all():
            self.dormant.add((owner, name))
        p[name] = _or(p[name], p[other])

    def _sleep_if_unset(self, owner: str, name: str, values: np.ndarray, default: Any) -> None:
        if np.array_equal(values, np.full(values.shape, default), equal_nan=True):
            self.dormant.add((owner, name))

    def _fleets(self) -> Values:
        p = self.source.gather(None, {})
        p["metier_vessels"] = _or(p["metier_vessels"], p["fleet_vessels"][self.layout.fleet_of_cell])
        self._default_to(FLEETS, p, "trip_hours", "trip_length")
        if (p["variable_crew"] == 1).all():
            self.dormant.add((FLEETS, "variable_crew"))
        if np.isnan(p["max_crew"]).all():
            self.dormant.add((FLEETS, "max_crew"))
        for name in (*FLEET_RESPONSES, "product_flexibility"):
            self._sleep_if_unset(FLEETS, name, p[name], inputs_of(None)[name].default)
        unpriced = ~(p["fuel_price"] > 0)
        self.source.missing(
            "fuel_price", None, unpriced & (p["fuel_cost"] > 0), "A fuel cost needs a price above 0."
        )
        p["fuel_price"] = np.where(unpriced, 1.0, p["fuel_price"])
        return p

    def _given(self, stock: StockLayout) -> dict[str, float]:
        table = self.source.tables["stocks"]
        return {name: x[table.by_stock[stock.name][0]] for name, x in table.numbers.items()}

    def _keep_draws(self, stock: StockLayout, draws: Values) -> None:
        """Except of what the user gives."""
        given = self._given(stock)
        kept = {name: x for name, x in draws.items() if np.isnan(given.get(name, np.nan))}
        if kept and stock.name in self.samples:
            self.notes.append(
                f"The draws table replaces all the draws of the fit of {stock.name}. What it does not give is at "
                "the fit's estimate in every replicate."
            )
        self.samples = ({stock.name: kept} if kept else {}) | self.samples

    def _from_fit(self, stock: StockLayout) -> Values:
        fit = self.fits[stock.name]
        given = self._given(stock)
        if stock.name in self.fitted:
            found = from_production_fit(stock, fit, self.fitted[stock.name], given, self.layout.first_year)
        else:
            found = from_recruitment_fit(stock, fit, given)
        self.notes += found.warnings
        self._keep_draws(stock, found.draws)
        return found.point

    def _fish(self, stock: StockLayout, p: Values) -> Any:
        from jaxfish.fishery._reference_year import reference_catch

        return reference_catch(stock, p, self.effort, self.layout.first_year, self.fleets["first_catch"])

    def _share_f(self, stock: StockLayout, p: Values) -> float:
        """Fill in f and other_f. Returns the share of total_f that the landings claim."""
        if by_landings(p).any() or not np.isnan(p.get("catch_numbers", np.nan)).all():
            self.source.missing("total_f", stock, np.isnan(p["total_f"]), "Give it, or give each metier's f.")
        f, claimed = allocate(p, self.effort > 0, partial(self._fish, stock))
        p["f"] = self._only_with_effort(stock, "f", f)
        rest = p["total_f"] - p["f"].sum(0)
        leeway = _ROUNDING * p["total_f"]
        self.warn(
            "total_f",
            stock,
            rest < -leeway,
            "the metiers' f add up to more than total_f, which is then exceeded.",
        )
        self.warn(
            "other_f",
            stock,
            (rest >= -leeway) & (abs(rest - p["other_f"]) > leeway) & (stock.name not in self.fitted),
            "other_f and the metiers' f do not add up to total_f, so the stock bears another F than total_f.",
        )
        p["other_f"] = _or(p["other_f"], rest_of_f(p, p["f"]))
        return claimed

    def _set_catches(self, stock: StockLayout, p: Values) -> None:
        """Derive the cells' rates from their catches, and say by how much the reference year misses those."""
        free = np.zeros(len(self.effort), bool)
        claimed = 0.0
        if stock.kind == "static":
            free = np.isnan(p["lpue"])
            p["lpue"] = lpue_from_landings(p, self.effort, self.layout.first_year, partial(self._fish, stock))
        elif stock.kind != "quarterly":
            free = by_landings(p)
            claimed = self._share_f(stock, p)
        observed = (p.get(name, np.nan) for name in ("landings", "total_landings", "catch_numbers"))
        if not all(np.isnan(x).all() for x in observed):
            warn_of_misses(stock, p, self._fish(stock, p), free, self.effort > 0, claimed, self.warn)
        if stock.name in self.fitted and free.any():
            self.notes += landings_of_another_year(stock, self.fits[stock.name], p, self.layout.first_year)

    def _only_with_effort(self, stock: StockLayout, name: str, rate: np.ndarray) -> np.ndarray:
        idle = (self.effort == 0).reshape(-1, *[1] * (rate.ndim - 1))
        self.warn(
            name,
            stock,
            idle & (rate > 0),
            "the metier has no effort in the reference year, so it catches nothing.",
        )
        return np.where(idle, 0.0, rate)

    def _quarterly(self, stock: StockLayout, p: Values) -> None:
        born = np.tril(np.ones((4, 4), bool))[..., None] | (np.arange(len(stock.ages)) > 0)
        needed = born & ((np.arange(4) == 0)[:, None, None] | stock.all_seasons_given)
        self.source.missing("numbers", stock, needed & np.isnan(p["numbers"]))
        p["numbers"] = np.nan_to_num(p["numbers"]) * born
        if np.isnan(p["next_numbers"]).all():
            del p["next_numbers"]
        else:
            self.source.missing(
                "next_numbers", stock, np.isnan(p["next_numbers"]) & (np.arange(len(stock.ages)) > 0)
            )
            p["next_numbers"] = np.nan_to_num(p["next_numbers"])
        for name in (*RATES, *OTHER_RATES):
            first = _or(p[f"reference_{name}"], p[name])
            if name in RATES:
                p[name] = self._only_with_effort(stock, name, p[name])
                first = first * (self.effort > 0).reshape(-1, 1, 1, 1)
            if not np.array_equal(first, p[name]):
                self.later[stock.name, name] = p[name]
                p[name] = first

    def _recruitment(self, stock: StockLayout, p: Values) -> None:
        self.source.missing(
            "fbar_weight",
            stock,
            np.full(len(stock.ages), not p["fbar_weight"].any()),
            "Give some age a weight above 0.",
        )
        if stock.recruitment == "mean":
            p["recruitment_a"] = _or(
                p["recruitment_a"],
                p["numbers"][0] if stock.kind == "annual" else p["seasonal_recruits"].sum(),
            )
        for name in (f"recruitment_{letter}" for letter in "abc"):
            if name[-1] in CURVE_PARAMETERS.get(stock.recruitment, "") or stock.recruitment == MIXED:
                self.source.missing(
                    name, stock, np.isnan(p[name]), f"The {stock.recruitment} model needs it."
                )
            else:
                self.warn(
                    name, stock, p.pop(name) > 0, f"{name} has no part in {stock.recruitment} recruitment."
                )
        if stock.recruitment == MIXED:
            chosen = np.append(p["recruitment_c"], self.samples.get(stock.name, {}).get("recruitment_c", ()))
            numbered = ", ".join(f"{number} for {curve}" for number, curve in enumerate(MIXED_CURVES, 1))
            is_unknown = np.asarray(not np.isin(chosen, np.arange(len(MIXED_CURVES)) + 1).all())
            self.source.missing("recruitment_c", stock, is_unknown, f"It and its draws must be {numbered}.")
        if stock.recruitment == "shepherd":
            self.source.missing("recruitment_b", stock, p["recruitment_b"] == 0, "It must be above 0.")
        if stock.kind == "quarterly":
            self.source.missing(
                "seasonal_recruits",
                stock,
                np.full(4, not p["seasonal_recruits"].any()),
                "Give some season recruits.",
            )
        if stock.recruitment_noise == "lognormal" and p["recruitment_sd"] > 5:
            with errors_at(self.source.describe(inputs_of(stock.kind)["recruitment_sd"], stock, np.ones(()))):
                raise InputError(
                    "recruitment_sd is too large for ln R. For an sd in fish, set recruitment_noise to normal."
                )

    def _grades(self, stock: StockLayout, p: Values) -> None:
        grades = p["grade_share"]
        if len(stock.categories) == 1:
            grades = _or(grades, 1.0)
        totals = np.nansum(grades, 1, keepdims=True)
        self.source.missing(
            "grade_share",
            stock,
            np.broadcast_to(abs(totals - 1) > _ROUNDING, grades.shape),
            "The shares of each age must add up to 1 over the categories.",
        )
        p["grade_share"] = np.nan_to_num(grades) / totals
        if not p["undersized"].any():
            self.dormant.add((stock.name, "undersized"))

    def stock(self, stock: StockLayout) -> Values:
        p = self.source.gather(stock, self._from_fit(stock) if stock.name in self.fits else {})
        if stock.kind == "annual":
            self._default_to(stock.name, p, "discard_weight", "catch_weight")
            for name in BEFORE_SPAWNING:
                self._sleep_if_unset(stock.name, name, p[name], 0.0)
            if p["plus_group"][-1] == 1:
                self.dormant.add((stock.name, "plus_group"))
        elif stock.kind == "quarterly":
            self._quarterly(stock, p)
        elif stock.kind == "production":
            if not p["depletion_limit"] and "depletion_limit" not in self.samples.get(stock.name, ()):
                self.dormant.add((stock.name, "depletion_limit"))
        elif stock.kind == "static":
            self.warn(
                "discard_share",
                stock,
                (p["discard_share"] == 1) & (_or(p["lpue"], p["landings"]) > 0),
                "a discard_share of 1 cannot go with landings, so the discards count as 0.",
            )
        if stock.has_ages:
            self._recruitment(stock, p)
        if stock.kind != "static":
            self._grades(stock, p)
        for name in set(self.samples.get(stock.name, ())) - set(p):
            raise InputError(
                f"The draws table gives {name} for {stock.name}, whose model has no use for it. Leave it empty."
            )
        return p

    def _is_caught(self, p: Values) -> np.ndarray:
        """By cell, as far as rates or catch numbers tell."""
        rates = p["lpue"] if "lpue" in p else _or(p["f"], p.get("catch_numbers", np.nan))
        return (rates > 0).reshape(len(self.effort), -1).any(1) & (self.effort > 0)

    def _catch_of_all_species(self, stocks: dict[str, Values]) -> None:
        """What total_exemption needs: the catch before the first year, and that of species left out."""
        rates = [self._is_caught(p) for p in stocks.values()]
        listed = sum(
            np.where(caught, p["landings"], np.nan_to_num(p["landings"]))
            for caught, p in zip(rates, stocks.values(), strict=True)
        )
        self.fleets["unmodelled_landings"] = np.nan_to_num(self.fleets["reference_landings"] - listed)
        self.warn(
            "reference_landings",
            None,
            listed > self.fleets["reference_landings"] * (1 + _ROUNDING),
            "reference_landings, of all species and vessels, is less than the landings in the catches table.",
        )
        self.fleets["first_catch"] = _or(self.fleets["reference_landings"], listed)
        for name, p in stocks.items():
            if p["obligation_from"] <= self.layout.first_year:
                needed = (
                    np.isnan(p["exemption"])
                    & ~np.isnan(p["total_exemption"])
                    & np.isnan(self.fleets["first_catch"])
                )
                self.source.missing(
                    "reference_landings", None, needed, f"The total_exemption of {name} needs it."
                )
            if not np.isnan(p["obligation_from"]) and np.isnan([p["exemption"], p["total_exemption"]]).all():
                self.notes.append(
                    f"{name} is under the landing obligation but has no exemption, which means no limit to "
                    f"discards. Write 0 for none."
                )

    def describe(self) -> Description:
        layout = self.layout
        stocks = {stock.name: self.stock(stock) for stock in layout.stocks}
        self._catch_of_all_species(stocks)
        for stock in layout.stocks:
            self._set_catches(stock, stocks[stock.name])
        landings = {
            name: float(np.nansum(p["landings"]))
            for name, p in stocks.items()
            if np.nansum(p["landings"]) > 0 and not np.isnan(p["landings"][self._is_caught(p)]).any()
        }
        implausible(layout, self.fleets, stocks, self.warn, self.notes)
        inputs = {(FLEETS, name): x for name, x in self.fleets.items()}
        for stock in layout.stocks:
            p = stocks[stock.name]
            declared = inputs_of(stock.kind)
            p["price"] = np.nan_to_num(p["price"])
            stocks[stock.name] = {name: x for name, x in p.items() if declared[name].role != "setup"}
        inputs |= {
            (stock.name, name): x for stock in layout.dynamic for name, x in stocks[stock.name].items()
        }
        if layout.static:
            inputs |= {
                (STATIC, name): np.stack([stocks[s.name][name] for s in layout.static])
                for name in stocks[layout.names[-1]]
            }
        for owner in {stock.owner for stock in layout.stocks}:
            if np.isnan(inputs[owner, "obligation_from"]).all():
                self.dormant.add((owner, "obligation_from"))
            if not any(np.any(inputs.get((owner, name), 0)) for name in ELASTICITIES):
                self.dormant.add((owner, ELASTICITIES[0]))
            for name in CATCH_RESPONSES:
                if (owner, name) in inputs:
                    self._sleep_if_unset(owner, name, inputs[owner, name], inputs_of("annual")[name].default)
        resampled = [stock for stock in layout.dynamic if stock.recruitment in RESAMPLED]
        history = read_histories(self.source.tables.get("recruits"), resampled, self.notes)
        self.notes += mixed_fishing_years(layout, self.fits)
        past = {name: recruits for name, (recruits, _) in history.items()}
        past |= {
            name: fit.values("pairs")["recruits"]
            for name, fit in self.fits.items()
            if name not in self.fitted
        }
        for name, recruits in past.items():
            self.notes += recruits_in_another_unit(layout.stock(name), stocks[name], recruits)
        observed = read_history(self.all_tables, layout, self.notes)
        if observed is not None:
            self.notes += in_another_unit(observed, layout, self.effort, landings)
        return Description(
            layout, inputs, self.later, self.dormant, self.samples, history, self.notes, landings, observed
        )


def _with_joint_draws(fishery: Description, table: Tidy) -> Description:
    joint = read_joint_draws(table, fishery)
    if joint is None:
        return fishery
    _, factors, shifts = joint
    drawn = {*factors, *shifts}
    drawn |= {(owner, ELASTICITIES[0]) for owner, name in drawn if name in ELASTICITIES}
    return fishery._replace(joint=joint, dormant=fishery.dormant - drawn)


def describe(
    tables: dict[str, Tidy], first_year: int, crew_pay: str, fits: dict[str, Stored], changed: Collection[str]
) -> Description:
    """`changed` are the inputs that some scenario of the fishery changes."""
    with np.errstate(all="ignore"):
        builder = _Builder(tables, first_year, crew_pay, fits)
        fishery = with_recent_past(builder.describe(), tables)
        if JOINT_DRAWS in tables:
            fishery = _with_joint_draws(fishery, tables[JOINT_DRAWS])
    fishery.warnings.extend(unused(fishery, tables, builder.fitted, changed))
    return fishery
