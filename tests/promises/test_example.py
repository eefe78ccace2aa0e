"""Each release's example, under its configuration of that time, gives the tables that it gave then.

`example.yaml` is the release's config/config.yaml. `example.json` holds the `digest` and the checksum of each table
that its `marasca run` wrote, and the `arithmetic` of the machine that ran it.
"""

import json
import shutil

import pytest
from promises.comparing import differences, first_columns
from promises.digest import arithmetic, digest, sha256
from promises.releases import RELEASES
from study.tiny import ROOT, launch


@pytest.fixture(scope="module", params=RELEASES)
def stored(request):
    return RELEASES[request.param]


@pytest.fixture(scope="module")
def released(stored):
    return json.loads((stored / "example.json").read_bytes())


@pytest.fixture(scope="module")
def tables(stored, released, tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    shutil.copytree(ROOT / "config/data", folder / "config/data")
    shutil.copy(stored / "example.yaml", folder / "config/config.yaml")
    result = launch("marasca", "run", "--cores", "2", cwd=folder)
    assert result.returncode == 0, result.stderr
    return {name: (folder / "results" / name).read_bytes() for name in released["tables"]}


def test_the_numbers_are_the_released_ones(released, tables):
    found = {name: {"table": digest(content)} for name, content in tables.items()}
    assert list(differences(released["tables"], found)) == []


def test_the_bytes_are_the_released_ones(released, tables):
    if arithmetic() != released["arithmetic"]:
        pytest.skip("another processor or library may round otherwise")
    widths = {name: len(entry["table"]) for name, entry in released["tables"].items()}
    assert {name: sha256(first_columns(tables[name], widths[name])) for name in tables} == released["sha256"]
