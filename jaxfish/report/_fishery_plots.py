"""Panels that compare a fishery's scenarios by stock and by fleet."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from jaxfish._results._stored import Stored
from jaxfish.report._style import COLOURS, Panel, band, by_year, colour, label, legend

MOST_DRAWN = 12  # stocks, and fleets; the tables hold them all
_SHOWN = {
    "stocks": {"ssb": "Spawning biomass", "fbar": "Fbar", "landings": "Landings", "recruits": "Recruits"},
    "fleets": {
        "effort": "Effort", "revenue": "Revenue", "gross_profit": "Gross profit", "gross_wage": "Gross wage a person",
    },
}  # fmt: skip


def _through_time(axes: Axes, stored: Stored, group: str, name: str, position: int) -> None:
    means = stored.values(group)
    spread = stored.values(f"{group}_quantiles")[name] if f"{group}_quantiles" in stored.groups else None
    for i, scenario in enumerate(means["scenario"]):
        mean = means[name][i, :, position]
        ends = [mean, mean] if spread is None else [spread[i, 0, :, position], spread[i, -1, :, position]]
        band(axes, means["year"], np.column_stack([mean, *ends]), colour(i), label(scenario))
    if name == "ssb" and "blim" in means and np.isfinite(means["blim"][0, :, position]).any():
        axes.plot(means["year"], means["blim"][0, :, position], ":", color="#222", label="Blim")
    low, high = axes.get_ylim()
    room = 0.05 if len(means["scenario"]) == 1 else 0.3  # for the legend
    axes.set_ylim(min(low, 0), max(high + room * (high - min(low, 0)), 0))
    if low < 0:
        axes.axhline(0, color="grey", linewidth=0.8)
    if max(high, -low) > 1e4:
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    by_year(axes, _SHOWN[group][name])
    legend(axes, where="best" if len(means["scenario"]) == 1 else "upper left")


def simulation_panels(stored: Stored) -> dict[str, Panel]:
    panels = {}
    for group, titles in _SHOWN.items():
        means = stored.values(group) if group in stored.groups else {}
        caption = ""
        if f"{group}_quantiles" in stored.groups:
            levels = stored.values(f"{group}_quantiles")["quantile"]
            caption = f"Means, and quantiles {levels[0]:g} to {levels[-1]:g}."
        owners = list(enumerate(means.get(group[:-1], ())))
        if group == "stocks" and "ssb" in means:  # static species only if there is nothing else
            owners = [(i, owner) for i, owner in owners if np.isfinite(means["ssb"][..., i]).any()] or owners
        for position, owner in owners[:MOST_DRAWN]:
            for name, title in titles.items():
                if name in means and np.isfinite(means[name][..., position]).any():
                    draw = partial(_through_time, group=group, name=name, position=position)
                    heading = f"{label(owner).strip()}: {title.lower().replace('fbar', 'Fbar')}"
                    panels[f"{owner}.{name}"] = Panel(
                        f"{group[:-1].title()} {owner}", group, draw, heading, caption
                    )
    return panels


def _tornado(axes: Axes, stored: Stored) -> None:
    table = stored.values("elasticities")
    values = table["elasticity"][:MOST_DRAWN]
    columns = [x for name, x in table.items() if x.dtype.kind == "U"]
    names = [label(" ".join(filter(None, parts))) for parts in zip(*columns, strict=True)][:MOST_DRAWN]
    axes.barh(range(len(values)), values, color=[COLOURS[int(x < 0)] for x in values])
    axes.set_yticks(range(len(values)), names, fontsize=8)
    axes.invert_yaxis()
    axes.axvline(0, color="grey", linewidth=0.8)
    axes.set_xlabel("% change for 1% more")


def elasticity_panels(stored: Stored) -> dict[str, Panel]:
    return {"elasticities": Panel("The largest", "elasticities", _tornado, "Elasticities")}
