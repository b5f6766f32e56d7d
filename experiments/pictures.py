"""Draw the manual's pictures into docs/pictures, or those named.

python experiments/pictures.py [NAME ...]

A NAME is that of a function below, or of a tutorial, such as tutorial-plan.
"""

import contextlib
import functools
import io
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import jupytext
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import jaxfish
from jaxfish.report._style import panel_grid

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "pictures"
DOTS_PER_INCH = 80
Panels = list[tuple[str, Callable]]


def panels(result: jaxfish.Result, *names: str) -> Panels:
    known = result._panels()
    return [(known[name].title, functools.partial(known[name].draw, stored=result._stored)) for name in names]


@functools.cache
def halibut() -> jaxfish.Assessment:
    return jaxfish.assess(jaxfish.read(example="halibut"))


def assess() -> Panels:
    return panels(halibut(), "biomass", "kobe", "projected_biomass", "effort_path")


def sensitivity() -> Panels:
    result = jaxfish.assess(jaxfish.read(example="albacore"), method="state-space", sensitivity=True)
    return panels(result, "sensitivity", "sensitivity_status")


def optimise() -> Panels:
    result = jaxfish.optimise(halibut(), years=30, risk=0.01, trade_off=True)
    stock = result.to_dict()["rule"]["stock"]
    return panels(result, "rule", f"{stock}.ssb", "trade_off.risk", "trade_off.variation")


def procedures() -> Panels:
    result = jaxfish.compare_procedures(halibut(), years=25)
    (stock,) = result.to_dict()["stocks"]
    return panels(result, f"{stock}.ssb", f"{stock}.landings")


def simulate() -> Panels:
    fishery = jaxfish.read_fishery(example="mixed")
    result = jaxfish.simulate(fishery, years=12, scenarios=fishery.scenarios, replicates=1000)
    first, second = result["fleets"].fleet.values[:2]
    return panels(result, "sole.ssb", "sole.landings", f"{first}.gross_profit", f"{second}.gross_wage")


def calibrate() -> Panels:
    sys.path.append(str(FOLDER.parents[1] / "calibration"))
    from _invented_history import invented_history

    result = jaxfish.calibrate(jaxfish.import_fleets(invented_history(seed=1).tables), hindcast=3)
    return panels(result, "fleet_1.landings", "fleet_2.landings", "effort_elasticity", "hindcast_by_fleet")


def control() -> Panels:
    unit = {"r": 1, "k": 1, "q": 1}
    regulated = jaxfish.regulate(
        r=0.278,
        k=10.55,
        q=0.223,
        equilibrium=3,
        biomass=1.5,
        effort=1.4,
        weights=(0.25, 0.25, 0.5),
        horizon=10,
    )
    fleet = jaxfish.fleet_dynamics(behaviour="quota", quota_rate=3, quota=0.2, **unit)
    rent = jaxfish.economic_yield(price=4, cost=0.8, discount_rate=0.1, biomass=900, r=0.5, k=1000, q=0.001)
    kernel = jaxfish.viability(
        effort=(0.6, 1), catch=(0.15, 0.35), max_change=0.1, price=4, cost=1.2, state=(0.35, 0.92), **unit
    )
    return [
        *panels(regulated, "effort"),
        *panels(fleet, "portrait"),
        *panels(rent, "equilibria"),
        *panels(kernel, "kernel"),
    ]


def ages() -> Panels:
    """The cohorts are invented: Beverton-Holt recruits with noise, under an F that rises and falls."""
    rng, numbers, rows, age = np.random.default_rng(0), 1e7 * np.exp(-0.3 * np.arange(8)), [], np.arange(1, 9)
    weight, maturity = 2 * (1 - np.exp(-0.3 * age)) ** 3, np.clip((age - 1) / 3, 0, 1)
    for year in range(35):
        f = (0.1 + 0.7 * np.sin(np.pi * year / 40) ** 2) * np.minimum(age / 3, 1)
        survivors, ssb = numbers * np.exp(-f - 0.2), numbers @ (weight * maturity) / 1000
        columns = {"year": 1990 + year, "age": age, "catch": (numbers - survivors) * f / (f + 0.2)}
        rows.append(pd.DataFrame(columns | {"m": 0.2, "stock_weight": weight, "maturity": maturity}))
        recruits = 1.3e7 * ssb / (3000 + ssb) * rng.lognormal(0, 0.3)
        numbers = np.r_[recruits, survivors[:-2], survivors[-2:].sum()]
    cohorts = jaxfish.vpa(pd.concat(rows), terminal_f=f[-1])
    curve = jaxfish.fit_recruitment(cohorts, model="beverton-holt")
    yields = jaxfish.per_recruit(jaxfish.read_fishery(example="starter"), spr=[0.3])
    return panels(yields, "yield_per_recruit", "isopleths") + panels(curve, "curve") + panels(cohorts, "f")


def theory() -> Panels:
    stages = jaxfish.stage_model(
        ageing_rate=0.8,
        mortality=[0.5, 0.2, 0.2, 0.2, 0.2],
        predation=[0.2, 0, 0.1, 0.1, 0.1],
        spawning_share=[0, 0.5, 0.5, 0.5],
        fecundity=[0, 10, 20, 15],
        start=np.random.default_rng(0).uniform(1, 45, (8, 5)),
    )
    loop = jaxfish.absolute_stability(mortality=[2, 0.2, 0.2], spawning_share=[0, 0, 1], sector=(-2, None))
    return [
        *panels(jaxfish.stationary_biomass(r=0.4, k=1000, f=0.2, variance=0.02), "law"),
        *panels(jaxfish.monte_carlo_study(r=0.5, k=1000, contrast=1.8), "contrast 1.8"),
        *panels(stages, "recruitment"),
        *panels(loop, "nyquist"),
    ]


def save_small(figure: Figure, file: Path) -> None:
    """With a palette of colours, which takes under half the space."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=DOTS_PER_INCH)
    palette = (
        Image.open(drawn).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    )
    palette.save(file, optimize=True)


def draw_tutorial(page: Path) -> None:
    """Run a tutorial, and save each figure that it makes under the name of its variable."""
    variables: dict = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for cell in jupytext.read(page).cells:
            if cell.cell_type == "code":
                exec(cell.source, variables)
    for name, value in variables.items():
        if isinstance(value, Figure):
            save_small(value, FOLDER / f"tutorial-{name.replace('_', '-')}.png")


def is_wanted(name: str) -> bool:
    return name in sys.argv[1:] or not sys.argv[1:]


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfish.JaxfishWarning)
    FOLDER.mkdir(exist_ok=True)
    for draw in (assess, sensitivity, optimise, procedures, simulate, calibrate, control, ages, theory):
        if is_wanted(draw.__name__):
            panel_grid(draw()).savefig(FOLDER / f"{draw.__name__}.png", dpi=DOTS_PER_INCH)
    for tutorial in sorted(FOLDER.parent.glob("tutorial-*.md")):
        if is_wanted(tutorial.stem):
            draw_tutorial(tutorial)
