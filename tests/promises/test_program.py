"""A program written against a release goes on giving what it gave then."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from promises.comparing import differences
from promises.releases import FORMAT_2
from study.tiny import launch

HERE = Path(__file__).parent


def test_the_program_prints_what_it_did(tmp_path):
    done = subprocess.run([sys.executable, HERE / "program.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert list(differences(json.loads((HERE / "stored/program.json").read_bytes()), json.loads(done.stdout))) == []


def test_the_program_of_format_2_prints_what_it_did(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(HERE.parent), prepend=os.pathsep)
    done = launch("promises.program_format2", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert list(differences(json.loads((FORMAT_2 / "program.json").read_bytes()), json.loads(done.stdout))) == []


@pytest.mark.parametrize(
    ("table", "kept"),
    [
        ({"n": [1], "p": [0.1 + 1e-15], "new": [0]}, True),
        ({"n": [1], "new": [0], "p": [0.1]}, False),
        ({"n": [1]}, False),
        ({"n": [2], "p": [0.1]}, False),
        ({"n": [1.0], "p": [0.1]}, False),
        ({"n": [1, 1], "p": [0.1, 0.1]}, False),
        ({"n": [1], "p": [0.10001]}, False),
    ],
)
def test_only_additions_pass_the_comparison(table, kept):
    assert any(differences({"table": {"n": [1], "p": [0.1]}}, {"new": 0, "table": table})) != kept
