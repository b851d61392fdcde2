"""The limits of a container or a batch job, on made-up control groups."""

import pytest

from flowshop.core.system.control_groups import core_quotas, memory_room
from flowshop.core.system.memory import available_bytes


@pytest.fixture
def system(tmp_path):
    def with_files(own_groups, files):
        named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in (named | {"proc/self/cgroup": own_groups}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return tmp_path

    return with_files


def test_a_batch_jobs_memory_limit_is_seen(system):
    files = {"slurm/job/memory.max": 1000, "slurm/job/memory.current": 300}
    files |= {"slurm/job/step/memory.max": "max", "slurm/job/step/memory.current": 300}
    assert memory_room(system("0::/slurm/job/step", files)) == [700]
    assert available_bytes() > 0


def test_a_full_page_cache_leaves_room(system):
    files = {"memory.max": 1000, "memory.current": 999}
    files["memory.stat"] = "anon 100\nactive_file 99\ninactive_file 800"
    assert memory_room(system("0::/", files)) == [801]


def test_a_full_page_cache_leaves_room_in_version_1(system):
    files = {"memory/job/memory.limit_in_bytes": 1000, "memory/job/memory.usage_in_bytes": 999}
    files["memory/job/memory.stat"] = "inactive_file 5\ntotal_inactive_file 800"
    files |= {"memory/other/memory.limit_in_bytes": 10, "memory/other/memory.usage_in_bytes": 9}
    assert memory_room(system("4:memory:/job\n3:cpu,cpuacct:/other", files)) == [801]


def test_a_quota_may_stand_on_any_group_above(system):
    files = {"pods/cpu.max": "1600000 100000", "pods/a/cpu.max": "250000 100000"}
    files |= {"pods/a/b/cpu.max": "max 100000", "pods/c/cpu.max": "100000 100000"}
    assert sorted(core_quotas(system("0::/pods/a/b", files))) == [3, 16]


def test_a_nested_quota_in_version_1(system):
    files = {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}
    files |= {"cpu/job/cpu.cfs_quota_us": 400000, "cpu/job/cpu.cfs_period_us": 100000}
    assert core_quotas(system("3:cpu,cpuacct:/job/step", files)) == [4]


def test_a_system_without_control_groups_sets_no_limit(tmp_path):
    assert memory_room(tmp_path) == core_quotas(tmp_path) == []
