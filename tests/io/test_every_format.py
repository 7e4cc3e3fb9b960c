"""One field in every format that is read, with each unit, row order and void code that the format can state."""

import contextlib
import itertools

import numpy as np
import pytest
import xarray as xr

from geoidcore import GeoidError, read_grid
from geoidcore.io.grids import formats, gdal
from geoidcore.io.grids.file import GridFile
from other_programs import FORMATS, UNITS, Field

pytestmark = pytest.mark.filterwarnings("ignore::geoidcore.GeoidWarning")

BESIDE = (".hdr", ".sgrd", ".rdc", ".ref", ".grd", ".prj", ".xml")


def written(folder, name, unit=None, from_north=None, void=..., seed=0):
    """The file, and the grid that it stands for."""
    form, random = FORMATS[name], np.random.default_rng(seed)
    void, stored = form.voids[0] if void is ... else void, random.integers(1, 90, form.nodes.shape).astype(float)
    if void is not None:
        stored[random.random(stored.shape) < 0.1] = np.nan
    folder.mkdir(exist_ok=True)
    from_north = form.from_north[0] if from_north is None else from_north
    form.write(folder / form.name, Field(form.nodes, stored, unit, from_north, void))
    return folder / form.name, form.nodes.grid(stored * UNITS.get(unit, 1))


def test_no_format_is_left_out(tmp_path):
    files = (GridFile(written(tmp_path / str(index), name)[0]) for index, name in enumerate(FORMATS))
    assert set(map(formats.recognise, files)) == set(formats.FORMATS) - {"csv", "carlson"}  # read as xyz and national
    assert set(gdal.DRIVERS) <= set(FORMATS)


@pytest.mark.parametrize("name", FORMATS)
def test_the_same_values_come_back(tmp_path, name):
    form = FORMATS[name]
    layouts, units = list(itertools.product(form.from_north, form.voids)), (None, *form.units)
    for seed in range(max(len(layouts), len(units))):
        choices = units[seed % len(units)], *layouts[seed % len(layouts)]
        path, expected = written(tmp_path / str(seed), name, *choices, seed)
        try:
            xr.testing.assert_allclose(read_grid(path), expected, rtol=1e-7, atol=1e-9)
        except (AssertionError, GeoidError) as error:
            error.add_note(f"unit, from north, void: {choices}")
            raise


def files_of(path, name):
    return dict.fromkeys([path, path.with_name(FORMATS[name].values or path.name)])


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMATS)
def test_a_file_cut_anywhere_is_refused_or_right(tmp_path, name):
    path, whole = written(tmp_path, name)
    for file in files_of(path, name):
        content = file.read_bytes()
        for size in sorted({*range(0, len(content), len(content) // 12), *range(len(content) - 5, len(content))}):
            file.write_bytes(content[:size])
            with contextlib.suppress(GeoidError):
                part = read_grid(path)
                if name == "CSV":  # whole lines are missing: fewer nodes, each right
                    assert ((part == whole) | part.isnull()).all()
                else:
                    assert part.shape == whole.shape and np.allclose(part, whole, equal_nan=True), (file.name, size)
        file.write_bytes(content)


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMATS)
def test_damage_gives_a_refusal_that_names_the_file_or_a_grid(tmp_path, name):
    (path, _), random = written(tmp_path, name), np.random.default_rng(2)
    for file in [*files_of(path, name), *(file for file in sorted(tmp_path.iterdir()) if file.suffix in BESIDE)]:
        content = file.read_bytes()
        for _ in range(12):
            start, junk = int(random.random() ** 2 * len(content)), random.bytes(random.integers(1, 9))
            file.write_bytes(content[:start] + junk + content[start + len(junk) :])
            try:
                assert min(read_grid(path).shape) >= 2
            except GeoidError as error:
                assert str(tmp_path) in str(error)
        file.write_bytes(content)
