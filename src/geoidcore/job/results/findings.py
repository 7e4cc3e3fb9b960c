"""What the stages found on the way: counts for the summary, and warnings."""

import math

import numpy as np

from geoidcore.errors import warn
from geoidcore.geoid.choices import NARROWEST_CAP
from geoidcore.geoid.station_residuals import ScreenedStations
from geoidcore.gravity.plausibility import (
    FEWEST_TO_JUDGE,
    dem_seems_ellipsoidal,
    heights_seem_misnamed,
    likely_anomalies,
)
from geoidcore.gravity.screening import Reason
from geoidcore.job.plan.plan import Plan
from geoidcore.job.plan.setup import Setup
from geoidcore.job.stages.data_graph import DataStages
from geoidcore.job.stages.floor_graph import FloorStages
from geoidcore.job.stages.sampling import sample
from geoidcore.lattice.sphere import arc_length, around
from geoidcore.numerics.arrays import even_sample
from geoidcore.terrain.cover_checks import doubts_of_cover

_SAMPLE = 5000  # stations, for a median
_OFFSET = 8.0  # mGal: a mean residual that no model leaves over a whole cap


def warn_of_surveys(plan: Plan, stages: FloorStages, screened: ScreenedStations) -> None:
    """Of files whose heights or anomalies are not of the kind that the job takes them for."""
    stations, reduced = plan.setup.stations, screened.reduced
    for index, listed in enumerate(plan.inputs.station_files):
        own = (stations.file == index) & (screened.reason != Reason.HEIGHT)
        if own.sum() < FEWEST_TO_JUDGE:
            continue
        if likely := likely_anomalies(reduced.height[own], reduced.residual[own]):
            warn(
                f"{listed.path.name} is taken as {listed.entry.kind}, but its values follow the stations' heights as "
                f"{likely} anomalies do. That would cost decimetres or metres: check its `kind`."
            )
        if np.isfinite(reduced.above_dem[own]).sum() < FEWEST_TO_JUDGE:
            continue
        some = stations[np.flatnonzero(own)[even_sample(int(own.sum()), _SAMPLE)]]
        geoids = sample(plan.setup.nodes, stages.model, lambda model: model.geoid, some.lat, some.lon)
        geoid, above_dem = float(np.median(geoids)), float(np.nanmedian(reduced.above_dem[own]))
        ellipsoidal = listed.height_name == "ellipsoidal_height"
        if heights_seem_misnamed(above_dem, geoid, ellipsoidal):
            taken, likely = ("ellipsoidal", "height") if ellipsoidal else ("above sea level", "ellipsoidal_height")
            warn(
                f"The heights in {listed.path.name} are taken as {taken}, and then lie {above_dem:+.0f} m from the "
                f"DEM, where the geoid is at {geoid:+.0f} m. Their column may have to be named `{likely}`."
            )
        elif dem_seems_ellipsoidal(reduced.above_dem[own], geoid):
            warn(
                f"The stations of {listed.path.name} lie {above_dem:+.0f} m from the DEM, where the geoid is at "
                f"{geoid:+.0f} m. The DEM may need `heights: ellipsoidal` beside its file."
            )


def dem_counts(setup: Setup, stages: FloorStages) -> dict[str, int]:
    if not stages.pyramid:
        return {}
    cells, voids, gaps, coded, depths = np.sum(
        [(tile.cells, tile.voids, tile.gaps, tile.coded, tile.depths) for tile in stages.pyramid.each()], axis=0
    ).tolist()
    how = "filled" if setup.job.terrain.voids == "fill" else "taken as sea"
    if voids:
        warn(f"{voids:,} voids of the DEM, {100 * voids / cells:.2g}% of the cells that were read, are {how}.")
    if coded:
        warn(
            f"{coded:,} cells of the DEM hold a code such as −9999 over wide areas, and are taken as sea. If they are "
            "land, patch them."
        )
    if depths and not setup.job.terrain.bed:
        warn(
            f"The DEM has depths in {depths:,} cells, which are taken as sea at height 0. To use them as the sea's "
            "floor, set `terrain.bed: dem`. If they are dry land, name them in `land_below_sea_level`."
        )
    if setup.cover and stages.guessed:
        for doubt in doubts_of_cover(stages.guessed.whole().marks, setup.cover):
            warn(doubt)
    counts = {"DEM cells read": cells, f"DEM voids {how}": voids, "DEM cells in missing tiles, taken as sea": gaps}
    return {label: count for label, count in counts.items() if count}


def warn_of_given_corrections(setup: Setup, stages: DataStages, screened: ScreenedStations | None) -> None:
    if not setup.correction:
        return
    lacking = sum(tile.lacks_given_correction.sum() for tile in stages.grids.each()) if stages.grids else 0
    lacking += screened.reduced.lacks_given_correction[screened.kept].sum() if screened else 0
    if lacking:
        instead = "computed from the DEM, and zero beyond it" if setup.terrain else "zero"
        warn(
            f"The grid of terrain corrections has no value at {lacking:,} cells or stations. There they are {instead}."
        )


def warn_of_data(setup: Setup, stages: DataStages) -> None:
    """Of gaps in the region and its cap, and of data that cannot be what the job says it is."""
    extents = setup.extents
    weight = stages.gravity.read(extents.integrated, lambda gravity: gravity.weight)
    bare = float((weight[setup.nodes.whole.within(extents.integrated)] < 0.5).mean())
    # A cap that the job leaves to `auto` takes what data there is, so only the narrowest must be filled.
    cap = (
        around(setup.nodes, setup.nodes.whole, arc_length(NARROWEST_CAP))
        if setup.job.stokes.cap == "auto"
        else extents.data
    )
    gaps = float((weight[extents.data.clip(cap).clip(extents.integrated).within(extents.integrated)] < 0.5).mean())
    instead = "the global model and the residual terrain stand" if setup.rtm else "the global model stands"
    if bare:
        warn(f"{math.ceil(100 * bare)}% of the region has no gravity data nearby. There {instead} in.")
    elif gaps > 0.01 or (gaps and any(grid.entry.voids == "model" or grid.entry.only for grid in setup.grids)):
        warn(f"The gravity data has gaps in {math.ceil(100 * gaps)}% of the area of the cap. There {instead} in.")
    residual = stages.residual.read(extents.integrated, lambda residual: residual.anomaly)
    area = weight.sum() * setup.nodes.dlat * setup.nodes.dlon * math.cos(math.radians(setup.nodes.south))
    mean = float(residual[weight > 0.5].mean()) if (weight > 0.5).any() else 0.0
    if abs(mean) > _OFFSET and area > (2 * 360 / setup.model.max_degree) ** 2:
        warn(
            f"On average the gravity data lies {mean:+.1f} mGal from the global model. Check each file's `kind` and "
            "unit; gravity in the Potsdam system needs `offset: potsdam`."
        )
