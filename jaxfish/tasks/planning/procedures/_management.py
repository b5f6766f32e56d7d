"""The options that must suit the fishery: which stocks are managed, from when, and how their TACs are shared."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from jaxfish._input._errors import InputError, check_integer, errors_at, find_label
from jaxfish._results._data import StockData
from jaxfish.fishery._layout import Layout
from jaxfish.fishery._scenario import Quotas, Scenario, from_mapping
from jaxfish.management.fleets._settings import SharingFields, largest_f, sharing_fields
from jaxfish.tasks._shared._managed_source import Source
from jaxfish.tasks.assessment.read import as_stock_data
from jaxfish.tasks.planning.procedures._settings import ProceduresSettings


class Management(NamedTuple):
    """What all the procedures have in common."""

    quotas: Quotas
    scenario: Scenario
    sharing: SharingFields
    start: int  # years from the reference year to the first TAC
    largest_f: float | None  # at which effort stops, if that stands in for `max_effort`

    @property
    def stocks(self) -> tuple[str, ...]:
        return self.sharing["stocks"]


def checked_management(settings: ProceduresSettings, source: Source) -> Management:
    described = source.fishery._description
    layout = described.layout
    quotas = from_mapping(Quotas, settings.quotas or {})
    _, scenario = source.fishery._scenario(settings.scenario)
    if quotas.tac or quotas.fbar or quotas.until or scenario.target or scenario.quotas:
        raise InputError(
            "The procedures set the TACs to the end. Give quotas without tac, fbar or until, and a scenario "
            "without management."
        )
    sharing = _sharing(layout, quotas, settings.stocks)
    f_max = None
    if source.is_fit and not settings.has_own_max_effort:
        # A fit's effort is only its last F, so a multiple of it would be an arbitrary cap.
        (stock,) = layout.stocks
        f_max = largest_f(stock)
        sharing["max_effort"] = f_max / described.inputs[stock.name, "f"][0]
    return Management(quotas, scenario, sharing, _start(layout, quotas, settings.years), f_max)


def _sharing(layout: Layout, quotas: Quotas, stocks: Sequence[str] | None) -> SharingFields:
    names = stocks or [stock.name for stock in layout.dynamic]
    sharing = sharing_fields(layout, quotas, list(names))
    if not sharing["stocks"] or any(layout.stock(name).kind == "static" for name in sharing["stocks"]):
        raise InputError(
            "A procedure needs stocks with dynamics; a static species has no biomass to observe."
        )
    return sharing


def _start(layout: Layout, quotas: Quotas, years: int) -> int:
    earliest = layout.first_year + 1
    latest = layout.first_year + years - 1
    first = check_integer("The first year of the quotas", quotas.year or earliest, earliest, latest)
    return first - layout.first_year


def given_histories(given: Mapping[str, Any] | None, stocks: Sequence[str]) -> dict[str, StockData]:
    """Read, under the stocks' names as the fishery spells them."""
    histories = {}
    for name, data in (given or {}).items():
        with errors_at("history"):
            stock = stocks[find_label("managed stock", name, stocks)]
        if stock in histories:
            raise InputError(f"{stock} is given two histories. Keep one.")
        histories[stock] = as_stock_data(data)
    return histories
