"""The result objects, and `load`."""

import copy
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxfish._data import StockData
from jaxfish._errors import InputError, check_choice
from jaxfish.inference._settings import FitSettings
from jaxfish.io._output import SUMMARY, Writer, csv_writer, json_writer, text_writer, write_folder
from jaxfish.io._results import FORMAT_VERSION, Stored, read_results, write_results
from jaxfish.io._tables import from_rows, result_tables
from jaxfish.report._words import summary_text

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


class Fit:
    """A fitted production model, from `jaxfish.fit` or `jaxfish.load`. Intervals are 95%."""

    def __init__(self, stored: Stored, settings: FitSettings | None = None) -> None:
        self._stored, self._live_settings = stored, settings

    def _settings(self) -> FitSettings:
        return self._live_settings or FitSettings.from_options(self._stored.record["settings"])

    @property
    def data(self) -> StockData:
        """The series that were fitted."""
        return self._stored.data

    @property
    def status(self) -> str:
        """ "ok", or the reason why the numbers should not be used."""
        return self._stored.record["status"]

    @property
    def warnings(self) -> list[str]:
        """What to know before relying on the numbers."""
        return list(self._stored.record["warnings"])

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
        return self._dataset("series")

    @property
    def replicates(self) -> "xr.Dataset | None":
        """Equally likely parameters and last states; None for least squares without a bootstrap."""
        return self._dataset("replicates") if "replicates" in self._stored.groups else None

    def to_arviz(self) -> Any:
        """A Bayesian fit for ArviZ, with log-likelihood and the prior and posterior predictive."""
        self._require("bayes", "to_arviz")
        from jaxfish.inference._arviz import to_arviz

        return to_arviz(self._stored.groups)

    def management_table(self) -> "pd.DataFrame":
        """A state-space fit's catch in the year after the data, and the status left, in SPiCT's scenarios."""
        self._require("state-space", "management_table")
        import pandas as pd

        from jaxfish.tasks._diagnose import scenario_rows

        rows = self._stored.record.get("management") or scenario_rows(self._stored, self._settings())
        return pd.DataFrame(from_rows(rows)).set_index("scenario")

    def _require(self, method: str, what: str) -> None:
        if self._stored.record["settings"]["method"] != method:
            raise InputError(f"{what} needs a fit by the {method} method.")

    def to_dict(self) -> dict[str, Any]:
        """What the command line prints with --json."""
        return copy.deepcopy(self._stored.record)

    def summary(self) -> str:
        """The findings in plain words."""
        return summary_text(self._stored.record)

    def plot(self, *panels: str) -> "Figure":
        """The report's panels, or those named, such as "kobe"."""
        from jaxfish.report._panels import available
        from jaxfish.report._style import panel_grid

        known = available(self._stored)
        chosen = [known[check_choice("A panel", name, known)] for name in panels or known]
        return panel_grid([(panel.title, partial(panel.draw, stored=self._stored)) for panel in chosen])

    def save(self, folder: str | os.PathLike, *, overwrite: bool = False) -> Path:
        """Write report.html, summary.json, results.nc and CSV tables into `folder`, all or none."""
        from jaxfish.report._html import fit_report

        files = {f"{name}.csv": csv_writer(table) for name, table in result_tables(self._stored).items()}
        self._write(Path(folder), files | {"report.html": text_writer(fit_report(self._stored))}, overwrite)
        return Path(folder)

    def _write(self, folder: Path, extras: dict[str, Writer], overwrite: bool) -> None:
        files = extras | {"results.nc": partial(write_results, self._stored)}
        summary = self._stored.record | {"format_version": FORMAT_VERSION, "files": sorted([*files, SUMMARY])}
        write_folder(folder, files | {SUMMARY: json_writer(summary)}, overwrite)

    def _frame(self, table: str, *index: str) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(result_tables(self._stored)[table]).set_index(list(index))

    def _dataset(self, group: str) -> "xr.Dataset":
        import xarray as xr

        return xr.Dataset(self._stored.groups[group]).copy(deep=True)

    def __repr__(self) -> str:
        return self.summary()


class Assessment(Fit):
    """A fit and the advice that follows from it, from `jaxfish.assess` or `jaxfish.load`."""

    @property
    def catch_options(self) -> "pd.DataFrame":
        """A row for each basis, the advice first."""
        return self._frame("catch_options", "basis")

    @property
    def projections(self) -> "xr.Dataset":
        """Biomass, catch, F and risk by policy and year."""
        return self._dataset("projections")

    @property
    def effort_path(self) -> "pd.DataFrame":
        """The effort that maximises discounted catch, over the effort before the advice year."""
        return self._frame("effort_path", "year")


def load(path: str | os.PathLike) -> Fit:
    """Reopen what `save` or `--out` wrote: give the folder, or its results.nc."""
    file = Path(path) / "results.nc" if Path(path).is_dir() else Path(path)
    stored = read_results(file)
    kinds = {"fit": Fit, "assessment": Assessment}
    if stored.kind not in kinds:
        raise InputError(
            f"{file}: holds a result of the unknown kind {stored.kind!r}. Upgrade jaxfish to open it."
        )
    return kinds[stored.kind](stored)
