"""Each stock's MSY, Bmsy and Fmsy in a fishery, at the reference year's selectivity."""

from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish.biology._curve import curve_of
from jaxfish.biology._reference_points import ReferencePoints, deterministic_points
from jaxfish.fishery._inputs import FLEET_RESPONSES, OTHER_RATES
from jaxfish.fishery._layout import owned
from jaxfish.fishery._model import Model, draw
from jaxfish.fishery._step import run

NEARLY_LARGEST = 0.98  # of the largest yield: where a curve without a peak has its Fmsy
_EFFORTS = np.geomspace(0.02, 30, 96)  # over the reference year's
_YEARS = 300
_CLIFF = 0.97  # of the peak's yield; the next effort yields less where the stock collapses
_OUTPUTS = ("stocks.landings", "stocks.ssb", "stocks.fbar")
_RESPONSES = (*FLEET_RESPONSES, "catchability_drift", "effort_elasticity", "biomass_elasticity")
_curve_points = OneOff(deterministic_points)


class Equilibria(NamedTuple):
    points: dict[str, ReferencePoints]
    without_peak: list[str]  # the stocks whose yield has none


@OneOff
def _settled(model: Model) -> dict[str, Float[Array, "effort stock"]]:
    """The last year of a long run at each effort."""

    def last_year(effort: Array) -> dict[str, Array]:
        later = model.inputs | model.later
        scaled = {key: value * effort for key, value in later.items() if key[1] in ("trips", *OTHER_RATES)}
        fished = replace(model, later=model.later | scaled)
        results = run(fished, draw(fished, None), _OUTPUTS)
        return {name: values[-1] for name, values in results.items()}

    return jax.vmap(last_year)(_EFFORTS)


def equilibrium_points(model: Model) -> Equilibria:
    """A production stock's are its curve's. The others' come from long runs without noise or changes."""
    settled = {}
    if any(stock.has_ages for stock in model.layout.stocks):
        # Equilibria are in terms of F, so F is made to follow effort and nothing else.
        inputs = {key: x for key, x in model.inputs.items() if key[1] not in _RESPONSES}
        unchanging = replace(
            model, inputs=inputs, lasting={}, passing={}, random=(), manager=None, years=_YEARS
        )
        settled = to_numpy(_settled(unchanging))

    points = {}
    without_peak = []
    for position, stock in enumerate(model.layout.dynamic):
        if not stock.has_ages:
            curve = curve_of(owned(model.inputs, stock.name))
            points[stock.name] = ReferencePoints(*map(float, _curve_points(curve)))
            continue
        landings, ssb, fbar = (settled[name][:, position] for name in _OUTPUTS)
        peak = _peak(landings)
        if peak is None:
            peak = int(np.argmax(landings >= NEARLY_LARGEST * landings.max()))
            without_peak.append(stock.name)
        points[stock.name] = ReferencePoints(
            msy=_at(peak, landings), bmsy=_at(peak, ssb), fmsy=_at(peak, fbar)
        )
    return Equilibria(points, without_peak)


def _peak(landings: np.ndarray) -> float | None:
    """Its place among the efforts, by a parabola through the highest three. None if it lies at an end."""
    highest = int(np.argmax(landings))
    if not 0 < highest < len(landings) - 1:
        return None
    before, top, after = landings[highest - 1 : highest + 2]
    if after > _CLIFF * top:
        return highest + (before - after) / (2 * (before - 2 * top + after))
    # Under hockey-stick recruitment the yield ends in a cliff, which no parabola fits.
    return highest


def _at(place: float, values: np.ndarray) -> float:
    return float(np.interp(place, np.arange(len(values)), values))
