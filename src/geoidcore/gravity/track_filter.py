"""The low-pass filter that airborne gravity has been through, so that the model and the terrain can take it too.

It is taken as a Gaussian with the standard deviation σ. Lengths are in metres.
"""

import math
from typing import NamedTuple

import numpy as np

from geoidcore.gravity.tracks import runs
from geoidcore.numerics.arrays import Floats, Integers

HALF_HEIGHT = math.sqrt(8 * math.log(2))  # a Gaussian's full width at half its height, over σ
SHARPENED_NOISE = 4 - 4 * math.sqrt(2 / 3) + math.sqrt(1 / 2)  # the variance of filtered noise grows by this
_CUT_OFF, _RUNNING_MEAN = 6.0, math.sqrt(12)  # the same for one that is cut off at ±3σ, and for a running mean
_FREE = np.append(0.0, 250 * 1.25 ** np.arange(18))  # σ, up to 11 km
_LAG = 2000.0  # of the differences that are compared
_STRETCHES = 40  # the longest are compared
_CLEAR = 0.95  # of the misfit: what a filter must bring it down to, to count as shown by the data


class Filter(NamedTuple):
    sigma: float  # that is used
    shown: float  # a σ which the data clearly prefers to any of the stated width; otherwise the same


def filtered(values: Floats, along: Floats, stretch: Integers, sigma: float) -> Floats:
    """Each stretch through the filter. along: each point's distance along the track."""
    from scipy.ndimage import gaussian_filter1d

    out = values.copy()
    for run in runs(stretch) if sigma else []:
        if along[run.stop - 1] - along[run.start] > sigma:
            even, step = np.linspace(along[run.start], along[run.stop - 1], run.stop - run.start, retstep=True)
            # The slope at each end goes on beyond it.
            beyond = math.ceil(4 * sigma / step)
            padded = np.pad(np.interp(even, along[run], values[run]), beyond, "reflect", reflect_type="odd")
            smooth = gaussian_filter1d(padded, sigma / step)[beyond:-beyond]
            out[run] = np.interp(along[run], even, smooth)
    return out


def sharpened(values: Floats, along: Floats, stretch: Integers, sigma: float) -> Floats:
    """2f − F[f]: it gives the long waves back what the filter F took of them, which is k²σ²/2 of the wavenumber k."""
    return 2 * values - filtered(values, along, stretch, sigma)


def fit_filter(observed: Floats, expected: Floats, along: Floats, stretch: Integers, width: float | None) -> Filter:
    """The σ with which the short waves of the expected gravity, mostly the terrain's, best match the observed ones.

    width: the filter's full width, if it is stated. Its shape is not, so σ lies between width/6 and width/2.35. Where
    the terrain is too flat to tell, it is that of a running mean; and without a width, zero.
    """
    longest = np.isin(stretch, np.argsort(-np.bincount(stretch), kind="stable")[:_STRETCHES])
    observed, expected, along, stretch = observed[longest], expected[longest], along[longest], stretch[longest]
    lag = max(1, round(_LAG / max(float(np.median(np.diff(along, prepend=0))), 1.0)))
    inner = stretch[2 * lag :] == stretch[: -2 * lag]
    usual = (width or 0.0) / _RUNNING_MEAN
    if not inner.any():
        return Filter(usual, usual)

    def misfit(sigma: float) -> float:
        left = observed - filtered(expected, along, stretch, sigma)
        return float(np.abs(left[2 * lag :] - 2 * left[lag:-lag] + left[: -2 * lag])[inner].mean())

    def best(candidates: Floats, otherwise: float, gain: float) -> float:
        misfits = np.array([misfit(sigma) for sigma in candidates])
        return float(candidates[misfits.argmin()]) if misfits.min() < gain * misfit(otherwise) else otherwise

    if width is None:
        sigma = best(_FREE, usual, _CLEAR)
        return Filter(sigma, sigma)
    sigma = best(width / np.geomspace(HALF_HEIGHT, _CUT_OFF, 9), usual, _CLEAR)
    return Filter(sigma, best(_FREE, sigma, _CLEAR**4))
