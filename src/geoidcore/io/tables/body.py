"""A table's rows of data, before their meaning is known.

A regular file goes through the C parser of pandas. Anything else is read row by row, which is also where every
complaint about a row comes from.
"""

import io
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError, warn
from geoidcore.io.tables.layout import Layout, find_layout
from geoidcore.io.tables.numbers import VOIDS, is_number
from geoidcore.io.tables.rows import BLANKS, COMMENT, WIDE_BLANKS, Row, find_delimiter, split_line, split_rows
from geoidcore.io.tables.workbook import is_workbook, read_workbook
from geoidcore.io.text import decode_text, read_bytes, warn_of_code_page
from geoidcore.numerics.arrays import Floats
from geoidcore.system.machine import require_memory

_COMMENT_LINE = re.compile(rf"\n{COMMENT.pattern}(.*)")


@dataclass
class Body:
    """`text` and `delimiter` are empty for a workbook."""

    path: Path
    text: str
    delimiter: str
    layout: Layout
    all_rows: Callable[[], Iterator[Row]]

    def place(self, row: int) -> str:
        """The start of a message about a row of data."""
        return f"{self.path}, line {self.rows[row].line}"

    def _data(self) -> bytes:
        """The text from the first row of data on, without comments."""
        start = 0
        for _ in range(self.layout.first_line - 1):
            start = self.text.index("\n", start) + 1
        text = self.text[start:]
        return (_COMMENT_LINE.sub("", text) if _may_hold_comments(text) else text).encode()

    def bare_rows(self) -> str | None:
        """The rows, each with its line end, if all are full and no cell has a blank, a quote or another delimiter."""
        if not self.text or self.delimiter not in (",", ";") or not self.text.isascii():
            return None
        data, row = self._data().rstrip(b"\n") + b"\n", (self.delimiter * (self.layout.width - 1) + "\n").encode()
        marks = data.translate(None, bytes(set(range(33, 127)) - set(b'";' + row)))
        return data.decode() if marks == row * (len(marks) // len(row)) else None

    def parse(self, numeric: Collection[int], mark: str) -> pd.DataFrame | None:
        """Floats at the `numeric` positions and text elsewhere, or None if the file is not regular enough."""
        if not self.text or self.delimiter in (WIDE_BLANKS, mark):
            return None
        width, aligned, data = self.layout.width, self.delimiter == BLANKS, self._data()
        try:
            frame = pd.read_csv(
                io.BytesIO(data),
                sep=r"\s+" if aligned else self.delimiter,
                header=None,
                dtype={place: float if place in numeric else str for place in range(width)},
                keep_default_na=False,
                na_values=dict.fromkeys(numeric, VOIDS[1:] if aligned else VOIDS),  # "" is a short row if aligned
                decimal=mark,
                skipinitialspace=True,
            )
        except ValueError:
            return None
        if frame.shape[1] != width or not self._is_whole(frame, data, numeric):
            return None
        if not aligned and (b" " in data or not data.isascii() or (self.delimiter != "\t" and b"\t" in data)):
            for place in set(range(width)) - set(numeric):
                frame[place] = frame[place].str.strip()
        return frame

    def _is_whole(self, frame: pd.DataFrame, data: bytes, numeric: Collection[int]) -> bool:
        """Whether pandas met none of what it lets pass: infinity, TRUE, a short or empty row, a cell of two lines."""
        if any(_hides_words(frame[place].to_numpy(), data) for place in numeric):
            return False
        quoted, last = b'"' in data, self.layout.width - 1
        if quoted and data.rstrip().count(b"\n") >= len(frame):
            return False
        gaps = frame[frame[last].isna() if last in numeric else frame[last] == ""]
        if gaps.empty:
            return True
        if quoted or (gaps.isna() | (gaps == "")).all(axis=1).any():
            return False
        return last in numeric if self.delimiter == BLANKS else data.count(self.delimiter.encode()) == last * len(frame)

    @cached_property
    def rows(self) -> list[Row]:
        return [row for row in self.all_rows() if not row.comment and row.line >= self.layout.first_line]

    def cells(self, needed: int, archive: bool = False) -> pd.DataFrame:
        """Every cell as text. A row may end early once it has the `needed` number of cells.

        In aligned text nothing shows which cell a short row lacks, so it counts as wholly empty.
        archive: whether its reader skips and counts the rows without a value.
        """
        width, aligned = self.layout.width, self.delimiter in (BLANKS, WIDE_BLANKS)
        short = [row for row in self.rows if needed and len(row.cells) < (width if aligned else needed)]
        faults = [row for row in self.rows if any(row.cells[width:])]
        faults += [] if self._may_be_short(short, aligned, archive) else short
        if faults:
            line, cells, _ = min(faults)
            hint = "Is a cell missing, or the file cut short?"
            if len(cells) > width:
                hint = "Put quotation marks round a cell that holds a blank, a delimiter or a decimal comma."
            raise GeoidError(f"{self.path}, line {line}: {width} cells are expected, not {len(cells)}. {hint}")
        if short and not aligned and not self.layout.is_mgd77t:
            more = f", like {len(short) - 1:,} more" * (len(short) > 1)
            warn(
                f"{self.path}, line {short[0].line}: the row ends early{more}. The cells that it lacks are taken to be "
                "its last ones, and empty."
            )
        whole = ([] if aligned and len(row.cells) < width else row.cells for row in self.rows)
        return pd.DataFrame([(cells + [""] * width)[:width] for cells in whole], dtype=str)

    def _may_be_short(self, short: list[Row], aligned: bool, archive: bool) -> bool:
        """Several short rows are a habit of leaving out empty cells. One is a slip or a cut; all, a wrong header."""
        if short == self.rows[-1:] and self.text[-1:].strip():
            return False
        if aligned:
            return archive and 2 * len(short) < len(self.rows)
        return self.layout.is_mgd77t or (len(short) < len(self.rows) and (archive or len(short) > 1))


def _hides_words(values: Floats, data: bytes) -> bool:
    """pandas reads inf as a number, and TRUE and FALSE as 1 and 0 in a column that holds nothing else."""
    if np.isinf(values).any():
        return True
    logical = not ((values > 1) | (values < 0)).any() and np.isin(values, (0, 1)).any()
    return bool(logical and re.search(rb"(?i)true|false", data))


def _may_hold_comments(text: str) -> bool:
    return any(mark in text for mark in "#%!/")


def _warn_of_commented_points(body: Body) -> None:
    """A point named #12 must not vanish unnoticed, nor one with ##### in place of its first number."""
    first = body.layout.sample[0].cells
    usual = sum(map(is_number, first[1:])) or 1
    text = "\n" + body.text if _may_hold_comments(body.text) else ""
    places = [
        match.end()
        for match in _COMMENT_LINE.finditer(text)
        if len(cells := split_line(match[1], body.delimiter)) == body.layout.width
        and sum(map(is_number, cells)) >= usual
    ]
    if places:
        line, more = text.count("\n", 0, places[0]), f", like {len(places) - 1} more" * (len(places) > 1)
        warn(f"{body.path}, line {line}: this row of numbers is left out as a comment{more}.")


def _refuse_cut_number(body: Body) -> None:
    """A file that stops without a line end, on fewer decimals than every row above has, was cut."""
    ends = [split_line(line, body.delimiter)[-1:] for line in body.text[-4000:].split("\n")[1:][-11:]]
    decimals = [len(re.sub(r"^[^.,]*", "", end[0])) for end in ends if end and is_number(end[0])]
    if body.text[-1] in "0123456789.," and len(decimals) > 4 and min(decimals[:-1]) == max(decimals) > decimals[-1]:
        line = body.text.count("\n") + 1
        raise GeoidError(
            f"{body.path}, line {line}: the file seems cut short within its last number. "
            "Copy it again or, if the number is whole, end the line."
        )


def open_body(path: Path, encoding: str | None, sheet: str | None, named: int | None = None) -> Body:
    if is_workbook(path):
        rows = read_workbook(path, sheet)
        return Body(path, "", "", find_layout(iter(rows), path, named), rows.__iter__)
    text, guess = decode_text(read_bytes(path), path, encoding)
    require_memory(4 * len(text), f"The table {path}", "Divide it, or cut out the part you need.")
    delimiter = find_delimiter(text)
    all_rows = partial(split_rows, text, delimiter, path)
    layout = find_layout(all_rows(), path, named, delimited=delimiter not in (BLANKS, WIDE_BLANKS))
    body = Body(path, text, delimiter, layout, all_rows)
    _refuse_cut_number(body)
    _warn_of_commented_points(body)
    warn_of_code_page(text, guess, path, "name the code page with the `encoding` option")
    return body
