"""`marasca run` takes from a profile what bare Snakemake would."""

import re
from pathlib import Path

from study.tiny import launch, snapshot, write_config

from marasca.study.packaged import SLURM_PROFILE
from marasca.study.runner.command_line import Arguments, resolve_profiles


def write_profile(folder, text):
    Path(folder).mkdir(parents=True)
    Path(folder, "config.yaml").write_text(text)


def opened(*words):
    return Arguments.parse(words).open_study().config


def test_a_profile_sets_the_config_unless_the_command_line_does(folder, monkeypatch):
    write_profile("strict", "config: [alpha=0.001]")
    assert opened("--profile", "strict").alpha == 0.001
    assert opened("--profile=strict", "--config", "alpha=0.2").alpha == 0.2
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "strict")
    assert opened().alpha == 0.001


def test_a_profile_names_the_file_and_the_directory(folder):
    Path("there").mkdir()
    Path("my data").rename("there/my data")
    write_config(seed=7)
    Path("config/config.yaml").rename("mine.yaml")
    write_profile("away", "configfile: [mine.yaml]\ndirectory: there")
    assert opened("--profile", "away").seed == 7
    assert Path.cwd() == folder / "there"


def test_the_default_profile_sets_the_cores_and_a_dry_run_writes_nothing(folder):
    write_profile("profiles/default", "cores: 1")
    before = snapshot()
    printed = launch("marasca", "run", "--dry-run").stdout
    assert "wildcards: contrast=main" in printed
    assert not re.search("threads: 2|--cores all", printed)
    assert snapshot() == before


def test_the_sites_slurm_profile_wins_over_the_packaged_one(folder, monkeypatch):
    assert resolve_profiles(["--profile", "slurm"]) == ["--profile", str(SLURM_PROFILE)]
    write_profile("site/snakemake/slurm", "config: [seed=7]")
    monkeypatch.setenv("XDG_CONFIG_DIRS", str(folder / "site"))
    assert opened("--profile", "slurm").seed == 7
