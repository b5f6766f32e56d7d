"""`elasticities`: which inputs move an output most."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jaxfish._input._errors import (
    ComputationError,
    InputError,
    announce,
    check_choice,
    check_integer,
    find_label,
)
from jaxfish._results._groups import Group
from jaxfish._runtime._progress import Progress, progress_bars
from jaxfish.fishery._inputs import Input, inputs_of
from jaxfish.fishery._layout import FLEETS, STATIC, Key, Layout, StockLayout
from jaxfish.fishery._outputs import axis_labels, expand
from jaxfish.fishery._scenario import INDICES, Scenario, Target
from jaxfish.fishery._select import Selector
from jaxfish.io.fishery._folder import plain
from jaxfish.report._words import number
from jaxfish.tasks._shared._fishery import open_fishery
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.simulation.simulate import Job, chosen_scenarios, plan_job, run_job

DEFAULT_BY = ("stock", "fleet")
_LANES, _SHOWN = 64, 20
# Dates, flags and shares that must add up to 1 cannot be a little larger.
_NOT_SCALED = ("obligation_from", "undersized", "grade_share", "blim", "fbar_weight", "plus_group")


def _weights(layout: Layout, years: int, output: str, where: dict[str, Any]) -> np.ndarray:
    """1 for each entry of the output that is summed."""
    labels, where = (
        axis_labels(layout, output.partition(".")[0]),
        {name: x for name, x in where.items() if x is not None},
    )
    year = where.pop("year", None)
    weights = 1.0 * (np.arange(years) > 0)
    if year is not None:
        weights = 1.0 * (
            np.arange(years)
            == check_integer("year", year, layout.first_year, layout.first_year + years - 1)
            - layout.first_year
        )
    for axis, names in labels.items():
        along = np.zeros(len(names))
        if axis == "cell":
            along[Selector(layout).cells(where.pop("fleet", None), where.pop("metier", None))] = 1
        else:
            along[find_label(axis, where.pop(axis), names) if axis in where else slice(None)] = 1
        weights = np.multiply.outer(weights, along)
    for name in where:
        raise InputError(f"{output} does not vary by {name}.")
    return weights


def _owners(layout: Layout, key: Key) -> Iterator[tuple[StockLayout | None, Input, Any]]:
    """Each stock under a key, its declaration of the input, and where it is in the array."""
    stocks: Sequence[StockLayout | None] = (
        [None] if key[0] == FLEETS else layout.static if key[0] == STATIC else [layout.stock(key[0])]
    )
    for position, stock in enumerate(stocks):
        declared = inputs_of(stock.kind if stock else None).get(key[1])
        if declared is not None and declared.role != "setup" and key[1] not in _NOT_SCALED:
            yield stock, declared, position if key[0] == STATIC else ...


def _rows(layout: Layout, slopes: dict[Key, np.ndarray], by: Sequence[str]) -> dict[tuple, float]:
    """Summed over the indices that are not in `by`, which is the slope for scaling those entries together."""
    rows: dict[tuple, float] = defaultdict(float)
    for key, slope in slopes.items():
        for stock, declared, place in _owners(layout, key):
            summed = tuple(i for i, axis in enumerate(declared.axes) if axis not in (*by, "cell"))
            axes = [axis for i, axis in enumerate(declared.axes) if i not in summed]
            for index, value in np.ndenumerate(slope[place].sum(summed)):
                labels = (
                    {axis: layout.labels(axis, stock)[i] for axis, i in zip(axes, index, strict=True)}
                    if value
                    else {}
                )
                labels |= dict(zip(("fleet", "metier"), labels.get("cell", ()), strict=False)) | {
                    "stock": stock.name if stock else ""
                }
                rows[declared.column, *(str(labels.get(index, "")) for index in by)] += value
    return rows


def _run_warnings(job: Job, progress: Progress) -> list[str]:
    """Those of the run that is differentiated: a cap that shapes the output shapes its slopes too."""
    return list(run_job(job, progress).warnings)


def run_elasticities(job: Job, where: dict[str, Any], by: Sequence[str], progress: Progress) -> Result:
    if len(job.outputs) != 1:
        raise InputError("Name one output, such as fleets.gross_profit.")
    layout, (output,), ((name, planned),) = job.fishery._description.layout, job.outputs, job.plans.items()
    by = [check_choice("by", index, INDICES) for index in dict.fromkeys([by] if isinstance(by, str) else by)]
    weights = _weights(layout, planned.years, output, where)

    from jaxfish._runtime._float64 import in_float64, to_numpy
    from jaxfish._runtime._parallel import in_parallel
    from jaxfish.fishery._sensitivity import GOALS, slopes_of_one_run, slopes_of_replicates

    model = in_float64(job.fishery._model)(planned, bool(job.replicates))
    scaled = {key: declared for key in model.inputs for _, declared, _ in _owners(layout, key)}
    factors = {key: np.ones(np.shape(model.inputs[key])) for key in scaled} | (
        {GOALS: np.ones((len(planned.goals), 1) if planned.sharing else ())} if planned.goals else {}
    )
    first_state = frozenset(key for key, declared in scaled.items() if declared.role == "start")

    def part(first: int) -> tuple:
        lanes = np.arange(first, first + _LANES, dtype=np.uint32)
        batch = (
            (np.uint32(job.seed), lanes, (lanes < job.replicates) / job.replicates)
            if job.replicates
            else None
        )
        program = slopes_of_replicates if job.replicates else slopes_of_one_run
        return to_numpy(program(factors, model, weights, batch, output=output, first_state=first_state))

    def all_parts() -> tuple:
        value, slopes = part(0)
        rest = in_parallel(part, range(_LANES, job.replicates, _LANES))
        for done, (more, more_slopes) in enumerate(rest, 2):
            value = value + more
            slopes = {key: x + more_slopes[key] for key, x in slopes.items()}
            progress("Replicates", done * _LANES, job.replicates)
        return value, slopes

    value, slopes = in_float64(all_parts)()
    named = " ".join(str(x) for x in where.values() if x is not None)
    subject = f"{output}{f' of {named}' * bool(named)}"
    if not np.isfinite(value) or not value or not all(np.isfinite(x).all() for x in slopes.values()):
        raise ComputationError(
            "undefined_output",
            f"{subject} is {'0' if value == 0 else 'missing in some of its parts'}, so it has no "
            f"elasticities. Name a stock, fleet or year that has it.",
        )
    rows = _rows(layout, slopes, by)
    for stock, slope in zip(
        [planned.lever["stock"]] if planned.lever else planned.goals,
        np.ravel(slopes.get(GOALS, [])),
        strict=True,
    ):
        rows["target", *(stock if index == "stock" else "" for index in by)] += float(slope)
    ranked = sorted(
        ((labels, x) for labels, x in rows.items() if abs(x) > 1e-12 * abs(value)),
        key=lambda row: -abs(row[1]),
    )
    table: dict[str, list] = {
        column: [labels[i] for labels, _ in ranked] for i, column in enumerate(("input", *by))
    }
    table |= {
        "elasticity": [x / abs(value) for _, x in ranked],
        "change_per_percent": [x / 100 for _, x in ranked],
    }
    group: Group = {"rank": (("rank",), 1 + np.arange(len(ranked)))}
    group |= {
        column: (("rank",), np.array(x, str if column in ("input", *by) else float))
        for column, x in table.items()
    }
    record = {
        "output": output,
        "value": value,
        "elasticities": [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)],
    }
    settings = where | {
        "years": planned.years,
        "replicates": job.replicates,
        "seed": job.seed,
        "by": by,
        "scenarios": {name: planned.scenario},
    }
    stored = assemble(
        "elasticities", record, {"elasticities": group}, title=f"What moves {subject}",
        findings=[
            f"Under {name} it is {number(value, 4)}{', summed over the projected years' * (where['year'] is None)}. An "
            "elasticity is its change in percent when an input is 1% larger from the first projected year on."
        ],
        tables={"The largest elasticities": {column: x[:_SHOWN] for column, x in table.items()}},
        settings=plain(settings), warnings=_run_warnings(job, progress),
    )  # fmt: skip
    return Result(stored)


def elasticities(
    fishery: Any,
    output: str,
    *,
    years: int,
    stock: str | None = None,
    fleet: str | None = None,
    metier: str | None = None,
    year: int | None = None,
    by: Sequence[str] = DEFAULT_BY,
    scenario: str | Scenario | None = None,
    target: Target | None = None,
    replicates: int = 0,
    seed: int = 0,
    progress: bool = False,
) -> Result:
    """(x / |y|) dy/dx of an `output` y, such as "fleets.gross_profit", in every input x, through any target.

    y is summed over the stocks, fleets, metiers and projected years, except those named, and averaged over
    `replicates`. An input is scaled from the first projected year on, or at the start if it is the first
    state. `by` are the indices that get rows of their own. `result.tables["elasticities"]` has them ranked.
    """
    opened = open_fishery(fishery)
    job = plan_job(
        opened, years, chosen_scenarios(opened, [scenario], target), replicates, seed, expand(output)
    )
    with progress_bars(progress) as report:
        result = run_elasticities(
            job, {"stock": stock, "fleet": fleet, "metier": metier, "year": year}, by, report
        )
    announce(note for note in result.warnings if opened is not fishery or note not in opened.warnings)
    return result
