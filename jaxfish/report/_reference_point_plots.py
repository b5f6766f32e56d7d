"""Panels of ICES's reference points: landings, SSB and risk against F."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from jaxfish._results._stored import Stored
from jaxfish.report._style import COLOURS, Panel, band, legend

_RUNS = {"curves": "constant F", "curves_with_trigger": "with Btrigger"}
_SPREAD = "Medians and 90% of the years, over replicates."


def _level(axes: Axes, value: float | None, name: str, style: str) -> None:
    if value is not None:
        axes.axhline(value, color="grey", linestyle=style, linewidth=1, label=name)


def _finish(axes: Axes, stored: Stored, ylabel: str) -> None:
    record = stored.record
    if record["fmsy"] is not None:
        axes.axvline(record["fmsy"], color=COLOURS[2], label="Fmsy")
    if record["fmsy_upper"] is not None:
        axes.axvspan(record["fmsy_lower"], record["fmsy_upper"], color=COLOURS[2], alpha=0.1, linewidth=0)
    if record["f05"] is not None:
        name = "F05" if record["btrigger"] is None else "Fp.05"
        axes.axvline(record["f05"], color=COLOURS[3], linestyle="--", label=name)
    axes.set(xlabel="Fbar aimed at", ylabel=ylabel, xlim=(0, None), ylim=(0, None))
    legend(axes)


def _spread(axes: Axes, stored: Stored, name: str, ylabel: str) -> None:
    for (group, run), shade in zip(_RUNS.items(), COLOURS, strict=False):
        if group in stored.groups:
            curves = stored.values(group)
            band(
                axes,
                curves["f"],
                np.column_stack([curves[name + x] for x in ("", "_p05", "_p95")]),
                shade,
                run,
            )
    if name == "ssb":
        _level(axes, stored.record["blim"], "Blim", "-")
        _level(axes, stored.record["btrigger"], "Btrigger", ":")
    _finish(axes, stored, ylabel)


def _risk(axes: Axes, stored: Stored) -> None:
    for (group, run), shade in zip(_RUNS.items(), COLOURS, strict=False):
        if group in stored.groups:
            curves = stored.values(group)
            axes.plot(curves["f"], curves["risk"], color=shade, label=run)
    _level(axes, 0.05, "5%", ":")
    _finish(axes, stored, "Share of years at or below Blim")


def reference_point_panels(stored: Stored) -> dict[str, Panel]:
    spreads = {
        "landings": ("Landings", "t"),
        "ssb": ("Spawning biomass", "t"),
        "recruits": ("Recruits", "fish"),
    }
    panels = {
        name: Panel(
            "In the long run",
            "curves",
            partial(_spread, name=name, ylabel=f"{title}, {unit}"),
            title,
            _SPREAD,
        )
        for name, (title, unit) in spreads.items()
    }
    if stored.record["blim"] is not None:
        panels["risk"] = Panel(
            "In the long run", "curves", _risk, "Risk", "The shaded Fs are the range of Fmsy."
        )
    return panels
