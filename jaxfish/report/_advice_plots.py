"""Panels that show what lies ahead."""

import math

import numpy as np
from matplotlib.axes import Axes

from jaxfish._results._stored import Stored
from jaxfish.biology._conventions import BLIM_OVER_BMSY
from jaxfish.io._tables import kobe_grid
from jaxfish.report._advice_words import advice_dates, time_of_year
from jaxfish.report._style import COLOURS, band, by_year, colour, from_zero, legend
from jaxfish.report._words import whole_percent

_YEARS_OF_HISTORY = 15
_MOST_LABELLED = 15  # rows or columns of the strategy matrix that have room for their numbers
_MOST_YEAR_TICKS = 7
_DARK_ABOVE = 0.65  # a share whose cell needs white text


def _policies(axes: Axes, stored: Stored, name: str, past_years: np.ndarray, past: np.ndarray) -> None:
    """Medians, with the interval of the advice rule alone: several would hide each other."""
    ahead = stored.values("projections")
    start, _ = advice_dates(stored.record)
    years = ahead["year"] + time_of_year(start, stored.record.get("year_start", 0))
    axes.plot(past_years[-_YEARS_OF_HISTORY:], past[-_YEARS_OF_HISTORY:], color="#222")
    band(axes, years, ahead[name][0], name=ahead["policy"][0])
    for i in range(1, len(ahead["policy"])):
        axes.plot(years, ahead[name][i, :, 0], "--", color=colour(i), label=ahead["policy"][i])
    from_zero(axes, np.append(ahead[name][..., 0], past[-_YEARS_OF_HISTORY:]))
    legend(axes)


def projected_biomass(axes: Axes, stored: Stored) -> None:
    series = stored.values("series")
    axes.axhline(1, color="grey", linewidth=0.8)
    axes.axhline(BLIM_OVER_BMSY, color="grey", linestyle=":")
    before = series["year"] <= stored.record["advice"]["year"]
    _policies(axes, stored, "b_over_bmsy", series["year"][before], series["b_over_bmsy"][before, 0])
    by_year(axes, "B/Bmsy")


def projected_catch(axes: Axes, stored: Stored) -> None:
    _policies(axes, stored, "catch", stored.data.years, stored.data.catch)
    by_year(axes, "Catch")


def kobe_matrix(axes: Axes, stored: Stored) -> None:
    catches, years, shares = kobe_grid(stored.record, "p_green")
    rows = np.arange(len(catches))
    edges = (np.arange(len(years) + 1) + years[0] - 0.5, np.arange(len(catches) + 1) - 0.5)
    cells = axes.pcolormesh(*edges, 100 * shares, cmap="Greens", vmin=0, vmax=100)
    if max(shares.shape) <= _MOST_LABELLED:
        for (row, column), share in np.ndenumerate(shares):
            shade = "white" if share > _DARK_ABOVE else "#222"
            axes.text(years[column], row, whole_percent(share), color=shade, size=8, ha="center", va="center")
    else:
        axes.figure.colorbar(cells, ax=axes)
    step = math.ceil(len(catches) / _MOST_LABELLED)
    axes.set_yticks(rows[::step], [f"{catch:,.10g}" for catch in catches[::step]])
    axes.set_xticks(years[:: math.ceil(len(years) / _MOST_YEAR_TICKS)])
    axes.set(xlabel="Chance (%) of F ≤ Fmsy and B ≥ Bmsy, by year", ylabel="Constant catch")
    axes.invert_yaxis()


def effort_path(axes: Axes, stored: Stored) -> None:
    path = stored.values("effort_path")
    years, effort = np.append(path["year"][0] - 1, path["year"]), np.append(1.0, path["effort"])
    axes.plot(years, effort, "o-", color=COLOURS[1], markersize=4, label=f"effort over that of {years[0]}")
    band(axes, path["year"] + 1, path["next_b_over_bmsy"], name="B/Bmsy")
    axes.axhline(1, color="grey", linewidth=0.8)
    from_zero(axes, np.append(effort, path["next_b_over_bmsy"][:, 0]))
    by_year(axes, "Ratio")
    legend(axes)
