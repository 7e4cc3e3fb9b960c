"""Rebuild the embedded EGM96, and its rough geoid, from ICGEM's file: python tools/pack_egm96.py EGM96.gfc"""

import hashlib
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from geoidcore.harmonics.synthesis import synthesize_grid
from geoidcore.io.models import load_model
from geoidcore.io.models.embedded import EGM96, pack
from geoidcore.reference import yardstick

SHA256 = "5247a9e9c316dd2c8f8fd491d53be0e163cb5cb3676b021754240cc9e44cb43b"


def main(source: Path) -> None:
    if hashlib.sha256(source.read_bytes()).hexdigest() != SHA256:
        raise SystemExit(f"{source} is not ICGEM's EGM96.gfc: its SHA-256 differs.")
    model = load_model(source)
    # The fast parser may miss the last bit of a number; this gives the float nearest to the 12 printed digits.
    printed = np.vectorize(lambda value: float(f"{value:.11e}"))
    pack(replace(model, c=printed(model.c), s=printed(model.s)), EGM96)
    pack_yardstick()


def pack_yardstick() -> None:
    """The steps from node to node pack far better than the values."""
    nodes = yardstick.NODES
    geoid = synthesize_grid(load_model("EGM96"), nodes.lat, nodes.lon)["height_anomaly"].values
    np.savez_compressed(yardstick.FILE, steps=np.diff(np.round(10 * geoid), prepend=0).astype(np.int16))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
