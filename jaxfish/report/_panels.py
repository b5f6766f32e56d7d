"""The catalogue of panels: which a result has, and what to say under each."""

from collections.abc import Callable
from typing import NamedTuple

from jaxfish.io._results import Stored
from jaxfish.report import _advice_plots as advice
from jaxfish.report import _fit_plots as fit


class Panel(NamedTuple):
    section: str
    needs: str  # the group of arrays that it draws
    draw: Callable[..., None]  # takes axes and stored
    title: str
    caption: str


PANELS = {
    "biomass": Panel("status", "series", fit.biomass, "Biomass", "On 1 January, with its 95% interval."),
    "fishing": Panel("status", "series", fit.fishing, "Fishing pressure", "With its 95% interval."),
    "kobe": Panel(
        "status",
        "series",
        fit.kobe,
        "Kobe plot",
        "The stock's path. Grey points and percentages, where shown, are replicates of its last state.",
    ),
    "production": Panel(
        "status", "series", fit.production, "Production curve", "A catch above the curve lowers the stock."
    ),
    "catch": Panel("fit", "series", fit.catch, "Catch", "As recorded."),
    "index": Panel(
        "fit", "series", fit.index_fit, "Fit to the indices", "Points are observed and lines are fitted."
    ),
    "residuals": Panel(
        "fit",
        "series",
        fit.residuals,
        "Residuals",
        "Long runs of one sign mean that the model misses something.",
    ),
    "profiles": Panel(
        "fit", "profile", fit.profiles, "Profiles", "The 95% interval lies under the dashed line."
    ),
    "projected_biomass": Panel(
        "projections",
        "projections",
        advice.projected_biomass,
        "Projected biomass",
        "Medians, and the advice rule's 95% interval. The dotted line is Blim.",
    ),
    "projected_catch": Panel(
        "projections",
        "projections",
        advice.projected_catch,
        "Projected catch",
        "Medians, and the advice rule's 95% interval.",
    ),
    "effort_path": Panel(
        "effort", "effort_path", advice.effort_path, "Best effort path", "With the biomass that it leaves."
    ),
}


def available(stored: Stored) -> dict[str, Panel]:
    return {name: panel for name, panel in PANELS.items() if panel.needs in stored.groups}
