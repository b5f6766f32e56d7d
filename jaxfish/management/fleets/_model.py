"""A fishery and a scenario put together as a `Model`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError, errors_at
from jaxfish.fishery._changes import RandomFields, Schedule, schedule
from jaxfish.fishery._description import Description
from jaxfish.fishery._inputs import ELASTICITIES
from jaxfish.fishery._layout import Layout
from jaxfish.fishery._prerequisites import check_responses, require_prices
from jaxfish.fishery._scenario import Change, Quotas, Scenario, Target
from jaxfish.management.fleets._settings import (
    LeverFields,
    SharingFields,
    assumed_recruits,
    by_year,
    largest_f,
    lever_fields,
    sharing_fields,
    target_goals,
)
from jaxfish.management.fleets._unused_settings import quota_notes, target_notes

if TYPE_CHECKING:
    from jaxfish.fishery._model import Manager, Model
    from jaxfish.management.planning._rules import FollowedRule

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
    on_f: tuple[str, ...] = ()  # the stocks of the quotas whose goals are an Fbar
    recruits: dict[str, np.ndarray] | None = None  # that those assume, where they are given
    rule: "FollowedRule | None" = None  # in place of a target, whose `lever` it moves

    @property
    def has_market(self) -> bool:
        return self.sharing is not None and self.sharing["behaviour"] == "market"


def _check_fbars(layout: Layout, fbars: dict[str, np.ndarray]) -> None:
    for name, values in fbars.items():
        stock = layout.stock(name)
        if stock.kind == "static":
            raise InputError(f"{name} is a static species, with no F. Give it a tac.")
        if (values > largest_f(stock)).any():
            raise InputError(
                f"The fbar of {name} must be at most {largest_f(stock):g}; got {np.nanmax(values):g}."
            )


def _with_quotas(planned: Plan, fishery: Description, quotas: Quotas, place: str) -> Plan:
    layout = fishery.layout
    with errors_at(f"{place}, quotas"):
        tacs = quotas.tac or {}
        fbars = quotas.fbar or {}
        if not tacs and not fbars:
            raise InputError("Give a tac for at least one stock, or an fbar.")
        sharing = sharing_fields(layout, quotas, [*tacs, *fbars])
        given = [*tacs.values(), *fbars.values()]
        series = [by_year(goal, quotas.year, quotas.until, layout, planned.years) for goal in given]
        goals = dict(zip(sharing["stocks"], series, strict=True))
        on_f = list(goals)[len(tacs) :]
        _check_fbars(layout, {stock: goals[stock] for stock in on_f})
        recruits = assumed_recruits(layout, quotas, on_f, planned.years)
        if quotas.behaviour == "market":
            require_prices(fishery, "A quota market")
    notes = list(quota_notes(fishery, quotas))
    for stock, tac in goals.items():
        if np.isnan(tac).all():
            notes.append(f"the TAC of {stock} falls in none of the years simulated, and does nothing.")
    planned.changes.warnings.extend(f"{place}, quotas: {note}" for note in notes)
    return planned._replace(goals=goals, sharing=sharing, on_f=tuple(on_f), recruits=recruits)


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
    with errors_at(place):
        check_responses(fishery, changes.keys())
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
    from jaxfish.management.fleets._quotas import Sharing
    from jaxfish.management.fleets._tacs import FixedQuotas, QuotasFromF
    from jaxfish.management.fleets._targets import Lever, Targets

    goals = np.array(list(planned.goals.values()))
    target = planned.scenario.target
    if planned.lever is not None and target is not None:
        return Targets(
            Lever(**planned.lever), goals, bases=tuple(planned.goals), cumulative=target.cumulative
        )
    quotas = planned.scenario.quotas
    if planned.sharing is None or quotas is None:
        return None
    sharing = Sharing(**planned.sharing)
    if not planned.on_f:
        return FixedQuotas(sharing, goals.T[..., None])
    uses_recent_mean = quotas.recruits == "recent"
    return QuotasFromF(sharing, goals.T[..., None], planned.recruits or {}, planned.on_f, uses_recent_mean)


def _under_rule(model: "Model", lever: LeverFields, rule: "FollowedRule") -> "Model":
    from jaxfish.management.fleets._targets import Lever
    from jaxfish.management.planning._rule_manager import RecordedRule, point_estimates

    manager = RecordedRule(
        lever=Lever(**lever),
        parameters=rule.parameters,
        max_change=None if rule.max_change is None else np.float64(rule.max_change),
        later_change=np.float64(np.nan),
        estimates=point_estimates(model),
        function=rule.function,
        sets=rule.sets,
    )
    return replace(model, manager=manager)


def with_rule(planned: Plan, fishery: Description, rule: "FollowedRule") -> Plan:
    """`planned` has no management of its own."""
    lever = lever_fields(fishery, Target(rule.stock, fbar=0))
    goals = {rule.basis: by_year(0.0, None, None, fishery.layout, planned.years)}  # only to say when it acts
    return planned._replace(lever=lever, goals=goals, rule=rule)


def build_model(fishery: Description, planned: Plan, discount_rate: float, noisy: bool) -> "Model":
    """What it finds about the distributions, which needs JAX, is added to `planned.changes.warnings`."""
    from jaxfish.fishery._model import Affine, JointDraws, Model, RandomChange

    changes = planned.changes
    for change in changes.random:
        changes.warnings.extend(_draws_out_of_bounds(change, fishery, noisy))
    touched = changes.keys()
    # The price model runs only where there is an own elasticity, so any other elasticity brings that in.
    touched |= {(owner, "own_elasticity") for owner, name in touched if name in ELASTICITIES}
    left_out = fishery.dormant - touched
    model = Model(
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
        joint=None if fishery.joint is None else JointDraws(*fishery.joint),
        past_years={
            stock: {name: Affine(*x) for name, x in of_stock.items()}
            for stock, of_stock in fishery.past_years.items()
        },
        earlier_ssb=dict(fishery.earlier_ssb),
    )
    if planned.rule is not None and planned.lever is not None:
        return _under_rule(model, planned.lever, planned.rule)
    return model
