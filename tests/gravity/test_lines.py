"""Flight lines: finding them, their filter, their crossovers, and collocation at their height."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from geoidcore.gravity.crossovers import find_crossovers
from geoidcore.gravity.track_filter import filtered, fit_filter, sharpened
from geoidcore.gravity.tracks import find_course

EARTH = 6371e3


def positions(place):
    """Of east + i · north in metres, on a plane that touches the Earth."""
    return np.column_stack([place.real, place.imag, np.full(place.size, EARTH)])


def pattern(step, apart=10e3, back=True, turns=False):
    """Six lines of 120 km, and the line of each point; −1 in a turn."""
    along, places, lines = np.arange(0, 120e3 + 1, step), [], []
    for number in range(6):
        sign = (-1) ** number if back else 1
        places.append(along[::sign] + 1j * (apart * number + 30 * np.sin(along / 3e3)))
        lines.append(np.full(along.size, number))
        if turns and number < 5:
            angle = np.arange(step, np.pi * apart / 2, step) / (apart / 2)
            places.append(
                along[::sign][-1] + apart / 2 * (sign * np.sin(angle) + 1j * (2 * number + 1 - np.cos(angle)))
            )
            lines.append(np.full(angle.size, -1))
    return positions(np.concatenate(places)), np.concatenate(lines)


@pytest.mark.parametrize(
    "flown",
    [
        pattern(2000, back=False),
        pattern(5000),
        pattern(100),
        pattern(7, apart=200),
        pattern(100, turns=True),
        pattern(100, apart=20e3, turns=True),
    ],
    ids=["one way", "sparse", "to and fro", "close", "with turns", "with wide turns"],
)
def test_lines_are_found_from_the_order_of_the_points(flown):
    position, true = flown
    course = find_course(position, np.zeros(true.size, int), None)
    found = course.line[course.group]
    assert not course.scattered
    assert found.max() == 5
    assert np.mean((found == true)[true >= 0]) > 0.995


def test_dense_points_are_thinned_and_a_gap_starts_a_stretch():
    position, line = pattern(10)
    kept = np.abs(position[:, 0] - 50e3) > 2000
    course = find_course(position[kept], 0 * line[kept], line[kept])
    assert np.median(np.bincount(course.group)) == 40
    assert (course.line.max(), course.stretch.max()) == (5, 11)


def test_shuffled_points_need_their_lines():
    position, line = pattern(500)
    shuffled = np.random.default_rng(1).permutation(line.size)
    assert find_course(position[shuffled], 0 * line, None).scattered
    course = find_course(position[shuffled], 0 * line, line[shuffled])
    assert not course.scattered
    assert (np.abs(np.diff(shuffled[course.order])) == 1).sum() >= line.size - 6


@pytest.fixture(scope="module")
def profile():
    """The terrain's gravity along three lines, every 400 m."""
    along, stretch = 400.0 * np.arange(1800), np.arange(1800) // 600
    return 80 * gaussian_filter1d(np.random.default_rng(1).standard_normal(1800), 4), along, stretch


@pytest.mark.parametrize(
    ("width", "smooth", "sigma"),
    [
        (12e3, lambda values: gaussian_filter1d(values, 5), 2000),
        (12e3, lambda values: gaussian_filter1d(values, 12.7), 5100),
        (12e3, lambda values: uniform_filter1d(values, 31), 3800),
        (None, lambda values: gaussian_filter1d(values, 8), 3200),
        (None, lambda values: values, 0),
        (0.0, lambda values: values, 0),
    ],
    ids=["cut at 3 sigma", "width at half height", "running mean", "not stated", "none", "stated as none"],
)
def test_the_filter_is_found_whatever_its_shape(profile, width, smooth, sigma):
    terrain, along, stretch = profile
    noise = 3 * smooth(np.random.default_rng(2).standard_normal(terrain.size))
    found = fit_filter(smooth(terrain) + noise, terrain, along, stretch, width)
    assert found.sigma == found.shown == pytest.approx(sigma, rel=0.2)


def test_a_wrong_width_is_obeyed_and_noticed(profile):
    terrain, along, stretch = profile
    found = fit_filter(gaussian_filter1d(terrain, 15), terrain, along, stretch, 3e3)
    assert found.sigma < 1300
    assert found.shown == pytest.approx(6000, rel=0.15)


def test_flat_terrain_tells_no_filter(profile):
    noise, along, stretch = profile
    assert fit_filter(noise, 0.01 * noise[::-1], along, stretch, None).sigma == 0


def test_the_gain_of_the_filter_and_of_its_undoing(profile):
    _, along, _ = profile
    k, one = 2 * np.pi / 60e3, np.zeros(along.size, int)
    wave, gain = np.sin(k * along), np.exp(-((k * 4000) ** 2) / 2)
    once = filtered(wave, along, one, 4000.0)
    assert once[100:-100] == pytest.approx(gain * wave[100:-100], abs=1e-3)
    assert sharpened(once, along, one, 4000.0)[100:-100] == pytest.approx(wave[100:-100], abs=0.008)


def test_crossovers_of_a_plane_hold_only_the_biases():
    along = np.arange(0, 50e3, 3e3)
    tracks = [along + 1j * north for north in (9e3, 20e3, 20.2e3)] + [
        east + 0.2 * along + 1j * along for east in (7e3, 30e3)
    ]
    place, line = np.concatenate(tracks), np.arange(5).repeat(along.size)
    found, bias = find_crossovers(positions(place), line, line), np.array([1.0, 2, 4, 8, 16])
    assert sorted(map(tuple, line[found.point].T)) == [(0, 3), (0, 4), (1, 3), (1, 4), (2, 3), (2, 4)]
    differences = found.differences(1e-3 * place.real - 2e-3 * place.imag + bias[line])
    assert differences == pytest.approx(np.subtract(*bias[line[found.point]]), abs=1e-6)


def test_a_long_leg_is_crossed_once_by_each_dense_track():
    north, east = np.arange(-2e3, 2e3, 20.0) + 7, np.arange(100, 9000, 400.0)
    place = np.concatenate([[0, 9000], (east[:, None] + 1j * north).ravel()])
    line = np.append([0, 0], np.arange(east.size).repeat(north.size) + 1)
    found = find_crossovers(positions(place), line, line)
    assert found.at(place.real)[0] == pytest.approx(east, abs=0.1)
    assert find_crossovers(positions(place[:2]), line[:2], np.arange(2)).point.shape == (2, 0)
