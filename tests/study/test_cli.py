import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from study.tiny import CONTRAST, invoke, run_step, run_steps, skip_figures, write_config

import marasca
from marasca.machine import memory_limit
from marasca.report.folder import write_table
from marasca.study.runner.command_line import Arguments
from marasca.study.study import Study


def test_init_writes_a_study_that_passes_check_and_overwrites_nothing(tmp_path, monkeypatch):
    assert invoke("init", str(tmp_path / "study")).exit_code == 0
    monkeypatch.chdir(tmp_path / "study")
    checked = invoke("check")
    assert checked.exit_code == 0
    for fact in ("4,147 genes × 68 samples", "3,147 sets", "outcome_77h", "meinshausen"):
        assert fact in checked.stdout
    assert not Path("results").exists()
    again = invoke("init", ".")
    assert again.exit_code == 1
    assert "already holds" in again.stderr


def test_check_reports_every_fault_at_once(folder):
    Path("mouse.gmt").write_text("set\t\tIfit1\tMx1\n")
    contrasts = {
        "typo": CONTRAST | {"test": "yess"},
        "alone": {"variable": "site", "test": "lone", "reference": "city"},
        "few": CONTRAST | {"alpha": 0.0001, "permutations": 100_000},
    }
    write_config(contrasts=contrasts, gene_sets={"mouse": "mouse.gmt"})
    checked = invoke("check")
    assert checked.exit_code == 1
    typo, alone, mouse, few = checked.stderr.splitlines()
    assert "config/config.yaml, contrasts.typo" in typo
    assert "Did you mean 'yes'" in typo
    assert "contrasts.alone" in alone
    assert "'lone'" in alone
    assert "mouse.gmt: none of its genes" in mouse
    assert "too small to permute" in few


@pytest.mark.parametrize("option", [{}, {"alpha": 5}, {"sead": 1}])
def test_faults_in_the_config_hide_none_in_the_data(folder, option):
    contrasts = {"key": CONTRAST | {"refrence": "x"}, "level": CONTRAST | {"test": "yess"}}
    write_config(contrasts=contrasts, gene_sets={"gone": "gone.gmt"}, **option)
    checked = invoke("check")
    assert checked.exit_code == 1
    assert len(checked.stderr.splitlines()) == 3 + len(option)
    for fault in ("unknown key 'refrence'", "'gone.gmt' does not exist", "no level 'yess'", *option):
        assert fault in checked.stderr


def test_a_missing_matrix_is_one_fault_and_hides_none_in_the_sets(folder):
    Path("empty.gmt").touch()
    write_config(expression="gone.tsv", gene_sets={"empty": "empty.gmt"})
    matrix, sets = invoke("check").stderr.splitlines()
    assert "'gone.tsv' does not exist" in matrix
    assert "holds no sets" in sets


def test_check_says_what_it_understood_and_says_it_once(folder):
    matrix = Path("my data/matrix.tsv")
    matrix.write_text("# A title\n" + matrix.read_text())
    Path("my data/sets.gmt").write_text("up\t\tG1\tg2\tg3\tflat\tabsent\n")
    write_config(contrasts={"one": CONTRAST, "two": CONTRAST | {"permutations": 1000}})
    said = invoke("check").stdout
    for fact in ("A title", "'G1' as 'g1'", "4 of them in the matrix (gmt)", "200 drawn from 924", "all 924 distinct"):
        assert said.count(fact) == 1
    for fact in ("6 × 'yes'", "1 dropped ('flat')", "3 of its 5 genes are tested", "memory to permute"):
        assert said.count(fact) == 2


def test_matching_reaches_the_log_the_summary_and_query(folder, monkeypatch, caplog):
    skip_figures(monkeypatch)
    with Path("my data/matrix.tsv").open("a") as matrix:
        matrix.write("G1" + "\t5" * 12 + "\n")
    Path("sets.txt").write_text("G1, G2, G3, 1-Mar")
    write_config(gene_sets={"mine": {"path": "sets.txt", "layout": "list"}})
    with caplog.at_level("INFO", "marasca"):
        run_steps()
    summary = json.loads(Path("results/main/summary.json").read_text())
    answer = json.loads(invoke("query", "results", "--genes", "sets.txt", "--json").stdout)
    assert (answer["tested"], answer["unknown"]) == (2, ["G1", "1-Mar"])
    assert "\nsets\t\t4\t2\t" in Path("results/main/sets/mine.tsv").read_text()
    for said in (caplog.text, *(" ".join(record["notes"] + record["warnings"]) for record in (summary, answer))):
        assert "'G2' as 'g2'" in said
        assert "dates: '1-Mar'" in said


@pytest.mark.parametrize(
    ("group", "file"),
    [("0::/job/step", "job/memory.max"), ("4:cpu,memory:/docker/hidden", "memory/memory.limit_in_bytes")],
)
def test_a_control_group_limits_the_memory(tmp_path, group, file):
    assert memory_limit(tmp_path) > 5000
    for name, text in {"proc/self/cgroup": group, f"sys/fs/cgroup/{file}": "5000\n"}.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "sys/fs/cgroup/memory.max").write_text("max\n")
    assert memory_limit(tmp_path) == 5000


def test_text_that_a_spreadsheet_would_run_stays_text(tmp_path):
    names = ["=1+1", "+a", "-b", "@c", " =d", "e\t=f", '"=g"']
    write_table(pd.DataFrame({"set": names, "effect": -1.5}), tmp_path / "table.tsv")
    table = pd.read_csv(tmp_path / "table.tsv", sep="\t")
    assert table["set"].tolist() == ["'=1+1", "'+a", "'-b", "'@c", "' =d", "e =f", '"=g"']
    assert set(table["effect"]) == {-1.5}


def test_a_sample_that_is_not_in_the_matrix_lets_no_job_start(folder):
    with Path("my data/samples.tsv").open("a") as sheet:
        sheet.write("stranger\tyes\tcity\n")
    with pytest.raises(marasca.InputError, match="stranger"):
        run_step(Study.read(), "prepare", "main")
    assert not Study.read().workspace.of("main").prepared.exists()


def test_a_run_that_cannot_fit_in_memory_is_refused(folder, monkeypatch):
    monkeypatch.setattr("marasca.permuting.plan.Plan.memory", lambda plan, threads: 10**15)
    assert "1,000,000.0 GB of memory" in invoke("check").stderr


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_missing_config_is_explained(folder, command):
    result = invoke(command, "absent.yaml")
    assert result.exit_code == 1
    assert "absent.yaml: there is no such configuration file" in result.stderr


def test_query_counts_repeats_once_and_lists_unknown_names(finished):
    Path("list.txt").write_text("g1\ng2\ng1\ng50\nnobody\n")
    answer = json.loads(invoke("query", "results/main", "--genes", "list.txt", "--json").stdout)
    expected = marasca.load("results/main/bounds.npz").discoveries(["g1", "g2", "g50"])
    assert (answer["size"], answer["tested"], answer["discoveries"], answer["unknown"]) == (4, 3, expected, ["nobody"])
    spoken = invoke("query", "results", "--genes", "list.txt", "--alpha", "0.1").stdout
    assert "With 90% confidence, at least 2 of the 3 genes" in spoken
    assert "'nobody'" in spoken
    Path("list.txt").write_text("nobody\n")
    assert "none of its genes" in invoke("query", "results/main", "--genes", "list.txt").stderr
    assert "holds no bounds.npz" in invoke("query", "config", "--genes", "list.txt").stderr


def test_help_and_query_load_no_heavy_library(finished):
    Path("list.txt").write_text("g1\n")
    script = (
        "import sys; from marasca.cli import app\n"
        "for words in ['--help'], ['query', 'results', '--genes', 'list.txt']: app(words, standalone_mode=False)\n"
        "print(sorted({'numba', 'anndata', 'snakemake', 'matplotlib'} & set(sys.modules)))"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "With 95% confidence" in printed
    assert printed.endswith("[]\n")


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--cores 2", Arguments(snakemake=["--cores", "2"])),
        ("a.yaml -n", Arguments([Path("a.yaml")], snakemake=["-n"])),
        ("--cores 2 a.yaml", Arguments([Path("a.yaml")], snakemake=["--cores", "2"])),
        ("--configfile=a.yaml -d there", Arguments([Path("a.yaml")], directory=Path("there"))),
        ("--config seed=01 alpha=0.1 -k", Arguments(overrides={"seed": "01", "alpha": "0.1"}, snakemake=["-k"])),
    ],
)
def test_run_tells_its_own_arguments_from_snakemakes(words, expected):
    assert Arguments.parse(words.split()) == expected


def test_a_contrasts_key_at_the_top_is_told_where_it_belongs(folder):
    write_config(blocks="site")
    assert "blocks: unknown key 'blocks' for the whole study. It belongs in a contrast" in invoke("check").stderr
