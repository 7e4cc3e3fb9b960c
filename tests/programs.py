"""Programs that a test starts. They heed Ctrl-C as in a terminal, and none outlives its test."""

import subprocess
import sys
from contextlib import contextmanager

# The child sets itself up. `preexec_fn` would run in a fork of a process that has threads, and can deadlock there.
HEED_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"


@contextmanager
def python(code, *arguments, **options):
    command = [sys.executable, "-c", f"{HEED_CTRL_C}\n{code}", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def command(*arguments, first="", **options):
    """A command of geoidcore. first: code to run before it."""
    return python(f"{first}\nfrom geoidcore.cli.main import main; main()", *arguments, **options)
