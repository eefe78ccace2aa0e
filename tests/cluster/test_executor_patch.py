"""The Slurm profile amends only the versions of the plugin that it was tested with. These tests need no Slurm."""

import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

EXECUTOR = Path(__file__).parents[2] / "workflow/profiles/slurm/executor.py"
MODULE = "snakemake_executor_plugin_slurm"

LOAD_THREE_TIMES = """
import runpy, sys
sys.path.insert(0, sys.argv[2])
for _ in range(3):
    runpy.run_path(sys.argv[1])
"""

STUB_PLUGIN = """
class Executor:
    async def check_active_jobs(self, jobs):
        print("polled")
        for job in jobs:
            yield job

    def get_status_command(self):
        return "squeue"

    def report_job_error(self, job, msg):
        print(msg.strip())
"""

POLL = f"""
import asyncio, subprocess
from types import SimpleNamespace
from {MODULE} import Executor

subprocess.run = lambda words, **options: SimpleNamespace(stdout="17\\n")
executor = Executor()
executor.run_uuid, executor._submitted_job_clusters = "run", set()

async def poll():
    jobs = [SimpleNamespace(external_jobid=number) for number in ("17_3", "1")]
    print([job.external_jobid async for job in executor.check_active_jobs(jobs)])

asyncio.run(poll())
"""


def install_stub(folder, version, source):
    (folder / f"{MODULE}.py").write_text(source)
    information = folder / f"{MODULE}-{version}.dist-info"
    information.mkdir()
    (information / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {MODULE}\nVersion: {version}\n")


def load(folder, then="", options=("-I", "-S")):
    """Load the file as a profile does. By default, the only packages in sight are those in the folder."""
    command = [sys.executable, *options, "-c", LOAD_THREE_TIMES + then, EXECUTOR, folder]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return finished


def only_note(finished):
    assert finished.stdout == ""
    (line,) = finished.stderr.splitlines()
    assert line.startswith("marasca: note: ")
    assert "pip install snakemake-executor-plugin-slurm==2.8.0" in line
    return line


@pytest.mark.parametrize("version", ["2.7.0", "2.8.1", "2.8.0.post1", "3.0.0"])
def test_another_version_is_not_imported_and_is_named_once(tmp_path, version):
    install_stub(tmp_path, version, source="raise SystemExit('The plugin was imported.')")
    note = only_note(load(tmp_path))
    assert f"is version {version}," in note
    assert "scancel" in note


def test_a_missing_plugin_is_named_once(tmp_path):
    assert "not installed" in only_note(load(tmp_path))


def test_the_tested_version_is_amended_once_and_in_silence(tmp_path):
    install_stub(tmp_path, "2.8.0", STUB_PLUGIN)
    finished = load(tmp_path, then=POLL)
    assert finished.stdout.splitlines() == ["polled", "Slurm forgot job 1 before its end was seen.", "['17_3']"]
    assert finished.stderr == ""


def test_the_real_plugin_is_amended(tmp_path):
    versions = [found.version for found in metadata.distributions(name=MODULE)]
    if versions[:1] != ["2.8.0"]:
        pytest.skip("version 2.8.0 of the Slurm plugin is not installed")
    show = f"""
from {MODULE} import Executor
for method in (Executor.sleep, Executor.check_active_jobs, Executor.cancel):
    print(method.__code__.co_filename)
"""
    finished = load(tmp_path, then=show, options=())
    assert finished.stdout.splitlines() == [str(EXECUTOR)] * 3
    assert finished.stderr == ""
