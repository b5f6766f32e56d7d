"""How often the 95% intervals of each method cover the truth, on invented stocks drawn from the prior.

python experiments/coverage.py [--stocks 500]
"""

import argparse
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

import jaxfish

YEARS = 30
CATCH_SD = 0.1
# Median and log sd. The defaults would not do: the prior of k depends on the catches.
PRIORS = {
    "r": (0.3, 0.5),
    "k": (1000, 0.5),
    "initial_depletion": (0.8, 0.2),
    "process_sd": (0.07, 0.4),
    "observation_sd": (0.15, 0.5),
}
METHODS = {
    "least squares, curvature": {},
    "least squares, bootstrap": {"bootstrap": 500},
    "state space": {"method": "state-space"},
    "Bayes": {
        "method": "bayes", "chains": 2, "warmup": 300, "draws": 500,
        "priors": {name: {"median": median, "log_sd": sd} for name, (median, sd) in PRIORS.items()},
    },
}  # fmt: skip


def simulate(seed: int) -> tuple[pd.DataFrame, float, np.ndarray]:
    """The data, MSY and the path of B/Bmsy, from the Bayesian method's Schaefer model.

    Catches follow the observed index, and a stock is drawn again if that index all but vanishes. Both
    depend on the data alone, so the posterior is still the truth's law and its coverage should be 95%.
    """
    rng = np.random.default_rng(seed)
    pressure = 85 * np.interp(np.arange(YEARS), [0, 12, 18, YEARS - 1], [0.4, 2.0, 0.8, 1.0])
    while True:
        r, k, first, process_sd, observation_sd = (
            rng.lognormal(np.log(median), sd) for median, sd in PRIORS.values()
        )
        depletion, index, catch = [first * rng.lognormal(0, process_sd)], [], []
        for year in range(YEARS):
            now = depletion[-1]
            index.append(now * rng.lognormal(0, observation_sd))
            catch.append(pressure[year] * index[-1] / index[0] * rng.lognormal(0, 0.1))
            left = now + r * now * (1 - now) - catch[-1] * rng.lognormal(0, CATCH_SD) / k
            depletion.append(max(left, 1e-3) * rng.lognormal(0, process_sd))
        if min(index) > 0.05 * index[0]:
            return (
                pd.DataFrame({"year": 1990 + np.arange(YEARS), "catch": catch, "index": index}),
                r * k / 4,
                2 * np.array(depletion),
            )


def judge(seed: int) -> list[dict]:
    data, msy, status = simulate(seed)
    rows = []
    for name, options in METHODS.items():
        try:
            fit = jaxfish.fit(data, seed=seed, **options)
        except jaxfish.ComputationError:
            rows.append({"method": name, "usable": False})
            continue
        row = {"method": name, "usable": fit.status == "ok"}
        truths = {
            "MSY": msy,
            "B/Bmsy": status[-1 if name == "state space" else -2],
        }  # end or start of the last year
        found = (fit.reference_points.loc["deterministic", "msy"], fit.stock_status.loc["b_over_bmsy"])
        for (quantity, truth), limits in zip(truths.items(), found, strict=True):
            row[quantity] = not (truth < limits.lower or truth > limits.upper)  # a missing limit is no limit
        rows.append(row)
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=500)
    count = parser.parse_args().stocks
    warnings.simplefilter("ignore", jaxfish.JaxfishWarning)
    results = judge(0)
    with ThreadPoolExecutor(2) as pool:
        results += [row for rows in pool.map(judge, range(1, count)) for row in rows]
    print(f"Shares of {count} stocks; coverage counts every fit that gave intervals, usable or not.")
    print(
        pd.DataFrame(results).set_index("method").astype(float).groupby("method", sort=False).mean().round(3)
    )
    print(f"Monte Carlo standard error at 0.95: {np.sqrt(0.95 * 0.05 / count):.3f}")
