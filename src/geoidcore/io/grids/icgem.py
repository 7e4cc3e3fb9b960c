"""The .gdf grids of ICGEM's calculation service: a header, then `lon lat [height] value` for each node."""

import re
from dataclasses import replace

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.nodes import arrange_nodes
from geoidcore.io.grids.numbers import header_count, header_number, parse_numbers, refuse_cut
from geoidcore.io.grids.raster import LoadedRaster
from geoidcore.reference.statements import heights_of

_ENTRY = re.compile(r"^[ \t]*(\w+)[ \t]+(\S+)", re.MULTILINE)


def recognise(file: GridFile) -> bool:
    return re.search(r"(?im)^[ \t]*(latitude_parallels|number_of_gridpoints)\s", file.opening) is not None


def read(file: GridFile) -> LoadedRaster:
    path, (head, start) = file.path, file.header()
    header = {key.lower(): value for key, value in _ENTRY.findall(head)}
    nodes = header_count(path, header, "latitude_parallels") * header_count(path, header, "longitude_parallels")
    numbers = parse_numbers(path, file.text, start)
    width = len(file.text[start : start + 1000].strip().partition("\n")[0].split())
    if width not in (3, 4) or numbers.size != width * nodes:
        raise GeoidError(
            f"{path} holds {numbers.size:,} numbers, but its header describes {nodes:,} nodes, each with longitude, "
            "latitude, perhaps a height, and one value. Download it again if it is cut short."
        )
    if not file.text[-1:].isspace():
        refuse_cut(path, file.text[-2000:].split()[::-width][:12][::-1])
    table = numbers.reshape(nodes, width)
    raster = arrange_nodes(path, table[:, 1], table[:, 0], table[:, -1], least_share=1)
    # A unit may hold blanks. Some headers give it only in the line beneath the columns' names.
    for pattern in (r"(?m)^[ \t]*\[deg\.?\].*\[(.*)\]", r"(?im)^[ \t]*unit[ \t]+(.*\S)"):
        if units := re.findall(pattern, head):
            header["unit"] = units[-1]
    attrs = {"title": "modelname", "units": "unit", "ellipsoid": "refsysname", "tide_system": "tide_system"}
    level = [header_number(path, header, "height_over_ell")] if "height_over_ell" in header else []
    return replace(
        raster,
        name=header.get("functional"),
        attrs={name: header.get(key) for name, key in attrs.items()}
        | heights_of(table[:, 2] if width == 4 else np.array(level)),
        voids=(header_number(path, header, "gapvalue"),) if "gapvalue" in header else (),
    )
