"""GeographicLib's models: a text header `.egm`, and the coefficients in `.egm.cof`."""

import re
import struct
from pathlib import Path

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.harmonics.model import Model
from geoidcore.io.text import read_bytes, read_text
from geoidcore.reference.limits import MAX_DEGREE

SIGNATURE = b"EGMF-"


def coefficient_file(path: Path) -> Path:
    return path.with_name(path.name + ".cof")


def read_geographiclib(path: Path) -> Model:
    text = read_text(path, limit=2**20)
    keys = dict(re.findall(r"^(\w+)[ \t]+([^#\s]+)", text, re.MULTILINE))
    try:
        gm, radius, identity = float(keys["ModelMass"]), float(keys["ModelRadius"]), keys["ID"]
    except (KeyError, ValueError):
        raise GeoidError(f"{path} lacks a sound ModelMass, ModelRadius or ID. Download it again.") from None
    for key, supported in (("Normalization", "full"), ("ByteOrder", "little")):
        if keys.get(key, supported).lower() != supported:
            raise GeoidError(f"{path}: {key} {keys[key]} is not supported. Use the model's ICGEM file.")

    binary = coefficient_file(path)
    data = read_bytes(binary)
    if len(data) < 16 or data[:8] != identity.encode():
        raise GeoidError(f"{binary} does not begin with the ID {identity} of {path.name}. Download both again.")
    degree, order = struct.unpack_from("<2i", data, 8)
    if not (2 <= degree <= MAX_DEGREE and degree // 2 <= order <= degree):
        raise GeoidError(f"{binary} claims degree {degree} and order {order}. The degree's limit is {MAX_DEGREE}.")
    cosines = (order + 1) * (2 * degree - order + 2) // 2
    count = 2 * cosines - (degree + 1)
    if len(data) < 16 + 8 * count:
        raise GeoidError(f"{binary} is cut short: it is too small for degree {degree}. Download it again.")
    values = np.frombuffer(data, "<f8", count, 16)
    if not np.abs(values).max() <= 1:
        raise GeoidError(f"{binary} is damaged: it holds values that are no coefficients. Download it again.")

    c, s = np.zeros((2, degree + 1, degree + 1))
    stored = np.triu(np.ones((order + 1, degree + 1), dtype=bool))  # by order, then degree
    c.T[: order + 1][stored] = values[:cosines]
    s.T[1 : order + 1][stored[1:]] = values[cosines:]
    c[0, 0] = 1.0
    name = keys.get("Name", path.stem)
    # The format has no key for the tide system. NGA's two models are tide free.
    tide_system = "tide_free" if name.lower() in ("egm96", "egm2008") else None
    return Model(name.upper(), gm, radius, tide_system, c, s)
