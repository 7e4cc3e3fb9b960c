from geoidcore.geoid.choices import auto_cap, cap_degree, widest_cap
from geoidcore.lattice.lattice import Lattice

NODES = Lattice(44.0, 4.0, 0.05, 0.05, 21, 21)


def test_the_widest_cap_spans_two_of_the_shortest_waves_of_the_model_and_keeps_off_the_pole():
    assert [widest_cap(degree, NODES) for degree in (2190, 360, 180, 36)] == [2, 2, 4, 10]
    assert widest_cap(360, Lattice(86.0, 4.0, 0.05, 0.05, 21, 21)) == 1.4


def test_the_degree_of_a_named_kernel_has_a_half_wave_as_long_as_the_cap_is_wide():
    assert [cap_degree(1.0, NODES, 360), cap_degree(1.5, NODES, 360), cap_degree(1.0, NODES, 36)] == [90, 60, 36]
    assert cap_degree(None, Lattice(0.0, 0.0, 0.1, 0.1, 30, 30), 360) == 60


def test_the_cap_ends_where_most_of_its_rim_leaves_the_data():
    caps = [auto_cap(3.0, NODES, NODES.whole.grow(margin, round(margin / 0.71))) for margin in (0, 30, 100)]
    assert caps[0] == 1 and 2.2 <= caps[1] <= 2.6 and caps[2] == 3
