import pytest

from geoidcore import GeoidError
from geoidcore.reference.angles import area_text, parse_angle


@pytest.mark.parametrize(
    ("text", "degrees"),
    [(2, 2), ("1e-3", 0.001), ("1m", 1 / 60), ("1'", 1 / 60), ('30"', 1 / 120), ("30 S", 1 / 120), ("−0°30′", -0.5)],
)
def test_angles_as_typed(text, degrees):
    assert parse_angle(text) == pytest.approx(degrees, rel=1e-15)


@pytest.mark.parametrize("text", ["", "1 km", "0,02", "30s 1m", "1 2", "nan", "1e999", True, float("inf")])
def test_what_is_no_angle(text):
    with pytest.raises(GeoidError, match="is not an angle"):
        parse_angle(text)


@pytest.mark.parametrize(
    ("limits", "text"),
    [
        ((31.75, 34.5, -107.5, -105.75), "31.75° to 34.5° N, 107.5° to 105.75° W"),
        ((-2, 3, -0.5, 1), "2° S to 3° N, 0.5° W to 1° E"),
        ((-18, -16, 178.5, 181.5), "18° to 16° S, 178.5° E to 178.5° W"),
        ((-1e-15, 1, 252, 253), "0° to 1° N, 108° to 107° W"),
    ],
)
def test_an_area_has_letters_in_place_of_signs(limits, text):
    assert area_text(*limits) == text
