"""The limits of containers, of SLURM and of the shell count as the machine's."""

import os
from types import SimpleNamespace

import psutil
import pytest

from geoidcore.system import cgroups, machine
from geoidcore.tiling.memory import default_limit
from systems import linux_only

GB = 2**30


@pytest.fixture(autouse=True)
def large_machine(tmp_path, monkeypatch):
    """4 TB and 96 cores, with no limits."""
    monkeypatch.setattr(cgroups, "PROCESS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=4096 * GB, available=4000 * GB))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(96), raising=False)
    monkeypatch.setattr(machine, "_quota_cores", machine._quota_cores.__wrapped__)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


def lay_out(folder, groups, mounts, files):
    lines = [
        f"36 27 0:32 {root} {(folder / place).as_posix().replace(' ', chr(92) + '040')} rw shared:9 - {kind}"
        for root, place, kind in mounts
    ]
    for name, text in {"cgroup": groups, "mountinfo": "\n".join(lines), **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{text}\n", "utf-8")


def test_without_limits_it_is_the_whole_machine_on_any_system(monkeypatch):
    monkeypatch.delattr(os, "sysconf", raising=False)
    assert (default_limit(), machine.available_cores()) == (3072 * GB, 96)


def test_version_2_with_the_limit_on_a_group_above(tmp_path):
    files = {
        "c group/job/memory.max": 8 * GB,
        "c group/job/memory.current": 7 * GB,
        "c group/job/memory.stat": f"anon {2 * GB}\ninactive_file {4 * GB}\nactive_file {GB}",
        "c group/job/cpu.max": "250000 100000",
        "c group/job/step/memory.max": "max",
        "c group/job/step/cpu.max": "max 100000",
        "c group/other/memory.max": GB,
    }
    lay_out(tmp_path, "0::/job/step", [("/", "c group", "cgroup2 cgroup2 rw")], files)
    assert (machine.total_memory(), machine.free_memory(), machine.available_cores()) == (8 * GB, 6 * GB, 3)


def test_version_2_in_a_container(tmp_path):
    files = {"fs/memory.max": 4 * GB, "fs/memory.high": 3 * GB, "fs/cpu.max": "50000 100000"}
    lay_out(tmp_path, "0::/", [("/", "fs", "cgroup2 cgroup rw")], files)
    assert (machine.total_memory(), machine.available_cores()) == (3 * GB, 1)


def test_version_1_with_only_a_part_of_the_tree_mounted(tmp_path):
    mounts = [
        ("/docker/a1", "memory", "cgroup cgroup rw,memory"),
        ("/docker/b2", "other", "cgroup cgroup rw,memory"),
        ("/", "cpu", "cgroup cgroup rw,cpu,cpuacct"),
    ]
    files = {
        "memory/memory.limit_in_bytes": 2 * GB,
        "memory/memory.usage_in_bytes": 2 * GB,
        "memory/memory.stat": f"inactive_file 4096\ntotal_inactive_file {GB}",
        "memory/task/memory.limit_in_bytes": 9223372036854771712,
        "other/memory.limit_in_bytes": GB,
        "cpu/cpu.cfs_quota_us": -1,
        "cpu/cpu.cfs_period_us": 100000,
        "cpu/a1/cpu.cfs_quota_us": 400000,
        "cpu/a1/cpu.cfs_period_us": 100000,
    }
    lay_out(tmp_path, "4:memory:/docker/a1/task\n3:cpu,cpuacct:/a1\n2:cpuset:/\n0::/", mounts, files)
    assert (machine.total_memory(), machine.free_memory(), machine.available_cores()) == (2 * GB, GB, 4)


@pytest.mark.parametrize(
    ("variables", "gigabytes", "cores"),
    [
        ({"MEM_PER_NODE": "32768", "CPUS_ON_NODE": "16"}, 32, 16),
        ({"MEM_PER_CPU": "2048", "CPUS_ON_NODE": "4"}, 8, 4),
        ({"MEM_PER_NODE": "0"}, 4096, 96),
        ({"MEM_PER_NODE": "much", "CPUS_ON_NODE": ""}, 4096, 96),
    ],
)
def test_slurm(monkeypatch, variables, gigabytes, cores):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert (machine.total_memory(), machine.available_cores()) == (gigabytes * GB, cores)


@linux_only
@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_ulimit(kind):
    process, kind = psutil.Process(), getattr(psutil, kind)
    before, held = process.rlimit(kind), process.memory_info()
    process.rlimit(kind, ((held.vms if kind == psutil.RLIMIT_AS else held.data) + 5 * GB, before[1]))
    try:
        assert machine.free_memory() == pytest.approx(5 * GB, rel=0.05)
    finally:
        process.rlimit(kind, before)
