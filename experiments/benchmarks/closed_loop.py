"""1,000 replicates by 20 years with a refit every year, beside a Python loop with SciPy's refits."""

import math

import numpy as np
from _measure import print_peak_memory, seconds
from scipy.optimize import least_squares

import jaxfish
from jaxfish.management._procedure import BOUNDS, CAUTIOUS_START, PULL

YEARS, REPLICATES, PEER_REPLICATES = 21, 1000, 40
INDEX_SD, CATCH_SD, IMPLEMENTATION_SD = 0.2, 0.05, 0.1


def misfit(x: np.ndarray, catches: list[float], log_index: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Schaefer's stock run backwards from its latest depletion."""
    r, k, depletion = np.exp(x).tolist()
    path = [depletion]
    for catch in reversed(catches):
        grown = path[-1] + catch / k
        path.append(2 * grown / (1 + r + math.sqrt(max((1 + r) ** 2 - 4 * r * grown, 0))))
    gaps = log_index - np.log(path[:0:-1])
    return np.append(gaps - gaps.mean(), PULL * (np.log([r, path[-1]]) - centre))


def forwards(x: np.ndarray, catches: list[float]) -> list[float]:
    r, k, depletion = np.exp(x).tolist()
    path = [depletion]
    for catch in catches:
        path.append(max(path[-1] * (1 + r - r * path[-1]) - catch / k, 1e-3))
    return path


def forward_misfit(
    x: np.ndarray, catches: list[float], log_index: np.ndarray, centre: np.ndarray
) -> np.ndarray:
    gaps = log_index - np.log(forwards(x, catches)[:-1])
    return np.append(gaps - gaps.mean(), PULL * (x[::2] - centre))


def refit(last: np.ndarray, *data: object) -> np.ndarray:
    """Both ways, and the better, as ours is."""
    first, fits = np.append(last[:2], data[2][1]), []
    for residuals, starts in (
        (misfit, (last, CAUTIOUS_START)),
        (forward_misfit, (first, first + np.array([0, 0.2, 0]))),
    ):
        start = min(starts, key=lambda x, residuals=residuals: np.sum(residuals(x, *data) ** 2))
        fits.append(least_squares(residuals, np.clip(start, *BOUNDS), bounds=BOUNDS, args=data))
    back, forth = fits
    return (
        back.x
        if back.cost <= forth.cost
        else np.append(forth.x[:2], math.log(forwards(forth.x, data[0])[-1]))
    )


def one_replicate(fit: jaxfish.Fit, draw: dict[str, float], rng: np.random.Generator) -> float:
    """Its mean catch."""
    point, unit = fit.parameters.estimate, fit.data.catch.max()
    last = fit.series.biomass.values[-1, 0]
    catches, log_index = (fit.data.catch / unit).tolist(), np.log(fit.data.indices["index"]).tolist()
    x, centre = np.log([point.r, point.k / unit, last / point.k]), np.log([point.r, point.initial_depletion])
    biomass, taken = draw["biomass"], []

    def error(sd: float) -> float:
        return rng.lognormal(-(sd**2) / 2, sd)

    for year in range(YEARS):
        catch = draw["f"] * biomass
        if year:
            x = refit(x, catches, np.array(log_index), centre)
            r, k, depletion = np.exp(x)
            f = r / 2 * min(4 * depletion, 1) * (depletion >= 0.15)
            catch = min(f * depletion * k * unit * error(IMPLEMENTATION_SD), 0.95 * biomass)
            taken.append(catch)
        catches.append(catch * error(CATCH_SD) / unit)
        log_index.append(math.log(point.q * last * biomass / draw["biomass"] * error(INDEX_SD)))
        biomass += draw["r"] * biomass * (1 - biomass / draw["k"]) - catch
    return float(np.mean(taken))


if __name__ == "__main__":
    fit, results = jaxfish.fit(jaxfish.read(example="hake"), bootstrap=500), []

    def ours() -> None:
        results.append(
            jaxfish.compare_procedures(fit, ["production-model"], years=YEARS, replicates=REPLICATES)
        )

    cold, warm = seconds(ours), seconds(ours, 3)
    draws, rng, means = fit.replicates.to_dataframe().to_dict("records"), np.random.default_rng(0), []
    peer = (
        seconds(lambda: means.extend(one_replicate(fit, draw, rng) for draw in draws[:PEER_REPLICATES]))
        / PEER_REPLICATES
        * REPLICATES
    )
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
