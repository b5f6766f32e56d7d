"""Panels of an optimised policy beside constant Fmsy."""

from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from jaxfish._results._stored import Stored
from jaxfish.report._fishery_plots import MOST_DRAWN
from jaxfish.report._style import COLOURS, Panel, band, by_year, colour, label, legend

_TITLES = {"ssb": "SSB", "catch": "catch", "gross_profit": "gross profit"}
_DASHES = ("-", "--", "-.", ":")  # fleets often lie on one bound together
_TRADED = {
    "risk": ("risk", "Risk of being below Blim"),
    **dict.fromkeys(("max_variation", "max_change"), ("variation", "Mean yearly change of the catch")),
}


def _projected(axes: Axes, stored: Stored, group: str, name: str, position: int) -> None:
    values = stored.values(group)
    for i, policy in enumerate(values["policy"]):
        band(axes, values["year"], values[name][i, :, position], colour(i), policy)
    if name == "ssb":
        axes.axhline(values["blim"][position], color="#222", linestyle=":", label="Blim")
    axes.set_ylim(bottom=min(axes.get_ylim()[0], 0) if group == "fleets" else 0)
    by_year(axes, _TITLES[name][0].upper() + _TITLES[name][1:])
    legend(axes)


def _rule(axes: Axes, stored: Stored) -> None:
    rule, points = stored.values("rule"), stored.record["reference_points"][stored.record["rule"]["stock"]]
    axes.plot(rule["ssb"], rule["f"], label="best")
    axes.axhline(points["fmsy"], color=COLOURS[1], label="constant Fmsy")
    axes.axvline(points["bmsy"], color="grey", linestyle="--", linewidth=0.8, label="Bmsy")
    axes.set(xlabel="SSB on 1 January", ylabel="F", xlim=(0, None), ylim=(0, None))
    legend(axes)


def _plan(axes: Axes, stored: Stored) -> None:
    plan, name = stored.values("plan"), stored.record["settings"]["control"]
    parts = [plan[axis] for axis in ("holder", "fleet", "metier") if axis in plan]
    for dashes, series, *names in zip(cycle(_DASHES), plan[name].T, *parts):
        axes.plot(plan["year"], series, dashes, label=label(" ".join(names)))
    axes.set_ylim(0, 1.35 * plan[name].max() or 1)
    by_year(axes, "Effort over the reference year's" if name == "effort" else "TAC")
    legend(axes)


def _trade_off(axes: Axes, stored: Stored, varied: str) -> None:
    rows, (measure, title) = stored.values("trade_off"), _TRADED[varied]
    met, missed = (np.flatnonzero((rows["varied"] == varied) & (rows["met"] == x)) for x in (1, 0))
    axes.plot(rows[measure][met], rows["objective"][met], "o-", label="best under each limit")
    if missed.size:
        axes.plot(
            rows[measure][missed],
            rows["objective"][missed],
            "x",
            color="#222",
            markersize=9,
            label="a constraint not met",
        )
    baseline = stored.record["baseline"]
    if varied == "max_change" and "later_variation" in baseline:
        measure = "later_variation"
        title += f" from {stored.record['years'][1]}"
    axes.plot(
        baseline[measure],
        baseline["objective"],
        "s",
        color=COLOURS[1],
        label="constant Fmsy",
    )
    axes.set(xlabel=title, ylabel=f"Objective: {stored.record['settings']['objective']}", xlim=(0, None))
    legend(axes)


def optimisation_panels(stored: Stored) -> dict[str, Panel]:
    panels = {
        name: Panel("The policy", name, draw, name.title())
        for name, draw in (("rule", _rule), ("plan", _plan))
        if name in stored.groups
    }
    for varied in dict.fromkeys(stored.values("trade_off")["varied"]) if "trade_off" in stored.groups else ():
        measure = _TRADED[varied][0]
        panels[f"trade_off.{measure}"] = Panel(
            "The policy", "trade_off", partial(_trade_off, varied=varied), f"Trade-off against {measure}"
        )
    for group in (group for group in ("stocks", "fleets") if group in stored.groups):
        values = stored.values(group)
        for position, owner in enumerate(values[group[:-1]][:MOST_DRAWN]):
            for name in (name for name in _TITLES if name in values):
                draw = partial(_projected, group=group, name=name, position=position)
                panels[f"{owner}.{name}"] = Panel(
                    group.title(),
                    group,
                    draw,
                    f"{label(owner).strip()}: {_TITLES[name]}",
                    "Medians and 95% of replicates.",
                )
    return panels
