"""The result objects, and `load`."""

import copy
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxfish._data import StockData
from jaxfish._errors import InputError, check_choice
from jaxfish.io._output import SUMMARY, Writer, csv_writer, json_writer, text_writer, write_folder
from jaxfish.io._results import FORMAT_VERSION, Stored, read_results, write_results
from jaxfish.io._tables import result_tables
from jaxfish.report._words import summary_text

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


class Fit:
    """A fitted production model, from `jaxfish.fit` or `jaxfish.load`. Intervals are 95%."""

    def __init__(self, stored: Stored) -> None:
        self._stored = stored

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
        """What the method minimised: for least squares, the sum of squares."""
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
