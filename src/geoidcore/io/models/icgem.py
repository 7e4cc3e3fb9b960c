"""ICGEM's .gfc files, and bare tables of coefficients."""

import math
import re
from itertools import chain
from pathlib import Path

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.harmonics.model import Model
from geoidcore.io.models.coefficients import assemble, line_blocks, read_rows
from geoidcore.io.models.variation import Epoch, evaluate, refuse_lost_terms
from geoidcore.io.text import unpacked_name
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.limits import MAX_DEGREE
from geoidcore.reference.tides import TIDE_SYSTEMS

_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?(?!\S)"
_TITLES = re.compile(rb"[ \t]*(?:n|l|degree)[ \t,]+(?:m|order)[ \t,]+c.*\n")  # above a bare table


def _value(header: str, key: str, form: str = r"\S+") -> str | None:
    """The last value of this form after the key: free text above the keys may begin with the same word."""
    found = re.findall(rf"^[ \t]*{key}[ \t]+({form})", header, re.MULTILINE | re.IGNORECASE)
    return found[-1] if found else None


def _number(header: str, key: str) -> float:
    return float((_value(header, key, _NUMBER) or "nan").lower().replace("d", "e"))


def _tide_system(header: str) -> str | None:
    letters = re.sub(r"[^a-z]", "", (_value(header, "tide_system", ".*") or "").lower())
    return next((name for name in TIDE_SYSTEMS if letters.startswith(name.replace("_", ""))), None)


def _is_unnormalised(header: str, path: Path) -> bool:
    norm = _value(header, "norm", r"(?:un |fully )?\S+(?=[ \t]*$)|un_?normali[sz]ed") or "fully_normalized"
    letters = re.sub(r"[^a-z]", "", norm.lower())
    if not letters.startswith(("full", "normali", "unnormali")):
        raise GeoidError(f"{path} has the norm {norm[:40]}. Use a model that is fully_normalized or unnormalized.")
    return letters.startswith("un")


def _claimed_degree(header: str, path: Path) -> int | None:
    claimed = _number(header, "max_degree")
    if claimed > MAX_DEGREE:
        raise GeoidError(f"{path} claims max_degree {claimed:.0f}, which is above the limit of {MAX_DEGREE}.")
    if not math.isnan(claimed):
        return int(max(claimed, 0))
    if word := _value(header, "max_degree"):
        raise GeoidError(f"{path} has '{word[:40]}' for its max_degree. Correct the header.")
    return None


def _normalise(rows: Floats) -> Floats:
    from scipy.special import gammaln

    n, m = rows[:, :1], rows[:, 1:2]
    squared = gammaln(n + m + 1) - gammaln(n - m + 1) - np.log((2 * n + 1) * np.where(m > 0, 2, 1))
    return np.hstack([n, m, rows[:, 2:] * np.exp(np.minimum(squared / 2, 700))])


def read_icgem(path: Path, epoch: Epoch | None) -> Model:
    """GM and the radius are NaN where the file does not state them."""
    blocks = line_blocks(path)
    body, header, line = next(blocks), "", 1
    start = body[: 2**20].lower()
    if (end := start.find(b"end_of_head")) >= 0:
        marks = list(re.finditer(rb"^[ \t]*end_of_head.*\n", start[: end + 2**16], re.MULTILINE))
        size = marks[-1].end() if marks else 0
        header, body, line = body[:size].decode("utf-8", "replace"), body[size:], start.count(b"\n", 0, size) + 1
        header = re.split(r"(?im)^[ \t]*begin_of_head", header)[-1]
    elif b"gravity_constant" in start:
        raise GeoidError(f"{path} has no end_of_head line: it is cut short or damaged. Copy or download it again.")
    elif titles := _TITLES.match(start):
        body, line = body[titles.end() :], 2

    product = _value(header, "product_type") or "gravity_field"
    if product.lower() != "gravity_field":
        raise GeoidError(f"{path} has the product_type {product}. Use a model of the gravity field.")
    claimed, unnormalised = _claimed_degree(header, path), _is_unnormalised(header, path)

    arrays, terms = read_rows(chain([body], blocks), line, path)
    if terms:
        refuse_lost_terms(terms, max(rows[:, 0].max(initial=0) for rows in arrays), path)
        arrays.append(evaluate(terms, epoch, _value(header, "format", r"icgem2") is not None, path))
    if unnormalised:
        arrays = [_normalise(rows) for rows in arrays]
    c, s, variances = assemble(arrays, claimed, path)
    name = _value(header, "modelname") or Path(unpacked_name(path)).stem
    gm, radius = _number(header, "(?:earth_)?gravity_constant"), _number(header, "radius")
    return Model(name, gm, radius, _tide_system(header), c, s, variances)
