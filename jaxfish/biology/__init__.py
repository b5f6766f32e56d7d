"""Production curves, per-recruit and stage models, and their reference points, as pure JAX functions.

They take and return arrays and named tuples of arrays, so they compose with `jax.jit`, `jax.vmap` and
`jax.grad`. They run in your own precision, which is 32 bits unless you enable `jax_enable_x64`. They do not
check their numbers: where a computation can fail, a `jaxfish.Status` comes with the result.
"""

from typing import TYPE_CHECKING

from jaxfish._runtime._lazy import lazy_getattr

if TYPE_CHECKING:
    from jaxfish.biology._curve import Curve, surplus_production
    from jaxfish.biology._dynamics import Trajectory, Year, advance, trajectory
    from jaxfish.biology._per_recruit import (
        Ages,
        Equilibrium,
        Growth,
        PerRecruit,
        age_equilibrium,
        age_fmsy,
        baranov_per_recruit,
        beverton_holt_per_recruit,
        f_at_slope,
        f_at_spr,
        ricker_per_recruit,
    )
    from jaxfish.biology._recruitment import recruitment
    from jaxfish.biology._reference_points import ReferencePoints, deterministic_points, stochastic_points
    from jaxfish.biology._spellings import curve_from, curve_to
    from jaxfish.biology._stage_paths import stage_trajectory
    from jaxfish.biology._stages import Stages, stage_change, stage_equilibrium
    from jaxfish.biology._stationary import StationaryLaw, stationary_law, variance_bound

__all__ = [
    "Ages",
    "Curve",
    "Equilibrium",
    "Growth",
    "PerRecruit",
    "ReferencePoints",
    "Stages",
    "StationaryLaw",
    "Trajectory",
    "Year",
    "advance",
    "age_equilibrium",
    "age_fmsy",
    "baranov_per_recruit",
    "beverton_holt_per_recruit",
    "curve_from",
    "curve_to",
    "deterministic_points",
    "f_at_slope",
    "f_at_spr",
    "recruitment",
    "ricker_per_recruit",
    "stage_change",
    "stage_equilibrium",
    "stage_trajectory",
    "stationary_law",
    "stochastic_points",
    "surplus_production",
    "trajectory",
    "variance_bound",
]
__getattr__ = lazy_getattr(
    __name__,
    {
        "Curve": "_curve",
        "surplus_production": "_curve",
        "Trajectory": "_dynamics",
        "Year": "_dynamics",
        "advance": "_dynamics",
        "trajectory": "_dynamics",
        "Ages": "_per_recruit",
        "Equilibrium": "_per_recruit",
        "Growth": "_per_recruit",
        "PerRecruit": "_per_recruit",
        "age_equilibrium": "_per_recruit",
        "age_fmsy": "_per_recruit",
        "baranov_per_recruit": "_per_recruit",
        "beverton_holt_per_recruit": "_per_recruit",
        "f_at_slope": "_per_recruit",
        "f_at_spr": "_per_recruit",
        "ricker_per_recruit": "_per_recruit",
        "recruitment": "_recruitment",
        "ReferencePoints": "_reference_points",
        "deterministic_points": "_reference_points",
        "stochastic_points": "_reference_points",
        "curve_from": "_spellings",
        "curve_to": "_spellings",
        "stage_trajectory": "_stage_paths",
        "Stages": "_stages",
        "stage_change": "_stages",
        "stage_equilibrium": "_stages",
        "StationaryLaw": "_stationary",
        "stationary_law": "_stationary",
        "variance_bound": "_stationary",
    },
)
