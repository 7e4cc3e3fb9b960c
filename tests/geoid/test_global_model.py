import numpy as np
import pytest

import geoidcore
from geoid.plane import DENSITY, PLATE
from geoidcore.examples.world import World
from geoidcore.geoid.global_model import model_field
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.lattice.lattice import Lattice
from geoidcore.reference.constants import W0
from geoidcore.reference.ellipsoid import GRS80

EGM96 = geoidcore.load_model("EGM96")
NODES = Lattice(27.0, 86.0, 0.25, 0.25, 5, 6)
LAT, LON = np.repeat(NODES.lat, 6), np.tile(NODES.lon, 5)
SMOOTH = SmoothTerrain.bare(*[np.linspace(500, 5000, 30).reshape(5, 6)] * 2)


def free_air(height):
    """The model's gravity at a height above its geoid, along the normal, less normal gravity at the telluroid."""
    world = World(EGM96)
    surface = world.model_geoid(LAT, LON) + height
    telluroid = surface - world.height_anomaly(LAT, LON, surface)
    slopes = geoidcore.synthesize_points(EGM96, LAT, LON, surface, ["deflection_north", "deflection_east"])
    deflection = np.radians(np.hypot(*slopes.to_array().values) / 3600)
    return world.gravity(LAT, LON, surface) * np.cos(deflection) - GRS80.normal_gravity(LAT, telluroid)


def test_the_field_against_the_gravity_of_the_whole_potential():
    field = model_field(EGM96, GRS80, W0, NODES, SMOOTH, DENSITY, None, np.zeros(NODES.shape, bool))
    smooth = SMOOTH.height.ravel()
    assert field.anomaly.ravel() == pytest.approx(free_air(0), abs=0.02)
    assert field.vertical_gradient.ravel() == pytest.approx((free_air(-50) - free_air(50)) / 100, abs=2e-6)
    assert field.bouguer_anomaly.ravel() == pytest.approx(free_air(smooth) - PLATE * smooth, abs=0.02)
    on_ellipsoid = geoidcore.synthesize_points(EGM96, LAT, LON).height_anomaly.values
    assert field.geoid.ravel() == pytest.approx(on_ellipsoid, abs=1e-6)
    for found, height in ((field.height_anomaly, 0 * smooth), (field.terrain_height_anomaly, smooth)):
        potential = geoidcore.synthesize_points(EGM96, LAT, LON, on_ellipsoid + height, "potential").potential.values
        assert found.ravel() == pytest.approx(potential / GRS80.normal_gravity(LAT, height) * 1e5, abs=1e-4)
