"""Downloads. A file appears under its name only when it is whole and checked, and is never replaced after that."""

import os
import re
import shutil
import threading
import time
import uuid
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from geoidcore.errors import GeoidError
from geoidcore.system.files import sha256_of
from geoidcore.system.progress import current_display, duration
from geoidcore.system.threads import wait_for_each
from geoidcore.system.writing import discard, fault, replace

PAUSES = (0.5, 2.0, 4.0)  # seconds before each further attempt
_TIMEOUT = 60  # seconds of silence
_AT_ONCE = 4
_CHUNK = 1 << 16  # bytes
_LONGEST_WAIT = 600  # seconds that a busy server may ask for
_ABSENT = (403, 404, 410)  # statuses for a file that is not there
_TRANSIENT = (408, 425, 429)  # statuses below 500 that are worth another attempt
_SCRATCH = ".download-"
_ABANDONED = 86_400  # seconds after which a scratch folder is that of a run that was killed


@dataclass(frozen=True)
class Download:
    urls: tuple[str, ...]  # as published, in the order in which they are tried
    path: Path
    size: int  # bytes, roughly
    mend: str  # what its user can do if it fails, after "Try again, or"
    sha256: str | None = None
    check: Callable[[Path], object] | None = field(default=None, compare=False)  # raises GeoidError for a wrong file
    # For a file whose content does not show its end. If the server does not mark that either, this checks it too, and
    # it is not kept.
    check_if_unmarked: Callable[[Path], object] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Source:
    """A published input that a job names, and the files of it that the cache lacks."""

    name: str
    url: str
    credit: str
    missing: tuple[Download, ...]
    exact: bool = True  # false while it is not known which tiles are sea, so that `missing` lists too many

    @staticmethod
    def merged(sources: Sequence["Source"]) -> list["Source"]:
        """One of each name, with all the files that any of that name lacks."""
        by_name: dict[str, Source] = {}
        for source in sources:
            missing = dict.fromkeys((*by_name.get(source.name, source).missing, *source.missing))
            by_name[source.name] = Source(source.name, source.url, source.credit, tuple(missing), source.exact)
        return list(by_name.values())

    @property
    def size(self) -> int:
        return sum(download.size for download in self.missing)

    @property
    def record(self) -> dict[str, str]:
        return {"name": self.name, "url": self.url, "credit": self.credit}


class _Failure(Exception):
    def __init__(self, reason: str, transient: bool, wait: float = 0.0) -> None:
        self.reason, self.transient, self.wait = reason, transient, wait


def spells(typed: str | Path, name: str) -> bool:
    """Whether this is a published input's name, whatever its letter case, blanks, hyphens and underscores."""
    given, known = (re.sub(r"[\s_-]", "", text).lower() for text in (str(typed), name))
    return given == known


def cache_folder() -> Path:
    if named := os.environ.get("GEOIDCORE_CACHE"):
        return Path(named).expanduser().absolute()
    from platformdirs import user_cache_dir

    return Path(user_cache_dir("geoidcore"))


def mirrored(url: str) -> str:
    """MIRROR/host/path, if GEOIDCORE_MIRROR names one."""
    if not (mirror := os.environ.get("GEOIDCORE_MIRROR", "").strip()):
        return url
    if not mirror.lower().startswith(("http://", "https://")):
        raise GeoidError(
            f"GEOIDCORE_MIRROR is '{mirror}', and must begin with http:// or https://. A folder of files that were "
            "fetched before is named in GEOIDCORE_CACHE."
        )
    parts = urlsplit(url)
    return f"{mirror.rstrip('/')}/{parts.netloc}{parts.path}"


def fetch(name: str, downloads: Sequence[Download]) -> dict[Download, bytes]:
    """Get those of the files that are not there yet. Those that arrive are kept, whatever becomes of the others.

    Returns the content of those that may be cut short, which are not kept: see `Download.check_if_unmarked`.
    """
    if not (downloads := [download for download in downloads if not download.path.is_file()]):
        return {}
    mirrored(downloads[0].urls[0])  # a wrong variable is named before anything is written
    display, lock = current_display(), threading.Lock()
    arrived, total = dict.fromkeys(downloads, 0), sum(download.size for download in downloads)
    megabytes, unkept = max(round(total / 2**20), 1), dict[Download, bytes]()

    def one(download: Download, stop: threading.Event) -> None:
        def tell(share: float) -> None:
            with lock:
                arrived[download] = round(min(share, 1) * download.size)
                if total:
                    display.tell(f"{name}, MB", megabytes * sum(arrived.values()) // total, megabytes)

        with _writing(download.path):
            copy = scratch[download.path.parent] / uuid.uuid4().hex[:8]
            if _with_retries(download, stop, lambda url: _checked_copy(url, download, copy, tell, stop)):
                _place(copy, download.path)
            else:
                unkept[download] = copy.read_bytes()
        tell(1)

    display.say(f"Downloading {name}" + f", about {megabytes:,} MB" * bool(total) + ".")
    with ExitStack() as stack:
        paths = {download.path.parent: download.path for download in downloads}
        scratch = {folder: stack.enter_context(_scratch_beside(path)) for folder, path in paths.items()}
        wait_for_each(one, downloads, _AT_ONCE)
    return unkept


def offered(downloads: Sequence[Download]) -> list[Download]:
    """Those of the files that the server has. Nothing of them is transferred."""
    found = set()

    def is_there(url: str) -> bool:
        with _answer(url, absent=_ABSENT) as answer:
            return answer.status_code not in _ABSENT

    def one(download: Download, stop: threading.Event) -> None:
        if _with_retries(download, stop, is_there):
            found.add(download)

    wait_for_each(one, downloads, _AT_ONCE)
    return [download for download in downloads if download in found]


def _with_retries(download: Download, stop: threading.Event, attempt: Callable[[str], bool]) -> bool:
    urls, reasons, asked = [mirrored(url) for url in download.urls], dict[str, str](), 0.0
    for pause in (0.0, *PAUSES):
        if asked:
            current_display().say(f"The server is busy, and asks to wait. Trying again in {duration(asked)}.")
        if stop.wait(max(pause, asked)):
            raise CancelledError
        asked = 0.0
        for url in list(urls):
            try:
                return attempt(url)
            except _Failure as failure:
                reasons[url], asked = failure.reason, max(asked, failure.wait)
                if not failure.transient:
                    urls.remove(url)
        if not urls:
            break
    failures = "; nor ".join(f"{url}: {reason}" for url, reason in reasons.items())
    raise GeoidError(f"Cannot download {failures}. Try again, or {download.mend}.")


def _checked_copy(
    url: str, download: Download, copy: Path, tell: Callable[[float], None], stop: threading.Event
) -> bool:
    """One attempt. Returns whether the copy is surely whole."""
    with _answer(url) as answer, copy.open("wb") as file:
        length, is_packed = answer.headers.get("Content-Length", ""), "Content-Encoding" in answer.headers
        size = int(length) if length.isdecimal() and not is_packed else None
        for chunk in answer.iter_content(_CHUNK):
            if stop.is_set():
                raise CancelledError
            file.write(chunk)
            tell(file.tell() / (size or download.size or 1))
        if size not in (None, file.tell()):
            raise _Failure("the connection broke off", transient=True)
        end_is_marked = length.isdecimal() or "chunked" in answer.headers.get("Transfer-Encoding", "")
    if download.sha256 and sha256_of(copy) != download.sha256:
        raise _Failure("it is not the published file, for its SHA-256 differs", transient=not end_is_marked)
    try:
        for check in filter(None, (download.check, None if end_is_marked else download.check_if_unmarked)):
            check(copy)
    except GeoidError as error:
        raise _Failure(str(error).replace(str(copy), "what came").split(". ")[0].rstrip("."), transient=True) from None
    return end_is_marked or not download.check_if_unmarked


@contextmanager
def _answer(url: str, absent: Collection[int] = ()) -> Iterator[Any]:
    """The server's answer, whose content is still to come. absent: the statuses that are no failure."""
    import requests

    answer = None
    try:
        with requests.get(url, stream=True, timeout=_TIMEOUT) as answer:
            if answer.status_code >= 400 and answer.status_code not in absent:
                raise _refused(answer.status_code, answer.reason, answer.headers.get("Retry-After", ""))
            yield answer
    except requests.RequestException as error:
        raise _Failure("no connection could be made" if answer is None else "the connection broke off", True) from error


def _refused(status: int, words: str, retry_after: str) -> _Failure:
    """retry_after: seconds or a date."""
    reason = f"the server answered {status} {words}" + ", so the address may have moved" * (status in _ABSENT)
    if status < 500 and status not in _TRANSIENT:
        return _Failure(reason, transient=False)
    wait = 0.0
    with suppress(ValueError, OverflowError):
        is_count = retry_after.strip().isdecimal()
        wait = float(retry_after) if is_count else parsedate_to_datetime(retry_after).timestamp() - time.time()
    if wait > _LONGEST_WAIT:
        return _Failure(f"{reason}, and asks to wait {duration(wait)}", transient=False)
    return _Failure(reason, transient=True, wait=max(wait, 0.0))


def _place(copy: Path, path: Path) -> None:
    """Of two runs that fetch at once the first wins, since the other may be reading its file already."""
    with copy.open("r+b") as file:
        os.fsync(file.fileno())
    try:
        os.link(copy, path)
    except OSError:  # it is there, or the disk has no hard links
        if not path.is_file():
            replace(copy, path)
    discard(copy)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause, mend = fault(error)
        other_way = ", or name another folder in GEOIDCORE_CACHE" * path.is_relative_to(cache_folder())
        raise GeoidError(f"Cannot write {path}: {cause}. {mend}{other_way}.") from error


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    scratch = path.with_name(f"{_SCRATCH}{uuid.uuid4().hex[:8]}")
    try:
        with _writing(path):
            scratch.mkdir(parents=True)
        for other in path.parent.glob(f"{_SCRATCH}{'[0-9a-f]' * 8}"):
            with suppress(OSError):
                if time.time() - other.stat().st_mtime > _ABANDONED:
                    shutil.rmtree(other)
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
