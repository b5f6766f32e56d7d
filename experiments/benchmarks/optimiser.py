"""The gradient search beside SciPy's differential evolution, on one compiled simulator and the same replicates."""

import time
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from _measure import print_peak_memory, seconds
from scipy.optimize import differential_evolution

import jaxfish
from jaxfish._runtime._float64 import in_float64
from jaxfish.management.planning._rules import RuleState
from jaxfish.management.planning._search import Search, shortfall
from jaxfish.tasks.planning.optimise._settings import OptimiseSettings
from jaxfish.tasks.planning.optimise._setup import set_up

KNOTS = np.linspace(0, 18_000, 10)
TIMES = 20  # evolution gets so many times the gradient search's warm time


def f_at_knots(parameters: dict, state: RuleState) -> jax.Array:
    """F by linear interpolation in SSB."""
    distances = jnp.abs(jnp.minimum(state.ssb, KNOTS[-1]) - KNOTS) / KNOTS[1]
    return jnp.sum(parameters["f"] * jnp.maximum(1 - distances, 0))


class Evolution(NamedTuple):
    costs: list[float]  # of each run: its shortfall or, if it has none, minus its value over the scale
    seconds: float


def evolve(search: Search, start: np.ndarray, time_limit: float) -> Evolution:
    """On the problem that `search` has solved, until evolution matches it or the time is up."""
    goal = search.goal
    costs = []

    def cost(x: np.ndarray) -> float:
        """A policy that meets the constraints beats any that does not."""
        results = search.tuning.results(search.policy, search.controls._replace(x=x.reshape(start.shape)))
        missed_by = shortfall(goal.margins(results, goal.tail(results, float(goal.risk))))
        costs.append(missed_by or -goal.value(results) / search.scale)
        return costs[-1]

    cost(start)
    began = time.perf_counter()

    def stop(intermediate_result: object) -> bool:
        has_matched = min(costs) <= -search.winner().value / search.scale
        return has_matched or time.perf_counter() - began > time_limit

    population = np.random.default_rng(0).uniform(size=(min(15 * start.size, 150), start.size))
    bounds = [(0, 1)] * start.size
    differential_evolution(
        cost, bounds, init=population, x0=start.ravel(), tol=0, polish=False, callback=stop, seed=0
    )
    return Evolution(costs, time.perf_counter() - began)


def race(title: str, fishery: jaxfish.Fishery, *, compiles: bool = True, **options: object) -> None:
    """Both use both processors. A race that `compiles` nothing new has no cold time."""
    problem = set_up(OptimiseSettings(source=fishery, **options)).problem
    policy, start = problem.start
    sample = problem.samples.tuning
    baseline = problem.run_baseline(sample)
    goal = problem.goal(baseline)
    scale = abs(goal.value(baseline))
    searches = []

    def by_gradient() -> None:
        searches.append(Search(policy, start, goal, tuning=sample, checking=sample, scale=scale))
        searches[-1].run(problem.steps, lambda done, planned: None)

    cold = seconds(by_gradient)
    warm = seconds(by_gradient)
    search = searches[-1]
    evolution = evolve(search, start.x, TIMES * warm)

    best = search.winner()
    risk = goal.risks(sample.results(policy, search.best_controls())).max()
    lowest = min(evolution.costs)
    evolved = f"{-lowest * scale:.6g}" if lowest < 0 else "nothing that meets the constraints"
    ours = f"{best.value:.6g} at a risk of {risk:.3f}, shortfall {best.shortfall:g}, in {warm:.1f} s warm"
    theirs = (
        f"{evolved} after {len(evolution.costs):,} runs and {evolution.seconds:.0f} s, "
        f"{evolution.seconds / warm:.1f} times warm"
    )
    if compiles:
        ours += f" and {cold:.1f} s cold"
        theirs += f", {evolution.seconds / cold:.1f} cold"
    print(f"{title}: {start.x.size} controls, {sample.count} replicates by {len(problem.years)} years")
    print(f"  gradient: {ours}")
    print(f"  evolution: {theirs}")


@in_float64  # as one task, within which the programs that hold a user's rule are kept
def main() -> None:
    starter = jaxfish.read_fishery(example="starter")
    rule = jaxfish.Rule(f_at_knots, {"f": ([0.3] * 10, 0, 1.5)})
    race("a rule on the starter fishery", starter, years=50, rule=rule)

    stocks = starter.tables["stocks"]
    stocks.loc[stocks.stock == "hake", "blim"] = 7000
    stocks.loc[stocks.stock == "hake", "recruitment_sd"] = 0.6
    riskier = starter.replace(stocks=stocks)
    race("the same, with more noise and a higher Blim", riskier, compiles=False, years=50, rule=rule)

    mixed = jaxfish.read_fishery(example="mixed")
    race("effort by metier", mixed, years=31, by="metier", objective="profit", bounds=(0, 2), replicates=0)
    print_peak_memory()


if __name__ == "__main__":
    main()
