"""A run overwrites and removes nothing that it did not write, and nothing that was edited since."""

import json
import shutil
from pathlib import Path

import pytest
from study.tiny import BARE, CONTRAST, invoke, is_published, launch, run_steps, snapshot, succeed, tables, write_config

RESULTS = Path("results")


@pytest.mark.parametrize(
    "name",
    ["index.html", "provenance.json", "main/sets/paths.tsv", "main", "logs"],
)
def test_a_file_in_the_way_is_refused_before_anything_is_written(folder, name):
    write_config(output=".")
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text('{"mine": 1}')
    before = snapshot()
    result = invoke("run")
    assert result.exit_code == 1
    assert f"{name!r}, which marasca did not write" in result.stderr
    assert snapshot() == before


def test_bare_snakemake_refuses_too(folder):
    (RESULTS / "main").mkdir(parents=True)
    (RESULTS / "main/band.tsv").write_text("mine")
    before = snapshot()
    result = launch(*BARE, "results/main/genes.tsv")
    assert result.returncode == 1
    assert "'results/main/band.tsv', which marasca did not write" in result.stderr
    assert snapshot() == before


def test_a_result_that_is_an_input_under_any_name_is_not_overwritten(finished):
    Path("link.tsv").symlink_to(RESULTS / "main/genes.tsv")
    write_config(contrasts={"main": {"p_values": "link.tsv"}})
    assert "'results/main/genes.tsv', which the study reads" in invoke("run").stderr


def test_a_former_result_stays_if_it_is_read_or_was_edited(finished, capsys):
    (RESULTS / "main/band.tsv").write_text("my remarks")
    write_config(contrasts={"again": {"p_values": "results/main/genes.tsv"}})
    run_steps()
    assert {path.name for path in (RESULTS / "main").iterdir()} == {"genes.tsv", "band.tsv"}
    assert "kept 'results/main/band.tsv', 'results/main/genes.tsv'" in capsys.readouterr().err


def test_an_edited_result_is_set_aside_and_made_again(finished):
    expected, genes = tables(RESULTS), RESULTS / "main/genes.tsv"
    edited = genes.read_bytes().replace(b"g59", b"h59")
    genes.write_bytes(edited)
    (RESULTS / "main/genes.tsv.aside-1").write_text("earlier")
    (RESULTS / "provenance.json").write_text("{")
    result = launch("marasca", "run")
    assert result.returncode == 0, result.stderr
    assert "set aside as 'genes.tsv.aside-2'" in result.stdout
    assert tables(RESULTS) == expected
    assert [path.read_bytes() for path in sorted(RESULTS.rglob("*.aside-*"))] == [b"earlier", edited, b"{"]


def test_results_are_known_without_the_hidden_folders(finished):
    for hidden in RESULTS.glob(".*"):
        shutil.rmtree(hidden)
    write_config(alpha=0.2)
    assert is_published(run_steps())
    assert not list(RESULTS.rglob("*.aside-*"))


def test_a_kill_between_two_renames_makes_no_result_a_stranger(finished, monkeypatch):
    replace = Path.replace

    def replace_until_killed(scratch, target):
        if Path(target) == RESULTS / "new/dropped.tsv":
            raise KeyboardInterrupt
        return replace(scratch, target)

    write_config(contrasts={"new": CONTRAST})
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace_until_killed)
        with pytest.raises(KeyboardInterrupt):
            run_steps()
    assert (RESULTS / "new/band.tsv").exists()
    assert is_published(run_steps())
    assert not list(RESULTS.rglob("*.aside-*"))


@pytest.mark.parametrize(
    ("command", "step"),
    [(("marasca", "run"), "render_contrast"), (BARE, "calibrate"), (BARE, "render_contrast")],
    ids=["marasca-render_contrast", "snakemake-calibrate", "snakemake-render_contrast"],
)
@pytest.mark.usefixtures("_forked_jobs")
def test_a_failed_job_leaves_the_results_and_the_next_run_replaces_them(folder, monkeypatch, command, step):
    def results():
        return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in RESULTS.glob("[!.l]*/**/*.*")}

    succeed("marasca", "run")
    before = results()
    write_config(alpha=0.2)
    with monkeypatch.context() as patch:
        Path("fail.sh").write_text(f'case "$BASH_EXECUTION_STRING" in *" {step} "*) exit 1;; esac')
        patch.setenv("BASH_ENV", str(folder / "fail.sh"))
        assert launch(*command).returncode == 1
    assert results() == before != {}
    assert (RESULTS / "index.html").exists()

    succeed(*command)
    assert json.loads((RESULTS / "main/summary.json").read_text())["alpha"] == 0.2


@pytest.mark.usefixtures("_forked_jobs")
def test_bare_snakemake_sets_an_edited_result_aside_when_it_must_replace_it(finished):
    (RESULTS / "main/genes.tsv").write_text("my remarks")
    succeed(*BARE, "--forcerun", "report")
    assert (RESULTS / "main/genes.tsv.aside-1").read_text() == "my remarks"
    assert (RESULTS / "main/genes.tsv").read_text().startswith("gene\t")
