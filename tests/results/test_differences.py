import numpy as np
import pandas as pd
import pytest

import geoidcore
from geoidcore import GeoidError
from geoidcore.examples.simulation import write_survey
from job.jobs import compute, error, rms


def pairs(result, rows):
    """The nodes, and those that lie so many rows north of them."""
    lat, lon = np.meshgrid(result.grids["lat"], result.grids["lon"], indexing="ij")
    return [
        pd.DataFrame({"lat": lat[part].ravel(), "lon": lon[part].ravel()}) for part in (np.s_[:-rows], np.s_[rows:])
    ]


@pytest.fixture(scope="module")
def noisy(survey, tmp_path_factory):
    return [
        compute(write_survey(survey.observed(2.0, seed=seed), tmp_path_factory.mktemp("noisy")), "fit=")
        for seed in (1, 2)
    ]


@pytest.mark.parametrize("rows", [3, 25])
def test_differences_are_as_good_as_stated(noisy, survey, rows):
    errors = [error(result, survey, "quasigeoid") for result in noisy]
    sigmas = [result.difference_sigma(*pairs(result, rows), layer="quasigeoid") for result in noisy]
    assert 0.6 < rms([wrong[rows:] - wrong[:-rows] for wrong in errors]) / rms(sigmas) < 1.4


def test_without_gravity_the_errors_cancel_over_short_distances(job):
    result = compute(job, "fit=", "gravity=", "model.error_scale=1")
    (south, north), sigma = pairs(result, 1), rms(result["geoid_sigma"])
    assert result.difference_sigma(south, south) == pytest.approx(0, abs=1e-9)
    assert (
        rms(result.difference_sigma(south, north)) < 0.2 * sigma < rms(result.difference_sigma(*pairs(result, 50))) / 3
    )


def test_a_stored_result_answers_without_its_inputs(noisy, tmp_path):
    noisy[0].write(tmp_path / "alone.nc")
    first, second = pairs(noisy[0], 5)
    first.loc[0, "lat"], second["lon"] = 10.0, second["lon"] - 360
    found = geoidcore.read_result(tmp_path / "alone.nc").difference_sigma(first, second)
    assert np.isnan(found[0]) and found[1:] == pytest.approx(
        noisy[0].difference_sigma(*pairs(noisy[0], 5))[1:], rel=1e-4
    )


def test_what_cannot_be_answered(noisy):
    result, (first, second) = noisy[0], pairs(noisy[0], 5)
    with pytest.raises(GeoidError, match=r"earlier version.* Run its job again"):
        geoidcore.Result(result.grids.drop_vars("quasigeoid_sigma"), {}).difference_sigma(first, second, "quasigeoid")
    with pytest.raises(GeoidError, match="one row in each"):
        result.difference_sigma(first, second[:3])
    with pytest.raises(GeoidError, match="need the columns `lat` and `lon`"):
        result.difference_sigma(first, second[["lat"]])
    with pytest.raises(GeoidError, match="'elevation'"):
        result.difference_sigma(first, second, "elevation")
