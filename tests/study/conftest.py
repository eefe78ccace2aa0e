import os
import sys

import pytest
from study.tiny import run_steps, skip_figures, write_study

from marasca.study.runner.warm import warm_process


@pytest.fixture(scope="session")
def warm_variables():
    if sys.platform != "linux":
        yield {}
        return
    with warm_process(os.getpgrp()) as variables:
        yield variables


@pytest.fixture
def _forked_jobs(warm_variables, monkeypatch):
    """Have jobs forked from a warm process whoever starts them, which spares each its imports.

    It is for tests of what Snakemake decides to run. The others keep the jobs that start by themselves covered.
    """
    for name, value in warm_variables.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory, holding a tiny study that has not been run."""
    monkeypatch.chdir(tmp_path)
    write_study(tmp_path)
    return tmp_path


@pytest.fixture
def finished(folder, monkeypatch):
    """The same study after a run, with figures left out because they take most of the time."""
    skip_figures(monkeypatch)
    run_steps()
    return folder
