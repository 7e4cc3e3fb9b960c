"""Presses Ctrl-C at each place in turn where the main thread takes or gives up a lock that it shares with a pool."""

import multiprocessing
import signal
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

from geoidcore.lattice.window import Window
from geoidcore.system.threads import map_blocks, thread_budget, wait_for_each
from geoidcore.tiling.execution import execution
from geoidcore.tiling.files import InputFiles
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.store import Store
from geoidcore.tiling.work import Work

LOCKING = {"Condition.__enter__", "Condition.__exit__", "Condition._release_save", "Condition._acquire_restore"}


def pause(*_):
    time.sleep(0.01)


class Row(NamedTuple):
    row: int


class Whole(Stage[Row]):
    label = "whole"

    def compute(self, window) -> Row:
        pause()
        return Row(window.row0)


class Tiled(Whole):
    label = "tiled"


def run(kind, folder):
    if kind == "blocks":
        with thread_budget(2):
            return map_blocks(pause, range(6))
    if kind == "downloads":
        return wait_for_each(pause, range(6), 2)
    work = Work(Store(Path(tempfile.mkdtemp(dir=folder))), InputFiles())
    work.add(Whole(), Window(0, 1, 0, 1))
    last = work.add(Tiled(), Window(0, 8, 0, 1), (1, 1), spare=True)
    with execution(work, kind, 2) as running:
        return running.run_through(last)


def place_of(frame):
    return (frame.f_code, frame.f_lineno, *place_of(frame.f_back)) if frame else ()


def press_everywhere(kind, folder):
    """Returns how often Ctrl-C was pressed, and how often it was raised."""
    tried, raised = set(), 0

    def press_at_a_new_place(frame, event, _):
        # Python looks for signals as a function begins, and after a call of one in C.
        if event in ("call", "c_return") and frame.f_code.co_qualname in LOCKING and place_of(frame) not in tried:
            tried.add(place_of(frame))
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    while True:
        sys.setprofile(press_at_a_new_place)
        try:
            run(kind, folder)
            break
        except KeyboardInterrupt:
            raised += 1
        finally:
            sys.setprofile(None)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        assert not multiprocessing.active_children()
        for thread in set(threading.enumerate()) - {threading.main_thread()}:
            thread.join()
    return len(tried), raised
