"""Reference points as JSON, warnings and a table of text."""

from typing import Any

from jaxfish.biology._noisy_msy import HIGHEST_F, MOST_YEARS, NoisyOptimum
from jaxfish.report._words import LABELS, number, warning_lines
from jaxfish.tasks.theory.reference_points._settings import ReferencePointSettings
from jaxfish.tasks.theory.reference_points._solve import Outcome

_SMALL_CHANGE = 0.1  # of MSY; up to it, the formula's order and the noise's distribution matter little
_RARE_CRASHES = 1e-4  # as a share of years


def describe(settings: ReferencePointSettings, outcome: Outcome) -> dict[str, Any]:
    warnings = [
        *_unused_warnings(settings),
        *_search_warnings(outcome.search),
        *_large_noise_warnings(settings, outcome),
        *_published_warnings(settings),
    ]
    return {
        "status": "ok",
        "warnings": warnings,
        "method": settings.method,
        "noise": settings.chosen_noise,
        "deterministic": outcome.deterministic._asdict(),
        "stochastic": outcome.stochastic._asdict(),
    }


def summary(record: dict[str, Any]) -> str:
    """What the command prints without --json."""
    lines = [f"{'':6}{'deterministic':>15}{'stochastic':>15}"]
    for name in record["deterministic"]:
        deterministic = number(record["deterministic"][name], 6)
        stochastic = number(record["stochastic"][name], 6)
        lines.append(f"{LABELS[name]:6}{deterministic:>15}{stochastic:>15}")
    return "\n".join([*lines, *warning_lines(record["warnings"])])


def _unused_warnings(settings: ReferencePointSettings) -> list[str]:
    if not settings.variance and (settings.autocorrelation or settings.method == "numerical"):
        return ["The variance is 0, so autocorrelation, the method and its noise have no effect."]
    return []


def _search_warnings(search: NoisyOptimum | None) -> list[str]:
    if search is None:
        return []
    warnings = []
    if search.years_needed > MOST_YEARS:
        warnings.append(
            f"The stock or its noise changes so slowly that {search.years_needed:,.0f} simulated years are "
            f"needed, and the limit is {MOST_YEARS:,}. The result is rough; compare it with the complete method."
        )
    if search.crash_share > _RARE_CRASHES:
        warnings.append(
            f"At Fmsy the stock overshoots and crashes in {search.crash_share:.2%} of years; the means count "
            "its recovery."
        )
    if search.is_at_highest_f:
        warnings.append(
            f"The yield still rises at {HIGHEST_F:g} times the deterministic Fmsy, where the search ends. "
            "That bound is given as Fmsy."
        )
    return warnings


def _large_noise_warnings(settings: ReferencePointSettings, outcome: Outcome) -> list[str]:
    change = outcome.stochastic.msy / outcome.deterministic.msy - 1
    if abs(change) <= _SMALL_CHANGE:
        return []
    if settings.method == "numerical":
        remedy = f"the answer depends on its law, taken here as {settings.chosen_noise}"
    else:
        remedy = "this first-order formula is rough. Use the numerical method"
    return [f"The noise changes MSY by {change:+.0%}. With so much, {remedy}."]


def _published_warnings(settings: ReferencePointSettings) -> list[str]:
    if settings.method == "published" and settings.autocorrelation:
        return [
            "The published formula lacks a term that matters under autocorrelation. Use it for citation only."
        ]
    return []
