"""One study of counts, written in every layout, gives the same tables."""

import gzip
import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path
from typing import get_args

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse
from study.tiny import invoke, run_steps, skip_figures, tables, write_config

from marasca import InputError
from marasca.io.layouts.choice import LAYOUTS
from marasca.study.config.schema import Config
from marasca.study.config.sources import Expression, Layout
from marasca.study.validation import Validation

SHEET = pd.DataFrame({"class": ["ill"] * 5 + ["well"] * 5}, pd.Index([f"GSM{n}" for n in range(10)], name="sample"))
GENES = pd.Index(["None", "001", "1e3", "x#1", *(f"g{number}" for number in range(36))], name="gene")
MEANS = np.where((np.arange(40) < 8)[:, None] & (np.arange(10) < 5), 900, 200)
COUNTS = pd.DataFrame(np.random.default_rng(0).poisson(MEANS), GENES, SHEET.index.rename(None))


def tsv(frame, **options):
    return frame.to_csv(sep="\t", lineterminator="\n", **options)


def save(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return {"path": name}


def row(*cells):
    return "\t".join(map(str, cells)) + "\n"


def annotated(counts, **columns):
    return pd.concat([pd.DataFrame(columns, counts.index), counts], axis=1)


def plain(counts):
    return save("matrix.tsv", tsv(counts))


def transposed(counts):
    return save("matrix.csv", annotated(counts.T, age=range(10)).to_csv(index_label="id"))


def write_table(counts):
    return save("matrix.txt", counts.to_csv(sep=" ", index_label=False, quoting=2))


def xlsx(counts):
    counts.to_excel("matrix.xlsx", startrow=2)
    return {"path": "matrix.xlsx"}


def parquet(counts):
    counts.to_parquet("matrix.parquet")
    return {"path": "matrix.parquet"}


def featurecounts(counts):
    bams = counts.rename(columns="star/{}/Aligned.sortedByCoord.out.bam".format)
    table = annotated(bams, Chr="1;1", Start="5;90", End="20;99", Strand="+;+", Length=26)
    return save(
        "counts.txt", '# Program:featureCounts v2; Command:"featureCounts"\n' + tsv(table, index_label="Geneid")
    )


def nfcore(counts):
    return save("merged.tsv", tsv(annotated(counts.astype(float), gene_name="symbol"), index_label="gene_id"))


def geo(counts):
    text = row("!Series_title", '"A study"') + "\n" + row("!Sample_geo_accession", *counts)
    text += row("!Sample_characteristics_ch1", *(f'"class: {label}"' for label in SHEET.loc[counts.columns, "class"]))
    text += "!series_matrix_table_begin\n" + tsv(counts, index_label="ID_REF", quoting=2)
    return save("series.txt.gz", text + "!series_matrix_table_end\n")


def gct_12(counts):
    return save("matrix.gct", "#1.2\n40\t10\n" + tsv(annotated(counts, Description="na"), index_label="NAME"))


def gct_13(counts):
    header, body = tsv(annotated(counts, length=7), index_label="id").split("\n", 1)
    classes = row("class", -666, *SHEET.loc[counts.columns, "class"])
    return save("matrix.gct", f"#1.3\n40\t10\t1\t1\n{header}\n{classes}{body}")


def probes(counts):
    save("array.chip", row("Probe Set ID", "Gene Symbol") + "".join(row(f"{gene}_at", gene) for gene in GENES))
    return plain(counts.rename(index="{}_at".format)) | {"id_map": "array.chip"}


def cells_of(counts, form):
    return anndata.AnnData(form(counts.T.to_numpy()), SHEET.loc[counts.columns], counts[[]])


def h5ad(counts):
    cells_of(counts, np.float32).write_h5ad("matrix.h5ad")
    return {"path": "matrix.h5ad"}


def zarr(counts):
    with warnings.catch_warnings(action="ignore"):
        cells_of(counts, sparse.csc_matrix).write_zarr("matrix.zarr")
    return {"path": "matrix.zarr"}


def tenx(counts):
    save("10x/features.tsv.gz", "".join(row(gene, "symbol", "Gene Expression") for gene in GENES))
    save("10x/barcodes.tsv.gz", "".join(map(row, counts)))
    io.mmwrite("10x/matrix.mtx", sparse.coo_matrix(counts.to_numpy()))
    return {"path": "10x"}


def per_sample(counts, top, line, bottom=""):
    for sample in counts:
        save(f"runs/{sample}.txt", top + "".join(line.format(*item) for item in counts[sample].items()) + bottom)
    save("samples.tsv", tsv(SHEET.assign(file=SHEET.index + ".txt")))
    return {"path": "runs"}


def htseq(counts):
    return per_sample(counts, "", "{}\t{}\n", "__no_feature\t900\n__ambiguous\t80\n")


def star(counts):
    top = "".join(row(f"N_{name}", 70, 80, 90) for name in ("unmapped", "multimapping", "noFeature", "ambiguous"))
    return per_sample(counts, top, "{}\t7\t3\t{}\n") | {"strand": "reverse"}


def rsem(counts):
    top = row("gene_id", "transcript_id(s)", "length", "effective_length", "expected_count", "TPM", "FPKM")
    return per_sample(counts, top, "{}\tt1,t2\t900.00\t750.50\t{}.00\t2.50\t1.25\n")


def salmon(counts):
    return per_sample(
        counts, row("Name", "Length", "EffectiveLength", "TPM", "NumReads"), "{}\t90\t75.5\t2.5\t{}.000\n"
    )


def kallisto(counts):
    return per_sample(counts, row("target_id", "length", "eff_length", "est_counts", "tpm"), "{}\t90\t75.5\t{}\t2.5\n")


NAMED = {
    **dict.fromkeys([plain, transposed, write_table, xlsx, parquet, probes], "plain"),
    **{writer: writer.__name__ for writer in (featurecounts, geo, h5ad, zarr, htseq, star, rsem, salmon, kallisto)},
    **{nfcore: "nf-core", gct_12: "gct", gct_13: "gct", tenx: "10x"},
}


def results(expression, samples="samples.tsv"):
    """The tables but `dropped.tsv`, which lists the rows that only some layouts have."""
    shutil.rmtree("results", ignore_errors=True)
    save("sets.gmt", "up\t\t001\t1e3\tx#1\tg0\nnull\t\tg30\tg31\n")
    contrasts = {"main": {"variable": "class", "test": "ill", "reference": "well"}}
    write_config(
        expression=expression | {"counts": True}, samples=samples, gene_sets={"sets": "sets.gmt"}, contrasts=contrasts
    )
    run_steps()
    return {path.name: content for path, content in tables(Path("results")).items() if path.name != "dropped.tsv"}


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skip_figures(monkeypatch)
    save("samples.tsv", tsv(SHEET))


@pytest.fixture
def expected(known={}):  # noqa: B006 (computed once)
    if not known:
        known |= results(plain(COUNTS))
        assert {"genes.tsv", "band.tsv", "sets.tsv"} <= known.keys()
    return known


@pytest.mark.parametrize("writer", NAMED, ids=lambda writer: writer.__name__)
def test_every_layout_gives_the_same_tables_with_its_columns_shuffled(expected, writer):
    expression = writer(COUNTS.sample(frac=1, axis=1, random_state=1))
    assert results(expression) == expected
    assert results(expression | {"layout": NAMED[writer]}) == expected


@pytest.mark.parametrize("writer", [geo, gct_13, h5ad, zarr], ids=lambda writer: writer.__name__)
def test_a_matrix_may_carry_its_own_sheet(expected, writer):
    assert results(writer(COUNTS), samples=None) == expected


def test_cls_is_a_sheet(expected):
    save("classes.cls", "10 2 1\n# ill well\n0 0 0 0 0 1 1 1 1 1\n")
    assert results(gct_12(COUNTS), "classes.cls") == expected


def test_the_config_names_every_layout():
    assert set(get_args(Layout)) == set(LAYOUTS) == set(NAMED.values())


def listed(expression):
    return list(map(str, Expression(**expression).files(Path("samples.tsv"))))


def test_the_files_that_decide_a_result():
    assert listed(probes(COUNTS)) == ["matrix.tsv", "samples.tsv", "array.chip"]
    assert listed(tenx(COUNTS)) == ["10x/matrix.mtx", "10x/features.tsv.gz", "10x/barcodes.tsv.gz", "samples.tsv"]
    assert listed({"path": "10x/matrix.mtx"}) == listed({"path": "10x"})
    assert listed(htseq(COUNTS)) == [*(f"runs/{sample}.txt" for sample in COUNTS), "samples.tsv"]
    inside = set(listed(zarr(COUNTS)))
    needed = {str(path) for part in ("X", "obs", "var") for path in Path("matrix.zarr", part).rglob("*")}
    assert set(filter(lambda path: Path(path).is_file(), needed)) < inside
    assert not any("/obsm/" in path for path in inside)


def test_bad_paths_are_input_errors():
    htseq(COUNTS), tenx(COUNTS)
    Path("runs/GSM3.txt").unlink(), Path("10x/barcodes.tsv.gz").unlink()
    for path, cause in (("runs", "row 4: there is no file"), ("10x", "barcodes.tsv"), ("absent", "no such file")):
        with pytest.raises(InputError, match=cause):
            listed({"path": path})


def test_listing_files_does_not_import_anndata():
    htseq(COUNTS)
    code = (
        "import sys, pathlib; from marasca.study.config.sources import Expression; "
        "Expression(path='runs').files(pathlib.Path('samples.tsv')); sys.exit('anndata' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_one_workbook_holds_the_p_values_and_the_sets(tmp_path):
    path = tmp_path / "study.xlsx"
    with pd.ExcelWriter(path) as book:
        for name, p in (("early", 0.1), ("late", 0.2)):
            pd.DataFrame({"gene": ["A", "B"], "pvalue": [p, 0.9]}).to_excel(book, sheet_name=name, index=False)
        pd.DataFrame({"set": "mine", "gene": ["B", "A"]}).to_excel(book, sheet_name="sets", index=False)
    contrasts = {"late": {"p_values": {"path": path, "worksheet": "late"}}}
    config = Config.model_validate({"contrasts": contrasts, "gene_sets": {"own": {"path": path, "worksheet": "sets"}}})
    validation = Validation(config, "config")
    assert validation.observe("late").observed["p_value"].to_dict() == {"A": 0.2, "B": 0.9}
    assert validation.collections["own"] == {"mine": ["B", "A"]}


def table_study(source):
    save("sets.gmt", "up\t\tA\tB\n")
    write_config(expression=None, samples=None, gene_sets={"s": "sets.gmt"}, contrasts={"c": {"p_values": source}})


def test_a_stacked_table_of_compound_names_is_read_as_the_messages_say():
    rows = [
        f"E{number}|{name},{day},{p}" for day in (1, 2) for number, name, p in ((1, "A", 1e-9 * day), (2, "B", 0.9))
    ]
    source = save("p.csv", "\n".join(["name,day,pvalue", *rows, ""]))
    table_study(source)
    assert "`where: {'day': '1'}`" in invoke("check").output
    table_study(source | {"where": {"day": 2}})
    assert "`name_part: 2`" in invoke("check").output
    for setting in ({"name_part": 2}, {"id_map": save("map.tsv", "E1\tA\nE2\tB\n")["path"]}):
        table_study(source | {"where": {"day": 2}} | setting)
        assert Validation(run_steps().config, "config").observe("c").observed["p_value"].to_dict() == {
            "A": 2e-9,
            "B": 0.9,
        }


@pytest.mark.parametrize("header", ["gene_id,symbol", "ID,hugo"])
def test_a_query_takes_the_column_that_meets_the_tested_genes(header):
    table_study(save("p.csv", "gene,pvalue\nA,1e-9\nB,0.9\n"))
    run_steps()
    save("list.csv", f"{header}\nE1,A\nE2,B\n")
    answer = json.loads(invoke("query", "results", "--genes", "list.csv", "--json").output)
    assert (answer["tested"], answer["discoveries"]) == (2, 1)


def test_a_query_keeps_a_compound_name_whole_if_it_was_tested():
    table_study(save("p.csv", "gene,pvalue\nTP53|7157,1e-9\nMX1|4599,0.9\n"))
    save("sets.gmt", "up\t\tTP53|7157\tMX1|4599\n")
    run_steps()
    save("list.txt", "TP53|7157\nMX1|4599\n")
    answer = json.loads(invoke("query", "results", "--genes", "list.txt", "--json").output)
    assert (answer["tested"], answer["discoveries"]) == (2, 1)
