"""The workflow as a module of a user's own."""

import json
import re
import shutil
from pathlib import Path

import pytest
from study.tiny import ROOT, invoke, launch, planned_jobs, snapshot


def snakemake(*words):
    result = launch("snakemake", "--cores", "2", *words)
    assert result.returncode == 0, result.stderr
    return planned_jobs(result.stdout + result.stderr)


def steps(contrast):
    return [f"posthoc_{step} {contrast}" for step in ("prepare", "permute", "calibrate", "render_contrast", "report")]


def test_the_manuals_workflow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    invoke("init", ".")
    (text,) = re.findall(
        r"^```python\n(.*?)^```", (ROOT / "docs/how-to/workflow.md").read_text(), re.DOTALL | re.MULTILINE
    )
    Path("Snakefile").write_text(text)
    before, expected = snapshot(), sorted(["unpack", *steps("late"), "top_genes"])
    assert snakemake("--dry-run") == expected
    assert snapshot() == before

    assert snakemake() == expected
    assert len(Path("top_genes.tsv").read_text().splitlines()) == 11
    summary = json.loads(Path("posthoc/results/late/summary.json").read_text())
    assert (summary["alpha"], summary["relabellings"]) == (0.1, 1000)
    assert not [*Path().glob("results"), *Path("posthoc").rglob("early*")]
    assert snakemake() == []
    assert snakemake("--dry-run", "--forcerun", "unpack") == expected

    # The user's job is due below a contrast that is not, while another contrast is computed.
    Path("top_genes.tsv").unlink()
    planned = snakemake("--dry-run", "top_genes.tsv", "posthoc/results/early/genes.tsv")
    assert planned == sorted([*steps("early"), "top_genes"])


TABLES = """
from marasca.study.packaged import SNAKEFILE

rule table:
    output: temp("tables/{contrast}.csv")
    shell: "cp source.csv {output}"

module posthoc:
    snakefile: str(SNAKEFILE)
    config: {"contrasts": {1: {"p_values": "tables/1.csv"}, "b": {"p_values": "tables/b.csv"}}}
    pathvars:
        results="out"

use rule * from posthoc as posthoc_*

rule wanted:
    input: expand(rules.posthoc_report.output.genes_tsv, contrast="1")
    default_target: True

use rule report from posthoc as posthoc_report with:
    priority: 5
"""


@pytest.mark.usefixtures("_forked_jobs")
def test_a_temporary_table_is_made_for_its_own_contrast_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("source.csv").write_text("gene,pvalue\n" + "".join(f"g{rank},{(rank / 50) ** 3}\n" for rank in range(1, 51)))
    Path("Snakefile").write_text(TABLES)
    ours = [f"posthoc_{rule} 1" for rule in ("calibrate", "prepare_table", "render_contrast", "report")]
    assert snakemake() == [*ours, "table 1", "wanted"]
    assert Path("out/1/genes.tsv").exists()
    assert not Path("tables/1.csv").exists()
    shutil.rmtree(".snakemake")
    assert snakemake() == []
