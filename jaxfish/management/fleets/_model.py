"""A fishery and a scenario put together as a `Model`."""

from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError, errors_at
from jaxfish.fishery._changes import Schedule, schedule
from jaxfish.fishery._description import Description
from jaxfish.fishery._inputs import ELASTICITIES
from jaxfish.fishery._scenario import Change, Scenario
from jaxfish.management.fleets._settings import by_year, lever_fields, sharing_fields, target_goals
from jaxfish.management.fleets._unused_settings import quota_notes, target_notes


class Plan(NamedTuple):
    """A scenario that has passed its checks. Making one loads no JAX, unless it names a distribution."""

    changes: Schedule
    lever: dict[str, Any] | None
    goals: dict[str, np.ndarray]
    scenario: Scenario
    years: int
    sharing: dict[str, Any] | None = None  # then `goals` are the TACs by stock


def plan(fishery: Description, common: tuple[Change, ...], name: str, scenario: Scenario, years: int) -> Plan:
    place = f"scenario {name}"
    changes = schedule(fishery, {"the fishery's own changes": common, place: scenario.changes}, years)
    if (quotas := scenario.quotas) is not None:
        with errors_at(f"{place}, quotas"):
            if not quotas.tac:
                raise InputError("Give a tac for at least one stock.")
            sharing = sharing_fields(fishery.layout, quotas, list(quotas.tac))
            tacs = [by_year(x, quotas.year, quotas.until, fishery.layout, years) for x in quotas.tac.values()]
        changes.warnings.extend(f"{place}, quotas: {note}" for note in quota_notes(fishery, quotas))
        for stock, tac in zip(sharing["stocks"], tacs, strict=True):
            if np.isnan(tac).all():
                changes.warnings.append(
                    f"{place}, quotas: the TAC of {stock} falls in none of the years simulated, and does nothing."
                )
        return Plan(changes, None, dict(zip(sharing["stocks"], tacs, strict=True)), scenario, years, sharing)
    if scenario.target is None:
        return Plan(changes, None, {}, scenario, years)
    with errors_at(f"{place}, target"):
        lever, goals = lever_fields(fishery, scenario.target), target_goals(fishery, scenario.target, years)
    if np.isnan(list(goals.values())).all():
        changes.warnings.append(
            f"The target of {place} starts after the last year simulated, and does nothing."
        )
    changes.warnings.extend(f"{place}, target: {note}" for note in target_notes(fishery, scenario.target))
    return Plan(changes, lever, goals, scenario, years)


def _check_law(change: dict[str, Any], fishery: Description, noisy: bool, notes: list[str]) -> None:
    import jax

    law, name = change["law"], next(iter(change["masks"]))[1]
    try:
        values = np.asarray(law.sample(jax.random.key(0), (2000,)) if noisy else law.mean, float).reshape(-1)
        if change["autocorrelation"] is not None and noisy:
            law.icdf(0.5)
    except (NotImplementedError, ImportError):
        lacks = "quantile function, which autocorrelation needs" if noisy else "mean. Ask for replicates"
        raise InputError(f"The distribution of {name} has no {lacks}.") from None
    if not np.isfinite(values).all():
        raise InputError(
            f"The distribution of {name} has no finite {'draws' if noisy else 'mean. Ask for replicates'}."
        )
    low, high = change["bounds"]
    for key, mask in change["masks"].items():
        touched = fishery.inputs[key][np.broadcast_to(mask != 0, fishery.inputs[key].shape)]
        ends = np.array([np.fmin.reduce(touched), np.fmax.reduce(touched)])[:, None]
        results = {"multiply": ends * values, "add": ends + values, "set": values[None]}[change["operation"]]
        if (share := ((results < low) | (results > high)).any(0).mean()) > 0.002:
            notes.append(
                f"About {share:.1%} of the draws take {name} outside {low:g} to {high:g}, and are held at the edge."
            )


def build_model(fishery: Description, planned: Plan, discount_rate: float, noisy: bool) -> Any:
    """Adds to `planned.changes.warnings`."""
    from jaxfish.fishery._model import Affine, Model, RandomChange
    from jaxfish.management.fleets._quotas import FixedQuotas, Sharing
    from jaxfish.management.fleets._targets import Lever, Targets

    changes = planned.changes
    manager: Any = None
    if planned.sharing is not None and planned.goals:
        manager = FixedQuotas(Sharing(**planned.sharing), np.array(list(planned.goals.values())).T[..., None])
    for change in changes.random:
        _check_law(change, fishery, noisy, changes.warnings)
    touched = changes.keys()
    touched |= {(owner, "own_elasticity") for owner, name in touched if name in ELASTICITIES}
    if planned.lever is not None and planned.scenario.target is not None:
        goals = np.array(list(planned.goals.values()))
        manager = Targets(
            Lever(**planned.lever), goals, tuple(planned.goals), planned.scenario.target.cumulative
        )
    return Model(
        {key: x for key, x in fishery.inputs.items() if key not in fishery.dormant - touched},
        fishery.later,
        {key: Affine(*x) for key, x in changes.lasting.items()},
        {key: Affine(*x) for key, x in changes.passing.items()},
        tuple(RandomChange(**change) for change in changes.random),
        fishery.samples,
        fishery.history,
        manager,
        np.float64(discount_rate),
        fishery.layout,
        planned.years,
    )
