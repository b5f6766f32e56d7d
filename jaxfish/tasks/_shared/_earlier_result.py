"""Taking the result of an earlier step, as an object or from where it was saved."""

import os
from pathlib import Path

from jaxfish._input._errors import InputError, errors_at
from jaxfish._results._stored import Stored
from jaxfish.inference._fitted_stock import lasting_warnings
from jaxfish.io._results import read_results
from jaxfish.tasks._shared._result import Result

_RESULTS = "results.nc"
_TASKS = {"vpa": "vpa", "recruitment": "fit_recruitment"}  # by the kind of result that each makes


def earlier_result(given: object, kind: str) -> Stored | None:
    """None if `given` is no result at all. One of another `kind`, or one that failed, is refused."""
    if isinstance(given, Result):
        return _usable(given._stored, kind)
    if not isinstance(given, str | os.PathLike):
        return None
    file = Path(given)
    if file.suffix != ".nc":
        file = file / _RESULTS
        if not os.path.isfile(file):
            return None
    stored = read_results(file)
    with errors_at(str(given)):
        return _usable(stored, kind)


def _usable(stored: Stored, kind: str) -> Stored:
    task = _TASKS[kind]
    if stored.kind != kind:
        raise InputError(f"Expected a result of {task}; got one of the kind {stored.kind}.")
    status = stored.record["status"]
    if status != "ok":
        refusal = f"The result of {task} ended as {status}, so its numbers cannot be used."
        cause = stored.record["warnings"][:1]
        raise InputError(" ".join([refusal, *cause]))
    return stored


def inherited_warnings(stored: Stored, source: str) -> list[str]:
    """The warnings of an earlier result, which also hold for whatever is built on it."""
    return [f"From the {source}: {warning}" for warning in lasting_warnings(stored.record)]
