"""The stages and the sector that `absolute_stability` was given, judged by the core."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._runtime._float64 import in_float64
from jaxfish.biology import _absolute_stability as core
from jaxfish.biology._circle_criterion import Chain
from jaxfish.tasks.theory._kinds import by_stage
from jaxfish.tasks.theory.absolute_stability._settings import StabilitySettings

_GRID_POINTS = 4001


class UsersCurve(NamedTuple):
    """The user's recruitment function on a grid over its span."""

    spawners: np.ndarray
    recruits: np.ndarray
    equilibria: list[float]  # of the spawners, in rising order; the last is judged


class Outcome(NamedTuple):
    chain: Chain
    curve: UsersCurve | None
    sector: core.Sector
    verdict: core.Verdict
    nyquist: core.NyquistCurve
    widest: core.WidestSectors


@in_float64
def solve(settings: StabilitySettings) -> Outcome:
    chain = _chain(settings)
    curve = None
    if settings.sector is not None:
        sector = core.Sector(*settings.sector)
    else:
        assert settings.recruitment is not None and settings.span is not None  # the settings demand them
        curve = _users_curve(chain, settings.recruitment, settings.span)
        sector = core.narrowest_sector(chain, curve.spawners, curve.recruits, curve.equilibria[-1])
    return Outcome(
        chain=chain,
        curve=curve,
        sector=sector,
        verdict=core.judge(chain, sector),
        nyquist=core.nyquist_curve(chain),
        widest=core.widest_sectors(chain),
    )


def _chain(settings: StabilitySettings) -> Chain:
    mortality = np.atleast_1d(settings.mortality)
    spawning_share = by_stage("spawning_share", settings.spawning_share, len(mortality))
    chain = Chain(settings.ageing_rate, mortality, spawning_share)
    if not chain.is_minimal():
        raise InputError(
            "The criterion needs a minimal system, in which the spawners reflect every stage. Drop the "
            "stages after the last that spawns."
        )
    return chain


def _users_curve(chain: Chain, recruitment: Callable, span: tuple[float, float]) -> UsersCurve:
    spawners = np.linspace(*span, _GRID_POINTS)
    recruits = np.broadcast_to(np.asarray(recruitment(spawners), float), spawners.shape)
    if not np.isfinite(recruits).all():
        raise InputError("recruitment is not finite everywhere on the span.")
    equilibria = core.equilibria(chain, recruitment, spawners)
    if not equilibria:
        raise InputError(
            "The criterion needs an equilibrium, and the span holds none with spawners above 0. Widen it."
        )
    return UsersCurve(spawners, recruits, equilibria)
