"""∬ f(Q) K(ψ) dσ over a grid on the unit sphere: by summation, by 1D FFT along parallels, or by 2D FFT in a plane."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import halo
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.system.threads import map_blocks, spans, thread_count
from geoidkernels.convolution import multiply_spectra, pack_weights, sum_row
from geoidkernels.lanes import DOUBLES

METHODS = ("fft1d", "fft_planar", "summation")
_BATCH = 1 << 16  # numbers that are transformed at once, so that they stay in the cache
_BAND = 1 << 20  # bytes of spectra and weights that a core's own cache holds from one parallel to the next


@dataclass(frozen=True)
class Stencil:
    """K(ψ) within a cap, as K · u^power at even steps of u = sin(ψ/2).

    near: given the cells' widths and their length in radians, what to add to K in the cells around the point, as
        [width, |Δrow|, |Δcolumn|]. The point's own cell has nothing else where the power is above zero.
    """

    cap: float  # radians
    table: Floats
    power: int = 0
    near: Callable[[Floats, float], Floats] | None = None

    @classmethod
    def of(
        cls, function: Callable[[Floats], Floats], cap: float, power: int = 0, size: int = 2048, near: Any = None
    ) -> "Stencil":
        u = np.clip(np.arange(size + 2) * (math.sin(cap / 2) / size), 1e-14, 1)
        return cls(cap, function(2 * np.arcsin(u)) * u**power, power, near)

    @property
    def reach(self) -> float:
        return math.sin(self.cap / 2)

    def additions(self, widths: Floats, length: float) -> Floats:
        return self.near(widths, length) if self.near else np.zeros((widths.size, 0, 0))


def convolve(
    fields: Floats,
    lattice: Lattice,
    window: Window,
    stencil: Stencil,
    method: str = "fft1d",
    plane: float | None = None,
) -> Floats:
    """The integral at a window's nodes, for each of a stack of finite grids that are zero beyond their lattice.

    plane: the latitude at which `fft_planar` takes its plane; by default the window's middle.
    """
    nodes = lattice.part(window)
    rows, columns = halo(lattice, window, stencil.cap)
    if method == "fft_planar":
        plane = nodes.centre_lat if plane is None else plane
        columns = math.floor(math.degrees(stencil.cap) / math.cos(math.radians(plane)) / lattice.dlon + 1e-6)
    period = lattice.period
    columns = min(columns, period // 2 if period else max(window.col1, lattice.columns - window.col0) - 1)
    source = window.grow(rows, columns).clip(lattice.whole.grow(0, columns + window.shape[1] + lattice.columns))
    wanted = np.arange(source.col0, source.col1)
    padded = fields[:, source.row0 : source.row1].take(wanted % period if period else wanted, axis=2, mode="clip")
    padded = padded.astype(float, copy=False)
    if not period:
        padded[..., (wanted < 0) | (wanted >= lattice.columns)] = 0
    dlat, dlon = math.radians(lattice.dlat), math.radians(lattice.dlon)
    if plane is not None and method == "fft_planar":
        return _planar(
            padded, window.row0 - source.row0, window.shape, stencil, dlat, dlon * math.cos(math.radians(plane))
        )
    padded *= (dlat * dlon * np.cos(np.radians(lattice.part(source).lat)))[:, None]
    sweep = _Sweep(stencil, np.radians(nodes.lat), window.row0 - source.row0, rows, dlat, dlon, columns)
    total = sweep.summation if method == "summation" else sweep.fft
    out = total(padded)
    if period == 2 * columns:
        # The opposite meridian was reached both ways round: take it off once.
        out -= sweep.opposite(padded)
    return out


@dataclass(frozen=True)
class _Sweep:
    """The parallels of the result. The first is row `offset` of the padded grids, which reach `columns` further."""

    stencil: Stencil
    lat: Floats
    offset: int
    rows: int
    dlat: float
    dlon: float
    columns: int

    def _each(self, count: int, start: Callable[[slice], Callable[..., None]], band: int = 0) -> None:
        """Call a worker with each parallel's index, the kernels' arguments and the rows that it sums.

        With a `band`, the rows come so many at a time, in one pass over the parallels for each band.
        """
        band = band or 2 * self.rows + 1
        stencil, reach = self.stencil, self.stencil.reach
        haversines = np.sin(self.dlon / 2 * np.arange(self.columns + 1)) ** 2

        def block(part: slice) -> None:
            work, additions = start(part), stencil.additions(self.dlon * np.cos(self.lat[part]), self.dlat)
            for low in range(-self.rows, self.rows + 1, band):
                high = min(low + band, self.rows + 1)
                for i, near in enumerate(additions, part.start):
                    centre = self.offset + i
                    taken = slice(max(centre + low, 0), min(centre + high, count))
                    if taken.start < taken.stop:
                        work(i, (stencil.table, reach, stencil.power, near), taken.start - centre, haversines, taken)

        map_blocks(block, spans(self.lat.size, max(16, math.ceil(self.lat.size / (2 * thread_count())))))

    def summation(self, padded: Floats) -> Floats:
        out = np.zeros((len(padded), self.lat.size, padded.shape[2] - 2 * self.columns))

        def work(i: int, stencil: Any, first: int, haversines: Floats, taken: slice) -> None:
            for field, sums in zip(padded, out, strict=True):
                sum_row(stencil, self.lat[i], first, self.dlat, haversines, field[taken], sums[i])

        self._each(padded.shape[1], lambda _: work)
        return out

    def opposite(self, padded: Floats) -> Floats:
        """The part of the sum that comes from the last column within reach."""
        out = np.zeros((len(padded), self.lat.size, padded.shape[2] - 2 * self.columns))

        def work(i: int, stencil: Any, first: int, haversines: Floats, taken: slice) -> None:
            for field, sums in zip(padded, out, strict=True):
                rows = np.ascontiguousarray(field[taken, : sums.shape[1]])
                far = (stencil[0], stencil[1], stencil[2], np.zeros((0, 0)))
                sum_row(far, self.lat[i], first, self.dlat, haversines[-1:], rows, sums[i])

        self._each(padded.shape[1], lambda _: work)
        return out

    def fft(self, padded: Floats) -> Floats:
        """Haagmans et al. (1993). Parallels are cut into overlapping segments, which share short kernel transforms."""
        import pyfftw

        fields, count, width = padded.shape
        wanted = width - 2 * self.columns
        length = _segment_length(wanted, self.columns, fields)
        step = length - 2 * self.columns
        starts = range(0, wanted, step)
        # Real and imaginary parts stand apart, in rows that begin on a vector's boundary.
        waves = length // 2 + 1
        spectra = pyfftw.empty_aligned((count, fields, len(starts), 2, waves + -waves % DOUBLES), n=8 * DOUBLES)
        sums = pyfftw.empty_aligned((self.lat.size, *spectra.shape[1:]), n=8 * DOUBLES)
        sources, targets = (array.reshape(len(array), -1, array.shape[-1]) for array in (spectra, sums))
        cosecants = 1 / np.sin(2 * np.pi / length * np.arange(waves - 1).clip(min=1))
        out = np.empty((fields, self.lat.size, wanted))
        groups = math.ceil(min(2 * self.rows + 1, count) / 4)
        passes = math.ceil(groups * (4 * sources[0].nbytes + 32 * length) / _BAND)
        groups = math.ceil(groups / passes)

        def forward(rows: slice) -> None:
            segments = pyfftw.zeros_aligned((*spectra[rows].shape[:3], length))
            for k, start in enumerate(starts):
                segments[:, :, k, : width - start] = padded[:, rows, start : start + length].transpose(1, 0, 2)
            spectrum = _real_plan(segments)()
            spectra[rows, ..., 0, :waves], spectra[rows, ..., 1, :waves] = spectrum.real, spectrum.imag
            spectra[rows, ..., waves:] = 0

        def backward(rows: slice) -> None:
            spectrum = pyfftw.empty_aligned((*sums[rows].shape[:3], waves), complex)
            spectrum.real, spectrum.imag = sums[rows, ..., 0, :waves], sums[rows, ..., 1, :waves]
            pieces = _inverse_plan(spectrum, length)()[..., self.columns : self.columns + step]
            for k, start in enumerate(starts):
                out[:, rows, start : start + step] = pieces[:, :, k, : wanted - start].transpose(1, 0, 2)

        def start_worker(part: slice) -> Callable[..., None]:
            sums[part], shape = 0, (groups, length)
            weights, packed = pyfftw.zeros_aligned(shape, complex), pyfftw.empty_aligned(shape, complex)
            plan, ends = pyfftw.FFTW(weights, packed, flags=("FFTW_ESTIMATE",)), np.empty((groups, 2, 2))

            def work(i: int, stencil: Any, first: int, haversines: Floats, taken: slice) -> None:
                parallels = taken.stop - taken.start
                pack_weights(stencil, self.lat[i], first, parallels, self.dlat, haversines, weights, ends)
                plan.execute()
                multiply_spectra(packed, ends, cosecants, sources[taken], targets[i])

            return work

        batch = max(1, _BATCH // sources[0].size)
        map_blocks(forward, spans(count, batch))
        self._each(count, start_worker, 4 * groups if passes > 1 else 0)
        map_blocks(backward, spans(self.lat.size, batch))
        return out


def _fast_lengths(least: int) -> list[int]:
    """Powers of two, and five times such. FFTW's estimated plans take twice as long over three times such."""
    power = 1 << max(least - 1, 8).bit_length()
    return [n for n in (5 * power // 8, power) if n >= least]


def _segment_length(wanted: int, columns: int, fields: int) -> int:
    """The length with the least work: one transform of the kernel, and a product for each segment."""
    lengths = {n for least in (2, 4, 8, 16) for n in _fast_lengths(least * columns + 16)}
    lengths |= set(_fast_lengths(max(wanted, 4) + 2 * columns))
    return min(sorted(lengths), key=lambda n: n * (5 + fields * math.ceil(wanted / (n - 2 * columns))))


# Plans are estimated, not measured: measuring costs more than it saves here, and overwrites the arrays.
# pyFFTW makes and destroys plans under a lock of its own. Running one is not thread-safe, so no two threads share one.
def _real_plan(values: Floats, axes: tuple[int, ...] = (-1,)) -> Any:
    import pyfftw

    spectrum = pyfftw.empty_aligned((*values.shape[:-1], values.shape[-1] // 2 + 1), complex)
    return pyfftw.FFTW(values, spectrum, axes, flags=("FFTW_ESTIMATE",), threads=1)


def _inverse_plan(spectrum: NDArray[np.complex128], length: int, axes: tuple[int, ...] = (-1,)) -> Any:
    import pyfftw

    values = pyfftw.empty_aligned((*spectrum.shape[:-1], length))
    return pyfftw.FFTW(spectrum, values, axes, "FFTW_BACKWARD", ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT"), threads=1)


def _planar(padded: Floats, offset: int, shape: tuple[int, int], stencil: Stencil, dy: float, dx: float) -> Floats:
    import pyfftw

    columns = (padded.shape[2] - shape[1]) // 2
    rows = min(math.floor(stencil.cap / dy + 1e-6), padded.shape[1] - 1)
    distance = np.hypot(dy * np.arange(rows + 1)[:, None], dx * np.arange(columns + 1))
    u = np.sin(np.minimum(distance, math.pi) / 2)
    u[0, 0] = np.inf if stencil.power else 0
    steps = np.arange(stencil.table.size) * stencil.reach / (stencil.table.size - 2)
    quadrant = np.interp(u, steps, stencil.table) / u**stencil.power
    near = stencil.additions(np.array([dx]), dy)[0, : rows + 1, : columns + 1]
    quadrant[: near.shape[0], : near.shape[1]] += near
    quadrant *= dx * dy * (distance <= stencil.cap * (1 + 1e-9))
    size = _fast_lengths(padded.shape[1] + rows + 1)[0], _fast_lengths(padded.shape[2])[0]
    grids = pyfftw.zeros_aligned((1 + len(padded), *size))
    i, j = np.arange(-rows, rows + 1)[:, None], np.arange(-columns, columns + 1)
    grids[0, i, j] = quadrant[np.abs(i), np.abs(j)]
    grids[1:, : padded.shape[1], : padded.shape[2]] = padded
    kernel, *spectra = map_blocks(lambda grid: _real_plan(grid, (0, 1))(), grids)
    for spectrum in spectra:
        spectrum *= kernel.real
    sums = np.stack([_inverse_plan(spectrum, size[1], (0, 1))() for spectrum in spectra])
    return sums[:, offset : offset + shape[0], columns : columns + shape[1]]
