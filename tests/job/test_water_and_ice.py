"""Jobs with a bed, against analytic fields. Each is compared with the same job without the body in question."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import iv

import geoidcore
from geoidcore import GeoidError
from geoidcore.lattice.lattice import Lattice
from job.jobs import assert_same, attribute, compute, largest_difference, warned

pytestmark = pytest.mark.slow
G, GRAVITY, ROCK, SEA, LAKE, ICE = 6.6743e-11, 9.7803, 2670, 1030, 1000, 917
WIDE = Lattice(-1.2, 28.8, 1 / 120, 1 / 120, 289, 289)
FLAT, NORTH, EAST = np.zeros(WIDE.shape), WIDE.lat[:, None], WIDE.lon - 30
WAVE, AMPLITUDE = 0.2, 400.0  # degrees of longitude, and metres
# They fade out before the grid ends, or they would have long waves too.
RIDGES = AMPLITUDE * np.cos(2 * np.pi * EAST / WAVE) * np.exp(-((np.hypot(NORTH, EAST) / 0.95) ** 8))
REGION = {"south": -0.1, "north": 0.1, "west": 29.8, "east": 30.2}


def job(dem, bed=None, ice=None, gravity=(), **terrain):
    grids = {"dem": dem, "bed": bed, "ice": ice}
    terrain |= {key: WIDE.grid(grid) if isinstance(grid, np.ndarray) else grid for key, grid in grids.items()}
    keys = {"region": REGION, "spacing": "1m", "terrain": terrain, "gravity": list(gravity), "output": False}
    return keys | {"stokes": {"kernel": "meissl", "cap": 0.4}}


def of_ridges(lon, above, contrast):
    """V/γ and the attraction so far above their mean height. Parker's series sums to Bessel functions for a cosine."""
    order = np.arange(1, 5)[:, None]
    k = order * 2 * np.pi / (WAVE * 111_319.5)
    terms = 4 * np.pi * G * contrast * iv(order, k * AMPLITUDE) * np.exp(-k * above) / k**2
    terms = terms * np.cos(order * 2 * np.pi * (np.asarray(lon) - 30) / WAVE)
    return terms.sum(axis=0) / GRAVITY, 1e5 * (k * terms).sum(axis=0)


def gain(one, other, layer):
    return one.grids[layer].values - other.grids[layer].values


def assert_follows(found, expected, tolerance):
    assert np.ptp(expected) > 20 * tolerance
    np.testing.assert_allclose(found, np.broadcast_to(expected, found.shape), rtol=0, atol=tolerance)


@pytest.fixture(scope="module")
def open_sea():
    return compute(job(FLAT))


@pytest.fixture(scope="module")
def over_ridges():
    return compute(job(FLAT, RIDGES - 1500), "output.deflections=true")


def test_ridges_under_the_sea(open_sea, over_ridges):
    lon = open_sea.grids["lon"].values
    for layer in ("geoid", "quasigeoid"):
        assert_follows(gain(over_ridges, open_sea, layer), of_ridges(lon, 1500, ROCK - SEA)[0], 0.001)
    assert attribute(over_ridges, "warnings") == []
    assert (over_ridges.grids["geoid_sigma"] < open_sea.grids["geoid_sigma"]).all()


def test_they_deflect_the_vertical(over_ridges):
    level, lon = compute(job(FLAT), "output.deflections=true"), over_ridges.grids["lon"].values
    west, east = (of_ridges(lon + step / 111_319.5, 1500, ROCK - SEA)[0] for step in (-0.5, 0.5))
    assert_follows(gain(over_ridges, level, "deflection_east")[:, 2:-2], 206_265 * (west - east)[2:-2], 0.1)


def test_one_grid_with_depths_is_dem_and_bed_and_without_the_key_gets_a_hint(open_sea, over_ridges):
    assert largest_difference(compute(job(RIDGES - 1500, "dem")), over_ridges) < 1e-6
    without = compute(job(RIDGES - 1500))
    assert warned(without, "`terrain.bed: dem`") and largest_difference(without, open_sea) < 1e-6


@pytest.mark.parametrize(
    ("top", "bed", "density", "given"),
    [(2500, 700, ICE, "bed ice"), (2500, 700, ICE, "ice"), (2000, -600, ICE, "bed ice"), (900, -300, LAKE, "bed")],
)
def test_under_a_sheet_the_geoid_rises_and_the_quasigeoid_stays(top, bed, density, given):
    """Within masses the potential is 4πG∫ρz dz less than the model's harmonic one, from sea level up."""
    grids = {"bed": FLAT + bed, "ice": FLAT + top - bed}
    sheet, rock = compute(job(FLAT + top, **{key: grids[key] for key in given.split()})), compute(job(FLAT + top))
    rise = 2 * np.pi * G * (ROCK - density) * (top**2 - max(bed, 0) ** 2) / GRAVITY
    np.testing.assert_allclose(gain(sheet, rock, "geoid"), rise, rtol=0, atol=0.001)
    np.testing.assert_allclose(gain(sheet, rock, "quasigeoid"), 0, rtol=0, atol=0.001)


def test_ridges_under_ice():
    rough, level = (compute(job(FLAT + 2000, bed - 500, 2500 - bed)) for bed in (RIDGES, FLAT))
    for layer, above in (("quasigeoid", 2500), ("geoid", 500)):
        assert_follows(gain(rough, level, layer), of_ridges(rough.grids["lon"].values, above, ROCK - ICE)[0], 0.001)


def observations(kind, share):
    """EGM96's anomalies, with so much of the attraction of the ridges under the sea."""
    cells = Lattice(-0.7, 29.1, 1 / 60, 1 / 60, 85, 109)
    lat, lon = cells.places()
    height = np.full(lat.size, 3000.0 * (kind == "lines"))
    if kind != "grid":
        lon = lon + np.random.default_rng(1).uniform(-0.004, 0.004, lon.size)
    model = geoidcore.synthesize_points(geoidcore.load_model("EGM96"), lat, lon, height, "gravity_anomaly")
    value = model["gravity_anomaly"].values + share * of_ridges(lon, 1500 + height, ROCK - SEA)[1]
    entry = {"kind": "free_air", "atmosphere": False, "bias": "none", "sigma": 0.3}
    if kind == "grid":
        return entry | {"file": cells.grid(value.reshape(cells.shape)), "values": "points"}
    table = pd.DataFrame({"lat": lat, "lon": lon, "orthometric_height": height, "value": value})
    if kind == "lines":
        return entry | {"file": table.assign(line=np.arange(lat.size) // 109), "airborne": True, "filter_km": 0}
    return entry | {"file": table[::3]}


@pytest.mark.parametrize(
    ("kind", "scheme"), [("stations", "rtm"), ("grid", "rtm"), ("lines", "rtm"), ("stations", "helmert")]
)
def test_what_is_taken_from_gravity_is_what_is_restored(kind, scheme):
    rough, level = (
        compute(job(FLAT, share * RIDGES - 1500, gravity=[observations(kind, share)], scheme=scheme))
        for share in (1, 0)
    )
    assert np.abs(gain(rough, level, "anomaly_residual")).max() < 0.3  # of 20 mGal
    assert_follows(gain(rough, level, "geoid"), of_ridges(rough.grids["lon"].values, 1500, ROCK - SEA)[0], 0.0015)


HILLS = 300 + 200 * np.cos(40 * NORTH) * np.cos(50 * EAST)
COAST = np.where(EAST > 0, np.minimum(8000 * EAST, HILLS), 0.0)
SHELF = np.where(EAST > 0, COAST, np.maximum(6000 * EAST, -600))


def test_a_bed_that_disagrees_on_land_makes_no_lakes_and_no_cliffs():
    """It is 25 m off, on a plain too that is all but level. The other has zeros on land."""
    land = np.where(NORTH > 0, COAST, np.minimum(COAST, 100 + 20 * EAST))
    noise = np.random.default_rng(1).normal(0, 25, WIDE.shape)
    beds = np.where(EAST > 0, land, SHELF), np.where(EAST > 0, land + noise, SHELF), SHELF.clip(max=0)
    exact, *others = (compute(job(land, bed)) for bed in beds)
    assert largest_difference(exact, compute(job(land))) > 0.05
    for other in others:
        assert largest_difference(other, exact) < 5e-4 and (other.grids["elevation"] == exact.grids["elevation"]).all()


def test_tiles_do_not_show():
    lake = np.hypot(NORTH, EAST - 0.12) < 0.05
    ice = 600 * (1 - np.hypot(NORTH - 0.1, EAST - 0.3) / 0.1).clip(min=0)
    keys = job(np.where(lake, 200, COAST) + ice, np.where(lake, -100, SHELF), ice)
    assert_same(*(compute(keys, f"compute.tile={side}", "output.deflections=true") for side in (17, 10_000)))


def spot(grid, value, lon):
    """The grid with this value around 0.05° N."""
    return np.where(np.hypot(NORTH - 0.05, WIDE.lon - lon) < 0.02, value, grid)


@pytest.mark.parametrize(
    ("grids", "words", "place"),
    [
        ({"bed": spot(SHELF, 2000, 30.1)}, "lies above the DEM's surface", r"30\.[01]"),
        ({"bed": spot(SHELF, -900, 30.1)}, "give its thickness as `terrain.ice`", r"30\.[01]"),
        ({"bed": SHELF, "ice": spot(FLAT, 1500, 30.1)}, "thicker than the room", r"30\.[01]"),
        ({"bed": spot(SHELF, np.nan, 29.85)}, "has voids at sea", r"29\.8"),
        ({"bed": SHELF, "ice": spot(FLAT, np.nan, 30.1)}, "voids or negative values on land", r"30\.[01]"),
    ],
)
def test_a_flaw_is_named_with_its_place_and_does_no_harm(grids, words, place):
    result = compute(job(COAST, **grids))
    (message,) = attribute(result, "warnings")
    assert words in message and pd.Series([message]).str.contains(rf"at 0\.0\d+° N, {place}\d+° E").item()
    assert largest_difference(result, compute(job(COAST, SHELF))) < 0.001


def test_a_bed_that_ends_in_the_region_is_continued():
    short = WIDE.grid(SHELF).sel(lon=slice(29.87, None))
    result = compute(job(COAST, short))
    assert warned(result, "ends short of the region's sea")
    assert largest_difference(result, compute(job(COAST, SHELF))) < largest_difference(result, compute(job(COAST))) / 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (job(COAST, -SHELF), r"as 600 m at .*° E\. Its depths seem to be positive down"),
        (job(COAST, -SHELF.clip(max=0)), "positive down"),
        (
            job(FLAT + 400 + HILLS * (np.abs(EAST) > 0.1), FLAT + 1500 * (0.11 - np.abs(EAST)).clip(min=0)),
            "shores of lakes",
        ),
        (job(COAST, spot(SHELF, np.nan, 29.85), voids="refuse"), r"voids in \d+ cells at sea, the first at 0\.0"),
        (job(COAST, 100 * SHELF), "must be in metres"),
        (job(None, SHELF), "under the surface of a DEM"),
        (job(COAST, "copernicus90"), "has no depths"),
        (job(COAST, Lattice(40.0, 10.0, 0.1, 0.1, 9, 9).grid(np.full((9, 9), -50.0))), "lies far outside it"),
    ],
)
def test_what_cannot_be_a_bed_is_refused(keys, words):
    with pytest.raises(GeoidError, match=words):
        compute(keys)
