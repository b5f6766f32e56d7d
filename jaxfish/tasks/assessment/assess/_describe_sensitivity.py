"""The sensitivity analysis as JSON, with a note on whatever a row's numbers do not show."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfish._results._stored import Stored
from jaxfish.inference._priors import describe as prior_in_words
from jaxfish.inference.sensitivity._series import fitted_series
from jaxfish.inference.sensitivity._variant import Model, Variant
from jaxfish.io._output import jsonable
from jaxfish.report._words import MODELS, number
from jaxfish.tasks.assessment.assess._sensitivity import Figures, Row, Sensitivity

_NOISE = 2.26  # standard errors that hold 95%, by Student's t for ten batches

Record = dict[str, Any]


def _choice(variant: Variant) -> str:
    if variant.kind == "series":
        return f"without {variant.subject}"
    if variant.kind == "prior":
        return f"{variant.move} prior on {variant.subject}"
    if variant.kind == "curve":
        return f"{MODELS[variant.subject]} curve"
    return f"{variant.subject} method"


def _wording(warning: str) -> str:
    """What is left without its numbers."""
    return re.sub(r"(?<![\w.])[-+]?\d[\d.,]*(e[-+]?\d+)?", "", warning)


def _new_warnings(variant: Variant, row: Row, of_base: list[str]) -> Iterator[str]:
    """Those that the base lacks. One about the fit is cut to its finding, without the remedy."""
    known = set(map(_wording, of_base)) if row.failure is None else set()
    for warning in row.warnings:
        if warning in variant.model.data.warnings:
            if warning not in of_base:
                yield warning
        elif _wording(warning) not in known:
            yield re.split(r"(?<=\.) (?=[A-Z])", warning)[0]


def _optimum_notes(row: Row) -> Iterator[str]:
    if row.is_jump:
        yield "This is a jump to another optimum than the base's."
    if row.nearer is not None:
        yield (
            f"The base's own fits worse here, and gives B/Bmsy {number(row.nearer.b_over_bmsy)} and a catch of "
            f"{number(row.nearer.catch)}."
        )
    if row.is_from_base:
        yield "The search began at the base's optimum. From its usual starts it fails or ends elsewhere."


def _notes(variant: Variant, row: Row, found: Sensitivity, of_base: list[str]) -> Iterator[str]:
    """`of_base` are the base's warnings."""
    if row.failure is not None and row.failure[1]:
        yield row.failure[1]
    yield from _optimum_notes(row)
    if variant.set_aside:
        yield f"Not carried over: {', '.join(variant.set_aside)}."
    yield from _new_warnings(variant, row, of_base)
    if row.figures is None:
        return
    if variant.model.data.year_start != found.model.data.year_start:
        yield "Its years, and so its advice year, start on another date than the base's."
    if row.figures.status_time != found.base.status_time:
        yield f"Its status is dated {row.figures.status_time:.6g}, and the base's {found.base.status_time:.6g}."


def _status(figures: Figures) -> dict[str, float]:
    return {"b_over_bmsy": figures.b_over_bmsy, "f_over_fmsy": figures.f_over_fmsy}


def _standard_error(by_batch: np.ndarray) -> float:
    return float(np.std(by_batch, ddof=1) / math.sqrt(len(by_batch))) if np.ptp(by_batch) else 0.0


def _numbers(figures: Figures | None, base: Figures) -> Record:
    """Batches are paired with the base's, so noise that they share does not count."""
    if figures is None:
        return dict.fromkeys(_numbers(base, base))
    difference = figures.catch - base.catch
    error = _standard_error(figures.batch_catches - base.batch_catches)
    return {
        **_status(figures),
        "status_time": figures.status_time,
        "catch": figures.catch,
        "catch_change": difference / base.catch if base.catch else None,
        "catch_difference": difference,
        "monte_carlo_error": error,
        "within_noise": bool(abs(difference) < _NOISE * error),
    }


def _computed_by(variant: Variant, row: Row) -> str | None:
    if variant.refusal is not None:
        return None
    return "reweighting" if row.is_reweighted else "refit"


def _row_record(variant: Variant, row: Row, found: Sensitivity, of_base: list[str]) -> Record:
    return {
        "choice": _choice(variant),
        "kind": variant.kind,
        "prior": next(map(prior_in_words, variant.priors.values()), None),
        **_numbers(row.figures, found.base),
        "computed_by": _computed_by(variant, row),
        "pareto_k": row.pareto_k,
        "effective_draws": row.effective_draws,
        "other_optimum": row.is_jump,
        "status": "ok" if row.failure is None else row.failure[0],
        "note": " ".join(_notes(variant, row, found, of_base)),
    }


def _size(row: Record, base: Figures) -> tuple[float, float]:
    """Of the move. Biomass settles ties, as when every row closes the fishery."""
    if row["status"] != "ok":
        return -1.0, 0.0
    return abs(row["catch_difference"]), abs(row["b_over_bmsy"] - base.b_over_bmsy)


def _fixed_names(model: Model) -> list[str]:
    """But n, which the other curves vary."""
    return [name for name in (*model.settings.fixed, *model.settings.bounds) if name != "n"]


def _not_varied(found: Sensitivity) -> Iterator[str]:
    series = fitted_series(found.model)
    if len(series) == 1:
        yield f"The only series besides the catch, {series[0]}, is not left out."
    if found.priors.vague:
        yield f"The flat or vague priors on {', '.join(found.priors.vague)} are not varied."
    if found.priors.of_numpyro:
        yield f"The NumPyro priors on {', '.join(found.priors.of_numpyro)} are not varied."
    if fixed := _fixed_names(found.model):
        yield f"The fixed values or bounds of {', '.join(fixed)} are not varied."


def _with_warning(record: Record, warning: str) -> Record:
    """As one of the advice, which what is built on the fit does not repeat."""
    advice = record["advice"] | {"warnings": [*record["advice"]["warnings"], warning]}
    return record | {"warnings": [*record["warnings"], warning], "advice": advice}


def without_sensitivity(assessed: Stored) -> Stored:
    warning = "There is no sensitivity analysis, because the fit that it would vary has failed."
    return replace(assessed, record=_with_warning(assessed.record, warning))


def with_sensitivity(assessed: Stored, found: Sensitivity) -> Stored:
    base = found.base
    rows = [_row_record(variant, row, found, assessed.record["warnings"]) for variant, row in found.rows]
    rows.sort(key=lambda row: _size(row, base), reverse=True)
    unchanged = {
        **_status(base),
        "status_time": base.status_time,
        "catch": base.catch,
        "monte_carlo_error": _standard_error(base.batch_catches),
    }
    sensitivity = {"base": unchanged, "rows": rows, "not_varied": list(_not_varied(found))}
    record = assessed.record | {"sensitivity": jsonable(sensitivity)}
    if failed := [row["choice"] for row in rows if row["status"] != "ok"]:
        warning = f"The sensitivity analysis has no result for: {'; '.join(failed)}. Its notes say why."
        record = _with_warning(record, warning)
    return replace(assessed, record=record)
