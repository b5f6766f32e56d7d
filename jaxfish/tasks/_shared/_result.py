"""What every result has: a record, labelled arrays, a summary, plots and a report."""

import copy
import os
import platform
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxfish._input._errors import check_choice
from jaxfish._results._groups import Group
from jaxfish._results._stored import RunRecord, Stored
from jaxfish._runtime._interrupts import heeding_interrupts
from jaxfish._version import __version__
from jaxfish.io._output import (
    SETTINGS,
    SUMMARY,
    Writer,
    csv_writer,
    json_writer,
    jsonable,
    text_writer,
    unedited_files,
    write_folder,
)
from jaxfish.io._results import FORMAT_VERSION, stored_kind, write_results
from jaxfish.io._settings_file import EVERYTHING, settings_writer
from jaxfish.io._tables import group_tables
from jaxfish.report._words import page_text

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


class Result:
    """The outcome of a task. `result["name"]` is one of its `groups` of arrays, as an xarray Dataset."""

    def __init__(self, stored: Stored) -> None:
        self._stored = stored
        self._origin: Path | None = None  # where it was last saved, or opened from

    @property
    def status(self) -> str:
        """ "ok", or the reason why the numbers should not be used."""
        return self._stored.record["status"]

    @property
    def warnings(self) -> list[str]:
        """What to know before relying on the numbers."""
        return list(self._stored.record["warnings"])

    @property
    def groups(self) -> list[str]:
        """The names of its groups of arrays."""
        return list(self._stored.groups)

    def __getitem__(self, group: str) -> "xr.Dataset":
        import xarray as xr

        found = xr.Dataset(self._stored.groups[check_choice("A group", group, self.groups)]).copy(deep=True)
        return found.set_index(cell=["fleet", "metier"]) if "cell" in found.dims else found

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The tables that `save` writes as CSV."""
        import pandas as pd

        return {name: pd.DataFrame(columns) for name, columns in self._tables().items()}

    def to_dict(self) -> dict[str, Any]:
        """What the command line prints with --json."""
        return copy.deepcopy(self._stored.record)

    def summary(self) -> str:
        """The findings in plain words."""
        return page_text(self._stored.page, self._stored.record)

    def plot(self, *panels: str) -> "Figure":
        """The report's panels, or those named."""
        from jaxfish.report._style import panel_grid

        known = self._panels()
        chosen = [known[check_choice("A panel", name, known)] for name in panels or known]
        return panel_grid([(panel.title, partial(panel.draw, stored=self._stored)) for panel in chosen])

    def save(self, folder: str | os.PathLike, *, overwrite: bool = False) -> Path:
        """Write report.html, summary.json, results.nc, settings.toml and CSV tables into `folder`, all or none."""
        with heeding_interrupts():
            files = {f"{name}.csv": csv_writer(table) for name, table in self._tables().items()}
            self._write(Path(folder), files | {"report.html": text_writer(self._report())}, overwrite)
        self._origin = Path(os.path.realpath(folder))
        return Path(folder)

    def _write(self, folder: Path, extras: dict[str, Writer], overwrite: bool) -> None:
        files = extras | {"results.nc": partial(write_results, self._stored)}
        files[SETTINGS] = settings_writer(self._stored.run or self._run_not_kept(), folder)
        summary = self._stored.record | {"format_version": FORMAT_VERSION, "files": sorted([*files, SUMMARY])}
        write_folder(
            folder, files | {SUMMARY: json_writer(summary)}, overwrite, renewed=self._renewed(folder)
        )

    def _run_not_kept(self) -> RunRecord:
        reason = "the result was first saved without them, and summary.json lists what is known"
        return RunRecord(self._stored.kind, None, {}, {EVERYTHING: reason})

    def _renewed(self, folder: Path) -> set[str]:
        """The files of an earlier run of this task. It may replace them though they have been read since."""
        earlier = unedited_files(folder)
        if not earlier:
            return set()
        kinds = {stored_kind(folder / "results.nc"), self._stored.kind}
        if len(kinds) > 1 and kinds != {"fit", "assessment"}:
            return set()
        source = "" if self._stored.data is None else self._stored.data.source
        return {name for name in earlier if name not in source}

    def _panels(self) -> dict[str, Any]:
        from jaxfish.report._kinds import panels_of

        return panels_of(self._stored)

    def _tables(self) -> dict[str, Any]:
        return group_tables(self._stored)

    def _report(self) -> str:
        from jaxfish.report._html import page_report

        return page_report(self._stored, self._panels())

    def __repr__(self) -> str:
        return self.summary()


def versions() -> dict[str, str]:
    """Of the packages that shaped a result."""
    names = ("jax", "jaxlib", "numpy", "scipy", "optax", "numpyro", "arviz", "diffrax")
    loaded = {name: sys.modules[name].__version__ for name in names if name in sys.modules}
    return {"jaxfish": __version__, "python": platform.python_version()} | loaded


def assemble(
    kind: str, record: dict[str, Any], groups: dict[str, Group], *, title: str, findings: list[str],
    settings: dict[str, Any], warnings: list[str], tables: dict[str, dict] | None = None, subtitle: str = "",
) -> Stored:  # fmt: skip
    """A result of any kind but a fit. `tables` are small ones, by heading, for the summary and the report."""
    whole = (
        {"status": "ok", "warnings": list(dict.fromkeys(warnings))}
        | record
        | {"settings": settings, "versions": versions()}
    )
    page = {"title": title, "subtitle": subtitle, "findings": findings, "tables": tables or {}}
    return Stored(kind, jsonable(whole), groups, None, jsonable(page))
