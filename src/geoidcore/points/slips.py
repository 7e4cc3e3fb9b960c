"""The usual mistakes in latitudes and longitudes."""

from geoidcore.numerics.arrays import Floats

SWAPPED = "Latitude and longitude seem to be swapped. Correct the header, or name the columns in the file's order."
WEST_POSITIVE = "The longitudes seem to have the wrong sign: west is negative, or its header says 'lon (W)'."
SOUTH_POSITIVE = "The latitudes seem to have the wrong sign: south is negative, or its header says 'lat (S)'."


def mistaken_positions(lat: Floats, lon: Floats) -> dict[str, tuple[Floats, Floats]]:
    """Where points truly lie after each of the usual slips, under the sentence that names it."""
    return {SWAPPED: (lon, lat), WEST_POSITIVE: (lat, -lon), SOUTH_POSITIVE: (-lat, lon)}
