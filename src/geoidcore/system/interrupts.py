"""Ctrl-C while other threads or processes are at work.

Python raises KeyboardInterrupt wherever the main thread happens to be. Inside a queue, a future or the start of a
thread, that can leave a lock held, and the pool then never ends. So whoever talks to a pool holds Ctrl-C back.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def ctrl_c_held(stop: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Ctrl-C calls `stop`, and is raised when the context is left, in place of any error. A second one is not held.

    stop: must bring the context to its end. It runs in the midst of it, so it may take no lock that the context takes.
    A program that has its own handler keeps it.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = False

    def hold(*_: object) -> None:
        nonlocal pressed
        pressed = True
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop()

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:
            raise KeyboardInterrupt from None


@contextmanager
def children_deaf_to_ctrl_c() -> Iterator[None]:
    """Processes that start in this context inherit a blocked SIGINT, where the system can block one."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
