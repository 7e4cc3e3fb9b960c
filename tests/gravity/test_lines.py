"""Flight lines: finding them, their filter, their crossovers, and collocation at their height."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.spatial.distance import cdist

from geoidcore.gravity.collocation import Covariance
from geoidcore.gravity.continued import JointCovariance, JointNetwork, LineNoise, LineSites, packed, weigh
from geoidcore.gravity.crossovers import find_crossovers
from geoidcore.gravity.sites import Sites
from geoidcore.gravity.track_filter import filtered, fit_filter, sharpened
from geoidcore.gravity.tracks import find_course
from geoidkernels.continued import APART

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


def continued(distance, height, length):
    """Poisson's integral of the covariance on the ground, which shares nothing with the Hankel transform."""
    if not height:
        return (1 + distance / length) * np.exp(-distance / length)
    azimuth = np.linspace(0, np.pi, 200)

    def ring(angle):
        s = np.abs(distance + height * np.tan(angle) * np.exp(1j * azimuth)) / length
        return np.sin(angle) * np.trapezoid((1 + s) * np.exp(-s), azimuth) / np.pi

    return quad(ring, 0, np.pi / 2, limit=200)[0]


def test_weights_against_a_plain_solution():
    place = np.array([1 + 2j, -4 + 1j, 3 - 5j, -2 + 4j, 2 + 4j, 6 + 4j, 1 - 6j, 0]) * 1e3
    height = np.array([0, 0, 0, 3000, 3100, 3200, 500, 0.0])
    along = np.array([0, 0, 0, APART, APART + 1, APART + 2, 2 * APART, 0])
    noise, distance = np.array([0.5, 1, 2, 2, 2, 3, 4, 0]), cdist(*[positions(place)] * 2)
    matrix = 20 * np.vectorize(continued)(distance, height[:, None] + height, 6e3)
    same = (np.abs(along[:, None] - along) < 10) & (along > 0)
    matrix += same * (0.7 + 0.9 * np.sqrt(np.outer(noise, noise)) / (1 + ((along[:, None] - along) / 1.5) ** 2) ** 2)
    matrix += np.diag(np.where(along > 0, 0.1 * noise, noise + 0.3 * (noise > 0)))
    expected = np.linalg.solve(matrix[:7, :7], matrix[7, :7])

    sites = Sites(positions(place), np.zeros(8), noise)
    rows = packed(sites[:3], LineSites(sites[3:], height[3:], along[3:]))
    chosen = np.array([[0, 1, 2, -1, 3, 4, 5, 6, -1]], np.int32)
    (weights,), (variance,) = weigh(
        rows, rows[7:], chosen, 4, JointCovariance(Covariance(20, 6e3, 0.3), LineNoise(1.5, 0.1), 0.7)
    )
    assert weights == pytest.approx(np.insert(expected, [3, 7], 0), abs=1e-3)
    assert variance == pytest.approx(20 - expected @ matrix[7, :7], abs=0.01)


def test_lines_are_continued_down_to_the_field_of_a_buried_mass():
    def field(place, height):
        depth = 12e3 + height
        return 10 * 12e3**2 * depth / (np.abs(place) ** 2 + depth**2) ** 1.5

    east, north = np.meshgrid(np.arange(-40e3, 41e3, 4e3), np.arange(-40e3, 41e3, 5e3))
    place, height = (east + 1j * north).ravel(), np.full(east.size, 2000.0)
    along = (APART * (1 + np.arange(len(east)))[:, None] + east / 4e3).ravel()
    lines = LineSites(Sites(positions(place), field(place, height), np.full(place.size, 1e-3)), height, along)
    network = JointNetwork(LineSites.none().sites, lines, LineNoise(1.0, 0.5), 15e3)
    wanted = np.array([0, 2.5e3j, 9e3 + 1e3j])
    found = network.predict(positions(wanted), network.neighbours(positions(wanted)), Covariance(10, 15e3, 0))
    assert field(0, 0) - field(0, 2000) > 2.5
    assert found.estimate == pytest.approx(field(wanted, 0), abs=0.5)
