from dataclasses import replace

import boule
import numpy as np
import pytest

from geoidcore.gravity.reductions import (
    Convention,
    Reduction,
    atmospheric_correction,
    bouguer_anomaly,
    datum_shift,
    normal_height,
    plate,
)
from geoidcore.reference.ellipsoid import GRS80

LAT, HEIGHT = np.array([0.0, -33.0, 45.0, 80.0]), np.array([0.0, 4200.0, 1500.0, 300.0])


def test_the_plate_and_the_atmosphere_against_their_tables():
    assert plate(1000, 2670) == pytest.approx(111.97, abs=0.005)
    # Moritz, Geodetic Reference System 1980, table 1.
    np.testing.assert_allclose(atmospheric_correction([0, 1000, 2000, 4000]), [0.87, 0.77, 0.68, 0.53], atol=0.011)


def test_observed_gravity_on_the_normal_earth_has_no_free_air_anomaly():
    gravity = boule.GRS80.normal_gravity((None, LAT, HEIGHT))
    np.testing.assert_allclose(bouguer_anomaly("observed", gravity, LAT, HEIGHT, 0.0, 0.0, GRS80), 0, atol=1e-3)


@pytest.mark.parametrize(
    ("kind", "value"), [("free_air", 30), ("faye", 34), ("simple_bouguer", 30 - 111.969), ("bouguer", 34 - 111.969)]
)
def test_every_kind_gives_the_same_bouguer_anomaly(kind, value):
    found = bouguer_anomaly(kind, np.array([value]), 45.0, np.array([1000.0]), 2670.0, 4.0, GRS80)
    assert found == pytest.approx(-77.969, abs=1e-3)


def test_at_sea_the_rock_that_replaced_the_water_is_taken_out_again():
    arguments = 45.0, np.zeros(1), 2670.0, 0.0, GRS80
    assert bouguer_anomaly("bouguer", np.array([78.775]), *arguments, depth=1000.0) == pytest.approx(10, abs=1e-3)
    assert bouguer_anomaly("free_air", np.array([10.0]), *arguments, depth=1000.0) == 10


def test_the_datum_shift():
    plain = Convention("observed", atmosphere=False)
    assert datum_shift(replace(plain, offset=-14), 45.0, np.zeros(1), "zero_tide") == -14
    assert datum_shift(replace(plain, atmosphere=True), 45.0, np.zeros(1), "zero_tide") == 0.874
    # The permanent tide's attraction lessens gravity by 30 µGal at the equator, and adds 61 at the poles.
    found = datum_shift(replace(plain, tide_system="mean_tide"), [0, 90], np.zeros(2), "zero_tide")
    assert found == pytest.approx([0.0304, -0.0608])


def test_both_kinds_of_height_give_the_anomaly_of_a_plateau():
    """Normal gravity belongs at the normal height, and the plate at the orthometric one."""
    lat, orthometric, bouguer, density = np.array([32.0]), np.array([4500.0]), -500.0, np.array([2670.0])
    normal = orthometric + bouguer * orthometric / GRS80.normal_gravity(lat)
    gravity = bouguer + boule.GRS80.normal_gravity((None, lat, normal)) + 0.111969 * orthometric
    for name, height in (("orthometric_height", orthometric), ("normal_height", normal_height(normal + 30, 30.0))):
        convention = Convention("observed", atmosphere=False, heights=name)
        assert abs(bouguer_anomaly("observed", gravity, lat, height, density, 0.0, GRS80) - bouguer) > 0.25
        found = Reduction(GRS80, "tide_free").bouguer(convention, gravity, lat, height, density, np.zeros(1))
        assert found == pytest.approx(bouguer, abs=0.005)
