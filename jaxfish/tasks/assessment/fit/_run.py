"""One fit from end to end, for `fit`, `assess` and batches of stocks."""

from jaxfish._results._data import StockData
from jaxfish._results._stored import Stored
from jaxfish._runtime._progress import Progress
from jaxfish.inference._settings import FitSettings
from jaxfish.tasks.assessment.fit._usable_data import data_to_fit


def run_fit(data: StockData, settings: FitSettings, progress: Progress, diagnostics: bool = False) -> Stored:
    data = data_to_fit(data, settings.method)
    # Imported here because they load JAX, which --help and bad data should not wait for.
    from jaxfish.tasks.assessment.fit._describe import describe
    from jaxfish.tasks.assessment.fit._solve import solve

    return describe(settings, solve(data, settings, progress, diagnostics))
