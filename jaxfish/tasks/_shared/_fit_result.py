"""A fit, and an assessment."""

from typing import TYPE_CHECKING, Any

from jaxfish._input._errors import InputError, announce
from jaxfish._results._data import StockData
from jaxfish._results._stored import Stored
from jaxfish.inference._fitted_stock import is_ensemble
from jaxfish.inference._settings import FitSettings
from jaxfish.io._tables import from_rows, result_tables
from jaxfish.management.advice._forecast_settings import ForecastSettings
from jaxfish.report._words import summary_text
from jaxfish.tasks._shared._result import Result

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Fit(Result):
    """A production model fitted to one stock, from `jaxfish.fit`, `jaxfish.ensemble` or `jaxfish.load`.

    Its tables have the columns `estimate`, `lower` and `upper`: the best value, or the posterior median,
    and its 95% limits. A limit that the data do not set is NaN. Masses are in the unit of the catch, and
    rates are per year. It has all that a `Result` has, and `jaxfish.diagnostics` checks it.

    Example:
        >>> fit = jaxfish.fit(jaxfish.read(example="hake"))
        >>> fit.stock_status.estimate.round(2).to_dict()
        {'b_over_bmsy': 1.32, 'f_over_fmsy': 0.61}
    """

    def __init__(self, stored: Stored, settings: FitSettings | None = None) -> None:
        super().__init__(stored)
        self._live_settings = settings

    def _settings(self) -> FitSettings:
        if is_ensemble(self._stored.record):
            raise InputError("An ensemble has no one model to fit again or to check. Use its members.")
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
        """A Bayesian fit in the form that ArviZ plots and summarises.

        Returns:
            The posterior, the prior, what each predicts, the log-likelihood and the sampler's statistics:
            an `InferenceData` with ArviZ 0.23, and a `DataTree` with 1.x.
        """
        self._require("bayes", "to_arviz")
        from jaxfish.inference._arviz import to_arviz

        return to_arviz(self._stored.groups)

    def management_table(self, **options: Any) -> "pd.DataFrame":
        """SPiCT's management scenarios for a state-space fit.

        Args:
            **options: Those of the forecast, as `assess` takes them, from `interim_years` to `f_multipliers`.
                Unless they say when, the table is for the first whole year after the data. Without any, an
                assessment gives the table of its report.

        Returns:
            A row for each scenario: its multiplier of F, the catch, and the biomass, F and their ratios that it
            leaves, each with 95% limits. `fractile_catch` is the catch at `catch_fractile`.

        Example:
            >>> fit = jaxfish.fit(jaxfish.read(example="hake"), method="state-space", model="pella-tomlinson")
            >>> table = fit.management_table(advice_year=1990, interim_catch=220, f_multipliers=[0.9])
            >>> table.index[-1], int(table.year.iloc[-1])
            ('F multiplier = 0.9', 1990)
        """
        self._require("state-space", "management_table")
        settings = ForecastSettings.from_values(options)
        import pandas as pd

        from jaxfish.tasks.assessment.fit._describe_state_space import scenario_rows
        from jaxfish.tasks.assessment.fit._scenarios import solve_scenarios

        rows = self._stored.record.get("management")
        if options or not rows:
            scenarios = solve_scenarios(self.data, self._settings(), self._stored.groups, settings)
            announce(scenarios.warnings)
            rows = scenario_rows(scenarios.rows)
        return pd.DataFrame(from_rows(rows)).set_index("scenario")

    def _require(self, method: str, what: str) -> None:
        if self._stored.record["settings"]["method"] != method:
            raise InputError(f"{what} needs a fit by the {method} method.")

    def summary(self) -> str:
        """The findings in plain words.

        Returns:
            The text that the command prints: the stock's status, any advice, the estimates and the warnings.
        """
        return summary_text(self._stored)

    def _panels(self) -> dict[str, Any]:
        from jaxfish.report._panels import available

        return available(self._stored)

    def _tables(self) -> dict[str, Any]:
        return result_tables(self._stored)

    def _report(self) -> str:
        from jaxfish.report._html import fit_report

        return fit_report(self._stored, self._images)

    def _frame(self, table: str, *index: str) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(result_tables(self._stored)[table]).set_index(list(index))


class Assessment(Fit):
    """A `Fit` and the catch advice that follows from it, from `jaxfish.assess` or `jaxfish.load`.

    The advice itself is `to_dict()["advice"]`, with its `year` and its `catch`.

    Example:
        >>> hake = jaxfish.read(example="hake")
        >>> result = jaxfish.assess(hake, method="least-squares", bootstrap=200, diagnostics=False)
        >>> result.to_dict()["advice"]["year"]
        1990
        >>> result.catch_options.index[0]
        'advice rule'
    """

    @property
    def catch_options(self) -> "pd.DataFrame":
        """Catches for the advice year, with the F, biomass and risk that each brings. The advice is first."""
        return self._frame("catch_options", "basis")

    @property
    def projections(self) -> "xr.Dataset":
        """Biomass, catch, F and risk by policy and year."""
        return self["projections"]

    @property
    def effort_path(self) -> "pd.DataFrame":
        """By year, the effort that maximises discounted catch, relative to that before the advice year."""
        return self._frame("effort_path", "year")

    @property
    def kobe_matrix(self) -> "pd.DataFrame | None":
        """By each of `kobe_catches` and year, the chance of F <= Fmsy, of B >= Bmsy and of both; or else None."""
        return self._frame("kobe_matrix", "catch", "year") if "kobe_matrix" in self._stored.record else None

    @property
    def sensitivity(self) -> "pd.DataFrame | None":
        """By each changed choice, the status and the advice, the largest mover first; None unless asked for."""
        return self._frame("sensitivity", "choice") if "sensitivity" in self._stored.record else None
