"""A result folder that release 0.1.0 (commit 3c43a38) wrote is queried, and rerun in place.

`stored/results.zip` is what `marasca run study.yaml` left in `stored/study`, with its `.work`. To keep it small, each
report.html is cut after its title and each PNG is a thumbnail, and provenance.json has their new sizes and checksums.
logs/snakemake.log is left out. `stored/queries.json` holds that release's answers.
"""

import hashlib
import json
import shutil
from pathlib import Path

import pytest
from promises.comparing import differences, first_columns
from promises.program import plain
from study.tiny import invoke, launch

import marasca

STORED = Path(__file__).parent / "stored"
QUERIES = json.loads((STORED / "queries.json").read_bytes())


@pytest.fixture
def released(tmp_path, monkeypatch):
    """Each result's content by its path, in a working directory that holds the study and the folder."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(STORED / "study", tmp_path, dirs_exist_ok=True)
    shutil.unpack_archive(STORED / "results.zip")
    recorded = json.loads(Path("results/provenance.json").read_bytes())["results"]
    contents = {Path("results", name): Path("results", name).read_bytes() for name in recorded}
    found = [{"bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()} for content in contents.values()]
    assert found == list(recorded.values())
    return contents


def changed_answers():
    results = {words: invoke("query", *words.split()) for words in QUERIES}
    assert [result.stderr for result in results.values() if result.exit_code] == []
    return list(differences(plain(QUERIES), {words: plain(json.loads(each.stdout)) for words, each in results.items()}))


def test_it_is_queried_with_the_same_answers(released):
    assert changed_answers() == []
    for folder in (Path("results/permuted"), Path("results/imported")):
        assert marasca.load(folder).discoveries() == json.loads(released[folder / "summary.json"])["discoveries"] > 0


@pytest.mark.parametrize("intermediates", ["kept", "deleted"])
def test_it_is_rerun_in_place(released, intermediates):
    if intermediates == "deleted":
        shutil.rmtree("results/.work")
    before = set(Path().rglob("*"))
    result = launch("marasca", "run", "study.yaml", "--cores", "2")
    assert result.returncode == 0, result.stderr

    assert [path for path in released if not path.is_file()] == []
    tables = {path: content for path, content in released.items() if path.suffix == ".tsv"}
    assert len(tables) == 10
    for path, content in tables.items():
        assert first_columns(path.read_bytes(), content.split(b"\n")[0].count(b"\t") + 1) == content, path
    assert changed_answers() == []

    # A file that was set aside has old content under a new name. A run may stage copies of results in .work.
    added = [path for path in set(Path().rglob("*")) - before if path.is_file() and ".work" not in path.parts]
    assert [path for path in added if path.read_bytes() in released.values()] == []
