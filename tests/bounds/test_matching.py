import numpy as np
import pandas as pd
import pytest

from marasca import InputError, from_p_values
from marasca.bounds.genesets.matching import lookalikes, match_sets

GENES = ["MX1", "Dl", "dl", "ENSG01.4", "ENSG02.1", "ENSG02.1_PAR_Y", "ENSG03.1", "ENSG03.2", "AC104389.1"]


def bounds_of(genes):
    return from_p_values(pd.Series(1e-9, genes), tested=len(genes))


def matched(sets, dropped=()):
    found, _, _ = match_sets(pd.Index(GENES), np.arange(len(GENES)), sets, dropped)
    return {name: [GENES[at] for at in members] for name, members in zip(sets, found.split(), strict=True)}


@pytest.mark.parametrize(
    ("name", "gene"),
    [
        ("Mx1", "MX1"),
        ("dl", "dl"),
        ("DL", None),
        ("ENSG01", "ENSG01.4"),
        ("ensg01.7", "ENSG01.4"),
        ("ENSG02", "ENSG02.1"),
        ("ENSG02_PAR_Y", "ENSG02.1_PAR_Y"),
        ("ENSG01.4_PAR_Y", None),
        ("ENSG03", None),
        ("ensg03.2", "ENSG03.2"),
        ("AC104389", None),
        ("AC104389.2", None),
        (None, None),
    ],
)
def test_a_name_matches_only_one_to_one(name, gene):
    assert matched({"set": [name]}) == {"set": [gene] if gene else []}


@pytest.mark.parametrize("names", [["MX1", "Mx1"], ["Mx1", "mx1", "mx1"], ["ENSG01", "ENSG01.4", "ENSG01.5"]])
def test_spellings_of_one_gene_count_once(names):
    assert bounds_of(GENES).sets({"set": names})[["size", "tested", "discoveries"]].values.tolist() == [[1, 1, 1]]


def test_names_that_a_collection_keeps_apart_are_not_merged():
    sets = {"exact": ["MX1"], "other": ["Mx1"], "version": ["ENSG01.1"], "bare": ["ENSG01"]}
    assert matched(sets) == {"exact": ["MX1"], "other": [], "version": ["ENSG01.4"], "bare": ["ENSG01.4"]}
    assert "'Mx1' cannot be matched one to one" in bounds_of(GENES).sets(sets).attrs["warnings"][0]


def test_a_dropped_gene_is_not_taken_for_another():
    dropped = lookalikes(pd.Index(GENES), ["Mx1", "ENSG01.3", "ENSG02.1", "unrelated"])
    assert dropped == ["ENSG01.3", "Mx1"]
    assert matched({"set": ["Mx1", "mx1", "ENSG01", "ENSG01.3", "ENSG02"]}, dropped) == {"set": ["ENSG02.1"]}


def test_discoveries_stays_exact():
    with pytest.raises(InputError, match="Not among the tested genes: 'Mx1'"):
        bounds_of(GENES).discoveries(["Mx1"])


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ("{}", "none of .* '1'.* 'ENSG00'.* Entrez IDs against Ensembl"),
        ("ENSMUSG0{}", "another species, or transcripts"),
        ("ENSG09{}", "filtered out"),
        ("ensg0{}", "check the species"),
    ],
)
def test_a_poor_overlap_comes_with_its_likely_cause(form, said):
    bounds = bounds_of([f"ENSG0{number}" for number in range(9)])
    warnings = bounds.sets({"set": [form.format(number) for number in range(1, 9)]}).attrs["warnings"]
    assert pd.Series(warnings).str.contains(said).tolist() == [True]


def test_overlap_is_judged_on_the_smaller_side():
    many = [f"G{number}" for number in range(100)]
    assert bounds_of(many[:5]).sets({"set": many}).attrs["warnings"] == []
    (warning,) = bounds_of(many).sets({"set": ["G1", *"abcdefghi"]}).attrs["warnings"]
    assert warning.startswith("only 1 of its 10 genes")
