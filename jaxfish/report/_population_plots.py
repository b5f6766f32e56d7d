"""Panels of the tools of population theory."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from jaxfish._results._stored import Stored
from jaxfish.report._style import COLOURS, Panel, band, by_year, colour, label, legend, stems

_MOST_PATHS = 30
_BUBBLE = 90  # the area, in square points, of a residual of 1
_AXES = {
    "f": "F",
    "ssb": "SSB, t",
    "fbar": "Fbar",
    "landings": "Landings, t",
    "biomass": "Biomass",
    "largest_b": "Largest b",
    "a": "a",
    "yield_per_recruit": "Yield per recruit, kg",
    "ssb_per_recruit": "SSB per recruit, kg",
    "time": "Years",
}


def _title(name: str) -> str:
    return _AXES.get(name, name.replace("_", " ").capitalize())


def _line(axes: Axes, stored: Stored, group: str, x: str, y: str) -> None:
    values = stored.values(group)
    axes.plot(values[x], values[y])
    axes.set(xlabel=_title(x), ylabel=_title(y), ylim=(0, None))
    if x == "year":
        by_year(axes, _title(y))
    for i, (name, point) in enumerate(stored.record.get("reference_points", {}).items()):
        if point["f"] is not None:
            axes.plot(point["f"], point[y], "os^Dvp"[i % 6], color=colour(i + 1), label=name)
    legend(axes)


def _lines(stored: Stored, group: str, x: str, titles: dict[str, str]) -> dict[str, Panel]:
    held = stored.groups.get(group, {})
    return {
        y: Panel("Results", group, partial(_line, group=group, x=x, y=y), title)
        for y, title in titles.items()
        if y in held
    }


def _law(axes: Axes, stored: Stored) -> None:
    law = stored.values("law")
    if "draws" in stored.groups:
        axes.hist(
            stored.values("draws")["biomass"].ravel(),
            50,
            density=True,
            color=COLOURS[5],
            alpha=0.5,
            label="simulated chains",
        )
    axes.plot(law["biomass"], np.gradient(law["probability"], law["biomass"]), label="exact law")
    axes.set(xlabel="Biomass", ylabel="Density", ylim=(0, None))
    legend(axes)


def stationary_panels(stored: Stored) -> dict[str, Panel]:
    return {"law": Panel("Results", "law", _law, "The stationary law")}


def _equilibrium_curves(axes: Axes, stored: Stored) -> None:
    curves, seen = stored.values("curves"), stored.values("observed")
    for window, catch in zip(curves["window"], curves["catch"], strict=True):
        axes.plot(curves["effort"], catch, label=f"{window} year(s)")
    axes.plot(seen["effort"], seen["catch"], "o", color="#222", markersize=3)
    axes.set(xlabel="Effort", ylabel="Catch", xlim=(0, None), ylim=(0, None))
    legend(axes)


def equilibrium_panels(stored: Stored) -> dict[str, Panel]:
    return {
        "curves": Panel(
            "Results",
            "curves",
            _equilibrium_curves,
            "Equilibrium catch",
            "By the years that effort is averaged over.",
        )
    }


def _fitted(axes: Axes, stored: Stored) -> None:
    series = stored.values("series")
    for i in series["output"]:
        axes.plot(series["time"], series["observed"][:, i], "o", color=colour(i), markersize=3.5)
        axes.plot(series["time"], series["fitted"][:, i], color=colour(i))
    axes.set(xlabel="Time", ylabel="Observed and fitted")


def identification_panels(stored: Stored) -> dict[str, Panel]:
    return {"fit": Panel("Results", "series", _fitted, "The best fit")}


def _errors(axes: Axes, stored: Stored, contrast: float) -> None:
    cells = stored.values("cells")
    for i, noise in enumerate(np.unique(cells["noise"])):
        for j, rho in enumerate(np.unique(cells["autocorrelation"])):
            own = (
                (cells["contrast"] == contrast)
                & (cells["noise"] == noise)
                & (cells["autocorrelation"] == rho)
            )
            axes.plot(
                cells["years"][own],
                cells["msy_median_error"][own],
                "o",
                linestyle=("-", "--", ":")[j % 3],
                color=colour(i),
                label=f"sd {noise:g}, rho {rho:g}",
            )
    axes.set(
        xlabel="Years of data",
        ylabel="Median relative error of MSY",
        ylim=(0, 1.4 * cells["msy_median_error"].max() or 1),
    )
    legend(axes, 1)


def study_panels(stored: Stored) -> dict[str, Panel]:
    return {
        f"contrast {x:g}": Panel("Results", "cells", partial(_errors, contrast=x), f"F peaks at {x:g} Fmsy")
        for x in np.unique(stored.values("cells")["contrast"])[:12]
    }


def _isopleths(axes: Axes, stored: Stored) -> None:
    grid = stored.values("isopleths")
    axes.clabel(
        axes.contour(
            grid["f"], grid["capture_age"], grid["yield_per_recruit"], 9, colors=COLOURS[0], linewidths=0.9
        ),
        fontsize=8,
    )
    axes.set(xlabel="F", ylabel="Age at first capture")


def per_recruit_panels(stored: Stored) -> dict[str, Panel]:
    titles = {
        "yield_per_recruit": "Yield per recruit",
        "ssb_per_recruit": "SSB per recruit",
        "landings": "Equilibrium yield",
    }
    return _lines(stored, "curves", "f", titles) | {
        "isopleths": Panel("Results", "isopleths", _isopleths, "Isopleths of yield per recruit")
    }


def _curve(axes: Axes, stored: Stored) -> None:
    curve, pairs = stored.values("curve"), stored.values("pairs")
    band(axes, curve["ssb"], curve["recruits"])
    axes.plot(pairs["ssb"], pairs["recruits"], "o", color="#222", markersize=3.5)
    axes.set(xlabel="SSB, t", ylabel="Recruits", xlim=(0, None), ylim=(0, 1.2 * pairs["recruits"].max()))


def _residuals(axes: Axes, stored: Stored) -> None:
    pairs = stored.values("pairs")
    stems(axes, pairs["year"], np.array(["recruits"]), pairs["residual"][None])
    by_year(axes, "ln(observed / fitted)")


def recruitment_panels(stored: Stored) -> dict[str, Panel]:
    panels = {
        "curve": Panel("Results", "curve", _curve, "Stock and recruits"),
        "residuals": Panel("Results", "pairs", _residuals, "Residuals"),
    }
    return {name: panel for name, panel in panels.items() if panel.needs in stored.groups}


def _f_at_age(axes: Axes, stored: Stored) -> None:
    grid = stored.values("at_age")
    axes.figure.colorbar(
        axes.pcolormesh(grid["year"], grid["age"], grid["f"].T, cmap="YlOrBr", vmin=0, rasterized=True),
        ax=axes,
        label="F",
    )
    by_year(axes, "Age")


def _survey_residuals(axes: Axes, stored: Stored, name: str) -> None:
    rows = stored.values("surveys")
    own = {key: values[rows["survey"] == name] for key, values in rows.items()}
    ages = sorted(set(own["age"]), key=lambda age: (len(age.rstrip("+")), age))
    places = np.array([ages.index(age) for age in own["age"]])
    for sign, shade, text in ((1, COLOURS[0], "above the fit"), (-1, COLOURS[1], "below")):
        shown = sign * own["residual"] > 0
        areas = _BUBBLE * np.abs(own["residual"][shown])
        axes.scatter(
            own["year"][shown], places[shown], areas, color=shade, alpha=0.6, linewidths=0, label=text
        )
    by_year(axes, "Age")
    axes.set_yticks(range(len(ages)), ages)
    axes.set_ylim(-0.6, 1.15 * len(ages) - 0.2)
    keys = axes.legend(loc="upper right", ncols=2)
    for key in keys.legend_handles:
        key.set_sizes([_BUBBLE / 2])  # type: ignore[union-attr]


def vpa_panels(stored: Stored) -> dict[str, Panel]:
    unit = stored.record["settings"]["numbers_unit"]
    in_units = "" if unit == 1 else f", in units of {unit:,.10g}"
    series = _lines(
        stored,
        "series",
        "year",
        {"ssb": "Spawning biomass", "fbar": "Fishing mortality", "recruits": f"Recruits{in_units}"},
    )
    if "at_age" in stored.groups:
        series["f"] = Panel("Results", "at_age", _f_at_age, "F at age")
    for survey in stored.record.get("tuning", {}).get("surveys", ()):
        series[f"residuals of {survey['name']}"] = Panel(
            "Results",
            "surveys",
            partial(_survey_residuals, name=survey["name"]),
            f"Residuals of {label(survey['name'])}",
            "A circle's area is ln(observed / fitted); those of the key are 0.5.",
        )
    return series


def _stages(axes: Axes, stored: Stored) -> None:
    paths = stored.values("paths")
    for stage in paths["stage"]:
        axes.plot(paths["time"], paths["numbers"][0, :, stage], label=f"stage {stage}")
    axes.set(xlabel="Years", ylabel="Numbers", ylim=(0, None))
    legend(axes)


def _plane(axes: Axes, stored: Stored) -> None:
    if "paths" in stored.groups:
        axes.plot(
            *(stored.values("paths")[name][:_MOST_PATHS].T for name in ("spawners", "recruits")),
            color=COLOURS[0],
            linewidth=0.8,
        )
    if "recruitment" in stored.groups:
        axes.plot(
            *stored.values("recruitment").values(), color=COLOURS[1], label=stored.record["recruitment_curve"]
        )
    axes.plot(
        *(stored.record["equilibrium"][name] or 0 for name in ("spawners", "recruits")),
        "o",
        color="#222",
        label="equilibrium",
    )
    axes.set(xlabel="Spawners", ylabel="Recruits a year", xlim=(0, None), ylim=(0, None))
    legend(axes, 1)


def stage_panels(stored: Stored) -> dict[str, Panel]:
    first = (
        {"stages": Panel("Results", "paths", _stages, "The first path")} if "paths" in stored.groups else {}
    )
    return first | {"recruitment": Panel("Results", "equilibrium", _plane, "Stock and recruits")}


def _nyquist(axes: Axes, stored: Stored) -> None:
    curve, (a, b) = stored.values("nyquist"), stored.record["sector"]
    axes.plot(
        np.append(curve["real"], curve["real"][::-1]),
        np.append(curve["imaginary"], -curve["imaginary"][::-1]),
        label="G(iw)",
    )
    b = stored.record["largest_b"] if b is None else b
    if b and a:
        side = "inside" if a < 0 < b else "outside"
        axes.add_patch(
            Circle(
                (-(1 / a + 1 / b) / 2, 0),
                abs(1 / a - 1 / b) / 2,
                fill=False,
                color=COLOURS[1],
                label=f"must stay {side}",
            )
        )
    elif a or b:
        axes.axvline(-1 / (a or b), color=COLOURS[1], label="must not cross")
    axes.set(xlabel="Real part", ylabel="Imaginary part")
    axes.set_aspect("equal", "datalim")
    axes.legend(loc="upper right")


def stability_panels(stored: Stored) -> dict[str, Panel]:
    panels = {"nyquist": Panel("Results", "nyquist", _nyquist, "Nyquist plot")} | _lines(
        stored, "sectors", "a", {"largest_b": "The widest sectors"}
    )
    return panels | _lines(stored, "recruitment", "spawners", {"recruitment": "Recruitment"})
