"""`stage_model`: the equilibrium, hypotheses and paths of a stock with pre-recruits."""

import inspect
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxfish._input._errors import InputError, announce, check_integer, check_number, checked_span
from jaxfish._numerics._arrays import Array
from jaxfish._numerics._status import Status
from jaxfish._results._groups import along
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish._runtime._float64 import in_float64, pad, to_numpy
from jaxfish._runtime._parallel import in_parallel
from jaxfish.biology import _stages as core
from jaxfish.report._words import number
from jaxfish.tasks._shared._result import Result, assemble

MAX_STAGES, MAX_VALUES = 30, 50_000_000
_LANES = 64
_HYPOTHESES = {
    "H1": "some predation on pre-recruits is above 0",
    "H2": "the stock can replace itself",
    "H3": "at equilibrium each stage lays more eggs than it eats, so the linearisation is cooperative and stable",
    "H4": "the last stage spawns, so an empty sea is unstable",
    "H5": "every start lies in the invariant box",
}


def rates(name: str, given: Any, count: int | None = None) -> np.ndarray:
    listed = list(given) if isinstance(given, list | tuple | np.ndarray) else [given] * (count or 1)
    if not 0 < len(listed) <= MAX_STAGES + 1 or len(listed) != (count or len(listed)):
        raise InputError(f"{name} needs {count or f'1 to {MAX_STAGES}'} values; got {len(listed)}.")
    return np.array([check_number(name, x, 0) for x in listed])


@OneOff
def _at_rest(stages: core.Stages, effort: Array) -> tuple[Array, ...]:
    numbers = core.stage_equilibrium(stages, effort)
    return (
        numbers,
        jax.jacfwd(core.stage_change, 1)(stages, numbers, effort),
        core.renewal_surplus(stages, effort),
        core.survivorship(stages, effort),
    )


@Compiled
def _paths(
    stages: core.Stages, starts: Array, stops: Array, forcing: dict, *, reduced: bool, tolerance: float
) -> tuple[Array, Array]:
    from jaxfish.biology._stage_paths import stage_trajectory

    return jax.vmap(
        lambda start: stage_trajectory(stages, start, stops, **forcing, reduced=reduced, tolerance=tolerance)
    )(starts)


def _forcing(effort: np.ndarray, season: Any, times: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The `times` with those at which effort or spawning jumps, and their values in between."""
    opens, closes = checked_span("season", (0, 1) if season is None else season)
    if closes > 1:
        raise InputError("season must lie within the year, from 0 to 1.")
    jumps = np.add.outer(
        np.arange(len(effort) if season is None else np.ceil(times[-1])), [0, opens, closes]
    ).ravel()
    stops = np.union1d(times, jumps[jumps < times[-1]])
    year, part = np.divmod((stops[1:] + stops[:-1]) / 2, 1)
    spawning = ((part >= opens) & (part < closes)) / (closes - opens)
    return stops, {"effort": effort[np.minimum(year, len(effort) - 1).astype(int)], "spawning": spawning}


def _emergent_curve(stages: core.Stages, largest: float) -> tuple[str | None, dict]:
    """Recruitment is a function of the spawners only if the stages that spawn are alike, and no other preys."""
    mature = stages.spawning_share > 0
    traits = np.array([stages.spawning_share, stages.fecundity, stages.predation[1:]])
    if not mature.any() or np.ptp(traits[:, mature], 1).any() or traits[2, ~mature].any():
        return None, {}
    spawners = np.linspace(0, largest, 101)
    adults = np.outer(spawners / stages.spawning_share.sum(), mature)
    recruits = stages.ageing_rate * np.asarray(jax.vmap(core.settled_pre_recruits, (None, 0))(stages, adults))
    kind = (("linear", "beverton-holt"), ("square-root", "bounded"))[bool(stages.predation[0])][
        bool(traits[2].any())
    ]
    return kind, {"recruitment": along("spawners", spawners, recruits=recruits)}


def _unused_warnings(
    stages: core.Stages, efforts: np.ndarray, has_paths: bool, of_paths: dict[str, Any]
) -> list[str]:
    """`of_paths` are the options that only paths use."""
    notes = []
    if efforts.any() != stages.catchability.any():
        given, lacking = ("effort", "catchability") if efforts.any() else ("catchability", "effort")
        notes.append(f"{given} has no effect, since {lacking} is 0.")
    if has_paths:
        if len(efforts) > np.ceil(of_paths["horizon"]):
            notes.append(
                "effort goes on past the horizon. The paths stop there; the equilibrium takes its last value."
            )
        return notes
    defaults = inspect.signature(stage_model).parameters
    unused = [name for name, value in of_paths.items() if value != defaults[name].default]
    if np.ptp(efforts):
        unused.append("every effort but the last")
    if unused:
        notes.append(f"Without a start there are no paths, so these were not used: {', '.join(unused)}.")
    return notes


@in_float64
def stage_model(
    *,
    ageing_rate: float,
    mortality: Sequence[float],
    predation: Sequence[float],
    spawning_share: Sequence[float],
    fecundity: Sequence[float],
    epsilon: float = 0.01,
    catchability: float | Sequence[float] = 0.0,
    effort: float | Sequence[float] = 0.0,
    season: tuple[float, float] | None = None,
    start: Any = None,
    horizon: float = 30.0,
    points: int = 301,
    reduced: bool = False,
    tolerance: float = 1e-6,
) -> Result:
    """Touzeau's (1997) model; see `biology.Stages`. `mortality` and `predation` count from stage 0, the rest from 1.

    It gives the equilibrium under the last effort, its eigenvalues, which of the hypotheses hold, and any
    stock-recruitment curve that emerges. From `start`, one row of numbers by stage or many, it follows the stock
    to `horizon` years, at so many `points`. `effort` may be a list by year, the last value holding on. All
    of a year's eggs are laid in the `season`, given as parts of a year. `reduced` takes the slow system.
    """
    count = len(rates("spawning_share", spawning_share))
    stages = core.Stages(
        np.float64(check_number("ageing_rate", ageing_rate, 0, exclusive=True)),
        np.float64(check_number("epsilon", epsilon, 1e-9, 1e3)),
        rates("mortality", mortality, count + 1),
        rates("predation", predation, count + 1),
        rates("spawning_share", spawning_share),
        rates("fecundity", fecundity, count),
        rates("catchability", catchability, count),
    )
    efforts = np.array([check_number("effort", x, 0) for x in np.ravel(effort)] or [0.0])
    horizon, points = (
        check_number("horizon", horizon, 0, 2000, exclusive=True),
        check_integer("points", points, 2, 100_000),
    )
    try:
        starts = np.zeros((0, count + 1)) if start is None else np.atleast_2d(np.asarray(start, float))
    except (TypeError, ValueError):
        starts = np.zeros((1, 0))
    if (
        starts.shape[1:] != (count + 1,)
        or not (np.isfinite(starts) & (starts >= 0)).all()
        or starts.size * points > MAX_VALUES
    ):
        raise InputError(
            f"start needs rows of {count + 1} numbers of at least 0, and at most {MAX_VALUES:,} values over all points."
        )
    numbers, jacobian, surplus, shares = to_numpy(_at_rest(stages, efforts[-1]))
    preying = stages.predation[1:] > 0
    ceiling = np.min(stages.eggs[preying] / stages.predation[1:][preying], initial=np.inf)
    holds = dict(
        zip(
            _HYPOTHESES,
            (
                stages.predation.any(),
                surplus > 0,
                0 < numbers[0] < ceiling,
                stages.eggs[-1] > 0,
                (starts <= ceiling * np.append(1, shares)).all(),
            ),
            strict=True,
        )
    )
    notes = [
        f"{name} fails. It requires that {_HYPOTHESES[name]}." for name, held in holds.items() if not held
    ]
    of_paths = {
        "season": season,
        "horizon": horizon,
        "points": points,
        "reduced": reduced,
        "tolerance": tolerance,
    }
    notes += _unused_warnings(stages, efforts, len(starts) > 0, of_paths)
    roots = np.linalg.eigvals(jacobian) if np.isfinite(jacobian).all() else np.full(count + 1, np.nan)
    at_rest = {
        "numbers": numbers,
        "recruits": stages.ageing_rate * numbers[0],
        "spawners": stages.spawning_share @ numbers[1:],
    }
    kind, groups = _emergent_curve(stages, 3 * np.nan_to_num(at_rest["spawners"]) or 1.0)
    groups["equilibrium"] = along("stage", np.arange(count + 1), numbers=numbers)
    record: dict[str, Any] = {
        "equilibrium": at_rest,
        "stable": roots.real.max() < 0,
        "eigenvalues": {"real": roots.real, "imaginary": roots.imag},
    }
    record |= {"hypotheses": holds, "largest_pre_recruits": ceiling, "recruitment_curve": kind}
    if len(starts):
        times = np.linspace(0, horizon, points)
        stops, forcing = _forcing(efforts, season, times)
        static: dict[str, Any] = {
            "reduced": bool(reduced),
            "tolerance": check_number("tolerance", tolerance, 1e-12, 1e-2),
        }

        def batch(first: int) -> tuple:
            rows = starts[first : first + _LANES]
            numbers, status = to_numpy(
                _paths(stages, pad(rows, (_LANES, count + 1)), stops, forcing, **static)
            )
            return numbers[: len(rows), np.searchsorted(stops, times)], status[: len(rows)]

        found, status = map(
            np.concatenate, zip(*in_parallel(batch, range(0, len(starts), _LANES)), strict=True)
        )
        if failed := int(np.sum(status != Status.OK)):
            record["status"] = "not_converged" if failed == len(starts) else "ok"
            notes.append(
                f"{failed} of {len(starts)} paths could not be solved, and are missing. Shorten the "
                f"horizon, or loosen the tolerance."
            )
        series = {
            "recruits": stages.ageing_rate * found[..., 0],
            "spawners": found[..., 1:] @ stages.spawning_share,
        }
        groups["paths"] = (
            along("path", np.arange(len(starts)))
            | along("time", times)
            | along("stage", np.arange(count + 1))
        )
        groups["paths"] |= {"numbers": (("path", "time", "stage"), found)} | {
            name: (("path", "time"), x) for name, x in series.items()
        }
    findings = [
        f"The equilibrium has {number(at_rest['recruits'], 6)} recruits a year from "
        f"{number(at_rest['spawners'], 6)} spawners, and is "
        f"{'' if record['stable'] else 'not '}locally "
        f"stable{', if spawning is spread over the year' * (season is not None)}.",
        f"A {kind} stock-recruitment curve emerges as epsilon goes to 0."
        if kind
        else "Recruitment is no function of the spawners, since the stages that spawn or prey differ.",
    ]
    if np.isnan(numbers).any():
        findings[0] = "There is no equilibrium with fish: nothing limits the stock's growth."
    if not stages.spawning_share.any():
        findings[1] = "No stage spawns."
    if reduced and len(starts):
        findings.append(
            "The paths are of the reduced system, which sets its own pre-recruits; the equilibrium is the full one's."
        )
    announce(notes)
    settings = stages._asdict() | {
        "effort": efforts,
        "season": season,
        "reduced": reduced,
        "tolerance": tolerance,
    }
    return Result(
        assemble(
            "stage-model",
            record,
            groups,
            title="Stages with pre-recruits",
            findings=findings,
            settings=settings,
            warnings=notes,
        )
    )
