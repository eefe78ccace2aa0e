"""Genes that are present in all samples of one group and in none of another, and the advice on gaps."""

import numpy as np
import pytest
from scipy import sparse
from synthetic import TWO_GROUPS, prepare, study

from marasca import Contrast, InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TWO = {"test": "b", "reference": "a"}
BY_SITE = {"variable": "site", "test": "y", "reference": "x"}


def proteins(sizes=(6, 6)):
    """g0 and g1 are present only in b, and g2 only in a. g3 and g4 each miss that by one sample."""
    rng = np.random.default_rng(0)
    group = np.repeat(["a", "b"], sizes)
    place = np.concatenate([np.arange(size) for size in sizes])
    values = rng.normal(20, 1, (len(group), 30))
    values[np.ix_(group == "a", [0, 1, 3, 4])] = np.nan
    values[group == "b", 2] = np.nan
    values[1, 3], values[-1, 4] = 20, np.nan
    mouse = [f"{level}{number // 2}" for level, number in zip(group, place, strict=True)]
    site = np.where(place % 2, "x", "y")
    return study(values, group=group, pair=place, site=site, age=rng.normal(size=len(group)), mouse=mouse)


def reasons(observation):
    return dict(observation.dropped.to_numpy().tolist())


@pytest.mark.parametrize(
    "design", [{}, {"pairs": "pair"}, {"blocks": "site"}, {"covariates": "age"}, {"subjects": "mouse"}], ids=str
)
def test_they_are_dropped_with_their_own_reason(design):
    adata = proteins()[np.random.default_rng(0).permutation(12)]
    observation = prepare(adata, Contrast("group", **TWO, **design))
    only = {"g0": "present only in b", "g1": "present only in b", "g2": "present only in a"}
    assert reasons(observation) == only | {"g3": "missing value", "g4": "missing value"}
    assert observation.facts.design.present_only_genes == {"b": ["g0", "g1"], "a": ["g2"]}
    notes = " ".join(observation.facts.notes)
    assert "Genes dropped (missing value): 2. 3 genes are present in all samples of one group" in notes
    assert "2 only in 'b', 1 only in 'a'. No bound covers them. Dropped: 3." in notes


@pytest.mark.parametrize("statistic", ["welch", "student", "moderated", "rank"])
def test_keeping_gaps_tests_those_of_the_larger_group_with_a_p_value_of_one(statistic):
    observation = prepare(proteins((4, 8)), TWO_GROUPS, missing="keep", statistic=statistic)
    assert reasons(observation) == {"g2": "present only in a"}
    assert observation.observed.loc[["g0", "g1"], "p_value"].tolist() == [1, 1]
    assert observation.facts.design.present_only_genes == {"b": ["g0", "g1"], "a": ["g2"]}
    assert "Dropped: 1. Kept among the tested genes, with p = 1: 2." in " ".join(observation.facts.notes)


def test_keeping_gaps_loses_them_to_whole_pairs():
    observation = prepare(proteins(), Contrast("group", **TWO, pairs="pair"), missing="keep")
    assert [reasons(observation)[gene] for gene in ("g0", "g2")] == ["present only in b", "present only in a"]


@pytest.mark.parametrize("missing", ["drop", "keep"])
def test_the_labels_do_not_decide_which_genes_are_tested(missing):
    adata = proteins((4, 8))
    observed = prepare(adata, TWO_GROUPS, missing=missing)
    adata.obs["group"] = np.roll(adata.obs["group"], 2)
    relabelled = prepare(adata, TWO_GROUPS, missing=missing)
    assert relabelled.facts.design.present_only_genes == {} != observed.facts.design.present_only_genes
    assert relabelled.genes.equals(observed.genes)


def test_levels_cells_and_slopes():
    adata = proteins()
    adata.obs["stage"] = np.repeat(["early", "middle", "late"], [6, 3, 3])
    adata.X = sparse.csc_matrix(adata.X)

    def found(contrast):
        return prepare(adata, contrast, method="simes").facts.design.present_only_genes

    levels = Contrast("stage", levels=["early", "middle", "late"])
    assert found(levels) == {"middle and late": ["g0", "g1"], "early": ["g2"]}
    for pairs in (None, "pair"):
        cells = found(Contrast("group", **TWO, pairs=pairs, interaction=BY_SITE))
        assert cells == {"b, x and b, y": ["g0", "g1"], "a, x and a, y": ["g2"]}
    assert found(Contrast("age", numeric=True)) is None


def test_a_count_of_zero_and_an_infinite_value_are_not_present():
    adata = proteins()
    adata.X = (10 * adata.X).round()
    adata.X[-1, :2] = [0, np.inf]
    assert prepare(adata, TWO_GROUPS, counts=True).facts.design.present_only_genes == {"a": ["g2"]}


@pytest.mark.parametrize(
    ("design", "options", "is_accepted"),
    [
        ({}, {}, True),
        ({"pairs": "pair"}, {"resampling": "flips"}, True),
        ({}, {"resampling": "both"}, True),
        ({}, {"resampling": "rotations"}, False),
        ({"blocks": "site"}, {}, False),
    ],
)
def test_keeping_gaps_is_advised_only_where_it_is_accepted(design, options, is_accepted):
    adata, contrast = proteins(), Contrast("group", **TWO, **design)
    adata.X[0, 5:20] = np.nan
    (warning,) = [text for text in prepare(adata, contrast, **options).facts.warnings if "Most genes" in text]
    assert "20 lack a value in some sample (counting the 3 present only in some groups), and 10 are tested" in warning
    adata.X[0, 5:] = np.nan
    with pytest.raises(InputError, match="No gene can be tested") as refusal:
        prepare(adata, contrast, **options)
    assert ("missing: keep" in warning) == ("missing: keep" in str(refusal.value)) == is_accepted

    if is_accepted:
        assert len(prepare(adata, contrast, missing="keep", **options).genes) >= 25
    else:
        with pytest.raises(InputError, match="missing: drop"):
            prepare(adata, contrast, missing="keep", **options)


def test_no_remedy_is_offered_for_them_alone():
    adata = proteins()[:, 5:].copy()
    adata.X[:6, :20] = np.nan
    assert not any("Most genes" in text for text in prepare(adata, TWO_GROUPS).facts.warnings)


@pytest.mark.parametrize("missing", ["drop", "keep"])
@pytest.mark.parametrize("complete", [[], [0] * 12, [0] + [50] * 11], ids=["none", "no reads", "none in one sample"])
def test_counts_with_gaps_in_nearly_every_gene_are_refused_for_their_gaps(missing, complete):
    counts = np.random.default_rng(0).poisson(100, (12, 24)).astype(float)
    counts[np.arange(24) % 12, np.arange(24)] = np.nan
    counts[7, :4] = np.nan
    if complete:
        counts = np.column_stack([counts, complete])
    adata = study(counts, group=np.repeat(["a", "b"], 6))
    with pytest.raises(InputError, match=r"24 of the 2[45] genes lack a count.*'s007', which has 6\."):
        prepare(adata, TWO_GROUPS, counts=True, missing=missing)
