"""`equilibrium_fit`: Fox's historical regression of catch per effort on averaged effort."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxfish._input._errors import ComputationError, InputError, announce, check_choice, check_integer
from jaxfish._results._groups import along
from jaxfish._runtime._float64 import in_float64
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import deterministic_points, equilibrium_biomass
from jaxfish.inference._result import SHAPES
from jaxfish.io._tables import from_rows
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.assessment.fit._usable_data import check_fittable
from jaxfish.tasks.assessment.read import as_stock_data

_HISTORICAL = (
    "This is a historical method, for comparison only. It takes a stock that is being fished down for one at "
    "equilibrium, and so overestimates MSY. Do not set quotas by it; use jaxfish.fit."
)


def averaged_effort(effort: np.ndarray, window: int) -> np.ndarray:
    """(k E(t) + (k-1) E(t-1) + ... + E(t-k+1)) / (k + ... + 1); missing for the first k - 1 years."""
    weights = np.arange(window, 0, -1.0)
    return np.convolve(np.append(np.full(window - 1, np.nan), effort), weights / weights.sum(), "valid")


def _doubts(rows: list[dict], averages: list[np.ndarray]) -> list[str]:
    """Of the windows that give no MSY, or one beyond the efforts seen."""
    rising = [str(row["window"]) for row in rows if np.isnan(row["msy"])]
    beyond = [
        str(row["window"])
        for row, effort in zip(rows, averages, strict=True)
        if row["effort_at_msy"] > np.nanmax(effort)
    ]
    notes = []
    if rising:
        notes.append(
            f"Over {', '.join(rising)} year(s) the index does not fall as effort rises: there is no MSY."
        )
    if beyond:
        notes.append(
            f"Over {', '.join(beyond)} year(s) MSY lies beyond any effort seen, so it is extrapolated."
        )
    return notes


@in_float64
def equilibrium_fit(
    data: Any, *, model: str = "schaefer", windows: Sequence[int] = (1, 2, 3, 4, 5), index: str | None = None
) -> Result:
    """Regress the `index` ("schaefer") or its logarithm ("fox") on effort averaged over each of `windows` years.

    Effort is the catch over the index. It overestimates MSY, and is here to be compared with.
    """
    stock, n = as_stock_data(data), SHAPES[check_choice("model", model, ("schaefer", "fox"))]
    check_fittable(stock)
    name = check_choice("index", index or stock.effort_index or next(iter(stock.indices)), stock.indices)
    if not isinstance(windows, list | tuple | range) or not 0 < len(windows) <= 20:
        raise InputError("windows must list 1 to 20 numbers of years.")
    rate = np.where(stock.indices[name] > 0, stock.indices[name], np.nan)
    effort, rows, curves, averages = stock.catch / rate, [], [], []
    grid = np.linspace(0, 2 * np.nanmax(effort), 100)
    for window in windows:
        averages.append(averaged_effort(effort, check_integer("A window", window, 1, 50)))
        known = np.isfinite(averages[-1] + rate)
        if known.sum() < 4:
            raise InputError(
                f"{stock.source}: a window of {window} years leaves under 4 points. Choose shorter ones."
            )
        x, y = averages[-1][known], rate[known] if n == 2 else np.log(rate[known])
        slope, intercept = np.polyfit(x, y, 1)
        # In units where q = 1, the equilibrium index is a biomass and effort is an F.
        curve = Curve(-intercept / slope, intercept, n) if n == 2 else Curve(-1 / slope, np.exp(intercept), n)
        msy, _, best = map(float, deterministic_points(curve)) if slope < 0 else [np.nan] * 3
        rows.append(
            {
                "window": window,
                "msy": msy,
                "effort_at_msy": best,
                "r_squared": np.corrcoef(x, y)[0, 1] ** 2,
                "points": known.sum(),
            }
        )
        curves.append(grid * np.asarray(equilibrium_biomass(curve, grid)) if slope < 0 else np.nan * grid)
    if np.isnan(curves).all():
        raise ComputationError(
            "no_decline", f"{name} does not fall as effort rises, so the regression gives no MSY."
        )
    groups = {
        "curves": along("window", list(windows))
        | along("effort", grid)
        | {"catch": (("window", "effort"), np.array(curves))},
        "observed": along("year", stock.years, effort=effort, catch=stock.catch),
    }
    notes = [_HISTORICAL, *stock.warnings, *_doubts(rows, averages)]
    if index is None and len(stock.indices) > 1:
        others = [other for other in stock.indices if other != name]
        notes.append(f"Only {name} was used, not {', '.join(others)}. Choose with index.")
    if name in stock.standard_errors:
        notes.append(f"The standard errors of {name} were not used: the regression weights all years alike.")
    announce(notes)
    stored = assemble(
        "equilibrium-fit",
        {"windows": rows},
        groups,
        title=f"{stock.name}: Fox's equilibrium fit",
        findings=[],
        tables={"By the years that effort is averaged over": from_rows(rows)},
        settings={"model": model, "index": name},
        warnings=notes,
    )
    return Result(stored)
