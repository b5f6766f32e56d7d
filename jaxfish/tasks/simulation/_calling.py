"""Calling a task on a fishery from Python."""

from typing import Any, TypeVar

from jaxfish._input._errors import announce
from jaxfish._runtime._progress import progress_bars
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task

R = TypeVar("R", bound=Result)


def call_on_fishery(task: Task[Any, R], settings: Any, progress: bool) -> R:
    """As `Task.call`, but the warnings that a given `Fishery` raised when it was made are not raised again."""
    with progress_bars(progress) as report:
        result = task.run(settings, report)
    raised_before = getattr(settings.fishery, "warnings", ())
    announce([note for note in result.warnings if note not in raised_before], stacklevel=4)
    return result
