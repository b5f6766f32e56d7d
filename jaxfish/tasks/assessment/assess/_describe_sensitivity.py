"""The sensitivity analysis as JSON, with a note on whatever a row's numbers do not show."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfish._results._data import StockData
from jaxfish._results._stored import Stored
from jaxfish.inference._convergence import (
    LEAST_PROCESS_SD,
    Convergence,
    LeastSquaresConvergence,
    LocalOptimum,
    SamplerConvergence,
    StateSpaceConvergence,
)
from jaxfish.inference._priors import describe as prior_in_words
from jaxfish.inference.sensitivity._series import fitted_series
from jaxfish.inference.sensitivity._variant import Model, Variant
from jaxfish.io._output import jsonable
from jaxfish.report._words import MODELS, number
from jaxfish.tasks.assessment.assess._sensitivity import Figures, Row, Sensitivity
from jaxfish.tasks.assessment.fit._describe_least_squares import on_its_bound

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


def _sampler_notes(found: SamplerConvergence) -> Iterator[str]:
    if not found.is_sound:
        yield (
            f"The sampler had R-hat {found.max_rhat:.3f}, {found.min_ess:.0f} effective draws and "
            f"{found.divergences} divergences."
        )


def _second_optimum(found: Convergence | None, figures: Figures) -> LocalOptimum | None:
    """Of a state-space fit, the best that has another status."""
    if not isinstance(found, StateSpaceConvergence):
        return None
    others = (one for one in found.other_optima if one.has_another_status(one._replace(**_status(figures))))
    return next(others, None)


def _state_space_notes(found: StateSpaceConvergence) -> Iterator[str]:
    if found.added_priors:
        yield f"It converged only with added priors, on {', '.join(found.added_priors)}."
    if found.is_process_sd_held:
        yield f"process_sd is held on its bound, {LEAST_PROCESS_SD:g}."


def _least_squares_notes(found: LeastSquaresConvergence, row: Row) -> Iterator[str]:
    for reached in found.bounds_reached:
        yield f"{on_its_bound(reached)}."
    if not found.has_settled:
        yield "The search had not settled."
    for rival in row.rivals:
        if rival.has_another_status:
            yield f"A second optimum fits about as well, with B/Bmsy {number(rival.optimum.b_over_bmsy)}."
            break


def _optimum_notes(row: Row, figures: Figures, found: Sensitivity) -> Iterator[str]:
    """A second optimum is news only if the base has none."""
    if row.is_jump:
        yield "This is a jump to another optimum than the base's."
    second = _second_optimum(row.convergence, figures)
    if row.nearer is not None:
        yield (
            f"The base's own fits worse here, and gives B/Bmsy {number(row.nearer.b_over_bmsy)} and a catch of "
            f"{number(row.nearer.catch)}."
        )
    elif second is not None and _second_optimum(found.convergence, found.base) is None:
        yield f"It has a second optimum, with B/Bmsy {number(second.b_over_bmsy)}."
    if row.is_from_base:
        yield "The search began at the base's optimum. From its usual starts it fails or ends elsewhere."


def _fit_notes(row: Row) -> Iterator[str]:
    found = row.convergence
    if isinstance(found, SamplerConvergence):
        yield from _sampler_notes(found)
    elif isinstance(found, LeastSquaresConvergence):
        yield from _least_squares_notes(found, row)
    elif found is not None:
        yield from _state_space_notes(found)


def _data_notes(data: StockData, base: StockData) -> Iterator[str]:
    yield from (warning for warning in data.warnings if warning not in base.warnings)
    if data.year_start != base.year_start:
        yield "Its years, and so its advice year, start on another date than the base's."


def _notes(variant: Variant, row: Row, found: Sensitivity) -> Iterator[str]:
    if row.failure is not None:
        yield row.failure[1]
    yield from _fit_notes(row)
    if row.figures is None:
        return
    yield from _optimum_notes(row, row.figures, found)
    if variant.set_aside:
        yield f"Not carried over: {', '.join(variant.set_aside)}."
    yield from _data_notes(variant.model.data, found.model.data)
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


def _row_record(variant: Variant, row: Row, found: Sensitivity) -> Record:
    return {
        "choice": _choice(variant),
        "kind": variant.kind,
        "prior": next(map(prior_in_words, variant.priors.values()), None),
        **_numbers(row.figures, found.base),
        "computed_by": "reweighting" if row.is_reweighted else "refit",
        "pareto_k": row.pareto_k,
        "effective_draws": row.effective_draws,
        "other_optimum": row.is_jump,
        "status": "ok" if row.failure is None else row.failure[0],
        "note": " ".join(filter(None, _notes(variant, row, found))),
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
    rows = [_row_record(variant, row, found) for variant, row in found.rows]
    rows.sort(key=lambda row: _size(row, base), reverse=True)
    of_base = {
        **_status(base),
        "status_time": base.status_time,
        "catch": base.catch,
        "monte_carlo_error": _standard_error(base.batch_catches),
    }
    sensitivity = {"base": of_base, "rows": rows, "not_varied": list(_not_varied(found))}
    record = assessed.record | {"sensitivity": jsonable(sensitivity)}
    if failed := [row["choice"] for row in rows if row["status"] != "ok"]:
        warning = f"The sensitivity analysis has no result for: {'; '.join(failed)}. Its notes say why."
        record = _with_warning(record, warning)
    return replace(assessed, record=record)
