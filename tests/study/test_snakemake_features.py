"""Snakemake's own features work as in any workflow: its cache, `temp()`, forcing, its lock, its API and storage."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from cluster.slurm import wait_for
from study.tiny import (
    BARE,
    CONFIG,
    CONTRAST,
    discoveries,
    holding_up,
    launch,
    planned_jobs,
    snapshot,
    succeed,
    write_config,
    write_matrix,
)

MARASCA = ("marasca", "run")
MODULE = ("snakemake", "--snakefile", "mine.smk", "--cores", "2")
EVERY_JOB = {"prepare main", "permute main", "calibrate main", "render_contrast main", "report main", "publish"}


def write_workflow(own_rules="", **changes):
    """Write a user's Snakefile, which has these rules and the tiny study as a module."""
    Path("mine.smk").write_text(
        "from marasca.study.packaged import SNAKEFILE\n"
        f"{own_rules}\n"
        "module m:\n"
        "    snakefile: str(SNAKEFILE)\n"
        f"    config: {CONFIG | changes!r}\n"
        "use rule * from m as m_*\n"
    )


CACHED = """
rule mine:
    input: "results/main/summary.json"
    output: "mine/summary.json"
    cache: True
    shell: "cp {input} {output}"
"""


@pytest.mark.usefixtures("_forked_jobs")
def test_a_users_cached_rule_follows_the_matrix(folder, monkeypatch):
    Path("cache").mkdir()
    monkeypatch.setenv("SNAKEMAKE_OUTPUT_CACHE", str(folder / "cache"))
    write_workflow(CACHED)
    succeed(*MODULE, "--cache")
    assert discoveries("mine") == discoveries("results/main") <= 15

    write_matrix("my data/matrix.tsv", differing=40)
    succeed(*MODULE, "--cache")
    assert discoveries("mine") == discoveries("results/main") > 30


TEMPORARY = """
rule unpack:
    input: "raw.tsv"
    output: temp("matrix.tsv")
    shell: "grep -v '^#' {input} > {output}"
"""


@pytest.mark.usefixtures("_forked_jobs")
def test_every_contrast_follows_the_source_of_a_temporary_matrix(folder):
    def write_raw(differing):
        """Snakemake goes by a file's date alone once it has over 1 MB."""
        write_matrix("raw.tsv", differing)
        with Path("raw.tsv").open("a") as raw:
            raw.write("# padding\n" * 120_000)

    parametric = CONTRAST | {"method": "simes"}
    write_workflow(TEMPORARY, expression="matrix.tsv", contrasts={"one": parametric, "two": parametric})
    write_raw(differing=15)
    succeed(*MODULE, "m_all")
    assert discoveries("results/two") <= 15

    write_raw(differing=40)
    for name in ("one", "two"):
        succeed(*MODULE, f"results/{name}/genes.tsv")
        assert discoveries(f"results/{name}") > 30
    assert not Path("matrix.tsv").exists()


@pytest.mark.parametrize("command", [MARASCA, BARE], ids=["marasca", "snakemake"])
def test_forcing_plans_every_job(finished, command):
    assert planned_jobs(succeed(*command, "--dry-run")) == []
    for forcing in (["--forceall"], ["-R", "prepare"]):
        assert set(planned_jobs(succeed(*command, "--dry-run", *forcing))) >= EVERY_JOB


def test_a_forced_run_prepares_the_matrix_again(finished):
    (matrix,) = Path("results/.work").rglob("matrix.npy")
    before = matrix.stat().st_mtime_ns
    succeed(*MARASCA, "--forceall")
    assert matrix.stat().st_mtime_ns > before


def test_only_files_that_no_rule_reads_are_untracked(finished):
    Path("my data/unused.tsv").touch()
    listed = succeed(*BARE, "--list-untracked").splitlines()
    assert [line for line in listed if line.startswith("my data")] == ["my data/unused.tsv"]


@pytest.mark.parametrize(
    ("first", "others"),
    [(MARASCA, [BARE, MODULE]), (BARE, [MARASCA]), (MODULE, [MARASCA])],
    ids=["marasca", "snakemake", "module"],
)
@pytest.mark.usefixtures("_forked_jobs")
def test_a_second_run_is_locked_out(finished, first, others):
    write_workflow()
    command = [sys.executable, "-m", *first, "--forcerun", "results/index.html"]
    with subprocess.Popen(command, env=holding_up(" render_index "), stderr=subprocess.PIPE, text=True) as run:
        try:
            wait_for(Path("held").exists, 120, "the first run's job")
            refusals = [launch(*other, "--forcerun", "results/index.html") for other in others]
        finally:
            Path("go").touch()
        printed = run.communicate()[1]
    assert run.returncode == 0, printed
    for refusal in refusals:
        assert refusal.returncode == 1
        assert "cannot be locked" in refusal.stderr or "another run is writing there" in refusal.stderr


THROUGH_THE_API = """
import json, sys
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ConfigSettings, ResourceSettings
from marasca.study.packaged import SNAKEFILE

with SnakemakeApi() as api:
    given = ConfigSettings(config=json.loads(sys.argv[1]))
    api.workflow(ResourceSettings(cores=2), config_settings=given, snakefile=SNAKEFILE).dag().execute_workflow()
"""


@pytest.mark.parametrize("has_default_file", [True, False])
@pytest.mark.usefixtures("_forked_jobs")
def test_the_python_api_runs_the_given_config_alone(folder, has_default_file):
    if has_default_file:
        write_config(alpha=0.2)
    else:
        Path("config/config.yaml").unlink()
    given = json.dumps(CONFIG | {"contrasts": {"given": CONTRAST | {"method": "simes"}}})
    subprocess.run([sys.executable, "-c", THROUGH_THE_API, given], check=True, timeout=300)
    contrasts = json.loads(Path("results/provenance.json").read_text())["config"]["contrasts"]
    assert {name: contrast["alpha"] for name, contrast in contrasts.items()} == {"given": 0.05}


@pytest.mark.parametrize("command", [MARASCA, BARE], ids=["marasca", "snakemake"])
def test_a_run_without_a_shared_file_system_is_refused(folder, command):
    Path("store").mkdir()
    storage = ["--default-storage-provider", "fs", "--default-storage-prefix", "store"]
    result = launch(*command, "--shared-fs-usage", "none", *storage)
    assert result.returncode == 1
    assert "cannot go to the storage provider 'fs'" in result.stderr
    assert snapshot(Path("store")) == {}
    assert not Path("results/main").exists()


def test_provenance_has_the_versions_that_made_each_result(finished, monkeypatch):
    def numpy_versions():
        provenance = json.loads(Path("results/provenance.json").read_text())
        steps = provenance["contrasts"]["main"]["versions"]
        return {step: software["numpy"] for step, software in steps.items()} | {"all": provenance["versions"]["numpy"]}

    before = numpy_versions()
    upgrade = finished / "upgrade/numpy-99.0.dist-info"
    upgrade.mkdir(parents=True)
    (upgrade / "METADATA").write_text("Name: numpy\nVersion: 99.0\n")
    monkeypatch.setenv("PYTHONPATH", str(upgrade.parent))

    succeed(*MARASCA, "--forcerun", "publish")
    assert numpy_versions() == before

    write_config(alpha=0.2)
    succeed(*MARASCA)
    assert numpy_versions() == before | {
        "calibrate": "99.0",
        "render_contrast": "99.0",
        "all": f"{before['all']}, 99.0",
    }
