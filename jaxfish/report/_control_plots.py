"""Panels of regulation, reacting fleets, economic yield and viability."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from jaxfish._results._stored import Stored
from jaxfish.report._style import COLOURS, Panel, colour, legend

_CONTROLS = {"linear": ("linear model", ":"), "feedback": ("feedback", "--"), "optimal": ("optimum", "-")}


def _regulated(axes: Axes, stored: Stored, name: str) -> None:
    for i, (group, (text, dashes)) in enumerate(_CONTROLS.items()):
        path = stored.values(group)
        axes.plot(path["time"], path[name], dashes, color=colour(2 - i), label=text)
    if name in stored.record["equilibrium"]:
        axes.axhline(stored.record["equilibrium"][name], color="grey", linewidth=0.8)
    axes.set(xlabel="Years", ylabel=name.title())
    legend(axes)


def regulation_panels(stored: Stored) -> dict[str, Panel]:
    return {
        name: Panel("Paths", "optimal", partial(_regulated, name=name), name.title())
        for name in ("biomass", "effort", "catch", "control")
    }


def _path(axes: Axes, stored: Stored, name: str) -> None:
    path = stored.values("path")
    axes.plot(
        path["time"],
        path[name],
        drawstyle="steps-post" if name == "effort" and stored.kind == "economic-yield" else "default",
    )
    if "golden_rule" in stored.record:
        axes.axhline(
            stored.record["golden_rule"][name],
            color="grey",
            linestyle="--",
            linewidth=0.8,
            label="golden rule",
        )
    for bound in stored.record["settings"].get(name, ()) if stored.kind == "viability" else ():
        axes.axhline(bound, color="grey", linestyle="--", linewidth=0.8)
    axes.set(xlabel="Years", ylabel=name.title())
    legend(axes, 1)


def _path_panels(stored: Stored, *names: str) -> dict[str, Panel]:
    return {
        name: Panel("The path", "path", partial(_path, name=name), name.title())
        for name in names
        if "path" in stored.groups
    }


def _portrait(axes: Axes, stored: Stored) -> None:
    field, steady = stored.values("field"), stored.values("steady_stock")
    flow = field["biomass_change"].T, field["effort_change"].T
    axes.streamplot(
        field["biomass"], field["effort"], *flow, color="#bbb", linewidth=0.6, density=0.9, arrowsize=0.7
    )
    axes.plot(steady["biomass"], steady["effort"], color=COLOURS[2], linewidth=1, label="stock at rest")
    for group, shade in (("separatrix", COLOURS[1]), ("path", COLOURS[0])):
        if group in stored.groups:
            axes.plot(
                stored.values(group)["biomass"], stored.values(group)["effort"], color=shade, label=group
            )
    for point in stored.record["equilibria"]:
        face = "#222" if point["kind"].startswith("stable") else "white"
        axes.plot(
            point["biomass"],
            point["effort"],
            "o",
            color="#222",
            markerfacecolor=face,
            clip_on=False,
            zorder=5,
        )
    axes.set(xlabel="Biomass", ylabel="Effort", xlim=(0, field["biomass"][-1]), ylim=(0, field["effort"][-1]))
    axes.legend(frameon=True, loc="upper right")


def fleet_panels(stored: Stored) -> dict[str, Panel]:
    portrait = Panel("States", "field", _portrait, "Phase portrait", "Filled points are stable equilibria.")
    return {"portrait": portrait} | _path_panels(stored, "biomass", "effort")


def _gordon(axes: Axes, stored: Stored) -> None:
    curve, price = stored.values("curve"), stored.record["settings"]["price"]
    axes.plot(curve["effort"], curve["revenue"], label="revenue")
    axes.plot(curve["effort"], curve["cost"], label="cost")
    names = {"mey": "MEY", "msy": "MSY", "golden_rule": "golden rule", "open_access": "open access"}
    for i, (name, marker) in enumerate(zip(names, "os^D", strict=True)):
        if point := stored.record.get(name):
            axes.plot(point["effort"], price * point["catch"], marker, color=colour(i + 2), label=names[name])
    widest = min(curve["effort"].max(), 4 * stored.record["msy"]["effort"])
    axes.set(
        xlabel="Effort", ylabel="Money a year", xlim=(0, widest), ylim=(0, 1.45 * curve["revenue"].max())
    )
    axes.legend(ncols=3, loc="upper left")


def yield_panels(stored: Stored) -> dict[str, Panel]:
    return {"equilibria": Panel("At equilibrium", "curve", _gordon, "Revenue and cost")} | _path_panels(
        stored, "biomass", "effort"
    )


def _kernel(axes: Axes, stored: Stored) -> None:
    kernel, steady, settings = (
        stored.values("kernel"),
        stored.values("steady_stock"),
        stored.record["settings"],
    )
    shades = {
        "cut effort": "#f5cba7",
        "no control needed": "#d4ecf7",
        "raise effort": "#bfe5d3",
        "not viable": "#777",
    }
    classes = np.where(kernel["margin"] >= 0, np.sign(np.nan_to_num(kernel["control"])) + 1, 3)
    extent = (*settings["effort"], *settings["catch"])
    axes.imshow(
        classes.T,
        origin="lower",
        extent=extent,
        aspect="auto",
        cmap=ListedColormap(list(shades.values())),
        vmin=-0.5,
        vmax=3.5,
        interpolation="nearest",
    )
    lines = axes.plot(steady["effort"], steady["catch"], color="#222", linewidth=1, label="stock at rest")
    if "path" in stored.groups:
        path = stored.values("path")
        lines += axes.plot(
            path["effort"], path["catch"], color=COLOURS[0], marker="o", markevery=[0], label="safe path"
        )
    axes.set(xlabel="Effort", ylabel="Catch", xlim=extent[:2], ylim=extent[2:])
    patches = [
        Patch(color=shade, label=text)
        for i, (text, shade) in enumerate(shades.items())
        if (classes == i).any()
    ]
    axes.legend(handles=[*patches, *lines], ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.2))


def viability_panels(stored: Stored) -> dict[str, Panel]:
    kernel = Panel(
        "The kernel",
        "kernel",
        _kernel,
        "Viability kernel",
        "Coloured by the control that keeps the widest margin.",
    )
    return {"kernel": kernel} | _path_panels(stored, "effort", "catch")
