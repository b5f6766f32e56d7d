"""Panels of an empirical rule's advice: the catches, and each series beside its reference."""

from functools import partial

from matplotlib.axes import Axes

from jaxfish._results._stored import Stored
from jaxfish.report._style import COLOURS, Panel, by_year, legend

_REFERENCES = {
    "index": {"index_trigger": "trigger", "usual_index": "usual"},
    "mean_length": {"reference_length": "reference length"},
}


def _catches(axes: Axes, stored: Stored) -> None:
    series = stored.values("series")
    advice = stored.record["advice"]
    axes.bar(series["year"], series["catch"], color=COLOURS[0], alpha=0.5, label="catch")
    axes.plot(
        series["year"], series["advice"], "_", color=COLOURS[6], markeredgewidth=2, label="earlier advice"
    )
    axes.plot(
        advice["years"], [advice["catch"]] * len(advice["years"]), "o", color=COLOURS[1], label="this advice"
    )
    by_year(axes, "Catch")
    axes.set_ylim(0, 1.3 * axes.get_ylim()[1])
    legend(axes, where="upper right")


def _beside_reference(axes: Axes, stored: Stored, name: str, ylabel: str) -> None:
    series = stored.values("series")
    axes.plot(series["year"], series[name], "o-", markersize=3.5)
    for key, words in _REFERENCES[name].items():
        if key in stored.record["references"]:
            axes.axhline(stored.record["references"][key], color=COLOURS[1], linestyle="--", label=words)
    by_year(axes, ylabel)
    if name == "index":
        axes.set_ylim(0)
    legend(axes, least=1)


def advice_panels(stored: Stored) -> dict[str, Panel]:
    panels = {"catch": Panel("Data and advice", "series", _catches, "Catch and advice")}
    for name, title in {"index": "Index", "mean_length": "Mean length"}.items():
        if name in stored.groups["series"]:
            panels[name] = Panel(
                "Data and advice", "series", partial(_beside_reference, name=name, ylabel=title), title
            )
    return panels
