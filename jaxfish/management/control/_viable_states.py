"""What a viability kernel says: of the whole effort-catch box, of one state, and of a fit's draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxfish._runtime._float64 import to_numpy
from jaxfish._runtime._parallel import in_parallel
from jaxfish._runtime._progress import Progress
from jaxfish.management.control._viability import Viability, kernel, safe_path, safety

_BOX_POINTS = 200
_LINE_POINTS = 300
_PATH_STEPS = 400


class Box(NamedTuple):
    """By effort and catch, at the centres of equal cells within their bounds."""

    effort: np.ndarray
    catch: np.ndarray
    biomass: np.ndarray
    margin: np.ndarray  # not negative where the state is viable
    control: np.ndarray  # the safe one; NaN where none is


class SteadyLine(NamedTuple):
    """The effort and catch that hold each biomass steady."""

    biomass: np.ndarray
    effort: np.ndarray
    catch: np.ndarray


class SafePath(NamedTuple):
    time: np.ndarray
    biomass: np.ndarray
    effort: np.ndarray
    catch: np.ndarray
    control: np.ndarray
    margin: np.ndarray


class Verdict(NamedTuple):
    biomass: float
    effort: float
    margin: float
    control: float
    path: SafePath | None  # None if the state is not viable


class Chance(NamedTuple):
    """That a state is viable, over a fit's draws."""

    probability: float
    error: float  # Monte Carlo
    draws: int
    unsettled: int  # the draws that count as viable though their kernel was still shrinking


def _centres(bounds: np.ndarray) -> np.ndarray:
    low, high = bounds
    return low + (high - low) * (np.arange(_BOX_POINTS) + 0.5) / _BOX_POINTS


def _as_batch(biomass: float, effort: float) -> np.ndarray:
    return np.array([[np.log(biomass)], [effort]])


def steady_line(problem: Viability) -> SteadyLine:
    stock = problem.stock
    biomass = stock.k * np.linspace(1e-3, 1, _LINE_POINTS)
    return to_numpy(SteadyLine(biomass, stock.steady_effort(biomass), stock.production(biomass)))


def judge_box(problem: Viability, values: np.ndarray) -> Box:
    effort = _centres(problem.effort)
    catch = _centres(problem.catch)
    biomass = catch / (problem.stock.q * effort[:, None])
    states = np.stack([np.log(biomass), np.broadcast_to(effort[:, None], biomass.shape)])
    margin, control = to_numpy(safety(problem, values, states))
    return Box(effort, catch, biomass, margin, np.where(margin >= 0, control, np.nan))


def _follow(problem: Viability, values: np.ndarray, start: np.ndarray) -> SafePath:
    states, controls, margins = to_numpy(safe_path(problem, values, start, steps=_PATH_STEPS))
    biomass = np.exp(states[:, 0, 0])
    effort = states[:, 1, 0]
    return SafePath(
        time=float(problem.step()) * np.arange(_PATH_STEPS),
        biomass=biomass,
        effort=effort,
        catch=problem.stock.catch(biomass, effort),
        control=controls[:, 0],
        margin=margins[:, 0],
    )


def judge_state(problem: Viability, values: np.ndarray, biomass: float, effort: float) -> Verdict:
    start = _as_batch(biomass, effort)
    margin, control = to_numpy(safety(problem, values, start))
    path = _follow(problem, values, start) if margin[0] >= 0 else None
    return Verdict(biomass, effort, float(margin[0]), float(control[0]), path)


def chance_viable(
    cases: Sequence[tuple[Viability, float]], effort: float, points: int, progress: Progress
) -> Chance:
    """Each of the `cases` is one draw's problem and biomass, and gets its own kernel of `points` a side."""

    def judge(case: tuple[Viability, float]) -> tuple[bool, bool]:
        problem, biomass = case
        values, has_settled = kernel(problem, points=points)
        margin, _ = safety(problem, values, _as_batch(biomass, effort))
        return bool(margin[0] >= 0), bool(has_settled)

    viable = 0
    unsettled = 0
    for done, (is_viable, has_settled) in enumerate(in_parallel(judge, cases), 1):
        viable += is_viable
        unsettled += is_viable and not has_settled
        progress("Draws", done, len(cases))
    share = viable / len(cases)
    error = (share * (1 - share) / len(cases)) ** 0.5
    return Chance(share, error, len(cases), unsettled)
