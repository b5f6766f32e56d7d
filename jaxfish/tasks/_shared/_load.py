"""`load`: a saved result of any kind."""

import json
import os
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish.inference._fitted_stock import is_ensemble
from jaxfish.io._results import read_results
from jaxfish.tasks._shared._calibration import Calibration
from jaxfish.tasks._shared._fit_result import Assessment, Fit
from jaxfish.tasks._shared._result import Result

_CLASSES: dict[str, type[Result]] = {"fit": Fit, "assessment": Assessment, "calibration": Calibration}


def load(path: str | os.PathLike) -> Any:
    """Reopen a result that `save` or a command's `--out` wrote, in this release or an earlier one.

    Nothing is computed again, and nothing in the file is run.

    Args:
        path: The output folder, or the results.nc in it.

    Returns:
        A `Fit`, an `Assessment`, a `Calibration` or a plain `Result`, whichever was saved.

    Example:
        >>> folder = jaxfish.fit(jaxfish.read(example="hake")).save("hake")
        >>> jaxfish.load(folder).stock_status.estimate.round(2).to_dict()
        {'b_over_bmsy': 1.32, 'f_over_fmsy': 0.61}
    """
    file = Path(path)
    if file.is_dir():
        file = file / "results.nc"
    stored = read_results(file)
    result = _CLASSES.get(stored.kind, Result)(stored)
    result._remember(Path(path))
    return result


def holds_ensemble(given: Any) -> bool:
    """Whether `given` is an ensemble, or its folder or file. A file of the user's is not opened."""
    if isinstance(given, Fit):
        return is_ensemble(given._stored.record)
    if not isinstance(given, str | os.PathLike):
        return False
    file = Path(given, "results.nc") if os.path.isdir(given) else Path(given)
    if file.suffix.lower() != ".nc" or not os.path.isfile(file):
        return False
    import h5netcdf

    try:
        with h5netcdf.File(file, "r") as opened:
            return is_ensemble(json.loads(opened.attrs["record"]))
    except (OSError, KeyError, ValueError, TypeError):
        return False  # whoever reads it will say what is wrong


def as_fit(given: Any) -> Fit:
    """A fit or an assessment, given as itself or as its folder."""
    is_path = isinstance(given, str | os.PathLike)
    fit = load(given) if is_path else given
    if not isinstance(fit, Fit):
        got = given if is_path else type(given).__name__
        raise InputError(f"Expected a fit or an assessment, or its folder; got {got}.")
    return fit
