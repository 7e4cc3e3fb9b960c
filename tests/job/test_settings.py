"""Datum, density and voids in a job, the result's record of it, and job files that are refused."""

import hashlib

import numpy as np
import pytest

import geoidcore
from geoidcore import GeoidError
from geoidcore.job.spec.jobfile import load_job
from job.jobs import SMALL, attribute, compute, largest_difference, warned


@pytest.mark.parametrize(("system", "factor"), [("zero_tide", 0.3), ("mean_tide", 1.3)])
def test_the_tide_system_shifts_the_geoid_by_the_permanent_tide(tiny, system, factor):
    stated = "gravity.0.tide_system=tide_free", "gravity.1={file: shore.nc, tide_system: tide_free}"
    free, other = (
        compute(tiny, *stated).grids,
        compute(tiny, *stated, f"datum.tide_system={system}").grids,
    )
    assert (free.attrs["tide_system"], other.attrs["tide_system"]) == ("tide_free", system)
    expected = factor * (0.099 - 0.296 * np.sin(np.radians(free.lat)) ** 2)
    assert float(abs(other.geoid - free.geoid - expected).max()) < 1e-3


def test_a_lower_potential_raises_the_geoid(job):
    change = compute(job, *SMALL, "datum.w0=62636843.6").grids.geoid - compute(job, *SMALL).grids.geoid
    # The data, which is not moved with it, takes back a small part.
    assert float(change.mean()) == pytest.approx(1, abs=0.03)


def test_a_grid_of_one_density_is_that_density(job, survey):
    geoidcore.write_grid(survey.dem[::4, ::4] * 0 + 2400, job.with_name("density.nc"))
    small = *SMALL, "stokes.cap=auto"
    grid, number = compute(job, *small, "terrain.density=density.nc"), compute(job, *small, "terrain.density=2400")
    assert largest_difference(grid, number) < 2e-4 < 0.01 < largest_difference(grid, compute(job, *small))


def test_voids_of_the_dem_follow_the_rule_and_are_counted(job, survey):
    dem = survey.dem.copy()
    dem[190:192, 240:243] = dem[20, 400] = np.nan
    geoidcore.write_grid(dem, job.with_name("holed.tif"))
    filled = compute(job, *SMALL, "terrain.dem=holed.tif")
    assert attribute(filled, "summary")["counts"]["DEM voids filled"] == 7
    assert warned(filled, "7 voids")
    whole, drowned = compute(job, *SMALL), compute(job, *SMALL, "terrain.dem=holed.tif", "terrain.voids=sea")
    assert largest_difference(filled, whole) < largest_difference(drowned, whole) / 3
    with pytest.raises(GeoidError, match=r"holed\.tif has \d+ voids"):
        compute(job, *SMALL, "terrain.dem=holed.tif", "terrain.voids=refuse")


def test_the_recorded_job_has_no_auto_and_gives_the_same_result(job):
    first = compute(job, "output.file=first.nc")
    stored = geoidcore.read_result(job.with_name("first.nc"))
    job.with_name("again.yaml").write_text(text := stored.grids.attrs["job"], "utf-8")
    assert [line.strip() for line in text.splitlines() if "auto" in line] == ["method: auto"]
    again = compute(job.with_name("again.yaml"), "compute.cache=false")
    assert largest_difference(first, again, "hybrid") < 1e-6
    for name in ("stations.csv", "marine.nc", "dem.tif", "benchmarks.csv"):
        assert attribute(stored, "inputs")[name] == hashlib.sha256(job.with_name(name).read_bytes()).hexdigest()


def test_hybrid_and_the_table_of_benchmarks_agree_with_the_layers(job, survey):
    result = compute(job, "fit.surface=poly1", "output.exports=[hybrid.gtx, {file: zeta.tif, layer: quasigeoid}]")
    table, known = result.tables["benchmarks"], survey.benchmarks
    observed = known["ellipsoidal_height"] - known["orthometric_height"]
    for layer, column in (("geoid", "difference"), ("hybrid", "residual")):
        sampled = geoidcore.sample_grid(result.grids[layer], known["lat"], known["lon"])
        np.testing.assert_allclose(table[column], observed - sampled, atol=1e-4)
    for name, layer in (("hybrid.gtx", "hybrid"), ("zeta.tif", "quasigeoid")):
        np.testing.assert_allclose(geoidcore.read_grid(job.with_name(name)), result.grids[layer], atol=1e-5)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("output.file=marine.nc", "would overwrite"),
        ("output.exports=stations.csv", "would overwrite"),
        ("output.file=geoid.tif", "must end in .nc"),
        ("output.exports={file: a.gtx, layer: quasi}", "Did you mean 'quasigeoid'"),
        ("terrain.dem=absent.tif", "does not exist"),
        ("terrain.density=2.67", "kg/m³"),
        ("terrain.dem=marine.nc", "void"),
        ("stokes.degree=400", "ends at degree 360"),
        ("stokes.kernal=meissl", "Did you mean 'kernel'"),
        ("region.south=45", "less than `north`"),
        ("region={south: 10, north: 11, west: 7, east: 8}", "outside the gravity data"),
        ("spacing=1.2", "One minute is 1m"),
        ("spacing=1", "`spacing`: 1° is too coarse"),
        ("dem=dem.tif", "belongs under `terrain`"),
        ("fit.surface=poly12", "benchmarks"),
        ("version=2", "Upgrade"),
    ],
)
def test_a_job_that_cannot_be_right_is_refused(job, setting, message):
    before = {path: path.read_bytes() for path in job.parent.iterdir()}
    with pytest.raises(GeoidError, match=message):
        compute(job, setting, "compute.cache=false")
    assert {path: path.read_bytes() for path in job.parent.iterdir()} == before


def test_a_job_as_typed_on_windows(tmp_path):
    lines = [
        "region: {south: 45°30', north: 46, west: 1, east: 2}",
        'spacing: 30"',
        "gravity: {file: data\\g.csv, kind: Free-Air, sigma: 1e-1}",
        "stokes: {kernel: Wong-Gore, method: FFT1D}",
    ]
    (tmp_path / "job.yaml").write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    job = load_job(tmp_path / "job.yaml").job
    assert (job.region.south, job.spacing.lon, job.stokes.kernel, job.stokes.method) == (
        45.5,
        1 / 120,
        "wong_gore",
        "fft1d",
    )
    assert (job.gravity[0].file, job.gravity[0].kind, job.gravity[0].sigma) == ("data/g.csv", "free_air", 0.1)
    (tmp_path / "job.yaml").write_text("\n".join([*lines, "terrain:", "  radius: 50"]), "utf-8")
    with pytest.raises(GeoidError, match=r"line 6: .*Did you mean 'radius_km'"):
        load_job(tmp_path / "job.yaml")
