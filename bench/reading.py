"""Reading a table of a million rows, and a model of degree 2190."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyharm

from geoidcore import load_model, read_points
from geoidcore.io.models.register import MODELS
from geoidcore.system.atomic import atomic_path
from geoidcore.system.files import sha256_of
from timing import WORK, Row, best_of, require, side_by_side

ROWS, DEGREE = 1_000_000, 2190


def _stations() -> Path:
    path = WORK / "million_stations.csv"
    if not path.exists():
        values = np.random.default_rng(1).uniform([36, 26, 0, -150], [42, 45, 3000, 250], (ROWS, 4))
        rows = np.column_stack([np.arange(ROWS), values])
        with atomic_path(path) as partial:
            np.savetxt(partial, rows, "P%07d,%.6f,%.6f,%.2f,%.3f", header="id,lat,lon,height,value", comments="")
    return path


def _model() -> Path:
    """Random coefficients that follow Kaula's rule, laid out as in ICGEM's EGM2008.gfc."""
    path = WORK / f"kaula_{DEGREE}.gfc"
    if not path.exists():
        n, m = np.tril_indices(DEGREE + 1)
        values = np.random.default_rng(2).normal(size=(2, n.size)) * 1e-5 / np.maximum(n, 1) ** 2
        values[1, m == 0] = 0
        header = (
            "product_type gravity_field\nmodelname Kaula\nearth_gravity_constant 3.986004415e14\nradius 6378136.3\n"
            f"max_degree {DEGREE}\nerrors calibrated\nnorm fully_normalized\ntide_system tide_free\nend_of_head"
        )
        rows = np.column_stack([n, m, *values, *np.abs(values) / 10])
        with atomic_path(path) as partial:
            np.savetxt(partial, rows, "gfc %5d %5d %22.14e %22.14e %17.9e %17.9e", header=header, comments="")
    return path


def _table_row() -> Row:
    path = _stations()
    (seconds, points), (peer_seconds, peer) = side_by_side(
        lambda: read_points(path, required=("lat", "lon", "value")), lambda: pd.read_csv(path), repeats=5
    )
    require(points.equals(peer), "the two tables differ")
    return Row(f"Read a CSV table of {ROWS:,} stations", seconds, "pandas.read_csv", peer_seconds, "identical")


def _model_row() -> Row:
    path = _model()
    seconds, model = best_of(lambda: load_model(path), repeats=2)
    peer_seconds, peer = best_of(lambda: pyharm.shc.Shc.from_file("gfc", str(path), nmax=DEGREE), repeats=2)
    m, n = np.triu_indices(DEGREE + 1)
    require(np.allclose([model.c[n, m], model.s[n, m]], [peer.c, peer.s], rtol=1e-15, atol=0), "the models differ")
    work = f"Read a .gfc model of degree {DEGREE} ({path.stat().st_size / 1e6:.0f} MB)"
    return Row(work, seconds, "pyharm", peer_seconds, "to 15 digits")


def _named_model_row() -> Row:
    """The same file, laid in a cache of its own as if it had been downloaded."""
    path = _model()
    published = replace(MODELS[0], name="Kaula", sha256=sha256_of(path))
    os.environ["GEOIDCORE_CACHE"] = str(WORK / "cache")
    published.download.path.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(path, published.download.path)
    load_model(published)
    seconds, model = best_of(lambda: load_model(published), repeats=5)
    peer_seconds, parsed = best_of(lambda: load_model(path), repeats=2)
    require(np.array_equal([model.c, model.s], [parsed.c, parsed.s]), "the models differ")
    return Row("Load that model by name, from the cache", seconds, "its .gfc file", peer_seconds, "identical")


def run() -> list[Row]:
    return [_table_row(), _model_row(), _named_model_row()]
