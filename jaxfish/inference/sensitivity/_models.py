"""The fit with each other curve, and by each other method."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._settings import options_of
from jaxfish._results._data import StockData
from jaxfish.inference._result import SHAPES, q_names
from jaxfish.inference._settings import METHODS, SHAPE_NAMES, FitSettings
from jaxfish.inference.sensitivity._variant import (
    BY_PARAMETER,
    Model,
    Variant,
    carried_over,
    new_names,
    spelled_out,
    without,
)

_STATEMENTS = {
    "fixed": "the fixed {}",
    "priors": "the prior on {}",
    "bounds": "the bounds of {}",
    "start": "the start of {}",
}
_OF_LEAST_SQUARES = ("r", "k", "n", "initial_depletion")
_GROUPS = ("shared_q", "shared_sd")


def curve_variants(model: Model) -> list[Variant]:
    """Whatever the user said of n is set aside. If that fixed it, one variant estimates it."""
    settings = model.settings
    options = {option: getattr(settings, option) for option in BY_PARAMETER}
    set_aside = [
        _STATEMENTS[option].format(name)
        for option, values in options.items()
        for name in values
        if name in SHAPE_NAMES
    ]
    changes: dict[str, Any] = {option: without(values, SHAPE_NAMES) for option, values in options.items()}
    curves = [curve for curve in SHAPES if curve != settings.model or "n" in settings.fixed]
    return [
        Variant(
            "curve", curve, Model(model.data, replace(settings, model=curve, **changes)), set_aside=set_aside
        )
        for curve in curves
    ]


def _takes(model: Model, **changes: Any) -> bool:
    """Whether the method accepts these options. It is asked itself, so that no list of its rules is kept here."""
    try:
        settings = replace(model.settings, **changes)
        if settings.method == "bayes":
            from jaxfish.inference.bayes._inputs import build_inputs

            build_inputs(model.data, settings)
        elif settings.method == "state-space":
            from jaxfish.inference.state_space._problem import build_problem

            build_problem(model.data, settings)
        else:
            return set(settings.fixed) <= {*_OF_LEAST_SQUARES, *q_names(model.data.indices)}
    except InputError:
        return False
    return True


def _own_options_set_aside(base: FitSettings, method: str) -> list[str]:
    foreign = without(options_of(METHODS[base.method]), {*options_of(METHODS[method]), *BY_PARAMETER})
    # These only set how many replicates there are, or how intervals are found.
    harmless = ("bootstrap", "resampling", "profile", "chains", "draws", "warmup")
    return [name for name in without(foreign, harmless) if not base.is_default(name)]


def _statement(option: str, name: str) -> str:
    return "JABBA's priors" if name == "base" else _STATEMENTS[option].format(name)


def _of_lost_series(base: Model, other: Model) -> list[str]:
    """What was said of the parameters of a series that the other method fits in another way, or not at all."""
    lost = [name for name, new in new_names(base, other).items() if new is None]
    return [
        _statement(option, name)
        for option in BY_PARAMETER
        for name in spelled_out(getattr(base.settings, option), base)
        if name in lost
    ]


def method_variant(base: Model, data: StockData, plain: FitSettings) -> Variant:
    """`plain`, of another method, with each option of `base` that it takes. `data` are as that method uses them."""
    other = Model(data, plain)
    offered: dict[str, Mapping[str, Any]] = dict(carried_over(base, other))
    if offered["priors"].get("base") == "default":
        offered["priors"] = without(offered["priors"], ["base"])
    set_aside = [*_own_options_set_aside(base.settings, plain.method), *_of_lost_series(base, other)]
    for option in _GROUPS:
        groups = getattr(base.settings, option)
        if _takes(other, **{option: groups}):
            other = Model(data, replace(other.settings, **{option: groups}))
        elif groups and option not in set_aside:
            set_aside.append(option)
    for option in BY_PARAMETER:
        for name, value in offered[option].items():
            change: dict[str, Any] = {option: {**getattr(other.settings, option), name: value}}
            if _takes(other, **change):
                other = Model(data, replace(other.settings, **change))
            else:
                set_aside.append(_statement(option, name))
    return Variant("method", plain.method, other, set_aside=set_aside)
