"""The cover where its grids do not tell it. To end it there would put a cliff of water or ice at their edge."""

from typing import NamedTuple

import numpy as np

from geoidcore.numerics.arrays import Floats, Singles
from geoidcore.terrain.voids import harmonic_fill

TERMS = 6  # of `cover_terms`
_TRACE = 1e-6  # of a cell


class Guess(NamedTuple):
    """Of the sea where the bed has no value, and of lakes and ice beyond the DEM. w is the cover's weight."""

    sea_depth: Floats  # m
    weight: Floats  # w
    weighted_surface: Floats  # w times m
    weighted_depth: Floats

    def completing(self, surface: Singles, depth: Singles, weight: Singles) -> tuple[Singles, Singles, Singles]:
        """The grids of a `Cover` without their voids."""
        beyond, share = np.isnan(weight), np.maximum(self.weight, _TRACE)
        return (
            np.where(beyond, self.weighted_surface / share, surface),
            np.select([beyond, np.isnan(depth)], [self.weighted_depth / share, self.sea_depth], depth).clip(min=0),
            np.where(beyond, self.weight * (self.weight > 1000 * _TRACE), weight),
        )


def cover_terms(surface: Singles, depth: Singles, weight: Singles) -> Singles:
    """Stacked: where the sea's depth is known, and that depth. Then the same for the land's part of a `Guess`."""
    sounded, known = (surface == 0) & (depth > 0), np.isfinite(weight)
    depth, on_land = np.nan_to_num(depth), np.where(known & (surface != 0), weight, 0)
    return np.stack([sounded, sounded * depth, known, on_land, on_land * surface, on_land * depth])


def guess_cover(means: Floats) -> Guess:
    """From the means of `cover_terms` over the cells of a grid."""

    def continued(term: Floats, share: Floats) -> Floats:
        return harmonic_fill(term / np.where(share > _TRACE, share, np.nan)) if term.any() else term

    sounded, sea_depth, known, *of_land = means
    return Guess(continued(sea_depth, sounded), *(continued(term, known) for term in of_land))
