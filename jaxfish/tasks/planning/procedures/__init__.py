"""`compare_procedures`: management procedures in the closed loop, on the same replicates."""

from collections.abc import Mapping, Sequence
from typing import Any

from jaxfish._input._errors import InputError, announce, check_integer, check_number, errors_at, find_label
from jaxfish._results._data import StockData
from jaxfish._runtime._progress import Progress, progress_bars
from jaxfish.fishery._scenario import Quotas, Scenario, from_mapping
from jaxfish.management.fleets._settings import sharing_fields
from jaxfish.management.fleets._unused_settings import quota_notes
from jaxfish.tasks._shared._fishery import MAX_SCENARIOS
from jaxfish.tasks._shared._managed_source import Source, open_source
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks.assessment.read import as_stock_data
from jaxfish.tasks.planning.procedures._settings import ERROR_SDS, KINDS, Procedure, unused_option_warnings


def _checked_procedures(given: Any) -> dict[str, Procedure]:
    if not isinstance(given, Mapping | list | tuple) or not 0 < len(given) <= MAX_SCENARIOS:
        raise InputError("procedures must map names to procedures, or list their kinds.")
    named = given.items() if isinstance(given, Mapping) else [(kind, {"kind": kind}) for kind in given]
    chosen = {}
    for name, procedure in named:
        with errors_at(f"procedure {name}"):
            chosen[str(name)] = from_mapping(Procedure, procedure)
    return chosen


def _checked_histories(given: Any, stocks: Sequence[str]) -> dict[str, StockData]:
    if not isinstance(given, Mapping | None):
        raise InputError(
            "history must map each stock to its data: a file, a DataFrame or what `read` returns."
        )
    histories = {}
    for name, data in (given or {}).items():
        with errors_at("history"):
            stock = stocks[find_label("managed stock", name, stocks)]
        if stock in histories:
            raise InputError(f"{stock} is given two histories. Keep one.")
        histories[stock] = as_stock_data(data)
    return histories


def _has_own_max_effort(given: Any) -> bool:
    if isinstance(given, Quotas):
        return given.max_effort != Quotas.max_effort
    return "max_effort" in (given or {})


def run_procedures(source: Source, procedures: Any, options: dict[str, Any], progress: Progress) -> Result:
    layout = source.fishery._description.layout
    years = check_integer("years", options["years"], 2, 200)
    chosen = _checked_procedures(procedures)
    quotas = from_mapping(Quotas, options["quotas"] or {})
    _, scenario = source.fishery._scenario(options["scenario"])
    if quotas.tac or quotas.until or scenario.target or scenario.quotas:
        raise InputError(
            "The procedures set the TACs to the end. Give quotas without tac or until, and a scenario "
            "without management."
        )
    sharing = sharing_fields(
        layout, quotas, list(options["stocks"] or [stock.name for stock in layout.dynamic])
    )
    if not sharing["stocks"] or any(layout.stock(name).kind == "static" for name in sharing["stocks"]):
        raise InputError(
            "A procedure needs stocks with dynamics; a static species has no biomass to observe."
        )
    earliest = layout.first_year + 1
    latest = layout.first_year + years - 1
    start = check_integer("The first year of the quotas", quotas.year or earliest, earliest, latest)
    sds = {name: check_number(name, options[name], 0, 3) for name in ERROR_SDS}
    histories = _checked_histories(options["history"], sharing["stocks"])

    from jaxfish.tasks.planning.procedures._solve import Trial, run_trial

    trial = Trial(
        source=source,
        procedures=chosen,
        quotas=quotas,
        scenario=scenario,
        sharing=sharing,
        caps_f=source.is_fit and not _has_own_max_effort(options["quotas"]),
        years=years,
        numbers={"start": start - layout.first_year} | sds,
        given_histories=histories,
        replicates=options["replicates"],
        seed=options["seed"],
        warnings=[
            *source.notes,
            *unused_option_warnings(chosen, options),
            *quota_notes(source.fishery._description, quotas),
        ],
    )
    return run_trial(trial, progress)


def compare_procedures(
    source: Any,
    procedures: Mapping[str, Procedure] | Sequence[str] = KINDS,
    *,
    years: int,
    stocks: Sequence[str] | None = None,
    history: Mapping[str, Any] | None = None,
    quotas: Quotas | None = None,
    scenario: str | Scenario | None = None,
    index_sd: float = ERROR_SDS["index_sd"],
    catch_sd: float = ERROR_SDS["catch_sd"],
    implementation_sd: float = ERROR_SDS["implementation_sd"],
    replicates: int = 1000,
    seed: int = 0,
    progress: bool = False,
) -> Result:
    """Run each procedure on a fit or a fishery, for `years` that include the reference year.

    Each year the biomass and catch of the `stocks` (default: all with dynamics) are observed with lognormal
    errors `index_sd` and `catch_sd`. The TACs are shared and fished as `quotas` says, from its `year`, and
    missed by `implementation_sd`. `history` gives each stock's earlier indices and catch, discards
    included, in the fishery's units; a fit brings its own.
    `result.tables["procedures"]` compares them, and the rest is as from `simulate`.
    """
    options = {
        name: value for name, value in locals().items() if name not in ("source", "procedures", "progress")
    }
    with progress_bars(progress) as report:
        result = run_procedures(open_source(source), procedures, options, report)
    announce(result.warnings)
    return result
