"""The baseline: one replicate in plain NumPy, with mean recruitment, fixed prices and a TAC on landings."""

import numpy as np
from scipy.optimize import brentq

from jaxfish.fishery import Model
from jaxfish.fishery._layout import FLEETS, STATIC, owned


def fish(
    kind: str,
    p: dict,
    numbers: np.ndarray,
    recruits: np.ndarray,
    effort: np.ndarray,
    other: float,
    given: bool,
) -> tuple:
    """Landings by cell and age, those of the other fleets, and the survivors."""
    if kind == "production":
        f = effort * p["f"]
        left = numbers * (1 + p["r"] * (1 - numbers / p["k"]) - f.sum() - other * p["other_f"])
        return (f * numbers * (1 - p["discard_share"]))[:, None], other * p["other_f"] * numbers, left
    z = p["natural_mortality"] + np.tensordot(effort, p["f"], 1) + other * p["other_f"]
    if kind == "annual":
        tonnes = numbers * (1 - np.exp(-z)) / z * p["catch_weight"] / 1000
        return (
            effort[:, None] * p["f"] * (1 - p["discard_share"]) * tonnes,
            other * p["other_f"] @ tonnes,
            numbers * np.exp(-z),
        )
    landings = rest = 0.0
    for season in range(4):
        numbers = (
            p["numbers"][season]
            if given
            else numbers + np.outer(np.arange(4) == season, np.arange(z.shape[2]) == 0) * recruits[season]
        )
        lived = numbers * (1 - np.exp(-z[season] / 4)) / z[season] / 1000
        landings += effort[:, None] * np.sum(p["landings_rate"][:, season] * lived, 1)
        rest += other * np.sum(p["other_landings_rate"][season] * lived)
        numbers = numbers * np.exp(-z[season] / 4)
    return landings, rest, numbers


def one_replicate(model: Model, rng: np.random.Generator | None) -> tuple[np.ndarray, np.ndarray]:
    """Each fleet's revenue and gross profit by year."""
    layout, fleets, static = model.layout, owned(model.inputs, FLEETS), owned(model.inputs, STATIC)
    first, later = (
        {s.name: owned(inputs, s.name) for s in layout.dynamic}
        for inputs in (model.inputs, model.inputs | model.later)
    )
    numbers = {name: p["numbers"] if "numbers" in p else p["biomass"] for name, p in first.items()}
    aimed, ones, factor, revenues, profits = (
        model.manager.lever.stock,
        np.ones(len(layout.cells)),
        1.0,
        [],
        [],
    )
    effort = fleets["metier_vessels"] * fleets["trips"] * fleets["trip_length"]
    for t, tac in enumerate(model.manager.goals[0, : model.years]):
        inputs, seasonal = later if t else first, {}
        for stock in layout.dynamic:
            p = inputs[stock.name]
            luck = rng.lognormal(0, p.get("recruitment_sd", 0)) if rng else 1.0
            seasonal[stock.name] = luck * p.get("seasonal_recruits", 0)
            if t and stock.has_ages:
                older = np.roll(numbers[stock.name], 1, -1)
                older[..., -1] += older[..., 0]
                numbers[stock.name] = p["next_numbers"].copy() if t == 1 and "next_numbers" in p else older
                numbers[stock.name][..., 0] = luck * p["numbers"][0] if stock.kind == "annual" else 0
        if not np.isnan(tac):

            def gap(x: float, p: dict = inputs[aimed], tac: float = tac) -> float:
                landings, rest, _ = fish("annual", p, numbers[aimed], ones, x * ones, x, False)
                return landings.sum() + rest - tac

            factor = brentq(gap, 0, 15, rtol=1e-10) if gap(15) > 0 else 15
        revenue = np.sum(static["lpue"] * static["price"][..., 0], 0) * effort * factor
        for stock in layout.dynamic:
            name, p = stock.name, inputs[stock.name]
            landings, _, numbers[name] = fish(
                stock.kind,
                p,
                numbers[name],
                seasonal[name],
                factor * ones,
                factor if name == aimed else 1,
                not t,
            )
            revenue = revenue + 1000 * np.sum(landings @ p["grade_share"] * p["price"], 1)
        costs = (fleets["fuel_cost"] + fleets["other_variable_cost"]) * fleets["metier_vessels"] * factor
        to_share = np.bincount(layout.fleet_of_cell, revenue * (1 - fleets["levy"]) - costs)
        fixed = fleets["fleet_vessels"] * (fleets["repair_cost"] + fleets["gear_cost"] + fleets["fixed_cost"])
        revenues.append(np.bincount(layout.fleet_of_cell, revenue))
        profits.append(to_share * (1 - fleets["crew_share"]) - fixed)
    return np.array(revenues), np.array(profits)
