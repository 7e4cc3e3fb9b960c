"""Surveys that an estimation by separate rules gets wrong."""

import numpy as np

from job.jobs import compute, largest_difference, warned


def test_thirty_surveys_that_share_a_bias(case):
    case("common-bias")
    clean, one, thirty = (compute(f"{name}.yaml") for name in ("clean", "one", "thirty"))
    surveys = thirty.tables["surveys"]
    assert len(surveys) == 30 and (np.abs(surveys["bias"] - 4) < 2 * surveys["bias_sigma"]).all()
    assert max(largest_difference(one, clean), largest_difference(thirty, clean)) < 0.03


def test_six_good_stations_on_a_real_anomaly(case):
    case("local-survey")
    labelled, plain = compute("labelled.yaml"), compute("plain.yaml")
    dome = labelled.tables["surveys"].set_index("survey").loc["dome"]
    assert abs(dome["bias"]) < min(dome["bias_sigma"], 1.5) and not warned(labelled, "Potsdam")
    assert largest_difference(labelled, plain) < labelled.grids["geoid_sigma"].mean()


def test_rows_in_reverse(case):
    case("row-order")
    assert largest_difference(compute("a.yaml"), compute("b.yaml")) < 1e-9
