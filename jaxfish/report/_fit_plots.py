"""Panels that show the data, the fit and the state of the stock."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from jaxfish._results._data import StockData
from jaxfish._results._intervals import BOUNDS, TAILS
from jaxfish._results._stored import Stored
from jaxfish._results._yearly import A_DAY, is_one_a_year, time_in_years
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import in_batches, in_float64
from jaxfish.biology._conventions import BLIM_OVER_BMSY
from jaxfish.biology._curve import Curve, curve_of, surplus_production
from jaxfish.inference._fitted_stock import current_productivity, fitted_curve, fitted_limit, members_of
from jaxfish.report._style import COLOURS, band, by_year, colour, from_zero, label, legend, marker_size, stems
from jaxfish.report._words import LABELS, percent

_KOBE = {"red": "#f2b8b0", "orange": "#f9d6a0", "yellow": "#f8f0b0", "green": "#bfe3c0"}
_BARS = "#9db8cc"
_MOST_POINTS = 400  # of the replicates in the Kobe plot
_MOST_CURVES = 1000

_surplus_production = OneOff(surplus_production)


def _thinned(values: np.ndarray, most: int) -> np.ndarray:
    return values[:: math.ceil(len(values) / most)]


class _IndexFit(NamedTuple):
    time: np.ndarray
    observed: np.ndarray
    fitted: np.ndarray


def _index_fits(stored: Stored) -> dict[str, _IndexFit]:
    """By year or, if the fit has dated series, value by value. Catch / effort then stands at mid-year."""
    data = stored.data
    is_dated = "observations" in stored.groups
    times = data.years + 0.5 if is_dated else data.years
    by_year = zip(data.indices.items(), stored.values("series")["fitted_index"], strict=True)
    fits = {name: _IndexFit(times, observed, fitted[:-1]) for (name, observed), fitted in by_year}
    if is_dated:
        rows = stored.values("observations")
        for name in fits.keys() - {data.effort_index}:
            fits[name] = _IndexFit(*(rows[column][rows["series"] == name] for column in _IndexFit._fields))
    return fits


def _yearly_catch(axes: Axes, data: StockData) -> None:
    axes.bar(data.years, data.catch, color=_BARS, width=0.85)
    gaps = data.years[np.isnan(data.catch)]
    if gaps.size:
        axes.plot(gaps, np.zeros_like(gaps), "kx", clip_on=False, label="missing")
    by_year(axes, "Catch")


def _dated_catch(axes: Axes, data: StockData) -> None:
    """Each interval's rate, so that a bar's area is its catch whatever its duration."""
    catches = data.dated["catch"]
    rates = catches.value / catches.duration
    edges = np.column_stack([catches.time, catches.end]).ravel()
    with_gaps = np.column_stack([rates, np.zeros(len(rates))]).ravel()[:-1]
    axes.stairs(with_gaps, edges, fill=True, color=_BARS)
    is_summed = time_in_years(catches.where(catches.duration > 1 - A_DAY), data.years).sum(1) < A_DAY
    if is_summed.any():
        years = data.years[is_summed]
        axes.hlines(data.catch[is_summed], years, years + 1, color=COLOURS[0], label="the year's total")
    is_before_gap = catches.time[1:] > catches.end[:-1] + A_DAY
    if is_before_gap.any():
        gaps = (catches.time[1:] + catches.end[:-1])[is_before_gap] / 2
        axes.plot(gaps, np.zeros_like(gaps), "kx", clip_on=False, label="missing")
    by_year(axes, "Catch per year")


def catch(axes: Axes, stored: Stored) -> None:
    data = stored.data
    if "catch" in data.dated and not is_one_a_year("catch", data.dated["catch"]):
        _dated_catch(axes, data)
    else:
        _yearly_catch(axes, data)
    current = current_productivity(stored.record)
    msy = (current or stored.record["reference_points"]["deterministic"])["msy"]["estimate"]
    if msy < 3 * np.nanmax(data.catch):
        axes.axhline(msy, color=COLOURS[1], linestyle="--", label="current MSY" if current else "MSY")
    legend(axes, 1)


def index_fit(axes: Axes, stored: Stored) -> None:
    fits = _index_fits(stored)
    several = len(fits) > 1
    for i, (name, (time, observed, fitted)) in enumerate(fits.items()):
        seen = np.flatnonzero(observed > 0)
        if seen.size:
            scale = np.mean(observed[seen]) if several else 1.0
            span = slice(seen[0], seen[-1] + 1)
            size = marker_size(len(seen))
            axes.plot(time, observed / scale, "o", color=colour(i), markersize=size, label=label(name))
            axes.plot(time[span], fitted[span] / scale, color=colour(i))
    axes.set_ylim(bottom=0)
    by_year(axes, "Index over its mean" if several else label(next(iter(fits))))
    legend(axes)


def season(axes: Axes, stored: Stored) -> None:
    found = stored.values("season")
    edges = np.append(found["time_of_year"], 1.0)
    estimate, lower, upper = found["f_factor"].T
    axes.stairs(upper, edges, baseline=lower, fill=True, color=COLOURS[0], alpha=0.18, linewidth=0)
    axes.stairs(estimate, edges, baseline=None, color=COLOURS[0], linewidth=1.5)
    axes.axhline(1, color="grey", linestyle="--", linewidth=1)
    axes.set(xlim=(0, 1), xticks=np.linspace(0, 1, 5), xlabel="Time of year", ylabel="F over its mean")
    from_zero(axes, estimate)


def productivity(axes: Axes, stored: Stored) -> None:
    series = stored.values("series")
    regimes = stored.record["productivity"].get("regimes")
    times = series["year"]
    msy = series["msy"]
    if regimes:
        edges = [*(regime["from"] for regime in regimes), times[-1]]
        times = np.repeat(edges, 2)[1:-1]
        msy = np.array([[regime["msy"][bound] for bound in BOUNDS] for regime in regimes], float).repeat(2, 0)
    band(axes, times, msy, name="MSY")
    data = stored.data
    axes.plot(data.years + 0.5, data.catch, ".", color=COLOURS[1], markersize=4, label="catch")
    from_zero(axes, np.append(msy[:, 0], data.catch))
    by_year(axes, "Mass per year")
    legend(axes)


def auxiliary_fit(axes: Axes, stored: Stored) -> None:
    found = stored.values("auxiliary")
    for i, name in enumerate(found["series"]):
        scale = np.nanmean(found["observed"][i])
        axes.plot(
            found["year"],
            found["observed"][i] / scale,
            "o",
            color=colour(i),
            markersize=3.5,
            label=label(name),
        )
        axes.plot(found["year"], found["fitted"][i] / scale, color=colour(i))
    axes.set_ylim(bottom=0)
    by_year(axes, "Series over its mean")
    legend(axes, 1)


def residuals(axes: Axes, stored: Stored) -> None:
    fits = _index_fits(stored)
    logs = [np.log(np.where(one.observed > 0, one.observed, np.nan) / one.fitted) for one in fits.values()]
    stems(axes, [one.time for one in fits.values()], fits, logs)
    by_year(axes, "ln(observed / fitted)")


def process_deviations(axes: Axes, stored: Stored) -> None:
    series = stored.values("series")
    is_fitted = series["year"] <= stored.data.years[-1]
    axes.axhline(0, color="grey", linestyle="--", linewidth=1)
    band(axes, series["year"][is_fitted], series["process_deviation"][is_fitted])
    by_year(axes, "Deviation of ln B")


def members(axes: Axes, stored: Stored) -> None:
    rows = members_of(stored.record)
    names = [f"{label(row['member'])[:20]}, {percent(row['weight'])}" for row in rows]
    rows = [*rows, stored.record["stock_status"]]
    places = np.arange(len(rows))
    estimates = []
    for i, name in enumerate(("b_over_bmsy", "f_over_fmsy")):
        estimate, lower, upper = np.array([list(row[name].values()) for row in rows], float).T
        heights = places + 0.3 * i - 0.15
        axes.hlines(heights, lower, upper, color=colour(i))
        axes.plot(estimate, heights, "o", color=colour(i), markersize=4, label=LABELS[name])
        estimates.append(estimate.max())
    axes.axvline(1, color="grey", linestyle="--", linewidth=1)
    right = min(axes.get_xlim()[1], 2.5 * max(1, *estimates))
    axes.set(xlim=(0, right), ylim=(len(rows) - 0.5, -1.1))
    axes.set_yticks(places, [*names, "ensemble"])
    axes.legend(ncols=2, loc="upper right")


def _ratio(axes: Axes, stored: Stored, name: str, ylabel: str) -> None:
    series = stored.values("series")
    band(axes, series["year"], series[name])
    if "least_squares" in stored.groups:
        beside = stored.values("least_squares")
        # To follow dated catches, its years may begin at another date.
        later = stored.record["least_squares"].get("year_start", 0) - stored.record.get("year_start", 0)
        axes.plot(
            beside["year"] + later,
            beside[name][:, 0],
            "-.",
            color="#555",
            linewidth=1,
            label="least squares",
        )
    axes.axhline(1, color="grey", linestyle="--", linewidth=1)
    from_zero(axes, series[name][:, 0], 1.0)
    by_year(axes, ylabel)


def biomass(axes: Axes, stored: Stored) -> None:
    _ratio(axes, stored, "b_over_bmsy", "B/Bmsy")
    axes.axhline(BLIM_OVER_BMSY, color=COLOURS[1], linestyle=":", label="Blim")
    legend(axes, 1)


def fishing(axes: Axes, stored: Stored) -> None:
    _ratio(axes, stored, "f_over_fmsy", "F/Fmsy")
    legend(axes, 1)


def _kobe_quadrants(axes: Axes, right: float, top: float, shares: dict[str, float]) -> None:
    far_corners = {"red": (0, top), "orange": (right, top), "yellow": (0, 0), "green": (right, 0)}
    for name, (x, y) in far_corners.items():
        axes.fill([1, x, x, 1], [1, 1, y, y], color=_KOBE[name], linewidth=0)
        if shares:
            across, side = (0.98, "right") if x else (0.02, "left")
            up = 0.94 if y else 0.05
            axes.text(across, up, percent(shares[name]), transform=axes.transAxes, ha=side, va="center")


def kobe(axes: Axes, stored: Stored) -> None:
    series = stored.values("series")
    status = stored.record["stock_status"]
    status_time = stored.record["status_time"]
    b_now = status["b_over_bmsy"]["estimate"]
    f_now = status["f_over_fmsy"]["estimate"]
    years = series["year"][:-1]
    b = series["b_over_bmsy"][:-1, 0]
    f = series["f_over_fmsy"][:-1, 0]
    shown = ~np.isnan(b + f) & (years <= status_time)
    b = b[shown]
    f = f[shown]
    if status_time % 1:  # the status is later than the last 1 January
        b = np.append(b, b_now)
        f = np.append(f, f_now)

    right = max(2.0, 1.15 * np.nanmax(b))
    top = max(2.0, 1.15 * np.nanmax(f))
    _kobe_quadrants(axes, right, top, stored.record.get("kobe", {}))
    if "replicates" in stored.groups:
        draws = stored.values("replicates")
        cloud = [_thinned(draws[name], _MOST_POINTS) for name in ("b_over_bmsy", "f_over_fmsy")]
        axes.plot(*cloud, ".", color="#555", alpha=0.25, markersize=3)
    axes.plot(b, f, ".-", color="#222", linewidth=0.8, markersize=3)
    axes.plot(b[0], f[0], "s", color="white", markeredgecolor="k", label=str(years[shown][0]))
    last_year = str(int(status_time))
    axes.plot(b_now, f_now, "o", color=COLOURS[0], markeredgecolor="white", markersize=9, label=last_year)
    axes.set(xlim=(0, right), ylim=(0, top), xlabel="B/Bmsy", ylabel="F/Fmsy")
    axes.legend(loc="upper right", bbox_to_anchor=(1, 0.9))


def _production(grid: np.ndarray, curves: Curve) -> np.ndarray:
    """By curve and biomass. One compiled program serves any number of curves."""

    def of_batch(batch: Curve) -> Any:
        return _surplus_production(grid, type(batch)._make(values[:, None] for values in batch))

    return in_batches(of_batch, curves, _MOST_CURVES)


@in_float64
def production(axes: Axes, stored: Stored) -> None:
    curve = curve_of(fitted_curve(stored.record) | fitted_limit(stored.groups))
    stock = stored.values("series")["biomass"][:-1, 0]
    grid = np.linspace(0, max(curve.k, np.nanmax(stock)), 120)
    (estimate,) = _production(grid, type(curve)._make(np.array(curve)[:, None]))
    if "replicates" in stored.groups:
        draws = stored.values("replicates")
        curves = type(curve)._make(_thinned(draws[name], _MOST_CURVES) for name in curve._fields)
        limits = np.quantile(_production(grid, curves), TAILS, axis=0)
        axes.fill_between(grid, *limits, color=COLOURS[0], alpha=0.18, linewidth=0)
    axes.plot(
        grid,
        estimate,
        label="current production" if current_productivity(stored.record) else "surplus production",
    )
    axes.plot(stock, stored.data.catch, ".-", color=COLOURS[1], linewidth=0.7, markersize=4, label="catch")
    axes.set(xlabel="Biomass", ylabel="Mass per year", xlim=(0, 1.02 * grid[-1]))
    from_zero(axes, np.append(estimate, stored.data.catch))
    legend(axes)


def profiles(axes: Axes, stored: Stored) -> None:
    profile = stored.values("profile")
    record = stored.record
    estimates = record["parameters"] | record["reference_points"]["deterministic"]
    for name, values, costs in zip(
        profile["quantity"], profile["value"], profile["sum_of_squares"], strict=True
    ):
        if name in ("r", "k", "n", "initial_depletion", "msy"):
            order = np.argsort(values)
            axes.plot(np.log2(values[order] / estimates[name]["estimate"]), costs[order], label=name)
    best = record["objective"]
    threshold = record["profile_threshold"]
    axes.axhline(threshold, color="grey", linestyle="--", linewidth=1)
    axes.set(
        xlabel="Doublings from the estimate",
        ylabel="Sum of squares",
        ylim=(best - 0.05 * (threshold - best), best + 1.6 * (threshold - best)),
    )
    legend(axes)
