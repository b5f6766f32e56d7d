"""A fishery and a scenario put together as a `Model`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError, errors_at
from jaxfish.fishery._changes import RandomFields, Schedule, schedule
from jaxfish.fishery._description import Description
from jaxfish.fishery._inputs import ELASTICITIES
from jaxfish.fishery._scenario import Change, Quotas, Scenario, Target
from jaxfish.management.fleets._settings import (
    LeverFields,
    SharingFields,
    by_year,
    lever_fields,
    sharing_fields,
    target_goals,
)
from jaxfish.management.fleets._unused_settings import quota_notes, target_notes

if TYPE_CHECKING:
    from jaxfish.fishery._model import Manager, Model

_TRIAL_DRAWS = 2000  # of a distribution, to see how often it leaves its input's domain
_NOTABLE_SHARE = 0.002  # of those draws, for a warning


class Plan(NamedTuple):
    """A scenario that has passed its checks. Making one loads no JAX, unless it names a distribution."""

    scenario: Scenario
    years: int
    changes: Schedule
    goals: dict[str, np.ndarray]  # by year: a target's under each basis, or the TACs under each stock
    lever: LeverFields | None = None  # of a target
    sharing: SharingFields | None = None  # of quotas


def _with_quotas(planned: Plan, fishery: Description, quotas: Quotas, place: str) -> Plan:
    layout = fishery.layout
    with errors_at(f"{place}, quotas"):
        if not quotas.tac:
            raise InputError("Give a tac for at least one stock.")
        sharing = sharing_fields(layout, quotas, list(quotas.tac))
        tacs = [by_year(tac, quotas.year, quotas.until, layout, planned.years) for tac in quotas.tac.values()]
    goals = dict(zip(sharing["stocks"], tacs, strict=True))
    notes = list(quota_notes(fishery, quotas))
    for stock, tac in goals.items():
        if np.isnan(tac).all():
            notes.append(f"the TAC of {stock} falls in none of the years simulated, and does nothing.")
    planned.changes.warnings.extend(f"{place}, quotas: {note}" for note in notes)
    return planned._replace(goals=goals, sharing=sharing)


def _with_target(planned: Plan, fishery: Description, target: Target, place: str) -> Plan:
    with errors_at(f"{place}, target"):
        lever = lever_fields(fishery, target)
        goals = target_goals(fishery, target, planned.years)
    warnings = planned.changes.warnings
    if np.isnan(list(goals.values())).all():
        warnings.append(f"The target of {place} starts after the last year simulated, and does nothing.")
    warnings.extend(f"{place}, target: {note}" for note in target_notes(fishery, target))
    return planned._replace(goals=goals, lever=lever)


def plan(fishery: Description, common: tuple[Change, ...], name: str, scenario: Scenario, years: int) -> Plan:
    """`common` are the fishery's own changes, which hold in every scenario."""
    place = f"scenario {name}"
    changes = schedule(fishery, {"the fishery's own changes": common, place: scenario.changes}, years)
    unmanaged = Plan(scenario, years, changes, goals={})
    if scenario.quotas is not None:
        return _with_quotas(unmanaged, fishery, scenario.quotas, place)
    if scenario.target is not None:
        return _with_target(unmanaged, fishery, scenario.target, place)
    return unmanaged


def _trial_values(change: RandomFields, name: str, noisy: bool) -> np.ndarray:
    """Many draws of its distribution or, without noise, the mean. One that cannot give them is refused."""
    import jax

    law = change["law"]
    try:
        values = law.sample(jax.random.key(0), (_TRIAL_DRAWS,)) if noisy else law.mean
        if noisy and change["autocorrelation"] is not None:
            law.icdf(0.5)
    except (NotImplementedError, ImportError):
        lacks = "quantile function, which autocorrelation needs" if noisy else "mean. Ask for replicates"
        raise InputError(f"The distribution of {name} has no {lacks}.") from None
    values = np.asarray(values, float).reshape(-1)
    if not np.isfinite(values).all():
        lacks = "draws" if noisy else "mean. Ask for replicates"
        raise InputError(f"The distribution of {name} has no finite {lacks}.")
    return values


def _draws_out_of_bounds(change: RandomFields, fishery: Description, noisy: bool) -> Iterator[str]:
    _, name = next(iter(change["masks"]))
    values = _trial_values(change, name, noisy)
    low, high = change["bounds"]
    for key, mask in change["masks"].items():
        touched = fishery.inputs[key][np.broadcast_to(mask != 0, fishery.inputs[key].shape)]
        ends = np.array([np.fmin.reduce(touched), np.fmax.reduce(touched)])[:, None]
        results = {"multiply": ends * values, "add": ends + values, "set": values[None]}[change["operation"]]
        share = ((results < low) | (results > high)).any(0).mean()
        if share > _NOTABLE_SHARE:
            yield (
                f"About {share:.1%} of the draws take {name} outside {low:g} to {high:g}, and are held at the "
                "edge."
            )


def _manager(planned: Plan) -> "Manager | None":
    from jaxfish.management.fleets._quotas import FixedQuotas, Sharing
    from jaxfish.management.fleets._targets import Lever, Targets

    goals = np.array(list(planned.goals.values()))
    target = planned.scenario.target
    if planned.lever is not None and target is not None:
        return Targets(
            Lever(**planned.lever), goals, bases=tuple(planned.goals), cumulative=target.cumulative
        )
    if planned.sharing is not None and planned.goals:
        return FixedQuotas(Sharing(**planned.sharing), goals.T[..., None])
    return None


def build_model(fishery: Description, planned: Plan, discount_rate: float, noisy: bool) -> "Model":
    """What it finds about the distributions, which needs JAX, is added to `planned.changes.warnings`."""
    from jaxfish.fishery._model import Affine, Model, RandomChange

    changes = planned.changes
    for change in changes.random:
        changes.warnings.extend(_draws_out_of_bounds(change, fishery, noisy))
    touched = changes.keys()
    # The price model runs only where there is an own elasticity, so any other elasticity brings that in.
    touched |= {(owner, "own_elasticity") for owner, name in touched if name in ELASTICITIES}
    left_out = fishery.dormant - touched
    return Model(
        inputs={key: x for key, x in fishery.inputs.items() if key not in left_out},
        later=fishery.later,
        lasting={key: Affine(*x) for key, x in changes.lasting.items()},
        passing={key: Affine(*x) for key, x in changes.passing.items()},
        random=tuple(RandomChange(**change) for change in changes.random),
        samples=fishery.samples,
        history=fishery.history,
        manager=_manager(planned),
        discount_rate=np.float64(discount_rate),
        layout=fishery.layout,
        years=planned.years,
    )
