"""From a table of benchmarks to a controller's file, in two commands."""

import numpy as np
import pandas as pd
import pyproj
import pytest

import geoidcore
from geoidcore import GeoidError, GeoidWarning
from geoidcore.job.spec.jobfile import load_job
from mirror import icgem_text


def marks(lat, lon):
    geoid = geoidcore.sample_grid(geoidcore.read_grid("EGM96"), lat, lon)
    return pd.DataFrame({"Latitude": lat, "Longitude": lon, "Ellipsoidal height": 100 + geoid, "Elevation": 100.0})


def job_for(table, folder, name="marks.csv", **options):
    table.to_csv(folder / name, index=False)
    return load_job(geoidcore.init_job(folder / "jobs/site.yaml", folder / name, **options))


@pytest.mark.parametrize("count", [2, 12])
def test_two_commands(count, survey, mirror, cli, tmp_path, monkeypatch, blank_maps):
    mirror.publish_model(monkeypatch, "EGM2008", icgem_text("EGM2008", 360))
    island = [(south, west) for south in (43, 44) for west in (6, 7, 8)]
    mirror.publish_dem(90, lambda lat, lon: np.nan_to_num(geoidcore.sample_grid(survey.dem, lat, lon)), island)
    monkeypatch.chdir(tmp_path)
    table = survey.benchmarks
    near = table.loc[np.hypot(table["lat"] - 43.9, table["lon"] - 7.3).nsmallest(count).index]
    near.to_csv("marks.csv", index=False)
    assert cli("init", "site.yaml", "--benchmarks", "marks.csv").status == 0 and not mirror.asked
    done = cli("run", "site.yaml", "--set", "spacing=1m")
    assert done.status == 0, done.err
    observed, hybrid = near["ellipsoidal_height"] - near["orthometric_height"], geoidcore.read_grid("site.nc")
    for name in ("site.ggf", "site.gsf", "site.gtx"):
        assert geoidcore.read_grid(name).values == pytest.approx(hybrid.values, abs=1e-4)
    assert (geoidcore.sample_grid(hybrid, near["lat"], near["lon"]) - observed).mean() == pytest.approx(0, abs=0.01)
    assert (tmp_path / "site.html").exists()


@pytest.mark.parametrize(
    ("lat", "lon", "region", "step"),
    [
        ([46.25, 46.26], [14.35, 14.35], (46.1, 46.4, 14.2, 14.5), 15),
        ([-16.5, -16.9], [179.9, -179.95], (-17.0, -16.4, 179.8, 180.2), 15),
        ([45.0, 48.0, 46.0], [10.0, 13.0, 16.0], (44.9, 48.1, 9.8, 16.2), 60),
    ],
)
def test_the_region_holds_them_with_a_margin(tmp_path, lat, lon, region, step):
    job = job_for(marks(lat, lon), tmp_path).job
    assert tuple(job.region.model_dump().values()) == pytest.approx(region)
    assert (job.spacing.lat, job.gravity) == (pytest.approx(step / 3600), [])


@pytest.mark.parametrize("name", ["a, b: #1 [é].csv", "it's $HOME.csv", "1,5", "null"])
def test_names_and_options_reach_the_job(tmp_path, name):
    table = marks([46.2, 46.3], [14.3, 14.4])
    east, north = pyproj.Transformer.from_crs(4326, 32633).transform(table["Latitude"], table["Longitude"])
    table = table.assign(Latitude=east, Longitude=north).set_axis(["Ost", "Nord", "GNSS", "NHN"], axis=1)
    columns = {"east": "Ost", "north": "Nord", "ellipsoidal_height": "GNSS", "normal_height": "NHN"}
    source = job_for(table, tmp_path, name, crs=32633, columns=columns, grids=tmp_path / "out/site.byn")
    fit, (export,) = source.job.fit.benchmarks, source.job.output.exports
    assert source.locate(fit.file).resolve() == (tmp_path / name).resolve() and (fit.crs, fit.columns) == (
        "32633",
        columns,
    )
    assert source.locate(export.file).resolve() == (tmp_path / "out/site.byn").resolve()
    assert geoidcore.check(source.path).area.startswith("46.1° to 46.4° N")


def test_a_mistyped_position_is_named(tmp_path):
    with pytest.warns(GeoidWarning, match="km from the other benchmarks: D"):
        job_for(marks([46.2, 46.3, 46.25, 49.2], [14.3, 14.4, 14.2, 14.3]).assign(id=list("ABCD")), tmp_path)


def test_what_gives_no_job_is_refused(tmp_path):
    table = marks([46.2, 46.3], [14.3, 14.3])
    projected = table.rename(columns={"Latitude": "Northing", "Longitude": "Easting"}).assign(
        Northing=5.1e6, Easting=4e5
    )
    for given, options, words in [
        (table.drop(columns="Elevation"), {}, "Benchmarks need"),
        (table[:1], {}, "needs two benchmarks"),
        (projected, {}, "needs latitudes and longitudes"),
        (table, {"grids": "site.docx"}, "docx"),
    ]:
        with pytest.raises(GeoidError, match=words):
            job_for(given, tmp_path, **options)
    with pytest.raises(GeoidError, match="--benchmarks"):
        geoidcore.init_job(tmp_path / "marks.csv")
    with pytest.raises(GeoidError, match="Name their table too"):
        geoidcore.init_job(tmp_path / "job.yaml", crs=32633)
    assert not list(tmp_path.rglob("*.yaml"))
