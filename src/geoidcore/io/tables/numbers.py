"""Numbers and angles as people write them. A cell that cannot be read raises ValueError with the reason."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

VOIDS = ("", "NaN", "nan", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "-", "–", "—", "*")

LONGEST_CELL = 200  # of a number or a header; it bounds the work of the patterns

_PLAIN = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_PART = r"(\d+(?:[.,]\d*)?)"
_ANGLE = re.compile(
    rf"([NSEW]?) *([+-]?){_PART}(?:(?: *[°d:] *| +|-){_PART}(?:(?: *['m:] *| +|-){_PART} *(?:\"|'')?| *['m])?"
    r"| *[°d])? *([NSEWnsew]?)",
    re.ASCII,
)
_SEVERAL = re.compile(r"(?:\d{3}|[.,]\d*)\d +\d|\d +\d{3}")
_PACKED = re.compile(r"^(\D*\d+)[.,](\d*)(?= ?[NSEWnsew]?$)")
_LETTERED_SECONDS = re.compile(r"(m ?[\d.,]+)s")  # elsewhere s is south
_TYPOGRAPHY = str.maketrans("−–º˚′’‘´″”“\xa0\u202f\u2009", "--°°''''\"\"\"   ")
_OTHER_MARK = {".": ",", ",": "."}


def is_number(cell: str) -> bool:
    """Whether the cell could be a number or an angle, under either decimal mark."""
    if len(cell) > LONGEST_CELL:
        return False
    if _PLAIN.fullmatch(cell):
        return True
    cell = cell.translate(_TYPOGRAPHY)
    if _PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell):
        return True
    # N12 and 12-3 are more often names than angles. Four digits, or decimals, before a blank make it two numbers.
    other = re.fullmatch(r"[a-zA-Z]?\d+[a-zA-Z]?|[A-Z]?[\d-]+", cell) or _SEVERAL.search(cell)
    return bool(_ANGLE.fullmatch(cell.replace("s", ""))) and not other


@dataclass(frozen=True)
class Notation:
    """The marks that a set of cells is known to use for decimals and for thousands."""

    decimal: frozenset[str]
    thousands: frozenset[str]

    @classmethod
    def stated(cls, mark: str) -> "Notation":
        return cls(frozenset(mark), frozenset(_OTHER_MARK[mark]))

    @classmethod
    def shown_by(cls, cells: Iterable[str]) -> "Notation":
        """What the cells prove. 1,234 and 1.234 prove nothing."""
        decimal, thousands = set(), set()
        for cell in cells:
            cell = cell.translate(_TYPOGRAPHY)
            if _EITHER.fullmatch(cell) or not is_number(cell):
                continue
            grouped = _GROUPED.fullmatch(cell)
            separator = grouped[1] if grouped else ""
            thousands.add(separator)
            decimal |= {mark for mark in ".," if mark in cell and mark != separator}
        return cls(frozenset(decimal), frozenset(thousands))

    def number(self, cell: str) -> float:
        if cell in VOIDS:
            return math.nan
        if len(cell) > LONGEST_CELL:
            raise ValueError("is too long for a number. Correct the cell")
        if not cell.isascii():
            cell = cell.translate(_TYPOGRAPHY)
        if (either := _EITHER.fullmatch(cell)) and (either[1] in self.decimal) == (either[1] in self.thousands):
            raise ValueError(
                f"could be {cell.replace(',', '.')} or {cell.replace(either[1], '')}. "
                "Set the `decimal` option to point or comma"
            )
        if _PLAIN.fullmatch(cell) and not (either and either[1] in self.thousands):
            value = float(cell.replace(",", ".").replace("D", "e").replace("d", "e"))
        elif grouped := _GROUPED.fullmatch(cell):
            value = float(cell.replace(grouped[1], "").replace(",", "."))
        else:
            raise ValueError("is not a number. Correct the cell")
        if math.isinf(value):
            raise ValueError("is too large. Correct the cell")
        return value


def _unpacked(match: re.Match[str]) -> str:
    digits = match[2].ljust(5, "0")
    return f"{match[1]}:{digits[:2]}:{digits[2:4]}.{digits[4:]}"


def degrees(cell: str, hemispheres: str, sexagesimal: bool = False, packed: bool = False) -> float:
    """Decimal degrees, or degrees, minutes and seconds. `hemispheres` is NS or EW.

    With `packed` a bare decimal number is DD.MMSS. With `sexagesimal` it is refused, since it may be.
    """
    if cell in VOIDS:
        return math.nan
    if len(cell) > LONGEST_CELL:
        raise ValueError("is too long for an angle. Correct the cell")
    cell = cell.translate(_TYPOGRAPHY)
    if packed:
        cell = _PACKED.sub(_unpacked, cell)
    if _PLAIN.fullmatch(cell) and "d" not in cell and not sexagesimal:
        return float(cell.replace(",", ".").replace("D", "e"))
    match = _ANGLE.fullmatch(_LETTERED_SECONDS.sub(r'\1"', cell))
    if not match:
        raise ValueError("is not an angle. Write it as 45.1253 or 45°07'31.1\"N")
    before, sign, *parts, after = match.groups()
    values = [float(part.replace(",", ".")) for part in parts if part]
    letter = (before + after).upper()
    if sexagesimal and len(values) == 1:
        raise ValueError(
            "does not set its minutes and seconds apart. Write it as 45 07 31.1, or state the unit (DD.MMSS)"
        )
    if len(letter) > 1 or (letter and sign == "-"):
        raise ValueError("gives its hemisphere twice. Keep the sign or one letter")
    if letter not in hemispheres:
        raise ValueError(f"has the hemisphere {letter}. Are latitude and longitude swapped? See the `columns` option")
    if any(value >= 60 for value in values[1:]) or any(value % 1 for value in values[:-1]):
        raise ValueError("is not an angle: minutes and seconds stay below 60, and only the last part has decimals")
    angle = sum(value / 60**place for place, value in enumerate(values))
    return -angle if sign == "-" or letter == hemispheres[1] else angle
