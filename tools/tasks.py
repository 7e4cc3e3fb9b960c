"""Install geoidcore into .venv if that is needed, and run the demo, the tests, the linters or the benchmarks."""

import argparse
import os
import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Each with the extra that it needs, and its commands.
TASKS = {
    "demo": ("", ["geoidcore demo demo"]),
    "test": ("test", ["pytest -n auto --dist worksteal"]),
    "quick": ("test", ["pytest -n auto --dist worksteal -m 'not slow'"]),
    "lint": ("test", ["ruff check .", "ruff format --check .", "mypy", "lint-imports"]),
    "bench": ("bench", ["python bench/run.py"]),
}
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")


def call(*command: "str | Path") -> None:
    if status := subprocess.call(command, cwd=ROOT):
        sys.exit(status)


def install(extra: str) -> None:
    """Once for each extra, and again when pyproject.toml has changed."""
    receipt = VENV / (f"installed-{extra}" if extra else "installed")
    wanted = (ROOT / "pyproject.toml").read_bytes()
    if receipt.exists() and receipt.read_bytes() == wanted:
        return
    if not any(PROGRAMS.glob("pip*")):
        call(sys.executable, "-m", "venv", VENV)
    print("Installing into .venv. This takes a few minutes the first time.", flush=True)
    # An older wheel is better than a newer source, which would need a compiler and GDAL, PROJ or HDF5.
    options = "--quiet", "--prefer-binary", "--editable"
    call(PROGRAMS / "python", "-m", "pip", "install", *options, f".[{extra}]" if extra else ".")
    for path in (receipt, VENV / "installed"):
        path.write_bytes(wanted)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=TASKS)
    extra, commands = TASKS[parser.parse_args().task]
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"geoidcore needs Python 3.11 or later, and {sys.executable} is {sys.version.split()[0]}.")
    install(extra)
    for command in commands:
        program, *arguments = shlex.split(command)
        call(PROGRAMS / program, *arguments)


if __name__ == "__main__":
    main()
