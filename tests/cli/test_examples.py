import hashlib
import json
from pathlib import Path

import pytest

from geoidcore.examples import register
from geoidcore.examples.fetching import config_path

CONTENT = b"45.0 3.0 12.5\n" * 500


FIRST, SECOND = (f"/raw.githubusercontent.com/owner/repo/abc/{name}.xyz" for name in ("first", "second"))


@pytest.fixture(autouse=True)
def server(mirror, monkeypatch, tmp_path):
    """It serves the two files of the example `small`."""
    mirror.files |= {FIRST: CONTENT, SECOND: CONTENT}
    digest = hashlib.sha256(CONTENT).hexdigest()
    files = tuple(register.DataFile(f"small/{n}", f"owner/repo/abc/{n}", digest) for n in ("first.xyz", "second.xyz"))
    monkeypatch.setitem(register.EXAMPLES, "small", register.Example("Two files.", "Us.", ("auvergne.yaml",), files))
    monkeypatch.delenv("GEOIDCORE_DATA", raising=False)
    monkeypatch.chdir(tmp_path)
    return mirror


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_the_list_gives_credit(cli, server):
    status, out, _ = cli("examples")
    assert status == 0
    assert all(word in out for word in ("auvergne", "BRGM", "Akyilmaz", "new-mexico", "Forsberg"))
    assert "Tscherning" in cli("examples", "--json").json["new-mexico"]["credit"]
    assert not server.asked


def test_a_download_happens_once(cli, server):
    status, out, err = cli("examples", "small")
    assert status == 0
    assert out.endswith(f"geoidcore run {Path('small/auvergne.yaml')}\n")
    assert err.count("\n") == 2
    assert names("small") == ["auvergne.yaml", "first.xyz", "second.xyz"]
    assert Path("small/second.xyz").read_bytes() == CONTENT
    assert cli("examples", "small") == (0, out, "")
    assert server.asked == [FIRST, SECOND]


@pytest.mark.parametrize(("fault", "words"), [("altered", "SHA-256"), (404, "404"), ("cut", "broke off")])
def test_a_failed_download_leaves_nothing_and_can_be_repeated(cli, server, fault, words):
    server.faults["second"] = fault
    status, out, err = cli("examples", "small", "my data")
    assert (status, out) == (2, "")
    assert words in err and "second.xyz" in err.splitlines()[-1]
    assert names("my data") == ["first.xyz"]
    server.faults.clear()
    assert cli("examples", "small", "my data").out.endswith(("auvergne.yaml'\n", 'auvergne.yaml"\n'))
    assert server.asked.count(FIRST) == 1


def test_an_edited_job_is_kept(cli):
    cli("examples", "small")
    Path("small/auvergne.yaml").write_text("name: mine\n")
    status, _, err = cli("examples", "small")
    assert status == 0 and "was kept" in err
    assert Path("small/auvergne.yaml").read_text() == "name: mine\n"


def test_a_users_data_file_stops_it(cli, server):
    Path("second.xyz").write_text("mine")
    status, _, err = cli("examples", "small", ".")
    assert status == 2 and "second.xyz" in err
    assert (names("."), Path("second.xyz").read_text(), server.asked) == (["second.xyz"], "mine", [])
    assert "is a file" in cli("examples", "small", "second.xyz").err


def test_a_local_store_is_verified_and_never_falls_back_on_the_network(cli, server, monkeypatch):
    monkeypatch.setenv("GEOIDCORE_DATA", "store")
    Path("store/small").mkdir(parents=True)
    Path("store/small/first.xyz").write_bytes(CONTENT)
    assert "does not hold small/second.xyz" in cli("examples", "small").err
    Path("store/small/second.xyz").write_bytes(CONTENT[:-1])
    status, _, err = cli("examples", "small")
    assert status == 2 and "SHA-256" in err
    assert (names("small"), server.asked) == (["first.xyz"], [])


def test_a_misspelt_name(cli):
    status, _, err = cli("examples", "overgne")
    assert status == 2 and "'auvergne'" in err


@pytest.mark.parametrize("name", ["auvergne", "new-mexico"])
def test_the_real_jobs_find_their_files(cli, data, server, monkeypatch, name):
    from ruamel.yaml import YAML

    from geoidcore.job.spec.schema import Job

    monkeypatch.setenv("GEOIDCORE_DATA", str(data))
    for path in json.loads(cli("examples", name, "--json").out)["jobs"]:
        job = Job.model_validate(YAML(typ="safe").load(Path(path)))
        used = {job.model.source, job.gravity[0].file, job.terrain.dem.file, job.fit.benchmarks.file}
        assert used - {"EGM96"} <= set(names(name))
    assert not server.asked


def test_the_register_agrees_with_the_list_of_sources(data):
    rows = [line.split("\t") for line in (data / "SOURCES.tsv").read_text().splitlines()]
    listed = {(stored, "/".join(source), digest) for stored, digest, *source in rows}
    for name in ("auvergne", "new-mexico"):
        assert {(file.stored, file.source, file.sha256) for file in register.EXAMPLES[name].files} <= listed


def test_the_national_job_is_valid():
    from ruamel.yaml import YAML

    from geoidcore.job.spec.schema import Job

    job = Job.model_validate(YAML(typ="safe").load(config_path("national.yaml")))
    assert (job.region.north - job.region.south) / job.spacing.lat == pytest.approx(480)
