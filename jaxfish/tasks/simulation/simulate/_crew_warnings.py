"""Warnings about crews that the catch rate takes far from their reference size, or to their cap."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish.fishery._description import Description
from jaxfish.fishery._layout import FLEETS
from jaxfish.report._words import number, percent

CREW_OUTPUTS = ("fleets.crew_size", "fleets.at_max_crew")
_PLAUSIBLE_FACTOR = 2.0  # by which a crew may grow or shrink without a word
_OF_THE_CREW = ("crew_size", "wage", "_person", "labour", "crew_surplus", "producer_surplus")
_OF_ITS_PAY = ("crew_pay", "personnel_cost", "profit", "at_a_loss", "margin_trend", "return_on")


def depends_on_crew(outputs: Sequence[str], crew_pay: str) -> bool:
    """Whether the size of the crews shapes any of the outputs."""
    words: tuple[str, ...] = _OF_THE_CREW
    if crew_pay not in ("share", "implied-share"):
        words += _OF_ITS_PAY
    return any(word in name for name in outputs for word in words)


def crew_warnings(fishery: Description, means: dict[str, np.ndarray]) -> Iterator[str]:
    layout = fishery.layout
    crew, capped = (means[name] for name in CREW_OUTPUTS)
    years = layout.first_year + np.arange(len(crew))
    growth = crew / crew[0]
    uncapped_cells = np.bincount(layout.fleet_of_cell, np.isnan(fishery.inputs[FLEETS, "max_crew"]))
    swollen = (growth > _PLAUSIBLE_FACTOR) & (uncapped_cells > 0) & ~(capped > 0).any(0)
    shrunken = (growth < 1 / _PLAUSIBLE_FACTOR) & (crew > 0)
    strays = (swollen | shrunken) & (crew[0] > 0)
    if strays.any():
        distance = np.where(strays, np.abs(np.log(growth)), 0.0)
        t, j = np.unravel_index(distance.argmax(), distance.shape)
        others = strays.any(0).sum() - 1
        more = f", and that of {others} more fleet(s) also doubles or halves" if others else ""
        yield (
            f"The crew of {layout.fleets[j]} goes from {number(crew[0, j])} to {number(crew[t, j])} a vessel by "
            f"{years[t]}{more}. Crews follow the catch rate, and wages a person follow from them. In the metiers "
            "table, variable_crew = 0 fixes a crew and max_crew caps it."
        )
    if (at_cap := capped > 0).any():
        names = ", ".join(np.array(layout.fleets)[at_cap.any(0)][:10])
        yield (
            f"The crew of {names} stops at max_crew in {year_ranges(years[at_cap.any(1)])}, in up to "
            f"{percent(capped.max())} of runs. Wages are those of that crew, which still lands the whole catch."
        )
