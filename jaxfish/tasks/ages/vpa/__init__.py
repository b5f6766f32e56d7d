"""`vpa`: numbers and F at age from the catches, and the stock that they leave."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxfish._input._errors import announce
from jaxfish._results._data import year_ranges
from jaxfish._results._groups import along
from jaxfish.io.ages._at_age import AtAge, Survey
from jaxfish.report._words import number
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.ages.vpa._inputs import Settings, checked_inputs

if TYPE_CHECKING:
    from jaxfish.inference.cohorts._analysis import Catches, Cohorts

_SHOWN_YEARS = 10
_SUM_OF_PRODUCTS = 0.1  # by which numbers times weights may miss the reported tonnes


def _catches(data: AtAge, settings: Settings) -> "Catches":
    from jaxfish.inference.cohorts._analysis import Catches

    below_oldest = settings.oldest_true_age - data.ages
    return Catches(
        catch=data.values["catch"],
        m=data.values["m"],
        oldest_f=np.full(len(data.years), np.nan) if settings.oldest_f is None else settings.oldest_f,
        averaged=1.0 * ((below_oldest > 0) & (below_oldest <= settings.averaged_ages)),
        is_oldest=below_oldest <= 0,
    )


def _series(data: AtAge, found: "Cohorts", settings: Settings) -> dict[str, np.ndarray]:
    """By year: recruits in the data's numbers, Fbar, and in tonnes whatever the weights allow."""
    values = data.values
    series = {"recruits": found.numbers[:, 0], "fbar": found.f[:, settings.is_in_fbar(data.ages)].mean(1)}
    to_tonnes = settings.numbers_unit / 1000
    if "stock_weight" in values:
        tonnes = found.numbers * values["stock_weight"] * to_tonnes
        series["biomass"] = tonnes.sum(1)
        if "maturity" in values:
            fished = values.get("f_before_spawning", 0) * found.f
            died = values.get("m_before_spawning", 0) * values["m"]
            series["ssb"] = np.sum(tonnes * values["maturity"] * np.exp(-fished - died), 1)
    return series


def _cohort_warnings(data: AtAge, found: "Cohorts") -> list[str]:
    notes = []
    if found.restarted.any():
        notes.append(
            f"Some cohorts have no later catch to start from, in {year_ranges(data.years[found.restarted.any(1)])}. "
            f"Their F is the terminal F of their age, scaled to that year's level."
        )
    if not found.numbers.all():
        notes.append(
            f"Some cohorts were never caught, so their numbers are unknown and shown as 0, in "
            f"{year_ranges(data.years[~found.numbers.all(1)])}."
        )
    return notes


def _sum_of_products_warnings(data: AtAge, settings: Settings) -> list[str]:
    """Reported tonnes serve to check the numbers, the weights and their units."""
    values = data.values
    if data.totals and "catch_weight" not in values:
        return ["The reported tonnes were not used: without catch weights they cannot check the numbers."]
    if not data.totals:
        return []
    discards = values.get("discards", 0 * values["catch"])
    discard_weight = values.get("discard_weight", values["catch_weight"])
    kg = {
        "catch": np.where(values["catch"] > 0, values["catch"] * values["catch_weight"], 0.0),
        "discards": np.where(discards > 0, discards * discard_weight, 0.0),
    }
    kg["landings"] = kg["catch"] - kg["discards"]
    notes = []
    for name, reported in data.totals.items():
        computed = kg[name].sum(1) * settings.numbers_unit / 1000
        is_off = (reported > 0) & (np.abs(computed - reported) > _SUM_OF_PRODUCTS * reported)
        if is_off.any():
            ratios = computed[is_off] / reported[is_off]
            ends = dict.fromkeys(map(number, (ratios.min(), ratios.max())))
            remedy = "Check them, the weights and numbers_unit."
            if name == "landings" and "discards" not in values and ratios.max() > 1:
                remedy += " If they hold discards, give those too, or they count as landed."
            notes.append(
                f"In {year_ranges(data.years[is_off])} numbers times weights give {' to '.join(ends)} times the "
                f"reported tonnes of {name}. The numbers were used. {remedy}"
            )
    return notes


def _findings(data: AtAge, fbar: float, basis: str, settings: Settings) -> list[str]:
    oldest = settings.oldest_true_age
    oldest_ages = f"Age {oldest} and the plus group take" if settings.plus_group else f"Age {oldest} takes"
    averaged = data.ages[data.ages < oldest][-settings.averaged_ages :]
    oldest_f = f"the mean F of ages {year_ranges(averaged)}" if settings.oldest_f is None else "the given F"
    unit = "fish" if settings.numbers_unit == 1 else f"units of {settings.numbers_unit:,.10g} fish"
    return [
        f"Fbar of ages {settings.fbar_ages[0]}-{settings.fbar_ages[1]} is {number(fbar)} in {data.years[-1]}. "
        f"The last years rest on the terminal F, which was {basis}.",
        f"{oldest_ages} {oldest_f}. Numbers are in {unit}, and biomass is in tonnes.",
    ]


def _analyse(data: AtAge, surveys: list[Survey], settings: Settings) -> Result:
    from jaxfish._runtime._float64 import to_numpy
    from jaxfish.inference.cohorts._analysis import analysed
    from jaxfish.tasks.ages.vpa._stock import handed_on
    from jaxfish.tasks.ages.vpa._tuning import tuned_to

    catches = _catches(data, settings)
    tuning = tuned_to(surveys, data, catches, settings) if surveys else None
    if tuning is None:
        terminal_f = settings.terminal_f
        uncaught = np.zeros(len(data.ages))
    else:
        terminal_f = tuning.tuned.terminal_f
        uncaught = tuning.tuned.uncaught
    found = to_numpy(analysed(terminal_f, uncaught, catches))
    series = _series(data, found, settings)
    at_age = {"catch": catches.catch, "m": catches.m, "numbers": found.numbers, "f": found.f}

    record: dict[str, Any] = {"years": data.years, "ages": data.ages} | at_age | series
    notes = data.warnings + _sum_of_products_warnings(data, settings) + _cohort_warnings(data, found)
    groups = {}
    tables = {}
    if tuning is not None:
        record |= {"status": tuning.status, "tuning": tuning.record}
        notes = tuning.warnings + notes
        groups["surveys"] = tuning.residuals
        tables |= tuning.tables

    # A failed analysis has no table that the next step could take for a good one.
    findings = []
    if tuning is None or tuning.status == "ok":
        stock = handed_on(data, found, settings)
        record |= stock.record
        notes += stock.warnings
        findings = (
            _findings(data, series["fbar"][-1], "tuned" if tuning else "given", settings) + stock.findings
        )
        by_year_and_age = {name: (("year", "age"), np.array(x)) for name, x in at_age.items()}
        # What fit_recruitment needs, to read the recruits of series.csv rightly.
        of_recruits = {
            "numbers_unit": np.full(len(data.years), settings.numbers_unit),
            "lag": np.full(len(data.years), data.ages[0]),
        }
        groups["at_age"] = along("year", data.years) | along("age", data.ages) | by_year_and_age
        groups["series"] = along("year", data.years, **series, **of_recruits)
        groups |= stock.groups
        shown = {"year": data.years} | series
        tables = {"The last years": {name: x[-_SHOWN_YEARS:] for name, x in shown.items()}} | tables

    stored = assemble(
        "vpa",
        record,
        groups,
        title=f"{settings.name}: cohort analysis, {data.years[0]}-{data.years[-1]}",
        findings=findings,
        tables=tables,
        settings=settings.as_record() | {"terminal_f": terminal_f},
        warnings=notes,
    )
    return Result(stored)


def run_vpa(source: Any, terminal_f: Any, tuning: Any, options: dict[str, Any]) -> Result:
    data, surveys, settings = checked_inputs(source, terminal_f, tuning, options)
    from jaxfish._runtime._float64 import in_float64

    return in_float64(_analyse)(data, surveys, settings)


def vpa(
    data: Any,
    *,
    terminal_f: float | Sequence[float] | None = None,
    tuning: Any = None,
    m: float | Sequence[float] | None = None,
    plus_group: bool = True,
    averaged_ages: int = 3,
    oldest_f: float | Sequence[float] | None = None,
    fbar_ages: tuple[int, int] | None = None,
    last_year: int | None = None,
    numbers_unit: float | None = None,
    name: str | None = None,
    decimal: str | None = None,
) -> Result:
    """Cohort analysis of a Lowestoft index file, or of a table or DataFrame of catch numbers by year and age.

    The last year's F is `terminal_f`, one number or one an age, or is fitted to `tuning`: a Lowestoft tuning
    file (by default the one that the index names); a table by year of effort, of a biomass index or of an index
    at age; or a list of these. The oldest true age, and a `plus_group`, take the mean F of the `averaged_ages`
    below, or `oldest_f` by year. `m` replaces the data's natural mortality. `decimal` ("point" or "comma")
    settles what the files leave in doubt.

    Returns a result that `per_recruit` and `fit_recruitment` take. Its `tables` "ages", "recruits" and, with
    discards, "fishing" are those of a fishery that starts the next year, for a stock of this `name`. There each
    of the data's numbers is `numbers_unit` fish: 1,000 for Lowestoft, else what the header states, or 1.
    If the tuning fails, its `status` says so and it has only the surveys' residuals.
    """
    options = {key: value for key, value in locals().items() if key not in ("data", "terminal_f", "tuning")}
    result = run_vpa(data, terminal_f, tuning, options)
    announce(result.warnings)
    return result
