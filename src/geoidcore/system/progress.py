"""How far long work has come: bars on a terminal or in a notebook, lines in a log, or a function of the caller's."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from html import escape
from typing import Any

Tell = Callable[[str, int, int], None]  # the label of some work, how many of its parts are done, and how many it has
Progress = bool | Tell

_LINE_EVERY, _REDRAW_EVERY = 10.0, 0.2  # seconds


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Display:
    """This one shows nothing, and passes the counts on to a function if it is given one. Any thread may tell it."""

    def __init__(self, listener: Tell | None = None) -> None:
        self._listener = listener

    def tell(self, label: str, done: int, total: int) -> None:
        if self._listener:
            self._listener(label, done, total)

    def say(self, sentence: str) -> None:
        """Of work that is about to begin."""

    def close(self) -> None:
        """The work is over."""


class _Lines(Display):
    """An occasional line on standard error. every_stage: also one as each stage ends."""

    def __init__(self, every_stage: bool) -> None:
        self._every_stage, self._printed, self._ended = every_stage, time.monotonic(), set[str]()
        self._starts: dict[str, tuple[float, int] | None] = {}

    def say(self, sentence: str) -> None:
        sys.stderr.write(f"{sentence}\n")

    def tell(self, label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if self._every_stage and done == total and label not in self._ended:
            self._ended.add(label)
            self.say(f"{label}: done")
        if label not in self._starts:
            self._starts[label] = None
            return
        # The pace is taken from the end of the first part, which also paid for loading and compiling.
        start, first = self._starts[label] = self._starts[label] or (now, done)
        if now - self._printed >= _LINE_EVERY and first < done < total:
            left = (now - start) / (done - first) * (total - done)
            self.say(f"{label}: {done} of {total}, {duration(left)} left in this stage")
            self._printed = now


class _Bars(Display):
    """On a terminal. They are wiped when the work is over."""

    def __init__(self) -> None:
        from rich import progress as bars
        from rich.console import Console

        columns = bars.TextColumn("{task.description}", markup=False), bars.BarColumn(), bars.MofNCompleteColumn()
        times = bars.TimeElapsedColumn(), bars.TimeRemainingColumn()
        self._bars = bars.Progress(
            *columns, *times, console=Console(stderr=True), transient=True, redirect_stdout=False
        )
        self._tasks: dict[str, bars.TaskID] = {}
        self._bars.start()

    def say(self, sentence: str) -> None:
        sys.stderr.write(f"{sentence}\n")

    def tell(self, label: str, done: int, total: int) -> None:
        if label not in self._tasks:
            self._tasks[label] = self._bars.add_task(label, total=total, completed=done)
        self._bars.update(self._tasks[label], completed=done)

    def close(self) -> None:
        self._bars.stop()


class _Notebook(Display):
    """One output of the cell, which is redrawn. It needs no widgets."""

    def __init__(self) -> None:
        from IPython.display import display

        self._output: Any = display({"text/html": ""}, raw=True, display_id=True)
        self._rows: dict[str, str] = {}
        self._drawn, self._lock = 0.0, threading.Lock()

    def say(self, sentence: str) -> None:
        self._put(sentence, f"<td colspan=3>{escape(sentence)}</td>")

    def tell(self, label: str, done: int, total: int) -> None:
        bar = f'<progress value="{done}" max="{total}"></progress>'
        self._put(label, f"<td>{escape(label)}</td><td>{bar}</td><td>{done:,} of {total:,}</td>")

    def close(self) -> None:
        rows = "".join(f"<tr>{cells}</tr>" for cells in self._rows.values())
        self._output.update({"text/html": f"<table>{rows}</table>"}, raw=True)

    def _put(self, key: str, cells: str) -> None:
        with self._lock:
            is_new, self._rows[key] = key not in self._rows, cells
            if is_new or time.monotonic() - self._drawn > _REDRAW_EVERY:
                self.close()
                self._drawn = time.monotonic()


_display: ContextVar[Display | None] = ContextVar("progress", default=None)


def current_display() -> Display:
    return _display.get() or Display()


@contextmanager
def _using(display: Display) -> Iterator[None]:
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
        display.close()


def on_standard_error(every_stage: bool = False) -> AbstractContextManager[None]:
    """The context in which a command shows its progress."""
    return _using(_Bars() if sys.stderr.isatty() else _Lines(every_stage))


def following(progress: Progress) -> AbstractContextManager[None]:
    """The context for a function's argument `progress`. False leaves a display that is there already."""
    if callable(progress):
        return _using(Display(progress))
    if not progress:
        return nullcontext()
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return _using(_Notebook()) if hasattr(shell, "kernel") else on_standard_error(every_stage=True)
