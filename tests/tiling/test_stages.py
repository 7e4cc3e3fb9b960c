"""A stage is given only what it declares, its key follows from that, and its records come back as they went in."""

import pickle
import threading
from contextlib import nullcontext
from dataclasses import FrozenInstanceError, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pytest

from geoidcore import GeoidError
from geoidcore.lattice.window import Window
from geoidcore.system.files import note_read
from geoidcore.tiling.execution import execution
from geoidcore.tiling.files import InputFiles
from geoidcore.tiling.stage import Stage, shared
from geoidcore.tiling.store import Store
from geoidcore.tiling.tiles import Tiles
from geoidcore.tiling.work import Work

DOMAIN = Window(-3, 14, 2, 25)


class Marks(NamedTuple):
    odd: np.ndarray
    single: np.ndarray


@dataclass(frozen=True)
class Ramp:
    value: np.ndarray
    marks: Marks
    absent: np.ndarray | None = None


class MakeRamp(Stage[Ramp]):
    label = "ramp"
    slope: float
    extra: Any = None

    def compute(self, window) -> Ramp:
        row, column = np.mgrid[window.row0 : window.row1, window.col0 : window.col1]
        return Ramp(self.slope * (100 * row + column), Marks(column % 2 == 1, row.astype("f4")))


class Total(NamedTuple):
    count: int
    total: float


class AddUp(Stage[Total]):
    label = "total"
    ramp: Tiles[Ramp]

    def compute(self, window) -> Total:
        values = self.ramp.read(window, lambda ramp: ramp.value)
        return Total(values.size, values.sum())


@dataclass(frozen=True)
class Rock:
    density: float
    name: str = field(default="", compare=False)


@pytest.fixture
def work(tmp_path):
    return Work(Store(tmp_path / "work"), InputFiles())


def key(extra, *paths):
    """Of a stage that reads one which was given this."""
    inputs = InputFiles()
    inputs.add(*paths)
    work = Work(Store(Path()), inputs)
    return work.add(AddUp(ramp=work.add(MakeRamp(slope=1.0, extra=extra), DOMAIN)), DOMAIN).key


def test_a_stage_cannot_read_a_setting_that_it_has_not_declared(work):
    class Forgetful(Stage[Total]):
        label = "forgetful"
        radius: float

        def compute(self, window) -> Total:
            return Total(0, self.radius * self.density)

    with pytest.raises(TypeError, match="unexpected keyword argument 'density'"):
        Forgetful(radius=1.0, density=2670.0)
    stage = Forgetful(radius=1.0)
    with pytest.raises(FrozenInstanceError):
        stage.density = 2670.0
    with pytest.raises(AttributeError, match="'Forgetful' object has no attribute 'density'"):
        work.add(stage, DOMAIN).whole()


@pytest.mark.parametrize("hidden", [lambda: 2670.0, object(), {2670.0}, np.array([None]), Rock(1.0).__repr__])
def test_a_setting_cannot_be_slipped_past_the_key(hidden):
    with pytest.raises(TypeError, match="A stage cannot be given"):
        key(Rock(hidden))


def test_whatever_differs_gives_another_key():
    zeros = np.zeros(2000)
    values = [None, 0, 0.0, False, "0", (0,), [0], (0, 0), ((0,), 0), {"a": 0}, {"b": 0}, Rock(0.0), Rock(1e-300)]
    values += [zeros, zeros.reshape(40, 50), zeros.view(np.int64), np.where(np.arange(2000) == 1000, 1e-300, 0)]
    values += [key, partial(key, 1), partial(key, 2), partial(key, extra=1), Total(1, 2.0), (1, 2.0)]
    assert len({key(value) for value in values}) == len(values)


def test_equal_settings_give_the_same_key():
    grid = np.arange(6.0).reshape(2, 3)
    assert key((Rock(1.0, "here"), grid)) == key((Rock(1.0, "there"), np.asfortranarray(grid)))


def test_a_file_counts_by_its_name_and_content_and_not_its_folder(tmp_path):
    keys = []
    for name, content in (("a/dem", "1"), ("b/dem", "1"), ("c/dem", "2"), ("d/other", "1")):
        (path := tmp_path / name).parent.mkdir()
        path.write_text(content)
        keys.append(key(path, path))
    assert keys[0] == keys[1]
    assert len(set(keys)) == 3


@pytest.mark.parametrize("window", [DOMAIN, Window(1, 9, 4, 20), Window(-9, 2, 20, 40), Window(50, 52, 0, 3)])
def test_any_window_is_read_across_tiles_and_is_zero_beyond_them(work, window):
    stage = MakeRamp(slope=0.5)
    found, expected = work.add(stage, DOMAIN, (4, 5)).read(window), stage.compute(window)
    inside = DOMAIN.holds(*np.mgrid[window.row0 : window.row1, window.col0 : window.col1])
    for ours, theirs in zip([found.value, *found.marks], [expected.value, *expected.marks], strict=True):
        np.testing.assert_array_equal(ours, theirs * inside, strict=True)
    assert found.absent is None


def test_a_later_stage_cannot_spoil_a_tile(work):
    ramp = work.add(MakeRamp(slope=1.0), DOMAIN)
    with pytest.raises(ValueError, match="read-only"):
        ramp.whole().value[0, 0] = 7
    ramp.read(DOMAIN).value[:] = 7
    assert ramp.whole().value[0, 0] == -298


def test_a_run_computes_each_tile_once_and_another_process_finds_it(work):
    total = work.add(AddUp(ramp=work.add(MakeRamp(slope=1.0), DOMAIN, (9, 12))), DOMAIN)
    for computed in ({"ramp": 4, "total": 1}, {"ramp": 0, "total": 0}):
        with execution(work, "threads", 2) as running:
            running.run_through(total)
        assert running.computed == computed
    elsewhere = pickle.loads(pickle.dumps(work)).tiles[total.name]
    assert not elsewhere.missing()
    assert repr(elsewhere.whole()) == repr(Total(17 * 23, 17 * 23 * 513.0))


def test_what_tiles_share_is_built_once_and_let_go(work):
    built = []

    class Sharing(Stage[Total]):
        label = "sharing"

        @shared
        def _tree(self):
            built.append(self)
            return len(built)

        def compute(self, window) -> Total:
            return Total(self._tree, 0.0)

    tiles = work.add(stage := Sharing(), DOMAIN, (3, 3))
    with execution(work, "threads", 2) as running:
        running.run_through(tiles)
    assert ({tile.count for tile in tiles.each()}, vars(stage)) == ({1}, {})


@pytest.mark.parametrize("mishap", ["none", "damaged", "removed once it was checked"])
def test_a_large_tile_is_read_in_parts(work, mishap):
    domain, window = Window(0, 700, 0, 900), Window(690, 710, 400, 420)
    tiles = work.add(MakeRamp(slope=1.0), domain)
    expected = tiles.whole().value[690:, 400:420]
    elsewhere, (path,) = pickle.loads(pickle.dumps(work)).tiles[tiles.name], work.store.folder.glob("*.tile")
    if mishap == "damaged":
        content = bytearray(path.read_bytes())
        content[8 * (695 * 900 + 440)] ^= 64
        path.write_bytes(content)
        assert work.store.in_parts(path.stem) is None
    elif mishap != "none":
        elsewhere.read(window)
        path.unlink()
    found = elsewhere.read(window, lambda ramp: ramp.value)
    np.testing.assert_array_equal(found, np.pad(expected, ((0, 10), (0, 0))))
    assert bool(elsewhere._cache._held) == (mishap != "none")


@pytest.mark.parametrize("fails", [False, True])
def test_spare_tiles_are_computed_while_a_whole_stage_runs(work, fails):
    begun, computed = threading.Event(), []

    class Waiting(Stage[Total]):
        label = "waiting"

        def compute(self, window) -> Total:
            return Total(begun.wait(60), 0.0)

    class Spare(Stage[Total]):
        label = "spare"

        def compute(self, window) -> Total:
            begun.set()
            if fails:
                raise GeoidError("No terrain.")
            computed.append(window)
            return Total(1, 0.0)

    waiting, spare = work.add(Waiting(), DOMAIN), work.add(Spare(), DOMAIN, (9, 12), spare=True)
    refusal = pytest.raises(GeoidError, match="No terrain") if fails else nullcontext()
    with execution(work, "threads", 2) as running, refusal:
        running.run_through(spare)
    assert waiting.whole().count
    assert sorted(computed) == spare.windows() * (not fails)
    assert (running.computed["spare"], running.reused) == (4, 0)


def test_no_tile_is_kept_that_read_a_changed_file(work, tmp_path):
    paths = [tmp_path / name for name in ("west.hgt", "east.hgt")]
    for path in paths:
        path.write_text("heights")
    work.inputs.add(*paths)

    class Reading(Stage[Total]):
        label = "reading"

        def compute(self, window) -> Total:
            note_read([paths[window.col0 > DOMAIN.col0]])
            return Total(1, 0.0)

    tiles = work.add(Reading(), DOMAIN, (17, 12))
    work.settle_keys()
    paths[1].write_text("other heights")
    west, east = tiles.windows()
    tiles.tile(west)
    with pytest.raises(GeoidError, match=r"east\.hgt changed"):
        tiles.tile(east)
    assert tiles.missing() == [east]
