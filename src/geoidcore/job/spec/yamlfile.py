"""YAML 1.2 as people type it, loaded into plain values with the line of every key.

The values are built from the parser's events, so no tag can construct an object and every limit is checked on the way.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError, events

from geoidcore.errors import GeoidError
from geoidcore.io.text import decode_text, read_bytes, warn_of_code_page

KeyPath = tuple[str | int, ...]

MAX_BYTES = 2**20
MAX_DEPTH = 20
MAX_VALUES = 100_000  # an alias counts as all that it stands for

_CONSTANTS = {"": None, "~": None, "null": None, "true": True, "false": False}
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)? ?(?:[A-Za-z]{1,3}|['\"°′″])?")
_DOUBLE_QUOTED = re.compile(r'(?:(?<=[\s\[{,])|^)"([^"\n\\]*\\[^"\n]*)"(?= *(?:$|[,\]}]| #))', re.MULTILINE)
_MEANT_ESCAPE = re.compile(r"\\(?:[\\/]|x[89A-F][0-9A-F]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})")
_NO_BLANK = re.compile(r"[ -]*[A-Za-z_]\w+:[^\s\\/].*")


def _plain_value(text: str) -> Any:
    if text.lower() in _CONSTANTS:
        return _CONSTANTS[text.lower()]
    number = text.replace("−", "-")
    if re.fullmatch(r"[+-]?[0-9]{1,30}", number):
        return int(number)
    if re.fullmatch(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?", number):
        return float(number)
    return text


def _literal_backslashes(match: re.Match[str]) -> str:
    """Keep "C:\\temp\\new.csv" as typed: YAML would find a tab and a line break in it."""
    return "'" + match[1].replace("'", "''") + "'" if "\\" in _MEANT_ESCAPE.sub("", match[1]) else match[0]


class _Loader:
    """One document. `source` opens each message, followed by the line unless the text is a single setting."""

    def __init__(self, text: str, source: str, numbered: bool = True) -> None:
        self.source, self.numbered = source, numbered
        self.lines: dict[KeyPath, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = 0
        if indent := re.search(r"^ *([\t\xa0])[ \t\xa0]*[^\s#]", text, re.MULTILINE):
            found = "a tab" if indent[1] == "\t" else "a no-break space"
            raise self.refusal(text.count("\n", 0, indent.start()) + 1, f"the indent has {found}. Use ordinary spaces.")
        self.text = _DOUBLE_QUOTED.sub(_literal_backslashes, re.sub(r"\t|(?<=[:,-])\xa0|\xa0(?=[\s#])", " ", text))
        self.events: Iterator[Any] = YAML(typ="safe", pure=True).parse(self.text)

    def refusal(self, line: int, problem: str) -> GeoidError:
        return GeoidError(f"{self.source}, line {line}: {problem}" if self.numbered else f"{self.source}: {problem}")

    def document(self) -> Any:
        documents = []
        try:
            for event in self.events:
                if isinstance(event, events.NodeEvent) and (value := self.value(event, ())) is not None:
                    documents.append(value)
                    if len(documents) > 1:
                        raise self.refusal(event.start_mark.line + 1, "a second document begins. Remove the ---.")
        except (YAMLError, AssertionError, ValueError, OverflowError) as error:
            raise self.syntax_refusal(error) from None
        return documents[0] if documents else None

    def syntax_refusal(self, error: Exception) -> GeoidError:
        marks = [getattr(error, name, None) for name in ("context_mark", "problem_mark")]
        numbers = [mark.line + 1 for mark in marks if mark] or [
            self.text.count("\n", 0, getattr(error, "position", 0)) + 1
        ]
        lines = self.text.split("\n")
        for number in range(min(numbers[-1], len(lines)), 0, -1):
            if _NO_BLANK.fullmatch(lines[number - 1]):
                return self.refusal(number, f"put a blank after the colon in '{lines[number - 1].strip()}'.")
        context = getattr(error, "context", None) or ""
        problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
        if problem.startswith("expected <block end>"):
            problem = "this line is not indented like the keys or items before it"
        if "flow" in context or "quoted" in context:
            return self.refusal(numbers[0], f"{problem}. Check the brackets, commas and quotation marks from here on.")
        return self.refusal(
            numbers[0] if "simple key" in context else numbers[-1],
            f"{problem}. Check the indent and the colon, and put text that holds ': ' in quotation marks.",
        )

    def value(self, event: Any, path: KeyPath) -> Any:
        line, before = event.start_mark.line + 1, self.count
        self.lines.setdefault(path, line)
        alias = isinstance(event, events.AliasEvent)
        if alias and event.anchor not in self.anchors:
            raise self.refusal(line, f"*{event.anchor} refers to no anchor above. Put text in quotation marks.")
        self.count += self.anchors[event.anchor][1] if alias else 1
        if self.count > MAX_VALUES or len(path) > MAX_DEPTH:
            raise self.refusal(line, f"a job is limited to {MAX_VALUES:,} values and {MAX_DEPTH} levels. Simplify it.")
        if alias:
            return self.repeated(self.anchors[event.anchor][0], path, line)
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise self.refusal(line, f"the tag {event.tag} has no meaning in a job. Remove it.")
        value: Any
        if isinstance(event, events.MappingStartEvent):
            value = self.mapping(path)
        elif isinstance(event, events.SequenceStartEvent):
            value = [self.value(item, (*path, index)) for index, item in enumerate(self.children())]
        else:
            value = event.value if event.style or event.tag else self.plain(event.value, line, event.end_mark.index)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def repeated(self, value: Any, path: KeyPath, line: int) -> Any:
        """A copy of an anchor's value, so that changing one use leaves the others alone."""
        if len(path) > MAX_DEPTH:
            raise self.refusal(line, f"a job is limited to {MAX_DEPTH} levels. Simplify it.")
        if isinstance(value, dict):
            return {key: self.repeated(item, (*path, key), line) for key, item in value.items()}
        if isinstance(value, list):
            return [self.repeated(item, (*path, index), line) for index, item in enumerate(value)]
        return value

    def children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), events.CollectionEndEvent):
            yield event

    def mapping(self, path: KeyPath) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for event in self.children():
            line = event.start_mark.line + 1
            if not isinstance(event, events.ScalarEvent):
                raise self.refusal(line, "a key must be a word. Put text that has brackets in quotation marks.")
            key = event.value
            if not event.style and _NO_BLANK.fullmatch(key):
                raise self.refusal(line, f"put a blank after the colon in '{key}'.")
            if key in result:
                raise self.refusal(line, f"'{key}' is repeated from line {self.lines[*path, key]}. Keep one of them.")
            self.lines[*path, key] = line
            result[key] = self.value(next(self.events), (*path, key))
        return result.pop("<<") | result if isinstance(result.get("<<"), dict) else result

    def plain(self, text: str, line: int, end: int) -> Any:
        # Between brackets the comma has already ended the value: look at what follows it.
        following = re.match(r",\d+", self.text[end : end + 30])
        typed = text + (following[0] if following else "")
        if _DECIMAL_COMMA.fullmatch(typed):
            other = "put a blank after the comma" if following else "leave out a comma between thousands"
            raise self.refusal(line, f"{typed} has a decimal comma. Write {typed.replace(',', '.')}, or {other}.")
        if text.startswith(("“", "„", "‘")):
            raise self.refusal(line, f"{text} has typographic quotation marks. Use straight ones.")
        value = _plain_value(text)
        if value in (math.inf, -math.inf):
            raise self.refusal(line, f"{text[:40]} is too large a number. Correct it, or put text in quotation marks.")
        return value


def load_job_text(path: str | Path) -> tuple[dict[str, Any], dict[KeyPath, int]]:
    """A job file's values, and the line of each key or list item, such as `("gravity", 0, "file")`."""
    text, guess = decode_text(read_bytes(path, MAX_BYTES), path)
    warn_of_code_page(text, guess, path, "save the file as UTF-8")
    loader = _Loader(text, str(path))
    data = loader.document()
    if not isinstance(data, dict):
        raise GeoidError(f"{path} is not a job file: it has no lines of `key: value`. `geoidcore init` writes one.")
    return data, loader.lines


def parse_setting(setting: str) -> tuple[KeyPath, Any]:
    """The key path and the value of `--set gravity.0.kind=faye`. The value is read as in a job file."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    names = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
    if not equals or not all(names):
        raise GeoidError(f"`settings` {setting}: write it as key.path=value, such as stokes.cap=1.5.")
    loader = _Loader(text, f"`settings` {key}", numbered=False)
    value = loader.document() if text.startswith(("[", "{", '"', "'")) else loader.plain(text, 1, len(text))
    return tuple(int(name) if name.isdecimal() else name for name in names), value
