"""The disturbing potential's series, summed on grids and at points. Angles are in degrees."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoidcore.harmonics.chebyshev import TOLERANCE, chebyshev_nodes, interpolation_matrix
from geoidcore.harmonics.model import Model
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.angles import near_longitude
from geoidcore.reference.constants import MEAN_RADIUS
from geoidcore.reference.ellipsoid import Ellipsoid
from geoidcore.system.threads import map_blocks, spans
from geoidkernels.legendre import GROUP, lump, waves

LATITUDES = 20 * GROUP  # whose lumped coefficients are held at once
_BAND_PHASE = 32.0  # radians of the shortest wave across one band of scattered points


@dataclass(frozen=True)
class Series:
    """Σ (a/r)ⁿ Σ (ΔC cos mλ + S sin mλ) P̄nm, and its companions.

    The first axis of every result holds that sum and the sum weighted by n; with `slopes` also the first sum's
    derivative in geocentric latitude, and its derivative in longitude over cos φ.
    """

    model: Model
    ellipsoid: Ellipsoid
    min_degree: int = 2
    slopes: bool = False
    tolerance: float = TOLERANCE  # of the shortest wave, in the interpolation at scattered points and in a `Shell`

    @cached_property
    def _zonal(self) -> Floats:
        model, normal = self.model, self.ellipsoid
        zonal = model.c[:, 0].copy()
        zonal[0] = 1 - normal.gm / model.gm
        for n in range(2, min(model.max_degree, 20) + 1, 2):
            zonal[n] -= normal.zonal(n) * normal.gm / model.gm * (normal.a / model.radius) ** n
        return zonal

    @property
    def sums(self) -> int:
        return 4 if self.slopes else 2

    @property
    def wavenumber(self) -> float:
        """Per degree of geodetic latitude, in which the flattening shortens the waves a little."""
        return math.radians(1.01 * self.model.max_degree + 4)

    def _lumped(self, lat: Floats, height: Floats, weights: Floats | None = None) -> Floats:
        """Coefficients of cos mλ and sin mλ, as [sum, 2, order, point]. For `weights`, see `on_parallels`."""
        top, zonal = self.model.max_degree, self._zonal
        phi, radius = self.ellipsoid.geocentric(lat, height)
        points = np.stack([np.sin(phi), np.cos(phi), self.model.radius / radius])
        points = np.pad(points, ((0, 0), (0, -lat.size % GROUP)), mode="edge")
        # Beyond n cos φ the functions die away faster than exponentially.
        orders = min(top, int(top * points[1].max() + 20 * top ** (1 / 3))) + 1
        degree = np.arange(top + 1.0)
        weights = (np.stack([np.ones(top + 1), degree]) if weights is None else weights) * (degree >= self.min_degree)
        passes = [(pair, False) for pair in weights.reshape(-1, 2, top + 1)] + [(weights, True)] * self.slopes
        out = np.empty((2 * len(passes), 2, orders, points.shape[1]))
        c, s = (np.ascontiguousarray(values, dtype=float) for values in (self.model.c, self.model.s))

        def fill(block: slice) -> None:
            for (pair, slope), sums in zip(passes, out.reshape(-1, 4, *out.shape[2:]), strict=True):
                lump(c, s, zonal, pair, slope, points, block.start, block.stop, sums)

        map_blocks(fill, spans(orders, 32 if top * lat.size > 20_000 else orders))
        if self.slopes:
            north = np.zeros_like(out[2])
            north[:, :-1] = out[2, :, 1:]
            north[:, 1:] += out[3, :, :-1]
            per_cosine = np.arange(orders)[:, None] / points[1]
            out[2], out[3, 0], out[3, 1] = north, out[0, 1] * per_cosine, -out[0, 0] * per_cosine
        return out[..., : lat.size]

    def on_grid(self, lat: Floats, lon: Floats, height: float = 0.0) -> Floats:
        """[sum, latitude, longitude] at one height above the ellipsoid."""
        (rows, to_rows), (columns, to_columns) = _fewer(lat, self.wavenumber), self.meridians(lon)
        sums = self.on_parallels(rows, columns, height)

        def refine(values: Floats) -> Floats:
            values = values if to_columns is None else values @ to_columns.T
            return values if to_rows is None else to_rows @ values

        return np.stack(map_blocks(refine, sums))

    def meridians(self, lon: Floats) -> tuple[Floats, Floats | None]:
        """The longitudes at which a grid is summed, with the matrix that leads back to `lon` if they are others."""
        return _fewer(near_longitude(lon, float(lon[lon.size // 2])), math.radians(self.model.max_degree + 1))

    def on_parallels(self, lat: Floats, lon: Floats, height: float, weights: Floats | None = None) -> Floats:
        """As `on_grid`, but summed at every node.

        weights: an even number of rows by degree, each of which gives a sum, in place of 1 and n. Not with `slopes`.
        """
        parts = [self._rows(lat[block], lon, height, weights) for block in spans(lat.size, LATITUDES)]
        return np.concatenate(parts, axis=1)

    def _rows(self, lat: Floats, lon: Floats, height: float, weights: Floats | None) -> Floats:
        lumped = self._lumped(lat, np.full(lat.size, height), weights)
        flat = lumped.reshape(len(lumped), -1, lat.size).transpose(0, 2, 1)
        parts = map_blocks(
            lambda block: flat @ _waves(lon[block], lumped.shape[2]).reshape(flat.shape[2], -1), spans(lon.size, 128)
        )
        return np.concatenate(parts, axis=2)

    def at_points(self, lat: Floats, lon: Floats, height: Floats) -> Floats:
        """[sum, point]. Bands of latitude that hold many points share their lumped coefficients."""
        sums = np.empty((self.sums, lat.size))
        order = np.argsort(lat, kind="stable")
        band = np.floor(lat[order] * self.wavenumber / _BAND_PHASE)
        lone = [order[:0]]
        for members in np.split(order, np.flatnonzero(np.diff(band)) + 1) if lat.size else []:
            rows = chebyshev_nodes(lat[members], self.wavenumber, self.tolerance)
            span = np.ptp(height[members])
            levels = chebyshev_nodes(height[members], (self.model.max_degree + 1) / MEAN_RADIUS, self.tolerance)
            if span > 20e3 or members.size < 1.5 * rows.size * levels.size:
                lone.append(members)
            else:
                sums[:, members] = self._shared(lat[members], lon[members], height[members], rows, levels)
        rest = np.concatenate(lone)
        for block in spans(rest.size, LATITUDES):
            members = rest[block]
            sums[:, members] = _over_orders(self._lumped(lat[members], height[members]), lon[members])
        return sums

    def _shared(self, lat: Floats, lon: Floats, height: Floats, rows: Floats, levels: Floats) -> Floats:
        lumped = self._lumped(np.repeat(rows, levels.size), np.tile(levels, rows.size))
        flat = np.ascontiguousarray(lumped.reshape(self.sums, -1, lumped.shape[3]).transpose(1, 0, 2))
        flat = flat.reshape(flat.shape[0], -1)

        def at(meridians: Floats) -> Floats:
            return _waves(meridians, lumped.shape[2]).reshape(flat.shape[0], -1).T @ flat

        lon = near_longitude(lon, float(lon[0]))
        columns = chebyshev_nodes(lon, math.radians(lumped.shape[2]))
        shared = columns.size < min(lon.size / 2, lumped.shape[2])
        if shared:
            table = np.concatenate(map_blocks(lambda block: at(columns[block]), spans(columns.size, 128)))

        def evaluate(block: slice) -> Floats:
            values = interpolation_matrix(columns, lon[block]) @ table if shared else at(lon[block])
            values = values.reshape(-1, self.sums, rows.size, levels.size)
            in_height = np.einsum("psrl,pl->psr", values, interpolation_matrix(levels, height[block]))
            return np.einsum("psr,pr->sp", in_height, interpolation_matrix(rows, lat[block]))

        return np.concatenate(map_blocks(evaluate, spans(lat.size, 256)), axis=1)


def places_to_sum(x: Floats, wavenumber: float) -> Floats:
    """Fewer places from which the series can be interpolated to `x`; or `x` itself."""
    nodes = chebyshev_nodes(x, wavenumber)
    return x if nodes.size > min(0.8 * x.size, 2000) else nodes


def _fewer(x: Floats, wavenumber: float) -> tuple[Floats, Floats | None]:
    """The `places_to_sum`, with the matrix that leads back to `x` if they are others."""
    places = places_to_sum(x, wavenumber)
    return places, None if places is x else interpolation_matrix(places, x)


def _waves(lon: Floats, orders: int) -> Floats:
    out = np.empty((2, orders, lon.size))
    waves(np.radians(lon), out)
    return out


def _over_orders(lumped: Floats, lon: Floats) -> Floats:
    return np.einsum("stmp,tmp->sp", lumped, _waves(lon, lumped.shape[2]))
