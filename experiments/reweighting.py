"""How far the reweighted rows of `assess --sensitivity` lie from refits under the same priors.

python experiments/reweighting.py

Each is set beside a refit with another seed. The base, refitted with other seeds, shows what Monte Carlo error
alone would give.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import jaxfish
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.sensitivity._priors import prior_variants
from jaxfish.inference.sensitivity._variant import Model

CASES = [(name, "default") for name in ("albacore", "hake", "halibut", "yellowfin")]
CASES += [("albacore", "jabba"), ("hake", "jabba")]
FIGURES = ["catch", "b_over_bmsy", "f_over_fmsy"]
OTHER_SEEDS = (1, 2, 3)


def refitted(data: jaxfish.StockData, settings: FitSettings) -> pd.Series:
    result = jaxfish.assess(data, priors=settings.priors, seed=settings.seed, horizon=1, diagnostics=False)
    return pd.Series({"catch": result.to_dict()["advice"]["catch"], **result.stock_status.estimate})


def compared(name: str, priors: str) -> list[dict]:
    """For each row that was reweighted, and for the base, its relative differences from a refit."""
    data = jaxfish.read(example=name)
    settings = FitSettings(method="bayes", priors=priors)
    result = jaxfish.assess(data, priors=priors, horizon=1, diagnostics=False, sensitivity=True)
    base = pd.Series(result.to_dict()["sensitivity"]["base"])
    found = []
    for seed in OTHER_SEEDS:
        gaps = base[FIGURES] / refitted(data, replace(settings, seed=seed)) - 1
        found.append({"what": "another seed", "stated": base.monte_carlo_error / base.catch, **gaps})
    for seed, variant in enumerate(prior_variants(Model(result.data, settings)), 10):
        row = result.sensitivity.loc[f"{variant.move} prior on {variant.subject}"]
        if row.computed_by != "reweighting":
            found.append({"what": "refitted instead"})
            continue
        gaps = row[FIGURES] / refitted(data, replace(variant.model.settings, seed=seed)) - 1
        found.append({"what": "reweighting", "change": row.catch_change, **gaps})
    return [{"stock": name, "priors": priors, **one} for one in found]


def main() -> None:
    warnings.simplefilter("ignore", jaxfish.JaxfishWarning)
    table = pd.DataFrame([one for case in CASES for one in compared(*case)])
    print(table.what.value_counts().to_string())
    by_kind = table.dropna(subset=FIGURES).groupby("what")[FIGURES]
    print("Root mean square difference, %", 100 * by_kind.agg(lambda x: np.sqrt(np.mean(x**2))), sep="\n")
    print("Largest difference, %", 100 * by_kind.agg(lambda x: x.abs().max()), sep="\n")
    print(f"Largest reweighted change of the advice: {table.change.abs().max():.1%}")
    expected = np.sqrt(2 * np.mean(table.stated.dropna() ** 2))
    print(f"The stated Monte Carlo errors imply that two seeds' advice differs by {expected:.2%}")


if __name__ == "__main__":
    main()
