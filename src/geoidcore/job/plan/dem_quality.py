"""Warnings of a DEM that is absent, coarse or wrong, from a sample of places and before the long work."""

import numpy as np

from geoidcore.errors import warn
from geoidcore.geoid.choices import half_wave
from geoidcore.gravity.stations import Stations
from geoidcore.job.plan.inputs import Inputs
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import arc_length
from geoidcore.numerics.arrays import Floats, even_sample
from geoidcore.numerics.statistics import rms
from geoidcore.terrain.quality import cost_of_dem, cost_without_dem, doubt_of_heights
from geoidcore.terrain.relief import Terrain

_SIDE = 11  # the sample is its square
_FEWEST = 10
_NOTABLE = 0.005  # m
_COPERNICUS_CELL = 93.0  # m
_KEPT = 97  # per cent of the misfits; the rest may be blunders


def judge_dem(
    inputs: Inputs, terrain: Terrain | None, stations: Stations, nodes: Lattice, rough_heights: Floats | None
) -> None:
    if rough_heights is not None:
        _warn_of_model_alone(inputs, rough_heights)
    elif not terrain:
        _warn_of_no_dem(stations)
    elif not inputs.dem_is_awaited:
        _warn_of_poor_dem(terrain, stations, inputs, nodes)


def _centimetres(cost: float) -> str:
    return f"{float(f'{100 * cost:.1g}'):g} cm"


def _warn_of_model_alone(inputs: Inputs, heights: Floats) -> None:
    warn(
        f"The job has neither gravity nor a DEM, so the result is {inputs.model.name}'s own geoid and quasigeoid. They "
        f"are taken at heights of up to {round(heights.max(), -1):,.0f} m, which are known only as means over 50 km. "
        "In hills a DEM halves the local error: name one as `terrain.dem`, a file or `copernicus90`."
    )


def _warn_of_no_dem(stations: Stations) -> None:
    heights, expected = (
        stations.height[np.isfinite(stations.height)].clip(min=0),
        "centimetres in hills and decimetres in mountains",
    )
    if heights.size > 1 and (cost := cost_without_dem(rms(heights), float(heights.std()))) > _NOTABLE:
        expected = f"about {_centimetres(cost)}, to judge by the stations' heights"
    warn(
        "The job has no DEM, so the terrain between stations is not seen and no terrain effect is computed. Terrain "
        "corrections that the data or the job holds then lack the effects that go with them. The data has less weight "
        f"for it. Expect errors of {expected}. Name a DEM as `terrain.dem`: a file, or `copernicus90`, which is "
        "downloaded."
    )


def _winsorised_rms(misfit: Floats) -> float:
    return rms(np.minimum(np.abs(misfit), np.percentile(np.abs(misfit), _KEPT)))


def _warn_of_poor_dem(terrain: Terrain, stations: Stations, inputs: Inputs, nodes: Lattice) -> None:
    """The stations' own heights tell what the DEM lacks. Without them, its steps from node to node do."""
    files, shortest = inputs.station_files, arc_length(half_wave(inputs.model.max_degree))
    above_sea_level = np.array([listed.height_name != "ellipsoidal_height" for listed in files], bool)[stations.file]
    stations = stations[above_sea_level & (stations.height > 0) & terrain.holds(stations.lat, stations.lon)]
    cell = arc_length(terrain.lattice.dlat)
    if len(stations) >= _FEWEST:
        sample = stations[even_sample(len(stations), _SIDE**2)]
        on_dem = terrain.sparse_heights(sample.lat, sample.lon).height
        if doubt := doubt_of_heights(sample.height, on_dem):
            warn(doubt)
            return
        misfit = _winsorised_rms(sample.height - on_dem)
        finding = f"The stations lie {misfit:.0f} m rms off the DEM, so it is too coarse for this terrain, or wrong"
    else:
        lat, lon = nodes.sample_places(_SIDE)
        if inputs.correction or not (held := terrain.holds(lat, lon)).any():
            return
        around = terrain.sparse_heights(lat[held], lon[held])
        misfit, finding = _winsorised_rms(around.highest - around.lowest) / 4, "The DEM is too coarse for this terrain"
    if (cost := cost_of_dem(misfit, cell, shortest)) > _NOTABLE:
        offer = ", such as `copernicus90`, which is downloaded" * (cell > 1.5 * _COPERNICUS_CELL)
        cost_is = "The data has less weight for it, and the likely cost is" if inputs.gravity else "The likely cost is"
        warn(
            f"{finding}: its cells are {cell:,.0f} m long. {cost_is} {_centimetres(cost)}. "
            f"Use a finer DEM as `terrain.dem`{offer}."
        )
