"""How long work reports its progress, without knowing who listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from jaxfish._runtime._task import as_task

# Called with what is being done, how much of it is finished, and how much there is.
Progress = Callable[[str, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


@contextmanager
def progress_bars(shown: bool) -> Iterator[Progress]:
    """Run the block as one task, with a `Progress` that draws a bar for each stage on standard error if `shown`."""
    with as_task(), _bars() if shown else nullcontext(silent) as report:
        yield report


@contextmanager
def _bars() -> Iterator[Progress]:
    from rich import console, progress

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
    ) as bars:
        stages = {"": bars.add_task("Working (a first run also compiles)", total=None)}

        def update(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(stage)
            bars.update(stages[stage], completed=done, total=total)

        yield update
