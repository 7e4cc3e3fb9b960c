"""The time-variable rows of an ICGEM file.

C(t) = gfct + trnd·(t − t0) + Σ acos·cos(2π(t − t0)/period) + asin·sin(2π(t − t0)/period), with t in years.
"""

import datetime
import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.numerics.arrays import Floats

Epoch = float | str | datetime.date
KEYS = (b"gfct", b"trnd", b"dot", b"acos", b"asin")


class Term(NamedTuple):
    """A row: its line, its key, and the numbers after the key."""

    line: int
    key: bytes
    numbers: list[float]


def _year(moment: datetime.datetime) -> float:
    start = datetime.datetime(moment.year, 1, 1, tzinfo=moment.tzinfo)
    return moment.year + (moment - start) / (start.replace(year=moment.year + 1) - start)


def _stamp(stamp: float) -> float:
    """The year of yyyymmdd.hhmm."""
    day, clock = divmod(round(stamp * 10_000), 10_000)
    date = datetime.datetime(day // 10_000, day // 100 % 100, day % 100)
    return _year(date + datetime.timedelta(hours=clock // 100, minutes=clock % 100))


def decimal_year(epoch: Epoch) -> float:
    text = str(epoch).strip()
    try:
        year = float(text) if re.fullmatch(r"\d{4}(\.\d*)?", text) else _year(datetime.datetime.fromisoformat(text))
    except ValueError:
        year = math.nan
    if not 1900 <= year <= 2200:
        raise GeoidError(f"The epoch '{epoch}' is not understood. Give a year such as 2015.5, or a date: 2015-07-01.")
    return year


def refuse_lost_terms(terms: Sequence[Term], static_degree: float, path: Path) -> None:
    """A file that is truncated among the time-variable rows of its last coefficient still has every coefficient."""
    counts = Counter((term.numbers[0], term.numbers[1]) for term in terms)
    degree, order = max(counts)
    if degree > static_degree and counts[degree, order] < counts[degree, order - 1]:
        raise GeoidError(
            f"{path} is cut short: degree {degree:.0f} and order {order:.0f} have {counts[degree, order]} rows, and "
            f"the order before has {counts[degree, order - 1]}. Copy or download it again."
        )


def evaluate(terms: Sequence[Term], epoch: Epoch | None, intervals: bool, path: Path) -> Floats:
    """Rows of n, m, C, S, σC, σS at the epoch. With `intervals` (format 2.0) each term holds for t0 ≤ t < t1."""
    if epoch is None:
        if intervals:
            raise GeoidError(f"{path} varies with time. Give the model's `epoch`, such as 2015.5 or 2015-07-01.")
        warn(f"{path} varies with time. Without an `epoch`, its mean field at its own reference date is used.")
    keys = Counter(term.key for term in terms)
    if keys[b"acos"] != keys[b"asin"]:
        raise GeoidError(f"{path} is cut short or damaged: its acos and asin rows do not pair up. Download it again.")
    year = None if epoch is None else decimal_year(epoch)
    rows: dict[tuple[float, float], list[float]] = {}
    origins: dict[tuple[float, float], float] = {}
    for line, key, numbers in sorted(terms, key=lambda term: term.key != b"gfct"):
        periodic = key in (b"acos", b"asin")
        dates = 2 if intervals else key == b"gfct"
        size = len(numbers) - dates - periodic
        try:
            if size not in (4, 6, 8):
                raise ValueError
            start, end = [*map(_stamp, numbers[size : size + dates]), math.inf, math.inf][:2]
            frequency = 2 * math.pi / numbers[-1] if periodic else 0.0
        except (ValueError, ArithmeticError):
            raise GeoidError(
                f"{path}, line {line}: the dates or the period of this row are missing or wrong."
            ) from None
        if intervals and year is not None and not start <= year < end:
            continue
        index = numbers[0], numbers[1]
        if (key == b"gfct") == (index in rows):
            raise GeoidError(f"{path}, line {line}: this coefficient needs exactly one gfct row at any date.")
        if key == b"gfct":
            rows[index], origins[index] = [*numbers[:size], 0.0, 0.0][:6], start
        elif year is not None:
            elapsed = year - (start if intervals else origins[index])
            weight = (math.cos if key == b"acos" else math.sin)(frequency * elapsed) if periodic else elapsed
            rows[index][2] += weight * numbers[2]
            rows[index][3] += weight * numbers[3]
    if absent := {(term.numbers[0], term.numbers[1]) for term in terms} - set(rows):
        degree, order = min(absent)
        raise GeoidError(
            f"{path} has no coefficient of degree {degree:.0f} and order {order:.0f} for the epoch {epoch}. "
            "Choose an `epoch` within the dates of its rows."
        )
    return np.array(list(rows.values()))
