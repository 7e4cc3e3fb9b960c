"""Rebuild the embedded EGM96 from ICGEM's coefficients and from NGA's grid, as PROJ distributes it.

python tools/pack_egm96.py EGM96.gfc egm96_15.gtx
"""

import hashlib
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from geoidcore import read_grid
from geoidcore.harmonics import egm96_geoid
from geoidcore.io.models import load_model
from geoidcore.io.models.packed import EGM96, pack
from geoidcore.lattice.lattice import Lattice

SHA256 = "5247a9e9c316dd2c8f8fd491d53be0e163cb5cb3676b021754240cc9e44cb43b"


def pack_coefficients(source: Path) -> None:
    if hashlib.sha256(source.read_bytes()).hexdigest() != SHA256:
        raise SystemExit(f"{source} is not ICGEM's EGM96.gfc: its SHA-256 differs.")
    model = load_model(source)
    # The fast parser may miss the last bit of a number; this gives the float nearest to the 12 printed digits.
    printed = np.vectorize(lambda value: float(f"{value:.11e}"))
    pack(replace(model, c=printed(model.c), s=printed(model.s)), EGM96)


def pack_geoid(source: Path) -> None:
    grid = read_grid(source)
    if Lattice.of(grid) != egm96_geoid.NODES:
        raise SystemExit(f"{source} is not NGA's grid of 15′.")
    differences = np.diff(np.round(1000 * grid.values), 2, prepend=np.zeros((grid.shape[0], 2)))
    np.savez_compressed(egm96_geoid.FILE, differences=differences.astype(np.int32))


if __name__ == "__main__":
    pack_coefficients(Path(sys.argv[1]))
    pack_geoid(Path(sys.argv[2]))
