"""The manual's commands and snippets run, its links lead somewhere, and it names the whole public surface."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import warnings
from collections import defaultdict
from importlib import import_module
from pathlib import Path
from typing import get_args

import pytest

import geoidcore
from geoidcore.cli.main import COMMANDS
from geoidcore.io.layers import LAYERS
from geoidcore.job.spec import schema

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    found = re.findall(r'^```(\w+)(?: title="(.+)")?\n((?s:.*?))^```', page.read_text("utf-8"), re.M)
    return [block for block in found if block[1] or block[0] in ("console", "python")]


@pytest.fixture(scope="session")
def demo(survey_files, tmp_path_factory):
    folder = shutil.copytree(survey_files, tmp_path_factory.mktemp("docs") / "demo")
    geoidcore.run(folder / "job.yaml", settings="output.report=false")
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, demo, cli, tmp_path, monkeypatch, request):
    shutil.copytree(demo, tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    if page.name != "python-tutorial.md":
        request.getfixturevalue("blank_maps")
        monkeypatch.setattr("geoidcore.report.page._pictures", lambda *_: defaultdict(list))
    if page.name == "large-jobs.md":  # it empties the work folder
        Path("demo/job.yaml").write_text((demo / "job.yaml").read_text("utf-8").partition("compute:")[0], "utf-8")
    else:  # the example jobs find the tiles that other tests have left
        monkeypatch.setattr("geoidcore.job.plan.plan.DEFAULT_FOLDER", request.getfixturevalue("common") / "tiles")
    names = {}
    for language, title, text in blocks(page):
        if title:
            Path(title).write_text(text, "utf-8")
        elif language == "python":
            if "fetch_example" in text:
                request.getfixturevalue("data")
            with warnings.catch_warnings(action="ignore", category=geoidcore.GeoidWarning):
                exec(compile(text, page.name, "exec"), names)
        else:
            for line in re.findall(r"^\$ (.*)", text, re.M):
                program, *arguments = shlex.split(line, comments=True)
                if arguments[0] == "examples" and arguments[1:]:
                    request.getfixturevalue("data")
                done = cli(*arguments)
                assert (program, done.status) == ("geoidcore", 0), f"{line}\n{done.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(("task", "extra", "program"), [("demo", ".", "geoidcore"), ("test", ".[test]", "pytest")])
def test_the_commands_without_make_install_once_and_pass_on_the_status(tmp_path, monkeypatch, task, extra, program):
    assert f"\npython tools/tasks.py {task}\n" in (ROOT / "README.md").read_text("utf-8")
    for folder in ("tools", ".venv"):
        (tmp_path / folder).mkdir()
    script = shutil.copy(ROOT / "tools/tasks.py", tmp_path / "tools")
    monkeypatch.setattr(sys, "argv", [script, task])

    def steps(project):
        (tmp_path / "pyproject.toml").write_bytes(project)
        called = []

        def call(command, cwd):
            called.append(command[-1] if "pip" in command else "venv" if "venv" in command else command[0].name)
            return 3 if called[-1] == program else 0

        monkeypatch.setattr(subprocess, "call", call)
        with pytest.raises(SystemExit, match="3"):
            runpy.run_path(script, run_name="__main__")
        return called

    assert steps(b"one") == ["venv", extra, program]
    assert steps(b"one") == [program]
    assert steps(b"another")[-2:] == [extra, program]


def job_keys(section):
    for key, field in section.model_fields.items():
        yield key
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, schema.Section):
                yield from job_keys(kind)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("python.md", geoidcore.__all__),
        ("commands.md", COMMANDS),
        ("job-file.md", list(job_keys(schema.Job))),
        ("result-file.md", list(LAYERS)),
    ],
)
def test_nothing_public_is_left_out(page, names):
    text = (ROOT / "docs" / page).read_text("utf-8")
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []


def test_the_terms_of_the_method_are_where_the_manual_says():
    rows = re.findall(r"^\| `(\w+/\w+)\.py` \|(.*)", (ROOT / "docs/methods.md").read_text("utf-8"), re.M)
    assert len(rows) > 10
    for module, names in rows:
        for name in re.findall(r"`(\w+)`", names):
            assert callable(getattr(import_module(f"geoidcore.{module.replace('/', '.')}"), name))
