"""Progress on standard error: bars on a terminal, and an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer

Tell = Callable[[str, int, int], None]
_LINE_EVERY = 10.0  # seconds


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class _Lines:
    def __init__(self) -> None:
        self.printed = time.monotonic()
        self.starts: dict[str, tuple[float, int] | None] = {}

    def __call__(self, label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if label not in self.starts:
            self.starts[label] = None
            return
        # The pace is taken from the end of the first part, which also paid for loading and compiling.
        start, first = self.starts[label] = self.starts[label] or (now, done)
        if now - self.printed >= _LINE_EVERY and first < done < total:
            left = (now - start) / (done - first) * (total - done)
            typer.echo(f"{label}: {done} of {total}, {duration(left)} left in this stage", err=True)
            self.printed = now


@contextmanager
def progress() -> Iterator[Tell]:
    """A function to tell a stage's label, how many of its parts are done, and how many it has. Downloads show too."""
    from geoidcore.io.downloads import observed_downloads

    begun = set()

    def downloading(name: str, done: int, total: int) -> None:
        megabytes = max(round(total / 2**20), 1)
        if name not in begun:
            begun.add(name)
            typer.echo(f"Downloading {name}, about {megabytes:,} MB.", file=sys.stderr)
        tell(f"{name}, MB", megabytes * done // total, megabytes)

    with _display() as tell, observed_downloads(downloading):
        yield tell


@contextmanager
def _display() -> Iterator[Tell]:
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.TextColumn("{task.description}"), bars.BarColumn(), bars.MofNCompleteColumn()
    times = bars.TimeElapsedColumn(), bars.TimeRemainingColumn()
    tasks: dict[str, bars.TaskID] = {}
    with bars.Progress(*columns, *times, console=Console(stderr=True), transient=True, redirect_stdout=False) as shown:

        def tell(label: str, done: int, total: int) -> None:
            if label not in tasks:
                tasks[label] = shown.add_task(label, total=total, completed=done)
            shown.update(tasks[label], completed=done)

        yield tell
