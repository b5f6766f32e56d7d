"""The gradient search beside SciPy's differential evolution, on one compiled simulator and the same replicates."""

import time

import jax
import jax.numpy as jnp
import numpy as np
from _measure import print_peak_memory, seconds
from scipy.optimize import differential_evolution

import jaxfish
from jaxfish.management.planning._search import Search
from jaxfish.tasks._shared._managed_source import open_source
from jaxfish.tasks.planning.optimise._settings import OptimiseSettings
from jaxfish.tasks.planning.optimise._setup import Setup

KNOTS = np.linspace(0, 18_000, 10)


def f_at_knots(parameters: dict, state: object) -> jax.Array:
    return jnp.sum(
        parameters["f"] * jnp.maximum(1 - jnp.abs(jnp.minimum(state.ssb, KNOTS[-1]) - KNOTS) / KNOTS[1], 0)
    )


def race(
    title: str, fishery: jaxfish.Fishery, times: float, compiles: bool = True, **options: object
) -> None:
    """Evolution gets `times` our warm time, and stops sooner if it matches us. Both use both processors."""
    source = open_source(fishery)
    setup = Setup(source, OptimiseSettings(**options), jaxfish.Scenario()).checked()
    setup.build()
    sample = setup.samples[0]
    usual = sample.results(*setup.baseline, is_searched=False)
    goal = setup.goal(usual)
    scale, searches = abs(float(np.mean(goal.each_value(usual)))), []

    def ours() -> None:
        searches.append(Search(setup.policy, setup.controls, goal, sample, sample, scale))
        searches[-1].run(setup.settings.steps, lambda done, planned: None)

    cold, warm = seconds(ours), seconds(ours)
    best, shape, tried = searches[-1].best, setup.controls.x.shape, []

    def cost(x: np.ndarray) -> float:
        """A policy that meets the constraints beats any that does not."""
        results = sample.results(setup.policy, setup.controls._replace(x=x.reshape(shape)))
        shortfall = sum(
            np.maximum(-m - 1e-9, 0).sum()
            for m in goal.margins(results, goal.tail(results, float(goal.risk))).values()
        )
        tried.append(shortfall or -np.mean(goal.each_value(results)) / scale)
        return tried[-1]

    cost(setup.controls.x)
    start = time.perf_counter()

    def stop(intermediate_result: object) -> bool:
        return time.perf_counter() - start > times * warm or min(tried) <= -best.value / scale

    size = int(np.prod(shape))
    first = np.random.default_rng(0).uniform(size=(min(15 * size, 150), size))
    differential_evolution(
        cost,
        [(0, 1)] * size,
        init=first,
        x0=setup.controls.x.ravel(),
        tol=0,
        polish=False,
        callback=stop,
        seed=0,
    )
    elapsed = time.perf_counter() - start
    theirs = f"{-min(tried) * scale:.6g}" if min(tried) < 0 else "nothing that meets the constraints"
    risk = goal.risks(sample.results(setup.policy, setup.controls._replace(x=best.x))).max()
    print(f"{title}: {size} controls, {sample.count} replicates by {setup.settings.years} years")
    print(
        f"  gradient: {best.value:.6g} at a risk of {risk:.3f}, shortfall {best.shortfall:g}, in {warm:.1f} s warm"
        + f" and {cold:.1f} s cold" * compiles
    )
    print(
        f"  evolution: {theirs} after {len(tried):,} runs and {elapsed:.0f} s, {elapsed / warm:.1f} times "
        "warm" + f", {elapsed / cold:.1f} cold" * compiles
    )


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    starter, mixed = (jaxfish.read_fishery(example=name) for name in ("starter", "mixed"))
    stocks = starter.tables["stocks"]
    stocks.loc[stocks.stock == "hake", ["blim", "recruitment_sd"]] = 7000, 0.6
    rule = {"years": 50, "control": "rule", "rule": jaxfish.Rule(f_at_knots, {"f": ([0.3] * 10, 0, 1.5)})}
    race("a rule on the starter fishery", starter, 20, **rule)
    race(
        "the same, with more noise and a higher Blim",
        starter.replace(stocks=stocks),
        20,
        compiles=False,
        **rule,
    )
    plan = {"years": 31, "control": "effort", "by": "metier", "objective": "profit", "bounds": (0, 2)}
    race("effort by metier", mixed, 20, **plan, replicates=0)
    print_peak_memory()
