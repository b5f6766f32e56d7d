"""`Fishery`: stocks, fleets, their economics and their scenarios, checked."""

import copy
import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxfish._input._errors import (
    InputError,
    announce,
    check_choice,
    check_integer,
    check_number,
    errors_at,
    find_label,
)
from jaxfish._input._text import decimal_mark
from jaxfish.fishery._inputs import CREW_PAY, TABLES
from jaxfish.fishery._scenario import STATUS_QUO, Change, Scenario, checked_changes, from_mapping
from jaxfish.io._examples import fishery_example_path
from jaxfish.io.fishery._build import describe
from jaxfish.io.fishery._folder import (
    FIT_KINDS,
    SETTINGS,
    fit_files,
    read_fits,
    read_folder,
    saved_fit_name,
    write_fishery,
)
from jaxfish.io.fishery._origin import Origin
from jaxfish.io.fishery._tidy import Tidy, read_tidy
from jaxfish.io.sheets._sheet import Sheet, frame_sheet, rows_sheet
from jaxfish.management.fleets._model import Plan, build_model, plan
from jaxfish.report._words import printable, warning_lines
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._source_settings import require_one_source

if TYPE_CHECKING:
    import pandas as pd

    from jaxfish.fishery import Model

MAX_YEARS = 500
MAX_SCENARIOS = 100


def _as_table(name: str, given: Any, decimal: str | None) -> Tidy:
    check_choice("A table", name, TABLES)
    if isinstance(given, Tidy):
        return given
    if isinstance(given, Mapping):
        if (
            not all(isinstance(x, list | tuple) for x in given.values())
            or len(set(map(len, given.values()))) != 1
        ):
            raise InputError(f"The {name} table must map its columns to lists of one length.")
        given = rows_sheet(given, zip(*given.values(), strict=True), f"{name} table")
    elif hasattr(given, "itertuples"):
        given = frame_sheet(given, f"{name} table")
    if not isinstance(given, Sheet):
        raise InputError(f"The {name} table must be a DataFrame; got {type(given).__name__}.")
    return read_tidy(name, given, decimal)


def checked_scenarios(given: Any) -> dict[str, Scenario]:
    if not isinstance(given, Mapping) or len(given) > MAX_SCENARIOS:
        raise InputError(f"scenarios must map at most {MAX_SCENARIOS} names to scenarios.")
    scenarios = {}
    for name, scenario in given.items():
        with errors_at(f"scenario {name}"):
            scenarios[str(name)] = from_mapping(Scenario, scenario)
    return scenarios


class Fishery:
    """A fishery from `tables`: DataFrames named as the files of a fishery folder, which `read_fishery` opens.

    `first_year` is the reference year that the tables describe. `fits` maps a production stock to a `Fit`,
    or an age-structured one to a result of `fit_recruitment`; each replicate takes one draw. `changes` apply
    in every scenario. It cannot be altered; `replace` makes a new one.
    Raises `InputError`, naming table, row and cause.
    """

    def __init__(
        self, *, first_year: int, name: str = "fishery", description: str = "", crew_pay: str = "share",
        discount_rate: float = 0.0, changes: Sequence[Change] = (), scenarios: Mapping[str, Scenario] | None = None,
        fits: Mapping[str, Result] | None = None, **tables: "pd.DataFrame",
    ) -> None:  # fmt: skip
        given = locals()
        self._set_up({key: given[key] for key in SETTINGS}, tables, _stored_fits(fits))
        announce(self.warnings)

    def _set_up(
        self, settings: dict[str, Any], tables: Mapping[str, Any], fits: dict, file: Path | None = None,
        decimal: str | None = None, notes: Sequence[str] = (),
    ) -> "Fishery":  # fmt: skip
        place = str(file or "Fishery")
        with errors_at(place):
            self._settings: dict[str, Any] = {
                "name": str(settings.get("name", file.absolute().parent.name if file else "fishery")),
                "description": str(settings.get("description", "")),
                "first_year": check_integer("first_year", settings.get("first_year"), 0, 9000),
                "crew_pay": check_choice("crew_pay", settings.get("crew_pay", "share"), CREW_PAY),
                "discount_rate": check_number("discount_rate", settings.get("discount_rate", 0.0), 0, 1),
                "changes": checked_changes(settings.get("changes", ())),
                "scenarios": checked_scenarios(settings.get("scenarios") or {}),
            }
            if STATUS_QUO in self._settings["scenarios"]:
                raise InputError(f"The scenario {STATUS_QUO} is built in. Choose another name.")
        self._tables = {
            name: _as_table(name, table, decimal) for name, table in tables.items() if table is not None
        }
        for name in ("fleets", "metiers", "stocks"):
            if name not in self._tables:
                raise InputError(
                    f"{file.parent / f'{name}.csv' if file else f'The {name} table'} is missing. Every "
                    f"fishery needs it."
                )
        stocks = self._tables["stocks"]
        named = stocks.text.get("stock", [])
        self._read_from: Origin | None = None
        self._fit_files = fit_files(stocks, file.parent if file else Path())
        self._fits = read_fits(stocks, self._fit_files) | {
            named[find_label("stock", name, named)]: fit for name, fit in fits.items()
        }
        stocks.text.pop("fit", None)
        lists = [self._settings["changes"], *(scenario.changes for scenario in self.scenarios.values())]
        changed = {change.input for changes in lists for change in changes}
        self._description = describe(
            self._tables, self.first_year, self._settings["crew_pay"], self._fits, changed
        )
        self._description.warnings[:0] = self._notes = list(notes)
        with errors_at(place):
            for name, scenario in self.scenarios.items():
                self._plan(name, scenario, 2)
        return self

    def _plan(self, name: str, scenario: Scenario, years: int) -> Plan:
        years = check_integer("years", years, 1, MAX_YEARS)
        return plan(self._description, self._settings["changes"], name, scenario, years)

    def _scenario(self, given: Any) -> tuple[str, Scenario]:
        if given is not None and not isinstance(given, str):
            return "scenario", from_mapping(Scenario, given)
        name = list(self.scenarios)[find_label("scenario", given or STATUS_QUO, list(self.scenarios))]
        return name, self.scenarios[name]

    def _model(self, planned: Plan, noisy: bool) -> "Model":
        return build_model(self._description, planned, self._settings["discount_rate"], noisy)

    @property
    def _origin(self) -> Path | None:
        """The folder that gives this very fishery without any reading option, for a settings file to name."""
        origin = self._read_from
        if origin is None or origin.decimal or origin.encoding or not origin.is_current():
            return None
        return origin.path

    @property
    def name(self) -> str:
        """What reports call it."""
        return self._settings["name"]

    @property
    def first_year(self) -> int:
        """The reference year."""
        return self._settings["first_year"]

    @property
    def stocks(self) -> list[str]:
        """Their names in the order of the outputs, the static species last."""
        return list(self._description.layout.names)

    @property
    def fleets(self) -> list[str]:
        """Their names in the order of the outputs."""
        return list(self._description.layout.fleets)

    @property
    def cells(self) -> list[tuple[str, str]]:
        """The fleet and metier pairs in the order of the outputs."""
        return list(self._description.layout.cells)

    @property
    def scenarios(self) -> dict[str, Scenario]:
        """By name, "status-quo" first."""
        return {STATUS_QUO: Scenario()} | self._settings["scenarios"]

    @property
    def warnings(self) -> list[str]:
        """Inputs that look implausible or incomplete."""
        return list(self._description.warnings)

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """A copy of each table, to edit and give to `replace`."""
        import pandas as pd

        return {name: pd.DataFrame(table.columns()) for name, table in self._tables.items()}

    def replace(self, **arguments: Any) -> "Fishery":
        """A fishery with these arguments of the constructor in place of its own. None removes a table."""
        fishery = self._replaced(arguments)
        announce(note for note in fishery.warnings if note not in self.warnings)
        return fishery

    def _replaced(self, arguments: dict[str, Any]) -> "Fishery":
        fits = _stored_fits(arguments.pop("fits")) if "fits" in arguments else self._fits
        settings = self._settings | {key: arguments.pop(key) for key in SETTINGS if key in arguments}
        return object.__new__(Fishery)._set_up(settings, self._tables | arguments, fits, notes=self._notes)

    def model(self, *, years: int, scenario: str | Scenario | None = None) -> "Model":
        """The pytree that `jaxfish.fishery.project` runs, for `years` that include the reference year."""
        import jax

        planned = self._plan(*self._scenario(scenario), years)
        model = self._model(planned, True)
        announce(planned.changes.warnings)
        dormant = {key: x for key, x in self._description.inputs.items() if key not in model.inputs}
        calibrated = dataclasses.replace(model, dormant=dormant).with_inputs({})
        # Copies, because JAX remembers the precision in which it last traced an array, and ours stay float64.
        return jax.tree.map(copy.copy, calibrated)

    def save(self, folder: str | os.PathLike, *, overwrite: bool = False) -> Path:
        """Write it as a fishery folder, all of it or none."""
        write_fishery(Path(folder), self._settings, self._tables, self._fits, overwrite)
        self._read_from = Origin.of(Path(folder), [Path(folder, saved_fit_name(one)) for one in self._fits])
        return Path(folder)

    def summary(self) -> str:
        """What it holds, in a few lines."""
        layout = self._description.layout
        lines = [
            f"{self.name}: reference year {self.first_year}",
            *filter(None, [self._settings["description"]]),
        ]
        lines.append(
            f"{len(layout.fleets)} fleets in {len(layout.cells)} fleet-metiers: {', '.join(layout.fleets)}"
        )
        for stock in layout.dynamic:
            ages = (
                f", ages {stock.ages[0]}-{stock.ages[-1]}+, {stock.recruitment} recruitment" * stock.has_ages
            )
            lines.append(f"{stock.name}: {stock.kind}{ages}{', from a fit' * (stock.name in self._fits)}")
        if layout.static:
            lines.append(f"static species: {', '.join(stock.name for stock in layout.static)}")
        lines.append(f"scenarios: {', '.join(self.scenarios)}")
        return printable("\n".join(lines + warning_lines(self.warnings)))

    def __repr__(self) -> str:
        return self.summary()


def _stored_fits(fits: Any) -> dict:
    if not isinstance(fits, Mapping | None) or not all(
        isinstance(fit, Result) and fit._stored.kind in FIT_KINDS for fit in (fits or {}).values()
    ):
        raise InputError("fits must map stocks to results of jaxfish.fit, assess or fit_recruitment.")
    return {name: fit._stored for name, fit in (fits or {}).items()}


def open_fishery(
    source: Any, example: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> Fishery:
    require_one_source(source, example)
    if isinstance(source, Fishery):
        return source
    if not isinstance(source, str | os.PathLike | None):
        raise InputError(f"Expected a Fishery or its folder; got {type(source).__name__}.")
    path = fishery_example_path(example) if source is None else Path(source)
    file, settings, sheets, notes = read_folder(path, encoding)
    fishery = object.__new__(Fishery)._set_up(settings, sheets, {}, file, decimal_mark(decimal), notes)
    fishery._read_from = Origin.of(
        path, fishery._fit_files.values(), example=example, decimal=decimal, encoding=encoding
    )
    return fishery


def read_fishery(
    folder: str | os.PathLike | None = None, *, example: str | None = None, decimal: str | None = None,
    encoding: str | None = None,
) -> Fishery:  # fmt: skip
    """Open a fishery folder, or a bundled and invented `example`: "mixed" or "starter".

    `decimal` ("point" or "comma") and `encoding` settle what the files leave in doubt.
    """
    fishery = open_fishery(folder, example, decimal, encoding)
    announce(fishery.warnings)
    return fishery
