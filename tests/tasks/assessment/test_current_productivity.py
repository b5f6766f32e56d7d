"""A fit whose productivity changes hands on the present one."""

import numpy as np
import pytest
from invented import production

import jaxfish
from jaxfish.inference._fitted_stock import fitted_stock
from jaxfish.tasks._shared._managed_source import open_source


def halved_in_2000():
    """An invented stock whose r falls from 0.6 to 0.3."""
    rng = np.random.default_rng(0)
    f = np.interp(np.arange(40), [0, 10, 17, 26, 32, 39], [0.1, 0.45, 0.15, 0.25, 0.05, 0.15])
    biomass = [900.0]
    for year, rate in enumerate(f):
        grown = production(biomass[-1], 0.6 if year < 20 else 0.3, 1000, 2)
        biomass.append((biomass[-1] * (1 - rate) + grown) * rng.lognormal(0, 0.03))
    start = np.array(biomass[:-1])
    index = start * rng.lognormal(0, 0.05, 40)
    return jaxfish.StockData(
        name="invented", years=1980 + np.arange(40), catch=f * start, indices={"i": index}
    )


@pytest.mark.parametrize("kind", ["stochastic", "deterministic"])
def test_what_follows_the_fit_takes_its_current_productivity(kind):
    fit = jaxfish.fit(
        halved_in_2000(), method="state-space", productivity="regimes:2000", reference_points=kind
    )
    current = {name: one["estimate"] for name, one in fit.to_dict()["productivity"]["current"].items()}
    assert current["r"] == pytest.approx(0.3, rel=0.3)
    assert f"use the current {kind} Bmsy" in fit.summary()

    stock = fitted_stock(fit._stored.record, fit._stored.groups)
    assert (stock.point["r"], stock.fmsy) == (current["r"], current["fmsy"])
    assert stock.point["f"] == pytest.approx(np.median(stock.draws["f"]), rel=0.03)
    assert open_source(fit).fitted_points()["invented"].fmsy == current["fmsy"]
    pooled = jaxfish.ensemble([fit]).to_dict()["ensemble"]
    assert pooled["curve"]["r"] == pytest.approx(current["r"], rel=0.03)
    assert pooled["members"][0]["fmsy"]["estimate"] == current["fmsy"]
