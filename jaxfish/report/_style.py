"""What all plots share: colours, bands, and text that is never read as mathematics."""

import base64
import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator

from jaxfish._runtime._quiet import ignoring_warnings
from jaxfish.report._words import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#999933")
PANEL_INCHES = (5.2, 3.4)
_MOST_LARGE_MARKERS = 75
_MARGIN = 0.4  # around a panel, in heights of a letter
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.hashsalt": "jaxfish",
}


class Panel(NamedTuple):
    section: str
    needs: str  # the group of arrays, or the diagnostic, that it draws
    draw: Callable[..., None]  # takes axes and stored
    title: str
    caption: str = ""


@contextmanager
def style() -> Iterator[None]:
    with ignoring_warnings("Glyph .* missing"), mpl.rc_context(_STYLE), np.errstate(all="ignore"):
        yield


def colour(position: int) -> str:
    return COLOURS[position % len(COLOURS)]


def label(name: Any) -> str:
    """A user's name for a legend, which would drop one that starts with an underscore."""
    text = printable(str(name))[:40]
    return f" {text}" if text.startswith("_") else text


def band(
    axes: Axes, x: np.ndarray, limits: np.ndarray, shade: str = COLOURS[0], name: str | None = None
) -> None:
    """An estimate and its interval, from an array whose last axis is estimate, lower, upper."""
    axes.fill_between(x, limits[:, 1], limits[:, 2], color=shade, alpha=0.18, linewidth=0)
    axes.plot(
        x, limits[:, 0], color=shade, label=name, marker="o" if np.isfinite(limits[:, 0]).sum() < 2 else None
    )


def from_zero(axes: Axes, estimates: np.ndarray, least: float = 0.0) -> None:
    """Start the y axis at 0, and keep a vast interval from flattening the estimates."""
    top = max(float(np.nanmax(estimates)), least) or 1.0
    axes.set_ylim(0, max(min(axes.get_ylim()[1], 2.5 * top), 1.08 * top))


def by_year(axes: Axes, ylabel: str) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    axes.set_ylabel(ylabel)


def legend(axes: Axes, least: int = 2, where: Any = "best") -> None:
    count = len(axes.get_legend_handles_labels()[0])
    if least <= count <= 12:
        axes.legend(ncols=1 + (count > 4), loc=where)


def svg_uri(draw: Callable[[Axes], None]) -> str:
    """One panel as a data URI. Inside an <img>, an SVG can run nothing."""
    with style():
        figure = Figure(figsize=PANEL_INCHES, dpi=72)
        FigureCanvasSVG(figure)
        draw(figure.subplots())
        # Laid out once by hand: a figure that has a layout engine is drawn twice.
        TightLayoutEngine(pad=_MARGIN).execute(figure)
        image = io.BytesIO()
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def panel_grid(panels: list[tuple[str, Callable[[Axes], None]]]) -> Figure:
    """Titled panels in one pyplot figure, which a notebook shows and `savefig` stores."""
    import matplotlib.pyplot as plt

    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    # A notebook's first figure turns on the display of figures, which leaving the style would undo.
    figure = plt.figure(figsize=(PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows), layout="constrained")
    with style():
        for position, (title, draw) in enumerate(panels, 1):
            draw(figure.add_subplot(rows, columns, position, title=title))
        figure.draw_without_rendering()  # tick labels are made at the first draw, under this style
    return figure


def marker_size(count: int) -> float:
    """Smaller for a series whose points would hide each other."""
    return 3.5 if count <= _MOST_LARGE_MARKERS else 2.2


def stems(
    axes: Axes, times: Iterable[np.ndarray], names: Iterable[str], residuals: Iterable[np.ndarray]
) -> None:
    """Each argument has an item for each series."""
    axes.axhline(0, color="grey", linewidth=0.8)
    for i, (years, name, values) in enumerate(zip(times, names, residuals, strict=True)):
        axes.vlines(years, 0, values, color=colour(i), alpha=0.4, linewidth=1)
        size = marker_size(np.isfinite(values).sum())
        axes.plot(years, values, "o", color=colour(i), markersize=size, label=label(name))
    legend(axes)
