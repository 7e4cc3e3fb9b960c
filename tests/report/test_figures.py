from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from geoidcore import GeoidError
from geoidcore.lattice.lattice import Lattice
from geoidcore.report.backdrop import draw_coast, draw_relief
from geoidcore.report.benchmarks import validation_figure
from geoidcore.report.figures import contour_levels, grid_map, new_figure, save_figure
from geoidcore.report.studies import comparison_figure


def drawn(lattice, values, **options):
    ax = new_figure().subplots()
    grid_map(ax, lattice.grid(values, units="mGal"), **options)
    ax.figure.draw_without_rendering()
    return ax


def test_map_has_true_aspect_units_and_white_at_zero():
    ax = drawn(Lattice(59, 179, 1, 1, 3, 3), np.arange(9.0).reshape(3, 3) - 2, diverging=True)
    east, north = np.diff(ax.transData.transform([(180, 60), (181, 61)]), axis=0)[0]
    assert north / east == pytest.approx(2)  # cos 60° = ½
    image = ax.images[0]
    assert image.get_extent() == [178.5, 181.5, 58.5, 61.5]
    assert (image.origin, image.norm(0), image.colorbar.ax.get_ylabel()) == ("lower", 0.5, "mGal")
    assert {"179°E", "180°", "179°W"} <= {label.get_text() for label in ax.get_xticklabels()}


def test_large_grid_is_thinned_in_place_and_a_spike_does_not_flatten_it():
    lattice = Lattice(40, 10, 0.001, 0.001, 1401, 1401)
    values = lattice.lon + np.zeros(lattice.shape)
    values[0, 0] = 1e4
    image = drawn(lattice, values).images[0]
    west, east, *_ = image.get_extent()
    row = image.get_array()[1]
    assert row.size <= 700
    np.testing.assert_allclose(row, west + (east - west) * (np.arange(row.size) + 0.5) / row.size)
    assert image.norm.vmax < 11.5
    assert image.colorbar.extend == "max"


def test_suffix_chooses_the_format(tmp_path):
    figure = drawn(Lattice(0, 0, 1, 1, 2, 2), np.full((2, 2), np.nan), contours=True).figure
    save_figure(figure, tmp_path / "map.PNG")
    assert Image.open(tmp_path / "map.PNG").format == "PNG"
    with pytest.raises(GeoidError, match=r"End it in \.png"):
        save_figure(figure, tmp_path / "map.doc")


NEW_MEXICO = Lattice(31.75, -107.5, 0.25, 0.25, 12, 8)


def overprinted(figure):
    """The pairs of labels that cover each other."""
    figure.draw_without_rendering()
    labels = []
    for ax in figure.axes:
        for axis in (ax.xaxis, ax.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
            labels += [label for place, label in ticks if low <= place <= high]
        labels += [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts]
    boxes = [(label.get_text(), label.get_window_extent().padded(-0.5)) for label in labels if label.get_text()]
    return [(one, other) for (one, box), (other, rival) in combinations(boxes, 2) if box.overlaps(rival)]


@pytest.mark.parametrize("lattice", [NEW_MEXICO, Lattice(-45, -73.55, 1, 0.05, 20, 9), Lattice(8, -9, 0.1, 1, 8, 30)])
def test_the_comparison_has_no_blank_panel_and_no_label_on_another(lattice):
    noise = np.random.default_rng(0).normal(size=lattice.shape)
    differences = {
        "fft1d − summation": lattice.grid(1e-15 * noise),
        "fft_planar − summation": lattice.grid(noise / 500),
    }
    figure = comparison_figure({"summation": 0.1, "fft_planar": 0.01, "fft1d": 0.02}, differences)
    assert overprinted(figure) == []
    assert [np.ptp(ax.images[0].norm(ax.images[0].get_array())) > 0.5 for ax in figure.axes[1:3]] == [True, True]


def test_clustered_benchmarks_are_named_where_there_is_room_the_worst_first():
    random = np.random.default_rng(1)
    lat, lon = np.append(random.normal(32.3, 0.02, 18), [31.8, 34.4]), random.normal(-106.8, 0.02, 20)
    table = pd.DataFrame({"id": range(9000, 9020), "lat": lat, "lon": lon, "difference": random.normal(0, 0.02, 20)})
    table.loc[5, ["lon", "difference"]] = -106.6, 0.2
    figure = validation_figure(table)
    names = [text.get_text() for text in figure.axes[1].texts]
    assert overprinted(figure) == [] and names[0] == "9005" and {"9018", "9019"} < set(names)


@pytest.mark.parametrize(("low", "high", "step"), [(-25.37, -20.1, 0.5), (47.02, 47.26, 0.02), (-3, 31, 5)])
def test_contours_have_round_steps(low, high, step):
    levels, decimals = contour_levels(low, high)
    np.testing.assert_allclose(np.diff(levels), step)
    np.testing.assert_allclose(levels, np.round(np.round(levels / step) * step, decimals))
    assert levels[0] - step < low <= levels[0]


def test_the_coast_follows_the_shore_and_slopes_to_the_north_west_are_lit():
    nodes = Lattice(-1, -1, 0.02, 0.02, 101, 101)
    cone = nodes.grid(np.maximum(1000 - 2000 * np.hypot(nodes.lat[:, None], nodes.lon), 0))
    ax = drawn(nodes, np.zeros(nodes.shape))
    draw_coast(ax, cone)
    draw_relief(ax, cone, 1)
    np.testing.assert_allclose(np.hypot(*ax.collections[0].get_paths()[0].vertices.T), 0.5, atol=0.015)
    shade = ax.images[1].get_array()
    assert (shade[60, 40, 0], shade[40, 60, 0]) == (1, 0) and min(shade[60, 40, 3], shade[40, 60, 3]) > 0.9
    assert ax.get_xlim() == pytest.approx((-1.01, 1.01))
