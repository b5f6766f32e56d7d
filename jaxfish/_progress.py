"""How long work reports its progress, without knowing who listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Called with what is being done, how much of it is finished, and how much there is.
Progress = Callable[[str, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


@contextmanager
def progress_bars(shown: bool) -> Iterator[Progress]:
    """A `Progress` that draws a bar for each stage on standard error, if `shown`."""
    if not shown:
        yield silent
        return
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
