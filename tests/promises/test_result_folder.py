"""A result folder that a release wrote is queried, and rerun in place.

Each release's `results.zip` is what its `marasca run study.yaml` left in the `study` beside it, with its `.work`. To
keep it small, each report.html is cut after its title and each PNG is a thumbnail, and provenance.json has their new
sizes and checksums. logs/snakemake.log is left out. `queries.json` holds that release's answers.

The archive of format 2 also has the receipts in `.written`, and Snakemake's records in `.snakemake/metadata`. Its
receipts, stamps and `.work/checksums.json` have the new checksums too, and the records' commands say `python` in place
of the interpreter's path. `other_alpha.json` is `read_answers` of that release's fresh run with `alpha: 0.2`.
"""

import hashlib
import json
import shutil
from pathlib import Path

import pytest
from promises.answers import read_answers
from promises.comparing import differences, first_columns
from promises.digest import arithmetic
from promises.program import plain
from promises.releases import FORMAT_1, FORMAT_2, RELEASES
from study.tiny import invoke, launch

import marasca
from marasca.study.packaged import SNAKEFILE

each_release = pytest.mark.parametrize("stored", RELEASES.values(), ids=RELEASES)
format_1 = pytest.mark.parametrize("stored", [FORMAT_1], ids=["format1"])
format_2 = pytest.mark.parametrize("stored", [FORMAT_2], ids=["format2"])


@pytest.fixture
def released(stored, tmp_path, monkeypatch):
    """Each result's content by its path, in a working directory that holds the study and the folder."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(stored / "study", tmp_path, dirs_exist_ok=True)
    shutil.unpack_archive(stored / "results.zip")
    recorded = json.loads(Path("results/provenance.json").read_bytes())["results"]
    contents = {Path("results", name): Path("results", name).read_bytes() for name in recorded}
    found = [{"bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()} for content in contents.values()]
    assert found == list(recorded.values())
    return contents


def changed_answers(stored):
    """Ask the stored queries again, and list how the answers differ."""
    queries = json.loads((stored / "queries.json").read_bytes())
    results = {words: invoke("query", *words.split()) for words in queries}
    assert [result.stderr for result in results.values() if result.exit_code] == []
    return list(differences(plain(queries), {words: plain(json.loads(each.stdout)) for words, each in results.items()}))


def rerun(released, *command):
    """Run a command in the study's folder, and check that it loses no result and sets none aside."""
    before = set(Path().rglob("*"))
    result = launch(*command, "--cores", "2")
    assert result.returncode == 0, result.stderr
    assert [path for path in released if not path.is_file()] == []

    # A file that was set aside has old content under a new name. A run may stage copies of results in .work.
    added = [path for path in set(Path().rglob("*")) - before if path.is_file() and ".work" not in path.parts]
    assert [path for path in added if path.read_bytes() in released.values()] == []


def assert_the_tables_keep_their_bytes(released):
    tables = {path: content for path, content in released.items() if path.suffix == ".tsv"}
    assert len(tables) == 10
    for path, content in tables.items():
        assert first_columns(path.read_bytes(), content.split(b"\n")[0].count(b"\t") + 1) == content, path


@each_release
def test_it_is_queried_with_the_same_answers(stored, released):
    assert changed_answers(stored) == []
    for folder in (Path("results/permuted"), Path("results/imported")):
        assert marasca.load(folder).discoveries() == json.loads(released[folder / "summary.json"])["discoveries"] > 0


@pytest.mark.parametrize("intermediates", ["kept", "deleted"])
@format_1
def test_it_is_rerun_in_place(stored, released, intermediates):
    if intermediates == "deleted":
        shutil.rmtree("results/.work")
    rerun(released, "marasca", "run", "study.yaml")
    assert_the_tables_keep_their_bytes(released)
    assert changed_answers(stored) == []


@pytest.mark.parametrize("intermediates", ["kept", "deleted"])
@format_2
def test_it_is_rerun_in_place_with_the_same_tables_and_summaries(stored, released, intermediates):
    if intermediates == "deleted":
        shutil.rmtree("results/.work")
    answers = read_answers(Path("results"))
    notes = Path("results/permuted/notes.txt")
    notes.write_text("The user's own file.")

    rerun(released, "marasca", "run", "study.yaml")

    assert notes.read_text() == "The user's own file."
    assert list(differences(answers, read_answers(Path("results")))) == []
    assert changed_answers(stored) == []
    # The machine that ran the example also wrote this folder.
    if arithmetic() == json.loads((stored / "example.json").read_bytes())["arithmetic"]:
        assert_the_tables_keep_their_bytes(released)


@format_2
def test_bare_snakemake_reruns_it_at_another_alpha(stored, released):
    config = Path("study.yaml")
    config.write_text(config.read_text().replace("alpha: 0.05", "alpha: 0.2"))

    rerun(released, "snakemake", "--snakefile", str(SNAKEFILE), "--configfile", "study.yaml")

    expected = json.loads((stored / "other_alpha.json").read_bytes())
    assert list(differences(expected, read_answers(Path("results")))) == []
    assert json.loads(Path("results/provenance.json").read_bytes())["config"]["alpha"] == 0.2


@format_2
def test_the_config_in_its_provenance_is_accepted(released):
    config = json.loads(Path("results/provenance.json").read_bytes())["config"]
    Path("again.yaml").write_text(json.dumps(config))
    result = invoke("check", "again.yaml")
    assert result.exit_code == 0, result.stderr
