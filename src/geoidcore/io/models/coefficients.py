"""Rows of coefficients in text: the body of an ICGEM file, or a bare table."""

import io
import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError
from geoidcore.io.foreign import refuse_foreign
from geoidcore.io.models.variation import KEYS, Term
from geoidcore.io.text import decode_text, read_blocks, unicode_encoding
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.limits import MAX_DEGREE

_EXPONENTS = bytes.maketrans(b"Dd", b"ee")
_LONGEST_LINE = 2**16
_LARGEST = 1e-3  # C̄20 is −4.84e-4 and dwarfs the rest; unnormalised it is −1.08e-3
_MEND = "Copy or download it again."


def line_blocks(path: Path) -> Iterator[bytes]:
    """The file in large pieces of whole lines that end in `\\n`."""
    blocks = read_blocks(path)
    first = next(blocks, b"")
    refuse_foreign(path, first)
    if unicode_encoding(first) or b"\0" in first[:200]:  # the second is refused there, under its own name
        first = decode_text(first + b"".join(blocks), path)[0].encode()
    rest, previous = b"", b""
    for block in chain([first], blocks):
        block = rest + block
        if b"\r" in block:
            held = b"\r" if block.endswith(b"\r") else b""  # its \n may open the next block
            block = block.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n") + held
        end = block.rfind(b"\n") + 1
        previous, rest = block[max(end - 400, 0) : end] or previous, block[end:]
        if len(rest) > _LONGEST_LINE or b"\0" in block:
            raise GeoidError(f"{path} is damaged, or is not a model in text. {_MEND}")
        yield block[:end]
    if last := rest.rstrip(b"\x1a").split():
        before = previous.rstrip().rpartition(b"\n")[2].split() or last
        if rest[-1:] != b"\r" and (len(last) < len(before) or _is_cut(last[-1], before[-1])):
            raise GeoidError(f"{path} is cut short in the middle of its last line. {_MEND}")
        yield b" ".join(last) + b"\n"


def _is_cut(number: bytes, model: bytes) -> bool:
    """Whether the number that ends a file stops before the one above it does."""
    return not re.search(rb"[eEdD][+-]\d\d", number) and len(number.lstrip(b"-")) < len(model.lstrip(b"-"))


def _regular_rows(block: bytes) -> Floats | None:
    """The rows of a block, if they are static, sound and all of one length."""
    numbers = io.BytesIO(block.replace(b"gfc ", b"    ").translate(_EXPONENTS))
    try:
        rows = pd.read_csv(numbers, sep=r"\s+", header=None, dtype=float, na_filter=False).to_numpy()
    except ValueError:
        return None
    if rows.shape[1] not in (4, 6, 8):
        return None
    degree, order = rows[:, 0], rows[:, 1]
    indexed = (
        (order >= 0)
        & (order <= degree)
        & (degree <= MAX_DEGREE)
        & (np.floor(degree) + np.floor(order) == degree + order)
    )
    if not (indexed.all() and np.abs(rows[:, 2:]).max() <= 1):
        return None
    return rows[:, :6] if rows.shape[1] > 4 else np.pad(rows, ((0, 0), (0, 2)))


def _any_rows(block: bytes, first_line: int, terms: list[Term], path: Path) -> Floats:
    """The static rows of a block, line by line. The time-variable ones are added to `terms`."""
    rows = []
    for line, text in enumerate(block.split(b"\n"), start=first_line):
        if not (words := text.partition(b"#")[0].replace(b",", b" ").split()):
            continue
        key = words.pop(0).lower() if words[0][:1].isalpha() else b"gfc"
        try:
            numbers = [float(word) for word in b" ".join(words).translate(_EXPONENTS).split()]
            degree, order, c, s = int(words[0]), int(words[1]), numbers[2], numbers[3]
            sound = 0 <= order <= degree and abs(c) <= 1 and abs(s) <= 1 and math.isfinite(sum(numbers))
        except (ValueError, IndexError):
            sound = False
        if sound and degree > MAX_DEGREE:
            raise GeoidError(f"{path}, line {line}: degree {degree} is above the limit of {MAX_DEGREE}.")
        if sound and key in KEYS:
            terms.append(Term(line, key, numbers))
        elif sound and key == b"gfc" and len(numbers) in (4, 6, 8) and max(map(abs, numbers[2:])) <= 1:
            rows.append([*numbers, 0.0, 0.0][:6])
        else:
            shown = text.strip()[:60].decode("ascii", "replace")
            raise GeoidError(
                f"{path}, line {line}: '{shown}' is not a row of degree, order, C, S and their sigmas. "
                "The file is damaged, or is not an ICGEM model or a table of coefficients."
            )
    return np.array(rows).reshape(-1, 6)


def read_rows(blocks: Iterable[bytes], line: int, path: Path) -> tuple[list[Floats], list[Term]]:
    """Arrays of n, m, C, S, σC, σS, and the time-variable terms. The blocks begin at `line`."""
    arrays, terms = [], list[Term]()
    for block in blocks:
        rows = _regular_rows(block)
        arrays.append(_any_rows(block, line, terms, path) if rows is None else rows)
        line += block.count(b"\n")
    return arrays, terms


def assemble(arrays: list[Floats], claimed: int | None, path: Path) -> tuple[Floats, Floats, Floats | None]:
    """C, S and the error degree variances of a model that must be complete from degree 2 to the `claimed` one."""
    n, m, cosine, sine, *sigmas = (np.concatenate([rows[:, place] for rows in arrays]) for place in range(6))
    n, m = n.astype(np.intp), m.astype(np.intp)
    if n.max(initial=0) < 2:
        raise GeoidError(f"{path} holds no coefficients of degree 2 or more. {_MEND}")
    degree, order = int(n.max()) if claimed is None else claimed, int(m.max())
    if n.max() > degree:
        raise GeoidError(f"{path} has rows of degree {n.max()}, but its max_degree is {degree}. Correct the header.")
    # Models converted from ellipsoidal harmonics, such as EGM2008, have some more degrees than orders.
    if (order + 1) % 360 or degree > 1.06 * order:
        order = degree
    expected, count = (order + 1) * (2 * degree - order + 2) // 2 - 3, np.count_nonzero(n >= 2)
    if count < expected:
        raise GeoidError(
            f"{path} is cut short or incomplete: it has {count:,} of the {expected:,} rows for degree {degree}. {_MEND}"
        )
    if (wild := np.flatnonzero((n > 0) & (np.maximum(np.abs(cosine), np.abs(sine)) > _LARGEST))).size:
        raise GeoidError(
            f"{path}: the coefficient of degree {n[wild[0]]} and order {m[wild[0]]} is too large for the Earth's "
            "field. Copy the file again or, if it is not normalised, put `norm unnormalized` in its header."
        )
    c, s = np.zeros((2, degree + 1, degree + 1))
    c[n, m] = np.arange(n.size)
    if (repeated := np.flatnonzero(c[n, m] != np.arange(n.size))).size:
        raise GeoidError(f"{path} gives degree {n[repeated[0]]} and order {m[repeated[0]]} twice. {_MEND}")
    c[0, 0] = 1.0
    c[n, m], s[n, m] = cosine, np.where(m > 0, sine, 0.0)
    variances = np.bincount(n, sigmas[0] ** 2 + (m > 0) * sigmas[1] ** 2).astype(np.float64)
    return c, s, variances if variances.any() else None
