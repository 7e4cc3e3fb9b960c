"""A server on loopback in the layout that GEOIDCORE_MIRROR names, and made-up published files for it."""

import hashlib
import threading
from contextlib import contextmanager, suppress
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import rasterio

from geoidcore import load_model
from geoidcore.io.models import register


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.asked.append(self.path)
        server.on_request(self.path)
        fault = next((fault for part, fault in server.faults.items() if part in self.path), None)
        if isinstance(fault, list):  # one for each request, and then none
            fault = fault.pop(0) if fault else None
        if isinstance(fault, int) and server.retry_after:
            self.send_response(fault)
            self.send_header("Retry-After", server.retry_after)
            self.end_headers()
            return
        if isinstance(fault, int) or self.path not in server.files:
            self.send_error(fault if isinstance(fault, int) else 404)
            return
        content = fault if isinstance(fault, bytes) else server.files[self.path]
        self.send_response(200)
        if not str(fault).endswith("without a length"):
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        half = content[: len(content) // 2]
        with suppress(ConnectionError):  # the client may have been stopped
            self.wfile.write({"altered": content[::-1], "cut": half, "cut without a length": half}.get(fault, content))

    def log_message(self, *_):
        """Standard error belongs to the command under test."""


class Mirror(ThreadingHTTPServer):
    """`files` holds the content by host and path. `faults` holds what goes wrong, by a part of the path."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url, self.files, self.faults, self.asked = f"http://127.0.0.1:{self.server_port}", {}, {}, []
        self.on_request, self.retry_after = lambda path: None, None

    def stop(self):
        self.shutdown()
        self.server_close()

    def publish_model(self, monkeypatch, name, text):
        """At the real model's address, with the hash of this text in place of the real one."""
        (real,) = (model for model in register.MODELS if model.name == name)
        self.files[f"/icgem.gfz-potsdam.de/getmodel/gfc/{real.key}/{name}.gfc"] = content = text.encode()
        degree = int(text.split("max_degree")[1].split()[0])
        made = replace(real, sha256=hashlib.sha256(content).hexdigest(), max_degree=degree)
        monkeypatch.setattr(register, "MODELS", [made if model is real else model for model in register.MODELS])

    def publish_dem(self, metres, heights, squares, rows=120):
        """heights: a function of latitude and longitude. squares: the south-western corners of the land."""
        host, names = f"/copernicus-dem-{metres}m.s3.amazonaws.com", []
        for south, west in squares:
            corner = f"{'NS'[south < 0]}{abs(south):02}_00_{'EW'[west < 0]}{abs(west):03}_00"
            names.append(name := f"Copernicus_DSM_COG_{metres // 3}_{corner}_DEM")
            self.files[f"{host}/{name}/{name}.tif"] = tile(heights, south, west, rows)
        self.files[f"{host}/tileList.txt"] = "".join(f"{name}\r\n" for name in names).encode()

    def publish_etopo(self, layer, corner, heights, cells=900):
        """corner: the north-western one, as in N45E000."""
        north, west = int(corner[1:3]) * (1 - 2 * (corner[0] == "S")), int(corner[4:]) * (1 - 2 * (corner[3] == "W"))
        folder = f"/www.ngdc.noaa.gov/mgg/global/relief/ETOPO2022/data/15s/15s_{layer}_elev_gtif"
        step, centres = 15 / cells, 15 * (np.arange(cells) + 0.5) / cells
        values = np.broadcast_to(heights(north - centres[:, None], west + centres), (cells, cells))
        content = geotiff(values, rasterio.Affine(step, 0, west, 0, -step, north), "Area")
        self.files[f"{folder}/ETOPO_2022_v1_15s_{corner}_{layer}.tif"] = content

    @property
    def tiles(self):
        """The corners of those that were asked for."""
        return sorted(path[-22:-19] + path[-15:-11] for path in self.asked if path.endswith(".tif"))


@contextmanager
def serving():
    mirror = Mirror()
    thread = threading.Thread(target=mirror.serve_forever, args=(0.01,))
    thread.start()
    try:
        yield mirror
    finally:
        mirror.stop()
        thread.join()


def tile(heights, south, west, rows):
    """With nodes on its northern and western edges, and fewer columns from 50° on."""
    columns = rows * 2 // 3 if abs(south + 0.5) > 50 else rows
    lat, lon = south + 1 - np.arange(rows) / rows, west + np.arange(columns) / columns
    transform = rasterio.Affine(1 / columns, 0, west - 0.5 / columns, 0, -1 / rows, south + 1 + 0.5 / rows)
    return geotiff(np.broadcast_to(heights(lat[:, None], lon), (rows, columns)), transform, "Point")


def geotiff(values, transform, registration):
    rows, columns = values.shape
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", columns, rows, 1, "EPSG:4326", transform, "float32", compress="deflate") as raster:
            raster.update_tags(AREA_OR_POINT=registration)
            raster.write(values.astype("f4"), 1)
        return memory.read()


def icgem_text(name, degree):
    """EGM96's coefficients under another name."""
    model = load_model("EGM96", degree)
    rows = (
        f"gfc {n} {m} {model.c[n, m]:.11e} {model.s[n, m]:.11e} 1e-10 1e-10\n"
        for n, m in zip(*np.tril_indices(degree + 1), strict=True)
    )
    keys = f"modelname {name}\nearth_gravity_constant {model.gm}\nradius {model.radius}\nmax_degree {degree}\n"
    return f"{keys}tide_system tide_free\nend_of_head\n{''.join(rows)}"
