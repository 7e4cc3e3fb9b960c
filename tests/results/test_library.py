"""What Python has that the commands have not: results in memory, notebooks, and the display of progress."""

import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import xarray as xr

import geoidcore
from fitting.simulated import benchmarks
from geoidcore import GeoidError, GeoidWarning, convert_heights, read_result
from geoidcore.system.progress import current_display, following
from job.jobs import compute
from mirror import icgem_text
from pages import Page

HOSTILE = "<script>alert(1)</script>"
POINTS = pd.DataFrame({"lat": [43.8, 43.51], "lon": [7.3, 7.01], "ellipsoidal_height": 100.0})


@pytest.fixture(scope="module")
def result(survey_files):
    return compute(survey_files / "tiny.yaml", "output=false", f"name={HOSTILE}")


def test_the_types_are_those_that_the_functions_return(result):
    assert isinstance(result, geoidcore.Result)
    assert isinstance(geoidcore.load_model("EGM96", 10), geoidcore.Model)
    assert isinstance(geoidcore.fit_surface(benchmarks(12), "bias"), geoidcore.Surface)


def test_a_result_that_is_written_comes_back_whole(result, tmp_path):
    assert (result.path, result.files) == (None, [])
    result.write(tmp_path / "a.h5")
    stored = read_result(tmp_path / "a.h5")
    xr.testing.assert_identical(stored.grids, result.grids)
    assert (stored.summary, stored.job) == (result.summary, result.job)
    pd.testing.assert_frame_equal(stored.tables["benchmarks"], result.tables["benchmarks"])
    assert result.summary["geoid"]["max"] == result["geoid"].max() and result.job["fit"]["surface"] == "poly1"


def test_a_result_replaces_none_of_its_inputs(tiny):
    found, before = compute(tiny, "gravity.1=shore.nc"), tiny.with_name("shore.nc").read_bytes()
    with pytest.raises(GeoidError, match="would overwrite an input"):
        found.write(tiny.with_name("shore.nc"))
    assert tiny.with_name("shore.nc").read_bytes() == before


def test_a_released_result_is_delivered_with_its_metadata_and_keeps_its_version(tmp_path):
    released = read_result(Path(__file__).parents[1] / "data/format1/result.nc")
    geoidcore.write_grid(released["hybrid"], tmp_path / "a.ggxf")
    stated = geoidcore.read_grid(tmp_path / "a.ggxf").attrs
    assert (stated["title"], stated["w0"]) == (released.grids.attrs["title"], released.grids.attrs["w0"])
    assert stated["accuracy"] == round(released.summary["fit"]["leave_one_out_rms"], 4)
    released.grids.attrs |= {"program_version": "0.0.1", "sources": '[{"credit": "By them."}]'}
    released.write(tmp_path / "again.nc")
    again = read_result(tmp_path / "again.nc")
    assert (again.grids.attrs["program_version"], again["geoid"].attrs["credit"]) == ("0.0.1", "By them.")


def test_a_layer_apart_from_its_result_has_one_sigma_and_says_so(result, tmp_path):
    own = convert_heights(POINTS, result, sigma=True)["geoid_sigma"]
    assert own[0] < own[1]
    result.write(tmp_path / "a.nc")
    changed = geoidcore.read_grid(tmp_path / "a.nc")
    changed.values += 0.5  # it still names its file
    for grid in (result["hybrid"], changed):
        with pytest.warns(GeoidWarning, match="one standard deviation"):
            assert set(convert_heights(POINTS, grid, sigma=True)["geoid_sigma"]) == {result["hybrid"].accuracy}
    with pytest.raises(GeoidError, match="`extrapolated`: The grid does not tell"):
        convert_heights(POINTS, result["hybrid"], extrapolated=True)


def test_a_layer_that_is_no_geoid(result):
    with pytest.raises(GeoidError, match="geoid_sigma is no geoid"):
        convert_heights(POINTS, result, layer="geoid_sigma")
    with pytest.raises(GeoidError, match="Did you mean 'geoid'"):
        convert_heights(POINTS, result, layer="geod")
    with pytest.warns(GeoidWarning) as caught:
        convert_heights(POINTS, result["geoid_residual"])
    assert "`geoid_residual`, which is no geoid" in str(caught[0].message)


@pytest.mark.parametrize(
    "call",
    [
        lambda table, geoid: convert_heights(table[["lat", "lon"]], geoid),
        lambda table, geoid: convert_heights(table.rename(columns={"lat": "Latitude"}), geoid),
        lambda table, geoid: geoidcore.validate_geoid(geoid, table),
        lambda table, geoid: geoidcore.validate_deflections(geoid, table),
        lambda table, geoid: geoidcore.fit_surface(table),
    ],
)
def test_a_refusal_names_the_function_that_has_the_option(result, call):
    with pytest.raises(GeoidError, match=r"`read_points\(columns=…\)`"):
        call(POINTS, result)


def test_a_job_and_a_command_name_their_own_option(job, cli):
    POINTS.to_csv(job.with_name("bare.csv"), index=False)
    with pytest.raises(GeoidError, match=r"with `fit\.benchmarks\.columns`"):
        geoidcore.check(job.with_name("tiny.yaml"), ["fit=bare.csv"])
    assert "with --columns." in cli("fit", job.with_name("bare.csv")).err
    with pytest.raises(GeoidError, match=r"^`settings`: `stokes\.cap`"):
        geoidcore.check(job, ["stokes.cap=wide"])
    assert "--set: `stokes.cap`" in cli("check", job, "--set", "stokes.cap=wide").err


def test_a_notebook_shows_a_result(result):
    shown = Page(result._repr_html_())
    assert shown.images and "script" not in dict(shown.tags) and HOSTILE in shown.text
    assert f"{float(result['quasigeoid'].max()):.4f}" in shown.text
    assert f"{100 * result.summary['fit']['leave_one_out_rms']:.2f} cm" in shown.text
    assert result.summary["warnings"][0] in shown.text
    assert "surveys (1)" in repr(result) and len(repr(result).splitlines()) < 12


def test_a_notebook_shows_a_figure_without_pyplot(result):
    assert geoidcore.diff_grids(result, result).plot()._repr_png_().startswith(b"\x89PNG")


def test_a_notebook_shows_a_surface_with_its_warnings_also_once_it_was_saved(tmp_path):
    points = benchmarks(30)
    points.loc[3, ["id", "geoid_height"]] = HOSTILE, None
    with pytest.warns(GeoidWarning, match="No result for"):
        geoidcore.save_surface(surface := geoidcore.fit_surface(points, "poly1", "idw"), tmp_path / "s.h5")
    shown = Page(geoidcore.load_surface(tmp_path / "s.h5")._repr_html_())
    assert "script" not in dict(shown.tags) and HOSTILE in shown.text
    assert f"{100 * surface.loo_rms:.2f} cm" in shown.text and "poly1 with idw" in shown.text


@pytest.mark.filterwarnings("ignore::geoidcore.GeoidWarning")
def test_progress_is_silent_unless_it_is_asked_for(survey_files, capsys):
    job, told = survey_files / "tiny.yaml", []
    geoidcore.run(job, False)
    result = geoidcore.compute(job, False, ["compute={tile: 40}"], progress=lambda *step: told.append(step))
    assert capsys.readouterr() == ("", "")
    assert {label: done for label, done, _ in told}.items() <= result.summary["tiles"]["computed"].items()
    assert [done for label, done, _ in told if label == "gridding"][:3] == [0, 1, 2]
    geoidcore.run(job, False, ["compute.cache=false"], progress=True)
    out, err = capsys.readouterr()
    assert not out and err.count("Stokes and restore: done\n") == 1


def test_a_download_shows_its_progress(mirror, monkeypatch):
    mirror.publish_model(monkeypatch, "EIGEN-6C4", icgem_text("EIGEN-6C4", 12))
    told = []
    geoidcore.load_model("EIGEN-6C4", progress=lambda *step: told.append(step))
    assert told[-1] == ("EIGEN-6C4, MB", 1, 1)


def test_bars_in_a_notebook_and_on_a_terminal(monkeypatch, capsys):
    drawn = []
    output = SimpleNamespace(update=lambda bundle, raw: drawn.append(bundle["text/html"]))
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=True)))
        patch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=lambda *_, **__: output))
        with following(True):
            for done in range(4):
                current_display().tell(HOSTILE, done, 3)
    assert '<progress value="3" max="3">' in drawn[-1] and HOSTILE not in drawn[-1]

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with following(True):
        current_display().tell("gridding", 2, 3)
    assert "2/3" in capsys.readouterr().err
