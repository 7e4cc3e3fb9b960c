"""What a grid says about itself is honoured: its unit, its kind, its axes and its datum."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from pyproj import Geod, Transformer

from geoidcore import GeoidError, GeoidWarning, read_grid, write_grid
from job.jobs import SMALL, compute, largest_difference, warned

pytestmark = pytest.mark.filterwarnings("ignore:.*resampled")


def restated(name, factor=1.0, **attrs):
    grid = read_grid(name)
    (factor * grid).rename("z").drop_attrs().assign_attrs(attrs).to_netcdf("restated.nc", engine="netcdf4")
    return "restated.nc"


def test_gravity_in_the_unit_that_the_grid_or_the_job_states(case):
    case("grid-unit")
    right = compute("right.yaml")
    assert largest_difference(compute("wrong.yaml"), right) < 1e-6
    bare = restated("faa_mgal.nc", 10)
    assert largest_difference(compute("right.yaml", f"gravity={{file: {bare}, unit: gu}}"), right) < 1e-6


@pytest.mark.parametrize(
    ("unit", "message"), [("furlong", "'furlong', is not known"), ("ft", "'ft', is one of length"), ("nT", "not known")]
)
def test_a_unit_that_is_not_one_of_gravity_is_refused(case, unit, message):
    case("grid-unit")
    with pytest.raises(GeoidError, match=rf"restated\.nc.*{message}.*`unit`"):
        compute("right.yaml", f"gravity={restated('faa_mgal.nc', units=unit)}")


def test_a_label_that_may_be_left_over_from_another_grid_is_warned_of(case):
    case("grid-unit")
    result = compute("right.yaml", f"gravity={restated('faa_mgal.nc', units='m')}")
    assert warned(result, "'m', is one of length. It is taken to be in mGal")


@pytest.mark.slow
def test_the_kind_that_a_grid_states(case):
    case("grid-kind")
    right = compute("right.yaml")
    for name in ("netcdf.yaml", "gdf.yaml"):
        assert largest_difference(compute(name), right) < 1e-4
    result = compute("disturbance.yaml")
    assert "kind: disturbance" in result.grids.attrs["job"]
    assert largest_difference(result, right) < 1e-3


def test_the_job_overrules_a_stated_kind_with_a_warning(case):
    case("grid-kind")
    result = compute("right.yaml", "gravity={file: bouguer.nc, kind: free_air}")
    assert warned(result, "are taken as free_air, as the job's `kind` says")
    with pytest.raises(GeoidError, match="a geoid is not computed from those"):
        compute("right.yaml", f"gravity={restated('faa.nc', long_name='Isostatic residual anomaly')}")


def test_a_prj_gives_the_unit_of_heights_and_the_datum(case):
    case("grid-attributes")
    assert read_grid("hill_ft.asc").max() == pytest.approx(1000, abs=1e-3)
    with pytest.warns(GeoidWarning, match="NAD27"):
        assert read_grid("b.asc").mean() == pytest.approx(5000 * 0.3048, abs=0.01)


def test_a_prj_in_arcinfo_keywords(case):
    case("grid-attributes")
    stated = read_grid("c.asc")
    Path("c.prj").unlink()
    xr.testing.assert_identical(stated, read_grid("c.asc", crs=26913))


def test_unsigned_values_and_axes_in_kilometres(case):
    case("grid-attributes")
    assert (read_grid("uns.nc") == 4000).all()
    grid = read_grid("km.nc")
    assert (grid.lat.mean(), grid.lon.mean()) == pytest.approx((45.2, 9.1), abs=0.05)


def test_a_shifted_datum_on_grs80_is_moved_as_proj_moves_it(case):
    case("grid-attributes")
    with rasterio.open("ggrs.tif", "r+") as raster:  # each value says where its node lies
        lon, lat = (np.reshape(axis, raster.shape) for axis in raster.xy(*np.indices(raster.shape).reshape(2, -1)))
        raster.write(1e4 * (lat - 39 + 2 * (lon - 22)), 1)
    grid = read_grid("ggrs.tif")
    lon, lat = np.meshgrid(grid.lon, grid.lat)
    own_lon, own_lat = Transformer.from_crs(4326, 4121, always_xy=True).transform(lon, lat)
    assert Geod(ellps="GRS80").inv(lon, lat, own_lon, own_lat)[2] == pytest.approx(324, abs=2)
    assert np.nanmax(np.abs(grid.values - 1e4 * (own_lat - 39 + 2 * (own_lon - 22)))) < 1e-3


def test_an_export_has_the_tide_system_of_its_own_layer(cli, job):
    fit = "fit={benchmarks: {file: benchmarks.csv, tide_system: mean_tide}, surface: bias}"
    compute(job, *SMALL, fit, "output.exports=[own.isg]")
    for layer, system in (("hybrid", "mean_tide"), ("geoid", "tide_free")):
        assert cli("export", job.with_name("geoid.nc"), job.with_name("a.isg"), "--layer", layer).status == 0
        assert read_grid(job.with_name("a.isg")).attrs["tide_system"] == system
    assert read_grid(job.with_name("own.isg")).attrs["tide_system"] == "mean_tide"


def test_a_gravity_grid_keeps_its_own_tide_system(case):
    case("grid-unit")
    write_grid(read_grid("faa_mgal.nc").assign_attrs(tide_system="mean_tide"), "mean.nc")
    told = compute("right.yaml", "gravity={file: faa_mgal.nc, tide_system: mean_tide}")
    assert largest_difference(compute("right.yaml", "gravity=mean.nc"), told) < 1e-9


def test_anomalies_on_the_other_ellipsoid(case):
    case("grid-unit")
    on_wgs84 = restated("faa_mgal.nc", ellipsoid="WGS84")
    stated = compute("right.yaml", f"gravity={{file: {on_wgs84}, bias: none}}")
    # Normal gravity at the equator is 978,032.67715 mGal on GRS80 and 978,032.53359 on WGS84.
    shifted = compute("right.yaml", "gravity={file: faa_mgal.nc, bias: none, offset: -0.1436}")
    assert largest_difference(stated, shifted) < 1e-4
