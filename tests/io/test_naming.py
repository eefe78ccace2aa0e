"""The column of gene names is chosen by its cells. Each case has a twin under other headings."""

import numpy as np
import pandas as pd
import pytest

from marasca import InputError, read_expression
from marasca.errors import OptionInputError
from marasca.io.gene_list import read_gene_list
from marasca.io.p_values import read_p_values

COUNT = 60
SYMBOLS = [f"ZQ{number}" for number in range(COUNT)]
ENTREZ = [str(50_000 + 37 * number) for number in range(COUNT)]
ENSEMBL = [f"ENSG{number:011}" for number in range(COUNT)]
P = np.linspace(0.001, 0.99, COUNT)
RESULTS = {"baseMean": 100 * P + 0.5, "log2FoldChange": np.resize([1, -1], COUNT) * (1 - P) ** 4, "pvalue": P}
READS = {name: np.random.default_rng(seed).poisson(80, COUNT) for seed, name in enumerate("abcd")}
SHEET = pd.DataFrame({"sample": [*READS]})
ROWS = np.arange(1, COUNT + 1)


@pytest.fixture
def table(write):
    return lambda columns, name="table.csv": write(pd.DataFrame(columns).to_csv(index=False), name)


def names_in(kind, path, **options):
    """The genes and the warnings, from any of the readers."""
    if kind == "results":
        read = read_p_values(path, **options)
        return list(read.observed.index), read.warnings
    if kind == "list":
        return (genes := read_gene_list(path, options.get("known_genes", ()))), genes.warnings
    adata = read_expression(path, None if kind == "no sheet" else SHEET, **options)
    return list(adata.var_names), adata.uns["marasca"]["warnings"]


@pytest.mark.parametrize("heading", ["row", "ncbi"])
@pytest.mark.parametrize("kind", ["results", "list"])
def test_row_numbers_are_not_entrez_ids(table, kind, heading):
    path = table({"": ROWS, heading: ENTREZ, **RESULTS})
    assert names_in(kind, path, known_genes=list(map(str, ROWS))) == (ENTREZ, [])


def test_numbers_of_filtered_rows_leave_a_doubt(table):
    (warning,) = names_in("results", table({"": 3 * ROWS, "row": ENTREZ, **RESULTS}))[1]
    assert "'row' could name the genes too" in warning
    assert "`genes`" in warning
    assert "only number" in names_in("results", table({"": ROWS, **RESULTS}))[1][0]


@pytest.mark.parametrize("header", [",0", ",picked", "My top genes\n,0"])
def test_a_list_from_pandas(write, header):
    genes = read_gene_list(write(f"{header}\n0,4599\n1,3434\n2,4938\n"), ["1", "2", "4599"])
    assert (genes, genes.warnings) == (["4599", "3434", "4938"], [])
    with pytest.raises(InputError, match="row numbers"):
        read_gene_list(write("0,4599\n1,3434\n2,4938\n"))
    with pytest.raises(InputError, match="no column seems to name the genes"):
        read_gene_list(write(f"{header}\n0.0,0.5\n1.0,0.25\n"))


@pytest.mark.parametrize("headings", [["#chr", "start", "end", "gene_id"], ["contig", "from", "to", "locus"]])
def test_a_chromosome_is_not_a_gene(table, headings):
    places = [np.repeat(["chr1", "chr2", "chr3", "chrX"], 15), 900 * ROWS, 900 * ROWS + 1, SYMBOLS]
    path = table(dict(zip(headings, places, strict=True)) | READS)
    assert names_in("matrix", path)[0] == SYMBOLS
    assert names_in("matrix", path, known_genes=SYMBOLS) == (SYMBOLS, [])


@pytest.mark.parametrize(("heading", "suffix"), [("gene", ".1"), ("marker", "1")])
def test_row_names_that_r_made_unique(table, heading, suffix):
    names = [f"{symbol}A" for symbol in SYMBOLS]
    unique = [name + suffix * (number % 3 == 0) for number, name in enumerate(names)]
    assert names_in("results", table({"": unique, **RESULTS, "cluster": 1, heading: names})) == (names, [])
    guides = [f"{name}_{number}" for name in names[:20] for number in (1, 2, 3)]
    assert names_in("results", table({"": guides, **RESULTS, heading: np.repeat(names[:20], 3)})) == (guides, [])


def test_peaks_are_not_merged_by_their_nearest_gene(table):
    peaks = [f"chr1:{number}00-{number}99" for number in ROWS]
    assert names_in("matrix", table({"peak": peaks, "gene": SYMBOLS[:30] * 2, **READS}))[0] == peaks


def test_gct_with_row_numbers(write):
    adata = read_expression(write("#1.3\n2\t1\t1\t0\nid\tsym\ta\n1\tA\t5\n2\tB\t6\n"))
    assert list(adata.var_names) == ["A", "B"]
    assert "column 'id' could name" in adata.uns["marasca"]["warnings"][0]


def test_gene_sets_confirm_or_contest_but_a_list_follows_the_tested_genes(table):
    path = table({"gene_id": ENSEMBL, "hugo": SYMBOLS, **READS})
    genes, (warning,) = names_in("matrix", path, known_genes=SYMBOLS)
    assert genes == ENSEMBL
    assert "'hugo' has 60 of the genes" in warning
    assert names_in("list", path, known_genes=SYMBOLS) == (SYMBOLS, [])
    path = table({"ensg": ENSEMBL, "hugo": SYMBOLS, **READS})
    assert names_in("matrix", path)[1]
    assert names_in("matrix", path, known_genes=ENSEMBL) == (ENSEMBL, [])


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"": ENSEMBL, "symbol": SYMBOLS}, ENSEMBL),
        ({"": ENTREZ, "Length": 7 * ROWS + 300}, ENTREZ),
        ({"": ENTREZ, "Length": 7 * ROWS + 300, "Symbol": SYMBOLS}, SYMBOLS),
        ({"": ENTREZ, "ENTREZID": ENTREZ, "SYMBOL": SYMBOLS, "TXCHROM": "chr1"}, ENTREZ),
        ({"": ROWS[::-1], "ID": SYMBOLS}, SYMBOLS),
        ({"": ROWS, "row": ENSEMBL}, ENSEMBL),
    ],
)
def test_the_usual_output_of_deseq2_edger_and_limma_leaves_no_doubt(table, columns, expected):
    assert names_in("results", table(columns | RESULTS)) == (expected, [])


@pytest.mark.parametrize(
    "code",
    [
        'c("MX1", "IFIT1", "OAS1")',
        "['MX1', 'IFIT1', 'OAS1']",
        'picked <- c("MX1",\n  "IFIT1",\n  "OAS1")\n',
        '[\n  "MX1",\n  "IFIT1",\n  "OAS1"\n]\n',
        "Index(['MX1', 'IFIT1', 'OAS1'], dtype='object')",
        'My top genes\nc("MX1", "IFIT1", "OAS1")',
        '[1] "MX1" "IFIT1"\n[3] "OAS1"\n',
    ],
)
def test_a_list_pasted_from_code(write, code):
    assert read_gene_list(write(code)) == ["MX1", "IFIT1", "OAS1"]


def test_brackets_in_a_symbol_are_not_code(write):
    assert read_gene_list(write("c(3)G\nsu(Hw)\n")) == ["c(3)G", "su(Hw)"]


@pytest.mark.parametrize(("heading", "levels"), [("cluster_id", ["T", "B", "NK"]), ("day", [0.5, 1, 2])])
@pytest.mark.parametrize(("kind", "values"), [("results", RESULTS), ("matrix", READS)])
def test_stacked_tables(table, kind, values, heading, levels):
    path = table({"gene": SYMBOLS[:20] * 3, heading: np.repeat(levels, 20), **values})
    with pytest.raises(InputError, match=f"column '{heading}'.* several .*`where"):
        names_in(kind, path)
    with pytest.raises(InputError, match="no row has 'X'"):
        names_in(kind, path, where={heading: "X"})
    if kind == "results":
        assert read_p_values(path, where={heading: levels[1]}, tested=99).observed["p_value"].tolist() == [*P[20:40]]
    else:
        assert read_expression(path, SHEET, where={heading: levels[1]}).X[0].tolist() == [*READS["a"][20:40]]
        assert read_expression(path, SHEET, duplicates="sum").n_vars == 20


def test_probes_and_their_annotation_are_not_a_stack(table):
    trend = np.random.default_rng(0).choice(["up", "down"], COUNT)
    path = table({"gene": SYMBOLS[:30] * 2, "probe": ENSEMBL, "trend": trend, **RESULTS})
    assert read_p_values(path, genes="gene", tested=30).observed["p_value"].tolist() == [*P[30:]]


@pytest.mark.parametrize("heading", ["run", "sample"])
def test_long_form_is_called_so(table, heading):
    path = table({"protein": SYMBOLS[:15] * 4, heading: np.repeat([*READS], 15), "quantity": P})
    with pytest.raises(InputError, match=f"column '{heading}'.* long form"):
        read_expression(path, SHEET)


@pytest.mark.parametrize(("probe", "symbol"), [("ID", "Gene.symbol"), ("spot", "hugo")])
def test_probes_are_never_chosen_by_their_p_values(table, probe, symbol):
    probes = [f"{9000 + number}_at" for number in range(COUNT)]
    frame = pd.DataFrame({probe: probes, "P.Value": P[::-1], symbol: np.repeat(SYMBOLS[:30], 2)})
    id_map = table(frame[[probe, symbol]], "map.csv")
    for rows in (frame, frame.sort_values("P.Value")):
        for read in (read_p_values(table(rows), genes=symbol), read_p_values(table(rows.iloc[:, :2]), id_map=id_map)):
            assert read.observed["p_value"].to_dict() == dict(zip(SYMBOLS, P[::-2], strict=False))
            assert "first by ID" in read.warnings[0]
    read = read_p_values(table(frame.iloc[:, :2].assign(AveExpr=ROWS + 0.5)), id_map=id_map)
    assert (read.observed["p_value"].tolist(), read.warnings) == ([*P[-2::-2]], [])


def test_ids_without_a_gene_are_dropped_from_results(table):
    id_map = table({"from": ENSEMBL[1:], "to": SYMBOLS[1:]}, "map.csv")
    read = read_p_values(table({"": ENSEMBL, **RESULTS}), id_map=id_map, tested=99)
    assert list(read.observed.index) == SYMBOLS[1:]
    assert read.dropped.to_numpy().tolist() == [[ENSEMBL[0], "no gene in the ID map"]]
    assert "`tested` must count the IDs" in read.warnings[0]


@pytest.mark.parametrize("mark", "|_")
@pytest.mark.parametrize(("kind", "values"), [("results", RESULTS), ("matrix", READS)])
def test_compound_names(table, kind, values, mark):
    names = list(map(mark.join, zip(ENSEMBL, SYMBOLS, strict=True)))
    path = table({"": names, **values})
    assert [names_in(kind, path, name_part=part)[0] for part in (None, 1, 2)] == [names, ENSEMBL, SYMBOLS]
    with pytest.raises(InputError, match="no name has a part 3"):
        names_in(kind, path, name_part=3)


@pytest.mark.parametrize(
    "options", [{"name_part": 2}, {"genes": "pvalue"}, {"where": {"pvalue": 1}}, {"where": {"gene": "absent"}}]
)
def test_a_bad_option_is_named(table, options):
    with pytest.raises(OptionInputError) as raised:
        read_p_values(table({"gene": SYMBOLS, **RESULTS}), **options)
    assert raised.value.options == tuple(options)


def test_a_list_of_compound_names_that_were_tested_stays_whole(write):
    assert read_gene_list(write("E1|A\nE2|B\n"), ["E1|A", "E3|C"]) == ["E1|A", "E2|B"]


@pytest.mark.parametrize(
    ("more", "options", "cause"),
    [
        ({"logFC_B": -P, "p_B": P}, {"column": "p_B"}, "may belong to another test"),
        ({"p_B": P}, {"column": "p_B"}, "may belong to another test"),
        ({"stat": -RESULTS["log2FoldChange"]}, {}, "signs differ"),
        ({"ratio": 2 ** RESULTS["log2FoldChange"]}, {"effect": "ratio"}, "like a ratio"),
    ],
)
def test_a_doubtful_effect_gets_a_warning(table, more, options, cause):
    (warning,) = read_p_values(table({"": SYMBOLS, **RESULTS, **more}), **options).warnings
    assert cause in warning


@pytest.mark.parametrize("kind", ["matrix", "no sheet", "results", "list"])
@pytest.mark.parametrize("genes", [SYMBOLS, ENTREZ, ENSEMBL], ids=["symbols", "Entrez", "Ensembl"])
def test_other_headings_and_added_columns_never_change_the_genes_in_silence(table, kind, genes):
    rng = np.random.default_rng(0)
    additions = [
        ROWS,
        ROWS - 1,
        rng.permutation(ROWS),
        np.sort(rng.choice(900, COUNT, replace=False)) + 1,
        rng.choice(["chr1", "chr2", "chrX"], COUNT),
        rng.choice(["coding", "lncRNA"], COUNT),
        [f"kinase number {number}" for number in ROWS],
        [f"chr1:{number}00-{number}99" for number in ROWS],
        [f"Alias{number}" for number in ROWS],
    ]
    values = {"results": RESULTS, "list": {"score": P}}.get(kind, READS)
    alike = 0
    for _ in range(80):
        frame = pd.DataFrame({rng.choice(["gene", "id", "symbol", "row", "locus"]): genes, **values})
        for heading in rng.choice(["", "n", "X", "about"], rng.integers(3), replace=False):
            cells = additions[rng.integers(len(additions))]
            frame.insert(0 if heading == "" else int(rng.integers(frame.shape[1] + 1)), heading, cells)
        if frame.columns[0] == "" and not str(frame.iloc[0, 0]).isdecimal():
            continue  # Words without a heading are row names, and not annotation.
        try:
            found, warnings = names_in(kind, table(frame))
        except InputError:
            continue
        assert found == genes or warnings, frame.head()
        alike += found == genes
    assert alike > 25
