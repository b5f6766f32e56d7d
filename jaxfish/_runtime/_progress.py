"""How long work reports its progress, without knowing who listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace

from jaxfish._runtime._task import as_task

# Called with what is being done, how much of it is finished, and how much there is.
Progress = Callable[[str, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


def _show_nothing(text: str) -> None:
    pass


@dataclass(frozen=True)
class Watch:
    """A `Progress` that can also show a first result, and knows whether a report will be written."""

    update: Progress = silent
    show: Callable[[str], None] = _show_nothing
    will_save: bool = False

    def __call__(self, stage: str, done: int, total: int) -> None:
        self.update(stage, done, total)

    @classmethod
    def of(cls, progress: Progress) -> "Watch":
        return progress if isinstance(progress, Watch) else cls(progress)


@contextmanager
def progress_bars(shown: bool, will_save: bool = False) -> Iterator[Progress]:
    """Run the block as one task, with a `Progress` that draws a bar for each stage on standard error if `shown`."""
    with as_task(), _bars() if shown else nullcontext(Watch()) as watch:
        yield replace(watch, will_save=will_save)


@contextmanager
def _bars() -> Iterator[Watch]:
    """They vanish at the end, and so does any text above them, which the whole result then replaces."""
    from rich import console, live, progress, text

    errors = console.Console(stderr=True)
    bars = progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        console=errors,
    )
    stages = {"": bars.add_task("Working (a first run also compiles)", total=None)}

    def update(stage: str, done: int, total: int) -> None:
        if stage not in stages:
            stages[stage] = bars.add_task(stage)
        bars.update(stages[stage], completed=done, total=total)

    with live.Live(bars, console=errors, transient=True, redirect_stdout=False) as display:

        def show(words: str) -> None:
            display.update(console.Group(text.Text(words), bars), refresh=True)

        yield Watch(update, show)
