import shutil
from pathlib import Path

import pandas as pd
import pytest

CASES = Path(__file__).parents[1] / "data/cases"


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Goes into a copy of one folder of made-up inputs, beside which lies the simulated survey `common`."""

    def enter(name):
        shutil.copytree(CASES / "common", tmp_path / "common", dirs_exist_ok=True)
        monkeypatch.chdir(shutil.copytree(CASES / name, tmp_path / name, dirs_exist_ok=True))
        return tmp_path / name

    return enter


@pytest.fixture
def tabled(cli):
    """The table that a command line writes, and its warnings."""

    def run(line):
        outcome = cli(*line.split(), "--output", "out.csv")
        assert outcome.status == 0, outcome.err
        return pd.read_csv("out.csv"), outcome.err

    return run
