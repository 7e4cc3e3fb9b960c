"""Standard output and error, which must lose no sign or letter to a code page."""

import codecs
import io
import os
import stat
import sys
import unicodedata
from contextlib import suppress

_SIGNS = {
    "−": "-", "–": "-", "—": "-", "′": "'", "″": '"', "‘": "'", "’": "'", "“": '"', "”": '"', "⁄": "/",
    "×": "x", "·": "*", "±": "+/-", "≤": "<=", "≥": ">=", "≈": "~", "√": "sqrt ", "°": " deg", "μ": "u", "ı": "i",
}  # fmt: skip


def _plain(character: str) -> str:
    """In ASCII: a sign as it is typed, a Greek letter by its name, a letter without its accents, or else an escape."""
    if character in _SIGNS:
        return _SIGNS[character]
    if character.isascii():
        return character
    if (parts := unicodedata.normalize("NFKD", character)) != character:
        return "".join(map(_plain, parts))
    if unicodedata.combining(character):
        return ""
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and " LETTER " in name:
        letter = name.split()[-1].lower().replace("lamda", "lambda")
        return letter.title() if character.isupper() else letter
    return character.encode("ascii", "backslashreplace").decode()


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


def prepare_streams() -> None:
    """A file gets UTF-8. The reader of a pipe expects the system's encoding, so what that lacks is spelled out."""
    codecs.register_error("geoidcore.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            with suppress(OSError):  # not every stream has a descriptor
                if stat.S_ISREG(os.fstat(stream.fileno()).st_mode) and not os.environ.get("PYTHONIOENCODING"):
                    stream.reconfigure(encoding="utf-8")
            stream.reconfigure(errors="geoidcore.spell")
