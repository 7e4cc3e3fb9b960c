from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from geoidcore import GeoidError, GeoidWarning, read_grid, terrain_correction
from geoidcore.lattice.lattice import Lattice
from terrain.prisms import EARTH, G, at_nodes, exact_correction, mountains, plane

NODES = Lattice(46.0, 8.0, 1 / 1200, 1 / 1200, 161, 221)
DEM = mountains(NODES)
ROWS, COLUMNS = np.random.default_rng(2).integers([70, 100], [91, 121], (12, 2)).T
STATIONS = at_nodes(DEM, ROWS, COLUMNS)
MIDDLE = {"south": NODES.lat[70], "north": NODES.lat[90], "west": NODES.lon[100], "east": NODES.lon[120]}
SLAB = 2 * np.pi * G * 2670 * 1e5


def exact(dem, stations, radius_km, **options):
    points = zip(stations["lat"], stations["lon"], stations["height"], strict=True)
    return np.array([exact_correction(dem, *point, radius_km, **options) for point in points])


def assert_within_promise(found, expected):
    assert (np.abs(found - expected) <= 0.03 + 0.005 * np.abs(expected)).all(), np.abs(found - expected).max()


def test_auto_against_exact_prisms_in_colorado(data):
    dem = read_grid(data / "dem/colorado_front_range_srtm3.asc")
    inner = np.s_[220:-220, 285:-285]
    slope = np.hypot(*np.gradient(dem.values, 92.5, 71))[inner]
    bend = sum(np.gradient(np.gradient(dem.values, axis=axis), axis=axis) for axis in (0, 1))[inner]
    chosen = [*np.argsort(slope, None)[-8:], slope.argmin(), bend.argmin(), bend.argmax(), dem.values[inner].argmax()]
    rows, columns = np.unravel_index([*chosen, *np.random.default_rng(1).integers(slope.size, size=8)], slope.shape)
    stations = at_nodes(dem, rows + 220, columns + 285)
    assert_within_promise(terrain_correction(dem, 20, stations=stations), exact(dem, stations, 20))


@pytest.mark.parametrize("curvature", [True, False])
def test_prisms_against_choclo(curvature):
    found = terrain_correction(DEM, 5, "prism", stations=STATIONS, curvature=curvature)
    assert found == pytest.approx(exact(DEM, STATIONS, 5, curvature=curvature), abs=1e-5)


@pytest.mark.parametrize(
    ("south", "spacing", "relief", "radius_km"),
    [(46, 1 / 1200, 500, 5), (0, 1 / 3600, 300, 2), (-70, 1 / 1200, 400, 3), (33, 1 / 120, 700, 60)],
    ids=["alpine", "cliffs", "narrow cells", "coarse"],
)
def test_auto_against_exact_prisms(south, spacing, relief, radius_km):
    dem = mountains(replace(NODES, south=south, dlat=spacing, dlon=spacing), relief)
    stations = at_nodes(dem, ROWS, COLUMNS)
    assert_within_promise(terrain_correction(dem, radius_km, stations=stations), exact(dem, stations, radius_km))


def test_mass_lines_against_their_formula():
    found = terrain_correction(DEM, 5, "mass_line", stations=STATIONS, curvature=False)
    for value, lat, lon, height in zip(found, *STATIONS.values(), strict=True):
        x, y, dx, dy = plane(DEM, lat, lon)
        s = np.hypot(x, y)
        used = (s > 1) & (s <= 5000)
        lines = 1 / s[used] - 1 / np.hypot(s, DEM.values - height)[used]
        assert value == pytest.approx(G * 2670e5 * dx * dy * lines.sum(), rel=1e-5)


def test_a_grid_equals_its_nodes_as_stations():
    grid = terrain_correction(DEM, 5, region=MIDDLE)
    assert (grid.shape, grid.units) == ((21, 21), "mGal")
    assert grid.values[ROWS - 70, COLUMNS - 100] == pytest.approx(
        terrain_correction(DEM, 5, stations=pd.DataFrame(STATIONS)), abs=1e-4
    )


def test_the_antimeridian_changes_nothing():
    moved = DEM.assign_coords(lon=DEM.lon + 171.91)
    stations = STATIONS | {"lon": STATIONS["lon"] + 171.91 - 360}
    expected = terrain_correction(DEM, 5, stations=STATIONS)
    assert terrain_correction(moved, 5, stations=stations) == pytest.approx(expected, abs=1e-4)


def test_a_global_dem_closes_on_itself():
    dem = mountains(Lattice(-10.0, 0.0, 0.25, 0.25, 81, 1440), 900)
    stations = at_nodes(dem, np.array([40, 41]), np.array([0, 1439]))
    turned = dem.copy(data=np.roll(dem.values, 720, axis=1))
    expected = exact(turned, at_nodes(turned, np.array([40, 41]), np.array([720, 719])), 300)
    assert terrain_correction(dem, 300, stations=stations) == pytest.approx(expected, rel=0.005, abs=0.002)


@pytest.mark.parametrize("method", ["auto", "prism"])
def test_the_summit_of_a_cone(method):
    """c = 2πGρ r (1 − cos θ) within the radius r, for the slope θ. Flat-topped cells miss the very tip."""
    x, y, _, _ = plane(DEM, NODES.lat[80], NODES.lon[110])
    cone = NODES.grid(6000 - 0.5 * np.hypot(x, y))
    found = terrain_correction(cone, 5, method, stations=at_nodes(cone, [80], [110]), curvature=False)
    assert found == pytest.approx(SLAB * 5000 * (1 - np.cos(np.arctan(0.5))), rel=0.01)


def test_curvature_lowers_a_distant_ring():
    """A low ring of height H from s₁ to s₂ loses 2πGρH (s₂ − s₁)/2R."""
    nodes = Lattice(0.0, 0.0, 0.01, 0.01, 201, 201)
    x, y, _, _ = plane(nodes.grid(np.zeros(nodes.shape)), 1.0, 1.0)
    ring = nodes.grid(500.0 * (np.hypot(x, y) > 40e3))
    flat, curved = (
        terrain_correction(ring, 100, stations=at_nodes(ring, [100], [100]), curvature=on) for on in (False, True)
    )
    assert flat - curved == pytest.approx(SLAB * 500 * 60e3 / (2 * EARTH), rel=0.01)


@pytest.mark.parametrize("offset", [-30.0, 30.0])
def test_a_station_off_the_dems_height_meets_no_false_slab(offset):
    """The truth is a plain with a cone 2.5 cells wide that reaches the station, built of cells 15 times as fine."""
    plain = NODES.grid(np.full(NODES.shape, 1000.0))
    station = {"lat": [46.0671], "lon": [8.0913], "height": [1000 + offset]}
    fine = Lattice(46.0671 - 0.01, 8.0913 - 0.015, 1 / 18_000, 1 / 18_000, 361, 541)
    x, y, _, dy = plane(fine.grid(np.zeros(fine.shape)), 46.0671, 8.0913)
    cone = fine.grid(1000 + offset * np.maximum(1 - np.hypot(x, y) / (2.5 * 15 * dy), 0))
    found = terrain_correction(plain, 1, stations=station, curvature=False)
    assert found == pytest.approx(exact(cone, station, 1, curvature=False), abs=0.04)
    assert found < 0.15 * SLAB * abs(offset)


def test_stations_between_the_nodes_of_a_slope():
    """A plane looks the same from every point on it."""
    x, y, _, _ = plane(DEM, NODES.lat[80], NODES.lon[110])
    slope = NODES.grid(4000 + 0.3 * x + 0.2 * y)
    north, east = np.vstack([[0, 0], np.random.default_rng(3).uniform(-0.5, 0.5, (30, 2))]).T
    height = 4000 + 0.3 * east * (x[0, 1] - x[0, 0]) + 0.2 * north * (y[1, 0] - y[0, 0])
    stations = {"lat": NODES.lat[80] + north / 1200, "lon": NODES.lon[110] + east / 1200, "height": height}
    found = terrain_correction(slope, 5, stations=stations)
    assert found == pytest.approx(found[0], abs=0.03)


def test_auto_equals_prisms_at_stations_off_the_nodes_and_the_surface():
    shifts = np.random.default_rng(4).uniform(-1, 1, (3, 12)) * np.array([[1 / 2400], [1 / 2400], [60]])
    stations = {name: values + shift for (name, values), shift in zip(STATIONS.items(), shifts, strict=True)}
    assert_within_promise(*(terrain_correction(DEM, 5, method, stations=stations) for method in ("auto", "prism")))


@pytest.mark.parametrize("method", ["auto", "prism"])
def test_a_grid_of_densities(method):
    coarse = Lattice(45.9, 7.9, 0.1, 0.1, 5, 5)

    def density(nodes):
        return 2500 + 2000 * (nodes.lat[:, None] - 46) + 1000 * (nodes.lon - 8)

    found = terrain_correction(DEM, 5, method, stations=STATIONS, density=coarse.grid(density(coarse)))
    assert_within_promise(found, exact(DEM, STATIONS, 5, density=density(NODES)))


def test_the_correction_grows_with_the_density():
    light, usual = (terrain_correction(DEM, 5, stations=STATIONS, density=rock) for rock in (2000, 2670))
    assert light == pytest.approx(usual * 2000 / 2670, rel=1e-5)


def test_the_sea_counts_as_height_zero_unless_it_is_land():
    coast = DEM - float(np.median(STATIONS["height"]))
    stations = at_nodes(coast, ROWS, COLUMNS)
    surface = coast.clip(min=0)
    at_sea = exact(surface, at_nodes(surface, ROWS, COLUMNS), 5)
    assert_within_promise(terrain_correction(coast, 5, stations=stations), at_sea)
    on_land = terrain_correction(coast, 5, stations=stations, land_below_sea_level=True)
    assert_within_promise(on_land, exact(coast, stations, 5))


def test_terrain_beyond_the_edge_is_left_out_with_a_warning():
    corners = at_nodes(DEM, np.array([0, 160, 3, 80]), np.array([0, 220, 219, 110]))
    with pytest.warns(GeoidWarning, match="short of the 5 km radius for 75%"):
        assert_within_promise(terrain_correction(DEM, 5, stations=corners), exact(DEM, corners, 5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius_km": 20_000}, "in kilometres"),
        ({"radius_km": 0}, "above 0"),
        ({"method": "prisms"}, "Did you mean 'prism'"),
        ({"density": 2.67}, "kg/m³"),
        ({"density": DEM * 0 + 2.67}, "kg/m³"),
        ({"density": "granite"}, "number or a grid"),
        ({"dem": DEM.values}, "xarray"),
        ({"dem": DEM.where(DEM.lat != DEM.lat[80], -32000)}, "height -32000"),
        ({"dem": DEM.assign_coords(lat=DEM.lat + 43.86), "stations": None}, "pole"),
        ({"region": MIDDLE}, "not both"),
        ({"stations": None, "region": MIDDLE | {"north": 47}}, "lie within"),
        ({"stations": {"lat": [46.05], "lon": [8.1]}}, "lat, lon and height"),
        ({"stations": {"lat": [46.05, 46.06], "lon": [8.1], "height": [1]}}, "lat, lon and height"),
        ({"stations": {"lat": [46.05], "lon": [8.1], "height": [np.nan]}}, "Row 0"),
        ({"stations": {"lat": [46.05], "lon": [8.1], "height": [99999]}}, "Row 0 .* 99999"),
        ({"stations": {"lat": [8.1], "lon": [46.05], "height": [900]}}, "outside the DEM"),
        ({"stations": {"lat": [5.1e6], "lon": [4.2e5], "height": [900]}}, "outside the DEM"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(GeoidError, match=message):
        terrain_correction(**{"dem": DEM, "radius_km": 5, "stations": STATIONS} | options)
