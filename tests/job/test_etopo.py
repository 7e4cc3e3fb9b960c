"""ETOPO 2022 by name, as a DEM and as a bed, from a mirror on loopback."""

import numpy as np
import pytest

import geoidcore
from geoidcore import GeoidError
from geoidcore.lattice.lattice import Lattice
from job.jobs import attribute, compute, largest_difference, warned

pytestmark = pytest.mark.slow


def slope(lat, lon):
    """A coast along the prime meridian, with the sea to its west."""
    return 1500 * np.tanh(3 * lon) + 0 * lat


def site(lat, lon, **terrain):
    region = {"south": lat, "north": lat + 0.2, "west": lon, "east": lon + 0.4}
    return {"region": region, "spacing": "2m", "terrain": terrain, "output": False}


def asked(mirror):
    return sorted(path.rpartition("15s_")[2].removesuffix(".tif") for path in mirror.asked)


@pytest.fixture
def coast(mirror):
    for corner in ("N45E000", "N45W015"):
        mirror.publish_etopo("surface", corner, slope)


def test_as_dem_and_bed_it_is_fetched_once_and_gives_what_the_same_grid_does(mirror, coast):
    job = site(38, -0.2, dem="etopo2022", bed="ETOPO2022")
    (download,) = geoidcore.check(job).downloads
    assert (download["name"], download["files"], mirror.asked) == ("etopo2022", 2, [])
    named = compute(job)
    assert asked(mirror) == ["N45E000_surface", "N45W015_surface"]
    (source,) = attribute(named, "sources")
    assert "NOAA" in source["credit"] and attribute(named, "warnings") == []

    mirror.stop()
    nodes = Lattice(34 + 1 / 120, -5 + 1 / 120, 1 / 60, 1 / 60, 480, 600)
    own = compute(site(38, -0.2, dem=nodes.grid(slope(nodes.lat[:, None], nodes.lon)), bed="dem"))
    assert largest_difference(named, own) < 1e-4
    assert largest_difference(named, compute(site(38, -0.2, dem="etopo2022", bed="dem"))) < 1e-6
    dry = compute(site(38, -0.2, dem="etopo2022"))
    assert warned(dry, "`terrain.bed: dem`") and largest_difference(named, dry) > 0.05


def test_as_the_bed_under_another_dem(mirror, coast):
    squares = [(south, west) for south in range(35, 41) for west in range(4)]
    mirror.publish_dem(90, lambda lat, lon: slope(lat, lon).clip(min=0), squares, rows=60)
    mixed = compute(site(38, -0.2, dem="copernicus90", bed="etopo2022"))
    assert [source["name"] for source in attribute(mixed, "sources")] == ["copernicus90", "etopo2022"]
    assert largest_difference(mixed, compute(site(38, -0.2, dem="etopo2022", bed="dem"))) < 0.005


def test_in_greenland_it_also_tells_the_ice(mirror):
    mirror.publish_etopo("surface", "N75W045", lambda lat, lon: 3000.0)
    mirror.publish_etopo("bed", "N75W045", lambda lat, lon: 0.0 * lon + 100)
    job = site(63, -37.7, dem="etopo2022")
    rock, sheet = compute(job), compute(job, "terrain.bed=etopo2022")
    assert asked(mirror) == ["N75W045_bed", "N75W045_surface"]
    rise = 2 * np.pi * 6.6743e-11 * (2670 - 917) * (3000**2 - 100**2) / 9.8215
    assert (sheet["geoid"] - rock["geoid"]).values == pytest.approx(rise, abs=0.002)


def test_south_of_the_equator_and_across_the_antimeridian(mirror):
    for corner in ("S15E165", "S15W180"):
        mirror.publish_etopo("surface", corner, lambda lat, lon: 10 * lat + lon % 360)
    grid = geoidcore.read_grid("etopo2022", region={"south": -18, "north": -17, "west": 179.5, "east": -179.5})
    assert grid.values == pytest.approx((10 * grid["lat"] + grid["lon"] % 360).values, abs=1e-3)
    assert float(np.ptp(grid["lon"].values)) > 0.9


def test_a_tile_that_is_missing_or_lies_elsewhere_is_never_taken_for_sea(mirror, coast):
    east, west = sorted(mirror.files)
    mirror.files[east] = mirror.files[west]
    with pytest.raises(GeoidError, match="another tile"):
        compute(site(38, -0.2, dem="etopo2022"))
    del mirror.files[east]
    with pytest.raises(GeoidError, match=r"(?s)404.*N45E000_surface\.tif"):
        compute(site(38, -0.2, dem="etopo2022"))
