"""Values that mean something else than they seem to: rounded IDs, names of several genes, and respellings."""

import numpy as np
import pandas as pd
import pytest
from synthetic import study

import marasca
from marasca.io.gene_sets import read_gene_sets
from marasca.io.p_values import read_p_values

SAMPLES = ["s1", "s2", "s3", "s4"]


def read_matrix(write, labels, **options):
    labels = pd.DataFrame(labels)
    values = pd.DataFrame(np.random.default_rng(0).normal(size=(len(labels), 4)), columns=SAMPLES)
    sheet = pd.DataFrame({"group": list("aabb")}, SAMPLES)
    return marasca.read_expression(write(labels.join(values).to_csv(sep="\t", index=False)), sheet, **options)


@pytest.mark.parametrize(("heading", "rounded"), [("gene", "1.01E+08"), ("NCBI", "2,31E+19"), ("id", "1e+05")])
def test_ids_in_scientific_notation_get_a_warning(write, heading, rounded):
    ids = [rounded, "7157", "4599", "3434", "4938", "1e3", "2310009E13"]
    for warnings in (
        read_matrix(write, {heading: ids}).uns["marasca"]["warnings"],
        read_p_values(write("gene\tpvalue\n" + "".join(f"{gene}\t0.7\n" for gene in ids))).warnings,
        read_gene_sets(write("\t".join(["set", "", *ids]), "sets.gmt")).warnings,
    ):
        assert any(f"scientific notation: {rounded!r}." in warning for warning in warnings)


@pytest.mark.parametrize("between", [" /// ", ";", ", "])
@pytest.mark.parametrize(("joined", "where"), [(1, "notes"), (10, "warnings"), (40, "warnings")])
def test_names_of_several_genes_are_named_as_the_cause(between, joined, where):
    genes = [f"G{number}" for number in range(40)]
    names = [f"{gene}{between}ALT{gene}" for gene in genes[:joined]] + genes[joined:]
    table = marasca.from_p_values(pd.Series(0.9, names)).sets({"all": genes})
    assert table["tested"][0] == 40 - joined
    assert table.attrs[where][0].startswith(f"{joined} of its genes can be found only in names that join several")
    assert "join several genes" in table.attrs[where][-1]


@pytest.mark.parametrize(
    ("heading", "numbers", "is_id"),
    [
        ("Protein Group", range(501, 531), False),
        ("Gruppe", [1, 1, *range(2, 16), *range(20, 34)], False),
        ("NCBI", range(850_301, 850_331), True),
        ("NCBI", range(1, 900, 30), True),
        ("Entrez", range(501, 531), True),
    ],
)
def test_serial_numbers_give_way_to_names(write, heading, numbers, is_id):
    names = [f"Q{number:05}" for number in range(30)]
    adata = read_matrix(write, {heading: numbers, "Accession": names})
    if is_id:
        assert list(adata.var_names) == list(map(str, numbers))
    else:
        assert list(adata.var_names) == names
        assert adata.uns["marasca"]["warnings"] == []


@pytest.mark.parametrize(("heading", "wanted", "respelt"), [("cell_type", "T cell", "t_cell"), ("Zeit", "d7", "D7")])
def test_rows_that_where_loses_to_a_spelling_get_a_warning(write, heading, wanted, respelt):
    labels = {"gene": list("ABCD"), heading: [wanted, wanted, respelt, "other"]}
    (warning,) = read_matrix(write, labels, where={heading: wanted}).uns["marasca"]["warnings"]
    assert f"rows with {respelt!r} as {heading!r}" in warning


@pytest.mark.parametrize(("heading", "donors"), [("donor", ["D1", "d1", "D2"]), ("Tier", ["m 1", "m1", "m2"])])
def test_a_pseudobulk_value_in_two_spellings_gets_a_warning(tmp_path, heading, donors):
    study(np.full((30, 5), 100.0), **{heading: donors * 10}).write_h5ad(tmp_path / "cells.h5ad")
    (warning,) = marasca.read_expression(tmp_path / "cells.h5ad", pseudobulk=[heading]).uns["marasca"]["warnings"]
    assert f"{heading!r} has {donors[0]!r}, {donors[1]!r}, which" in warning
