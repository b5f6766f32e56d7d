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
from jaxfish.io._tables import Columns, group_tables
from jaxfish.report._words import page_text

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

    from jaxfish.report._style import Panel


class Result:
    """What a task returns: its numbers, whether they can be used, and ways to show and save them.

    Tasks and `load` make results; you do not construct one. Read `status` and `warnings` first. The numbers
    come in three forms: `tables` for pandas, `result[group]` for xarray, and `to_dict()` for JSON. A
    result prints as its `summary()`, and a notebook shows it as tables.

    Example:
        >>> result = jaxfish.fit(jaxfish.read(example="hake"))
        >>> result.status, result.warnings
        ('ok', [])
        >>> list(result.tables)
        ['parameters', 'reference_points', 'stock_status', 'series', 'residuals']
        >>> round(result["series"].b_over_bmsy.sel(year=1988, bound="estimate").item(), 2)
        1.32
    """

    def __init__(self, stored: Stored) -> None:
        self._stored = stored
        self._saved_at: tuple[Path, Any] | None = None  # a place, and its stamp at the time
        self._images: dict[str, str] = {}  # panels of the report that were drawn ahead

    def _remember(self, place: Path) -> None:
        """Note the folder or file that it was saved to, or opened from."""
        place = Path(os.path.realpath(place))
        self._saved_at = (place, _stamp(place))

    @property
    def _origin(self) -> Path | None:
        """That place, for as long as it still holds this result."""
        if self._saved_at is None:
            return None
        place, stamp = self._saved_at
        return place if _stamp(place) == stamp else None

    @property
    def status(self) -> str:
        """Either "ok", or the reason why the numbers should not be used."""
        return self._stored.record["status"]

    @property
    def warnings(self) -> list[str]:
        """What to know before relying on the numbers."""
        return list(self._stored.record["warnings"])

    @property
    def groups(self) -> list[str]:
        """The names of its groups of arrays, each of which `result[name]` gives."""
        return list(self._stored.groups)

    def __getitem__(self, group: str) -> "xr.Dataset":
        """One group of labelled arrays.

        Args:
            group: One of `groups`.

        Returns:
            A copy, which you may change. An axis `cell` is indexed by fleet and metier.
        """
        import xarray as xr

        check_choice("A group", group, self.groups)
        arrays = xr.Dataset(self._stored.groups[group]).copy(deep=True)
        if "cell" in arrays.dims:
            return arrays.set_index(cell=["fleet", "metier"])
        return arrays

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The tables that `save` writes as CSV, by name. Their labels are columns, not an index."""
        import pandas as pd

        return {name: pd.DataFrame(columns) for name, columns in self._tables().items()}

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line prints it with `--json`.

        Returns:
            A copy, made of dicts, lists, text and numbers. None is a missing number.
        """
        return copy.deepcopy(self._stored.record)

    def summary(self) -> str:
        """The findings in plain words.

        Returns:
            The text that the command prints: findings, small tables and warnings.
        """
        return page_text(self._stored.page, self._stored.record)

    def plot(self, *panels: str) -> "Figure":
        """Draw panels of the report, two to a row.

        Args:
            *panels: Their names, such as "biomass" or "kobe". By default, all. The error for an unknown
                name lists those that this result has.

        Returns:
            A Matplotlib figure, which a notebook shows and its `savefig` stores.
        """
        from jaxfish.report._style import panel_grid

        known = self._panels()
        chosen = [known[check_choice("A panel", name, known)] for name in panels or known]
        return panel_grid([(panel.title, partial(panel.draw, stored=self._stored)) for panel in chosen])

    def save(self, folder: str | os.PathLike, *, overwrite: bool = False) -> Path:
        """Write report.html, summary.json, results.nc, settings.toml and the CSV tables, all of them or none.

        Args:
            folder: Where to write. It is made if need be, and other files in it are left alone.
            overwrite: Replace the files of an earlier result. Otherwise they raise an `InputError`.

        Returns:
            The folder, which `load` reopens and `repeat` runs again.
        """
        with heeding_interrupts():
            files = {f"{name}.csv": csv_writer(table) for name, table in self._tables().items()}
            self._write(Path(folder), files | {"report.html": text_writer(self._report())}, overwrite)
        self._remember(Path(folder))
        return Path(folder)

    def _write(self, folder: Path, extras: dict[str, Writer], overwrite: bool) -> None:
        files = extras | {"results.nc": partial(write_results, self._stored)}
        files[SETTINGS] = settings_writer(self._stored.run or self._run_not_kept(), folder)
        summary = self._stored.record | {"format_version": FORMAT_VERSION, "files": sorted([*files, SUMMARY])}
        files[SUMMARY] = json_writer(summary)
        write_folder(folder, files, overwrite, self._stale(folder), self._renewed(folder))

    def _stale(self, folder: Path) -> set[str] | None:
        """The files in `folder` that must go, if they are not just those of an earlier result."""
        return None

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

    def _panels(self) -> dict[str, "Panel"]:
        from jaxfish.report._kinds import panels_of

        return panels_of(self._stored)

    def _tables(self) -> dict[str, Columns]:
        return group_tables(self._stored)

    def _report(self) -> str:
        from jaxfish.report._html import page_report

        return page_report(self._stored, self._panels())

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from jaxfish.report._notebook import result_html

        return result_html(self._stored)


def _stamp(place: Path) -> tuple[int, int, int] | None:
    """It changes when the result in `place` is replaced."""
    try:
        found = (place / "results.nc" if place.is_dir() else place).stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns


def versions() -> dict[str, str]:
    """Of the packages that shaped a result."""
    names = ("jax", "jaxlib", "numpy", "scipy", "optax", "numpyro", "arviz", "diffrax")
    loaded = {name: sys.modules[name].__version__ for name in names if name in sys.modules}
    return {"jaxfish": __version__, "python": platform.python_version()} | loaded


def assemble(
    kind: str,
    record: dict[str, Any],
    groups: dict[str, Group],
    *,
    title: str,
    findings: list[str],
    settings: dict[str, Any],
    warnings: list[str],
    tables: dict[str, dict] | None = None,
    subtitle: str = "",
) -> Stored:
    """A result of any kind but a fit. `tables` are small ones, by heading, for the summary and the report."""
    defaults = {"status": "ok", "warnings": list(dict.fromkeys(warnings))}
    whole = defaults | record | {"settings": settings, "versions": versions()}
    page = {"title": title, "subtitle": subtitle, "findings": findings, "tables": tables or {}}
    return Stored(kind, jsonable(whole), groups, None, jsonable(page))
