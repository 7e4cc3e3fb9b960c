"""The plane in which the estimation works, and smooth fields on it."""

import math
from typing import NamedTuple

import numpy as np

from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.arrays import Floats, Mask, Reals
from geoidcore.reference.constants import MEAN_RADIUS
from geoidcore.system.threads import map_blocks, spans, thread_count
from geoidkernels.estimation import add_splines

_BLOCK = 1 << 15  # positions


class Plane(NamedTuple):
    """Lambert's conformal cone on the sphere, in metres from the middle of the job. Its scale is 1% off at 900 km."""

    lat: float
    lon: float

    @staticmethod
    def of(nodes: Lattice) -> "Plane":
        return Plane(nodes.centre_lat, nodes.centre_lon)

    @property
    def _cone(self) -> tuple[float, float]:
        """n = sin φ₀, and the radius R cot φ₀ of the middle parallel. On the equator the limit is Mercator's."""
        n = math.sin(math.radians(self.lat)) or 1e-9
        return n, MEAN_RADIUS * math.cos(math.radians(self.lat)) / n

    def position(self, lat: Floats, lon: Floats) -> Floats:
        """North and east, along a last axis."""
        (n, radius), isometric = self._cone, _isometric(lat) - _isometric(self.lat)
        shrunk, turned = np.expm1(-n * isometric), n * np.radians(lon - self.lon)
        north = 2 * np.sin(turned / 2) ** 2 - shrunk * np.cos(turned)
        return radius * np.stack([north, (1 + shrunk) * np.sin(turned)], axis=-1)

    def place(self, position: Floats) -> tuple[Floats, Floats]:
        """The latitudes and longitudes."""
        n, radius = self._cone
        north, east = np.moveaxis(position / radius, -1, 0)
        isometric = _isometric(self.lat) - np.log1p(north * (north - 2) + east**2) / (2 * n)
        return np.degrees(np.arctan(np.sinh(isometric))), self.lon + np.degrees(np.arctan2(east, 1 - north) / n)


def _isometric(lat: Floats | float) -> Floats:
    return np.arcsinh(np.tan(np.radians(lat)))


class Mesh(NamedTuple):
    """Square cells in the plane. Its first node lies so many steps north and east of the origin."""

    step: float
    row0: float
    column0: float
    rows: int
    columns: int

    @staticmethod
    def around(position: Floats, step: float, margin: int) -> "Mesh":
        """margin: an even number of steps. The counts are even ones that transform fast."""
        from scipy.fft import next_fast_len

        first = np.floor(position.reshape(-1, 2).min(axis=0) / step).astype(int) // 2 * 2 - margin
        counts = np.ceil(position.reshape(-1, 2).max(axis=0) / step).astype(int) + margin + 1 - first
        return Mesh(step, *first.tolist(), *(2 * next_fast_len(int(count + 1) // 2, real=True) for count in counts))

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def position(self) -> Floats:
        """Of its nodes, row after row."""
        return self.step * (np.indices(self.shape).reshape(2, -1).T + np.array([self.row0, self.column0], float))

    @property
    def degree(self) -> Floats:
        """n = kR of each wave of a real Fourier transform."""
        north, east = np.fft.fftfreq(self.rows, self.step), np.fft.rfftfreq(self.columns, self.step)
        return 2 * math.pi * MEAN_RADIUS * np.hypot(north[:, None], east)

    def sums(self, position: Floats, values: Floats | Mask) -> Floats:
        """Of the values that are nearest to each node."""
        row, column = np.rint(position / self.step - (self.row0, self.column0)).astype(np.intp).T
        sums = np.bincount(row * self.columns + column, values, self.rows * self.columns)
        return sums.reshape(self.shape).astype(float)

    def waves(self, fields: Reals) -> Reals:
        """The Fourier coefficients of fields that lie along a last axis."""
        from scipy.fft import rfft2

        return rfft2(fields.reshape(*self.shape, -1), axes=(0, 1), norm="forward", workers=thread_count())

    def fields(self, waves: Reals, gain: Floats) -> Reals:
        """gain: by which each wave is multiplied."""
        from scipy.fft import irfft2

        waves = waves * gain.astype(np.float32)[..., None]
        return irfft2(waves, self.shape, (0, 1), "forward", overwrite_x=True, workers=thread_count())

    def smoothed(self, field: Reals) -> Reals:
        """Over the nearest few nodes."""
        from scipy.ndimage import gaussian_filter

        return gaussian_filter(field.reshape(self.shape), 1.5).ravel()

    @property
    def halved(self) -> "Mesh":
        """Every other node."""
        return Mesh(2 * self.step, self.row0 / 2, self.column0 / 2, self.rows // 2, self.columns // 2)

    def cropped(self, waves: Reals) -> Reals:
        """The waves that the `halved` mesh holds."""
        rows, columns = self.halved.shape
        return waves[np.rint(np.fft.fftfreq(rows, 1 / rows)).astype(int), : columns // 2 + 1]


class Spline(NamedTuple):
    """Cubic splines through fields on a mesh. They lie along a last axis."""

    mesh: Mesh
    coefficients: Reals

    @staticmethod
    def through(mesh: Mesh, values: Reals) -> "Spline":
        from scipy.ndimage import spline_filter1d

        coefficients = values.reshape(*mesh.shape, -1).astype(np.float32, order="C")
        for axis in (0, 1):
            spline_filter1d(coefficients, axis=axis, output=coefficients)
        return Spline(mesh, coefficients)

    def at(self, position: Floats) -> Reals:
        values = np.zeros((len(position), self.coefficients.shape[-1]), np.float32)
        self.add_to(values, position, np.ones(len(position)))
        return values

    def add_to(self, values: Reals, position: Floats, factor: Floats) -> None:
        """values: single and contiguous, by position and field."""
        place = np.ascontiguousarray(position / self.mesh.step - (self.mesh.row0, self.mesh.column0))
        map_blocks(
            lambda part: add_splines(self.coefficients, place[part], factor[part], values[part]),
            spans(len(place), _BLOCK),
        )
