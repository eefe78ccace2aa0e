"""`marasca draft`: what it chooses for each kind of study, and that its text runs as it stands."""

import math
import re
from itertools import islice, product
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import sparse
from study.tiny import ROOT, discoveries, invoke, run_steps, skip_figures, succeed

from marasca.study.config.reading import read_config
from marasca.study.draft.reference_level import guess_reference

GENES = [f"g{number}" for number in range(80)]
FILES = ("matrix.tsv", "--samples", "samples.tsv")
SETS = ("--gene-sets", "sets.gmt")


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sets.gmt").write_text("\t".join(["risen", "", *GENES[:12]]) + "\n" + "\t".join(["flat", "", *GENES[50:]]))


def logs(samples, seed=0):
    return np.random.default_rng(seed).normal(8, 0.3, (len(GENES), samples)) + np.linspace(-3, 3, len(GENES))[:, None]


def write_study(values=None, genes=GENES, **columns):
    sheet = pd.DataFrame(columns, dtype=object).rename(index="s{}".format)
    sheet.to_csv("samples.tsv", sep="\t", index_label="sample")
    values = logs(len(sheet)) if values is None else values
    pd.DataFrame(values, genes, sheet.index).to_csv("matrix.tsv", sep="\t", index_label="gene")


def groups(reference, test):
    return {"group": ["control"] * reference + ["treated"] * test}


def pairs(count):
    return groups(count, count) | {"donor": [f"d{number}" for number in range(count)] * 2}


def draft(*words):
    """Draft, save the text as the default config, and give it as read, with the command's result."""
    result = invoke("draft", *words)
    assert result.exit_code == 0, result.stderr
    Path("config").mkdir(exist_ok=True)
    Path("config/config.yaml").write_bytes(result.stdout_bytes)
    return read_config([Path("config/config.yaml")]), result


def refusal(*words):
    result = invoke("draft", *words)
    assert (result.exit_code, result.stdout) == (1, "")
    return result.stderr


def comments(result):
    return " ".join(line.partition("# ")[2] for line in result.stdout.splitlines())


def only(config):
    (contrast,) = config.contrasts.values()
    return contrast


def method_of(contrast):
    """The method or else the resampling, the statistic, the template, and whether there is a focus."""
    options = contrast.options()
    way = options.resampling if options.permutes else options.method
    return way, options.statistic, options.template, bool(options.focus)


ROTATIONS = ("rotations", "moderated", "shifted", True)
PERMUTATION = ("permutation", "moderated", "convex", True)
SIMES = ("simes", "moderated", "convex", False)


def time_course(subjects):
    return {"group": [0, 1, 5] * subjects, "donor": np.repeat(range(subjects), 3)}


@pytest.mark.parametrize(
    ("columns", "relabellings", "expected"),
    [
        (groups(3, 3), math.comb(6, 3) // 2, ROTATIONS),
        (groups(2, 3), math.comb(5, 2), ROTATIONS),
        (groups(3, 6), math.comb(9, 3), ROTATIONS),
        (groups(5, 5), None, PERMUTATION),
        (groups(9, 30), None, PERMUTATION),
        (groups(10, 10), None, ("permutation", "welch", "convex", True)),
        (pairs(3), 2**2, SIMES),
        (pairs(7), 2**6, ROTATIONS),
        (pairs(8), None, PERMUTATION),
        (time_course(5), 2**4, SIMES),
        (time_course(6), 2**5, ("flips", "moderated", "convex", False)),
        (time_course(7), 2**6, ("flips", "moderated", "convex", True)),
    ],
)
def test_the_design_decides_the_method(columns, relabellings, expected):
    write_study(**columns)
    subjects = ("--subjects", "donor") if "donor" in columns else ()
    config, result = draft(*FILES, "--variable", "group", *subjects, *SETS)
    assert method_of(only(config)) == expected
    assert result.stderr == ""
    assert ("approximate" in result.stdout) == (expected in (ROTATIONS, SIMES))
    if relabellings is not None:
        assert f"only {relabellings} ways to shuffle" in result.stdout


def test_no_choice_depends_on_what_the_tests_find():
    values = logs(12)
    write_study(values, **groups(6, 6))
    _, without_effect = draft(*FILES, "--variable", "group", *SETS)
    values[:40, 6:] += np.random.default_rng(1).normal(4, 3, (40, 6))
    write_study(values, **groups(6, 6))
    assert "warning" in invoke("check").stdout
    assert draft(*FILES, "--variable", "group", *SETS)[1].output == without_effect.output


def test_shared_choices_stand_at_the_top_and_a_small_group_stops_no_other():
    sizes = {"a": (3, 3), "b": (6, 6), "c": (2, 2), "d": (4, 0)}
    write_study(
        group=[level for size in sizes.values() for level in groups(*size)["group"]],
        tissue=[tissue for tissue, size in sizes.items() for _ in range(sum(size))],
    )
    config, result = draft(*FILES, "--variable", "group", "--each", "tissue", *SETS)
    assert {contrast.where["tissue"][0]: method_of(contrast) for contrast in config.contrasts.values()} == {
        "a": ROTATIONS,
        "b": PERMUTATION,
    }
    plain = yaml.safe_load(result.stdout)
    assert {"statistic", "focus"} <= plain.keys()
    assert result.stdout.count("statistic:") == 1
    assert not {"resampling", "template"} & plain.keys()
    for text in (result.stdout, result.stderr):
        assert "Too few samples: 2 against 2" in text
        assert "Too few samples: 0 of 'treated' against 4 of 'control'" in text
    assert "  # c_group_treated_vs_control:" in result.stdout


def test_two_against_two_is_a_last_resort_and_one_sample_an_error():
    write_study(**groups(2, 2))
    config, result = draft(*FILES, "--variable", "group", *SETS)
    assert method_of(only(config)) == SIMES
    assert "not as evidence" in comments(result)
    assert "not as evidence" in result.stderr
    write_study(**groups(3, 1))
    assert "1 of 'treated' against 3 of 'control'" in refusal(*FILES, "--variable", "group")


def test_a_lone_first_sample_is_not_taken_for_the_reference():
    write_study(group=list("abbbccc"))
    contrast = only(draft(*FILES, "--variable", "group")[0])
    assert (contrast.test, contrast.reference) == ("c", "b")


def test_broken_pairs_and_missing_values():
    columns = pairs(9)
    columns["group"][0] = "NA"
    columns["donor"][1] = ""
    write_study(**columns)
    config, result = draft(*FILES, "--variable", "group", "--subjects", "donor")
    contrast = only(config)
    assert (contrast.pairs, contrast.subjects, contrast.drop_missing) == (None, "donor", True)
    assert "no value of 'group' or 'donor': 's0', 's1'" in comments(result)
    assert "only 64 ways" in result.stdout  # Seven subjects have both levels.


@pytest.mark.parametrize(
    ("levels", "reference"),
    [
        (["KO", "WT"], "WT"),
        (["drug", "WT", "Vehicle"], "Vehicle"),
        (["sh-MYC", "sh-ctrl"], "sh-ctrl"),
        (["10", "2", "-1"], "-1"),
        (["24 h", "6 h"], "6 h"),
        (["uncontrolled", "abnormal"], "uncontrolled"),
    ],
)
def test_the_guess_of_the_reference(levels, reference):
    assert guess_reference(levels).level == reference


def test_numbers_are_a_slope_unless_they_are_codes_or_have_a_reference():
    write_study(dose=[10, 2, 0.5] * 3, code=["003", "002", "001"] * 3)
    assert only(draft(*FILES, "--variable", "DOSE")[0]).numeric
    config, result = draft(*FILES, "--variable", "dose", "--reference", "2.0")
    assert [(contrast.test, contrast.reference) for contrast in config.contrasts.values()] == [
        ("0.5", "2"),
        ("10", "2"),
    ]
    assert "guess" not in result.stdout
    config, result = draft(*FILES, "--variable", "code")
    assert {contrast.reference for contrast in config.contrasts.values()} == {"001"}
    assert "A guess" in result.stdout


def test_any_level_heading_and_path_survives():
    levels = ["001", "yes", "1e3", "CD4+ T", "T/NK", "t nk", "Δsnf2", "a: #b", 'it\'s "x" \\', "two\nlines", "~", "-"]
    levels += ["..", "é" * 200, "é" * 201, "a,\xa0b", "[{x}]", "2020-01-01", "1_000", "a\u2028b"]
    heading = "the: 'kind' #1"
    obs = pd.DataFrame({heading: np.repeat(["no", *levels], 3), "7": "*"}).rename(index="s{}".format)
    anndata.AnnData(logs(len(obs)).T, obs, pd.DataFrame(index=GENES)).write_h5ad("a: #b.h5ad")
    Path("other").mkdir()
    for path in ("yes.gmt", "other/YES.gmt"):
        Path(path).write_text(Path("sets.gmt").read_text())

    sets = ("--gene-sets", "yes.gmt", "--gene-sets", "other/YES.gmt", "--gene-sets", "yes.gmt")
    config, result = draft("a: #b.h5ad", "--variable", heading, "--each", "7", *sets)
    assert config.focus_names == ["yes", "YES_2"]
    assert sorted(contrast.test for contrast in config.contrasts.values()) == sorted(levels)
    assert len({name.casefold() for name in config.contrasts}) == len(levels)
    plain = yaml.safe_load(result.stdout)  # As Snakemake reads it.
    assert plain["expression"] == {"path": "a: #b.h5ad"}
    assert sorted(plain["contrasts"].values(), key=lambda contrast: contrast["test"]) == [
        {"variable": heading, "test": level, "reference": "no", "where": {"7": "*"}} for level in sorted(levels)
    ]


def with_gaps(values, genes, gap=np.nan):
    values[np.arange(genes), np.arange(genes) % values.shape[1]] = gap
    return values


RAW = 2 ** logs(6)
PARTLY_WHOLE = np.where(np.arange(len(GENES))[:, None] % 2, RAW, RAW.round())


@pytest.mark.parametrize(
    ("values", "keys", "way"),
    [
        (logs(6), {}, "rotations"),
        (RAW.round(), {"counts": True, "trend": True}, "rotations"),
        (PARTLY_WHOLE, {"counts": True, "trend": True}, "rotations"),
        (RAW, {"log": True}, "rotations"),
        ((RAW / RAW.sum(axis=0) * 1e6).round(), {"log": True}, "rotations"),
        (RAW - 100, {"counts": False}, "rotations"),
        (with_gaps(logs(6), 2), {"missing": "drop"}, "rotations"),
        (with_gaps(logs(6), 30), {"missing": "keep"}, "simes"),
        (with_gaps((RAW * 1e4).round(), 30, gap=0), {"zero_is_missing": True, "missing": "keep"}, "simes"),
        (with_gaps(logs(6) + 15, 30, gap=0), {"zero_is_missing": True, "log": False, "missing": "keep"}, "simes"),
    ],
)
def test_the_kind_of_values(values, keys, way):
    write_study(values, **groups(3, 3))
    config, result = draft(*FILES, "--variable", "group")
    plain = yaml.safe_load(result.stdout)
    written = plain["expression"] | {key: plain[key] for key in ("trend", "missing") if key in plain}
    assert written == {"path": "matrix.tsv", **keys}
    assert method_of(only(config))[0] == way
    assert result.stderr == ""


def test_a_column_of_subjects_is_pointed_out_and_not_used():
    write_study(**pairs(4), sex=list("ffmm") * 2, cage=list("aabbccdd"), alias=list("xxxxyyyy"), age=range(8))
    config, result = draft(*FILES, "--variable", "group")
    assert (only(config).pairs, only(config).subjects) == (None, None)
    paired, gathered = result.stderr.splitlines()
    assert "--subjects donor" in paired
    assert "--subjects cage" in gathered
    assert "--subjects donor" in comments(result)


def test_gene_sets_with_other_names():
    ids = [f"ENSG{number:011}" for number in range(len(GENES))]
    write_study(genes=ids, **groups(3, 3))
    config, result = draft(*FILES, "--variable", "group", *SETS)
    assert (config.gene_sets, config.focus_names) == ({}, [])
    assert "`id_map: FILE`" in comments(result)
    assert "`id_map: FILE`" in result.stderr

    table = pd.read_csv("matrix.tsv", sep="\t", index_col=0)
    table.assign(symbol=GENES).to_csv("matrix.tsv", sep="\t")
    config, _ = draft(*FILES, "--variable", "group", *SETS)
    assert (config.expression.genes, config.focus_names) == ("symbol", ["sets"])

    write_study(genes=[f"{one}|{other}" for one, other in zip(ids, GENES, strict=True)], **groups(3, 3))
    assert draft(*FILES, "--variable", "group", *SETS)[0].expression.name_part == 2


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ((*FILES, "--variable", "grp"), "The choices are 'group', 'donor', 'site'."),
        ((*FILES, "--variable", "group", "--subjects", "x"), "The choices are 'group', 'donor', 'site'."),
        ((*FILES, "--variable", "group", "--each", "x"), "The choices are 'group', 'donor', 'site'."),
        ((*FILES, "--variable", "group", "--reference", "x"), "The choices are 'control', 'treated'."),
        ((*FILES, "--variable", "group", "--each", "group"), "--variable and --each both name"),
        ((*FILES, "--variable", "site"), "only the value 'here'"),
        ((*FILES, "--variable", "group", "--gene-sets", "absent.gmt"), "absent.gmt: no such file"),
        (("matrix.tsv", "--variable", "group"), "with --samples"),
        (("{a}.tsv", "--variable", "group"), "Snakemake cannot take"),
        (("two.xlsx", *FILES[1:], "--variable", "group"), "`expression: {path: FILE, KEY: VALUE}`"),
    ],
)
def test_bad_input(words, expected):
    write_study(**pairs(4), site=["here"] * 8)
    if "two.xlsx" in words:
        with pd.ExcelWriter("two.xlsx") as workbook:
            for name in ("one", "other"):
                pd.read_csv("matrix.tsv", sep="\t").to_excel(workbook, sheet_name=name, index=False)
    assert expected in refusal(*words)


# Single cells


def cells(*, is_paired=False):
    """Eight donors' T cells, in which the first genes rise, their B cells, and a type with few cells."""
    rows = [
        (f"d{donor}", level, kind)
        for donor in range(8)
        for level in (("ctrl", "stim") if is_paired else ("ctrl" if donor < 4 else "stim",))
        for kind, count in {"CD4+ T": 20, "B": 15, "pDC": 12 if donor == 0 else 2, "T/NK": 1}.items()
        for _ in range(count)
    ]
    obs = pd.DataFrame(rows, columns=["donor", "condition", "cell_type"]).rename(index=str)
    means = np.full((len(obs), len(GENES)), 3.0)
    means[((obs["condition"] == "stim") & (obs["cell_type"] == "CD4+ T")).to_numpy(), :12] *= 4
    counts = sparse.csr_matrix(np.random.default_rng(0).poisson(means).astype(np.float32))
    return anndata.AnnData(counts.log1p(), obs, pd.DataFrame(index=GENES), layers={"counts": counts})


CELLS = ("cells.h5ad", "--variable", "condition")
BY_TYPE = (*CELLS, "--subjects", "donor", "--each", "cell_type")


@pytest.mark.workflow
def test_draft_and_run_on_cells_of_which_some_types_are_rare():
    cells().write_h5ad("cells.h5ad")
    Path("study.yaml").write_bytes(invoke("draft", *BY_TYPE, *SETS).stdout_bytes)
    succeed("marasca", "run", "study.yaml")
    found = {path.parent.name: discoveries(path.parent) for path in Path("results").glob("[!.]*/summary.json")}
    assert found.keys() == {"B_condition_stim_vs_ctrl", "CD4+_T_condition_stim_vs_ctrl"}
    assert found["B_condition_stim_vs_ctrl"] == 0
    assert found["CD4+_T_condition_stim_vs_ctrl"] >= 8


def test_cells_are_summed_by_the_variable_too_if_it_varies_within_donors():
    cells(is_paired=True).write_h5ad("cells.h5ad")
    config, result = draft(*BY_TYPE)
    assert config.expression.reader_arguments() == {
        "layer": "counts",
        "counts": True,
        "pseudobulk": ["donor", "cell_type", "condition"],
    }
    assert [contrast.pairs for contrast in config.contrasts.values()] == ["donor", "donor"]
    nearly_lost, lost = sorted(result.stderr.splitlines(), key=str.casefold)
    assert "T_NK_condition_stim_vs_ctrl is left out" in lost
    assert "loses 16 of its 16 samples, for having fewer than 10 cells" in lost
    assert "loses 14 of its 16 samples, for having fewer than 10 cells" in nearly_lost


def test_cells_with_counts_in_raw_and_a_sheet_of_numbered_donors():
    adata = cells()
    adata.obs["donor"] = adata.obs["donor"].str.removeprefix("d")  # They match the first cells' names.
    adata.obs[["donor", "condition"]].drop_duplicates().to_csv("donors.tsv", sep="\t", index=False)
    del adata.obs["condition"]
    adata.raw = anndata.AnnData(adata.layers.pop("counts"), var=adata.var)
    adata.layers["scaled"] = adata.X * 0.5
    adata.write_h5ad("cells.h5ad")
    config, _ = draft(*BY_TYPE, "--samples", "donors.tsv")
    assert (config.expression.layer, config.expression.pseudobulk) == ("raw", ["donor", "cell_type"])
    assert "samples: 4 × 'ctrl', 4 × 'stim'" in invoke("check").stdout
    assert "'donor', 'cell_type', 'condition'" in refusal("cells.h5ad", "--samples", "donors.tsv", "--variable", "x")


def test_cells_are_never_replicates():
    adata = cells()
    adata.obs["name"] = adata.obs_names
    adata.obs["score"] = np.linspace(0, 1, len(adata))
    adata.write_h5ad("cells.h5ad")
    barcodes = ["".join(bases) for bases in islice(product("ACGT", repeat=14), len(adata))]
    anndata.AnnData(adata.layers["counts"], adata.obs.set_axis(barcodes), adata.var).write_h5ad("barcoded.h5ad")
    for words in (CELLS, ("barcoded.h5ad", *CELLS[1:], "--subjects", "name")):
        message = refusal(*words)
        assert "not replicates" in message
        assert "could name them are 'donor', 'cell_type'." in message
    assert "no sum has the 10" in refusal("cells.h5ad", "--variable", "score", "--subjects", "donor")

    del adata.layers["counts"], adata.obs["cell_type"]
    adata.write_h5ad("cells.h5ad")
    assert "many share each value of 'donor'" in refusal(*CELLS)
    assert refusal(*CELLS, "--subjects", "donor").endswith("as the layer `counts`.\n")


def test_many_samples_on_a_small_panel_can_be_declared_to_be_samples():
    counts = np.random.default_rng(0).poisson(100, (len(GENES), 100))
    write_study(counts, **groups(50, 50), patient=range(100))
    assert "If the rows are samples" in refusal(*FILES, "--variable", "group")
    assert draft(*FILES, "--variable", "group", "--subjects", "patient")[0].expression.pseudobulk is None


def test_cells_that_were_summed_before_are_samples():
    obs = pd.DataFrame(pairs(15)).merge(pd.DataFrame({"cell_type": list("abc")}), how="cross")
    counts = (2 ** logs(len(obs))).round().T
    anndata.AnnData(counts, obs.rename(index=str), pd.DataFrame(index=GENES)).write_h5ad("sums.h5ad")
    config, _ = draft("sums.h5ad", "--variable", "group", "--subjects", "donor", "--each", "cell_type")
    assert config.expression.pseudobulk is None
    assert [contrast.pairs for contrast in config.contrasts.values()] == ["donor"] * 3


# Real studies


def test_the_example_of_the_manual():
    command = re.search(
        r"^marasca draft (.*?) > ", (ROOT / "docs/how-to/draft.md").read_text("utf-8"), re.MULTILINE | re.DOTALL
    )
    Path("config").mkdir()
    Path("config/data").symlink_to(ROOT / "config/data")
    config, _ = draft(*command[1].replace("\\", "").split())
    assert config.focus_names == ["go_bp"]
    assert [(*contrast.where["outcome"], contrast.test, contrast.pairs) for contrast in config.contrasts.values()] == [
        (outcome, hours, "subject") for outcome in ("symptomatic", "asymptomatic") for hours in ("45", "77", "108")
    ]


@pytest.mark.workflow
def test_four_pairs_of_airway_cells_give_bounds_on_pathways(data, monkeypatch):
    files = (data / "airway_counts.tsv.gz", "--samples", data / "airway_samples.tsv")
    sets = ("--gene-sets", data / "hallmark.gmt.gz")
    config, _ = draft(*map(str, (*files, *sets)), "--variable", "dex", "--subjects", "donor")
    assert method_of(only(config)) == ROTATIONS
    skip_figures(monkeypatch)
    run_steps()
    table = pd.read_csv("results/dex_treated_vs_control/sets/hallmark.tsv", sep="\t")
    assert table["discoveries"].sum() >= 1.7 * 455  # The sum of Simes' bounds.
