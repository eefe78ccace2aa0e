"""Ordinary files of other tools, and values that are not what the settings say. Each has a twin."""

import numpy as np
import pandas as pd
import pytest

from marasca import Contrast, InputError, calibrate, read_expression

SAMPLES = [f"m{number}" for number in range(1, 9)]
SHEET = pd.DataFrame({"sample": SAMPLES, "group": ["ctl"] * 4 + ["trt"] * 4})
GENES = pd.Index([f"ZQ{number}" for number in range(40)], name="gene")
VALUES = pd.DataFrame(np.random.default_rng(0).normal(8, 1, (40, 8)).round(2), GENES, SAMPLES)
CONTRAST = Contrast("group", test="trt", reference="ctl")
TALLIES = ["N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"]


def warnings_of(adata):
    return " ".join(adata.uns["marasca"]["warnings"])


@pytest.fixture
def one_sample(write, tmp_path):
    return lambda text, **options: read_expression(tmp_path, SHEET[:1].assign(file=write(text).name), **options)


@pytest.mark.parametrize(("heading", "cell"), [("level", "2"), ("gene_name", "NA"), ("tsl", "1")])
def test_featurecounts_attributes_are_not_samples(write, one_sample, heading, cell):
    text = f"Geneid\tChr\tStart\tEnd\tStrand\tLength\t{heading}\tx/a.bam\ne1\t1\t1\t3\t+\t8\t{cell}\t4\n"
    assert read_expression(write(text)).to_df().to_dict() == {"e1": {"a": 4}}
    assert one_sample(text).X.tolist() == [[4]]


@pytest.mark.parametrize("header", ["", "\t\ta.bam\n"])
def test_htseq_attributes_are_not_samples(one_sample, header):
    assert one_sample(f"{header}e0\t1\t3\ne1\t2\t4\n__no_feature\t\t9\n").X.tolist() == [[3, 4]]
    with pytest.raises(InputError, match="not one sample's"):
        one_sample(f"{header}e0\t1\t3\ne1\t2\t4\n__no_feature\t7\t9\n")


def test_kallisto_and_an_unknown_quantifier(one_sample):
    rows = "\nZQ1\t900\t750.5\t94.5\t31.3\n"
    assert one_sample("target_id\tlength\teff_length\test_counts\ttpm" + rows).X.tolist() == [[94.5]]
    with pytest.raises(InputError, match="`column`"):
        one_sample(unknown := "tx\tlen\teff\treads\tabundance" + rows)
    assert one_sample(unknown, column="reads").X.tolist() == [[94.5]]


@pytest.mark.parametrize("header", ["gene_id gene_name unstranded stranded_first stranded_second tpm", "a b c d e f"])
def test_star_counts_from_the_gdc(one_sample, header):
    lines = ["# gene-model: test", header.replace(" ", "\t"), *(f"{name}\t\t9\t9\t9\t" for name in TALLIES)]
    text = "\n".join([*lines, "ZQ1\tA\t99\t4\t95\t14.1\n"])
    assert one_sample(text, strand="reverse").to_df().to_dict() == {"ZQ1": {"m1": 95}}


@pytest.mark.parametrize(
    ("reads", "wrong", "right"), [("5\t95", "forward", "reverse"), ("50\t50", "reverse", "unstranded")]
)
def test_a_strand_that_loses_reads_gets_a_warning(one_sample, reads, wrong, right):
    text = "".join(f"{name}\t9\t9\t9\n" for name in TALLIES) + f"ZQ1\t100\t{reads}\n"
    assert f"the {wrong} strand seems to be wrong" in warnings_of(one_sample(text, strand=wrong))
    assert not warnings_of(one_sample(text, strand=right))


@pytest.mark.parametrize("name", ["ENST0{}.1|ENSG01.1|-|-|ZQ1-201|ZQ1|900|protein_coding|", "ZQ1|ENST0{}"])
def test_an_id_map_knows_a_part_of_compound_names(one_sample, write, name):
    rows = "".join(f"{name.format(number)}\t900\t750\t2.5\t7\n" for number in (1, 2))
    id_map = write("ENST01.1\tG\nENST02.1\tG\n", "map")
    assert one_sample("Name\tLength\tEffectiveLength\tTPM\tNumReads\n" + rows, id_map=id_map).X.tolist() == [[14]]


@pytest.mark.parametrize(("heading", "digits"), [("gene_id", 3), ("locus", 0)])
def test_tpm_are_not_counts(write, heading, digits):
    path = write((1e6 * VALUES / VALUES.sum()).round(digits).rename_axis(heading).to_csv())
    assert "sums to a million" in warnings_of(read_expression(path, SHEET, counts=True))
    assert not warnings_of(read_expression(path, SHEET, log=True))


@pytest.mark.parametrize("flags", [["Reverse", "Potential contaminant"], ["backwards", "dirt"]])
def test_maxquant_s_decoys_and_zeros(write, flags):
    frame = (VALUES * 1e5).round().mask(VALUES < 7, 0).set_axis(["REV__a", "CON__b", "CON__c", "d;CON__e", *GENES[4:]])
    frame[flags] = ""
    frame.iloc[0, -2] = frame.iloc[1:4, -1] = "+"
    adata = read_expression(path := write(frame.to_csv()), SHEET)
    assert list(adata.var_names) == list(GENES[4:])
    assert "`zero_is_missing`" in warnings_of(adata)
    assert not warnings_of(read_expression(path, SHEET, zero_is_missing=False))


def test_rows_marked_for_another_reason_are_kept(write):
    adata = read_expression(write(VALUES.assign(Significant=["+"] * 4 + [""] * 36).to_csv()), SHEET)
    assert adata.n_vars == 40
    assert "'Significant' marks were kept" in warnings_of(adata)


@pytest.mark.parametrize("heading", ["fastq_1", "lane"])
def test_a_sheet_with_a_row_for_each_lane(write, heading):
    sheet, path = pd.concat([SHEET, SHEET[:1]], ignore_index=True).assign(**{heading: range(9)}), write(VALUES.to_csv())
    adata = read_expression(path, write(sheet.to_csv(index=False), "sheet"))
    assert adata.obs.to_dict("list") == {"group": list(SHEET["group"])}
    assert adata.to_df().equals(read_expression(path, SHEET).to_df())
    sheet.loc[8, "group"] = "trt"
    with pytest.raises(InputError, match="more than one row for 'm1', and they differ in 'group'"):
        calibrate(read_expression(path, sheet.assign(site="x")), CONTRAST)


@pytest.mark.parametrize("heading", ["Detection Pval", "beads"])
def test_a_heading_may_repeat_among_columns_that_are_not_read(write, heading):
    frame = VALUES.copy()
    for place in range(8, 0, -1):
        frame.insert(place, heading, 0.01, allow_duplicates=True)
    np.testing.assert_array_equal(read_expression(write(frame.to_csv()), SHEET).X, VALUES.T)
    with pytest.raises(InputError, match="repeats"):
        read_expression(write(frame.to_csv()))


@pytest.mark.parametrize("form", ["LFQ intensity {}", "D:\\runs\\{}.raw", "{}_signal"])
def test_columns_that_resemble_the_sheet_s_names_are_shown(write, form):
    frame = VALUES.rename(columns=form.format).rename_axis("Protein IDs")
    frame.insert(0, "Peptide counts", ["3;2"] + ["3"] * 39)
    with pytest.raises(InputError, match="similar names are") as refusal:
        read_expression(write(frame.to_csv()), SHEET)
    assert repr(form.format("m1")) in str(refusal.value)
    assert "Peptide" not in str(refusal.value)


@pytest.mark.parametrize("kind", ["dataset", "sample"])
def test_soft_is_called_so(write, kind):
    text = f"^{kind.upper()} = G0\n!{kind}_table_begin\n{VALUES.to_csv(sep=chr(9))}!{kind}_table_end\n"
    with pytest.raises(InputError, match="SOFT"):
        read_expression(write(text), SHEET)


@pytest.mark.parametrize(("heading", "method"), [("gene_id", "permutation"), ("locus", "simes")])
def test_the_reader_s_warnings_reach_python(write, heading, method):
    adata = read_expression(write(VALUES.rename({"ZQ0": "3-Sep"}).rename_axis(heading).to_csv()), SHEET)
    with pytest.warns(UserWarning, match="3-Sep|relabellings|so few samples") as caught:
        bounds = calibrate(adata, CONTRAST, method=method, threads=1)
    assert sum("3-Sep" in str(warning.message) for warning in caught) == 1
    assert sum("3-Sep" in warning for warning in bounds.details["warnings"]) == 1
