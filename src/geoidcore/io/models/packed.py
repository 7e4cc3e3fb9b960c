"""A model in binary, as the cache keeps those that are downloaded and as the package holds EGM96."""

from pathlib import Path

import numpy as np

from geoidcore.harmonics.model import Model

EGM96 = Path(__file__).parents[2] / "harmonics" / "data" / "egm96.npz"  # its provenance is in the text file beside it


def pack(model: Model, path: Path) -> None:
    """One square holds both sets: C̄nm at [n, m] and S̄nm at [m − 1, n]."""
    square = model.c.copy()
    square[:-1] += model.s.T[1:]
    np.savez(
        path,
        name=model.name,
        gm=model.gm,
        radius=model.radius,
        tide_system=model.tide_system or "",
        coefficients=square,
        error_variances=np.empty(0) if model.error_variances is None else model.error_variances,
    )


def unpack(path: Path) -> Model:
    with np.load(path) as file:
        square = file["coefficients"]
        s = np.zeros_like(square)
        s[:, 1:] = np.triu(square, 1)[:-1].T
        name, gm, radius, tide_system = (file[key].item() for key in ("name", "gm", "radius", "tide_system"))
        variances = file["error_variances"]
        return Model(name, gm, radius, tide_system or None, np.tril(square), s, variances if variances.size else None)
