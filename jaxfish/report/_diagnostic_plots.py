"""Panels that show whether a fit can be trusted."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from jaxfish._results._stored import Stored
from jaxfish.report._style import COLOURS, by_year, colour, label, legend, stems
from jaxfish.report._words import LABELS, number

_RECENT_YEARS = 15
_MOST_PRIORS = 12


def standardised_residuals(axes: Axes, stored: Stored, group: str) -> None:
    found = stored.values(group)
    times = found["time"] if "time" in found else found["year"]
    stems(axes, [times] * len(found["series"]), found["series"], found["residual"])
    by_year(axes, "Standard deviations")


def peels(axes: Axes, stored: Stored, quantity: str) -> None:
    found = stored.values("retrospective")
    rho = stored.record["diagnostics"]["retrospective"]["mohns_rho"][quantity]
    axes.plot(found["year"], found[quantity][0], color="#222", label=f"full fit; Mohn's rho {number(rho, 2)}")
    for i, path in enumerate(found[quantity][1:]):
        axes.plot(
            found["year"],
            path,
            color=colour(i),
            linewidth=1,
            marker="o",
            markersize=4,
            markevery=np.flatnonzero(~np.isnan(path))[-1:].tolist(),
        )
    axes.set_ylim(bottom=0)
    by_year(axes, LABELS[quantity])
    legend(axes, 1)


def hindcast(axes: Axes, stored: Stored) -> None:
    data = stored.data
    found = stored.record["diagnostics"]["hindcast"]
    recent = data.years > data.years[-1] - _RECENT_YEARS
    for i, (name, values) in enumerate(data.indices.items()):
        rows = [
            row for row in found["errors"] if row["index"] == name and row["prediction_error"] is not None
        ]
        if rows:
            scaled = values / np.nanmean(values)
            axes.plot(
                data.years[recent],
                scaled[recent],
                ".-",
                color=colour(i),
                linewidth=0.8,
                label=f"{label(name)}; MASE {number(found['mase'][name], 2)}",
            )
            predicted = [
                scaled[row["year"] - data.years[0]] * np.exp(-row["prediction_error"]) for row in rows
            ]
            axes.plot([row["year"] for row in rows], predicted, "x", color=colour(i))
    axes.set_ylim(bottom=0)
    by_year(axes, "Index over its mean")
    legend(axes, 1)


def prior_posterior(axes: Axes, stored: Stored) -> None:
    rows = stored.record["diagnostics"]["prior_posterior"][:_MOST_PRIORS]
    for place, row in enumerate(rows):
        for kind, shift, shade in (("prior", -0.15, "#999"), ("posterior", 0.15, COLOURS[0])):
            middle, *ends = np.array(list(row[kind].values()), float) / row["posterior"]["estimate"]
            axes.plot(
                np.clip(ends, 1e-3, 1e3),
                [place + shift] * 2,
                color=shade,
                linewidth=2,
                label=None if place else kind,
            )
            axes.plot(middle, place + shift, "o", color=shade, markersize=4)
    axes.set(
        xscale="log", xlim=(0.02, 50), xlabel="Over the posterior estimate", ylim=(len(rows) - 0.5, -1.2)
    )
    axes.xaxis.set(major_formatter=FuncFormatter(lambda x, _: f"{x:g}"), minor_formatter=NullFormatter())
    axes.set_yticks(
        range(len(rows)), [label(LABELS.get(row["parameter"], row["parameter"]))[:24] for row in rows]
    )
    axes.legend(ncols=2, loc="upper left")
