import numpy as np
import pandas as pd
import pytest

from geoidcore import load_model, read_grid, synthesize_grid, synthesize_points

EGM96 = load_model("EGM96")
GRID = ("--region", "45,46,3,5", "--spacing", "30m")


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "points.csv").write_text("id,lat,lon,height,note\n007,45.5,3.25,1400,hill\nB,-33,151,0,\n")


def test_a_grid_of_height_anomalies(cli):
    outcome = cli("synth", *GRID, "-o", "zeta.gtx")
    assert "EGM96, degrees 2 to 360, on GRS80, tide_free." in outcome.out
    assert "Wrote 3 × 5 nodes to zeta.gtx." in outcome.out
    expected = synthesize_grid(EGM96, [45, 45.5, 46], np.linspace(3, 5, 5)).height_anomaly
    assert read_grid("zeta.gtx").values == pytest.approx(expected.values, abs=1e-5)


def test_several_layers_across_the_antimeridian_with_every_option(cli):
    options = ("--max-degree", 90, "--min-degree", 10, "--ellipsoid", "WGS84", "--tide-system", "zero-tide")
    names = ("-q", "gravity_anomaly", "-q", "deflection_east")
    grid = ("--region", "-18,-17,179,-179", "--spacing", "1,30m", "--height", 4000)
    summary = cli("synth", *grid, *options, *names, "-o", "field.nc", "--json").json
    expected = synthesize_grid(
        EGM96.truncated(90), [-18, -17], np.linspace(179, 181, 5), names[1::2], "WGS84", 10, 4000
    )
    for name in names[1::2]:
        assert read_grid("field.nc", name).values == pytest.approx(expected[name].values, abs=1e-9)
        assert summary["quantities"][name]["max"] == pytest.approx(float(expected[name].max()))
    assert (summary["shape"], summary["tide_system"], summary["ellipsoid"]) == ([2, 5], "zero_tide", "WGS84")


@pytest.mark.parametrize(("option", "heights"), [((), [1400, 0]), (("--height", 0), 0)])
def test_points_keep_their_table(cli, option, heights):
    assert cli("synth", "--points", "points.csv", "-q", "gravity_disturbance", *option, "-o", "out.csv").status == 0
    written = pd.read_csv("out.csv", dtype={"id": str})
    expected = synthesize_points(EGM96, [45.5, -33], [3.25, 151], heights, "gravity_disturbance").gravity_disturbance
    assert written.gravity_disturbance.tolist() == pytest.approx(expected.values, abs=1e-5)
    assert (written.id[0], written.note[0]) == ("007", "hill")


def test_icgems_points(cli, data):
    source = ("--points", data / "reference/icgem_test_data.csv", "--columns", "lat=latitude,lon=longitude")
    assert cli("synth", *source, "--height", 0, "--min-degree", 0, "-o", "out.csv").status == 0
    written = pd.read_csv("out.csv")
    assert written.height_anomaly_computed.tolist() == pytest.approx(written.height_anomaly_ell, abs=2e-5)


def test_a_bare_table_as_the_model(cli, tmp_path):
    rows = (f"{n} {m} {EGM96.c[n, m]:.17e} {EGM96.s[n, m]:.17e}\n" for n in range(2, 9) for m in range(n + 1))
    (tmp_path / "model.xyz").write_text("".join(rows))
    model = ("model.xyz", "--gm", EGM96.gm, "--radius", EGM96.radius)
    own, built_in = (
        cli("synth", *source, *GRID, "-o", "a.nc", "--json").json for source in (model, ("--max-degree", 8))
    )
    assert own["quantities"]["height_anomaly"] == pytest.approx(built_in["quantities"]["height_anomaly"], abs=1e-12)
    assert "would overwrite the input" in cli("synth", *model, *GRID, "-o", "model.xyz").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "either --region and --spacing"),
        ((*GRID, "--points", "points.csv"), "either --region and --spacing"),
        (("--region", "45,46,3", "--spacing", "1"), "not a region"),
        (("--region", "45,46,3,5", "--spacing", "1km"), "not an angle"),
        (("--region", "45,46,3,5", "--spacing", "0,5"), "decimal point"),
        (("--region", "45,46,3,5", "--spacing", "0"), "above zero"),
        (("--region", "45,46,3,5", "--spacing", "30"), "1 × 1 nodes"),
        (("--region", "45,46,3,5", "--spacing", "0.001s"), "at most"),
        ((*GRID, "--max-degree", 2190), "degrees 2 to 360"),
        ((*GRID, "-q", "geoid"), "Unknown quantity"),
        ((*GRID, "-q", "potential", "-q", "height_anomaly"), "one quantity only"),
        (("EGM2020", *GRID), "does not exist"),
        (("--points", "points.csv"), "kind of table"),
        (("--points", "points.csv", "-o", "points.csv"), "would overwrite the input"),
    ],
)
def test_bad_input_writes_nothing(cli, tmp_path, arguments, message):
    outcome = cli("synth", "-o", "out.tif", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["points.csv"]
