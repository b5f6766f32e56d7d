"""Numbers and results in plain words, for the terminal and the report."""

import math
import re
import textwrap
from statistics import NormalDist
from typing import Any

from jaxfish._results._intervals import TAILS
from jaxfish._results._stored import Stored
from jaxfish.inference._fitted_stock import (
    current_productivity,
    is_ensemble,
    members_of,
    methods_of,
    uses_stochastic_points,
)
from jaxfish.inference.diagnostics._findings import can_rank
from jaxfish.io._tables import kobe_grid
from jaxfish.report._advice_words import advice_finding, year_name
from jaxfish.report._number_words import number, percent
from jaxfish.report._sensitivity_words import numbered_notes, sensitivity_finding, sensitivity_table

LABELS = {"msy": "MSY", "bmsy": "Bmsy", "fmsy": "Fmsy", "b_over_bmsy": "B/Bmsy", "f_over_fmsy": "F/Fmsy"}
MODELS = {"schaefer": "Schaefer", "fox": "Fox", "pella-tomlinson": "Pella-Tomlinson"}
METHODS = {
    "least-squares": "least squares",
    "state-space": "the state-space method",
    "bayes": "Bayesian sampling",
}
INTERVALS = {
    "curvature": "from the curvature at the optimum",
    "bootstrap": "from the bootstrap",
    "profile": "from the profile likelihood",
    "delta method": "by the delta method",
    "posterior": "of the posterior",
    "ensemble": "of the members together",
}
KOBE_SHARES = {
    "p_green": "F at most Fmsy and B at least Bmsy",
    "p_f_ok": "F at most Fmsy",
    "p_b_ok": "B at least Bmsy",
}
_MOST_KOBE_YEARS = 10  # that a line of the terminal holds
_PROBABLE = 2 / 3
_LATE_IN_THE_YEAR = 0.9
_WIDTH = 100  # of the terminal's text


def with_interval(limits: dict[str, float | None]) -> str:
    if limits["lower"] is not None and limits["lower"] == limits["upper"]:
        return f"{number(limits['estimate'])} (fixed)"
    ends = ("no limit" if limits[end] is None else number(limits[end]) for end in ("lower", "upper"))
    return f"{number(limits['estimate'])} ({' to '.join(ends)})"


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def heading(record: dict[str, Any]) -> str:
    settings = record["settings"]
    first, last = record["year_range"]
    if members := members_of(record):
        text = f"Ensemble of {len(members)} {'fit' if len(members) == 1 else 'fits'} to {first}-{last}"
    else:
        text = f"{MODELS[settings['model']]} model fitted by {METHODS[settings['method']]} to {first}-{last}"
    if start := record.get("year_start"):
        text += f". Years are fishing years, whose '1 January' is {start:.3g} of a calendar year later"
    return text


def _versus_one(limits: dict[str, float | None]) -> str:
    """Which side of 1 a ratio is on, as surely as its interval allows."""
    estimate = limits["estimate"] or 0.0
    if estimate > 1:
        side = "above"
        nearer = limits["lower"]
        is_sure = nearer is not None and nearer > 1
    else:
        side = "below"
        nearer = limits["upper"]
        is_sure = nearer is not None and nearer < 1
    if is_sure:
        return side
    if not nearer or not estimate or nearer == estimate:
        return "either above or below"
    log_sd = abs(math.log(nearer / estimate)) / NormalDist().inv_cdf(TAILS[1])
    chance = NormalDist().cdf(abs(math.log(estimate)) / log_sd)
    return f"probably {side}" if chance >= _PROBABLE else "about as likely above as below"


def _moment(time: float) -> str:
    if time % 1 == 0:
        return "start"
    return "end" if time % 1 > _LATE_IN_THE_YEAR else "last observation"


def _prior_findings(record: dict[str, Any]) -> list[str]:
    if record.get("catch_only"):
        return ["This status comes from the priors: no index was fitted, and catches alone do not tell it."]
    of_priors = [member for member in members_of(record) if member["catch_only"]]
    if not of_priors:
        return []
    names = ", ".join(member["member"] for member in of_priors)
    weight = percent(sum(member["weight"] for member in of_priors))
    return [f"Part of this status comes from the priors: {weight} of the weight is on catch alone ({names})."]


def _when(record: dict[str, Any], time: float) -> str:
    return f"the {_moment(time)} of {year_name(record, int(time))}"


def _status_findings(record: dict[str, Any]) -> list[str]:
    status = record["stock_status"]
    time = record["status_time"]
    when = f"At {_when(record, time)}"
    is_instant = "state-space" in methods_of(record)
    latest = _when(record, max((member["status_time"] for member in members_of(record)), default=time))
    if latest != _when(record, time):
        when = f"At each member's own date, from {_when(record, time)} to {latest},"
    fishing = "Fishing at that time" if is_instant else f"Fishing in {int(time)}"
    return [
        f"{when} the stock was {_versus_one(status['b_over_bmsy'])} the level that yields most: "
        f"B/Bmsy = {with_interval(status['b_over_bmsy'])}.",
        f"{fishing} was {_versus_one(status['f_over_fmsy'])} the rate that yields most: "
        f"F/Fmsy = {with_interval(status['f_over_fmsy'])}.",
    ]


def findings(record: dict[str, Any]) -> list[str]:
    """The state of the stock and the advice, a sentence each."""
    lines = [*_prior_findings(record), *_status_findings(record)]
    if "advice" in record or is_ensemble(record):
        lines.append(
            f"The chance that the stock was both overfished and fished too hard is {percent(record['kobe']['red'])}."
        )
    if "advice" in record:
        lines.append(advice_finding(record))
    if "sensitivity" in record:
        lines.append(sensitivity_finding(record["sensitivity"]))
    return lines


def setting_text(value: Any, *, nested: bool = False) -> str:
    """An option's value in words, not in JSON."""
    if value is None:
        return "none" if nested else "default"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        parts = [f"{name}: {setting_text(one, nested=True)}" for name, one in value.items()]
    elif isinstance(value, list | tuple):
        parts = [setting_text(one, nested=True) for one in value]
    else:
        return f"{value:.10g}" if isinstance(value, float) else str(value)
    if not parts:
        return "none"
    return f"({', '.join(parts)})" if nested else ", ".join(parts)


def points_used(stored: Stored) -> str:
    """The kind of reference points that the status is measured against."""
    if is_ensemble(stored.record):
        return "members' own"
    kind = "stochastic" if uses_stochastic_points(stored.record, stored.groups) else "deterministic"
    return f"current {kind}" if current_productivity(stored.record) else kind


def current_rows(record: dict[str, Any]) -> dict[str, Any]:
    """By label, the estimates under the present productivity, if it changes, or those of each regime."""
    if regimes := record.get("productivity", {}).get("regimes"):
        return {
            f"{LABELS[name]}, from {regime['from']:.7g}": regime[name]
            for regime in regimes
            for name in ("msy", "fmsy")
        }
    return {f"{LABELS.get(name, name)}, current": one for name, one in current_productivity(record).items()}


def members_table(record: dict[str, Any]) -> dict[str, list]:
    """An ensemble's members, as columns of text."""
    members = members_of(record)
    columns = {
        "Member": [member["member"] for member in members],
        "Weight": [percent(member["weight"]) for member in members],
        "Method": ["catch only" if member["catch_only"] else member["method"] for member in members],
        "Model": [MODELS[member["model"]] for member in members],
    }
    for name in ("b_over_bmsy", "f_over_fmsy", "msy"):
        columns[LABELS[name]] = [number(member[name]["estimate"]) for member in members]
    return columns


def kobe_table(record: dict[str, Any], share: str, most_years: int | None = None) -> dict[str, list]:
    """One share of the strategy matrix, as columns of text. Of too many years it keeps some, and the last."""
    catches, years, shares = kobe_grid(record, share)
    step = math.ceil(len(years) / (most_years or len(years)))
    columns = {"Catch": [f"{catch:,.10g}" for catch in catches]}
    for place in range((len(years) - 1) % step, len(years), step):
        columns[str(years[place])] = [whole_percent(value) for value in shares[:, place]]
    return columns


def whole_percent(share: float) -> str:
    """Rounded down, so that a chance just short of a target such as 60% is not shown to meet it."""
    return str(math.floor(round(100 * share, 9)))


def can_rank_curves(curves: list[dict[str, Any]], observations: int) -> bool:
    """Whether the scores in a fit's comparison of curves mean anything."""
    return can_rank([row.get("high_pareto_k") or 0 for row in curves], observations)


def wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=" " * len(indent))


def warning_lines(warnings: list[str]) -> list[str]:
    if not warnings:
        return []
    return ["", "Warnings:", *(wrapped(warning, "  - ") for warning in warnings)]


def _estimate_lines(record: dict[str, Any]) -> list[str]:
    points = record["reference_points"]
    rows = {LABELS[name]: limits for name, limits in points["deterministic"].items()}
    if record["settings"]["method"] == "state-space":
        rows |= {f"{LABELS[name]}, stochastic": limits for name, limits in points["stochastic"].items()}
    rows |= {f"{LABELS[name]}, used": limits for name, limits in points.get("used", {}).items()}
    rows |= current_rows(record) | record["parameters"]
    width = max(map(len, rows))
    title = f"Estimates, with 95% intervals {INTERVALS[record['intervals']]}:"
    return [title, *(f"  {name:<{width}}  {with_interval(limits)}" for name, limits in rows.items())]


def _least_squares_line(beside: dict[str, Any]) -> str:
    found = {"msy": beside["reference_points"]["deterministic"]["msy"], **beside["stock_status"]}
    listed = ", ".join(f"{LABELS[name]} {number(limits['estimate'])}" for name, limits in found.items())
    return f"Least squares gives {listed}."


def _sensitivity_lines(sensitivity: dict[str, Any]) -> list[str]:
    table = sensitivity_table(sensitivity)
    notes = [wrapped(note, f"  {place}. ") for note, place in numbered_notes(sensitivity).items()]
    return [
        "Sensitivity, the largest mover first:",
        *table_lines(table, most=len(table["Choice"])),
        *notes,
        *(wrapped(line, "  ") for line in sensitivity["not_varied"]),
    ]


def _opening_lines(record: dict[str, Any]) -> list[str]:
    lines = [f"{record['stock']}: {heading(record)}", ""]
    if record["status"] != "ok":
        lines += [f"DO NOT USE THESE NUMBERS: {record['status'].replace('_', ' ')}. See the warnings.", ""]
    return [*lines, *map(wrapped, findings(record)), ""]


def first_words(stored: Stored) -> str:
    """Of a fit or an assessment whose diagnostics are still running."""
    return printable(
        "\n".join([*_opening_lines(stored.record), "The diagnostics and any warnings will follow."])
    )


def summary_text(stored: Stored) -> str:
    """Of a fit or an assessment."""
    record = stored.record
    lines = [*_opening_lines(record), *_estimate_lines(record)]
    if "state-space" in methods_of(record):
        lines.append(f"Ratios and advice use the {points_used(stored)} Bmsy and Fmsy.")
    if record["settings"]["method"] == "least-squares":
        lines.append(f"Sum of squares: {record['objective']:.7g}")
    if record.get("least_squares", {}).get("status") == "ok":
        lines.append(_least_squares_line(record["least_squares"]))
    if is_ensemble(record):
        lines += ["", "Members:", *table_lines(members_table(record))]
    if "kobe_matrix" in record:
        title = f"Kobe II strategy matrix, the chance (%) of {KOBE_SHARES['p_green']}:"
        lines += ["", title, *table_lines(kobe_table(record, "p_green", _MOST_KOBE_YEARS))]
    if "sensitivity" in record:
        lines += ["", *_sensitivity_lines(record["sensitivity"])]
    return printable("\n".join(lines + warning_lines(record["warnings"])))


def cell_text(value: Any) -> str:
    """A table's cell: a number to four digits, or text."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value) if isinstance(value, str | int) else number(value, 4)


def _aligned(name: str, values: list, most: int) -> list[str]:
    """A column under its name: text to the left, and numbers to the right."""
    texts = [str(name), *map(cell_text, values[:most])]
    width = max(map(len, texts))
    if any(isinstance(value, str) for value in values):
        return [text.ljust(width) for text in texts]
    return [text.rjust(width) for text in texts]


def table_lines(columns: dict[str, list], most: int = 30) -> list[str]:
    aligned = [_aligned(name, values, most) for name, values in columns.items()]
    lines = ["  " + "  ".join(row).rstrip() for row in zip(*aligned, strict=True)]
    left_out = max(map(len, columns.values()), default=0) - most
    if left_out > 0:
        lines.append(f"  and {left_out} more rows")
    return lines


def page_text(page: dict[str, Any], record: dict[str, Any]) -> str:
    lines = [page["title"]]
    if page["subtitle"]:
        lines.append(wrapped(page["subtitle"]))
    if record["status"] not in ("ok", "interrupted"):
        lines += ["", f"NOT A USABLE RESULT: {record['status'].replace('_', ' ')}. See the warnings."]
    if page["findings"]:
        lines += ["", *map(wrapped, page["findings"])]
    for title, columns in page["tables"].items():
        lines += ["", f"{title}:", *table_lines(columns)]
    return printable("\n".join(lines + warning_lines(record["warnings"])))
