"""The example of release 0.1.0, under its configuration of that time, gives the tables that it gave then."""

import json
import shutil
from pathlib import Path

import pytest
from promises.comparing import differences, first_columns
from promises.digest import arithmetic, digest, sha256
from study.tiny import ROOT, launch

STORED = Path(__file__).parent / "stored"
RELEASED = json.loads((STORED / "example.json").read_bytes())


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    shutil.copytree(ROOT / "config/data", folder / "config/data")
    shutil.copy(STORED / "example.yaml", folder / "config/config.yaml")
    result = launch("marasca", "run", "--cores", "2", cwd=folder)
    assert result.returncode == 0, result.stderr
    return {name: (folder / "results" / name).read_bytes() for name in RELEASED["tables"]}


def test_the_numbers_are_the_released_ones(tables):
    found = {name: {"table": digest(content)} for name, content in tables.items()}
    assert list(differences(RELEASED["tables"], found)) == []


@pytest.mark.skipif(arithmetic() != RELEASED["arithmetic"], reason="another processor or library may round otherwise")
def test_the_bytes_are_the_released_ones(tables):
    widths = {name: len(entry["table"]) for name, entry in RELEASED["tables"].items()}
    assert {name: sha256(first_columns(tables[name], widths[name])) for name in tables} == RELEASED["sha256"]
