"""The inputs that a calibration can fit: at which stage, for whom, and under what prior. It loads no JAX."""

from typing import NamedTuple

from jaxfish.fishery._inputs import (
    ELASTICITIES,
    ENTRY_MODELS,
    FIXED_COSTS,
    INPUTS,
    KINDS,
    VARIABLE_COSTS,
    inputs_of,
)

# Each stage is fitted to its kinds of observation, given what the stages before it observed.
STAGES = {
    "catch": ("landings", "biomass", "fbar"),
    "market": ("price", "costs"),
    "pay": ("pay",),
    "behaviour": ("shares", "vessels"),
}
MAX_PARAMETERS = 3000  # of one stage, whose covariance is dense
VAGUE = 10.0  # the prior sd of a level, which the data alone are to set


class Recipe(NamedTuple):
    """A parameter is a change to the tables' value: of its logarithm if `is_log`, and else of the value itself.

    Its prior is normal about 0, and is the sum of a part that all share and a part of its own. So one with few
    data is drawn towards the others.
    """

    stage: str
    by: tuple[str, ...]  # there is a parameter for each of these
    is_log: bool
    shared_sd: float
    own_sd: float
    level_of: str = ""  # the kind of observation whose level it sets, series by series


_OF_PRICES = Recipe("market", ("stock",), is_log=False, shared_sd=0.25, own_sd=0.15)
_OF_ENTRY = Recipe("behaviour", ("fleet",), is_log=False, shared_sd=0.3, own_sd=0.1)
RECIPES = {
    "catchability": Recipe("catch", ("stock", "fleet", "metier"), True, 0.0, VAGUE, level_of="landings"),
    "catchability_drift": Recipe("catch", ("fleet",), is_log=False, shared_sd=0.02, own_sd=0.01),
    "effort_elasticity": Recipe("catch", ("fleet",), is_log=True, shared_sd=0.3, own_sd=0.2),
    "biomass_elasticity": Recipe("catch", ("stock",), is_log=False, shared_sd=0.3, own_sd=0.6),
    "price": Recipe("market", ("stock",), True, 0.0, VAGUE, level_of="price"),
    **dict.fromkeys(ELASTICITIES, _OF_PRICES),
    "product_flexibility": Recipe("market", ("product", "other_product"), False, shared_sd=0.0, own_sd=0.25),
    **dict.fromkeys((*VARIABLE_COSTS, *FIXED_COSTS), Recipe("market", ("fleet",), True, 0.0, VAGUE, "costs")),
    **dict.fromkeys(("crew_share", "personnel_cost"), Recipe("pay", ("fleet",), True, 0.0, VAGUE, "pay")),
    "profit_sensitivity": Recipe("behaviour", ("fleet",), is_log=False, shared_sd=2.0, own_sd=1.0),
    **dict.fromkeys(ENTRY_MODELS, _OF_ENTRY),
}
# The history gives these, or they are flags, dates and weights of a mean.
_NOT_FITTED = (
    "fleet_vessels", "metier_vessels", "trips", "trip_length", "obligation_from", "undersized", "grade_share", "blim",
    "fbar_weight", "plus_group", "recruitment_sd", "recruitment_autocorrelation", "process_sd",
)  # fmt: skip
_OF_THE_MARKET = ("discard_price_ratio", "undersized_price", "fuel_price")
_ANY_OTHER_SD = 0.5


def _other_recipe(name: str) -> Recipe:
    """One factor for each stock or fleet."""
    is_of_fleets = name in inputs_of(None)
    stage = "pay" if is_of_fleets else "catch"
    if name in _OF_THE_MARKET:
        stage = "market"
    elif name in ("max_entry", "max_exit", "effort_ceiling"):
        stage = "behaviour"
    return Recipe(
        stage, ("fleet",) if is_of_fleets else ("stock",), is_log=True, shared_sd=0.0, own_sd=_ANY_OTHER_SD
    )


_LIVE = {one.name for one in INPUTS if one.role != "setup" and one.name not in _NOT_FITTED}
RECIPES |= {
    name: _other_recipe(name)
    for kind in (None, *KINDS)
    for name in inputs_of(kind)
    if name in _LIVE - set(RECIPES)
}
DEFAULTS = "defaults"  # stands for the inputs that are fitted unless others are named
