"""Each stock's MSY, Bmsy and Fmsy in a fishery, at the reference year's selectivity."""

from dataclasses import replace

import jax
import numpy as np

from jaxfish._numerics._arrays import Array
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish.biology._reference_points import ReferencePoints, deterministic_points
from jaxfish.fishery._inputs import OTHER_RATES
from jaxfish.fishery._layout import owned
from jaxfish.fishery._model import Model, draw
from jaxfish.fishery._step import run
from jaxfish.fishery._stocks import curve_of

_FACTORS = np.geomspace(0.02, 30, 96)
_YEARS = 300
_NEARLY = 0.98  # of the largest yield, for a curve that has no peak
_curve_points = OneOff(deterministic_points)


@OneOff
def _settled(model: Model) -> dict[str, Array]:
    def one(factor: Array) -> dict[str, Array]:
        later = model.inputs | model.later
        scaled = replace(
            model,
            later=model.later
            | {key: x * factor for key, x in later.items() if key[1] in ("trips", *OTHER_RATES)},
        )
        return {
            name: x[-1]
            for name, x in run(
                scaled, draw(scaled, None), ("stocks.landings", "stocks.ssb", "stocks.fbar")
            ).items()
        }

    return jax.vmap(one)(_FACTORS)


def equilibrium_points(model: Model) -> tuple[dict[str, ReferencePoints], list[str]]:
    """A production stock's are its curve's. The others' come from long runs without noise or changes."""
    plain = replace(model, lasting={}, passing={}, random=(), manager=None, years=_YEARS)
    settled = to_numpy(_settled(plain)) if any(stock.has_ages for stock in model.layout.stocks) else {}
    points, notes = {}, []
    for i, stock in enumerate(model.layout.dynamic):
        if not stock.has_ages:
            points[stock.name] = ReferencePoints(
                *map(float, _curve_points(curve_of(owned(model.inputs, stock.name))))
            )
            continue
        landings, ssb, fbar = (settled[f"stocks.{name}"][:, i] for name in ("landings", "ssb", "fbar"))
        peak: float = int(np.argmax(landings))
        if 0 < peak < len(landings) - 1:
            before, top, after = landings[int(peak) - 1 : int(peak) + 2]
            # A hockey stick's yield ends in a cliff, which no parabola fits.
            peak += (before - after) / (2 * (before - 2 * top + after)) if after > 0.97 * top else 0.0
        else:
            peak = int(np.argmax(landings >= _NEARLY * landings.max()))
            notes.append(
                f"The yield of {stock.name} has no peak, so its Fmsy is taken where the yield reaches "
                f"{_NEARLY:.0%} of its largest."
            )
        points[stock.name] = ReferencePoints(
            *(float(np.interp(peak, np.arange(len(x)), x)) for x in (landings, ssb, fbar))
        )
    return points, notes
