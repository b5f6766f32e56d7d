"""Panels of an optimised policy beside constant Fmsy."""

from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from jaxfish._results._stored import Stored
from jaxfish.report._fishery_plots import MOST_DRAWN
from jaxfish.report._style import COLOURS, Panel, band, by_year, colour, label, legend

_POLICY = "The policy"  # a section of the report
_TITLES = {"ssb": "SSB", "catch": "catch", "gross_profit": "gross profit"}
_OWNERS = {"stocks": "stock", "fleets": "fleet"}  # each group's axis
_DASHES = ("-", "--", "-.", ":")  # fleets often lie on one bound together
_INK = "#222"
_BASELINE_COLOUR = COLOURS[1]
_ROOM_FOR_LEGEND = 1.35
# What each limit of a trade-off is drawn against, and that axis's label.
_MEASURES = {"risk": "risk", "max_variation": "variation", "max_change": "variation"}
_MEASURE_LABELS = {"risk": "Risk of being below Blim", "variation": "Mean yearly change of the catch"}


def optimisation_panels(stored: Stored) -> dict[str, Panel]:
    panels = {}
    if "rule" in stored.groups:
        panels["rule"] = Panel(_POLICY, "rule", _rule, "Rule")
    if "plan" in stored.groups:
        panels["plan"] = Panel(_POLICY, "plan", _plan, "Plan")
    if "trade_off" in stored.groups:
        panels |= _trade_off_panels(stored)
    for group in _OWNERS:
        if group in stored.groups:
            panels |= _projection_panels(stored, group)
    return panels


def _trade_off_panels(stored: Stored) -> dict[str, Panel]:
    panels = {}
    for varied in dict.fromkeys(stored.values("trade_off")["varied"]):
        measure = _MEASURES[varied]
        draw = partial(_trade_off, varied=varied)
        panels[f"trade_off.{measure}"] = Panel(_POLICY, "trade_off", draw, f"Trade-off against {measure}")
    return panels


def _projection_panels(stored: Stored, group: str) -> dict[str, Panel]:
    values = stored.values(group)
    names = [name for name in _TITLES if name in values]
    panels = {}
    for position, owner in enumerate(values[_OWNERS[group]][:MOST_DRAWN]):
        for name in names:
            panels[f"{owner}.{name}"] = Panel(
                section=group.title(),
                needs=group,
                draw=partial(_projected, group=group, name=name, position=position),
                title=f"{label(owner).strip()}: {_TITLES[name]}",
                caption="Medians and, if anything is random, 95% of replicates.",
            )
    return panels


def _projected(axes: Axes, stored: Stored, group: str, name: str, position: int) -> None:
    values = stored.values(group)
    for i, policy in enumerate(values["policy"]):
        band(axes, values["year"], values[name][i, :, position], colour(i), policy)
    if name == "ssb":
        axes.axhline(values["blim"][position], color=_INK, linestyle=":", label="Blim")
    bottom = 0.0
    if group == "fleets":  # a profit can be negative
        bottom = min(axes.get_ylim()[0], 0)
    axes.set_ylim(bottom=bottom)
    title = _TITLES[name]
    by_year(axes, title[0].upper() + title[1:])
    legend(axes)


def _rule(axes: Axes, stored: Stored) -> None:
    rule = stored.values("rule")
    points = stored.record["reference_points"][stored.record["rule"]["stock"]]
    axes.plot(rule["ssb"], rule["f"], label="best")
    axes.axhline(points["fmsy"], color=_BASELINE_COLOUR, label="constant Fmsy")
    axes.axvline(points["bmsy"], color="grey", linestyle="--", linewidth=0.8, label="Bmsy")
    axes.set(xlabel="SSB on 1 January", ylabel="F", xlim=(0, None), ylim=(0, None))
    legend(axes)


def _plan(axes: Axes, stored: Stored) -> None:
    plan = stored.values("plan")
    control = stored.record["settings"]["control"]
    name_parts = [plan[axis] for axis in ("holder", "fleet", "metier") if axis in plan]
    for dashes, series, *names in zip(cycle(_DASHES), plan[control].T, *name_parts):
        axes.plot(plan["year"], series, dashes, label=label(" ".join(names)))
    axes.set_ylim(0, _ROOM_FOR_LEGEND * plan[control].max() or 1)
    by_year(axes, "Effort over the reference year's" if control == "effort" else "TAC")
    legend(axes)


def _trade_off(axes: Axes, stored: Stored, varied: str) -> None:
    rows = stored.values("trade_off")
    measure = _MEASURES[varied]
    x = rows[measure]
    y = rows["objective"]
    met = np.flatnonzero((rows["varied"] == varied) & (rows["met"] == 1))
    missed = np.flatnonzero((rows["varied"] == varied) & (rows["met"] == 0))
    axes.plot(x[met], y[met], "o-", label="best under each limit")
    if missed.size:
        axes.plot(x[missed], y[missed], "x", color=_INK, markersize=9, label="a constraint not met")

    baseline = stored.record["baseline"]
    baseline_x = baseline[measure]
    xlabel = _MEASURE_LABELS[measure]
    if varied == "max_change" and "later_variation" in baseline:
        baseline_x = baseline["later_variation"]
        xlabel += f" from {stored.record['years'][1]}"
    axes.plot(baseline_x, baseline["objective"], "s", color=_BASELINE_COLOUR, label="constant Fmsy")
    axes.set(xlabel=xlabel, ylabel=f"Objective: {stored.record['settings']['objective']}", xlim=(0, None))
    legend(axes)
