"""EGM96's geoid, against which a user's geoid heights show a wrong sign, unit or position."""

from collections.abc import Callable

import numpy as np

from geoidcore.harmonics.egm96_geoid import rough_geoid
from geoidcore.numerics.arrays import Floats
from geoidcore.points.slips import mistaken_positions

_MOST = 500  # points that are judged
# In metres. A height datum lies within 2.3 m of the geoid, and EGM96 is up to 10 m off in the highest mountains.
_CLOSE, _SUSPECT, FAR = 2.5, 4.0, 12.0

IN_FEET = "They seem to be in feet."
_OF_VALUES = {
    -1.0: "They agree with the opposite sign: N is h − H, so the ellipsoidal and the levelled heights may be swapped.",
    0.3048: IN_FEET,
    0.01: "They seem to be in centimetres.",
    0.001: "They seem to be in millimetres.",
}


def _typical(differences: Floats) -> float:
    return float(np.median(np.nan_to_num(np.abs(differences), nan=np.inf)))


def misfit_and_slip(
    lat: Floats, lon: Floats, heights: Floats, geoid: Callable[[Floats, Floats], Floats] = rough_geoid
) -> tuple[float, str]:
    """How far geoid heights typically lie from a geoid's, and a sentence on each slip that would explain that."""
    known = np.flatnonzero(np.isfinite(lat + lon + heights))
    if not known.size:
        return 0.0, ""
    lat, lon, heights = (values[known[:: 1 + known.size // _MOST]] for values in (lat, lon, heights))
    expected = geoid(lat, lon)
    if (misfit := _typical(heights - expected)) < _SUSPECT:
        return misfit, ""
    # Where the geoid is near zero, any factor that is small enough would fit.
    remaining = {
        sentence: _typical(factor * heights - expected)
        for factor, sentence in _OF_VALUES.items()
        if _typical(factor * heights) > _typical(expected) / 2
    }
    for sentence, place in mistaken_positions(lat, lon).items():
        remaining[sentence] = _typical(heights - geoid(*place))
    close = min(max(_CLOSE, misfit / 100), FAR, misfit / 3)
    fitting = sorted((left, sentence) for sentence, left in remaining.items() if left < close)
    return misfit, " Or else: ".join(sentence for _, sentence in fitting[:2])
