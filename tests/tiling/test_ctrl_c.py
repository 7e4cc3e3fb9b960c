"""Ctrl-C ends the work whenever it comes, and leaves no thread or worker behind."""

import os
import signal
import time
from concurrent.futures import CancelledError
from pathlib import Path

import pytest

from geoidcore.system.interrupts import ctrl_c_held
from geoidcore.system.threads import map_blocks, thread_budget
from geoidcore.tiling import schedulers
from programs import python
from systems import posix_only


@pytest.fixture(autouse=True)
def heeded():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["blocks", "downloads", "threads", "processes"])
def test_at_every_lock(kind, tmp_path):
    code = "import sys; from tiling.pressing import press_everywhere; print(*press_everywhere(*sys.argv[1:]))"
    with python(code, kind, tmp_path, cwd=Path(__file__).parents[1]) as process:
        out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    pressed, raised = map(int, out.split())
    assert pressed == raised > 3


@posix_only
def test_blocks_within_blocks_stop_too():
    finished = []

    def block(number):
        if not number:
            time.sleep(0.2)  # until the main thread waits
            os.kill(os.getpid(), signal.SIGINT)
        finished.append(map_blocks(time.sleep, [0.01] * 3000))

    with pytest.raises(KeyboardInterrupt), thread_budget(2):
        map_blocks(block, range(4))
    assert not finished
    assert map_blocks(abs, [-1, -2]) == [1, 2]


def test_the_first_is_held_and_replaces_the_error_that_it_causes():
    steps = []
    with pytest.raises(KeyboardInterrupt), ctrl_c_held(lambda: steps.append("stopped")):
        signal.raise_signal(signal.SIGINT)
        steps.append("went on")
        raise CancelledError
    assert steps == ["stopped", "went on"]


def test_the_second_is_not_held():
    steps = []
    with pytest.raises(KeyboardInterrupt), ctrl_c_held():
        for number in (1, 2):
            signal.raise_signal(signal.SIGINT)
            steps.append(number)
    assert steps == [1]


def test_a_program_keeps_its_own_handler():
    steps = []
    signal.signal(signal.SIGINT, lambda *_: steps.append("own"))
    with ctrl_c_held(lambda: steps.append("stopped")):
        signal.raise_signal(signal.SIGINT)
    signal.raise_signal(signal.SIGINT)
    assert steps == ["own", "own"]


@posix_only
def test_a_worker_that_is_still_loading_leaves_it_to_the_run():
    with schedulers._process_pool(1) as pool:
        (worker,) = pool._processes
        os.kill(worker, signal.SIGINT)
        assert pool.submit(os.getpid).result() == worker
