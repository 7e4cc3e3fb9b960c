"""Ships' tracks over the simulated sea, each with a bias of its own."""

import numpy as np
import pandas as pd
import pytest

import geoidcore
from geoidcore.examples.world import atmosphere
from job.jobs import compute, error, rms


@pytest.fixture(scope="module")
def tracks(survey):
    """Twelve lines that run east and ten that run north, where there is sea. And the bias of each."""
    rng, along = np.random.default_rng(1), np.linspace(0, 1, 150)
    courses = [(np.full(150, lat), 5.4 + 4.2 * along) for lat in np.linspace(42.35, 45.15, 12)]
    courses += [(42.3 + 2.9 * along, np.full(150, lon)) for lon in np.linspace(5.5, 9.5, 10)]
    (lat, lon), line, bias = np.hstack(courses), np.repeat(np.arange(22), 150), rng.normal(0, 3, 22)
    gravity = survey.world.sea_gravity(lat, lon) - atmosphere(0.0) + bias[line] + rng.normal(0, 0.3, line.size)
    table = pd.DataFrame({"lat": lat, "lon": lon, "height": 0.0, "gravity": gravity, "line": [f"L{n}" for n in line]})
    return table[geoidcore.sample_grid(survey.dem, lat, lon) == 0], bias


def test_each_track_has_a_bias_and_its_crossovers_close(job, survey, tracks, blank_maps):
    table, bias = tracks
    table.to_csv(job.with_name("ship.csv"), index=False)
    table.drop(columns="line").to_csv(job.with_name("bare.csv"), index=False)
    result = compute(job, "fit=", "gravity=[stations.csv, ship.csv]", "output.report=true")
    lines, crossovers = result.tables["lines"].set_index("line"), result.tables["crossovers"]
    off = lines["bias"] - pd.Series(bias, [f"L{n}" for n in range(22)])
    assert len(lines) == 22 and rms(off) < 0.3 and 0.4 < rms(off / lines["bias_sigma"]) < 2
    assert len(crossovers) > 60 and rms(crossovers["before"]) > 2 and rms(crossovers["after"]) < 0.5
    bare = compute(job, "fit=", "gravity=[stations.csv, bare.csv]")
    assert "lines" not in bare.tables and rms(error(result, survey)) < rms(error(bare, survey))


def test_a_column_that_numbers_the_rows_names_no_lines(job, survey):
    survey.stations.assign(line=survey.stations.index).to_csv(job.with_name("stations.csv"), index=False)
    assert "lines" not in compute(job, "fit=").tables
