"""The streams of numbers in text grids."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import GeoidError
from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.arrays import Floats

_BLOCK = 1 << 20  # characters parsed at a time
_SPACE = re.compile(r"\s|\Z")
_TOUCHING = re.compile(r"(?<=[\d.])-")
_COMMENT = re.compile(r"#.*")


def split_numbers(text: str) -> list[str]:
    """The words of a text as Python spells numbers: Fortran's exponents, touching fields and decimal commas mended."""
    text = text.replace(",", " " if "." in text else ".").replace(". ", " ").replace(";", " ")
    return _TOUCHING.sub(" -", text.replace("−", "-")).replace("D", "e").replace("d", "e").replace("\x1a", " ").split()


def to_number(word: str) -> float | None:
    try:
        (mended,) = split_numbers(word)
        return None if "_" in mended else float(mended)
    except ValueError:
        return None


def header_number(path: Path, header: dict[str, str], key: str) -> float:
    number = to_number(header.get(key, ""))
    if number is None or not abs(number) < 1e15:
        found = f"'{header[key][:40]}' for" if key in header else "no"
        raise GeoidError(f"{path} has {found} `{key}` in its header. Give it as a number.")
    return number


def header_count(path: Path, header: dict[str, str], key: str) -> int:
    number = header_number(path, header, key)
    if not number.is_integer():
        raise GeoidError(f"{path} has {number} for `{key}` in its header. Give it as a whole number.")
    return int(number)


def parse_numbers(path: Path, text: str, start: int = 0) -> Floats:
    """Every number from `start` to the end of the text, however the lines are broken."""
    if "#" in text:
        text = text[:start] + _COMMENT.sub("", text[start:])
    if not text[-1:].isspace():
        refuse_cut(path, text[max(start, len(text) - 200) :].split()[1:][-12:])
    blocks = [np.empty(0)]
    while start < len(text):
        stop = next(_SPACE.finditer(text, min(start + _BLOCK, len(text)))).start()
        blocks.append(_parse_block(path, text, start, stop))
        start = stop
    return np.concatenate(blocks)


def _parse_block(path: Path, text: str, start: int, stop: int) -> Floats:
    block = text[start:stop]
    for split in () if "_" in block else (str.split, split_numbers):
        try:
            return np.array(split(block), float)
        except ValueError:
            continue
    first = text.count("\n", 0, start) + 1
    lines = enumerate(block.split("\n"), first)
    words = ((number, word) for number, line in lines for word in split_numbers(line) if to_number(word) is None)
    number, _ = next(words, (first, ""))
    line = block.split("\n")[number - first].split()
    word = next((word for word in line if to_number(word) is None), "")
    raise GeoidError(f"{path}, line {number}: {word[:40]!r} is not a number. Mend it, or copy the file again.")


def refuse_cut(path: Path, words: Sequence[str]) -> None:
    """For a file without a final line end: stop if the last of these like numbers lacks the others' decimals."""
    *others, last = (word.lower() for word in words or [""])
    # Voids are spelt in their own way, as NaN or with an exponent, and are no measure for the rest.
    numbers = [word for word in others if word[-1:].isdigit()]
    numbers = [word for word in numbers if "e" not in word] or numbers
    decimals = {len(word.partition(".")[2]) for word in numbers}
    short = len(numbers) > 2 and len(decimals) == 1 and len(last.partition(".")[2]) < min(decimals)
    if (short and re.fullmatch(r"[-+]?[\d.]+", last)) or re.search(r"\.\d{5,}e[-+]\d$", last):
        raise GeoidError(
            f"{path} seems cut short within its last number, '{words[-1]}'. "
            "Copy it again, or end the line if it is whole."
        )


def as_rows(path: Path, numbers: Floats, lattice: Lattice) -> Floats:
    """The numbers by row and column, if there is exactly one for each node."""
    if numbers.size != lattice.whole.size:
        raise GeoidError(
            f"{path} holds {numbers.size:,} values, but its header describes {lattice.rows:,} × {lattice.columns:,} = "
            f"{lattice.whole.size:,} nodes. Mend the header, or copy the file again if it is cut short."
        )
    return numbers.reshape(lattice.shape)


def degrees_text(degrees: float) -> str:
    """Six decimals, or as many more as keep a spacing exact across a wide grid."""
    text = f"{degrees:.15g}" if abs(degrees) >= 1e-4 else f"{degrees:.15f}"
    whole, _, decimals = text.partition(".")
    return f"{whole}.{decimals.rstrip('0').ljust(6, '0')}"


def format_rows(
    values: NDArray[Any], void: str, decimals: int = 6, per_line: int | None = None, after_row: str = ""
) -> Iterator[bytes]:
    """Rows of text, each broken after `per_line` numbers, with `void` in place of NaN."""
    columns, width = values.shape[1], decimals + 6
    per_line = per_line or columns
    lines = (" ".join([f"%{width}.{decimals}f"] * min(per_line, columns - at)) for at in range(0, columns, per_line))
    template = "\n".join(lines) + "\n" + after_row
    for row in values:
        yield (template % tuple(row.tolist())).replace("nan".rjust(width), void.rjust(width)).encode()
