"""The frame of every task: settings, solve, describe."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from jaxfish._input._errors import announce
from jaxfish._input._settings import Settings
from jaxfish._results._stored import RunRecord
from jaxfish._runtime._progress import Progress, progress_bars
from jaxfish.tasks._shared._result import Result

S = TypeVar("S", bound=Settings)
R = TypeVar("R")


@dataclass(frozen=True)
class Task(Generic[S, R]):
    """What the Python function, the command and `repeat` all run."""

    name: str  # of the Python function
    settings: type[S]
    steps: Callable[[S, Progress], R]  # solve, then describe
    command: str | None = None

    def record(self, settings: S) -> RunRecord:
        values, not_stored = settings.to_file()
        return RunRecord(self.name, self.command, values, not_stored)

    def run(self, settings: S, progress: Progress) -> R:
        """The result, which keeps its settings for when it is saved."""
        result = self.steps(settings, progress)
        if isinstance(result, Result):
            result._stored = replace(result._stored, run=self.record(settings))
        return result

    def call(self, settings: S, progress: bool = False) -> R:
        """`run` for a public function, which raises each warning at its caller's line."""
        with progress_bars(progress) as report:
            result = self.run(settings, report)
        warnings = result["warnings"] if isinstance(result, dict) else getattr(result, "warnings", ())
        announce(warnings, stacklevel=4)
        return result
