"""The examples in the README and the docs. Those of the tutorials are run by `make docs`."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib import pyplot
from scipy import stats
from study.tiny import invoke, run_steps, skip_figures

import marasca
from marasca import errors

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    if ">>>" in page.read_text("utf-8") and page.parent.name != "tutorials"
]
NAMES = {name: getattr(marasca, name) for name in marasca.__all__ if name != "pl"}
NAMES |= {f"pl.{name}": getattr(marasca.pl, name) for name in marasca.pl.__all__}
MEMBERS = {name: getattr(value, "fget", value) for name, value in vars(marasca.Bounds).items() if name[0] != "_"}


def run(text, name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(re.sub("^```$", "", text, flags=re.MULTILINE), {}, name, name, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    sections = page.read_text("utf-8").split("\n## ")
    run("\n".join(part for part in sections if "MARASCA_DATA" not in part), page.name, tmp_path, monkeypatch)


def test_examples_on_data_that_cannot_be_shipped(data, tmp_path, monkeypatch):
    monkeypatch.setenv("MARASCA_DATA", str(data))
    run((ROOT / "docs/reference/paper.md").read_text("utf-8"), "paper.md", tmp_path, monkeypatch)


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize(
    "block",
    [*blocks("reference/configuration.md", "yaml"), *blocks("how-to/choosing.md", "yaml")],
    ids=lambda block: block.split(":")[0],
)
def test_configurations_fit_the_example(block, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    monkeypatch.chdir(tmp_path)
    example = yaml.safe_load(Path("config/config.yaml").read_text())
    del example["comparisons"]  # Their contrasts are replaced.
    Path("shown.yaml").write_text(yaml.safe_dump(example | yaml.safe_load(block)))
    result = invoke("check", "shown.yaml")
    assert result.exit_code == 0, result.stderr


def test_the_api_page_lists_every_public_name_error_and_warning():
    listed = re.findall(r"^   ~?marasca\.(\S+)$", (ROOT / "docs/reference/api.md").read_text("utf-8"), re.MULTILINE)
    kinds = [
        f"errors.{name}"
        for name, kind in inspect.getmembers(errors, inspect.isclass)
        if issubclass(kind, errors.InputError | errors.MarascaWarning) and name not in NAMES
    ]
    assert sorted(listed) == sorted([*NAMES, *(f"Bounds.{name}" for name in MEMBERS), *kinds])


def arguments(value):
    if value in (marasca.Bounds, marasca.InputError):  # Users make neither.
        return []
    return [name for name in inspect.signature(value).parameters if name != "self"]


@pytest.mark.parametrize(("name", "value"), [*NAMES.items(), *MEMBERS.items()])
def test_every_public_name_has_its_arguments_its_result_and_an_example(name, value):
    text = inspect.getdoc(value)
    documented = re.findall(r"^    (\w+): ", text.partition("Args:")[2].partition("\n\n")[0], re.MULTILINE)
    assert sorted(documented) == sorted(arguments(value))
    is_value = inspect.isclass(value) or isinstance(vars(marasca.Bounds).get(name), property)
    assert "Returns:" in text or is_value or name in ("save", "write_results")
    assert ">>> " in text


@pytest.fixture
def _among_a_users_files(tmp_path, monkeypatch):
    """Five donors against five; of 300 genes, the first 20 go up and the next 20 down."""
    monkeypatch.chdir(tmp_path)
    rng, genes = np.random.default_rng(0), pd.Index([f"GENE{number}" for number in range(300)])
    sheet = pd.DataFrame({"condition": ["control"] * 5 + ["treated"] * 5}, [f"d{number}" for number in range(10)])
    effects = np.repeat([2, -2, 0], [20, 20, 260])
    means = 2 ** (rng.normal(8, 1, 300) + rng.normal(0, 0.2, (10, 300)) + np.outer(np.arange(10) >= 5, effects))
    pd.DataFrame(counts := rng.poisson(means).T, genes, sheet.index).to_csv("counts.tsv", sep="\t")
    sheet.rename_axis("sample").to_csv("samples.tsv", sep="\t")
    Path("pathways.gmt").write_text("\t".join(["risen", "", *genes[:20]]) + "\n" + "\t".join(["flat", "", *genes[99:]]))
    test = stats.ttest_ind(np.log2(counts[:, 5:]), np.log2(counts[:, :5]), axis=1)
    table = {"baseMean": counts.mean(axis=1), "log2FoldChange": test.statistic / 8, "lfcSE": 0.125}
    pd.DataFrame(table | {"stat": test.statistic, "pvalue": test.pvalue, "padj": 1.0}, genes).to_csv("deseq2.csv")
    cells = sheet.rename_axis("donor").reset_index().loc[np.repeat(np.arange(10), 30)]
    cells = cells.assign(cell_type=["monocyte", "T cell"] * 150).set_axis([f"c{number}" for number in range(300)])
    layers = {"counts": rng.poisson(np.repeat(means, 30, axis=0) / 15)}
    anndata.AnnData(np.log1p(layers["counts"]), cells, pd.DataFrame(index=genes), layers=layers).write_h5ad(
        "cells.h5ad"
    )
    Path("config").mkdir()
    skip_figures(monkeypatch)


@pytest.mark.usefixtures("_among_a_users_files")
def test_the_notebooks_script_gives_the_workflows_tables():
    (script,) = blocks("tutorials/notebook.md", "python")
    assert len(script.splitlines()) <= 10
    exec(script, {name: pd.read_csv(f"{name}.tsv", sep="\t", index_col=0) for name in ("counts", "samples")})
    assert len(pyplot.get_fignums()) >= 3
    pyplot.close("all")

    Path("config/config.yaml").write_text(blocks("tutorials/notebook.md", "yaml")[0])
    run_steps()
    tables = [path.relative_to("results") for path in Path("results/treatment").rglob("*.tsv")]
    assert len(tables) == 5
    for table in tables:
        assert table.read_bytes() == ("results" / table).read_bytes(), table


@pytest.mark.usefixtures("_among_a_users_files")
@pytest.mark.parametrize(
    "block",
    [
        blocks("tutorials/notebook.md", "yaml")[0],
        blocks("tutorials/deseq2-table.md", "yaml")[0].replace("config/data/go_bp.gmt.gz", "pathways.gmt"),
        blocks("tutorials/single-cells.md", "yaml")[-1],
    ],
    ids=["counts", "deseq2", "cells"],
)
def test_the_tutorials_configurations_find_a_planted_pathway(block):
    Path("config/config.yaml").write_text(block)
    (name,) = run_steps().config.contrasts
    sets = pd.read_csv(f"results/{name}/sets/pathways.tsv", sep="\t", index_col="set")
    assert sets.loc["risen", "up"] >= 18
    assert sets.loc["flat", "discoveries"] == sets.loc["risen", "down"] == 0
