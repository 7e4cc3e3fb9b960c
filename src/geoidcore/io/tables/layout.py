"""Where a table's header and data begin, beneath whatever titles and comments it has."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from statistics import median_high

from geoidcore.errors import GeoidError, warn
from geoidcore.io.tables.numbers import VOIDS, is_number
from geoidcore.io.tables.rows import BLANKS, SAMPLE_ROWS, Row, split_line
from geoidcore.io.tables.vocabulary import OF_GRAVITY, heading, plain_headers
from geoidcore.reference.units import find_unit

_DATE, _CLOCK = re.compile(r"\d{2,4}[-/.]\d\d?[-/.]\d{2,4}"), re.compile(r"\d\d?:\d\d(?::[\d.]+)?")
_TIME_SCALES = ("GPST", "UTC", "JST")  # RTKLIB's header for a date and a time, or a week and its seconds
_DECIMAL = re.compile(r"[-+−]?\d+[.,°]\d")


@dataclass(frozen=True)
class Layout:
    """`headers` is empty where the file has none. `sample` holds the first rows of data."""

    headers: list[str]
    width: int
    sample: list[Row]
    preamble: tuple[str, ...] = ()  # the lines above the data

    @property
    def first_line(self) -> int:
        return self.sample[0].line

    @property
    def is_mgd77t(self) -> bool:
        """A ship's data, which has no heights, and whose rows leave out their last empty cells."""
        names = set(plain_headers(self.headers))
        return {"survey_id", "lat", "lon", "freeair"} <= names and bool({"corr_depth", "lineid"} & names)

    @cached_property
    def numeric(self) -> list[int]:
        """The positions at which the sample has mostly numbers, gaps aside."""
        filled = (
            [cell for row in self.sample for cell in row.cells[at : at + 1] if cell not in VOIDS]
            for at in range(self.width)
        )
        return [place for place, cells in enumerate(filled) if 2 * sum(map(is_number, cells)) > len(cells)]


def _numbers(row: Row) -> int:
    return sum(map(is_number, row.cells))


def _decimals(row: Row) -> int:
    """Cells that begin as measurements do. Titles have years and counts, but seldom these."""
    return sum(_DECIMAL.match(cell) is not None for cell in row.cells)


def _names(row: Row) -> int:
    # A title often holds the word `survey` or `line`, and no header holds such a name alone.
    return sum(heading(cell).name not in (None, "block", *OF_GRAVITY) for cell in row.cells)


def _filled_width(row: Row) -> int:
    return max(place for place, cell in enumerate(row.cells) if cell) + 1


def _is_rule(row: Row) -> bool:
    return bool(re.fullmatch(r"[-=_+:| ]{3,}", "".join(row.cells)))


def _is_units(row: Row) -> bool:
    return not _numbers(row) and any(map(find_unit, row.cells)) and _names(row) < 2


def _header(above: list[Row], width: int, delimited: bool) -> Row | None:
    """The nearest row with known names, or else the row just above the data if it has words for every column.

    delimited: whether rows may leave out their last cells, as those of MGD77T do.
    """
    for row in reversed(above):
        names, fits = _names(row), len(row.cells) == width or (delimited and not row.comment and len(row.cells) > width)
        if names >= 2 and not _numbers(row) and (fits or (not row.comment and 2 * names >= len(row.cells))):
            return row
    plain = [row for row in above if not row.comment and not _is_rule(row)]
    for row in reversed(plain[-2:] if plain and _is_units(plain[-1]) else plain[-1:]):
        fits = _filled_width(row) <= width <= len(row.cells) and 2 * sum(map(bool, row.cells)) > width
        if fits and 2 * _numbers(row) < width and not _is_units(row) and (not _decimals(row) or _names(row) > 1):
            return row
    return None


def _is_point(row: Row, sound: Row) -> bool:
    """Whether a row above the first `sound` one is a point with a gap or a mistake, and not a title."""
    if 2 * _numbers(row) > max(len(row.cells), 2) or _decimals(row) >= max(_decimals(sound), 2):
        return True
    pairs = zip(row.cells, sound.cells, strict=False)
    return _decimals(row) > 0 and all(is_number(cell) == is_number(other) for cell, other in pairs if cell)


def _first_point(above: list[Row], sound: Row, path: Path) -> Row:
    """Where the data begin in a file that has no header to mark the place."""
    plain = [row for row in above if not row.comment]
    start = next((row for row in plain if _is_point(row, sound)), sound)
    if doubtful := [row for row in plain if row.line < start.line and _decimals(row)]:
        shown = " ".join(doubtful[-1].cells)[:60]
        warn(f"{path}, line {doubtful[-1].line}: '{shown}' is left out as a title. If it is a point, correct it.")
    return start


def _cut_as(row: Row, data: Row) -> Row:
    """A header of aligned text may be narrower than its data: it has one word for date and time, or is crowded."""
    if row.comment and len(crowded := split_line(" ".join(row.cells), BLANKS)) == len(data.cells) > len(row.cells):
        return row._replace(cells=crowded)
    if len(row.cells) + 1 == len(data.cells):
        for place, (cell, first, second) in enumerate(zip(row.cells, data.cells, data.cells[1:], strict=False)):
            if cell in _TIME_SCALES or (_DATE.fullmatch(first) and _CLOCK.fullmatch(second)):
                return row._replace(cells=[*row.cells[: place + 1], f"{cell} time", *row.cells[place + 1 :]])
    return row


def _refuse_late_start(content: list[Row], further: Iterator[Row], path: Path) -> None:
    """Stop if the rows that were sampled are prose, and measurements follow them."""
    if len(content) < SAMPLE_ROWS or any(_decimals(row) or 2 * _numbers(row) > len(row.cells) for row in content[-30:]):
        return
    for row in islice(further, 50 * SAMPLE_ROWS):
        if not row.comment and len(_DECIMAL.findall(" ".join(row.cells))) > 1:
            raise GeoidError(
                f"{path}: the data begins in line {row.line}, and must begin within the first {SAMPLE_ROWS} lines. "
                "Remove the text above its header, or put # before each line of it."
            )


def find_layout(rows: Iterator[Row], path: Path, named: int | None = None, delimited: bool = True) -> Layout:
    """named: how many columns the user has listed. If the data has so many, a header that does not is left out."""
    head: list[Row] = []
    content: list[Row] = []
    for row in rows:
        head.append(row)
        content += [] if row.comment else [row]
        if len(content) == SAMPLE_ROWS:
            break
    _refuse_late_start(content, rows, path)
    numeric = [row for row in content[-30:] if _numbers(row)]
    if not numeric:
        problem = f"{path} holds no rows of numbers. Is it the right file?"
        if odd := next((row for row in content[1:] if re.search(r"\d", "".join(row.cells))), None):
            shown = " ".join(odd.cells)[:60]
            problem += f" Line {odd.line} has '{shown}': write numbers as 45.1253 and angles also as 45°07'31.1\"N."
        raise GeoidError(problem)
    width = Counter(len(row.cells) for row in reversed(numeric)).most_common(1)[0][0]
    usual = median_high(_numbers(row) for row in numeric if len(row.cells) == width)
    first = next(row for row in content if len(row.cells) == width and 2 * _numbers(row) > usual)
    above = head[: head.index(first)]
    header = _header([_cut_as(row, first) for row in above], width, delimited)
    preamble = tuple(
        " ".join(row.cells) if row.comment else ", ".join(filter(None, row.cells))
        for row in above
        if not header or row.line < header.line
    )
    if header is None:
        sample = content[content.index(_first_point(above, first, path)) :]
        return Layout([], max(_filled_width(row) for row in sample if len(row.cells) == width), sample, preamble)

    headers = header.cells
    sample = [row for row in content if row.line > header.line]
    while _is_rule(sample[0]) or _is_units(sample[0]):
        row = sample.pop(0)
        if not _is_rule(row) and (len(row.cells) == len(headers) or named != width):
            if len(row.cells) != len(headers):
                raise GeoidError(f"{path}, line {row.line}: cannot match these units to the columns. Write 'H (m)'.")
            units = [cell.strip("()[]-") for cell in row.cells]
            headers = [f"{name} ({unit})" if unit else name for name, unit in zip(headers, units, strict=True)]
    if named == width != len(headers) and all(len(row.cells) == width for row in sample):
        return Layout([], width, sample, preamble)
    filled = max(_filled_width(row) for row in (header, *sample))
    return Layout(headers[:filled], min(filled, len(headers)), sample, preamble)
