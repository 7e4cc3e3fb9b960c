"""Files as bytes and as text, however they are packed and encoded."""

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from geoidcore.errors import GeoidError, warn
from geoidcore.io.foreign import refuse_foreign, refuse_foreign_archive, refuse_nulls
from geoidcore.system.machine import require_memory

MAX_UNPACKED_BYTES = 4 * 2**30

_BLOCK = 2**24
_ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Any] = {rb"\x1f\x8b\x08": gzip.open, rb"BZh[1-9]1AY": bz2.open, rb"\xfd7zXZ\x00": lzma.open}
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, ValueError)
_STRAYS = re.compile("[\udc80-\udcff]")  # bytes that are not UTF-8
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The letters beyond ASCII of the languages that each Windows code page serves. The earlier wins a tie.
_ALPHABETS = {
    "cp1252": ("àâæçèéêëîïôùûüœ", "äöüß", "áéíñóúü", "àáâãçéêíóôõú", "àèéìòù", "åäæéöø"),
    "cp1254": ("âçğıİîöşûü",),
    "cp1250": ("áčďéěíňóřšťúůýžäĺľôŕ", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž"),
    "cp1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяєіїґ",),
    "cp1253": ("αβγδεζηθικλμνξοπρστυφχψωςάέήίόύώ",),
}


def _only_member(archive: zipfile.ZipFile, path: Path) -> zipfile.ZipInfo:
    members = [item for item in archive.infolist() if not item.is_dir() and not item.filename.startswith("__MACOSX")]
    if len(members) != 1:
        refuse_foreign_archive(path, archive.namelist())
        raise GeoidError(f"{path} holds {len(members)} files. Unpack it and name the one to read.")
    return members[0]


@contextmanager
def _unpacked(path: Path) -> Iterator[tuple[IO[bytes], str, bool]]:
    """The content as a stream, its own name, and whether it is packed."""
    with ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("rb"))
            start = file.peek(8)
        except FileNotFoundError:
            raise GeoidError(f"{path} does not exist. Check its name and its folder.") from None
        except (OSError, ValueError) as error:
            reason = "it is a folder" if path.is_dir() else getattr(error, "strerror", error)
            raise GeoidError(f"Cannot read {path}: {reason}. Name a file that you may read.") from None
        name = path.stem if path.suffix.lower() in _PACKED_SUFFIXES else path.name
        opener = next((opener for magic, opener in _STREAMS.items() if re.match(magic, start)), None)
        try:
            if start.startswith(_ZIP):
                archive = stack.enter_context(zipfile.ZipFile(file))
                member = _only_member(archive, path)
                yield stack.enter_context(archive.open(member)), Path(member.filename).name, True
            else:
                yield stack.enter_context(opener(file)) if opener else file, name, opener is not None
        except _DAMAGE as error:
            if isinstance(error, NotImplementedError) or "is encrypted" in str(error):
                raise GeoidError(f"{path} is packed in a way that is not read ({error}). Unpack it first.") from None
            raise GeoidError(f"{path} is damaged or cut short ({error}). Copy or download it again.") from None


def unpacked_name(path: str | Path) -> str:
    """The name of the content: `N41E001.hgt` for `N41E001.hgt.zip`."""
    with _unpacked(Path(path)) as (_, name, _packed):
        return name


def is_packed(path: str | Path) -> bool:
    """Whether the content, whatever the suffix, is gzip, bzip2, xz or zip."""
    with _unpacked(Path(path)) as (_, _name, packed):
        return packed


def read_start(path: str | Path, size: int) -> bytes:
    """The first bytes of the unpacked content."""
    with _unpacked(Path(path)) as (stream, _, _packed):
        return stream.read(size)


def read_blocks(path: str | Path, limit: int = MAX_UNPACKED_BYTES) -> Iterator[bytes]:
    """The unpacked content in pieces, refused once it passes `limit` bytes."""
    with _unpacked(Path(path)) as (stream, _, _packed):
        size = 0
        while block := stream.read(min(_BLOCK, limit + 1)):
            size += len(block)
            if size > limit:
                raise GeoidError(f"{path} holds more than the limit of {limit / 2**20:,.0f} MB. Use a smaller file.")
            yield block


def is_geojson(path: Path) -> bool:
    return path.suffix.lower() == ".geojson"


def read_bytes(path: str | Path, limit: int = MAX_UNPACKED_BYTES) -> bytes:
    """The whole content of a file that may be packed with gzip, bzip2, xz or zip."""
    blocks = []
    for block in read_blocks(path, limit):
        blocks.append(block)
        require_memory(sum(map(len, blocks)), f"{path} is too large. Reading on", "Cut out the part you need.")
    return b"".join(blocks)


def unicode_encoding(data: bytes) -> str | None:
    """The form of Unicode that a byte-order mark, or the zero bytes of UTF-16, reveal."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and others.count(0) == 0:
            return encoding
    return None


def _code_page(data: bytes) -> str:
    """The Windows code page in which the words beyond ASCII come nearest to one language."""
    words = [word for word in data[: 2**20].split() if not word.isascii()][:2000]
    sample = b" ".join(words)
    runs = sum(map(len, re.findall(rb"[\xc0-\xff]{3,}", sample)))
    latin = 2 * runs <= len(re.findall(rb"[\xc0-\xff]", sample))

    def likeness(page: str) -> int:
        if (page in ("cp1251", "cp1253")) == latin:
            return -1
        text = sample.decode(page, "replace")
        return max(sum(map(text.count, set(letters + letters.upper()) - {"I", "S"})) for letters in _ALPHABETS[page])

    return max(_ALPHABETS, key=likeness)


def _guessed(data: bytes) -> tuple[str, str]:
    text = data.decode("utf-8", "surrogateescape")
    strays = _STRAYS.findall(text)
    if len(text) - len(text.encode("ascii", "ignore")) <= 3 * len(strays):
        page = _code_page(data)
        return data.decode(page, "replace"), page
    mended = _STRAYS.sub(lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text)
    return mended, "UTF-8 mixed with cp1252"


def warn_of_code_page(text: str, guess: str | None, path: str | Path, mend: str) -> None:
    """Show a word that depends on the guess. The signs °, µ and ² do not."""
    if guess and (letter := re.search(r"[^\W\x00-\x7fµº²]", text)):
        word = re.findall(r"\w+", text[max(letter.start() - 30, 0) : letter.end()])[-1]
        word += re.split(r"\W", text[letter.end() : letter.end() + 30])[0]
        warn(f"{path} is not in Unicode and is read as {guess}, which gives '{word}'. If that is misspelt, {mend}.")


def decode_text(data: bytes, path: str | Path, encoding: str | None = None) -> tuple[str, str | None]:
    """Text with `\\n` line ends and no byte-order mark, and the code page if one had to be guessed."""
    if data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"II*\0", b"MM\0*")):
        raise GeoidError(f"{path} is a result or a grid, and a text file goes here. Check the order of the files.")
    refuse_foreign(path, data)
    encoding, guess = unicode_encoding(data) or encoding, None
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise GeoidError(f"Unknown encoding '{encoding}'. Give a name such as utf-8, cp1252 or cp1254.") from None
    except UnicodeError as error:
        if encoding:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise GeoidError(f"{path}, line {line}: this is not {encoding} text. Save the file as UTF-8.") from None
        text, guess = _guessed(data)
    if "\0" in text:
        refuse_nulls(path, text.index("\0"))
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a"), guess


def read_text(path: str | Path, encoding: str | None = None, limit: int = MAX_UNPACKED_BYTES) -> str:
    """The text of a file that may be packed, with `\\n` line ends."""
    return decode_text(read_bytes(path, limit), path, encoding)[0]
