"""GRAVSOFT grids: the outer nodes and spacings, then values in rows from the north. Further grids may follow."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.io.grids.export import Export
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import Axis, axis_between, make_lattice, unrounded
from geoidcore.io.grids.national import is_ign
from geoidcore.io.grids.numbers import as_rows, degrees_text, format_rows, parse_numbers, split_numbers, to_number
from geoidcore.io.grids.raster import LoadedRaster
from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.arrays import Floats

_VOID = 9999  # and all above


def _axes(label: Sequence[float]) -> list[Axis] | None:
    """The axes of six numbers, if they are `south north west east dlat dlon`."""
    if len(label) < 6 or not all(abs(number) <= 720 for number in label):
        return None
    south, north, west, east, dlat, dlon = label
    if not (-90 <= south < north <= 90 and min(dlat, dlon) > 1e-7):
        return None
    axes = []
    for first, last, step in ((south, north, dlat), (west, east + 360 * (east < west), dlon)):
        cells = (last - first) / unrounded(step)
        if cells < 0.5 or abs(cells - round(cells)) > 0.1:
            return None
        axes.append(axis_between(first, last, round(cells) + 1))
    return axes


def _first_lines(file: GridFile) -> Iterator[list[str]]:
    return filter(None, (split_numbers(line.partition("#")[0]) for line in file.opening.split("\n", 200)[:200]))


def _utm_axes(label: Sequence[float]) -> list[Axis] | None:
    """The axes of eight numbers, if they are such a label in metres, the number of an ellipsoid, and a zone."""
    if len(label) < 8 or label[6] not in range(1, 10) or abs(label[7]) not in range(1, 100) or label[3] <= 720:
        return None
    cells = [(label[at + 1] - label[at]) / step if step >= 1 else 0.0 for at, step in ((0, label[4]), (2, label[5]))]
    if not all(0.5 < count < 1e7 and abs(count - round(count)) < 0.01 for count in cells):
        return None
    return [Axis(label[0], label[4], round(cells[0]) + 1), Axis(label[2], label[5], round(cells[1]) + 1)]


def recognise(file: GridFile) -> bool:
    words = map(to_number, islice(chain.from_iterable(_first_lines(file)), 8))
    label = [np.nan if number is None else number for number in words]
    if _utm_axes(label) and "columns" not in file.table_options:
        return True
    axes = None if is_ign(file) else _axes(label[:6])
    if axes is None or file.suffix == ".gri":
        return axes is not None
    # The first rows of a table can look like a label by chance. Then only the count tells.
    if len({len(words) for words in list(_first_lines(file))[:-1]}) > 1:
        return True
    return len(split_numbers(file.text)) == 6 + axes[0].size * axes[1].size


def read(file: GridFile) -> LoadedRaster:
    numbers = parse_numbers(file.path, file.text)
    if axes := _utm_axes(numbers[:8].tolist()):
        if file.crs is None:
            raise GeoidError(
                f"{file.path} is a GRAVSOFT grid in UTM zone {numbers[7]:g}, which tells neither its datum nor its "
                f"hemisphere. Give its EPSG code with the `crs` option: {32600 + abs(numbers[7]):g} is WGS 84, north."
            )
        lattice = make_lattice(file.path, *axes)
        return _raster(file, lattice, as_rows(file.path, numbers[8:], lattice))
    grids = []
    while numbers.size:
        axes = _axes(numbers[:6].tolist())
        assert axes is not None
        lattice = make_lattice(file.path, *axes)
        stop = 6 + lattice.whole.size
        if _axes(numbers[stop : stop + 6].tolist()) is None:
            stop = numbers.size
        grids.append((lattice, as_rows(file.path, numbers[6:stop], lattice)))
        numbers = numbers[stop:]
    numbered = {str(number): grid for number, grid in enumerate(grids, 1)}
    if (file.layer or "1") not in numbered:
        raise GeoidError(f"{file.path} has no layer '{file.layer}'. Its grids are numbered from 1 to {len(grids)}.")
    return _raster(file, *numbered[file.layer or "1"])


def _raster(file: GridFile, lattice: Lattice, values: Floats) -> LoadedRaster:
    return LoadedRaster(path=file.path, lattice=lattice, values=np.where(values >= _VOID, np.nan, values)[::-1])


def write(export: Export) -> Iterator[bytes]:
    export.refuse_values(export.values >= _VOID - 1e-6, f"GRAVSOFT takes all from {_VOID} up for voids")
    lattice = export.lattice
    label = (lattice.south, lattice.north, lattice.west, lattice.east, lattice.dlat, lattice.dlon)
    yield f" {'  '.join(map(degrees_text, label))}\n\n".encode()
    yield from format_rows(export.values[::-1], f"{_VOID:.6f}", per_line=8, after_row="\n")
