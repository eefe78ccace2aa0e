from pathlib import Path

import pytest

from marasca import threads
from marasca.machine import cpu_quota
from marasca.study.runner import launch

V1 = "3:cpu,cpuacct:/docker/hidden"


@pytest.mark.parametrize(
    ("group", "files", "cores"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000\n", "job/step/cpu.max": "max 100000\n"}, 3),
        ("0::/job", {"cpu.max": "50000 100000\n", "job/cpu.max": "800000 100000\n"}, 1),
        ("0::/", {"cpu.max": "max 100000\n"}, None),
        (V1, {"cpu,cpuacct/cpu.cfs_quota_us": "200000\n", "cpu,cpuacct/cpu.cfs_period_us": "100000\n"}, 2),
        (V1, {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, None),
    ],
)
def test_the_tightest_quota_counts(tmp_path, group, files, cores):
    assert cpu_quota(tmp_path) is None
    for name, text in {"proc/self/cgroup": group, **{f"sys/fs/cgroup/{name}": files[name] for name in files}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == cores


@pytest.mark.parametrize(("quota", "count", "cores"), [(3, 3, "3"), (None, 64, "all"), (100, 64, "all")])
def test_threads_and_jobs_keep_to_it(monkeypatch, quota, count, cores):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"):
        monkeypatch.delenv(name, raising=False)
    for module in (threads, launch):
        monkeypatch.setattr(module, "cpu_quota", lambda: quota)
    assert (threads.thread_count(None), threads.thread_count(8)) == (count, 8)
    command = launch._snakemake_command(launch.Arguments(), Path("study.json"), words=[])
    assert command[command.index("--cores") + 1] == cores
