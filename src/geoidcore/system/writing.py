"""Putting a finished file in its place, and saying why a file could not be written."""

import errno
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PAUSES = (0.02, 0.05, 0.1, 0.3, 0.5)  # seconds


class Fault(NamedTuple):
    cause: str
    mend: str  # a sentence without its full stop, to which a caller may add another way out


_IN_USE = Fault("It is open in another program", "Close it there")
_PROTECTED = Fault("The file is marked read-only", "Remove that mark")
_FOLDER = Fault("It is a folder", "Move that folder away")
_NOT_A_FOLDER = Fault("A part of the path is a file, not a folder", "Correct the path")
_BY_ERRNO = {
    errno.ENOSPC: Fault("No space left on the disk", "Free some space"),
    errno.EDQUOT: Fault("Your disk quota is used up", "Remove some of your files"),
    errno.EFBIG: Fault("The file is larger than the disk's format or `ulimit -f` allows", "Lift that limit"),
    errno.EROFS: Fault("The disk is read-only", "Make it writable"),
    errno.EACCES: Fault("You have no permission to write there", "Have the permissions changed"),
    errno.EPERM: Fault("You have no permission to write there", "Have the permissions changed"),
    errno.ENAMETOOLONG: Fault("The name or the path is too long", "Shorten it"),
    errno.ENOENT: Fault("Its drive or folder is not there", "Correct the path"),
    errno.EISDIR: _FOLDER,
    errno.ENOTDIR: _NOT_A_FOLDER,
    errno.EEXIST: _NOT_A_FOLDER,
    errno.EBUSY: _IN_USE,
    errno.ETXTBSY: _IN_USE,
}
# Windows has codes of its own, which Python folds into a few values of errno.
_ACCESS_DENIED = 5
_BY_WINDOWS_CODE = {
    19: _BY_ERRNO[errno.EROFS],
    32: _IN_USE,
    33: _IN_USE,
    39: _BY_ERRNO[errno.ENOSPC],
    123: Fault('The name is too long, or holds one of < > : " | ? *', "Change it"),
    206: _BY_ERRNO[errno.ENAMETOOLONG],
    1224: _IN_USE,
    1295: _BY_ERRNO[errno.EDQUOT],
}
_WINDOWS_LONGEST_PATH = 259


def fault(error: OSError) -> Fault:
    """Why writing, replacing or removing a file failed."""
    code = getattr(error, "winerror", None)
    if code in _BY_WINDOWS_CODE:
        return _BY_WINDOWS_CODE[code]
    if code == _ACCESS_DENIED and (target := error.filename2) and os.path.exists(target):
        # The new file could be made in that folder, so the old one is in the way.
        return _FOLDER if os.path.isdir(target) else _IN_USE if os.access(target, os.W_OK) else _PROTECTED
    if os.name == "nt" and error.errno == errno.ENOENT:
        names = filter(None, (error.filename, error.filename2))
        if any(len(os.path.abspath(name)) > _WINDOWS_LONGEST_PATH for name in names):
            return _BY_ERRNO[errno.ENAMETOOLONG]
    return _BY_ERRNO.get(error.errno or 0) or Fault(str(error.strerror or error).rstrip("."), "Try again")


def replace(new: Path, target: Path) -> None:
    """Windows cannot replace an open file. Readers and virus scanners soon let go, so wait a second for them."""
    for pause in (*_PAUSES, None):
        try:
            os.replace(new, target)
            return
        except OSError as error:
            if pause is None or fault(error) != _IN_USE:
                raise
            time.sleep(pause)


def discard(path: Path) -> None:
    """Remove a file of our own if that can be done. A failure must not hide the error that is being reported."""
    with suppress(OSError):
        path.unlink()
