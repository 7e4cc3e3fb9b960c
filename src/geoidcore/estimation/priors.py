"""All that is assumed before the data is seen. Gravity is in mGal, and lengths are in metres."""

from typing import NamedTuple


class Size(NamedTuple):
    """The log-normal prior of a standard deviation, or of a factor on one."""

    median: float
    factor: float  # two times in three it lies within this factor of the median


class Family(NamedTuple):
    """Parameters of one kind. Each is normal about zero, with a standard deviation of its own."""

    usual: Size  # that of the whole kind
    factor: float  # by which one member's differs from it, so that a single survey may be far off


class Priors(NamedTuple):
    # The model's errors, as factors on those that it states. Satellites are as good over one country as over another.
    # The shorter waves rest on the surface data that the model's makers had, which differs widely between countries.
    satellite_degree: int = 30  # up to which even the oldest models rest on satellites
    satellite_error: Size = Size(1.0, 1.2)
    band_ends: tuple[int, ...] = (200, 400, 800)
    model_error: Size = Size(0.5, 2.0)
    # Among those, EGM2008's calibrated error variances fall to 0.4 of their peak. EIGEN-6C4's formal ones fall to 0.003
    # at degree 371, where its data starts to be the same.
    least_error_share: float = 0.3
    # The field above the model's degree, by octaves, as factors on Flury's (2006) spectrum of gravity without terrain.
    omitted: Size = Size(1.0, 2.5)
    # Its short waves are rougher in some places than in others, by so large a factor. From this degree on their waves
    # are short beside such places, so that they still have no long ones.
    roughness: float = 1.6
    rough_degree: int = 500
    # Rocks and slopes beside a station, which no DEM shows, add to it. Only stations close together tell that.
    local_field: Size = Size(0.1, 3.5)
    local_length: float = 1e3
    # A model that is poor in one band is mostly poor in the next, and so it is with rough geology.
    next_band_correlation: float = 0.85
    # Of its median, what any component keeps. Made-up data without errors would else be trusted beyond all rounding.
    least_share: float = 0.1

    # Correlated errors of ground data: unlabelled surveys, ties to base stations, and heights from one map sheet.
    # Modern networks keep them below 0.1 mGal, and old archives reach 2 (Saleh et al. 2013).
    correlated_error: Size = Size(0.1, 3.5)
    patchwork_length: float = 30e3
    drift_length: float = 47e3  # of errors that neighbours share wholly. Their correlation falls to 1/e at 100 km
    # The terrain correction that a DEM lacks, as a share of the plate between it and the stations: half their slope.
    # Slopes are bounded, so this prior is narrow.
    dem_error: Size = Size(0.05, 1.5)
    dem_length: float = 100e3  # the width of a mountain range, over which that and the floor's error stay alike
    # Without a DEM the stations' heights misstate the mean terrain by a good part of their own scatter.
    without_dem: float = 10.0
    # The terrain's waves that the model has and the DEM lacks, as a factor on those of the Earth's average terrain.
    unresolved_terrain: Size = Size(1.0, 2.5)
    # Near the DEM's edge the floor lacks the terrain beyond it. This is a factor on a guess of what that does.
    floor_error: Size = Size(0.5, 1.3)

    # White noise, beside what is stated. That of a station is mostly its height's: 0.2 mGal a metre.
    station_noise: Size = Size(0.5, 3.0)
    least_noise: float = 0.05  # no reduction is better
    grid_noise: Size = Size(0.5, 2.3)  # a factor on `stokes.data_sigma`, with a mean square of one
    dem_noise: Size = Size(0.05, 2.5)  # a share of the plate between a station and the DEM
    # Altimetry fails within a footprint of the shore, where it is off by 5 to 10 mGal (Andersen and Knudsen 2000).
    shore_noise: Size = Size(4.0, 2.0)
    shore_width: float = 10e3
    # Airborne gravity has 1 to 2 mGal of noise (Forsberg and Olesen 2010), which its filter correlates along the line.
    flight_noise: Size = Size(0.7, 2.5)
    flight_noise_steps: tuple[float, ...] = (0.0, 1.0, 3.0)  # correlation lengths, in steps between its points
    # The noise of all counts for that of each survey or flight line as so many redundant observations do.
    noise_redundancy: float = 15.0

    # Most archives are on IGSN71 to well within 1 mGal. A few are on Potsdam's datum, 14 mGal off, or of another kind.
    shared_bias: Family = Family(Size(0.7, 3.5), 1.5)
    survey_bias: Family = Family(Size(0.4, 2.5), 3.0)
    anomaly_radius: float = 5e3  # of the salt domes and intrusions that a small survey is often made for
    line_bias: Family = Family(Size(1.0, 2.5), 1.3)  # lines share one gravimeter, and differ less than surveys do
    # The density's relative error: surface rock is from 2400 to 2950 kg/m³.
    density_error: Family = Family(Size(0.05, 1.5), 1.5)
    # The part of `dem_error` that follows each station's own distance from the DEM, and a factor on `dem_offset`.
    dem_slope: Family = Family(Size(0.04, 1.3), 1.3)
    dem_offset: Family = Family(Size(1.0, 1.1), 1.1)

    # Where no gravity shows better: trees and buildings stand in the global DEMs, and a height that no DEM gives may
    # be wrong by a quarter.
    dem_height_error: float = 5.0
    guessed_height_error: float = 0.25
    floor_density_error: float = 0.1

    # No one calls a smaller misfit a blunder, however smooth the field.
    least_blunder: float = 3.0


PRIORS = Priors()
