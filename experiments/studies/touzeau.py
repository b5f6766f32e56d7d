"""Figures I.1 to I.3, I.5, I.6, II.4 to II.7 and III.1 of Touzeau (1997)."""

import jax
import numpy as np
from _study import Study, main

import jaxfish
from jaxfish.biology import Curve, curve_from, recruitment, surplus_production, trajectory

TABLE_II_2 = {
    "ageing_rate": 0.8, "mortality": [0.5, 0.2, 0.2, 0.2, 0.2], "predation": [0.2, 0, 0.1, 0.1, 0.1],
    "spawning_share": [0, 0.5, 0.5, 0.5], "fecundity": [0, 10, 20, 15],
}  # fmt: skip


def production_models(study: Study) -> None:
    x = np.linspace(1e-4, 1, 300)
    with study.figure("I.1", "Logistic growth from several starts") as axes:
        paths = jax.vmap(
            lambda start: trajectory(start, Curve(0.2, 1.0), f=np.zeros(50), time="continuous").biomass
        )
        axes.plot(paths(np.array([0.02, 0.2, 0.6, 1, 1.5])).T)
        axes.set(xlabel="Years, at r = 0.2", ylabel="X / k")
    for name, title, shapes in (
        ("I.2", "Schaefer's equilibria", [2]),
        ("I.3", "Pella and Tomlinson's equilibria", [0, 0.5, 1, 2, 4, 10]),
    ):
        with study.figure(name, f"{title}, with r = k = q = 1", 1, 2) as (left, right):
            for m in shapes:
                catch = surplus_production(
                    x, Curve(1.0, 1.0, 1.0) if m == 1 else curve_from("touzeau", r=1.0, k=1.0, m=float(m))
                )
                left.plot(x, catch, label=f"m = {m}")
                right.plot(catch / x, catch)
            left.set(xlabel="Biomass", ylabel="Catch")
            right.set(xlabel="Effort", ylabel="Catch", xlim=(0, 1 if len(shapes) == 1 else 3))
            left.legend()
    study.save("I.5", jaxfish.economic_yield(r=1, k=1, q=1, price=1, cost=0.25).plot())
    with study.figure("I.6", "The classic stock-recruitment curves") as axes:
        axes.plot(5 * x, recruitment("beverton-holt", 5 * x, 1.0, 0.4), label="Beverton-Holt")
        axes.plot(5 * x, recruitment("ricker", 5 * x, 2.5, 1.0), label="Ricker")
        axes.set(xlabel="Spawners", ylabel="Recruits")
        axes.legend()


def stages(study: Study) -> None:
    rng = np.random.default_rng(0)
    starts = rng.uniform(0, 45, (8, 5))
    fast, slow = (
        jaxfish.stage_model(
            **TABLE_II_2, epsilon=epsilon, start=starts, horizon=20, points=41 if study.quick else 2001
        )
        for epsilon in (0.01, 1)
    )
    study.save("II.4", fast.plot("recruitment"))
    study.save("II.5", slow.plot("recruitment"))
    paths = fast["paths"]
    with study.figure("II.6", "Stage 2 on the paths of figure II.4") as axes:
        axes.plot(paths.time, paths.numbers.sel(stage=2).T)
        axes.set(xlabel="Years", ylabel="Numbers")
    with study.figure("II.7", "Points from those paths: scatter without any noise") as axes:
        seen = paths.sel(time=[0.5, 1, 1.5, 2, 3, 4], method="nearest")
        axes.plot(seen.spawners.values.ravel(), seen.recruits.values.ravel(), "o", markersize=4)
        axes.set(xlabel="Spawners", ylabel="Recruits a year")


def draw(study: Study) -> None:
    production_models(study)
    stages(study)
    study.save(
        "III.1",
        jaxfish.absolute_stability(
            mortality=[2, 0.2, 0.2], spawning_share=[0, 0, 1], sector=(-2, None)
        ).plot(),
    )


if __name__ == "__main__":
    main(__file__, __doc__, draw)
