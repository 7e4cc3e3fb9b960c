"""What a worker runs first: the check that it has the same geoidcore as the run.

This file travels to the worker as text, and the task as bytes that are unpickled only after the check. So it works
whatever the worker has installed, and it must import only the standard library at its top.
"""

import pickle
import socket
import sys

REFUSED = "geoidcore refuses"


def mismatch(version: str, digest: str) -> str | None:
    """Why this worker may not compute tiles for the program of that version and digest."""
    try:
        from geoidcore._version import __version__
    except Exception as error:
        found = f"cannot import geoidcore ({error})"
    else:
        found = f"has geoidcore {__version__}"
        try:
            from geoidcore.tiling.keys import program_digest

            if program_digest() == digest:
                return None
            found += f" (source {program_digest()[:8]})"
        except Exception as error:
            found += f" (another source: {error})"
    return (
        f"A worker on {socket.gethostname()}, run by {sys.executable}, {found}. This run has geoidcore {version} "
        f"(source {digest[:8]}). Install the same for every worker, and restart the workers. Finished tiles are kept."
    )


def attempt(version: str, digest: str, task: bytes) -> str | None:
    """Run a pickled function. A refusal, the gate's or the function's, comes back as its message."""
    return mismatch(version, digest) or pickle.loads(task)()


def insist(version: str, digest: str, task: bytes) -> None:
    """As `attempt`, but a refusal is raised, as an error that any program can unpickle."""
    if refusal := attempt(version, digest, task):
        raise RuntimeError(REFUSED, refusal)
