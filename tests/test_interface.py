"""What a user's editor and type checker see of the package."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import geoidcore

SCRIPT = """\
import geoidcore

geoidcore.load_model("EGM96", max_degre=100)
geoidcore.load_model("EGM96", max_degree=100).max_degree + 1
geoidcore.read_grid("geoid.xyz", decimals="comma")
geoidcore.load_modell("EGM96")
"""
# The large libraries take mypy half a minute, and have no say here.
CONFIG = "[mypy]\n[mypy-dask.*,matplotlib.*,numba.*,pydantic.*,pyproj.*,scipy.*,xarray.*]\nfollow_imports = skip\n"


@pytest.mark.slow
def test_mypy_finds_the_slips_in_a_script_outside_the_checkout(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "mypy.ini").write_text(CONFIG)
    command = [sys.executable, "-m", "mypy", "--strict", f"--cache-dir={os.devnull}", "script.py"]
    out = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    errors = [line for line in out.splitlines() if ": error: " in line]
    assert [error.split(": ")[0] for error in errors] == ["script.py:3", "script.py:5", "script.py:6"], out
    assert 'Unexpected keyword argument "max_degre" for "load_model"; did you mean "max_degree"?' in errors[0]


def test_type_checkers_are_shown_the_very_functions_that_run():
    imports = [node for node in ast.walk(ast.parse(Path(geoidcore.__file__).read_text())) if hasattr(node, "module")]
    shown = {alias.name: node.module for node in imports if "geoidcore" in node.module for alias in node.names}
    assert sorted(shown) == sorted(geoidcore.__all__)
    for name, module in shown.items():
        assert getattr(geoidcore, name) is getattr(sys.modules[module], name)


def test_importing_the_package_and_showing_the_help_load_no_numerical_library():
    code = "import sys, geoidcore.cli.main as cli; cli.invoke(['--help']); print(*sys.modules)"
    words = set(subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split())
    assert "geoidcore.cli.fit" in words
    assert not words & {"numpy", "numba", "pandas", "pydantic"}
