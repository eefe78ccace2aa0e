"""What each layout is known to get wrong, and what damage does to it."""

import contextlib
import gzip
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import sparse

import marasca
from marasca import InputError, read_expression
from marasca.errors import OptionInputError
from marasca.io.layouts import anndata_stores
from marasca.io.matrix import take_genes, take_samples

PLAIN = "gene\ta\tb\nA\t1\t2\nB\t3\t4\n"
FEATURECOUNTS = (
    "# Program:featureCounts\nGeneid\tChr\tStart\tEnd\tStrand\tLength\tgene_name\tx/a.bam\tx/b.sorted.bam\n"
    "A\t1\t5\t9\t+\t5\tUp\t1\t2\nB\t2\t7\t9\t-\t3\tDown\t3\t4\n"
)
NFCORE = "gene_id\tgene_name\ta\tb\nA\tUp\t1.5\t2\nB\tUp\t3\t4\nC\tNA\t5\t6\n"
GEO = (
    '!Series_title\t"x"\n\n!Sample_title\t"first"\t"second"\n!Sample_geo_accession\t"GSM1"\t"GSM2"\n'
    '!Sample_characteristics_ch1\t"age: 30"\t"state: ill: very"\n!Sample_characteristics_ch1\t"state: well"\t""\n'
    '!series_matrix_table_begin\n"ID_REF"\t"GSM2"\t"GSM1"\n"A"\t1\t2\n"B"\tnull\t4\n!series_matrix_table_end\n'
)
GCT_12 = "#1.2\n2\t3\nNAME\tDescription\ta\tb\tc\nA\t7\t1\t2\t3\nB\t8\t4\t5\t-666\n"
GCT_13 = "#1.3\n2\t2\t1\t2\nid\tsymbol\ta\tb\ndose\tna\t-666\t10\ncell\tna\tT\tB\nA\tUp\t1\t2\nB\t-666\t-666\t4\n"
STAR = "N_unmapped\t9\t9\t9\nN_multimapping\t9\t9\t9\nN_noFeature\t9\t9\t9\nN_ambiguous\t9\t9\t9\nA\t30\t10\t20\n"
SALMON = (
    "Name\tLength\tEffectiveLength\tTPM\tNumReads\nENST01.2\t9\t8\t7\t1.5\nENST02.1\t9\t8\t7\t2\nENST03.1\t9\t8\t7\t4\n"
)
MTX = "%%MatrixMarket matrix coordinate integer general\n%metadata\n3 2 4\n2 1 5\n1 1 7\n3 1 9\n2 2 6\n"
FEATURES = "A\tUp\tGene Expression\nB\tDown\tGene Expression\nCD3\tCD3\tAntibody Capture\n"


def by_gene(adata):
    return adata.to_df().fillna(-1).to_dict("list")


def said(adata, kind="notes"):
    return " ".join(adata.uns["marasca"][kind])


@pytest.fixture
def per_sample(write, tmp_path):
    def read(*files, **options):
        sheet = pd.DataFrame({"sample": [*"ab"[: len(files)]]})
        sheet["File"] = [write(content, name).name for name, content in zip(sheet["sample"], files, strict=True)]
        return read_expression(tmp_path, sheet, **options)

    return read


@pytest.fixture
def tenx(write, tmp_path):
    def read(matrix=MTX, features=FEATURES, **options):
        write(matrix, "GSM1_matrix.mtx"), write(features, "GSM1_genes.tsv"), write("x-1\ny-1\n", "GSM1_barcodes.tsv")
        return read_expression(tmp_path, **options)

    return read


def test_featurecounts(write, per_sample):
    adata = read_expression(write(FEATURECOUNTS), genes="gene_name")
    assert (list(adata.obs_names), by_gene(adata)) == (["a", "b"], {"Up": [1, 2], "Down": [3, 4]})
    single = "".join(line.rsplit("\t", 1)[0] + "\n" for line in FEATURECOUNTS.splitlines())
    assert by_gene(per_sample(single, single)) == {"A": [1, 1], "B": [3, 3]}


def test_nfcore_counts_may_be_fractional_and_are_summed_by_symbol(write):
    adata = read_expression(write(NFCORE), genes="gene_name", counts=True)
    assert by_gene(adata) == {"Up": [4.5, 6]}
    assert "summed 2 rows into 1 genes" in said(adata)
    assert adata.uns["marasca"]["dropped"]["reason"] == ["no gene ID"]


def test_geo_characteristics_go_by_their_keys(write):
    adata = read_expression(write(GEO))
    assert by_gene(adata) == {"A": [1, 2], "B": [-1, 4]}
    assert adata.obs.fillna(-1).to_dict("index") == {
        "GSM2": {"title": "second", "age": -1, "state": "ill: very"},
        "GSM1": {"title": "first", "age": 30, "state": "well"},
    }


def test_an_empty_series_matrix_is_still_a_sheet(write):
    series = write(GEO.replace('"A"\t1\t2\n"B"\tnull\t4\n', ""), "series")
    with pytest.raises(InputError, match="supplementary"):
        read_expression(series)
    adata = read_expression(write("gene\tsecond\tfirst\nA\t2\t1\n"), series)
    assert (by_gene(adata), list(adata.obs["state"])) == ({"A": [1, 2]}, ["well", "ill: very"])


def test_gct_states_its_rows_before_where_picks_some(write):
    assert by_gene(read_expression(write(GCT_12), where={"Description": 7})) == {"A": [1, 2, 3]}
    with pytest.raises(InputError, match="2 genes, but line 2 says 1"):
        read_expression(write(GCT_12.replace("2\t3\nN", "1\t3\nN")), where={"Description": 7})


def test_gct(write):
    assert by_gene(read_expression(write(GCT_12))) == {"A": [1, 2, 3], "B": [4, 5, -666]}
    adata = read_expression(write(GCT_13))
    assert by_gene(adata) == {"A": [1, 2], "B": [-1, 4]}
    assert adata.obs.fillna(-1).to_dict("list") == {"dose": [-1, 10], "cell": ["T", "B"]}
    assert list(read_expression(write(GCT_13), genes="symbol").var_names) == ["Up"]


@pytest.mark.parametrize(
    ("cls", "expected", "is_doubtful"),
    [
        ("3 2 1\n# ill well\n0 1 1\n", ["ill", "well", "well"], False),
        ("3 2 1\n#ill well\n1 0 1\n", ["ill", "well", "ill"], True),
        ("3\t2\t1\n#\till\twell\nwell\till\till\n", ["well", "ill", "ill"], False),
        ("3 2 1\n# Ill Well\nwell ill ill\n", ["Well", "Ill", "Ill"], False),
        ("#numeric\n#class\n0 1.5 3\n", [0, 1.5, 3], False),
    ],
)
def test_cls(write, cls, expected, is_doubtful):
    adata = read_expression(write(GCT_12), write(cls, "classes"))
    assert list(adata.obs["class"]) == expected
    assert ("first appearance" in said(adata, "warnings")) == is_doubtful


@pytest.mark.parametrize("cls", ["2 2 1\n# a b\n0 1\n", "3 2 1\n# a b\n0 1\n", "3 2 1\n# a b\n0 1 2\n"])
def test_cls_must_fit(write, cls):
    with pytest.raises(InputError, match="labels"):
        read_expression(write(GCT_12), write(cls, "classes"))


@pytest.mark.parametrize(
    "form",
    [
        "A\t{}\nB\t{}\n__no_feature\t9\n__ambiguous\t9\n__too_low_aQual\t0\n__not_aligned\t0\n__alignment_not_unique\t0\n",
        "A\t{}\nB\t{}\nno_feature\t9\nambiguous\t9\ntoo_low_aQual\t0\nnot_aligned\t0\nalignment_not_unique\t0\n",
        "A\tUp\t{}\nB\tDown\t{}\n__no_feature\t\t9\n",
        "\t17\nA\t{}\nB\t{}\n",
        "gene,count\nA,{}\nB,{}\n",
    ],
)
def test_htseq(per_sample, form):
    assert by_gene(per_sample(form.format(1, 2), form.format(3, 4))) == {"A": [1, 3], "B": [2, 4]}


def test_files_are_joined_by_gene_and_never_filled(per_sample):
    assert by_gene(per_sample("A\t1\nB\t2\nC\t3\n", "C\t6\nA\t4\nB\t5\n")) == {"A": [1, 4], "B": [2, 5], "C": [3, 6]}
    with pytest.raises(InputError, match="lacks 'C'"):
        per_sample("A\t1\nB\t2\nC\t3\n", "A\t4\nB\t5\n")
    with pytest.raises(InputError, match="one tool"):
        per_sample(SALMON, STAR)
    with pytest.raises(InputError, match="not one sample's"):
        per_sample(PLAIN)


def test_star_needs_a_strand(per_sample):
    for strand, count in (("unstranded", 30), ("forward", 10), ("reverse", 20)):
        assert by_gene(per_sample(STAR, strand=strand)) == {"A": [count]}
    with pytest.raises(InputError, match="30 unstranded, 10 forward, 20 reverse reads"):
        per_sample(STAR)


def test_a_merged_table_loses_its_unassigned_reads(write):
    adata = read_expression(write(PLAIN + "__no_feature\t9\t9\nN_unmapped\t9\t9\nambiguous\t1\t1\n"))
    assert list(adata.var_names) == ["A", "B", "ambiguous"]
    assert adata.uns["marasca"]["dropped"]["gene"] == ["__no_feature", "N_unmapped"]


def test_transcripts_are_summed_into_genes(per_sample, write):
    adata = per_sample(SALMON, id_map=write("ENST01,G\nENST02,G\nENST09,H\n", "map"))
    assert by_gene(adata) == {"G": [3.5]}
    assert adata.uns["marasca"]["dropped"] == {"gene": ["ENST03.1"], "reason": ["no gene in the ID map"]}


def test_probes_under_a_chip_file(write):
    chip = "Probe Set ID\tGene Symbol\tGene Title\np1\tA\tx\np2\tA\np3\t---\t---\np4\tB /// C\ty\np5\tD\tz\np5\tE\tz\n"
    matrix, chip = write("id\ta\tb\np1\t1\t6\np2\t4\t4\np3\t9\t9\np4\t9\t9\np5\t9\t9\n"), write(chip, "chip")
    adata = read_expression(matrix, id_map=chip)
    assert (by_gene(adata), adata.uns["marasca"]["dropped"]["gene"]) == ({"A": [4, 4]}, ["p1", "p3", "p4", "p5"])
    with pytest.raises(InputError, match="more than one row for 'A'"):
        read_expression(matrix, id_map=chip, duplicates="error")
    with pytest.raises(InputError, match="none of the matrix's IDs"):
        read_expression(matrix, id_map=write("A\tp1\nB\tp2\n", "reversed"))


def test_a_sum_with_a_missing_value_is_missing(write):
    adata = read_expression(write(PLAIN + "A\tNA\t5\n"), duplicates="sum")
    assert by_gene(adata) == {"A": [-1, 7], "B": [3, 4]}


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_sums_do_not_overflow(tmp_path, form):
    AnnData(form(np.uint8([[200, 1, 100]])), var={"symbol": [*"ABA"]}).write_h5ad(tmp_path / "x")
    assert by_gene(read_expression(tmp_path / "x", genes="symbol", counts=True)) == {"A": [300], "B": [1]}


def test_10x(tenx):
    adata = tenx(genes="gene_name")
    assert by_gene(adata) == {"Up": [7, 0], "Down": [5, 6]}
    assert adata.uns["marasca"]["dropped"]["reason"] == ["not a gene, but Antibody Capture"]
    sheet = pd.DataFrame({"barcode": ["y-1", "x-1"], "donor": "d"})
    assert by_gene(tenx(samples=sheet, pseudobulk="donor", min_cells=1)) == {"A": [7], "B": [11]}


@pytest.mark.parametrize(
    ("matrix", "features", "cause"),
    [
        (MTX[:-6], FEATURES, "3 of its 4 entries"),
        (MTX[:-3], FEATURES, "three numbers"),
        (MTX.replace("2 2 6", "2 3 6"), FEATURES, "outside"),
        (MTX.replace("general", "symmetric"), FEATURES, "must start"),
        (MTX, "id\tname\tkind\n" + FEATURES, "more lines"),
    ],
)
def test_10x_refusals(tenx, matrix, features, cause):
    with pytest.raises(InputError, match=cause):
        tenx(matrix, features)


@pytest.mark.parametrize("chunks", [None, (4, 3)])
def test_dense_h5ad_keeps_its_type_and_reads_nothing_else(tmp_path, monkeypatch, chunks):
    monkeypatch.setattr(anndata_stores, "_VALUES_PER_TILE", 14)
    values = np.arange(180, dtype=np.float32).reshape(9, 20)
    adata = AnnData(values, layers={"other": values})
    adata.raw = AnnData(np.ones((9, 25)))
    adata.write_h5ad(tmp_path / "x")
    with anndata_stores.h5py.File(tmp_path / "x", "r+") as file:
        del file["X"]
        file.create_dataset("X", data=values, chunks=chunks)
        file["layers/other"].attrs["encoding-type"] = "unreadable"
    found = read_expression(tmp_path / "x", pd.DataFrame({"sample": ["8", "0", "3"]})).X
    np.testing.assert_array_equal(found, values[[8, 0, 3]], strict=True)
    assert read_expression(tmp_path / "x", layer="raw").shape == (9, 25)


def test_a_lost_zarr_chunk_is_reported(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        AnnData(np.ones((4, 4))).write_zarr(tmp_path / "x", chunks=(2, 2))
    assert not said(read_expression(tmp_path / "x"), "warnings")
    max(path for path in (tmp_path / "x/X").rglob("*1") if path.is_file()).unlink()
    assert "1 chunks" in said(read_expression(tmp_path / "x"), "warnings")


@pytest.mark.parametrize("order", "CF")
def test_choosing_in_place(monkeypatch, order):
    monkeypatch.setattr("marasca.io.matrix._VALUES_PER_STEP", 12)
    values, rows, columns = np.arange(100.0).reshape(5, 20), [3, 0, 4, 1], np.delete(np.arange(20), [0, 7, 8])
    chosen = take_genes(take_samples(values.copy(order), rows), columns)
    np.testing.assert_array_equal(chosen, values[rows][:, columns])


def test_numbers_that_describe_samples_are_not_genes(write):
    table = write("sample\tAge\tscore\tA\tB\n" + "".join(f"s{n}\t3{n}\t{n}\t1.5\t2.{n}\n" for n in range(4)))
    adata = read_expression(table)
    assert (list(adata.var_names), list(adata.obs["Age"])) == (["score", "A", "B"], [30, 31, 32, 33])
    assert "'score' hold whole numbers" in said(adata, "warnings")
    assert list(read_expression(table, annotation=["age", "score"]).var_names) == ["A", "B"]


def test_the_column_of_names_may_stand_anywhere(write):
    sheet = write("sample,group\na,x\nb,y\n", "sheet")
    assert by_gene(read_expression(write("A,sample,B\n1,a,3\n2,b,4\n"), sheet)) == {"A": [1, 2], "B": [3, 4]}
    matrix = write("a,b,gene\n1,2,A\n3,4,B\n")
    assert "'a', such as '1', '3', were taken for gene IDs" in said(read_expression(matrix), "warnings")
    assert by_gene(read_expression(matrix, genes="gene")) == {"A": [1, 2], "B": [3, 4]}


@pytest.mark.parametrize("text", [FEATURECOUNTS, NFCORE], ids=["featureCounts", "nf-core"])
def test_a_tool_s_table_saved_again_with_row_numbers(write, text):
    expected = by_gene(read_expression(write(text)))
    assert by_gene(read_expression(write(pd.read_csv(write(text), sep="\t", comment="#").to_csv()))) == expected


def test_a_row_of_totals_is_dropped(write):
    assert read_expression(write(PLAIN + "Total\t4\t6\n")).uns["marasca"]["dropped"]["gene"] == ["Total"]


def test_accents_match_however_they_are_stored(write):
    sheet = write("sample,group\nZoe\u0308,x\n", "sheet")
    assert by_gene(read_expression(write("gene,b,Zo\xeb\nA,1,2\n"), sheet)) == {"A": [2]}


def test_orientation_settles_what_names_cannot(write):
    matrix, sheet = write("x,1,2,3\n1,5,6,7\n2,8,9,10\n"), write("sample,x\n1,u\n2,v\n", "sheet")
    assert by_gene(read_expression(matrix, sheet, orientation="genes_in_rows")) == {"1": [5, 6], "2": [8, 9]}
    assert by_gene(read_expression(matrix, sheet, orientation="genes_in_columns"))["3"] == [7, 10]


@pytest.mark.parametrize("shift", [0, 1e6])
def test_a_gene_that_is_constant_in_one_group(write, shift):
    values = [2.876262, 2.683846, 2.749262, 2.811001, 2.800428, 2.876262, 2.876262, 2.827553, 2.610650, 2.966855]
    frame = pd.DataFrame({"A": np.add(values, shift), "flat": 1.0, "gap": [np.nan, *values[1:]]}, [*"abcdefghij"])
    adata = read_expression(
        write(frame.T.to_csv()), pd.DataFrame({"group": [*"1000011000"]}, frame.index), counts=False
    )
    bounds = marasca.calibrate(adata, marasca.Contrast("group", test=1, reference=0))
    assert bounds.p_values.to_dict() == {"A": pytest.approx(0.06307, abs=5e-6)}


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (STAR, {}, "STAR holds one sample"),
        (SALMON, {}, "salmon holds one sample"),
        ("A\t1\nB\t2\n__no_feature\t9\n", {"layout": "htseq"}, "HTSeq holds one sample"),
        (GEO.removesuffix("!series_matrix_table_end\n"), {}, "cut short"),
        (GEO.replace("\t4\n", "\tx\n"), {}, "line 10, column 'GSM1'"),
        (GCT_12.removesuffix("B\t8\t4\t5\t-666\n"), {}, "1 genes, but line 2 says 2"),
        (GCT_12.replace("2\t3\nN", "2\t4\nN"), {}, "line 2 calls for"),
        (GCT_13.replace("\t4\n", "\tx\n"), {}, "line 7, column 'b'"),
        (PLAIN[:-2], {}, "stops before its last value"),
        ("a\tb\n1.5\t2.5\n3.5\t4.5\n", {}, "values, not gene IDs"),
        (PLAIN, {"layout": "gct"}, "GCT starts with"),
        (PLAIN, {"layout": "featurecounts"}, "starts with Geneid"),
        (PLAIN, {"layout": "GEO"}, "Did you mean 'geo'"),
        (PLAIN, {"strand": "reverse"}, "`strand` does not apply"),
        (PLAIN, {"worksheet": "x"}, "not an xlsx workbook"),
        (GCT_12, {"orientation": "genes_in_columns"}, "`orientation` does not apply"),
    ],
    ids=range(16),
)
def test_refusals(write, content, options, cause):
    with pytest.raises(InputError, match=cause):
        read_expression(write(content), **options)


@pytest.mark.parametrize(
    ("option", "value"), [("layout", "GEO"), ("strand", "reverse"), ("samples_worksheet", "x"), ("log", True)]
)
def test_a_refused_option_is_named(write, option, value):
    with pytest.raises(OptionInputError) as refusal:
        read_expression(write(PLAIN), counts=True, **{option: value})
    assert refusal.value.options[0] == option


def test_a_warning_to_set_genes_is_about_the_gene_column(write):
    adata = read_expression(write("A\t1\t2\nB\t3\t4\nC\t5\t6\n"))
    assert "set `genes`" in said(adata, "warnings")
    assert adata.uns["marasca"]["warning_kinds"] == ["GeneColumnWarning"]


def stored(method):
    buffer = io.BytesIO()
    getattr(pd.read_csv(io.StringIO(PLAIN), sep="\t", index_col=0), method)(buffer)
    return buffer.getvalue()


TEXTS = {"plain": PLAIN, "featureCounts": FEATURECOUNTS, "nf-core": NFCORE, "GEO": GEO, "1.2": GCT_12, "1.3": GCT_13}
FILES = {name: text.encode() for name, text in TEXTS.items()} | {
    "samples in rows": b"sample,age,A\na,1,2.5\nb,3,4.5\n",
    "xlsx": stored("to_excel"),
    "Parquet": stored("to_parquet"),
}
PIECES = st.sampled_from([b"", b"\t", b"\n", b'"', b",", b" ", b"#", b"0", b"99", b"\xff"]) | st.binary(max_size=3)
damaging = settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])


def garbled(data, content):
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        content = content[:start] + data.draw(PIECES) + content[start + data.draw(st.sampled_from([0, 1, 2, 9999])) :]
    return content


@pytest.mark.parametrize("name", FILES)
@damaging
@given(st.data())
def test_a_garbled_matrix_gives_a_result_or_an_input_error(write, name, data):
    with contextlib.suppress(InputError):
        assert read_expression(write(garbled(data, FILES[name]))).var_names.is_unique


@pytest.mark.parametrize(
    ("option", "content"),
    [
        ("samples", b"sample\tgroup\tdose\na\tx\t1.5\nb\ty\t2\n"),
        ("samples", b"2 2 1\n# x y\n0 1\n"),
        ("samples", b"#numeric\n#dose\n0 1\n"),
        ("id_map", b"probe,gene\nA,x\nB,y\n"),
    ],
)
@damaging
@given(st.data())
def test_a_garbled_companion_gives_a_result_or_an_input_error(write, option, content, data):
    with contextlib.suppress(InputError):
        assert read_expression(write(PLAIN), **{option: write(garbled(data, content), "other")}).obs_names.is_unique


@damaging
@given(st.data())
def test_garbled_10x_gives_a_result_or_an_input_error(tenx, data):
    with contextlib.suppress(InputError):
        assert tenx(garbled(data, MTX.encode())).n_obs == 2


@damaging
@given(st.data(), st.sampled_from([STAR, SALMON, "A\t1\nB\t2\n"]))
def test_a_garbled_sample_gives_a_result_or_an_input_error(per_sample, data, text):
    with contextlib.suppress(InputError):
        assert per_sample(garbled(data, text.encode()), strand="forward" if text == STAR else None).n_obs == 1


@damaging
@given(st.data(), st.sampled_from([*(gzip.compress(t.encode(), mtime=0) for t in TEXTS.values()), FILES["Parquet"]]))
def test_a_truncated_gzip_or_parquet_is_an_error(write, data, content):
    with pytest.raises(InputError):
        read_expression(write(content[: data.draw(st.integers(0, len(content) - 1))]))


@pytest.mark.parametrize("name", TEXTS)
def test_a_last_row_cut_short_is_an_error(write, name):
    text = TEXTS[name]
    row = text.rindex("\n", 0, text.rindex("\t")) + 1
    for end in range(row + 1, text.rindex("\t") + 2):
        with pytest.raises(InputError):
            read_expression(write(text[:end]))


@pytest.mark.parametrize(
    ("matrix", "sheet", "cause"),
    [
        ("gene;a;b\nA;1,234;567\nB;12;2,345\n", "sample\na\nb\n", "thousands separator"),
        ("E1\t0\t0\nE2\t3\t4\n__no_feature\t5\t6\n", "sample\na\nb\n", "Add a header"),
        ("gene,1,2\nA,1,2\n", '"","group","id"\n"1","x",2\n"2","y",1\n', "the row names and 'id' could number"),
        ("gene,1,2\nA,1,2\n", "cage,id\n1,2\n2,1\n", "'cage' and 'id' could number"),
        (gzip.compress(b"\x89HDF\r\n", mtime=0), "sample\na\n", "Unpack the file first"),
    ],
    ids=["thousands between semicolons", "HTSeq without a header", "row numbers", "two numberings", "packed h5ad"],
)
def test_refusals_with_a_sheet(write, matrix, sheet, cause):
    with pytest.raises(InputError, match=cause):
        read_expression(write(matrix), write(sheet, "sheet"))


@pytest.mark.parametrize(("name", "cause"), [("obs", "before version 0.7.*read_h5ad"), ("matrix", "Cell Ranger's h5")])
def test_other_hdf5_files_are_named(tmp_path, name, cause):
    with anndata_stores.h5py.File(tmp_path / "x", "w") as file:
        file[name] = np.array([(b"a",)], dtype=[("index", "S1")])
    with pytest.raises(InputError, match=cause):
        read_expression(tmp_path / "x")
