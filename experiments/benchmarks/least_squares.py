"""The bootstrap beside a SciPy loop, the whole command beside importing JAX, and growth with size."""

import sys

import jax
import numpy as np
import pandas as pd
from _measure import print_peak_memory, process_seconds, seconds
from _scipy_refits import beside_scipy

import jaxfish
from jaxfish.inference.least_squares._bootstrap import pseudo_data, refit_each
from jaxfish.inference.least_squares._problem import build_problem
from jaxfish.inference.least_squares._search import find_optima

REFITS, PEER_REFITS = 10_000, 300


def bootstrap_beside_scipy() -> None:
    data = jaxfish.read(example="yellowfin")
    cold = seconds(lambda: jaxfish.fit(data, bootstrap=REFITS))
    warm = seconds(lambda: jaxfish.fit(data, bootstrap=REFITS), 5)

    # SciPy gets the first of the same resampled series, the same start and the same bounds.
    with jax.enable_x64(True), np.errstate(all="ignore"):
        problem = build_problem(data, "schaefer", "discrete", "log-index", {})
        optima = find_optima(problem)
        residuals = problem.linearise(optima.best.log_quantities, optima.backward)[1].residuals
        observed = pseudo_data(problem, residuals, True, 0, 0)[:PEER_REFITS]
        ours = refit_each(problem, optima, observed).sum_of_squares
    each = beside_scipy(problem, optima, observed, ours)
    for name, time in (("cold", cold), ("warm", warm)):
        print(f"fit and {REFITS:,} refits, {name}: {time:.2f} s, {each * REFITS / time:.0f} times SciPy")
    print_peak_memory()


def whole_process() -> None:
    command = (sys.executable, "-m", "jaxfish", "fit", "--model", "fox", "--example")
    print(f"jaxfish fit, whole process, cold: {process_seconds(*command, 'hake'):.2f} s")
    bare = process_seconds(sys.executable, "-c", "import jax", repeats=7)
    for model in ("schaefer", "fox"):
        warm = process_seconds(*command, "albacore", "--model", model, repeats=7)
        print(
            f"{model}, another stock, warm cache: {warm:.2f} s, {warm / bare:.2f} times importing JAX ({bare:.2f} s)"
        )


def invented(years: int) -> jaxfish.StockData:
    f = 0.2 + 0.15 * np.sin(np.arange(years) / 4)
    path = jaxfish.biology.trajectory(800.0, jaxfish.biology.Curve(0.5, 1000.0), f=f)
    index = np.asarray(path.biomass[:-1]) * np.random.default_rng(0).lognormal(0, 0.1, years)
    return jaxfish.read(pd.DataFrame({"year": 1700 + np.arange(years), "catch": path.catch, "index": index}))


def growth() -> None:
    def warm(years: int, replicates: int) -> float:
        data = invented(years)
        jaxfish.fit(data, bootstrap=20)
        return seconds(lambda: jaxfish.fit(data, bootstrap=replicates), 3)

    base = warm(30, 10_000)
    print(f"300 years against 30: {warm(300, 10_000) / base:.1f} times the time")
    print(f"100,000 refits against 10,000: {warm(30, 100_000) / base:.1f} times the time")


if __name__ == "__main__":
    bootstrap_beside_scipy()
    whole_process()
    growth()
