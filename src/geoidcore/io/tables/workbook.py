"""Excel workbooks, in and out."""

import errno
import io
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from geoidcore.errors import GeoidError, library_warnings
from geoidcore.io.tables.numbers import is_number
from geoidcore.io.tables.rows import SAMPLE_ROWS, Row
from geoidcore.system.atomic import ScratchError

MAX_ROWS = 1_048_576  # Excel's own limit
_MAX_UNPACKED_BYTES = 2**30


def is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int) and set(cell.number_format) == {"0"}:
        return str(value).zfill(len(cell.number_format))  # an id shown as 007
    return "" if value is None else str(value).strip()


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for line, row in enumerate(islice(sheet.iter_rows(), MAX_ROWS), start=1):
        if any(cells := [_text(cell) for cell in row]):
            comment = cells[0].startswith("#") and not any(map(is_number, cells[1:]))
            yield Row(line, [cells[0].lstrip("# "), *cells[1:]] if comment else cells, comment)


def _choose_sheet(sheets: Sequence[Any], name: str | None, path: Path) -> Any:
    if name is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        found = [
            sheet
            for sheet in visible
            if any(sum(map(is_number, row.cells)) > 1 for row in islice(_rows(sheet), SAMPLE_ROWS))
        ] or visible[:1]
    else:
        found = [sheet for sheet in sheets if sheet.title.casefold() == str(name).casefold()]
    if len(found) != 1:
        problem = "several sheets with numbers" if name is None else f"no sheet '{name}'"
        titles = ", ".join(sheet.title for sheet in sheets)
        raise GeoidError(f"{path} has {problem}. Choose one with the `sheet` option: {titles}.")
    return found[0]


def read_workbook(path: Path, sheet: str | None) -> list[Row]:
    """The rows of one sheet, all of one length, with the values that its formulas last had."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise GeoidError(f"{path} unpacks to more than the limit of 1 GB. Save the sheet as CSV.")
        with library_warnings("openpyxl", "ignore"):  # about styles and extensions that are of no use here
            book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
            rows = list(_rows(_choose_sheet(book.worksheets, sheet, path)))
    except GeoidError:
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML layers through
        raise GeoidError(f"{path} is not a sound workbook ({error}). Save it again as .xlsx or CSV.") from None
    width = max((len(row.cells) for row in rows), default=0)
    margin = min((next((place for place, cell in enumerate(row.cells) if cell), 0) for row in rows), default=0)
    return [row._replace(cells=(row.cells + [""] * width)[margin:width]) for row in rows]


def write_workbook(rows: Iterable[Sequence[Any]], path: Path) -> None:
    """Strings are stored as text, whatever they begin with."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Points")

    def text(value: str) -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        cell.data_type = "s"
        return cell

    try:
        for row in rows:
            sheet.append([text(value) if isinstance(value, str) else value for value in row])
        sheet.close()
    except BaseException as error:
        _abandon(sheet)
        # Where lxml is installed openpyxl writes through it, and its errors read like "IO_ENOSPC".
        if isinstance(error, OSError) or str(error).startswith("IO_"):
            number = error.errno if isinstance(error, OSError) else getattr(errno, str(error)[3:], errno.EIO)
            raise ScratchError(number, str(error), tempfile.tempdir or "of the system") from error
        raise
    # In memory, because an archive that has failed to write tries again when it is collected.
    book.save(image := io.BytesIO())
    path.write_bytes(image.getbuffer())


def _abandon(sheet: Any) -> None:
    """Close and remove a sheet's temporary file. Left to the collector, each of its writers would print a traceback."""
    for step in (lambda: sheet._rows.close(), lambda: sheet._writer.close(), lambda: sheet._writer.cleanup()):
        with suppress(Exception):
            step()
