"""What Laurec (1974) asked for: production against per-recruit models, Fox's fit, and a Monte Carlo study."""

import numpy as np
from _study import Study, main

import jaxfish
from jaxfish.biology import Curve, surplus_production

# An invented tuna-like stock.
GROWTH = {
    "natural_mortality": 0.8,
    "asymptotic_weight": 140,
    "growth_rate": 0.42,
    "t0": 0.4,
    "recruitment_age": 1,
    "capture_age": 1.3,
    "maturity_age": 2.5,
}
CURVE = {"model": "beverton-holt", "a": 2e7, "b": 5e4}


def comparison(study: Study) -> None:
    """Each model is matched to the same catch per effort, and the same fall in it, at low effort."""
    curves = jaxfish.per_recruit_from_growth(**GROWTH, recruitment=CURVE)["curves"].isel(f=slice(1, None))
    f, landings = curves.f.values, curves.landings.values
    steady_recruits = curves.yield_per_recruit.values * float(curves.recruits[0]) / 1000
    slope, unfished = np.polyfit(f[:4], (landings / f)[:4], 1)
    biomass = unfished * np.linspace(0.01, 0.999, 300)
    with study.figure(
        "comparison", "An invented stock: the models agree at low effort and part at high effort", 1, 2
    ) as (left, right):
        lines = {
            "per recruit, with a stock-recruitment curve": (f, landings),
            "per recruit, constant recruitment": (f, steady_recruits),
        }
        for name, n in (("Schaefer", 2.0), ("Fox", 1.0)):
            catch = np.asarray(surplus_production(biomass, Curve(-unfished / slope, unfished, n)))
            lines[name] = catch / biomass, catch
        for name, (effort, catch) in lines.items():
            left.plot(effort, catch / effort, label=name)
            right.plot(effort, catch)
        left.set(xlabel="Effort, as F", ylabel="Catch per effort", xlim=(0, f[-1]), ylim=(0, None))
        right.set(xlabel="Effort, as F", ylabel="Equilibrium catch, t", xlim=(0, f[-1]), ylim=(0, None))
        left.legend()


def draw(study: Study) -> None:
    comparison(study)
    study.save("equilibrium-fit", jaxfish.equilibrium_fit(jaxfish.read(example="yellowfin")).plot())
    size = (
        {"years": (10, 20), "refits": 20}
        if study.quick
        else {"years": (10, 15, 20, 30, 45, 60), "refits": 4000}
    )
    study.save("monte-carlo", jaxfish.monte_carlo_study(r=0.5, k=1000, **size).plot())


if __name__ == "__main__":
    main(__file__, __doc__, draw)
