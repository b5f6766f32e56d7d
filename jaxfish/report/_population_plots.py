"""Panels of the tools of population theory."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from jaxfish._results._stored import Stored
from jaxfish.report._line_plots import line_panels
from jaxfish.report._style import COLOURS, Panel, colour, legend

_MOST_PATHS = 30
_MOST_CONTRASTS = 12
_LINE_STYLES = ("-", "--", ":")
_POINT_COLOUR = "#222"


def stationary_panels(stored: Stored) -> dict[str, Panel]:
    return {"law": Panel("Results", "law", _law, "The stationary law")}


def _law(axes: Axes, stored: Stored) -> None:
    if "draws" in stored.groups:
        drawn = stored.values("draws")["biomass"].ravel()
        axes.hist(drawn, bins=50, density=True, color=COLOURS[5], alpha=0.5, label="simulated chains")
    law = stored.values("law")
    density = np.gradient(law["probability"], law["biomass"])
    axes.plot(law["biomass"], density, label="exact law")
    axes.set(xlabel="Biomass", ylabel="Density", ylim=(0, None))
    legend(axes)


def equilibrium_panels(stored: Stored) -> dict[str, Panel]:
    caption = "By the years that effort is averaged over."
    return {"curves": Panel("Results", "curves", _equilibrium_curves, "Equilibrium catch", caption)}


def _equilibrium_curves(axes: Axes, stored: Stored) -> None:
    curves = stored.values("curves")
    for window, catch in zip(curves["window"], curves["catch"], strict=True):
        axes.plot(curves["effort"], catch, label=f"{window} year(s)")
    observed = stored.values("observed")
    axes.plot(observed["effort"], observed["catch"], "o", color=_POINT_COLOUR, markersize=3)
    axes.set(xlabel="Effort", ylabel="Catch", xlim=(0, None), ylim=(0, None))
    legend(axes)


def identification_panels(stored: Stored) -> dict[str, Panel]:
    return {"fit": Panel("Results", "series", _best_fit, "The best fit")}


def _best_fit(axes: Axes, stored: Stored) -> None:
    series = stored.values("series")
    for output in series["output"]:
        axes.plot(series["time"], series["observed"][:, output], "o", color=colour(output), markersize=3.5)
        axes.plot(series["time"], series["fitted"][:, output], color=colour(output))
    axes.set(xlabel="Time", ylabel="Observed and fitted")


def study_panels(stored: Stored) -> dict[str, Panel]:
    contrasts = np.unique(stored.values("cells")["contrast"])
    panels = {}
    for contrast in contrasts[:_MOST_CONTRASTS]:
        draw = partial(_msy_errors, contrast=contrast)
        panels[f"contrast {contrast:g}"] = Panel("Results", "cells", draw, f"F peaks at {contrast:g} Fmsy")
    return panels


def _msy_errors(axes: Axes, stored: Stored, contrast: float) -> None:
    """A colour for each level of noise, and a style of line for each autocorrelation."""
    cells = stored.values("cells")
    errors = cells["msy_median_error"]
    for noise_level, noise in enumerate(np.unique(cells["noise"])):
        has_noise = (cells["contrast"] == contrast) & (cells["noise"] == noise)
        for rho_level, rho in enumerate(np.unique(cells["autocorrelation"])):
            shown = has_noise & (cells["autocorrelation"] == rho)
            axes.plot(
                cells["years"][shown],
                errors[shown],
                "o",
                linestyle=_LINE_STYLES[rho_level % len(_LINE_STYLES)],
                color=colour(noise_level),
                label=f"sd {noise:g}, rho {rho:g}",
            )
    top = 1.4 * errors.max() or 1  # the same in every panel, with room for the legend
    axes.set(xlabel="Years of data", ylabel="Median relative error of MSY", ylim=(0, top))
    legend(axes, least=1)


def stage_panels(stored: Stored) -> dict[str, Panel]:
    panels = {}
    if "paths" in stored.groups:
        panels["stages"] = Panel("Results", "paths", _first_path, "The first path")
    panels["recruitment"] = Panel("Results", "equilibrium", _stock_and_recruits, "Stock and recruits")
    return panels


def _first_path(axes: Axes, stored: Stored) -> None:
    paths = stored.values("paths")
    for stage in paths["stage"]:
        axes.plot(paths["time"], paths["numbers"][0, :, stage], label=f"stage {stage}")
    axes.set(xlabel="Years", ylabel="Numbers", ylim=(0, None))
    legend(axes)


def _stock_and_recruits(axes: Axes, stored: Stored) -> None:
    if "paths" in stored.groups:
        paths = stored.values("paths")
        shown = slice(_MOST_PATHS)
        axes.plot(paths["spawners"][shown].T, paths["recruits"][shown].T, color=COLOURS[0], linewidth=0.8)
    if "recruitment" in stored.groups:
        curve = stored.values("recruitment")
        name = stored.record["recruitment_curve"]
        axes.plot(curve["spawners"], curve["recruits"], color=COLOURS[1], label=name)
    equilibrium = stored.record["equilibrium"]
    # A stock that grows without limit has none, and its only equilibrium is at 0.
    spawners = equilibrium["spawners"] or 0
    recruits = equilibrium["recruits"] or 0
    axes.plot(spawners, recruits, "o", color=_POINT_COLOUR, label="equilibrium")
    axes.set(xlabel="Spawners", ylabel="Recruits a year", xlim=(0, None), ylim=(0, None))
    legend(axes, least=1)


def stability_panels(stored: Stored) -> dict[str, Panel]:
    return {
        "nyquist": Panel("Results", "nyquist", _nyquist, "Nyquist plot"),
        **line_panels(stored, "sectors", "a", {"largest_b": "The widest sectors"}),
        **line_panels(stored, "recruitment", "spawners", {"recruitment": "Recruitment"}),
    }


def _nyquist(axes: Axes, stored: Stored) -> None:
    curve = stored.values("nyquist")
    # The negative frequencies mirror the positive ones.
    real = np.append(curve["real"], curve["real"][::-1])
    imaginary = np.append(curve["imaginary"], -curve["imaginary"][::-1])
    axes.plot(real, imaginary, label="G(iw)")
    a, b = stored.record["sector"]
    if b is None:
        b = stored.record["largest_b"]
    _sector_boundary(axes, a, b)
    axes.set(xlabel="Real part", ylabel="Imaginary part")
    axes.set_aspect("equal", "datalim")
    axes.legend(loc="upper right")


def _sector_boundary(axes: Axes, a: float, b: float | None) -> None:
    """The circle through -1/a and -1/b. With one of them 0, or without b, it is a vertical line."""
    if a and b:
        side = "inside" if a < 0 < b else "outside"
        centre = -(1 / a + 1 / b) / 2
        radius = abs(1 / a - 1 / b) / 2
        axes.add_patch(Circle((centre, 0), radius, fill=False, color=COLOURS[1], label=f"must stay {side}"))
    elif end := a or b:
        axes.axvline(-1 / end, color=COLOURS[1], label="must not cross")
