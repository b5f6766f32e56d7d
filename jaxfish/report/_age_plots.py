"""Panels of the tasks by age: per-recruit curves, stock and recruits, and cohort analysis."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from jaxfish._results._stored import Stored
from jaxfish.report._line_plots import line_panels
from jaxfish.report._style import COLOURS, Panel, band, by_year, label, stems

_CONTOURS = 9
_BUBBLE = 90  # the area, in square points, of a residual of 1
_RESIDUAL_IN_KEY = 0.5


def per_recruit_panels(stored: Stored) -> dict[str, Panel]:
    titles = {
        "yield_per_recruit": "Yield per recruit",
        "ssb_per_recruit": "SSB per recruit",
        "landings": "Equilibrium yield",
    }
    panels = line_panels(stored, "curves", "f", titles)
    panels["isopleths"] = Panel("Results", "isopleths", _isopleths, "Isopleths of yield per recruit")
    return panels


def _isopleths(axes: Axes, stored: Stored) -> None:
    grid = stored.values("isopleths")
    contours = axes.contour(
        grid["f"],
        grid["capture_age"],
        grid["yield_per_recruit"],
        _CONTOURS,
        colors=COLOURS[0],
        linewidths=0.9,
    )
    axes.clabel(contours, fontsize=8)
    axes.set(xlabel="F", ylabel="Age at first capture")


def recruitment_panels(stored: Stored) -> dict[str, Panel]:
    panels = {
        "curve": Panel("Results", "curve", _recruitment_curve, "Stock and recruits"),
        "residuals": Panel("Results", "pairs", _recruitment_residuals, "Residuals"),
    }
    return {name: panel for name, panel in panels.items() if panel.needs in stored.groups}


def _recruitment_curve(axes: Axes, stored: Stored) -> None:
    curve = stored.values("curve")
    pairs = stored.values("pairs")
    band(axes, curve["ssb"], curve["recruits"])
    axes.plot(pairs["ssb"], pairs["recruits"], "o", color="#222", markersize=3.5)
    axes.set(xlabel="SSB, t", ylabel="Recruits", xlim=(0, None), ylim=(0, 1.2 * pairs["recruits"].max()))


def _recruitment_residuals(axes: Axes, stored: Stored) -> None:
    pairs = stored.values("pairs")
    stems(axes, [pairs["year"]], ["recruits"], [pairs["residual"]])
    by_year(axes, "ln(observed / fitted)")


def vpa_panels(stored: Stored) -> dict[str, Panel]:
    unit = stored.record["settings"]["numbers_unit"]
    in_units = "" if unit == 1 else f", in units of {unit:,.10g}"
    titles = {"ssb": "Spawning biomass", "fbar": "Fishing mortality", "recruits": f"Recruits{in_units}"}
    panels = line_panels(stored, "series", "year", titles)
    if "at_age" in stored.groups:
        panels["f"] = Panel("Results", "at_age", _f_at_age, "F at age")
    for survey in stored.record.get("tuning", {}).get("surveys", ()):
        name = survey["name"]
        panels[f"residuals of {name}"] = Panel(
            section="Results",
            needs="surveys",
            draw=partial(_survey_residuals, name=name),
            title=f"Residuals of {label(name)}",
            caption=f"A circle's area is ln(observed / fitted); those of the key are {_RESIDUAL_IN_KEY}.",
        )
    return panels


def _f_at_age(axes: Axes, stored: Stored) -> None:
    grid = stored.values("at_age")
    mesh = axes.pcolormesh(grid["year"], grid["age"], grid["f"].T, cmap="YlOrBr", vmin=0, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label="F")
    by_year(axes, "Age")


def _age_order(age: str) -> tuple[int, str]:
    """Ages are text, since the last may be a plus group. This puts "10+" after "9"."""
    return len(age.rstrip("+")), age


def _survey_residuals(axes: Axes, stored: Stored, name: str) -> None:
    rows = stored.values("surveys")
    survey = {column: values[rows["survey"] == name] for column, values in rows.items()}
    ages = sorted(set(survey["age"]), key=_age_order)
    heights = np.array([ages.index(age) for age in survey["age"]])
    residuals = survey["residual"]
    sides = {"above the fit": residuals > 0, "below": residuals < 0}
    for position, (side, shown) in enumerate(sides.items()):
        axes.scatter(
            survey["year"][shown],
            heights[shown],
            s=_BUBBLE * np.abs(residuals[shown]),
            color=COLOURS[position],
            alpha=0.6,
            linewidths=0,
            label=side,
        )
    by_year(axes, "Age")
    axes.set_yticks(range(len(ages)), ages)
    axes.set_ylim(-0.6, 1.15 * len(ages) - 0.2)  # with room for the key
    key = axes.legend(loc="upper right", ncols=2)
    for circle in key.legend_handles:
        circle.set_sizes([_BUBBLE * _RESIDUAL_IN_KEY])  # type: ignore[union-attr]
