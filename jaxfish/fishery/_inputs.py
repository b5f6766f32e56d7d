"""Every input of a fishery, declared once: its table, its domain, its default and its meaning."""

import math
from typing import NamedTuple

KINDS = ("annual", "quarterly", "production", "static")
SEASONS = 4
HOURS_A_YEAR = 8784
CURVE_PARAMETERS = {
    "mean": "a", "hockey-stick": "ab", "beverton-holt": "ab", "ricker": "ab", "shepherd": "abc",
    "quadratic-hockey-stick": "abc", "smooth-hockey-stick": "ab",
}  # fmt: skip
RESAMPLED = ("resampled", "jointly-resampled")
MIXED = "mixed"  # each draw has its own curve, which its c picks from these, counting from 1
MIXED_CURVES = ("ricker", "hockey-stick", "beverton-holt")
CREW_PAY = ("fixed-wage", "share", "implied-share", "share-plus-crew", "implied-share-plus-crew")

# Each table's index columns. A fleet and a metier together make one axis, the cell.
TABLES = {
    "fleets": ("fleet",),
    "metiers": ("fleet", "metier"),
    "stocks": ("stock",),
    "ages": ("stock", "age"),
    "catches": ("stock", "fleet", "metier"),
    "fishing": ("stock", "fleet", "metier", "age"),
    "categories": ("stock", "category"),
    "grades": ("stock", "age", "category"),
    "prices": ("stock", "fleet", "metier", "category"),
    "substitutes": ("stock", "other_stock"),
    "flexibilities": ("product", "other_product"),
    "seasons": ("stock", "season"),
    "morphs": ("stock", "morph", "age"),
    "cohorts": ("stock", "season", "morph", "age"),
    "seasonal_fishing": ("stock", "fleet", "metier", "season", "morph", "age"),
    "recruits": ("stock", "year"),
    "draws": ("stock", "draw"),
}
# Tables that hold no input of the reference year.
HISTORY_TABLES = {
    "history_fleets": ("fleet", "year"),
    "history_metiers": ("fleet", "metier", "year"),
    "history_catches": ("stock", "fleet", "metier", "year"),
    "history_stocks": ("stock", "year"),
    "history_ages": ("stock", "age", "year"),
}
JOINT_DRAWS = "joint_draws"
ALL_TABLES = TABLES | HISTORY_TABLES
ALL_TABLES[JOINT_DRAWS] = (
    "input",
    "operation",
    "stock",
    "fleet",
    "metier",
    "age",
    "product",
    "other_product",
)
# Columns of words, with what each may say; none are listed for a path or a name of the user's.
WORDS = {
    "kind": KINDS,
    "recruitment": (*CURVE_PARAMETERS, MIXED, *RESAMPLED),
    "recruitment_noise": ("lognormal", "normal"),
    "time": ("discrete", "continuous"),
    "fit": (),
    "product": (),
}
REQUIRED = None
UNKNOWN = math.nan

_DOMAINS = {
    "amount": (0.0, 1e30),
    "positive": (1e-30, 1e30),
    "share": (0.0, 1.0),
    "signed": (-1e30, 1e30),
    "correlation": (-0.999, 0.999),
    "rate": (0.0, 100.0),
    "exponent": (0.0, 5.0),
    "positive exponent": (0.01, 5.0),
    "trend": (-1.0, 1.0),
    "year": (0.0, 9999.0),
}


class Input(NamedTuple):
    table: str
    column: str
    kinds: tuple[str, ...]  # of the stocks that have it; none for an input of the fleets
    domain: str
    default: float | None  # REQUIRED, a number, or UNKNOWN if it is derived or its results go missing
    meaning: str
    role: str = "live"  # "start" for the first state; "setup" if it only calibrates the reference year

    @property
    def name(self) -> str:
        """How changes and elasticities call it. Only vessels stand in two tables of the fleets."""
        return f"{self.table[:-1]}_vessels" if self.column == "vessels" else self.column

    @property
    def axes(self) -> tuple[str, ...]:
        columns = TABLES[self.table]
        axes = [axis for axis in columns if axis != "stock" and not (axis == "fleet" and "metier" in columns)]
        return tuple("cell" if axis == "metier" else axis for axis in axes)

    @property
    def bounds(self) -> tuple[float, float]:
        return _DOMAINS[self.domain]


_A, _Q, _P, _S = ((kind,) for kind in KINDS)
_AGED = _A + _Q
_DYNAMIC = _A + _Q + _P
_QUARTERLY_RATES = {
    "f": "F a year",
    "landings_rate": "F times kg landed per fish caught",
    "discards_rate": "F times kg discarded per fish caught",
}
RATES = tuple(_QUARTERLY_RATES)
OTHER_RATES = tuple(f"other_{name}" for name in RATES)

# fmt: off
INPUTS = (
    Input("fleets", "vessels", (), "amount", REQUIRED, "vessels"),
    Input("fleets", "crew_share", (), "share", UNKNOWN, "the crew's share of the return to be shared"),
    Input("fleets", "personnel_cost", (), "amount", UNKNOWN, "in the reference year; default: the crew's pay"),
    Input("fleets", "social_contributions", (), "amount", UNKNOWN, "paid by the crew"),
    Input("fleets", "minimum_wage", (), "amount", UNKNOWN, "an hour"),
    Input("fleets", "repair_cost", (), "amount", UNKNOWN, "repairs"),
    Input("fleets", "gear_cost", (), "amount", UNKNOWN, "gear"),
    Input("fleets", "fixed_cost", (), "amount", UNKNOWN, "other fixed costs"),
    Input("fleets", "depreciation", (), "amount", UNKNOWN, "depreciation"),
    Input("fleets", "capital_cost", (), "signed", UNKNOWN, "the opportunity cost of capital"),
    Input("fleets", "capital", (), "amount", UNKNOWN, "insured value"),
    Input("fleets", "investment", (), "signed", UNKNOWN, "investment"),
    Input("fleets", "fte", (), "amount", UNKNOWN, "full-time equivalents"),
    Input("fleets", "effort_ceiling", (), "amount", UNKNOWN, "the most effort of a vessel; default: no limit"),
    Input("fleets", "profit_sensitivity", (), "signed", 0.0, "of the metiers' shares of effort to their profits"),
    Input("fleets", "investment_share", (), "rate", 0.0, "of the revenue above break-even, for capital dynamics"),
    Input("fleets", "entry_rate", (), "rate", 0.0, "growth of vessels for profit over cost, under open access"),
    Input("fleets", "max_entry", (), "amount", UNKNOWN, "the most growth of vessels a year; default: no limit"),
    Input("fleets", "max_exit", (), "share", UNKNOWN, "the most that leave a year; needed with investment_share"),
    Input("metiers", "vessels", (), "amount", UNKNOWN, "vessels that practise it; default: the whole fleet"),
    Input("metiers", "trips", (), "amount", REQUIRED, "trips, or days at sea"),
    Input("metiers", "trip_length", (), "amount", 1.0, "effort in each: hours a trip, or 1 for days"),
    Input("metiers", "trip_hours", (), "amount", UNKNOWN, "hours at sea in each; default: trip_length"),
    Input("metiers", "crew", (), "amount", UNKNOWN, "persons aboard at the reference catch rate"),
    Input("metiers", "variable_crew", (), "share", 1.0, "the share of it that follows the catch rate; 0 fixes it"),
    Input("metiers", "max_crew", (), "positive", UNKNOWN, "the most persons aboard; default: no limit"),
    Input("metiers", "fuel_cost", (), "amount", 0.0, "at the reference effort and fuel price"),
    Input("metiers", "fuel_price", (), "amount", UNKNOWN, "a litre; needed with a fuel cost"),
    Input("metiers", "other_variable_cost", (), "signed", 0.0, "at the reference effort"),
    Input("metiers", "levy", (), "share", 0.0, "on the value of marketable fish"),
    Input("metiers", "undersized_levy", (), "share", 0.0, "on the value of undersized fish"),
    Input("metiers", "metier_crew_share", (), "share", UNKNOWN, "default: the fleet's"),
    Input("metiers", "reference_landings", (), "amount", UNKNOWN, "t, in all; default: as simulated", "setup"),
    Input("metiers", "reference_revenue", (), "amount", UNKNOWN, "default: as simulated", "setup"),
    Input("stocks", "total_landings", _A + _P, "amount", UNKNOWN, "t, all fleets; default: from total_f", "setup"),
    Input("stocks", "discard_survival", _A + _P, "share", 0.0, "the share of discards that live"),
    Input("stocks", "blim", _DYNAMIC, "amount", UNKNOWN, "t, for risks; default for production: 0.3 Bmsy"),
    Input("stocks", "recruitment_a", _AGED, "amount", UNKNOWN, "default for mean: the reference recruits"),
    Input("stocks", "recruitment_b", _AGED, "amount", UNKNOWN, "the curve's second parameter"),
    Input("stocks", "recruitment_c", _AGED, "amount", UNKNOWN, "its third"),
    Input("stocks", "recruitment_factor", _AGED, "amount", 1.0, "multiplies the recruits of any model"),
    Input("stocks", "recruitment_sd", _AGED, "amount", 0.0, "of ln R, or of R for normal noise"),
    Input("stocks", "recruitment_autocorrelation", _AGED, "correlation", 0.0, "of that noise, at lag one"),
    Input("stocks", "biomass", _P, "positive", REQUIRED, "t on 1 January of the reference year", "start"),
    Input("stocks", "r", _P, "positive", REQUIRED, "growth rate; Fmsy is r / n"),
    Input("stocks", "k", _P, "positive", REQUIRED, "carrying capacity, t"),
    Input("stocks", "n", _P, "positive", 2.0, "shape: 2 is Schaefer, 1 is Fox"),
    Input("stocks", "depletion_limit", _P, "share", 0.0, "the B/k below which production falls in proportion"),
    Input("stocks", "process_sd", _P, "rate", 0.0, "of ln B, over a year"),
    Input("stocks", "fit_unit", _P, "positive", 1.0, "tonnes in the fit's unit of catch", "setup"),
    Input("stocks", "f_factor", _P, "amount", 1.0, "multiplies every F on the stock"),
    Input("stocks", "total_f", _P, "rate", UNKNOWN, "of all fleets", "setup"),
    Input("stocks", "other_f", _P, "rate", UNKNOWN, "of the fleets not modelled; default: the rest of total_f"),
    Input("stocks", "other_discard_share", _P, "share", 0.0, "of their catch"),
    Input("stocks", "obligation_from", KINDS, "year", UNKNOWN, "the first year of the landing obligation"),
    Input("stocks", "discard_price_ratio", KINDS, "amount", 1.0, "the price of landed discards over the usual one"),
    Input("stocks", "undersized_price", _S, "amount", 0.0, "a kg of undersized fish landed"),
    Input("stocks", "resampled_years", _A, "amount", 0.0, "of its history, whose biology is drawn", "setup"),
    Input("ages", "numbers", _A, "amount", REQUIRED, "individuals on 1 January of the reference year", "start"),
    Input("ages", "natural_mortality", _AGED, "rate", REQUIRED, "a year"),
    Input("ages", "maturity", _A, "share", REQUIRED, "the share that is mature"),
    Input("ages", "f_before_spawning", _A, "share", 0.0, "the share of the year's F"),
    Input("ages", "m_before_spawning", _A, "share", 0.0, "the share of the year's natural mortality"),
    Input("ages", "stock_weight", _A, "amount", REQUIRED, "kg a fish on 1 January"),
    Input("ages", "stock_weight", _Q, "amount", UNKNOWN, "kg a fish on 1 January"),
    Input("ages", "catch_weight", _A, "amount", REQUIRED, "kg a fish in the catch"),
    Input("ages", "discard_weight", _A, "amount", UNKNOWN, "kg a fish discarded; default: catch_weight"),
    Input("ages", "total_f", _A, "rate", UNKNOWN, "of all fleets", "setup"),
    Input("ages", "total_catch_numbers", _A, "amount", UNKNOWN, "all fleets; default: from total_f", "setup"),
    Input("ages", "other_f", _A, "rate", UNKNOWN, "of the fleets not modelled; default: the rest of total_f"),
    Input("ages", "other_discard_share", _A, "share", 0.0, "of their catch in numbers"),
    Input("ages", "fbar_weight", _AGED, "amount", REQUIRED, "the weight of the age in Fbar"),
    Input("ages", "plus_group", _A, "share", 1.0, "0 at the last age if its survivors leave the stock"),
    Input("catches", "landings", KINDS, "amount", UNKNOWN, "t in the reference year, of all vessels", "setup"),
    Input("catches", "lpue", _S, "amount", UNKNOWN, "kg landed a unit of effort; default: from landings"),
    Input("catches", "f", _P, "rate", UNKNOWN, "at the reference effort; default: shared out by landings"),
    Input("catches", "catchability", KINDS, "amount", 1.0, "multiplies the metier's F or lpue"),
    Input("catches", "catchability_drift", KINDS, "trend", 0.0, "the change of ln catchability a year"),
    Input("catches", "effort_elasticity", KINDS, "positive exponent", 1.0, "of its catch to its effort"),
    Input("catches", "biomass_elasticity", _DYNAMIC, "exponent", 1.0, "of its catch to the exploitable biomass"),
    Input("catches", "discard_share", _P + _S, "share", 0.0, "of the catch in weight"),
    Input("catches", "undersized_share", _S, "share", 0.0, "of the discards"),
    Input("catches", "exemption", KINDS, "share", UNKNOWN, "discards allowed, as a share of the stock's catch"),
    Input("catches", "total_exemption", KINDS, "share", UNKNOWN, "else, of last year's catch of all species"),
    Input("fishing", "f", _A, "rate", UNKNOWN, "at the reference effort; default: total_f shared out"),
    Input("fishing", "catch_numbers", _A, "amount", UNKNOWN, "to share total_f by; default: landings", "setup"),
    Input("fishing", "discard_share", _A, "share", 0.0, "of the catch in numbers"),
    Input("categories", "undersized", _DYNAMIC, "share", 0.0, "1 for a category of undersized fish"),
    Input("categories", "own_elasticity", KINDS, "signed", 0.0, "of its price to its own landings"),
    Input("categories", "cross_elasticity", _DYNAMIC, "signed", 0.0, "to those of the stock's other categories"),
    Input("grades", "grade_share", _DYNAMIC, "share", UNKNOWN, "of the age's weight that is sold in the category"),
    Input("prices", "price", KINDS, "amount", UNKNOWN, "a kg; default: 0, with a warning"),
    Input("substitutes", "substitute_elasticity", KINDS, "signed", 0.0, "of its prices to the other stock's landings"),
    Input("flexibilities", "product_flexibility", (), "signed", 0.0, "of its prices to the other product's landings"),
    Input("seasons", "seasonal_recruits", _Q, "amount", REQUIRED, "individuals at the start of the season"),
    Input("morphs", "mature_weight", _Q, "amount", REQUIRED, "kg of mature fish per fish, on 1 January"),
    Input("morphs", "next_numbers", _Q, "amount", UNKNOWN, "a year later, if known; default: the survivors", "start"),
    Input("cohorts", "numbers", _Q, "amount", UNKNOWN, "in the reference year; season 1 will do", "start"),
    *(
        Input(table, f"{year}{whose}{rate}", _Q, "amount", UNKNOWN if year else 0.0,
              "the same in the reference year, if it differs" if year else f"{meaning}, {who}",
              "setup" if year else "live")
        for table, whose, who in (
            ("cohorts", "other_", "of the fleets not modelled"), ("seasonal_fishing", "", "at the reference effort"),
        )
        for rate, meaning in _QUARTERLY_RATES.items()
        for year in ("", "reference_")
    ),
    Input("recruits", "recruits", _AGED, "amount", REQUIRED, "individuals, to be resampled", "setup"),
    Input("recruits", "weight", _AGED, "amount", 1.0, "how often the year is drawn", "setup"),
)
# fmt: on
# Inputs that add up over metiers or cohorts, so that one value for several is not the value of each.
AMOUNTS = ("landings", "catch_numbers")  # a row over several metiers is their total
SUMMED_RATES = (*RATES, *(f"reference_{name}" for name in RATES))  # each metier of such a row has it
COUNTS = ("numbers", "next_numbers", "seasonal_recruits", "catch_numbers", "total_catch_numbers")
EFFORT = ("metier_vessels", "trips", "trip_length")  # their product
ELASTICITIES = ("own_elasticity", "cross_elasticity", "substitute_elasticity")
CATCH_RESPONSES = ("catchability", "catchability_drift", "effort_elasticity", "biomass_elasticity")
FIXED_COSTS = ("repair_cost", "gear_cost", "fixed_cost", "depreciation", "capital_cost")
VARIABLE_COSTS = ("fuel_cost", "other_variable_cost")
COSTS = ("fuel_price", *VARIABLE_COSTS, "levy", "crew_share", "personnel_cost", *FIXED_COSTS)
ENTRY_MODELS = ("investment_share", "entry_rate")
FLEET_RESPONSES = ("effort_ceiling", "profit_sensitivity", *ENTRY_MODELS)
BEFORE_SPAWNING = ("f_before_spawning", "m_before_spawning")
# What a stock is, as against how it is fished and sold.
BIOLOGY = (
    "numbers", "next_numbers", "seasonal_recruits", "natural_mortality", "maturity", "mature_weight", "stock_weight",
    "catch_weight", "discard_weight", "biomass", "r", "k", "n", "depletion_limit", "process_sd",
    *BEFORE_SPAWNING,
)  # fmt: skip
# The inputs that draws.csv may give, a row to each equally likely draw.
DRAWN = (
    "recruitment_a",
    "recruitment_b",
    "recruitment_c",
    "recruitment_sd",
    "recruitment_autocorrelation",
    "biomass",
    "r",
    "k",
    "n",
    "process_sd",
    "f_factor",
)  # fmt: skip
INPUTS += tuple(one._replace(table="draws", role="setup") for one in INPUTS if one.column in DRAWN)


def inputs_of(kind: str | None) -> dict[str, Input]:
    """By name, for a kind of stock, or for the fleets if None."""
    return {
        one.name: one
        for one in INPUTS
        if (kind in one.kinds if kind else not one.kinds) and one.table not in ("recruits", "draws")
    }
