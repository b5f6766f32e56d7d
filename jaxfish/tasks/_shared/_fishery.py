"""`Fishery`: stocks, fleets, their economics and their scenarios, checked."""

import copy
import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from jaxfish._input._errors import (
    InputError,
    announce,
    check_choice,
    check_integer,
    errors_at,
    find_label,
)
from jaxfish._input._text import decimal_mark
from jaxfish._results._data import year_ranges
from jaxfish._results._stored import RunRecord, Stored
from jaxfish.fishery._inputs import CREW_PAY
from jaxfish.fishery._layout import StockLayout
from jaxfish.fishery._scenario import (
    MAX_YEARS,
    STATUS_QUO,
    Change,
    Scenario,
    checked_changes,
    checked_scenarios,
    from_mapping,
)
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
from jaxfish.io.fishery._given_tables import checked_tables
from jaxfish.io.fishery._origin import Origin
from jaxfish.management.fleets._model import Plan, build_model, plan
from jaxfish.report._notebook import fishery_html
from jaxfish.report._words import printable, warning_lines
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._source_settings import DISCOUNT_RATE, FIRST_YEAR, require_one_source

if TYPE_CHECKING:
    import pandas as pd

    from jaxfish.fishery import Model


class FisherySettings(TypedDict):
    """What fishery.toml holds."""

    name: str
    description: str
    first_year: int
    crew_pay: str
    discount_rate: float
    changes: tuple[Change, ...]
    scenarios: dict[str, Scenario]
    cautions: list[str]  # from whatever made it, repeated among its warnings


def _checked_cautions(given: Any) -> list[str]:
    if not isinstance(given, list | tuple) or not all(isinstance(one, str) for one in given):
        raise InputError(f"cautions must be a list of sentences; got {given!r}.")
    return list(given)


def _checked_settings(given: Mapping[str, Any], default_name: str) -> FisherySettings:
    settings = FisherySettings(
        name=str(given.get("name", default_name)),
        description=str(given.get("description", "")),
        first_year=FIRST_YEAR.check("first_year", given.get("first_year")),
        crew_pay=check_choice("crew_pay", given.get("crew_pay", "share"), CREW_PAY),
        discount_rate=DISCOUNT_RATE.check("discount_rate", given.get("discount_rate", 0.0)),
        changes=checked_changes(given.get("changes", ())),
        scenarios=checked_scenarios(given.get("scenarios") or {}),
        cautions=_checked_cautions(given.get("cautions", ())),
    )
    if STATUS_QUO in settings["scenarios"]:
        raise InputError(f"The scenario {STATUS_QUO} is built in. Choose another name.")
    return settings


def _changed_inputs(settings: FisherySettings) -> set[str]:
    """The names of the inputs that any change touches."""
    changes = list(settings["changes"])
    for scenario in settings["scenarios"].values():
        changes += scenario.changes
    return {change.input for change in changes}


def _stored_fits(fits: Any) -> dict[str, Stored]:
    if fits is None:
        return {}
    are_fits = isinstance(fits, Mapping) and all(
        isinstance(fit, Result) and fit._stored.kind in FIT_KINDS for fit in fits.values()
    )
    if not are_fits:
        raise InputError("fits must map stocks to results of jaxfish.fit, assess or fit_recruitment.")
    return {name: fit._stored for name, fit in fits.items()}


class Fishery:
    """Stocks, the fleets that fish them, the fleets' economics, and scenarios to run them under.

    Most fisheries are opened from a folder by `read_fishery`. A fishery cannot be altered: `replace` makes a
    new one. Input that cannot be used raises an `InputError` that names the table, the row and the cause.

    Args:
        first_year: The reference year, which the tables describe and every projection starts with.
        name: What reports call it.
        description: A sentence for reports.
        crew_pay: How crews are paid: "share", "fixed-wage", "implied-share", "share-plus-crew" or
            "implied-share-plus-crew".
        discount_rate: Per year, as a ratio. It shapes the outputs whose names start with `discounted_`.
        changes: Changes that hold in every scenario, such as known trends or uncertain inputs.
        scenarios: Scenarios by name. "status-quo" is always there.
        fits: By stock: a `Fit` for a production stock, or a result of `fit_recruitment` for one with ages.
            Each replicate takes one of the fit's draws.
        **tables: DataFrames, or mappings from columns to lists, named as the files of a fishery folder.
            `fleets`, `metiers` and `stocks` are required. Catches and biomass are in tonnes.

    Example:
        >>> tables = jaxfish.read_fishery(example="starter").tables
        >>> fishery = jaxfish.Fishery(first_year=2025, name="mine", **tables)
        >>> fishery.fleets
        ['trawlers', 'netters']
    """

    def __init__(
        self,
        *,
        first_year: int,
        name: str = "fishery",
        description: str = "",
        crew_pay: str = "share",
        discount_rate: float = 0.0,
        changes: Sequence[Change] = (),
        scenarios: Mapping[str, Scenario] | None = None,
        fits: Mapping[str, Result] | None = None,
        **tables: "pd.DataFrame",
    ) -> None:
        settings = {
            "name": name,
            "description": description,
            "first_year": first_year,
            "crew_pay": crew_pay,
            "discount_rate": discount_rate,
            "changes": changes,
            "scenarios": scenarios,
        }
        self._set_up(settings, tables, _stored_fits(fits))
        announce(self.warnings)

    def _set_up(
        self,
        settings: Mapping[str, Any],
        tables: Mapping[str, Any],
        fits: Mapping[str, Stored],
        *,
        file: Path | None = None,
        decimal: str | None = None,
        notes: Sequence[str] = (),
    ) -> "Fishery":
        """See `make_fishery`."""
        place = str(file or "Fishery")
        folder = None if file is None else file.parent
        default_name = "fishery" if file is None else file.absolute().parent.name
        with errors_at(place):
            self._settings = _checked_settings(settings, default_name)
        self._tables = checked_tables(tables, folder, decimal)
        self._take_fits(fits, folder or Path())
        self._description = describe(
            self._tables,
            self.first_year,
            self._settings["crew_pay"],
            self._fits,
            _changed_inputs(self._settings),
        )
        self._notes = list(notes)
        self._description.warnings[:0] = [*self._notes, *self._settings["cautions"]]
        self._read_from: Origin | None = None
        self._made_by: RunRecord | None = None  # the import that made it, for settings.toml
        with errors_at(place):
            for name, scenario in self.scenarios.items():
                self._plan(name, scenario, years=2)  # a faulty scenario is refused now, not when it is run
        return self

    def _take_fits(self, given: Mapping[str, Stored], folder: Path) -> None:
        """Those that the stocks table names, and those `given`, which overrule them."""
        stocks = self._tables["stocks"]
        names = stocks.text.get("stock", [])
        self._fit_files = fit_files(stocks, folder)
        self._fits = read_fits(stocks, self._fit_files)
        for name, fit in given.items():
            self._fits[names[find_label("stock", name, names)]] = fit
        stocks.text.pop("fit", None)

    def _plan(self, name: str, scenario: Scenario, years: int) -> Plan:
        years = check_integer("years", years, 1, MAX_YEARS)
        return plan(self._description, self._settings["changes"], name, scenario, years)

    def _scenario(self, given: Any) -> tuple[str, Scenario]:
        """The name and scenario for one of its own names, for a `Scenario`, or for None, the status quo."""
        if given is not None and not isinstance(given, str):
            return "scenario", from_mapping(Scenario, given)
        names = list(self.scenarios)
        name = names[find_label("scenario", given or STATUS_QUO, names)]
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
        """Make a fishery that differs from this one in some tables or settings.

        Args:
            **arguments: Any arguments of `Fishery`, to stand in place of its own. None removes a table.

        Returns:
            The new fishery, checked as any other.

        Example:
            >>> fishery = jaxfish.read_fishery(example="starter")
            >>> richer = fishery.replace(fleets=fishery.tables["fleets"].assign(crew_share=0.5))
            >>> richer.tables["fleets"].crew_share.tolist()
            [0.5, 0.5]
        """
        fishery = self._replaced(arguments)
        announce(note for note in fishery.warnings if note not in self.warnings)
        return fishery

    def _replaced(self, arguments: Mapping[str, Any]) -> "Fishery":
        fits = _stored_fits(arguments["fits"]) if "fits" in arguments else self._fits
        settings = {key: value for key, value in arguments.items() if key in SETTINGS}
        tables = {key: value for key, value in arguments.items() if key not in (*SETTINGS, "fits")}
        return make_fishery({**self._settings, **settings}, self._tables | tables, fits, notes=self._notes)

    def model(self, *, years: int, scenario: str | Scenario | None = None) -> "Model":
        """Make the pytree that `jaxfish.fishery.project` runs, for your own JAX code.

        Args:
            years: How many to project, the reference year included.
            scenario: The name of one of its `scenarios`, or your own. By default the status quo.

        Returns:
            The fishery under that scenario, as a `jaxfish.fishery.Model`.

        Example:
            >>> model = jaxfish.read_fishery(example="starter").model(years=5)
            >>> model.inputs["", "fleet_vessels"].tolist()
            [20.0, 25.0]
        """
        import jax

        name, chosen = self._scenario(scenario)
        planned = self._plan(name, chosen, years)
        model = self._model(planned, noisy=True)
        announce(planned.changes.warnings)
        dormant = {key: x for key, x in self._description.inputs.items() if key not in model.inputs}
        calibrated = dataclasses.replace(model, dormant=dormant).with_inputs({})
        # Copies, because JAX remembers the precision in which it last traced an array, and ours stay float64.
        return jax.tree.map(copy.copy, calibrated)

    def save(self, folder: str | os.PathLike, *, overwrite: bool = False) -> Path:
        """Write it as a fishery folder, all of it or none.

        One that comes straight from an import also gets the settings.toml that repeats the import.

        Args:
            folder: Where to write it.
            overwrite: Replace the fishery already there.

        Returns:
            The folder.
        """
        folder = Path(folder)
        write_fishery(folder, self._settings, self._tables, self._fits, overwrite, self._made_by)
        self._read_from = Origin.of(folder, [folder / saved_fit_name(stock) for stock in self._fits])
        return folder

    def summary(self) -> str:
        """Say what it holds.

        Returns:
            A few lines on its fleets, stocks and scenarios, and then its warnings.
        """
        layout = self._description.layout
        lines = [f"{self.name}: reference year {self.first_year}"]
        if self._settings["description"]:
            lines.append(self._settings["description"])
        lines.append(
            f"{len(self.fleets)} fleets in {len(self.cells)} fleet-metiers: {', '.join(self.fleets)}"
        )
        lines += [self._stock_line(stock) for stock in layout.dynamic]
        if layout.static:
            lines.append(f"static species: {', '.join(stock.name for stock in layout.static)}")
        observed = self._description.observed
        if observed is not None:
            lines.append(f"history: {year_ranges(observed.fished_years) or 'of the stocks alone'}")
        lines.append(f"scenarios: {', '.join(self.scenarios)}")
        return printable("\n".join(lines + warning_lines(self.warnings)))

    def _stock_line(self, stock: StockLayout) -> str:
        line = f"{stock.name}: {stock.kind}"
        if stock.has_ages:
            line += f", ages {stock.ages[0]}-{stock.ages[-1]}+, {stock.recruitment} recruitment"
        if stock.name in self._fits:
            line += ", from a fit"
        return line

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        scenarios = list(self.scenarios)
        return fishery_html(
            self.name, self.first_year, warnings=self.warnings, scenarios=scenarios, tables=self.tables
        )


def make_fishery(
    settings: Mapping[str, Any],
    tables: Mapping[str, Any],
    fits: Mapping[str, Stored] | None = None,
    *,
    file: Path | None = None,
    decimal: str | None = None,
    notes: Sequence[str] = (),
) -> Fishery:
    """A `Fishery` that does not raise its warnings, since the task that makes it reports them.

    `file` is the fishery.toml that gave the `settings`. `notes` come first among its warnings.
    """
    fishery = object.__new__(Fishery)
    return fishery._set_up(settings, tables, fits or {}, file=file, decimal=decimal, notes=notes)


def open_fishery(
    source: Any, example: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> Fishery:
    """`source` is a `Fishery`, a calibration, the folder of either, or None for an `example`."""
    require_one_source(source, example)
    if isinstance(source, Result):  # a calibration
        source = getattr(source, "fishery", source)
    if isinstance(source, Fishery):
        return source
    if not isinstance(source, str | os.PathLike | None):
        raise InputError(f"Expected a Fishery or its folder; got {type(source).__name__}.")
    path = fishery_example_path(example) if source is None else Path(source)
    file, settings, sheets, notes = read_folder(path, encoding)
    fishery = make_fishery(settings, sheets, file=file, decimal=decimal_mark(decimal), notes=notes)
    fishery._read_from = Origin.of(
        path, fishery._fit_files.values(), example=example, decimal=decimal, encoding=encoding
    )
    return fishery
