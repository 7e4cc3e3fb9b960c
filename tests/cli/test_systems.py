"""Commands on a machine that is short of memory, has a narrow code page, or limits its processes."""

import errno
import io
import sys
import tracemalloc

import numpy as np
import pytest

from geoidcore import GeoidError, load_model, synthesize_grid
from geoidcore.cli.streams import prepare_streams
from geoidcore.harmonics.series import Series
from geoidcore.job.plan import resources
from geoidcore.system import machine

LINE = "Şile: σ = −1.5 ± 0.2 m²/s², N₀ at 1′, Ж"


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


def test_a_grid_that_cannot_fit_is_refused_before_it_is_computed(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "4096")
    monkeypatch.setattr(Series, "on_grid", failing(AssertionError))
    done = cli("synth", "--region", "40,50,0,10", "--spacing", "1s", "-o", tmp_path / "huge.nc")
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert "36,001 × 36,001 nodes needs about 38.7 GB" in done.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("span", "count", "quantities"),
    [(5, 600, ["height_anomaly"]), (5, 600, ["deflection_north", "potential"]), (90, 400, ["gravity_anomaly"])],
)
def test_the_refusal_begins_where_the_memory_ends(monkeypatch, span, count, quantities):
    arguments = load_model("EGM96"), np.linspace(0, span, count), np.linspace(0, 4 * span, 3 * count), quantities
    synthesize_grid(arguments[0], [0], [0], quantities)
    tracemalloc.start()
    synthesize_grid(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(machine, "_SURELY_FREE", 0)
    monkeypatch.setattr(machine, "free_memory", lambda: 1.1 * peak)
    assert list(synthesize_grid(*arguments)) == quantities
    monkeypatch.setattr(machine, "free_memory", lambda: 0.9 * peak)
    with pytest.raises(GeoidError, match="Choose a coarser spacing"):
        synthesize_grid(*arguments)


def test_memory_that_runs_out_all_the_same(monkeypatch):
    monkeypatch.setattr(Series, "on_grid", failing(MemoryError))
    with pytest.raises(GeoidError, match="1 × 2 nodes needs more memory than is free"):
        synthesize_grid(load_model("EGM96"), [0], [0, 1])


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (MemoryError(), 2, "Error: The memory ran out."),
        (OSError(errno.ENOMEM, "mmap"), 2, "Error: The memory ran out."),
        (OSError(errno.ENOSPC, "full", "scratch"), 2, "Error: Cannot write scratch: No space left"),
        (OSError(errno.EBADF, "a bug"), 1, "Error: OSError"),
    ],
)
def test_any_command_that_runs_short(cli, tmp_path, monkeypatch, error, status, words):
    monkeypatch.setattr("geoidcore.tiling.store.Store.clean", failing(error))
    done = cli("clean", tmp_path)
    assert (done.status, done.err[: len(words)]) == (status, words)


def test_windows_gets_no_more_processes_than_it_allows(cli, job, monkeypatch):
    monkeypatch.setattr(resources, "MOST_PROCESSES", 61)
    done = cli("check", job, "--json", "--set", "compute={scheduler: processes, workers: 64, memory: 1TB}")
    assert done.json["job"]["compute"]["workers"] == 61
    assert "only 61 worker processes" in done.err


def printed(monkeypatch, stream):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        patch.setattr(sys, "stderr", None)  # as in a program without a console
        prepare_streams()
        stream.write(LINE)
        stream.flush()


def test_output_to_a_file_is_utf_8_unless_the_user_chose(tmp_path, monkeypatch):
    for chosen, start in (("", LINE.encode()), ("cp1254", "Şile: sigma = -1.5".encode("cp1254"))):
        monkeypatch.setenv("PYTHONIOENCODING", chosen)
        with (tmp_path / "log").open("w", encoding="cp1254") as file:
            printed(monkeypatch, file)
        assert (tmp_path / "log").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1252", r"Sile: sigma = -1.5 ± 0.2 m²/s², N0 at 1', \u0416"),
        ("ascii", r"Sile: sigma = -1.5 +/- 0.2 m2/s2, N0 at 1', \u0416"),
    ],
)
def test_a_pipe_keeps_its_encoding_and_loses_no_sign(monkeypatch, encoding, text):
    printed(monkeypatch, stream := io.TextIOWrapper(io.BytesIO(), encoding))
    assert stream.buffer.getvalue().decode(encoding) == text
