"""The one place where threads come from.

Kernels are serial and release the GIL. `map_blocks` spreads them over the cores that the calling context may use,
and gives each block a budget of one, so that nested calls cannot oversubscribe.
"""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from threading import Event, Thread
from typing import Any, TypeVar

from geoidcore.system.interrupts import ctrl_c_held
from geoidcore.system.machine import available_cores

Block = TypeVar("Block")
Outcome = TypeVar("Outcome")

_budget: ContextVar[int | None] = ContextVar("threads", default=None)
_stops: ContextVar[tuple[Event, ...]] = ContextVar("stops", default=())


def thread_count() -> int:
    """The number of threads that the calling context may use."""
    return _budget.get() or available_cores()


@contextmanager
def thread_budget(count: int) -> Iterator[None]:
    token = _budget.set(count)
    try:
        yield
    finally:
        _budget.reset(token)


@contextmanager
def stoppable() -> Iterator[Callable[[], None]]:
    """Work that was handed a copy of this context stops at its next block, once it is left or its value is called."""
    event = Event()
    token = _stops.set((*_stops.get(), event))
    try:
        yield event.set
    finally:
        _stops.reset(token)
        event.set()


def unless_stopped(function: Callable[[Block], Outcome], block: Block) -> Outcome:
    if any(event.is_set() for event in _stops.get()):
        raise CancelledError
    return function(block)


@cache
def _native_pools(with_scipy: bool) -> Any:
    """SciPy brings a BLAS of its own, so the pools are looked for again once it is loaded."""
    import numpy  # noqa: F401  (the controller finds only the libraries that are loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def serial_blas(with_scipy: bool = False) -> Any:
    """A context in which matrix products start no threads of their own.

    with_scipy: load SciPy's BLAS now, since one that is loaded later is not held back.
    """
    if with_scipy:
        import scipy.linalg  # noqa: F401
    return _native_pools("scipy.linalg" in sys.modules).limit(limits=1)


def spans(total: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `total` items."""
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def map_blocks(function: Callable[[Block], Outcome], blocks: Iterable[Block]) -> list[Outcome]:
    """`function` of each block, in order, on all the threads of the budget."""
    blocks = list(blocks)
    count = min(thread_count(), len(blocks))
    if count <= 1:
        return [unless_stopped(function, block) for block in blocks]
    # Set in a copy, so that an interrupt cannot leave the caller with one thread, or stopped for good.
    alone, stop = copy_context(), Event()
    alone.run(_budget.set, 1)
    alone.run(_stops.set, (*_stops.get(), stop))
    with ctrl_c_held(stop.set), serial_blas(), ThreadPoolExecutor(count) as pool:
        return list(pool.map(lambda block: alone.copy().run(unless_stopped, function, block), blocks))


def wait_for_each(function: Callable[[Block, Event], object], blocks: Iterable[Block], at_once: int) -> None:
    """For work that waits on others, as a download does. After a failure no further block is begun.

    Ctrl-C sets the event and returns at once. A thread that hangs on a silent server cannot keep the program alive.
    """
    waiting, stop, failures = deque(blocks), Event(), list[BaseException]()

    def work() -> None:
        while not failures and not stop.is_set():
            try:
                block = waiting.popleft()
            except IndexError:
                return
            try:
                function(block, stop)
            except BaseException as failure:
                failures.append(failure)

    threads = [Thread(target=copy_context().run, args=(work,), daemon=True) for _ in range(min(at_once, len(waiting)))]
    try:
        with ctrl_c_held():
            for thread in threads:
                thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(0.2)  # Windows interrupts no endless wait
    finally:
        stop.set()
    if failures:
        raise failures[0]
