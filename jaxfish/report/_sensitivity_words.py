"""A sensitivity analysis in words, for the terminal and the report."""

from typing import Any

from jaxfish.report._number_words import number

Record = dict[str, Any]

_LEAST_SHOWN = 0.0005  # a change that one decimal of a percent can show


def computed_rows(sensitivity: Record) -> list[Record]:
    return [row for row in sensitivity["rows"] if row["status"] == "ok"]


def change_text(row: Record) -> str:
    """In percent, or as a catch if the base's is 0."""
    if row["status"] != "ok":
        return "n/a"
    if row["catch_change"] is not None:
        return f"{row['catch_change']:+z.1%}"
    return f"+{number(row['catch'])}" if row["catch"] else "0"


def noise_text(row: Record, base: Record) -> str:
    """The Monte Carlo error of the change, in its terms."""
    error = row["monte_carlo_error"]
    if not error:
        return ""
    if not base["catch"]:
        return number(error, 2)
    share = error / base["catch"]
    return f"{share:.1%}" if share >= _LEAST_SHOWN else "under 0.1%"


def _largest_move(rows: list[Record], sensitivity: Record) -> str:
    base = sensitivity["base"]
    first = rows[0]
    if not first["catch_difference"]:
        return (
            f'none moves the advice. B/Bmsy moves most in the run "{first["choice"]}", from '
            f"{number(base['b_over_bmsy'])} to {number(first['b_over_bmsy'])}."
        )
    movers = [row for row in rows if row["catch_difference"] and not row["within_noise"]]
    if not movers:
        return "none moves the advice by more than Monte Carlo noise."
    mover = movers[0]
    change = change_text(mover)
    if mover["other_optimum"]:
        change += ", at another optimum"
    if mover["note"]:
        change += f"; see note {numbered_notes(sensitivity)[mover['note']]}"
    catches = [base["catch"], *(row["catch"] for row in rows)]
    return (
        f'"{mover["choice"]}" moves the advice most, to {number(mover["catch"])} ({change}). '
        f"The advice ranges from {number(min(catches))} to {number(max(catches))}."
    )


def sensitivity_finding(sensitivity: Record) -> str:
    """It names the largest mover."""
    rows = computed_rows(sensitivity)
    count = len(sensitivity["rows"])
    text = f"Of {count} runs that each change one choice, "
    if not rows:
        return text + "none gave a result."
    text += _largest_move(rows, sensitivity)
    if len(rows) < count:
        text += f" {count - len(rows)} of the runs gave no result."
    return text


def numbered_notes(sensitivity: Record) -> dict[str, int]:
    """Rows with the same note share its number."""
    notes = dict.fromkeys(row["note"] for row in sensitivity["rows"] if row["note"])
    return {note: place for place, note in enumerate(notes, 1)}


def changed_priors(sensitivity: Record) -> dict[str, str]:
    return {row["choice"]: row["prior"] for row in sensitivity["rows"] if row["prior"]}


def _remark(row: Record) -> str:
    if row["status"] != "ok":
        return row["status"].replace("_", " ")
    remarks = [row["computed_by"]]
    if row["other_optimum"]:
        remarks.append("another optimum")
    if row["within_noise"]:
        remarks.append("within noise")
    return ", ".join(remarks)


def sensitivity_table(sensitivity: Record) -> dict[str, list[str]]:
    """As columns of text, the base first."""
    rows = sensitivity["rows"]
    base = sensitivity["base"]
    notes = numbered_notes(sensitivity)
    columns = {"Choice": ["base", *(row["choice"] for row in rows)]}
    for title, name in (("B/Bmsy", "b_over_bmsy"), ("F/Fmsy", "f_over_fmsy"), ("Advice", "catch")):
        columns[title] = [number(row[name]) for row in (base, *rows)]
    columns["Change"] = ["", *map(change_text, rows)]
    columns["How"] = ["", *map(_remark, rows)]
    columns["Note"] = ["", *(str(notes.get(row["note"], "")) for row in rows)]
    return columns
