"""Panels that draw one variable of a group against its axis."""

from functools import partial

from matplotlib.axes import Axes

from jaxfish._results._stored import Stored
from jaxfish.report._style import Panel, by_year, colour, legend

_MARKERS = "os^Dvp"
_AXIS_LABELS = {
    "f": "F",
    "ssb": "SSB, t",
    "fbar": "Fbar",
    "landings": "Landings, t",
    "largest_b": "Largest b",
    "a": "a",
    "yield_per_recruit": "Yield per recruit, kg",
    "ssb_per_recruit": "SSB per recruit, kg",
}


def line_panels(stored: Stored, group: str, x: str, titles: dict[str, str]) -> dict[str, Panel]:
    """A panel for each variable among `titles` that the result holds in `group`."""
    held = stored.groups.get(group, {})
    return {
        y: Panel("Results", group, partial(_line, group=group, x=x, y=y), title)
        for y, title in titles.items()
        if y in held
    }


def _axis_label(name: str) -> str:
    return _AXIS_LABELS.get(name, name.replace("_", " ").capitalize())


def _line(axes: Axes, stored: Stored, group: str, x: str, y: str) -> None:
    values = stored.values(group)
    axes.plot(values[x], values[y])
    axes.set(xlabel=_axis_label(x), ylabel=_axis_label(y), ylim=(0, None))
    if x == "year":
        by_year(axes, _axis_label(y))
    _mark_reference_points(axes, stored, y)
    legend(axes)


def _mark_reference_points(axes: Axes, stored: Stored, y: str) -> None:
    points = stored.record.get("reference_points", {})
    for position, (name, point) in enumerate(points.items()):
        if point["f"] is not None:
            marker = _MARKERS[position % len(_MARKERS)]
            axes.plot(point["f"], point[y], marker, color=colour(position + 1), label=name)
