"""The sweeps of Touzeau (1997, chapter IV and annex C): regulating halibut about an equilibrium."""

from _study import Study, main

import jaxfish

HALIBUT = {"r": 0.278, "k": 10.55, "q": 0.223}
USUAL = {"equilibrium": 3, "horizon": 10, "gamma": 0.5, "alpha": 0.25}
SWEEPS = {
    "horizon": (5, 10, 20, 40),
    "gamma": (0.1, 0.3, 0.5, 0.8),
    "alpha": (0, 0.1, 0.25, 0.5),
    "equilibrium": (2, 3, 4, 5, 6),
}


def regulated(equilibrium: float, horizon: float, gamma: float, alpha: float) -> jaxfish.Result:
    """From 1.5 less biomass and 0.5 more effort. The three weights add up to 1."""
    steady = HALIBUT["r"] * (1 - equilibrium / HALIBUT["k"]) / HALIBUT["q"]
    alpha *= (1 - gamma) / 0.5
    return jaxfish.regulate(
        equilibrium=equilibrium,
        biomass=equilibrium - 1.5,
        effort=steady + 0.5,
        horizon=horizon,
        weights=(alpha, 1 - gamma - alpha, gamma),
        **HALIBUT,
    )


def draw(study: Study) -> None:
    with study.figure(
        "sweeps", "The nonlinear optimum (solid) and the linear regulator (dotted)", len(SWEEPS), 3
    ) as grid:
        for row, (name, values) in zip(grid, SWEEPS.items(), strict=True):
            for i, value in enumerate(values[1:2] if study.quick else values):
                result = regulated(**USUAL | {name: value})
                for axes, series in zip(row, ("biomass", "effort", "catch"), strict=True):
                    for group, dashes in (("optimal", "-"), ("linear", ":")):
                        text = f"{name} = {value}" if group == "optimal" else None
                        axes.plot(
                            result[group].time, result[group][series], dashes, color=f"C{i}", label=text
                        )
                    axes.set(xlabel="Years", ylabel=series.title())
            row[1].legend()
    study.save("IV.13", regulated(**USUAL | {"alpha": 0}).plot("biomass", "effort"))
    study.save(
        "IV.2", jaxfish.fleet_dynamics(behaviour="quota", quota_rate=3, quota=0.2, r=1, k=1, q=1).plot()
    )


if __name__ == "__main__":
    main(__file__, __doc__, draw)
