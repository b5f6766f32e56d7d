"""`load`: a saved result of any kind."""

import os
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish.io._results import read_results
from jaxfish.tasks._shared._fit_result import Assessment, Fit
from jaxfish.tasks._shared._result import Result


def load(path: str | os.PathLike) -> Any:
    """Reopen what `save` or `--out` wrote: give the folder, or its results.nc."""
    stored = read_results(Path(path) / "results.nc" if Path(path).is_dir() else Path(path))
    result = {"fit": Fit, "assessment": Assessment}.get(stored.kind, Result)(stored)
    result._origin = Path(os.path.realpath(path))
    return result


def as_fit(given: Any) -> Fit:
    fit = load(given) if isinstance(given, str | os.PathLike) else given
    if not isinstance(fit, Fit):
        raise InputError(
            f"Expected a fit or an assessment, or its folder; got "
            f"{given if fit is not given else type(given).__name__}."
        )
    return fit
