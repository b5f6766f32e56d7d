"""Panels that show how far each changed choice moves the advice and the status."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jaxfish._results._stored import Stored
from jaxfish.report._sensitivity_words import change_text, computed_rows
from jaxfish.report._style import colour, label

MOST_BARS = 12
_KINDS = ("series", "prior", "curve", "method")
_MOST_NAMED = 4  # of the points
_APART = (0.35, 0.05)  # shares of the axes' width and height, one of which parts any two named points
_LONGEST_LABEL = 34
_ROOM_FOR_TEXT = 0.3  # beside the bars, as a share of their span


def _name(row: dict) -> str:
    text = row["choice"]
    return label(text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…")


def _colour(row: dict) -> str:
    return colour(_KINDS.index(row["kind"]))


def tornado(axes: Axes, stored: Stored) -> None:
    sensitivity = stored.record["sensitivity"]
    base = sensitivity["base"]["catch"]
    rows = computed_rows(sensitivity)[:MOST_BARS]
    ends = [base]
    for place, row in enumerate(rows):
        reach = 2 * row["monte_carlo_error"]
        axes.barh(
            place,
            row["catch_difference"],
            left=base,
            color=_colour(row),
            alpha=0.35 if row["within_noise"] else 1.0,
            hatch="///" if row["other_optimum"] else None,
            edgecolor="white",
        )
        whisker = [max(row["catch"] - reach, 0.0), row["catch"] + reach]
        axes.plot(whisker, [place, place], color="#222", linewidth=1)
        ends += whisker
        is_rise = row["catch_difference"] >= 0
        axes.annotate(
            change_text(row),
            (whisker[is_rise], place),
            xytext=(3 if is_rise else -3, 0),
            textcoords="offset points",
            ha="left" if is_rise else "right",
            va="center",
            size=8,
        )
    axes.axvline(base, color="#222", linewidth=0.8)
    margin = _ROOM_FOR_TEXT * (np.ptp(ends) or base or 1.0)
    axes.set_xlim(min(ends) - margin, max(ends) + margin)
    ticks = MaxNLocator(4).tick_values(*axes.get_xlim())
    axes.set_xticks([x for x in ticks if max(min(ends) - margin, 0) <= x <= max(ends) + margin])
    axes.set_yticks(range(len(rows)), [_name(row) for row in rows], size=8.5)
    axes.set_ylim(max(len(rows), MOST_BARS / 2) - 0.4, -0.6)
    axes.set_xlabel("Advised catch")


def _name_the_farthest(axes: Axes, rows: list[dict], points: np.ndarray, base: np.ndarray) -> None:
    """From the base, but none that would be written over another."""
    corner, opposite = np.transpose([axes.get_xlim(), axes.get_ylim()])
    shares = (points - corner) / (opposite - corner)
    named = [(base - corner) / (opposite - corner)]
    for at in np.argsort(-np.linalg.norm(shares - named[0], axis=1)):
        if len(named) > _MOST_NAMED or (np.abs(shares[at] - np.array(named)) < _APART).all(1).any():
            continue
        named.append(shares[at])
        is_left = shares[at, 0] < 0.5
        axes.annotate(
            _name(rows[at]),
            points[at],
            xytext=(6 if is_left else -6, 0),
            textcoords="offset points",
            ha="left" if is_left else "right",
            va="center",
            size=8,
        )


def statuses(axes: Axes, stored: Stored) -> None:
    sensitivity = stored.record["sensitivity"]
    rows = computed_rows(sensitivity)
    base, *points = np.array(
        [(one["b_over_bmsy"], one["f_over_fmsy"]) for one in (sensitivity["base"], *rows)]
    )
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.axhline(1, color="grey", linewidth=0.8)
    for kind in _KINDS:
        own = [point for point, row in zip(points, rows, strict=True) if row["kind"] == kind]
        if own:
            axes.plot(*np.transpose(own), "o", color=colour(_KINDS.index(kind)), markersize=5, label=kind)
    axes.plot(*base, "+", color="#222", markersize=13, markeredgewidth=1.5, label="base")
    axes.margins(0.12)
    axes.set(xlabel="B/Bmsy", ylabel="F/Fmsy")
    _name_the_farthest(axes, rows, np.array(points), base)
    axes.legend(loc="best", frameon=True)
