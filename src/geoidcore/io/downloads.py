"""Downloads. A file appears under its name only when it is whole and checked, and is never replaced after that."""

import logging
import os
import re
import shutil
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from geoidcore.errors import GeoidError
from geoidcore.system.files import sha256_of
from geoidcore.system.progress import current_display
from geoidcore.system.threads import map_blocks, thread_budget
from geoidcore.system.writing import fault, replace

PAUSES = (0.5, 2.0, 4.0)  # seconds before each further attempt
_TIMEOUT = 60  # seconds of silence
_AT_ONCE = 4
_CHUNK = 1 << 18  # bytes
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
    def __init__(self, reason: str, transient: bool) -> None:
        self.reason, self.transient = reason, transient


def spells(typed: str | Path, name: str) -> bool:
    """Whether this is a published input's name, whatever its letter case, blanks, hyphens and underscores."""
    given, known = (re.sub(r"[\s_-]", "", text).lower() for text in (str(typed), name))
    return given == known


def cache_folder() -> Path:
    if named := os.environ.get("GEOIDCORE_CACHE"):
        return Path(named).expanduser().absolute()
    import pooch

    return Path(pooch.os_cache("geoidcore"))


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


def fetch(name: str, downloads: Sequence[Download]) -> None:
    """Get those of the files that are not there yet. Those that arrive are kept, whatever becomes of the others."""
    if not (downloads := [download for download in downloads if not download.path.is_file()]):
        return
    import pooch

    display, lock = current_display(), threading.Lock()
    arrived, total = dict.fromkeys(downloads, 0), sum(download.size for download in downloads)
    megabytes = max(round(total / 2**20), 1)

    def one(download: Download) -> None:
        def tell(share: float) -> None:
            with lock:
                arrived[download] = round(min(share, 1) * download.size)
                if total:
                    display.tell(f"{name}, MB", megabytes * sum(arrived.values()) // total, megabytes)

        _download(download, tell)
        tell(1)

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        display.say(f"Downloading {name}" + f", about {megabytes:,} MB" * bool(total) + ".")
        with thread_budget(_AT_ONCE):
            map_blocks(one, downloads)
    finally:
        logger.setLevel(level)


def _download(download: Download, tell: Callable[[float], None]) -> None:
    urls, reasons = [mirrored(url) for url in download.urls], dict[str, str]()
    with _scratch_beside(download.path) as scratch:
        for pause in (0.0, *PAUSES):
            time.sleep(pause)
            for url in list(urls):
                try:
                    return _place(_checked_copy(url, download, scratch, tell), download.path)
                except _Failure as failure:
                    reasons[url] = failure.reason
                    if not failure.transient:
                        urls.remove(url)
            if not urls:
                break
    failures = "; nor ".join(f"{url}: {reason}" for url, reason in reasons.items())
    raise GeoidError(f"Cannot download {failures}. Try again, or {download.mend}.")


def _checked_copy(url: str, download: Download, scratch: Path, tell: Callable[[float], None]) -> Path:
    path, end_is_known = _retrieve(url, download, scratch, tell)
    if download.sha256 and sha256_of(path) != download.sha256:
        raise _Failure("it is not the published file, for its SHA-256 differs", transient=not end_is_known)
    # Without a stated length, a truncated transfer looks like a complete one. So two copies are compared.
    if not (download.sha256 or end_is_known):
        second, _ = _retrieve(url, download, scratch, tell)
        if sha256_of(second) != sha256_of(path):
            raise _Failure("the connection broke off", transient=True)
    try:
        if download.check:
            download.check(path)
    except GeoidError as error:
        raise _Failure(str(error).replace(str(path), "what came").split(". ")[0].rstrip("."), transient=True) from None
    return path


class _Meter:
    """What pooch takes for a progress bar."""

    def __init__(self, expected: int, tell: Callable[[float], None]) -> None:
        self.total, self.done, self._expected, self._tell = 0, 0, expected, tell

    def update(self, count: int) -> None:
        self.done += count
        self._tell(self.done / (self.total or self._expected or 1))

    def reset(self) -> None:
        self.done = 0

    close = reset


def _retrieve(url: str, download: Download, scratch: Path, tell: Callable[[float], None]) -> tuple[Path, bool]:
    """One attempt. Returns the copy, and whether the server marked its end."""
    import pooch

    answers: list[Any] = []
    downloader = pooch.HTTPDownloader(
        _Meter(download.size, tell),
        _CHUNK,
        timeout=_TIMEOUT,
        hooks={"response": lambda answer, **_: answers.append(answer)},
    )
    try:
        path = Path(pooch.retrieve(url, None, uuid.uuid4().hex[:8], scratch, downloader=downloader))
    except OSError as error:  # those of requests are among these, and have no errno
        if error.errno and not hasattr(error, "request"):
            raise
        if answers and (status := answers[-1].status_code) >= 400:
            moved = ", so the address may have moved" * (status in (403, 404, 410))
            reason = f"the server answered {status} {answers[-1].reason}{moved}"
            raise _Failure(reason, transient=status >= 500 or status in _TRANSIENT) from error
        raise _Failure("the connection broke off" if answers else "no connection could be made", True) from error
    headers = answers[-1].headers
    length = headers.get("Content-Length", "")
    if length.isdecimal() and "Content-Encoding" not in headers and int(length) != path.stat().st_size:
        raise _Failure("the connection broke off", transient=True)
    return path, length.isdecimal() or "chunked" in headers.get("Transfer-Encoding", "")


def _place(copy: Path, path: Path) -> None:
    """Of two runs that fetch at once the first wins, since the other may be reading its file already."""
    with copy.open("r+b") as file:
        os.fsync(file.fileno())
    with suppress(OSError):  # temporary files are private, and a cache may be shared
        copy.chmod(copy.parent.stat().st_mode & 0o666)
    try:
        os.link(copy, path)
    except OSError:  # it is there, or the disk has no hard links
        if not path.is_file():
            replace(copy, path)


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    scratch = path.with_name(f"{_SCRATCH}{uuid.uuid4().hex[:8]}")
    try:
        scratch.mkdir(parents=True)
        for other in path.parent.glob(f"{_SCRATCH}{'[0-9a-f]' * 8}"):
            with suppress(OSError):
                if time.time() - other.stat().st_mtime > _ABANDONED:
                    shutil.rmtree(other)
        yield scratch
    except OSError as error:
        cause, mend = fault(error)
        other_way = ", or name another folder in GEOIDCORE_CACHE" * path.is_relative_to(cache_folder())
        raise GeoidError(f"Cannot write {path}: {cause}. {mend}{other_way}.") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
