"""The records read, and one rule applied to them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._text import decimal_mark
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import in_float64, to_numpy
from jaxfish.io.series._advice_records import read_advice_records
from jaxfish.management.procedures import _empirical as rules
from jaxfish.tasks.planning.advise._inputs import RuleInputs
from jaxfish.tasks.planning.advise._settings import AdviseSettings

SLOW_GROWTH = 0.2  # of k, below which rfb's multiplier is 0.95
_FIRST_OF_THE_SLOPE = 0.8  # of the usual catch
_USUAL_INDEX_YEARS = 10

Values = dict[str, Any]


class Advised(NamedTuple):
    dead_catch: float
    steps: Values
    references: Values  # those that are to stay as they are from the first use on


class Outcome(NamedTuple):
    inputs: RuleInputs
    advised: Advised
    every: int


def _run(rule: Callable, given: RuleInputs, *arguments: Any, **parameters: Any) -> Any:
    return to_numpy(OneOff(lambda a, p: rule(*a, **p))((given.index, given.last, *arguments), parameters))


def _of_ices(
    rule: Callable, given: RuleInputs, usual_multiplier: float, references: Values, **own: Any
) -> Advised:
    multiplier = usual_multiplier if given.settings.multiplier is None else given.settings.multiplier
    steps = _run(rule, given, given.previous, trigger=given.trigger, multiplier=multiplier, **own)._asdict()
    advice = float(steps.pop("advice"))
    steps = {name: x.item() for name, x in steps.items() if not np.isnan(x)}
    first = {"previous_advice": given.previous, "multiplier": multiplier}
    return Advised(advice, first | steps, {"index_trigger": given.trigger} | references)


def _require_a_ratio(given: RuleInputs) -> None:
    given.values_in(given.index, "index", given.last, rules.RECENT_YEARS)
    given.values_in(given.index, "index", given.last - rules.RECENT_YEARS, rules.EARLIER_YEARS)


def _of_lengths(given: RuleInputs) -> Values:
    return {"lc": given.lc, "reference_length": given.reference_length}


def _rfb(given: RuleInputs) -> Advised:
    _require_a_ratio(given)
    k = given.settings.growth_k
    multiplier = 0.95 if k is not None and k < SLOW_GROWTH else 0.9
    return _of_ices(rules.rfb, given, multiplier, _of_lengths(given), f=given.length_ratio)


def _rb(given: RuleInputs) -> Advised:
    _require_a_ratio(given)
    return _of_ices(rules.rb, given, 0.5, {})


def _chr(given: RuleInputs) -> Advised:
    settings = given.settings
    index = given.values_in(given.index, "index", given.last, settings.index_years).mean()
    references: Values = {"harvest_rate": given.harvest_rate}
    if settings.harvest_rate is None:
        references["target_years"] = given.target_years.tolist()
    if settings.harvest_rate is None and settings.target_years is None:
        references |= _of_lengths(given)
    own = {"harvest_rate": given.harvest_rate, "index_years": settings.index_years}
    advised = _of_ices(rules.constant_harvest_rate, given, 0.5, references, **own)
    return advised._replace(steps={"index": index} | advised.steps)


def _usual_catch(given: RuleInputs) -> float:
    return given.values_in(given.dead_catch, "catch", given.last_of_history, rules.TREND_YEARS).mean()


def _multiplier(given: RuleInputs) -> float:
    return 1.0 if given.settings.multiplier is None else given.settings.multiplier


def _index_slope(given: RuleInputs) -> Advised:
    given.values_in(given.index, "index", given.last, rules.TREND_YEARS, fewest=3)
    previous = given.given_advice()
    if previous is None:
        previous = _FIRST_OF_THE_SLOPE * _usual_catch(given)
        given.notes.append(
            f"There is no advice for {given.advice_year - 1}, so the rule starts from 0.8 times five years' mean catch."
        )
    steps = {
        "previous_advice": previous,
        "multiplier": _multiplier(given),
        "slope": _run(rules.index_slope, given).item(),
    }
    return Advised(_multiplier(given) * _run(rules.slope_rule, given, previous).item(), steps, {})


def _index_target(given: RuleInputs) -> Advised:
    index = given.values_in(given.index, "index", given.last, rules.TREND_YEARS).mean()
    references = {
        "usual_index": given.values_in(
            given.index, "index", given.last_of_history, _USUAL_INDEX_YEARS
        ).mean(),
        "usual_catch": _usual_catch(given),
    }
    advice = _multiplier(given) * _run(rules.target_rule, given, **references).item()
    return Advised(advice, {"index": index, "multiplier": _multiplier(given)}, references)


# Each rule, with the years that its advice usually holds.
_RULES = {
    "rfb": (_rfb, 2),
    "rb": (_rb, 2),
    "chr": (_chr, 1),
    "index-slope": (_index_slope, 1),
    "index-target": (_index_target, 1),
}


@in_float64
def solve(settings: AdviseSettings) -> Outcome:
    records = read_advice_records(
        settings.data, settings.lengths, decimal_mark(settings.decimal), settings.encoding
    )
    given = RuleInputs(settings, records)
    rule, every = _RULES[settings.procedure]
    return Outcome(given, rule(given), settings.every or every)
