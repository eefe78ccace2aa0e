import re
from pathlib import Path

import pytest
from report.real import with_focus

import marasca
from marasca.report.set_titles import SetTitle, set_titles


def texts(names, descriptions=None):
    return [title.text for title in set_titles(dict.fromkeys(names, ()), descriptions or {}).values()]


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("HALLMARK_TNFA_SIGNALING_VIA_NFKB", "TNFA signaling via NFKB"),
        ("HALLMARK_IL6_JAK_STAT3_SIGNALING", "IL6 JAK STAT3 signaling"),
        ("HALLMARK_KRAS_SIGNALING_DN", "KRAS signaling down"),
        ("HALLMARK_P53_PATHWAY", "p53 pathway"),
        ("KEGG_RIG_I_LIKE_RECEPTOR_SIGNALING", "RIG I like receptor signaling"),
        ("REACTOME_RNA_POLYMERASE_II_TRANSCRIPTION", "RNA polymerase II transcription"),
        ("GOBP_RESPONSE_TO_VITAMIN_A", "Response to vitamin A"),
        ("WP_MRNA_PROCESSING", "mRNA processing"),
        ("Hallmark_Bile_acid_metabolism", "Bile acid metabolism"),
        ("BROWNE_HCMV_INFECTION_6HR_UP", "Browne HCMV infection 6HR up"),
        ("genes_from_my_KO_screen", "genes from my KO screen"),
        ("Apoptosis%WikiPathways_20240110%WP254%Homo sapiens", "Apoptosis"),
    ],
)
def test_a_name_is_rewritten(name, title):
    assert texts([name]) == [title]


def test_labels_and_ordinary_writing_stay():
    names = [
        "ISG",
        "MY_GENES",
        "cluster_1",
        "top100",
        "KEGG_UP",
        "go_list",
        "NF-κB signalling (KEGG)",
        "top 5% and 10%",
    ]
    names.append("_" * 20)
    assert texts(names, dict.fromkeys(names, "from the screen")) == names


def test_a_short_name_follows_a_collection_in_capitals():
    assert texts(["HYPOXIA", "MITOTIC_SPINDLE", "APICAL_JUNCTION"])[0] == "Hypoxia"


def test_a_sets_own_gene_is_a_symbol_unless_it_is_a_word():
    sets = {"REACTOME_AURKA_ACTIVATION": ["AURKA"], "REACTOME_CIRCADIAN_CLOCK": ["CLOCK"]}
    assert [title.text for title in set_titles(sets, {}).values()] == ["AURKA activation", "Circadian clock"]


@pytest.mark.parametrize("empty", ["", "na", "NA", "https://example.org/a", "> http://example.org", "KEGG_RIBOSOME"])
def test_a_description_that_says_nothing_is_dropped(empty):
    titles = set_titles({"KEGG_RIBOSOME": []}, {"KEGG_RIBOSOME": empty})
    assert titles["KEGG_RIBOSOME"] == SetTitle("Ribosome")


def test_an_accession_gives_way_to_words_and_a_name_keeps_its_description():
    descriptions = {"hsa04110": "Cell cycle", "R-HSA-1": "NA", "KEGG_RIBOSOME": "Makes proteins"}
    assert list(set_titles(dict.fromkeys(descriptions, ()), descriptions).values()) == [
        SetTitle("Cell cycle", accession="hsa04110"),
        SetTitle("R-HSA-1"),
        SetTitle("Ribosome", description="Makes proteins"),
    ]


def test_no_two_sets_share_a_title_in_any_order():
    expected = {
        "apoptosis": "apoptosis",
        "WP_APOPTOSIS": "Apoptosis (WikiPathways)",
        "GO:1": "apoptosis (GO:1)",
        "KEGG_APOPTOSIS": "KEGG_APOPTOSIS",
        "Apoptosis (KEGG)": "Apoptosis (KEGG)",
        "PID_A_B": "PID_A_B",
        "PID_A__B": "PID_A__B",
    }
    for names in (list(expected), list(expected)[::-1]):
        assert texts(names, {"GO:1": "apoptosis"}) == [expected[name] for name in names]


def test_the_gene_ontologys_own_spelling_is_recovered_from_capitals():
    go = marasca.read_gene_sets(Path(__file__).parents[2] / "config/data/go_bp.gmt.gz")
    terms = [re.sub(r"\W+", " ", term).strip() for term in go.descriptions.values()]
    found = texts(f"GOBP_{term.upper().replace(' ', '_')}" for term in terms)
    wrong = [title for title, term in zip(found, terms, strict=True) if title[1:] != term[1:]]
    assert len(wrong) < 0.01 * len(terms), wrong


def test_the_reason_for_a_bound_gives_the_title():
    _, results = with_focus([1e-6, 1e-6, *[0.5] * 20], {"HALLMARK_E2F_TARGETS": ["gene0", "gene1"]})
    assert results.focus.labels[0] == "E2F targets"
