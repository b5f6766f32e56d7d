"""The parameters of one stage: which entries of the inputs each one changes, and their joint prior."""

import itertools
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish.fishery._changes import Reach, Resolver
from jaxfish.fishery._description import Description
from jaxfish.fishery._history import History
from jaxfish.fishery._inputs import ENTRY_MODELS, FIXED_COSTS, VARIABLE_COSTS, inputs_of
from jaxfish.fishery._layout import FLEETS, Inputs, Layout
from jaxfish.fishery._scenario import Change
from jaxfish.inference.calibration._choices import MAX_PARAMETERS, RECIPES, Recipe
from jaxfish.inference.calibration._series import Label, Observed

_FEWEST_YEARS_FOR_A_CURVE = 4


class Unknowns(NamedTuple):
    labels: list[Label]
    reaches: list[list[Reach]]
    covariance: np.ndarray  # of the prior
    log_factors: Inputs  # as in `Change`
    shifts: Inputs


def usual_inputs(fishery: Description, history: History) -> list[str]:
    """Those that the history can tell of. A fleet's response is fitted only if the tables have turned it on."""
    layout = fishery.layout
    names = []
    if (history.catches["landings"] > 0).any():
        names += ["catchability", "catchability_drift", "effort_elasticity"]
        names += ["biomass_elasticity"] * bool(layout.dynamic)
    if any(_has_guessed_curve(fishery, history, stock.name) for stock in layout.dynamic):
        names += ["r", "k"]
    if (history.catches["value"] > 0).any():
        names += ["price", "product_flexibility" if layout.products else "own_elasticity"]
    for name in (*VARIABLE_COSTS, *FIXED_COSTS):
        if (history.fleets[name] > 0).any() or (name in VARIABLE_COSTS and (history.metiers[name] > 0).any()):
            names.append(name)
    if (history.fleets["personnel_cost"] > 0).any():
        names.append("personnel_cost" if layout.crew_pay.startswith("implied") else "crew_share")
    responses = ["profit_sensitivity"]
    if not np.isnan(history.fleets["vessels"]).all():
        responses += ENTRY_MODELS
    return names + [name for name in responses if fishery.inputs[FLEETS, name].any()]


def _has_guessed_curve(fishery: Description, history: History, stock: str) -> bool:
    """A production stock whose r comes from no fit, and whose biomass is known in enough years."""
    layout = fishery.layout
    years = history.is_assessed(layout.names.index(stock), stock).sum()
    is_fitted = "r" in fishery.samples.get(stock, ())
    return layout.stock(stock).kind == "production" and not is_fitted and years >= _FEWEST_YEARS_FOR_A_CURVE


def _candidates(layout: Layout, name: str, recipe: Recipe, observed: dict[str, Observed]) -> list[Label]:
    if recipe.level_of:
        series = observed[recipe.level_of]
        seen = itertools.compress(series.labels, np.sum(series.values > 0, 0))
        return [label._replace(name=name) for label in seen if label.name in (name, recipe.level_of)]
    along = {
        "stock": [stock.name for stock in layout.stocks if name in inputs_of(stock.kind)],
        "fleet": layout.fleets,
        "product": layout.products,
        "other_product": layout.products,
    }
    return [
        Label(name, **dict(zip(recipe.by, labels, strict=True)))
        for labels in itertools.product(*(along[axis] for axis in recipe.by))
    ]


def _can_act(fishery: Description, history: History, label: Label, is_usual: bool) -> bool:
    layout = fishery.layout
    if label.name in ("r", "k") and is_usual:
        return _has_guessed_curve(fishery, history, label.stock)
    if label.name not in ("profit_sensitivity", *ENTRY_MODELS):
        return not label.stock or (layout.stock(label.stock).owner, label.name) in fishery.inputs
    fleet = layout.fleets.index(label.fleet)
    if is_usual and not fishery.inputs[FLEETS, label.name][fleet]:
        return False
    if label.name == "profit_sensitivity":
        return (layout.fleet_of_cell == fleet).sum() > 1
    (rival,) = set(ENTRY_MODELS) - {label.name}
    return not fishery.inputs[FLEETS, rival][fleet]


def _parameters(
    fishery: Description, history: History, observed: dict[str, Observed], name: str, is_usual: bool
) -> Iterator[tuple[Label, list[Reach]]]:
    """`fishery` has the inputs that the replay starts from. A factor on nothing is no parameter."""
    recipe = RECIPES[name]
    resolver = Resolver(fishery)
    for label in _candidates(fishery.layout, name, recipe, observed):
        if not _can_act(fishery, history, label, is_usual):
            continue
        narrowed = {axis: value for axis, value in label._asdict().items() if value and axis != "name"}
        reaches = resolver.reach(Change(name, multiply=1.0, **narrowed))
        has_value = any(np.any(np.nan_to_num(fishery.inputs[reach.key]) * reach.mask) for reach in reaches)
        if has_value or not recipe.is_log:
            yield label, reaches


def _prior(labels: list[Label]) -> np.ndarray:
    names = np.array([label.name for label in labels])
    shared = np.array([RECIPES[name].shared_sd for name in names])
    own = np.array([RECIPES[name].own_sd for name in names])
    return np.equal.outer(names, names) * shared**2 + np.diag(own**2)


def unknowns_of(
    fishery: Description,
    history: History,
    observed: dict[str, Observed],
    names: Collection[str],
    usual: Collection[str],
) -> Unknowns:
    """Of the inputs with these `names`. One that the user has asked for, and that cannot act, is refused."""
    labels = []
    reaches = []
    places: dict[bool, Inputs] = {True: {}, False: {}}
    for name in names:
        found = list(_parameters(fishery, history, observed, name, name in usual))
        if not found and name not in usual:
            raise InputError(
                f"{name} cannot be fitted here: the tables give it no value to start from, or the history has "
                "nothing that it would change."
            )
        if len(labels) + len(found) > MAX_PARAMETERS:
            raise InputError(
                f"Past the limit of {MAX_PARAMETERS:,} parameters in one stage of a calibration. Merge some metiers "
                "or static species."
            )
        for label, of_label in found:
            for reach in of_label:
                of_link = places[RECIPES[name].is_log]
                before = of_link.get(reach.key, np.full(np.shape(fishery.inputs[reach.key]), -1, np.int32))
                of_link[reach.key] = np.where(reach.mask != 0, np.int32(len(labels)), before)
            labels.append(label)
            reaches.append(of_label)
    return Unknowns(
        labels, reaches, _prior(labels) if labels else np.zeros((0, 0)), places[True], places[False]
    )
