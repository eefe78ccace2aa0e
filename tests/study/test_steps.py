import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from study.tiny import (
    CONTRAST,
    GENES,
    changed_steps,
    is_published,
    origins,
    put_in_place,
    run_step,
    run_steps,
    tables,
    write_config,
)

import marasca
from marasca.report.folder import write_table
from marasca.study import records
from marasca.study.runner.progress import RelabellingCounter, measure_progress
from marasca.study.runner.staleness import Staleness
from marasca.study.study import Study
from marasca.study.validation import Validation

RESULTS = Path("results")


def read_table(name):
    return pd.read_csv(RESULTS / "main" / name, sep="\t", float_precision="round_trip", keep_default_na=False)


def test_tables_hold_what_the_python_interface_gives(finished):
    adata = marasca.read_expression("my data/matrix.tsv", "my data/samples.tsv")
    bounds = marasca.calibrate(adata, marasca.Contrast("group", test="yes", reference="001"), permutations=200)
    genes = read_table("genes.tsv")
    assert list(genes) == ["gene", "effect", "statistic", "p_value", "rank", "p_adjusted", "fdr"]
    assert list(genes["gene"]) == ["'=SUM(A1)", *GENES[1:]]
    assert (genes["effect"][:15] > 2).all()
    np.testing.assert_array_equal(genes["p_value"], bounds.p_values)
    np.testing.assert_array_equal(read_table("critical_values.tsv")["critical_value"], bounds.critical_values)
    assert read_table("band.tsv")["discoveries"].iloc[-1] == bounds.discoveries() >= 10
    assert list(read_table("dropped.tsv")["gene"]) == ["flat"]
    best = read_table("sets/paths.tsv").iloc[0]
    assert list(best[["set", "description", "size", "tested"]]) == ["up", "'+ve", 5, 4]
    assert list(best.index[-5:]) == ["up", "down", "folded_under", "fdr_genes", "enrichment"]
    assert best["folded_under"] == ""
    assert f"<b>{best['discoveries']}</b> <span>of 4</span>" in (RESULTS / "index.html").read_text()
    summary = json.loads((RESULTS / "main/summary.json").read_text())
    assert (summary["discoveries"], summary["genes"], summary["dropped"]) == (bounds.discoveries(), 60, 1)
    assert summary["collections"] == {"paths": {"sets": 2, "with_discoveries": 1}}


@pytest.mark.parametrize("options", [{}, {"template": "meinshausen"}, {"step_down": True}])
def test_tables_do_not_depend_on_threads_or_shards(finished, options):
    write_config(output="one", shards=1, **options)
    run_steps(threads=1)
    write_config(output="seven", shards=7, **options)
    run_steps(threads=2)
    assert len(tables(Path("one"))) == 5
    assert tables(Path("one")) == tables(Path("seven"))


@pytest.mark.parametrize(
    ("change", "steps"),
    [
        ({"contrasts": {"main": CONTRAST, "other": CONTRAST | {"seed": 1}}}, []),
        ({"gene_sets": {}}, ["render_contrast"]),
        ({"alpha": 0.1}, ["calibrate"]),
        ({"seed": 1}, ["permute"]),
        ({"statistic": "student"}, ["prepare"]),
    ],
)
def test_a_change_redoes_only_the_steps_that_depend_on_it(folder, change, steps):
    before = origins()
    write_config(**change)
    assert changed_steps(before) == steps


def test_a_remembered_checksum_does_not_hide_a_back_dated_edit(finished, monkeypatch):
    monkeypatch.setattr(records, "_SETTLED_NS", -(10**12))
    matrix, study = Path("my data/matrix.tsv"), Study.read()
    remembered = records.Checksums(study.workspace.checksums)
    assert Staleness(study, remembered).is_published()
    remembered.save()
    assert str(matrix) in study.workspace.checksums.read_text()

    dated = matrix.stat()
    matrix.write_text(matrix.read_text().replace("g59", "h59"))
    os.utime(matrix, ns=(dated.st_atime_ns, dated.st_mtime_ns))
    assert list(Staleness(study).stale_outputs(["main"])) == [study.workspace.of("main").prepared]


def test_an_input_that_changes_while_it_is_read_is_not_stored(folder, monkeypatch):
    matrix, observe = Path("my data/matrix.tsv"), Validation.observe

    def edit_and_observe(validation, contrast):
        matrix.write_text(matrix.read_text().replace("g59", "h59"))
        return observe(validation, contrast)

    monkeypatch.setattr(Validation, "observe", edit_and_observe)
    with pytest.raises(marasca.InputError, match="changed during the run"):
        run_step(Study.read(), "prepare", "main")


def test_no_intermediate_outlives_a_change_to_the_code(folder, monkeypatch):
    package = Path(shutil.copytree(Path(marasca.__file__).parent / "kernels", "package/kernels")).parent
    monkeypatch.setattr("marasca.study.packaged._PACKAGE", package)
    before = origins()
    with (package / "kernels/__init__.py").open("a") as source:
        source.write("#")
    assert changed_steps(before) == ["prepare"]


def test_a_job_refuses_a_damaged_intermediate_and_prepare_mends_it(finished):
    study, expected = Study.read(), tables(RESULTS)
    matrix = study.workspace.of("main").prepared / "matrix.npy"
    matrix.write_bytes(matrix.read_bytes()[:-8] + bytes(8))
    with pytest.raises(marasca.InputError, match="damaged"):
        run_step(study, "permute", "main")
    run_steps()
    assert tables(RESULTS) == expected


def test_a_truncated_shard_is_computed_again(finished):
    write_config(shards=2)
    study = run_steps()
    expected, shard = tables(RESULTS), study.workspace.of("main").shard(1)
    shard.write_bytes(shard.read_bytes()[:-50])
    run_step(study, "calibrate", "main")
    put_in_place(study, "main")
    assert tables(RESULTS) == expected


def test_publishing_removes_its_own_stale_files_and_no_others(finished, capsys):
    (RESULTS / "main/notes.txt").write_text("mine")
    earlier = Study.read()
    write_config(contrasts={"renamed": CONTRAST}, gene_sets={}, seed=1)
    study = run_steps()
    assert [path.name for path in (RESULTS / "main").iterdir()] == ["notes.txt"]
    assert "main/report.html" not in (RESULTS / "index.html").read_text()
    assert [path.name for path in (RESULTS / ".work/contrasts").iterdir()] == ["renamed"]
    assert "removed 'results/main/band.png', " in capsys.readouterr().err
    assert is_published(study)
    assert not is_published(earlier)


def test_a_full_disk_leaves_earlier_results_whole(finished, monkeypatch):
    before, earlier, copy = tables(RESULTS), Study.read(), shutil.copyfile

    def copy_until_full(source, target):
        if source.name == "summary.json":
            raise OSError(errno.ENOSPC, "No space left on device")
        copy(source, target)

    monkeypatch.setattr(shutil, "copyfile", copy_until_full)
    write_config(alpha=0.2)
    with pytest.raises(OSError, match="No space"):
        run_steps()
    assert tables(RESULTS) == before
    assert is_published(earlier)
    assert not list(RESULTS.rglob(".partial-*"))


def test_provenance_repeats_the_study(finished):
    provenance = json.loads((RESULTS / "provenance.json").read_text())
    Path("again.json").write_text(json.dumps(provenance["config"]))
    assert is_published(Study.read([Path("again.json")]))
    assert provenance["inputs"]["my data/sets.gmt"]["sha256"] == records.sha256(Path("my data/sets.gmt"))


def test_progress_adds_up_finished_and_running_shards(folder):
    write_config(shards=2)
    study = Study.read()
    assert measure_progress(Staleness(study)) == ("Reading the study", 0, 200)
    run_step(study, "prepare", "main")
    run_step(study, "permute", "main")
    RelabellingCounter(study.workspace.of("main").progress(1))(30)
    assert measure_progress(Staleness(study)) == ("Permuting", 130, 200)


def test_cells_are_exact_empty_or_inert(tmp_path):
    table = pd.DataFrame({"text": ["-a", "@b\tc", None], "number": [-0.1 - 0.2, np.nan, 1e-300]})
    write_table(table, tmp_path / "table.tsv")
    assert (tmp_path / "table.tsv").read_bytes() == b"text\tnumber\n'-a\t-0.30000000000000004\n'@b c\t\n\t1e-300\n"
