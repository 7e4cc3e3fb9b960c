"""Text cut into rows of cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from geoidcore.errors import GeoidError
from geoidcore.io.tables.numbers import is_number
from geoidcore.io.tables.vocabulary import heading

SAMPLE_ROWS = 200  # the header and the first points lie within so many rows, comments aside
# A # may also begin a spreadsheet's error, such as #DIV/0!, or stand alone at the head of a column of numbers.
COMMENT = re.compile(r" *(?:#(?!N/A|[A-ZĞİŞ/0]{2,8}[!?]|[,;][A-Za-z])#*|%+|!|//)")
BLANKS, WIDE_BLANKS = " ", "  "  # as delimiters: any run of blanks, and a run of two or more

_LONGEST_LINE = 100_000
_DECIMAL = r"\d+(?:[.,]\d+)?"
_MARKED = rf"\d+[°º] ?(?:{_DECIMAL}['′’] ?(?:{_DECIMAL}(?:[\"″”]|''))?)?"
_SPACED = r"\d{1,3} +\d\d? +\d\d?(?:[.,]\d+)?"
_WORD = re.compile(
    r'"(?P<quoted>[^"]*)"(?!\S)'
    rf"|(?:[NSEW] ?{_MARKED}|(?:{_MARKED}|{_SPACED}|\d+[.,]\d+°) ?[NSEW]|[+-]?{_MARKED})(?!\S)"  # an angle
    r"|[+-]?\d+(?:\.\d+)?(?=(?:-\d+\.\d+){1,20}(?!\S))"  # the first of two fixed-width numbers that touch
    r"|\S+(?: [(\[][^()\[\]]*[)\]])?"  # any word, with its unit
)


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == WIDE_BLANKS:
        return re.split(r"\s{2,}|\t", line.strip())
    if delimiter == BLANKS:
        return [match[0].strip() if match["quoted"] is None else match["quoted"] for match in _WORD.finditer(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _continued(line: str, rest: Iterator[tuple[int, str]], delimiter: str) -> Iterator[str]:
    """The lines of a quoted cell. It must not swallow the rest of the file, nor a row of data."""
    yield line
    for _, further in rest:
        if further.count(delimiter) >= line.count(delimiter) and sum(map(is_number, further.split(delimiter))) > 1:
            break
        yield further
    raise csv.Error


def split_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    """The rows that hold anything. A quoted cell may run over several lines."""
    lines = enumerate(_lines(text), start=1)
    for number, line in lines:
        if len(line) > _LONGEST_LINE:
            raise GeoidError(f"{path}, line {number} is over {_LONGEST_LINE:,} characters long. Is this a table?")
        if comment := COMMENT.match(line):
            cells = split_line(line[comment.end() :], delimiter)
        elif '"' in line and delimiter not in (BLANKS, WIDE_BLANKS):
            reader = csv.reader(_continued(line, lines, delimiter), delimiter=delimiter, skipinitialspace=True)
            try:
                cells = [cell.strip() for cell in next(reader)]
            except csv.Error:
                raise GeoidError(f"{path}, line {number}: a quotation mark is open. Close or remove it.") from None
        else:
            cells = split_line(line, delimiter)
        if any(cells):
            yield Row(number, cells, bool(comment))


def find_delimiter(text: str) -> str:
    """Tab, semicolon, bar, comma or blanks, from the first lines that hold numbers."""
    content = (line[:_LONGEST_LINE] for line in _lines(text) if not COMMENT.match(line) and line.strip())
    first = list(islice(content, SAMPLE_ROWS))
    lines = [line for line in first if re.search(r"\d", line)][-20:]

    def cut(delimiter: str) -> list[list[str]]:
        rows = (split_line(line, delimiter) for line in lines)
        return [cells for cells in rows if len(cells) > 1 and any(map(is_number, cells))]

    def even(rows: list[list[str]]) -> bool:
        return len({len(cells) for cells in rows[len(rows) // 4 :]}) == 1

    def unsplit(rows: list[list[str]]) -> bool:
        return any(re.search(r"\.\d+[ -]+\d+\.\d", cell) for cells in rows for cell in cells)

    def headed(width: int) -> bool:
        headers = (cells for line in first if len(cells := split_line(line, ",")) == width)
        return any(sum(heading(cell).name is not None for cell in cells) > 1 for cells in headers)

    def end_early(rows: list[list[str]]) -> bool:
        """Whether a header between single tabs has room for them all, as in MGD77T."""
        headers = (split_line(line, "\t") for line in first)
        return any(
            all(cells) and len(cells) >= max(map(len, rows)) and not any(map(is_number, cells)) for cells in headers
        )

    blanks = cut(BLANKS)
    for delimiter in "\t;|,":
        rows = cut(delimiter)
        if 2 * len(rows) <= len(blanks):
            continue
        padded = delimiter == "\t" and even(blanks) and (unsplit(rows) or not (even(rows) or end_early(rows)))
        decimal_commas = delimiter == "," and blanks and all(is_number(cell) for cell in blanks[-1] if "," in cell)
        if not padded and (not decimal_commas or 2 * len(blanks) <= len(rows) or headed(len(rows[-1]))):
            return delimiter
    wide = cut(WIDE_BLANKS)
    if not even(wide) or len(wide) < len(blanks) or unsplit(wide):
        return BLANKS
    width = len(wide[-1])
    rows = [split_line(line, WIDE_BLANKS) for line in first]
    spaced = (cell for cells in rows if len(cells) == width for cell in cells if len(split_line(cell, BLANKS)) > 1)
    # A name or a header with a blank in it calls for wide blanks; two numbers in one cell rule them out.
    names = [is_number(cell) or not all(map(is_number, cell.split())) for cell in spaced]
    return WIDE_BLANKS if names and all(names) else BLANKS
