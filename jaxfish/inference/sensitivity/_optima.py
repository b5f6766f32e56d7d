"""Which optimum a changed state-space model is to stand on, and whether that continues the base's."""

from dataclasses import replace
from typing import NamedTuple

from jaxfish._input._errors import ComputationError
from jaxfish.inference._convergence import StateSpaceConvergence
from jaxfish.inference._methods import estimate
from jaxfish.inference._result import ProductionFit, Refit, fixed_shape
from jaxfish.inference.sensitivity._variant import Model, renamed
from jaxfish.inference.state_space._problem import build_problem


class Fitted(NamedTuple):
    model: Model
    fit: ProductionFit


class Followed(NamedTuple):
    fit: ProductionFit
    is_jump: bool  # to another optimum than the base's
    is_from_base: bool  # the search began at the base's optimum, because the usual one ends worse or fails
    nearer: ProductionFit | None = None  # what the base's optimum has become, if the fit jumped from it


def _descent(model: Model, origin: Fitted) -> ProductionFit | None:
    """The minimum of `model` that is reached from the optimum of `origin`, if any."""
    values = {name: one.estimate for name, one in origin.fit.quantities.items()}
    values = renamed(values, origin.model, model)
    fixed = {*model.settings.fixed, *fixed_shape(model.settings.model)}
    names = [name for name in build_problem(*model).unknowns.reported if name not in fixed]
    start = {name: values[name] for name in names if name in values}
    if not start:
        return None
    try:
        return estimate(model.data, replace(model.settings, start=start), refit=Refit("restart", origin.fit))
    except ComputationError:
        return None


def _differ(one: ProductionFit, other: ProductionFit) -> bool:
    return one.optimum.has_another_status(other.optimum)


def _leads_elsewhere(changed: Fitted, base: Fitted) -> bool:
    """Whether undoing the change leaves the fit at another optimum than the base's."""
    back = _descent(base.model, changed)
    return back is not None and _differ(back, base.fit)


def _has_added_priors(fit: ProductionFit) -> bool:
    assert isinstance(fit.convergence, StateSpaceConvergence)
    return bool(fit.convergence.added_priors)


def _is_better(near: ProductionFit, usual: ProductionFit, has_start: bool) -> bool:
    """A start selects an optimum, which is then followed even if another is lower."""
    if _has_added_priors(usual):
        return True
    return _differ(near, usual) and (has_start or near.optimum.objective < usual.optimum.objective)


def follow(model: Model, base: Fitted) -> Followed:
    """The fit that `model` gets from the usual starts, unless the base's optimum leads to a better one."""
    near = _descent(model, base)
    try:
        usual = estimate(*model)
    except ComputationError:
        if near is None:
            raise
        usual = None
    if near is not None and (usual is None or _is_better(near, usual, bool(model.settings.start))):
        return Followed(near, _leads_elsewhere(Fitted(model, near), base), is_from_base=True)
    assert usual is not None
    if near is not None and _differ(near, usual):
        return Followed(usual, is_jump=True, is_from_base=False, nearer=near)
    return Followed(usual, _leads_elsewhere(Fitted(model, usual), base), is_from_base=False)
