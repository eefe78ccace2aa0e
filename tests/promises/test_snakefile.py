"""A user's Snakefile and Slurm profile, both from the time of commit 41a83e7 (saved format 2), go on working.

`module/Snakefile` imports the workflow as a module, and was run under that commit in a copy of `study`.
`module/interface.json` is the file of that name that it wrote, and `module/answers.json` is `read_answers` of its
results. `slurm/config.yaml` is a copy of that commit's packaged profile.
"""

import json
import shutil
from pathlib import Path

import pytest
from promises.answers import read_answers, read_table
from promises.comparing import differences
from promises.releases import FORMAT_2
from study.tiny import launch

MODULE = FORMAT_2 / "module"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The user's working directory, after the Snakefile has run in it."""
    folder = tmp_path_factory.mktemp("module")
    shutil.copytree(FORMAT_2 / "study", folder, dirs_exist_ok=True)
    shutil.copy(MODULE / "Snakefile", folder)
    result = launch("snakemake", "--cores", "2", cwd=folder)
    assert result.returncode == 0, result.stderr
    return folder


def test_the_rules_keep_their_names_and_named_outputs(folder):
    released = json.loads((MODULE / "interface.json").read_bytes())
    found = json.loads((folder / "interface.json").read_bytes())
    assert list(differences(released, found)) == []


def test_the_module_gives_the_same_tables_and_summaries(folder):
    released = json.loads((MODULE / "answers.json").read_bytes())
    assert list(differences(released, read_answers(folder / "posthoc/out"))) == []


def test_the_users_rules_get_the_results_that_they_name(folder):
    output = folder / "posthoc/out"
    assert read_table(folder / "top_genes.tsv")["gene"].equals(read_table(output / "response/band.tsv")["gene"].head(5))
    for name in ("provenance.json", "index.html"):
        assert (folder / "archive" / name).read_bytes() == (output / name).read_bytes()


def test_the_temporary_input_is_read_and_then_removed(folder):
    provenance = json.loads((folder / "posthoc/out/provenance.json").read_bytes())
    assert "posthoc/made/limma.tsv" in provenance["inputs"]
    assert not (folder / "posthoc/made/limma.tsv").exists()


def test_a_copy_of_the_slurm_profile_loads_in_a_dry_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(FORMAT_2 / "study", tmp_path, dirs_exist_ok=True)
    shutil.copytree(FORMAT_2 / "slurm", "my_cluster")

    result = launch("marasca", "run", "study.yaml", "--profile", "my_cluster", "--dry-run")

    assert result.returncode == 0, result.stderr
    printed = result.stdout + result.stderr
    assert "my_cluster" in printed
    assert "rule permute:" in printed
    assert not Path("results").exists()
