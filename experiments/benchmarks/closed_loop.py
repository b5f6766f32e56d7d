"""1,000 replicates by 20 years with a refit every year, beside a Python loop with SciPy's refits."""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np
from _measure import print_peak_memory, seconds
from scipy.optimize import approx_fprime, least_squares

import jaxfish
from jaxfish.biology._conventions import ADVICE_FRACTILE, BLIM_OVER_BMSY, BTRIGGER_OVER_BMSY
from jaxfish.management.procedures._refit import BOUNDS, CAUTIOUS_START, PRIOR_SD

YEARS = 21
REPLICATES = 1000
PEER_REPLICATES = 40
INDEX_SD = 0.2
CATCH_SD = 0.05
IMPLEMENTATION_SD = 0.1
ADVICE_SCORE = NormalDist().inv_cdf(ADVICE_FRACTILE)


def backwards(x: np.ndarray, catches: list[float]) -> list[float]:
    """Schaefer's depletion by year, run back from the latest."""
    r, k, depletion = np.exp(x).tolist()
    path = [depletion]
    for catch in reversed(catches):
        grown = path[-1] + catch / k
        path.append(2 * grown / (1 + r + math.sqrt(max((1 + r) ** 2 - 4 * r * grown, 0))))
    return path[::-1]


def forwards(x: np.ndarray, catches: list[float]) -> list[float]:
    r, k, depletion = np.exp(x).tolist()
    path = [depletion]
    for catch in catches:
        path.append(max(path[-1] * (1 + r - r * path[-1]) - catch / k, 1e-3))
    return path


def misfit(
    x: np.ndarray, run: Callable, catches: list[float], log_index: np.ndarray, centre: np.ndarray
) -> np.ndarray:
    """The residuals of the index, then two of the prior."""
    path = run(x, catches)
    gaps = log_index - np.log(path[:-1])
    gaps -= gaps.mean()
    sd = math.sqrt(gaps @ gaps / (len(gaps) - 4))
    return np.append(gaps, sd * (np.array([x[0], math.log(path[0])]) - centre) / PRIOR_SD)


def refit(
    last: np.ndarray, catches: list[float], log_index: np.ndarray, centre: np.ndarray
) -> tuple[np.ndarray, float]:
    """Both ways, and the better, as ours is. Also the standard error of ln catch under a multiple of F."""
    first = np.append(last[:2], centre[1])
    fits = []
    for run, starts in (
        (backwards, (last, CAUTIOUS_START)),
        (forwards, (first, first + np.array([0, 0.2, 0]))),
    ):
        data = (run, catches, log_index, centre)
        start = min(starts, key=lambda x, data=data: np.sum(misfit(x, *data) ** 2))
        fits.append((least_squares(misfit, np.clip(start, *BOUNDS), bounds=BOUNDS, args=data), run))
    best, run = min(fits, key=lambda fit: fit[0].cost)

    def log_growth(x: np.ndarray) -> float:
        *_, before, now = run(x, catches)
        return math.log(now / before)

    slopes = approx_fprime(best.x, log_growth)
    variance = np.sum(best.fun[:-2] ** 2) / (len(log_index) - 4)
    log_se = math.sqrt(variance * slopes @ np.linalg.pinv(best.jac.T @ best.jac) @ slopes)
    return np.append(best.x[:2], math.log(run(best.x, catches)[-1])), log_se


def ices_f(r: float, depletion: float) -> float:
    """For Schaefer's curve, whose Fmsy is r/2 and whose Bmsy is k/2."""
    b_over_bmsy = 2 * depletion
    if b_over_bmsy < BLIM_OVER_BMSY:
        return 0.0
    return r / 2 * min(b_over_bmsy / BTRIGGER_OVER_BMSY, 1)


def one_replicate(fit: jaxfish.Fit, draw: dict[str, float], rng: np.random.Generator) -> float:
    """Its mean catch."""
    point = fit.parameters.estimate
    unit = fit.data.catch.max()
    last = fit.series.biomass.values[-1, 0]
    catches = (fit.data.catch / unit).tolist()
    log_index = np.log(fit.data.indices["index"]).tolist()
    x = np.log([point.r, point.k / unit, last / point.k])
    centre = np.log([point.r, point.initial_depletion])
    biomass = draw["biomass"]
    taken = []

    def error(sd: float) -> float:
        return rng.lognormal(-(sd**2) / 2, sd)

    for year in range(YEARS):
        catch = draw["f"] * biomass
        if year:
            x, log_se = refit(x, catches, np.array(log_index), centre)
            r, k, depletion = np.exp(x)
            f = ices_f(r, depletion)
            tac = f * depletion * k * unit * math.exp(ADVICE_SCORE * log_se)
            catch = min(tac * error(IMPLEMENTATION_SD), 0.95 * biomass)
            taken.append(catch)
        catches.append(catch * error(CATCH_SD) / unit)
        log_index.append(math.log(point.q * last * biomass / draw["biomass"] * error(INDEX_SD)))
        biomass += draw["r"] * biomass * (1 - biomass / draw["k"]) - catch
    return float(np.mean(taken))


def main() -> None:
    fit = jaxfish.fit(jaxfish.read(example="hake"), bootstrap=500)
    draws = fit.replicates.to_dataframe().to_dict("records")[:PEER_REPLICATES]
    rng = np.random.default_rng(0)
    results = []
    means = []

    def ours() -> None:
        results.append(
            jaxfish.compare_procedures(fit, ["production-model"], years=YEARS, replicates=REPLICATES)
        )

    def python_loop() -> None:
        means.extend(one_replicate(fit, draw, rng) for draw in draws)

    cold = seconds(ours)
    warm = seconds(ours, 3)
    peer = seconds(python_loop) / PEER_REPLICATES * REPLICATES
    row = results[-1].tables["procedures"].iloc[0]
    print(
        f"mean catch: ours {row.mean_catch:.1f}, the loop's {np.mean(means):.1f} +- "
        f"{np.std(means) / len(means) ** 0.5:.1f}; {row.failed_refits:.2%} of our refits failed"
    )
    print(
        f"{warm:.2f} s warm, {cold:.1f} s cold; the loop {peer:.0f} s, from {PEER_REPLICATES} replicates; "
        f"{peer / warm:.0f} times warm, {peer / cold:.1f} cold"
    )
    print_peak_memory()


if __name__ == "__main__":
    main()
