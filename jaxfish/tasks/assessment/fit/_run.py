"""One fit from end to end, for `fit`, `assess` and batches of stocks.

The steps are imported within the functions because they load JAX, which --help and bad data should not wait for.
"""

from typing import NamedTuple

from jaxfish._results._data import StockData
from jaxfish._results._stored import Stored
from jaxfish._runtime._progress import Progress
from jaxfish.inference._result import ProductionFit
from jaxfish.inference._settings import FitSettings
from jaxfish.tasks.assessment.fit._usable_data import data_to_fit


class MainFit(NamedTuple):
    """A fit before its diagnostics."""

    settings: FitSettings
    fit: ProductionFit
    stored: Stored

    def examined(self, progress: Progress) -> Stored:
        from jaxfish.tasks.assessment.fit._describe_diagnostics import with_findings
        from jaxfish.tasks.assessment.fit._solve import examine

        findings = examine(self.stored.data, self.settings, self.fit, progress)
        return with_findings(self.stored, self.fit, findings)


def main_fit(data: StockData, settings: FitSettings, progress: Progress) -> MainFit:
    """`data` is as `data_to_fit` returns it."""
    from jaxfish.tasks.assessment.fit._describe import describe
    from jaxfish.tasks.assessment.fit._solve import solve

    outcome = solve(data, settings, progress)
    return MainFit(settings, outcome.fit, describe(settings, outcome))


def run_fit(data: StockData, settings: FitSettings, progress: Progress, diagnostics: bool = False) -> Stored:
    main = main_fit(data_to_fit(data, settings), settings, progress)
    return main.examined(progress) if diagnostics else main.stored
