"""`compare_procedures`: management procedures in the closed loop, on the same replicates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, replace
from typing import Any

import numpy as np

from jaxfish._data import StockData, log_indices, require_every_catch
from jaxfish._errors import InputError, check_choice, check_integer, check_number, errors_at, find_label
from jaxfish._progress import Progress, progress_bars
from jaxfish.fishery._outputs import OF_PROCEDURES
from jaxfish.fishery._scenario import Quotas, Scenario, from_mapping
from jaxfish.inference._result import SHAPES
from jaxfish.io._output import jsonable
from jaxfish.io._tables import from_rows
from jaxfish.io.fishery._folder import plain
from jaxfish.management._fleet_settings import largest_f, sharing_fields
from jaxfish.report._words import percent
from jaxfish.tasks._fishery import MAX_SCENARIOS
from jaxfish.tasks._managed_source import Source, open_source
from jaxfish.tasks._read import announce, as_stock_data
from jaxfish.tasks._result import Result
from jaxfish.tasks._simulate import plan_job, run_job

KINDS = ("production-model", "index", "constant-catch")
_FEWEST_FOR_A_REFIT = 10
_OUTPUTS = ("stocks.ssb", "stocks.fbar", "stocks.catch", "stocks.landings", "stocks.blim", *OF_PROCEDURES)
_OF_FLEETS = ("fleets.effort", "fleets.revenue", "fleets.gross_profit", "fleets.gross_wage")


@dataclass(frozen=True)
class Procedure:
    """How TACs are set, `every` so many years, from indices that are `lag` years old.

    The `kind` "production-model" refits the `model` ("schaefer" or "fox") and applies the ICES rule, or your
    `rule(biomass, bmsy, fmsy)` for F. "index" multiplies the last TAC by the mean of the last two index
    values over that of the three before. "constant-catch" keeps the reference year's catch. The TAC is then
    scaled by `multiplier` and held within `max_change` of the last.
    """

    kind: str
    _: KW_ONLY
    every: int = 1
    lag: int = 1
    multiplier: float = 1.0
    max_change: float | None = None
    model: str = "schaefer"
    rule: Callable | None = None

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, KINDS)
        check_choice("model", self.model, ("schaefer", "fox"))
        check_integer("every", self.every, 1, 50)
        check_integer("lag", self.lag, 1, 10)
        check_number("multiplier", self.multiplier, 0, 10)
        if self.max_change is not None:
            check_number("max_change", self.max_change, 0, 1)
        if self.rule is not None and (not callable(self.rule) or self.kind != KINDS[0]):
            raise InputError(
                "rule is a JAX function of biomass, bmsy and fmsy, for the production-model kind."
            )


def _past(source: Source, name: str, given: StockData | None) -> dict[str, Any]:
    """A stock's series before the reference year, and where its index and its first refit start from."""
    fishery = source.fishery
    fit = (
        fishery._fits.get(name)
        if given is None and not fishery._description.layout.stock(name).has_ages
        else None
    )
    found: dict[str, Any] = {
        "catch": np.zeros(0),
        "log_index": np.zeros(0),
        "log_level": 0.0,
        "estimate": None,
        "centre": np.log([0.3, 0.7]),
    }
    if (data := fit.data if fit else given) is None:
        return found
    require_every_catch(data, "closed-loop")
    before, logs = data.years < fishery.first_year, log_indices(data)
    if (
        not before.any()
        or data.years[before][-1] != fishery.first_year - 1
        or np.isnan(logs[:, before]).all()
    ):
        raise InputError(f"The history of {name} needs an index, and catches up to {fishery.first_year - 1}.")
    longest = int(np.argmax(np.isfinite(logs[:, before]).sum(1)))
    index = logs[longest, before]
    found |= {
        "catch": data.catch[before],
        "log_index": index,
        "log_level": index[~np.isnan(index)][-3:].mean(),
    }
    if fit:
        point, series = fishery._description.inputs, fit.values("series")
        r, k, biomass = (float(point[name, key]) for key in ("r", "k", "biomass"))
        fitted = {key: x["estimate"] for key, x in fit.record["parameters"].items()}
        catch, now = found["catch"] * k / fitted["k"], biomass * fitted["k"] / k
        log_q = np.nanmean(np.log(series["fitted_index"][longest] / series["biomass"][:, 0]))
        found |= {
            "catch": catch,
            "log_level": log_q + np.log(now),
            "estimate": np.log([r, k / catch.max(), biomass / k]),
        }
        found["centre"] = np.log([r, fitted["initial_depletion"]])
    return found


def _loop(
    pasts: list[dict], procedure: Procedure, sharing: dict, numbers: dict[str, Any], units: np.ndarray
) -> Any:
    from jaxfish.management._procedure import BOUNDS, CAUTIOUS_START, ClosedLoop
    from jaxfish.management._quotas import Sharing

    length = min(len(past["catch"]) for past in pasts)

    def stacked(name: str) -> np.ndarray:
        return np.array([past[name][len(past[name]) - length :] for past in pasts])

    own = {"every": procedure.every, "lag": procedure.lag, "multiplier": float(procedure.multiplier)}
    return ClosedLoop(
        Sharing(**sharing),
        stacked("catch"),
        stacked("log_index"),
        np.array([past["log_level"] for past in pasts]),
        units,
        np.clip(
            [CAUTIOUS_START if past["estimate"] is None else past["estimate"] for past in pasts], *BOUNDS
        ),
        np.array([past["centre"] for past in pasts]),
        {
            name: np.asarray(x)
            for name, x in (
                numbers
                | own
                | {"max_change": float(2 if procedure.max_change is None else procedure.max_change)}
            ).items()
        },
        procedure.kind,
        float(SHAPES[procedure.model] or 2),
        procedure.rule,
    )


def _with_comparison(result: Result, stocks: Sequence[str], start: int, settings: dict[str, Any]) -> Result:
    stored, rows, notes = result._stored, [], []
    means, record = stored.values("stocks"), stored.record
    catches = stored.values("stocks_replicates")["catch"] if record["replicates"] else means["catch"][:, None]
    for i, name in enumerate(means["scenario"]):
        own = record.get("scenarios", {name: record})[name]
        for stock in stocks:
            j = list(means["stock"]).index(stock)
            series, failed = catches[i, :, start - 1 :, j], np.nanmean(means["refit_failed"][i, :, j])
            rows.append(
                {
                    "procedure": name,
                    "stock": stock,
                    "mean_catch": means["catch"][i, start:, j].mean(),
                    "variation": np.abs(np.diff(series)).mean() / (series[:, 1:].mean() or 1.0),
                    "final_ssb": means["ssb"][i, -1, j],
                    **own["risks"].get(stock, dict.fromkeys(("prob1", "prob2", "prob3"))),
                    "failed_refits": failed,
                }
            )
            notes += [
                f"{name}: {percent(failed)} of the refits of {stock} did not converge, and left the TAC as it was."
            ] * bool(failed > 0.01)
    tables = {"Procedures": from_rows(rows)} | {
        title: x
        for title, x in stored.page["tables"].items()
        if title != "Stocks" and "fleets" in stored.groups
    }
    record = record | {
        "procedures": rows,
        "warnings": record["warnings"] + notes,
        "settings": record["settings"] | settings,
    }
    record["settings"].pop("scenarios")
    table: dict[str, Any] = {"row": (("row",), np.arange(len(rows)))} | {
        key: (("row",), np.array(x, str if key in ("procedure", "stock") else float))
        for key, x in from_rows(rows).items()
    }
    return Result(
        replace(
            stored,
            record=jsonable(record),
            groups=stored.groups | {"procedures": table},
            page=stored.page | {"tables": jsonable(tables)},
        )
    )


def run_procedures(source: Source, procedures: Any, options: dict[str, Any], progress: Progress) -> Result:
    fishery, layout, years = (
        source.fishery,
        source.fishery._description.layout,
        check_integer("years", options["years"], 2, 200),
    )
    if not isinstance(procedures, Mapping | list | tuple) or not 0 < len(procedures) <= MAX_SCENARIOS:
        raise InputError("procedures must map names to procedures, or list their kinds.")
    chosen = {}
    for name, given in (
        procedures.items()
        if isinstance(procedures, Mapping)
        else ((one, {"kind": one}) for one in procedures)
    ):
        with errors_at(f"procedure {name}"):
            chosen[str(name)] = from_mapping(Procedure, given)
    quotas, (_, scenario) = (
        from_mapping(Quotas, options["quotas"] or {}),
        fishery._scenario(options["scenario"]),
    )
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
    if source.is_fit and quotas.max_effort == Quotas.max_effort:
        sharing["max_effort"] = (
            largest_f(layout.stocks[0]) / fishery._description.inputs[layout.names[0], "f"][0]
        )
    last = layout.first_year + years - 1
    start = (
        check_integer(
            "The first year of the quotas", quotas.year or layout.first_year + 1, layout.first_year + 1, last
        )
        - layout.first_year
    )
    numbers = {"start": start} | {
        name: check_number(name, options[name], 0, 3)
        for name in ("index_sd", "catch_sd", "implementation_sd")
    }
    stocks = sharing["stocks"]
    history = {
        stocks[find_label("managed stock", name, stocks)]: as_stock_data(x)
        for name, x in (options["history"] or {}).items()
    }
    pasts = [_past(source, name, history.get(name)) for name in stocks]
    length = min(len(past["catch"]) for past in pasts)
    for name, procedure in chosen.items():
        known = (
            min(np.isfinite(past["log_index"][len(past["log_index"]) - length :]).sum() for past in pasts)
            + start
            + 1
            - procedure.lag
        )
        if procedure.kind == KINDS[0] and known < _FEWEST_FOR_A_REFIT:
            raise InputError(
                f"procedure {name}: a refit needs {_FEWEST_FOR_A_REFIT} index values of each stock. Give "
                f"their history, "
                f"or start the quotas {_FEWEST_FOR_A_REFIT - known} years later."
            )
    outputs = _OUTPUTS + _OF_FLEETS * (not source.is_fit)
    job = plan_job(
        fishery, years, dict.fromkeys(chosen, scenario), options["replicates"], options["seed"], outputs
    )
    job = replace(job, plans={name: planned._replace(sharing=sharing) for name, planned in job.plans.items()})

    from jaxfish._runtime import in_float64
    from jaxfish.fishery._replicates import run_without_noise

    model = in_float64(fishery._model)(next(iter(job.plans.values())), bool(job.replicates))
    units = np.array([past["catch"].max(initial=0) for past in pasts])
    if not units.all():
        first = np.asarray(
            in_float64(run_without_noise)(replace(model, years=1), outputs=("stocks.catch",))["stocks.catch"]
        )[0]
        units = np.where(units > 0, units, [first[layout.names.index(name)] or 1.0 for name in stocks])
    models = {
        name: replace(model, manager=_loop(pasts, one, sharing, numbers, units))
        for name, one in chosen.items()
    }
    described = {
        name: asdict(one) | {"rule": one.rule and "the user's function"} for name, one in chosen.items()
    }
    settings = plain(
        {"procedures": described, "quotas": quotas, "scenario": scenario}
        | numbers
        | {"start": layout.first_year + start}
    )
    return _with_comparison(run_job(job, progress, models), stocks, start, settings)


def compare_procedures(
    source: Any,
    procedures: Mapping[str, Procedure] | Sequence[str] = KINDS,
    *,
    years: int,
    stocks: Sequence[str] | None = None,
    history: Mapping[str, Any] | None = None,
    quotas: Quotas | None = None,
    scenario: str | Scenario | None = None,
    index_sd: float = 0.2,
    catch_sd: float = 0.05,
    implementation_sd: float = 0.1,
    replicates: int = 1000,
    seed: int = 0,
    progress: bool = False,
) -> Result:
    """Run each procedure on a fit or a fishery, for `years` that include the reference year.

    Each year the biomass and catch of the `stocks` (default: all with dynamics) are observed with lognormal
    errors `index_sd` and `catch_sd`. The TACs are shared and fished as `quotas` says, from its `year`, and
    missed by `implementation_sd`. `history` gives earlier catch and index by stock; a fit brings its own.
    `result.tables["procedures"]` compares them, and the rest is as from `simulate`.
    """
    options = {
        name: value for name, value in locals().items() if name not in ("source", "procedures", "progress")
    }
    with progress_bars(progress) as report:
        result = run_procedures(open_source(source), procedures, options, report)
    announce(result.warnings)
    return result
