"""Jobs whose inputs a program holds."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import geoidcore
from geoidcore import GeoidError, GeoidWarning, load_model, read_grid, read_points
from geoidcore.job.plan.plan import make_plan
from geoidcore.job.spec.jobfile import load_job
from geoidcore.job.stages.graph import make_stages
from geoidcore.lattice.lattice import Lattice

pytestmark = pytest.mark.filterwarnings("ignore::geoidcore.GeoidWarning")

CORNER = {"region": {"south": 43.5, "north": 44, "west": 7, "east": 7.6}, "spacing": "2m", "output": False}


def job_of(stations, marine, dem, benchmarks, model="EGM96", **more):
    return CORNER | {
        "model": model,
        "gravity": [stations, {"file": marine, "only": "sea"}],
        "terrain": {"dem": dem, "radius_km": 30},
        "stokes": {"cap": 0.4},
        "fit": benchmarks,
        **more,
    }


@pytest.fixture(scope="module")
def files(survey_files):
    return [survey_files / name for name in ("stations.csv", "marine.nc", "dem.tif", "benchmarks.csv")]


@pytest.fixture
def held(files):
    stations, marine, dem, benchmarks = files
    return [pd.read_csv(stations), read_grid(marine), read_grid(dem), read_points(benchmarks)]


@pytest.fixture(scope="module")
def from_files(files):
    return geoidcore.run(job_of(*files, compute={"tile": 64}))


@pytest.mark.parametrize("scheduler", ["threads", "processes"])
def test_it_equals_the_job_from_files_and_leaves_no_file(held, from_files, scheduler, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    untouched = [item.copy() for item in held]
    compute = {"scheduler": scheduler, "workers": 2, "tile": 64}
    result = geoidcore.run(job_of(*held, load_model("EGM96"), compute=compute))
    assert list(result) == list(from_files)
    for name in ("geoid", "quasigeoid", "hybrid", "geoid_sigma"):
        np.testing.assert_allclose(result[name], from_files[name], rtol=0, atol=1e-9)
    assert not list(tmp_path.iterdir())
    assert all(item.equals(copy) for item, copy in zip(held, untouched, strict=True))
    assert "<DataFrame gravity.0>" in result.attrs["inputs"] and "<Model model>" in result.attrs["job"]


def plan_of(**keys):
    return make_plan(load_job(CORNER | keys))


def keys_of(**keys):
    return make_stages(plan_of(**keys)).work.settle_keys()


def test_a_changed_value_is_not_served_from_the_work_folder(held):
    stations, marine, dem, _ = held
    usual = keys_of(gravity=[stations, marine], terrain=dem)
    assert keys_of(gravity=[stations.copy(), marine.copy()], terrain=dem.copy()) == usual
    dem[200, 200] += 1
    changed = keys_of(gravity=[stations, marine], terrain=dem)
    assert changed[0] != usual[0]
    for other in (marine + 1, marine.assign_attrs(units="um/s2"), marine.assign_coords(lat=marine.lat + 0.01)):
        assert keys_of(gravity=[stations, other], terrain=dem)[-1] != changed[-1]


@pytest.mark.parametrize(
    "recast",
    [
        lambda dem: dem.sortby("lat", ascending=False).rename(lat="y", lon="x").expand_dims(band=[1]),
        lambda dem: dem.transpose("lon", "lat").rename(None).chunk(100),
        lambda dem: (dem / 0.3048).assign_attrs(units="ft"),
        lambda dem: {"file": (dem / 0.3048).drop_attrs(), "unit": "ft"},
        lambda dem: {"file": xr.Dataset({"top": dem, "other": 2 * dem}), "layer": "top"},
        lambda dem: dem.rename("elevation").to_dataframe().reset_index(),
    ],
    ids=["as from rioxarray", "lazy", "in feet", "with a unit", "Dataset", "DataFrame"],
)
def test_a_grid_comes_in_any_usual_form(held, recast):
    stations, _, dem, _ = held
    dem = dem[100:220, 140:260]
    found = plan_of(gravity=stations, terrain={"dem": recast(dem)}).inputs.dem
    assert found.lattice.limits == pytest.approx(Lattice.of(dem).limits, abs=1e-9)
    np.testing.assert_allclose(found.read(found.lattice.whole), dem, atol=1e-3)


def test_a_conversion_by_an_arrays_attributes_is_announced(held):
    with pytest.warns(GeoidWarning, match="<DataArray terrain> is converted to m"):
        plan_of(gravity=held[0], terrain=(held[2] / 0.3048).assign_attrs(units="ft"))


def test_the_kind_in_a_files_header_survives_read_points(held, tmp_path):
    held[0][["lat", "lon", "height"]].assign(Bouguer=-20.5).to_csv(tmp_path / "a.csv", index=False)
    points = read_points(tmp_path / "a.csv")
    with pytest.warns(GeoidWarning, match="headed 'Bouguer'"):
        assert plan_of(gravity=points).inputs.gravity[0].entry.kind == "bouguer"
    assert plan_of(gravity={"file": points, "kind": "free_air"}).inputs.gravity[0].entry.kind == "free_air"


def test_a_loaded_model_takes_the_jobs_keys(held):
    model = plan_of(gravity=held[0], model={"source": load_model("EGM96"), "max_degree": 180}).inputs.model
    assert (model.name, model.max_degree) == ("EGM96", 180)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (lambda s, dem: {"gravity": s.to_numpy()}, "`gravity.0.file`: That ndarray is not a name.*DataFrame"),
        (lambda s, dem: {"gravity": s["lat"]}, "That Series is not a name"),
        (lambda s, dem: {"gravity": s, "model": dem}, "`model`: A DataArray cannot stand here"),
        (lambda s, dem: {"gravity": s, "fit": dem}, "`fit`: A DataArray cannot stand here"),
        (lambda s, dem: {"gravity": s.iloc[:0]}, "<DataFrame gravity> is empty"),
        (lambda s, dem: {"gravity": s.drop(columns="lat")}, "<DataFrame gravity> has no column for `lat`"),
        (lambda s, dem: {"gravity": s.assign(lon=s["lon"].mask(s.index == 7, 999))[5:]}, "row 7, column 'lon'.*range"),
        (lambda s, dem: {"gravity": s, "terrain": dem.drop_vars("lat")}, "<DataArray terrain> holds no grid"),
        (lambda s, dem: {"gravity": s, "model": {"source": load_model("EGM96"), "epoch": 2020}}, "loaded already"),
    ],
)
def test_what_cannot_be_used_is_named(held, keys, message):
    with pytest.raises(GeoidError, match=message):
        plan_of(**keys(held[0], held[2]))


def test_output_false_writes_only_what_is_asked_for_by_name(held, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    job = CORNER | {"gravity": held[0], "output": {"file": False, "exports": "a.gtx"}}
    geoidcore.run(job, output=False)
    assert not list(tmp_path.iterdir())
    np.testing.assert_allclose(geoidcore.run(job)["geoid"], read_grid("a.gtx"), atol=1e-5)
    assert list(tmp_path.iterdir()) == [Path("a.gtx").absolute()]
