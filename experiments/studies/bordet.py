"""Figures 1.1 and A.1 to A.8 of Bordet (2013). There r is Fmsy and p is n - 1."""

from typing import Any

import numpy as np
from _study import Study, main

import jaxfish
from jaxfish.biology import (
    curve_from,
    deterministic_points,
    stochastic_points,
    surplus_production,
    variance_bound,
)

SHAPES, RATES = (0.25, 0.5, 1.0, 2.0, 4.0), (0.1, 0.2, 0.3, 0.5)


def bound(r: Any, p: Any, f: Any) -> np.ndarray:
    return np.maximum(variance_bound(curve_from("bordet", r=r, k=1.0, p=p), f), 0)


def bounds(study: Study) -> None:
    x = np.linspace(0.01, 1, 200)
    with study.figure("A.1-A.4", "The largest variance that does not drive the stock extinct", 2, 2) as grid:
        first, second, third, fourth = grid.flat
        for p in SHAPES:
            first.plot(3 * x, bound(3 * x * p / (p + 1), p, 3 * x * p / (p + 1)), label=f"p = {p}")
            third.plot(0.5 * x, bound(0.1, p, np.minimum(0.5 * x, 0.1 * (p + 1) / p)), label=f"p = {p}")
        for r in RATES:
            second.plot(5 * x, bound(r, 5 * x, r), label=f"r = {r}")
        for p in (0.0, 0.01, 0.1, 0.5, 1.0):
            fourth.plot(x, bound(x, p, x), label=f"p = {p}" if p else "Fox")
        titles = ("A.1: fished at r", "A.2: fished at r", "A.3: r = 0.1", "A.4: fished at r")
        for axes, title, name in zip(
            grid.flat, titles, ("r (p + 1) / p", "p", "Harvest rate", "r"), strict=True
        ):
            axes.set(title=title, xlabel=name, ylabel="Variance", ylim=(0, None))
            axes.legend()


def yields(axes: Any, cases: dict[str, dict], name: str, levels: np.ndarray, simulated: np.ndarray) -> None:
    """The ratio of MSY with noise to MSY without, as `name` varies."""
    for i, (text, case) in enumerate(cases.items()):
        curve = curve_from("bordet", r=case["r"], k=1.0, p=case["p"])
        exact = deterministic_points(curve).msy

        def noise(level: Any) -> dict:
            return (
                {"variance": level**2, "autocorrelation": 0.0}
                if name == "sigma"
                else {"variance": 0.15, "autocorrelation": level}
            )

        for published, dashes in ((False, "-"), (True, "--")):
            ratio = stochastic_points(curve, as_published=published, **noise(levels)).msy / exact
            axes.plot(levels, ratio, dashes, color=f"C{i}", label=None if published else text)
        for level in simulated:
            try:
                found = jaxfish.reference_points(
                    r=curve.r, k=1, n=curve.n, method="numerical", noise="lognormal", **noise(level)
                )
            except jaxfish.ComputationError:
                continue
            axes.plot(level, found["stochastic"]["msy"] / exact, "o", color=f"C{i}", markersize=4)
    axes.set(xlabel=name, ylabel="MSY over that without noise", ylim=(0, 1.25))
    axes.legend(ncols=3, loc="upper center")


def draw(study: Study) -> None:
    biomass = np.linspace(0, 1, 200)
    with study.figure("1.1", "Production at r = 0.2") as axes:
        for p in (-0.5, 0.0, 1.0, 2.0, 5.0):
            axes.plot(
                biomass,
                surplus_production(biomass, curve_from("bordet", r=0.2, k=1.0, p=p)),
                label=f"p = {p:g}",
            )
        axes.set(xlabel="B / K", ylabel="Production")
        axes.legend()
    bounds(study)
    sigmas, rhos = np.linspace(0, 0.5, 60), np.linspace(-0.8, 0.8, 60)
    some_sigmas, some_rhos = ([], []) if study.quick else ([0.1, 0.25, 0.4], [-0.6, -0.3, 0, 0.3, 0.6])
    with study.figure(
        "A.5-A.8",
        "The complete formula (solid), the published one (dashed) and lognormal simulation (dots)",
        2,
        2,
    ) as grid:
        by_rate = {f"r = {r}": {"r": r, "p": 1.0} for r in (0.15, 0.3, 0.5)}
        for axes, title, cases, varied in (
            (grid[0, 0], "A.5: p = 1", by_rate, ("sigma", sigmas, some_sigmas)),
            (
                grid[0, 1],
                "A.6: r = 0.2",
                {f"p = {p}": {"r": 0.2, "p": p} for p in (0.25, 1.0, 2.0)},
                ("sigma", sigmas, some_sigmas),
            ),
            (grid[1, 0], "A.7: p = 1, variance 0.15", by_rate, ("rho", rhos, some_rhos)),
            (
                grid[1, 1],
                "A.8: r = 0.15, variance 0.15",
                {f"p = {p}": {"r": 0.15, "p": p} for p in (0.1, 0.5, 1.0)},
                ("rho", rhos, some_rhos),
            ),
        ):
            yields(axes, cases, *varied)
            axes.set_title(title)


if __name__ == "__main__":
    main(__file__, __doc__, draw)
