"""A fit, and an assessment."""

from typing import TYPE_CHECKING, Any

from jaxfish._input._errors import InputError
from jaxfish._results._data import StockData
from jaxfish._results._stored import Stored
from jaxfish.inference._settings import FitSettings
from jaxfish.io._tables import from_rows, result_tables
from jaxfish.report._words import summary_text
from jaxfish.tasks._shared._result import Result

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Fit(Result):
    """A fitted production model, from `jaxfish.fit` or `jaxfish.load`. Intervals are 95%."""

    def __init__(self, stored: Stored, settings: FitSettings | None = None) -> None:
        super().__init__(stored)
        self._live_settings = settings

    def _settings(self) -> FitSettings:
        return self._live_settings or FitSettings.from_options(self._stored.record["settings"])

    @property
    def data(self) -> StockData:
        """The series that were fitted."""
        return self._stored.data

    @property
    def objective(self) -> float | None:
        """The sum of squares, or the state-space model's negative log posterior; None for Bayes."""
        return self._stored.record["objective"]

    @property
    def parameters(self) -> "pd.DataFrame":
        """Estimate, lower and upper limit of r, k, n, initial_depletion, q and any noise."""
        return self._frame("parameters", "quantity").astype(float)

    @property
    def reference_points(self) -> "pd.DataFrame":
        """msy, bmsy and fmsy, by kind: deterministic and, with process noise, stochastic."""
        return self._frame("reference_points", "kind", "quantity").astype(float)

    @property
    def stock_status(self) -> "pd.DataFrame":
        """b_over_bmsy and f_over_fmsy in the last year of data."""
        return self._frame("stock_status", "quantity").astype(float)

    @property
    def series(self) -> "xr.Dataset":
        """Biomass on 1 January, F and their ratios to Bmsy and Fmsy, the fitted indices and residuals."""
        return self["series"]

    @property
    def replicates(self) -> "xr.Dataset | None":
        """Equally likely parameters and last states; None for least squares without a bootstrap."""
        return self["replicates"] if "replicates" in self._stored.groups else None

    def to_arviz(self) -> Any:
        """A Bayesian fit for ArviZ, with log-likelihood and the prior and posterior predictive."""
        self._require("bayes", "to_arviz")
        from jaxfish.inference._arviz import to_arviz

        return to_arviz(self._stored.groups)

    def management_table(self) -> "pd.DataFrame":
        """A state-space fit's catch in the year after the data, and the status left, in SPiCT's scenarios."""
        self._require("state-space", "management_table")
        import pandas as pd

        from jaxfish.tasks.assessment.fit._diagnose import scenario_rows

        rows = self._stored.record.get("management") or scenario_rows(self._stored, self._settings())
        return pd.DataFrame(from_rows(rows)).set_index("scenario")

    def _require(self, method: str, what: str) -> None:
        if self._stored.record["settings"]["method"] != method:
            raise InputError(f"{what} needs a fit by the {method} method.")

    def summary(self) -> str:
        """The findings in plain words."""
        return summary_text(self._stored.record)

    def _panels(self) -> dict[str, Any]:
        from jaxfish.report._panels import available

        return available(self._stored)

    def _tables(self) -> dict[str, Any]:
        return result_tables(self._stored)

    def _report(self) -> str:
        from jaxfish.report._html import fit_report

        return fit_report(self._stored)

    def _frame(self, table: str, *index: str) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(result_tables(self._stored)[table]).set_index(list(index))


class Assessment(Fit):
    """A fit and the advice that follows from it, from `jaxfish.assess` or `jaxfish.load`."""

    @property
    def catch_options(self) -> "pd.DataFrame":
        """A row for each basis, the advice first."""
        return self._frame("catch_options", "basis")

    @property
    def projections(self) -> "xr.Dataset":
        """Biomass, catch, F and risk by policy and year."""
        return self["projections"]

    @property
    def effort_path(self) -> "pd.DataFrame":
        """The effort that maximises discounted catch, over the effort before the advice year."""
        return self._frame("effort_path", "year")
