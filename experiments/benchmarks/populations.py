"""The Monte Carlo study beside a SciPy loop, and 1,000 stiff stage paths beside solve_ivp at equal accuracy."""

import jax
import numpy as np
from _measure import print_peak_memory, seconds
from _scipy_refits import beside_scipy
from scipy.integrate import solve_ivp

import jaxfish
from jaxfish.biology import Curve
from jaxfish.inference.least_squares._bootstrap import refit_each
from jaxfish.inference.least_squares._study import invent, observe

REFITS, PATHS, PEER_PATHS = 20_000, 1000, 10
M, P, EGGS = (
    np.array([0.5, 0.2, 0.2, 0.2, 0.2]),
    np.array([0.2, 0, 0.1, 0.1, 0.1]),
    np.array([0, 0, 5, 10, 7.5]),
)
TIMES = np.arange(31.0)


def monte_carlo() -> None:
    def ours() -> None:
        jaxfish.monte_carlo_study(
            r=0.5, k=1000, years=30, noise=0.2, autocorrelation=0.5, contrast=1.8, refits=REFITS
        )

    cold, warm = seconds(ours), seconds(ours, 3)
    truth = invent(Curve(0.5, 1000, 2), "schaefer", 30, 1.8)
    observed = observe(truth, 0.2, 0.5, 0, 0)[:200]
    each = beside_scipy(
        truth.problem,
        truth.optima,
        observed,
        refit_each(truth.problem, truth.optima, observed).sum_of_squares,
    )
    print(
        f"{REFITS:,} refits: {warm:.2f} s warm, {cold:.1f} s cold; {each * REFITS / warm:.0f} times warm, "
        f"{each * REFITS / cold:.0f} cold"
    )


LINEAR = 0.8 * np.eye(5, k=-1) - np.diag(0.8 + M * [100, 1, 1, 1, 1]) + 100 * np.outer(np.eye(5)[0], EGGS)


def slope(_: float, x: np.ndarray) -> np.ndarray:
    change = LINEAR @ x
    change[0] -= 100 * (P @ x) * x[0]
    return change


def stages() -> None:
    starts, results = np.random.default_rng(0).uniform(1, 45, (PATHS, 5)), []
    table = {
        "ageing_rate": 0.8,
        "mortality": M,
        "predation": P,
        "spawning_share": [0, 0.5, 0.5, 0.5],
        "fecundity": [0, 10, 20, 15],
    }

    def ours() -> None:
        results.append(jaxfish.stage_model(**table, start=starts, horizon=30, points=len(TIMES)))

    def theirs(method: str, tolerance: float) -> np.ndarray:
        options = {"t_eval": TIMES, "rtol": tolerance, "atol": 1e-2 * tolerance}
        return np.array(
            [solve_ivp(slope, (0, 30), start, method, **options).y.T for start in starts[:PEER_PATHS]]
        )

    cold, warm, exact = seconds(ours), seconds(ours, 5), theirs("LSODA", 1e-12)
    error = np.abs(results[-1]["paths"].numbers.values[:PEER_PATHS] / exact - 1).max()
    print(f"{PATHS:,} stiff paths: {warm:.3f} s warm, {cold:.1f} s cold, with a largest error of {error:.1e}")
    for method in ("LSODA", "Radau"):
        tolerance = next(
            x for x in 10 ** -np.arange(3, 12, 0.5) if np.abs(theirs(method, x) / exact - 1).max() <= error
        )
        peer = (
            seconds(lambda method=method, tolerance=tolerance: theirs(method, tolerance)) * PATHS / PEER_PATHS
        )
        print(
            f"{method}, as accurate at rtol {tolerance:.0e}: {peer:.1f} s, from {PEER_PATHS} paths; "
            f"{peer / warm:.0f} times warm, {peer / cold:.1f} cold"
        )


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    monte_carlo()
    stages()
    print_peak_memory()
