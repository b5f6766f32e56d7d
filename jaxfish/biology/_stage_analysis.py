"""The stage model at equilibrium: its stability, Touzeau's (1997) hypotheses and any stock-recruitment curve."""

from typing import NamedTuple

import jax
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish.biology._stages import (
    Stages,
    renewal_surplus,
    settled_pre_recruits,
    stage_change,
    stage_equilibrium,
    survivorship,
)

_CURVE_POINTS = 101
_CURVE_REACH = 3  # as a multiple of the spawners at equilibrium


class SteadyState(NamedTuple):
    numbers: Float[Array, " stage+1"]  # NaN if nothing limits the stock's growth
    eigenvalues: np.ndarray  # of the model linearised there
    renewal_surplus: float  # above 0 if the stock can replace itself
    survivorship: Float[Array, " stage"]

    @property
    def is_stable(self) -> bool:
        return bool(self.eigenvalues.real.max() < 0)


class Hypotheses(NamedTuple):
    """Touzeau's H1 to H5, in that order."""

    has_predation: bool
    replaces_itself: bool
    lays_more_than_it_eats: bool
    last_stage_spawns: bool
    starts_in_invariant_box: bool


class EmergentCurve(NamedTuple):
    """Recruits against spawners, as epsilon goes to 0."""

    spawners: np.ndarray
    recruits: np.ndarray
    pre_recruits_compete: bool
    parents_prey: bool


def recruits_of(stages: Stages, numbers: Float[Array, "*batch stage+1"]) -> Float[Array, "*batch"]:
    """The pre-recruits that enter stage 1, per year."""
    return stages.ageing_rate * numbers[..., 0]


def spawners_of(stages: Stages, numbers: Float[Array, "*batch stage+1"]) -> Float[Array, "*batch"]:
    return numbers[..., 1:] @ stages.spawning_share


@OneOff
def _linearise(stages: Stages, effort: Array) -> tuple[Array, Array, Array, Array]:
    numbers = stage_equilibrium(stages, effort)
    jacobian = jax.jacfwd(stage_change, argnums=1)(stages, numbers, effort)
    return numbers, jacobian, renewal_surplus(stages, effort), survivorship(stages, effort)


def steady_state(stages: Stages, effort: float) -> SteadyState:
    numbers, jacobian, surplus, shares = to_numpy(_linearise(stages, np.float64(effort)))
    eigenvalues = np.full(len(numbers), np.nan)
    if np.isfinite(jacobian).all():
        eigenvalues = np.linalg.eigvals(jacobian)
    return SteadyState(numbers, eigenvalues, renewal_surplus=surplus, survivorship=shares)


def largest_pre_recruits(stages: Stages) -> float:
    """The number of pre-recruits above which some stage eats more of them than it lays eggs."""
    predation = stages.predation[1:]
    preys = predation > 0
    return np.min(stages.eggs[preys] / predation[preys], initial=np.inf)


def hypotheses(stages: Stages, steady: SteadyState, starts: Float[Array, "path stage+1"]) -> Hypotheses:
    ceiling = largest_pre_recruits(stages)
    box = ceiling * np.append(1, steady.survivorship)  # no path that starts below these numbers passes them
    return Hypotheses(
        has_predation=stages.predation.any(),
        replaces_itself=steady.renewal_surplus > 0,
        lays_more_than_it_eats=0 < steady.numbers[0] < ceiling,
        last_stage_spawns=stages.eggs[-1] > 0,
        starts_in_invariant_box=(starts <= box).all(),
    )


def emergent_curve(stages: Stages, steady: SteadyState) -> EmergentCurve | None:
    """None unless recruitment is a function of the spawners: the stages that spawn are alike, and no other preys."""
    spawns = stages.spawning_share > 0
    predation = stages.predation[1:]
    if not spawns.any() or predation[~spawns].any():
        return None
    if any(np.ptp(trait[spawns]) for trait in (stages.spawning_share, stages.fecundity, predation)):
        return None
    # An equilibrium without fish, or none at all, gives no scale.
    most_spawners = _CURVE_REACH * np.nan_to_num(spawners_of(stages, steady.numbers)) or 1.0
    spawners = np.linspace(0, most_spawners, _CURVE_POINTS)
    adults = np.outer(spawners / stages.spawning_share.sum(), spawns)
    pre_recruits = jax.vmap(settled_pre_recruits, in_axes=(None, 0))(stages, adults)
    return EmergentCurve(
        spawners=spawners,
        recruits=recruits_of(stages, np.asarray(pre_recruits)[:, None]),
        pre_recruits_compete=bool(stages.predation[0]),
        parents_prey=bool(predation.any()),
    )
