"""The kernel that `viability` asks for, and what it says of today's state."""

from typing import NamedTuple

import numpy as np

from jaxfish._runtime._float64 import in_float64, to_numpy
from jaxfish._runtime._progress import Progress
from jaxfish.management.control import _viable_states as states
from jaxfish.management.control._viability import Viability, kernel
from jaxfish.tasks.control._stock import GivenStock, given_stock
from jaxfish.tasks.control.viability._settings import ViabilitySettings

DRAW_POINTS = 61  # a side of each draw's grid


class Outcome(NamedTuple):
    stock: GivenStock
    steady_line: states.SteadyLine
    has_settled: bool
    box: states.Box
    verdict: states.Verdict | None  # None without a state
    chance: states.Chance | None


@in_float64
def solve(settings: ViabilitySettings, progress: Progress) -> Outcome:
    stock = given_stock(settings)
    problem = Viability(
        stock=stock.build(),
        effort=np.asarray(settings.effort),
        catch=np.asarray(settings.catch),
        min_biomass=np.asarray(settings.min_biomass),
        max_change=np.asarray(settings.max_change),
        price=np.asarray(settings.price),
        cost=np.asarray(settings.cost),
    )
    values, has_settled = to_numpy(kernel(problem, points=settings.points))
    box = states.judge_box(problem, values)
    steady_line = states.steady_line(problem)
    biomass, effort = settings.state or stock.today(None, None)
    if biomass is None or effort is None:
        return Outcome(stock, steady_line, has_settled, box, verdict=None, chance=None)
    verdict = states.judge_state(problem, values, biomass, effort)
    chance = None
    if settings.draws and why_no_draws(settings, stock) is None:
        cases = _drawn_cases(stock, problem, settings.draws)
        chance = states.chance_viable(cases, effort, DRAW_POINTS, progress)
    return Outcome(stock, steady_line, has_settled, box, verdict, chance)


def why_no_draws(settings: ViabilitySettings, stock: GivenStock) -> str | None:
    if stock.curve.fitted is None:
        return "there is no fit"
    if settings.state is not None:
        return "the state was given, and the draws are of the fit's own last state"
    if any(given is not None for given in (settings.r, settings.k, settings.n)):
        return "r, k or n was given in place of the fit's"
    if len(stock.curve.fitted.draws["r"]) < 2:
        return "the fit has no replicates"
    return None


def _drawn_cases(stock: GivenStock, problem: Viability, count: int) -> list[tuple[Viability, float]]:
    """The problem and the biomass of up to `count` draws, spread evenly over the fit's."""
    assert stock.curve.fitted is not None
    draws = stock.curve.fitted.draws
    point = stock.curve.fitted.point
    # Today's effort is known, so a draw's q is its F over that effort. Without fishing, q k is kept.
    q_factor = draws["f"] / point["f"] if point["f"] else point["k"] / draws["k"]
    cases = []
    for i in np.unique(np.linspace(0, len(draws["r"]) - 1, count).astype(int)):
        curve = {name: float(draws[name][i]) for name in ("r", "k", "n")}
        drawn = stock.build(**curve, q=float(stock.q * q_factor[i]))
        cases.append((problem._replace(stock=drawn), float(draws["biomass"][i])))
    return cases
