import zipfile

from study.tiny import CONTRAST, launch, run_steps, write_config, write_study


def test_a_finished_study_is_bundled_with_captions(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_study(tmp_path)
    write_config(
        contrasts={"=1+1: {a} <b>`x": CONTRAST}, gene_sets=dict.fromkeys(["GO, BP", "set #1"], "my data/sets.gmt")
    )
    (name,) = run_steps().config.contrasts
    done = launch("marasca", "run", "--report", "report.zip")
    assert done.returncode == 0, done.stderr

    with zipfile.ZipFile("report.zip") as bundle:
        files = {name.split("/", 4)[-1]: bundle.read(name) for name in bundle.namelist() if "/raw/" in name}
        front = bundle.read("report/report.html").decode()
    folder = tmp_path / "results" / name
    published = {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.*")}
    assert files == {name: content for name, content in published.items() if name != "bounds.npz"}
    for words in ("Start here.", "for each gene set of this collection", "Post hoc confidence bounds", "=1+1: (a)"):
        assert words in front
    assert "System Message" not in front
