"""`vpa`: numbers and F at age from the catches, and the stock that they leave."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxfish._data import year_ranges
from jaxfish._errors import InputError, check_integer, check_number
from jaxfish.inference._result import Group
from jaxfish.io._catch_at_age import AtAge, read_catch_at_age, read_tuning
from jaxfish.report._words import number
from jaxfish.tasks._continuous_stock import along
from jaxfish.tasks._read import announce
from jaxfish.tasks._result import Result, assemble

_RECENT_YEARS = 3


def _spread(name: str, given: Any, count: int, of: str, least: float) -> np.ndarray:
    listed = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
    if len(listed) not in (1, count):
        raise InputError(
            f"{name} must be one number, or one for each of the {count} {of}; got {len(listed)}."
        )
    return np.broadcast_to([check_number(name, x, least, 10) for x in listed], count).astype(float)


def _checked(data: AtAge, options: dict[str, Any]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The years, and the values in them."""
    last = check_integer(
        "last_year", options["last_year"] or int(data.years[-1]), int(data.years[0]), int(data.years[-1])
    )
    years = data.years[data.years <= last]
    values = {name: x[: len(years)] for name, x in data.values.items()}
    if options["m"] is not None:
        values["m"] = np.broadcast_to(
            _spread("m", options["m"], len(data.ages), "ages", 0), values["catch"].shape
        )
    if len(years) < 2 or len(data.ages) < 2 + options["plus_group"]:
        raise InputError(f"{data.name}: needs at least two years and two true ages.")
    for name, remedy in (("catch", "Write 0 if nothing was caught."), ("m", "Give it in the data, or as m.")):
        for row, column in np.argwhere(np.isnan(values.get(name, np.full((1, 1), np.nan))))[:1]:
            raise InputError(
                f"{data.name}: {name} is missing for age {data.ages[column]} in {years[row]}. {remedy}"
            )
    return years, {name: x for name, x in values.items() if not np.isnan(x).all()}


def _for_a_fishery(
    name: str, ages: np.ndarray, values: dict, found: Any, watched: np.ndarray, unit: float, plus_group: bool
) -> Group:
    """The ages table of the stock on the next 1 January. Its recruits are the geometric mean, the last years apart."""
    from jaxfish.biology._cohorts import decay, grow_older

    left = np.array(decay(found.numbers[-1], values["m"][-1] + found.f[-1])[0])
    left[-1] *= plus_group
    numbers, recruits = np.array(grow_older(left)), found.numbers[: max(len(found.numbers) - 2, 1), 0]
    numbers[0] = np.exp(np.log(recruits[recruits > 0]).mean())
    recent = {"natural_mortality": values["m"], "total_f": found.f} | {
        key: values[key] for key in ("maturity", "stock_weight", "catch_weight") if key in values
    }
    columns = {"stock": np.full(len(ages), name), "numbers": unit * numbers} | {
        key: x[-_RECENT_YEARS:].mean(0) for key, x in recent.items()
    }
    return along("age", ages, **columns, fbar_weight=1.0 * watched)


def _analyse(
    data: AtAge, years: np.ndarray, values: dict, terminal: Any, tuning: Any, options: dict[str, Any]
) -> Result:
    from jaxfish._runtime import to_numpy
    from jaxfish.inference import _cohort_analysis as core

    ages, notes, unit = data.ages, list(data.warnings), options["numbers_unit"]
    oldest, places = len(ages) - 1 - options["plus_group"], np.arange(len(ages))
    catches = core.Catches(
        values["catch"],
        values["m"],
        options["oldest_f"],
        1.0 * ((places < oldest) & (places >= oldest - options["averaged_ages"])),
        places >= oldest,
    )
    record: dict[str, Any] = {}
    if tuning is not None:
        terminal, errors, converged = core.tune(
            catches, core.Tuning(tuning[1], values.get("stock_weight", 0 * values["m"])), tuning[0]
        )
        record = {
            "status": "ok" if converged else "not_converged",
            "tuning": {"kind": tuning[0], "log_se": errors},
        }
        notes += [
            "The tuning did not settle inside F = 0.0001 to 5. Check the series, or give terminal_f."
        ] * (not converged)
        if loose := [str(age) for age, error in zip(ages, errors, strict=False) if error > 0.5]:
            notes.append(f"The series hardly fixes the terminal F at age {', '.join(loose)}.")
    found = to_numpy(core.analysed(terminal, catches))
    if found.restarted.any():
        notes.append(
            f"Some cohorts have no later catch to start from, in "
            f"{year_ranges(years[found.restarted.any(1)])}. They were given the terminal F of their age."
        )
    if not found.numbers.all():
        notes.append(
            f"Some cohorts were never caught, so their numbers are unknown and shown as 0, in "
            f"{year_ranges(years[~found.numbers.all(1)])}."
        )
    watched = (ages >= options["fbar_ages"][0]) & (ages <= options["fbar_ages"][1])
    series = {"recruits": found.numbers[:, 0], "fbar": found.f[:, watched].mean(1)}
    if "stock_weight" in values:
        tonnes = found.numbers * values["stock_weight"] * unit / 1000
        series["biomass"] = tonnes.sum(1)
        if "maturity" in values:
            lost = (
                values.get("f_before_spawning", 0) * found.f
                + values.get("m_before_spawning", 0) * values["m"]
            )
            series["ssb"] = np.sum(tonnes * values["maturity"] * np.exp(-lost), 1)
            notes += ["The SSB here is at spawning time, but a fishery's is on 1 January."] * bool(
                np.any(lost)
            )
    at_age = {"catch": values["catch"], "m": values["m"], "numbers": found.numbers, "f": found.f}
    groups = {
        "at_age": along("year", years)
        | along("age", ages)
        | {name: (("year", "age"), np.array(x)) for name, x in at_age.items()},
        "series": along("year", years, **series),
        "ages": _for_a_fishery(options["name"], ages, values, found, watched, unit, options["plus_group"]),
        "recruits": along(
            "year", years, stock=np.full(len(years), options["name"]), recruits=unit * found.numbers[:, 0]
        ),
    }
    findings = [
        f"Fbar of ages {ages[watched][0]}-{ages[watched][-1]} is {number(series['fbar'][-1])} in "
        f"{years[-1]}. The last years rest on the "
        f"terminal F, which was {'given' if tuning is None else 'tuned to the ' + tuning[0]}; the earlier "
        f"ones hardly depend on it."
    ]
    shown = {"The last years": {"year": years[-10:]} | {name: x[-10:] for name, x in series.items()}}
    settings = {key: x for key, x in options.items() if key not in ("m", "oldest_f")} | {
        "terminal_f": terminal
    }
    record |= {"years": years, "ages": ages} | at_age | series
    return Result(
        assemble(
            "vpa",
            record,
            groups,
            title=f"{options['name']}: cohort analysis, {years[0]}-{years[-1]}",
            findings=findings,
            tables=shown,
            settings=settings,
            warnings=notes,
        )
    )


def run_vpa(source: Any, terminal_f: Any, tuning: Any, options: dict[str, Any]) -> Result:
    if (terminal_f is None) == (tuning is None):
        raise InputError("Give either terminal_f or a series to tune to.")
    data = read_catch_at_age(source)
    years, values = _checked(data, options)
    first, last = int(data.ages[0]), int(data.ages[-1])
    watched = options["fbar_ages"] or (min(first + 1, last - 1), max(last - 2, min(first + 1, last - 1)))
    if not isinstance(watched, list | tuple) or len(watched) != 2 or None in watched:
        raise InputError(f"fbar_ages must be a first and a last age; got {watched!r}.")
    low = int(check_number("The first of fbar_ages", watched[0], first, last))
    options = options | {
        "name": str(options["name"] or data.name),
        "fbar_ages": (low, int(check_number("The last of fbar_ages", watched[1], low, last))),
        "averaged_ages": check_integer("averaged_ages", options["averaged_ages"], 1, 100),
        "numbers_unit": check_number(
            "numbers_unit", options["numbers_unit"] or (1000 if data.is_lowestoft else 1), 0, exclusive=True
        ),
        "oldest_f": np.full(len(years), np.nan)
        if options["oldest_f"] is None
        else _spread("oldest_f", options["oldest_f"], len(years), "years", 1e-6),
    }
    terminal = None if terminal_f is None else _spread("terminal_f", terminal_f, len(data.ages), "ages", 1e-6)
    series = None if tuning is None else read_tuning(tuning, years, data.ages)
    if series is not None:
        if (series[1] > 0).any(1).sum() < 4 or not (series[1][-1] > 0).any():
            raise InputError(
                f"The series to tune to needs at least 4 of the years {years[0]}-{years[-1]}, the last among them."
            )
        if series[0] == "index" and np.isnan(values.get("stock_weight", np.nan)).any():
            raise InputError(
                "An index of biomass needs stock weights in every year. Add them, or give the index by age."
            )
    from jaxfish._runtime import in_float64

    return in_float64(_analyse)(data, years, values, terminal, series, options)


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
) -> Result:
    """Cohort analysis of a Lowestoft index file, or of a table or DataFrame of catch numbers by year and age.

    The last year's F is `terminal_f`, one number or one an age, or is fitted to `tuning`: a table by year of
    effort, a biomass index or an index at age. The oldest true age, and a `plus_group`, take the mean F of the
    `averaged_ages` below, or `oldest_f` by year. `m` replaces the data's natural mortality.

    `result.tables["ages"]` and `["recruits"]` are those tables of a fishery that starts the next year, for a
    stock of this `name`. There each of the data's numbers is `numbers_unit` fish: 1,000 for Lowestoft, else 1.
    """
    options = {key: value for key, value in locals().items() if key not in ("data", "terminal_f", "tuning")}
    result = run_vpa(data, terminal_f, tuning, options | {"plus_group": bool(plus_group)})
    announce(result.warnings)
    return result
