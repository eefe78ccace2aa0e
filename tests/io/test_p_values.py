import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control, norm

from marasca import InputError, from_p_values
from marasca.errors import AssumptionWarning
from marasca.io.p_values import read_p_values

TOOLS = {
    "DESeq2": '"","baseMean","log2FoldChange","lfcSE","stat","pvalue","padj"\n'
    '"NA",9,1.5,1,4,1e-05,NA\n"001",8,-2,1,1,0.7,0.9\n',
    "limma": "logFC\tAveExpr\tt\tP.Value\tadj.P.Val\tB\nNA\t1.5\t9\t4\t1e-05\t0.1\t2\n001\t-2\t8\t1\t0.7\t0.9\t-3\n",
    "edgeR": "genes;logFC;logCPM;F;PValue;FDR\nNA;1,5;9;4;1E-05;0,1\n001;-2;8;1;0,7;0,9\n",
    "scanpy": ",group,names,scores,logfoldchanges,pvals,pvals_adj\n0,T,NA,4,1.5,1e-05,0.1\n1,T,001,1,-2,0.7,0.9\n",
}


def read(tmp_path, text, **options):
    (tmp_path / "table.csv").write_text(text)
    return read_p_values(tmp_path / "table.csv", **options)


@pytest.mark.parametrize("tool", TOOLS)
def test_each_tools_table(tmp_path, tool):
    observed = read(tmp_path, TOOLS[tool]).observed
    assert observed.to_dict("index") == {
        "NA": {"p_value": 1e-5, "effect": 1.5, "statistic": 4},
        "001": {"p_value": 0.7, "effect": -2, "statistic": 1},
    }


def test_named_columns_and_dropped_rows(tmp_path):
    text = "probe,symbol,baseMean,mine,shift\nx,A,5,0.001,1\ny,A,9,0.8,2\nz,B,1,NA,3\nw,,1,0.3,4\n"
    table = read(tmp_path, text, column="MINE", genes="symbol", effect="shift")
    assert table.observed[["p_value", "effect"]].to_dict("index") == {"A": {"p_value": 0.8, "effect": 2}}
    assert table.dropped["gene"].tolist() == ["A", "B", ""]


def test_a_cut_table_is_refused_unless_it_says_how_many_were_tested(tmp_path):
    p = np.random.default_rng(0).uniform(size=20_000)
    text = "gene,pvalue\n" + "".join(f"g{index},{value}\n" for index, value in enumerate(p) if value < 0.05)
    with pytest.raises(InputError, match=r"seems cut .* `tested`"):
        read(tmp_path, text)
    table = read(tmp_path, text, tested=20_000)
    with pytest.warns(AssumptionWarning, match="`tested=`"):
        assert from_p_values(table.observed["p_value"]).discoveries() == len(table.observed) == 20_000 - table.absent
    assert from_p_values(table.observed["p_value"], tested=20_000).discoveries() == 0


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("gene,padj\na,0.9\n", {}, "no column among 'gene', 'padj'"),
        ("gene,adj.P.Val\na,0.9\n", {"column": "adj.P.Val"}, "holds adjusted"),
        ("gene,p.BH\na,0.9\n", {"column": "p.BH"}, "holds adjusted"),
        ("gene,qvalue_A\na,0.9\n", {"column": "qvalue_A"}, "holds adjusted"),
        ("gene,logFC,PValue,FDR\na,1.5,0.8,0.9,7\n", {}, "one name short"),
        ("ensg,logFC,PValue,FDR\na,1.5,0.8,0.9,kinase\n", {}, "one name short"),
        ("gene,pvalue,P.Value\na,0.9,0.8\n", {}, "several columns"),
        ("gene,pvalue\na,0.9\nb,3.2\n", {}, "'b' has 3.2"),
        ("gene,pvalue\na,0.9\nb,<0.001\n", {}, "line 3.* not a number"),
        ("gene,pvalue\na,0.9\na,0.1\n", {}, "more than one row for 'a'"),
        ("gene,baseMean,pvalue\na,5,0.9\na,5,0.1\n", {}, "more than one row for 'a'"),
        ("group,names,pvals\nT,a,0.9\nB,b,0.1\n", {"tested": 9}, r"several comparisons \('T', 'B'\)"),
        ("gene,contrast,AveExpr,P.Value\na,x,1,0.9\na,y,2,0.1\n", {}, "several comparisons"),
        ("names,pvals\na,0.9\n,0.1\nb,0.2\n", {}, "scanpy's filter"),
        (",p_val,pct.1,pct.2,p_val_adj\na,1e-6,1,0,0.02\nb,0.9,1,1,1\n", {}, "Seurat .* seems to be 20,000"),
        ("logFC,pvalue\n1.5,0.9\n", {}, "no column seems to name the genes"),
        ("gene,pvalue\na,0.9\nb,0.1\n", {"tested": 1}, "`tested` is 1"),
    ],
)
def test_faults_are_explained(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **options)


@pytest.fixture
def results():
    rng = np.random.default_rng(0)
    z = rng.normal(size=4000) * np.where(np.arange(4000) < 400, 4, 1)
    p = 2 * norm.sf(np.abs(z))
    columns = {"logFC": z * rng.lognormal(-1, 1, 4000), "PValue": p, "FDR": false_discovery_control(p)}
    return pd.DataFrame(columns, [f"g{number}" for number in range(4000)])


@pytest.mark.parametrize(("cut", "cause"), [("abs(logFC) > 0.5", "by fold change"), ("logFC > 0", "to one direction")])
def test_a_table_cut_by_fold_change_is_refused(tmp_path, results, cut, cause):
    assert read(tmp_path, results.to_csv()).warnings == []
    with pytest.raises(InputError, match=f"seems cut {cause}"):
        read(tmp_path, (kept := results.query(cut)).to_csv())
    assert read(tmp_path, kept.to_csv(), tested=4000).absent == 4000 - len(kept)


def test_adjusted_p_values_give_away_other_cuts(tmp_path, results):
    (warning,) = read(tmp_path, results.query("PValue < 0.05 or PValue > 0.9").to_csv()).warnings
    assert "more tests than its" in warning


def test_a_rounded_zero_is_not_taken_as_certainty(tmp_path, results):
    table = read(tmp_path, results.round(3).to_csv())
    assert table.observed["p_value"].min() == 0.0005
    assert "rounded" in table.warnings[0]


def test_missing_symbols_and_columns_that_only_annotate(tmp_path):
    table = read(tmp_path, "symbol,group,T,pvalue\nNA,up,x,0.1\nNA,up,x,0.2\nA,down,y,0.9\nB,up,z,0.3\n")
    assert table.observed["p_value"].to_dict() == {"A": 0.9, "B": 0.3}
    assert table.dropped["reason"].tolist() == ["no gene ID"] * 2


@pytest.mark.parametrize(("name", "method"), [("table.xlsx", "to_excel"), ("table.parquet", "to_parquet")])
def test_workbooks_and_parquet(tmp_path, results, name, method):
    getattr(table := results.tail(50).drop(columns="FDR"), method)(tmp_path / name)
    observed = read_p_values(tmp_path / name).observed
    assert observed["p_value"].to_dict() == pytest.approx(table["PValue"].to_dict(), rel=1e-14)


def test_equal_means_matter_only_where_they_would_choose_a_p_value(tmp_path):
    table = read(tmp_path, "symbol,baseMean,pvalue\nA,5,0.9\nY,0,NA\nY,0,NA\nY,3,0.2\nU6,0,1\nU6,0,1\n")
    assert table.observed["p_value"].to_dict() == {"A": 0.9, "Y": 0.2, "U6": 1}
    assert table.dropped["gene"].tolist() == ["Y", "Y", "U6"]


def test_adjacent_tissue_is_not_an_adjustment(tmp_path):
    table = read(tmp_path, "gene,p_vs_adjacent\nA,0.9\n", column="p_vs_adjacent")
    assert table.observed["p_value"].to_dict() == {"A": 0.9}


def test_a_short_header_of_unusual_names_gets_a_warning(tmp_path):
    (warning,) = read(tmp_path, "locus\tpvalue\na\t0.2\t0.6\nb\t0.7\t0.9\n").warnings
    assert "'a' has p = 0.6" in warning
    assert read(tmp_path, TOOLS["limma"]).warnings == []


def test_a_warning_that_bounds_may_be_too_high_is_about_an_assumption(tmp_path, write):
    (of_cells,) = read(tmp_path, "names,pvals\nA,0.9\nB,0.1\n").warnings
    (of_merged_ids,) = read(tmp_path, "gene,pvalue\np1,0.9\n", tested=5, id_map=write("p1,A\np2,B\n")).warnings
    assert of_cells.kind is of_merged_ids.kind is AssumptionWarning
