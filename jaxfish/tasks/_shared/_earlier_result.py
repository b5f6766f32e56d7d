"""Taking the result of an earlier step, as an object or from where it was saved."""

import os
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._results._stored import Stored
from jaxfish.inference._result import lasting_warnings
from jaxfish.io._results import read_results
from jaxfish.tasks._shared._result import Result

_TASKS = {"vpa": "vpa", "recruitment": "fit_recruitment"}


def earlier_result(given: Any, kind: str) -> Stored | None:
    """None if `given` is no result at all. One of another `kind`, or one that failed, is refused."""
    if isinstance(given, Result):
        stored = given._stored
    elif isinstance(given, str | os.PathLike) and Path(given).suffix == ".nc":
        stored = read_results(Path(given))
    elif isinstance(given, str | os.PathLike) and os.path.isfile(Path(given) / "results.nc"):
        stored = read_results(Path(given) / "results.nc")
    else:
        return None
    if stored.kind != kind:
        raise InputError(f"Expected a result of {_TASKS[kind]}; got one of the kind {stored.kind}.")
    if stored.record["status"] != "ok":
        refusal = (
            f"The result of {_TASKS[kind]} ended as {stored.record['status']}, so its numbers cannot be used."
        )
        raise InputError(" ".join([refusal, *stored.record["warnings"][:1]]))
    return stored


def inherited_warnings(stored: Stored, source: str) -> list[str]:
    """A doubt about a result is one about whatever is built on it."""
    return [f"From the {source}: {warning}" for warning in lasting_warnings(stored.record)]
