"""One fit from end to end, for `fit`, `assess` and batches of stocks. Loads no JAX until it is called."""

from jaxfish._results._data import StockData
from jaxfish._results._stored import Stored
from jaxfish._runtime._progress import Progress
from jaxfish.inference._result import kobe_shares
from jaxfish.inference._settings import FitSettings
from jaxfish.io._output import jsonable
from jaxfish.tasks._shared._result import versions
from jaxfish.tasks.assessment.fit._usable_data import data_to_fit


def run_fit(data: StockData, settings: FitSettings, progress: Progress, diagnostics: bool = False) -> Stored:
    data = data_to_fit(data, settings.method)
    from jaxfish.inference._methods import estimate
    from jaxfish.inference._warnings import lone_value_warnings

    estimates = estimate(data, settings, progress)
    record = {
        "status": estimates.status,
        "warnings": [*data.warnings, *estimates.warnings, *lone_value_warnings(data, settings)],
        "stock": data.name,
        "year_range": data.years[[0, -1]],
        **estimates.record,
        "settings": settings.as_dict(),
        "versions": versions(),
    }
    if data.year_start:
        record["year_start"] = data.year_start
    if "replicates" in estimates.groups:
        record["kobe"] = kobe_shares(estimates.groups["replicates"])
    stored = Stored("fit", jsonable(record), estimates.groups, data)
    if not diagnostics:
        return stored
    from jaxfish.tasks.assessment.fit._diagnose import with_diagnostics

    return with_diagnostics(stored, settings, progress)
