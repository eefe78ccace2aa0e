import pytest
from study.tiny import run_steps, skip_figures, write_study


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
