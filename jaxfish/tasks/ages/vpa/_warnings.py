"""What to know of a cohort analysis's data, options and cohorts."""

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish.report._words import number
from jaxfish.tasks.ages.vpa._inputs import Inputs
from jaxfish.tasks.ages.vpa._settings import USUAL_AVERAGED_AGES
from jaxfish.tasks.ages.vpa._solve import Outcome

_HEAVIEST_KG = 1000
_SUM_OF_PRODUCTS = 0.1  # the share by which numbers times weights may miss the reported tonnes
# Each value, and those without which it has no effect.
_NEEDS = {
    "maturity": ("stock_weight",),
    "f_before_spawning": ("stock_weight", "maturity"),
    "m_before_spawning": ("stock_weight", "maturity"),
}


def analysis_warnings(outcome: Outcome) -> list[str]:
    inputs = outcome.inputs
    return [
        *inputs.data.warnings,
        *_value_warnings(inputs),
        *_plus_group_warnings(inputs),
        *_averaged_ages_warnings(inputs),
        *_oldest_f_warnings(inputs),
        *inputs.survey_warnings,
        *_tuning_file_warnings(inputs),
        *_sum_of_products_warnings(outcome),
        *_cohort_warnings(outcome),
    ]


def _value_warnings(inputs: Inputs) -> list[str]:
    data = inputs.data
    warnings = []
    if inputs.is_m_overruled:
        warnings.append(f"{data.name}: its natural mortality was not used, since m is given.")
    for name, values in data.values.items():
        is_missing = np.isnan(values)
        if name == "discard_weight":
            is_missing &= data.values["discards"] > 0
        if is_missing.any():
            years = year_ranges(data.years[is_missing.any(axis=1)])
            warnings.append(f"{data.name}: {name} is missing in {years}, and so is what needs it there.")
        if name.endswith("weight") and np.any(values > _HEAVIEST_KG):
            warnings.append(f"{data.name}: {name} looks like grams. Give kg.")
        lacking = [other for other in _NEEDS.get(name, ()) if other not in data.values]
        if lacking and np.any(values > 0):
            warnings.append(
                f"{data.name}: without {' and '.join(lacking)} there is no SSB to use {name} for."
            )
    return warnings


def _plus_group_warnings(inputs: Inputs) -> list[str]:
    if inputs.has_plus_group or not inputs.data.marks_plus_group:
        return []
    return [f"Age {inputs.data.ages[-1]} is written as a plus group, but was taken as a true age, as asked."]


def _averaged_ages_warnings(inputs: Inputs) -> list[str]:
    if inputs.averaged_ages == USUAL_AVERAGED_AGES:
        return []
    if inputs.oldest_f is not None:
        return ["averaged_ages was not used, since oldest_f is given."]
    ages_below = inputs.is_averaged.sum()
    if ages_below < inputs.averaged_ages:
        return [f"averaged_ages is {inputs.averaged_ages}, but only {ages_below} lie below the oldest."]
    return []


def _oldest_f_warnings(inputs: Inputs) -> list[str]:
    if inputs.oldest_f is None or inputs.terminal_f is None:
        return []
    if np.allclose(inputs.terminal_f[inputs.is_oldest], inputs.oldest_f[-1]):
        return []
    return [
        f"In {inputs.data.years[-1]} the oldest ages take terminal_f, not oldest_f, and the two differ. Give "
        "terminal_f by age to make them agree."
    ]


def _tuning_file_warnings(inputs: Inputs) -> list[str]:
    if not inputs.is_tuning_file_overruled:
        return []
    instead = "tuning" if inputs.terminal_f is None else "terminal_f"
    return [f"{inputs.data.tuning_file}, which the index names, was not used, since {instead} is given."]


def _sum_of_products_warnings(outcome: Outcome) -> list[str]:
    """Reported tonnes serve to check the numbers, the weights and their units."""
    data = outcome.inputs.data
    if data.totals and not outcome.caught_tonnes:
        return ["The reported tonnes were not used: without catch weights they cannot check the numbers."]
    warnings = []
    for name, reported in data.totals.items():
        computed = outcome.caught_tonnes[name]
        is_off = (reported > 0) & (np.abs(computed - reported) > _SUM_OF_PRODUCTS * reported)
        if not is_off.any():
            continue
        ratios = computed[is_off] / reported[is_off]
        distinct_ends = dict.fromkeys([number(ratios.min()), number(ratios.max())])
        warning = (
            f"In {year_ranges(data.years[is_off])} numbers times weights give {' to '.join(distinct_ends)} "
            f"times the reported tonnes of {name}. The numbers were used. Check them, the weights and "
            "numbers_unit."
        )
        if name == "landings" and "discards" not in outcome.inputs.values and ratios.max() > 1:
            warning += " If they hold discards, give those too, or they count as landed."
        warnings.append(warning)
    return warnings


def _cohort_warnings(outcome: Outcome) -> list[str]:
    years = outcome.inputs.data.years
    warnings = []
    has_restart = outcome.cohorts.restarted.any(axis=1)
    if has_restart.any():
        warnings.append(
            f"Some cohorts have no later catch to start from, in {year_ranges(years[has_restart])}. "
            "Their F is the terminal F of their age, scaled to that year's level."
        )
    has_unknown = (outcome.cohorts.numbers == 0).any(axis=1)
    if has_unknown.any():
        warnings.append(
            "Some cohorts were never caught, so their numbers are unknown and shown as 0, in "
            f"{year_ranges(years[has_unknown])}."
        )
    return warnings
