"""The grids that are known by name."""

import os
from pathlib import Path

from geoidcore.errors import GeoidError
from geoidcore.harmonics import egm96_geoid
from geoidcore.io.downloads import spells
from geoidcore.io.grids.copernicus import GLO_30, GLO_90, PublishedDem
from geoidcore.io.grids.etopo import ETOPO, Etopo
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import check_size
from geoidcore.io.grids.raster import LoadedRaster, Raster
from geoidcore.io.models.register import is_egm96, published_model
from geoidcore.lattice.lattice import Limits

DEMS = GLO_90, GLO_30, ETOPO
# Between nodes 15′ apart, bilinear interpolation would miss the model by several centimetres.
_OF_EGM96 = {
    "title": "EGM96",
    "units": "m",
    "ellipsoid": "WGS84",
    "tide_system": "tide_free",
    "interpolation": "bicubic",
}


def published_dem(name: str | Path, folder: Path = Path()) -> PublishedDem | Etopo | None:
    """The DEM of this name, in any letter case. A file or a folder of that name comes first."""
    found = next((dem for dem in DEMS if spells(name, dem.name)), None)
    return None if os.path.exists(folder / name) else found


def _egm96() -> Raster:
    values = egm96_geoid.millimetres()
    return LoadedRaster(
        path=Path("EGM96"), lattice=egm96_geoid.NODES, values=values, scale=0.001, name="geoid_height", attrs=_OF_EGM96
    )


def open_named(file: GridFile, needed: Limits | None) -> Raster | None:
    """None for what is no such name. A file of that name comes first. needed: the area of a DEM to download."""
    name = file.path
    if is_egm96(name) and not os.path.isfile(name):
        file.choose_layer(["geoid_height", "geoid"])
        return _egm96()
    if model := published_model(name):
        raise GeoidError(
            f"{model.name} is a global model, and no grid. Of the models only EGM96 has a built-in geoid. Name its "
            f"publisher's geoid grid, or compute height anomalies with `geoidcore synth {model.name}`."
        )
    if (dem := published_dem(name)) is None:
        return None
    file.choose_layer(["elevation"])
    if needed is None:
        raise GeoidError(f"{dem.name} covers the Earth. Say which part to download with the `region` option.")
    area = dem.area(needed)
    check_size(Path(f"That area of {dem.name}"), area.lattice.whole.size)
    return area.open()
