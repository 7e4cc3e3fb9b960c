"""The masses that a simulated world adds to the global model: terrain, buried bodies and their compensation."""

from dataclasses import dataclass, replace

import numpy as np

from geoidcore.examples.frames import Plane, axes, cartesian
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import DENSITY, MEAN_RADIUS, MGAL, G
from geoidcore.reference.ellipsoid import GRS80
from geoidcore.system.threads import map_blocks, spans
from geoidkernels.masses import column_field, point_field

SILENT_DEGREE = 230  # the compensation cancels the added masses up to this degree
SILENT_BEYOND = 150e3  # m from the centre, and their field from here outwards
# Depth and spacing in metres. One layer alone would leave a vertical dipole, whose field fades only as 1/r³.
_ROOT_LAYERS = ((15e3, 12e3), (30e3, 20e3))
_ROOT_REACH = 125e3  # m
_BODIES = 40


@dataclass(frozen=True, eq=False)
class Masses:
    """Flat-topped columns of rock, each along its own ellipsoidal normal, and point masses."""

    lat: Floats
    lon: Floats
    base: Floats  # m above the ellipsoid
    height: Floats  # m above the base
    cell: tuple[float, float]  # degrees of latitude and longitude
    buried: Floats  # rows of x, y, z and kg

    def _sides(self) -> Floats:
        """Width, length and height, measured halfway up so that the volume is that of the curved cell."""
        meridian, prime_vertical = (radius + self.base + self.height / 2 for radius in GRS80.radii(self.lat))
        width = prime_vertical * np.cos(np.radians(self.lat)) * np.radians(self.cell[1])
        return np.stack([width, meridian * np.radians(self.cell[0]), self.height])

    def _centres(self) -> Floats:
        return cartesian(self.lat, self.lon, self.base + self.height / 2)

    def as_points(self) -> Floats:
        """Rows of x, y, z and kg, with each column's mass at its centre."""
        return np.hstack([np.vstack([self._centres().T, DENSITY * self._sides().prod(axis=0)]), self.buried])

    def field(self, points: Floats) -> tuple[Floats, Floats]:
        """The potential (m²/s²) and its gradient (m/s²) at Earth-centred points, which may lie inside the terrain."""
        phi, lam, centres = np.radians(self.lat), np.radians(self.lon), self._centres()
        offsets = [(centres * axis).sum(axis=1) for axis in axes(self.lat, self.lon)[1:]]
        columns = np.array([np.sin(phi), np.cos(phi), np.sin(lam), np.cos(lam), *offsets, *self._sides()])
        points, buried = np.ascontiguousarray(points), np.ascontiguousarray(self.buried)
        terrain, bodies = np.empty((2, len(points), 4))

        def fill(block: slice) -> None:
            column_field(columns, points[block], np.empty(phi.size), terrain[block])
            point_field(buried, points[block], bodies[block])

        map_blocks(fill, spans(len(points), 128))
        total = G * (DENSITY * terrain + bodies)
        return total[:, 0], total[:, 1:]


def random_bodies(plane: Plane, rng: np.random.Generator) -> Floats:
    """Spheres 5 to 30 km deep and within 75 km of the centre, each with an attraction of up to 20 mGal above it."""
    place = 75e3 * np.sqrt(rng.random(_BODIES)) * np.exp(2j * np.pi * rng.random(_BODIES))
    depth = 5e3 * 6 ** rng.random(_BODIES)
    pull = rng.uniform(-20, 20, _BODIES) * MGAL * np.minimum(depth / 10e3, 1)
    return np.vstack([cartesian(*plane.geodetic(place.real, place.imag), -depth).T, pull * depth**2 / G])


def _layer(depth: float, spacing: float) -> Floats:
    """Rows of x, y and depth of a square lattice within the roots' reach."""
    count = _ROOT_REACH // spacing
    x, y = spacing * np.mgrid[-count : count + 1, -count : count + 1].reshape(2, -1)
    return np.stack([x, y, np.full(x.size, depth)])[:, np.hypot(x, y) <= _ROOT_REACH]


def compensate(masses: Masses, plane: Plane) -> Masses:
    """Add roots that cancel the low degrees of the masses and their field far from the centre.

    For perpendicular unit vectors a and b, (a·x + i b·x)ⁿ is a solid spherical harmonic of degree n. With a pointing
    at the centre it runs across the map like a plane wave along b. The roots are the smallest masses that, by least
    squares, leave no moment against a fan of such waves and no potential on a few distant rings.
    """
    x, y, depth = np.hstack([_layer(*layer) for layer in _ROOT_LAYERS])
    roots = cartesian(*plane.geodetic(x, y), -depth).T
    turn = np.exp(2j * np.pi * np.arange(40) / 40)
    ring = np.outer(SILENT_BEYOND * np.array([1, 1.1, 1.25, 1.5]), turn).ravel()
    distant = cartesian(*plane.geodetic(ring.real, ring.imag), 0.0)
    phi, radius = GRS80.geocentric(plane.lat)
    frame = np.stack(axes(np.degrees(phi), plane.lon)) / radius
    degrees = np.linspace(0, SILENT_DEGREE, 9).round()

    def moments(positions: Floats, weights: Floats) -> Floats:
        """Scaled as potentials: the waves below a degree n add up to about n/R times their mean moment."""
        east, north, up = frame @ positions
        rows = []
        for direction in turn[:20:2]:
            step = (up + 1j * (direction.real * east + direction.imag * north)) ** degrees[1]
            rows.append(np.vander(step, degrees.size, increasing=True).T @ weights)
        waves = np.concatenate(rows) * SILENT_DEGREE / MEAN_RADIUS
        return G * np.concatenate([waves.real, waves.imag])

    *positions, kilograms = masses.as_points()
    given = np.concatenate([moments(np.array(positions), kilograms), masses.field(distant)[0]])
    design = np.vstack([moments(roots, np.eye(x.size)), G / np.linalg.norm(distant[..., None] - roots, axis=1)])
    damping = 0.02 * G / 20e3 * (1 + (np.hypot(x, y) / 70e3) ** 4)
    system = np.vstack([design, np.diag(damping)])
    solution = np.linalg.lstsq(system, np.concatenate([-given, np.zeros(x.size)]))[0]
    return replace(masses, buried=np.hstack([masses.buried, np.vstack([roots, solution])]))
