"""A change for each key of the configuration and for each kind of input file, with a study in which it matters."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import rdata
from scipy import io, sparse

BASE = {
    "expression": {"path": "counts.tsv", "counts": True},
    "samples": "samples.tsv",
    "gene_sets": {"first": {"path": "first.gmt"}},
    "permutations": 200,
    "contrasts": {"main": {"variable": "group", "test": "a", "reference": "b"}},
}


@dataclass(frozen=True)
class Change:
    """One step from a study to another. Keys are written with dots, and None takes a key away.

    Attributes:
        name: The key that changes, or else a few words.
        settings: What it sets in the configuration.
        given: How the study differs from `BASE` beforehand.
        edit: What it does to the files.
        is_neutral: Whether it leaves every table and summary as it was.
    """

    name: str
    settings: dict = field(default_factory=dict)
    given: dict = field(default_factory=dict)
    edit: Callable[[], object] = lambda: None
    is_neutral: bool = False

    @property
    def before(self):
        return with_settings(BASE, self.given)

    @property
    def after(self):
        return with_settings(self.before, self.settings)


def with_settings(config, settings):
    config = deepcopy(config)
    for dotted, value in settings.items():
        *parents, last = dotted.split(".")
        section = config
        for parent in parents:
            section = section[parent]
        if value is None:
            del section[last]
        else:
            section[last] = deepcopy(value)
    return config


# The files

GENES = pd.Index([f"g{number}" for number in range(60)], name="gene")
SYMBOLS = pd.Index([f"SYM{number}" for number in range(60)], name="symbol")


def sample_sheet():
    """Twelve subjects, each in the groups a, b and c."""
    subject, draw = np.repeat(np.arange(12), 3), np.random.default_rng(0)
    columns = {
        "group": np.tile(["a", "b", "c"], 12),
        "arm": draw.permutation(np.tile(["a", "b", "c"], 12)),
        "subject": [f"p{number}" for number in subject],
        "strain": np.array(["x", "y", "z"])[subject // 4],
        "line": np.array(["x", "y", "z"])[subject % 3],
        "batch": draw.permutation(np.tile([1, 2, 3], 12)),
        "depth": draw.uniform(0.8, 1.2, 36).round(2),
        "relapse": draw.permutation(np.tile([0, 1], 18)),
        "file": [f"s{number}.txt" for number in range(36)],
    }
    return pd.DataFrame(columns, pd.Index([f"s{number}" for number in range(36)], name="sample"))


def count_matrix(seed):
    """The first 20 genes rise in group a, by less and less. The last is rare, and the one before it has zeros."""
    sheet, draw = sample_sheet(), np.random.default_rng(seed)
    effects = np.r_[np.linspace(2, 0.2, 20), np.zeros(40)]
    logs = np.linspace(9, 7, 60)[:, None] + np.outer(effects, sheet["group"] == "a") + draw.normal(0, 0.3, (60, 36))
    logs[-1] -= 2.5
    counts = pd.DataFrame(draw.poisson(2**logs), GENES, sheet.index.rename(None))
    counts.iloc[-2, :2] = 0
    return counts


def p_value_table(seed):
    draw = np.random.default_rng(seed)
    columns = {
        "pvalue": draw.uniform(size=60) ** np.r_[np.full(20, 12), np.ones(40)],
        "other": draw.uniform(size=60) ** 4,
        "logFC": draw.normal(size=60).round(2),
        "shrunk": draw.normal(size=60).round(2),
    }
    return pd.DataFrame(columns, GENES)


def write_tsv(frame, path, **options):
    Path(path).parent.mkdir(exist_ok=True)
    frame.to_csv(path, sep="\t", **options)


def write_workbook(path, **sheets):
    with pd.ExcelWriter(path) as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name)


def write_r_file(path, **objects):
    """Each frame's index becomes its first column."""
    rdata.write_rda(path, {name: frame.reset_index() for name, frame in objects.items()})


def write_matrices():
    counts, others, sheet = count_matrix(0), count_matrix(1), sample_sheet()
    write_tsv(counts, "counts.tsv")
    write_tsv(others, "others.tsv")
    logs = np.log2(counts.replace(0, np.nan)).round(3)
    logs.iloc[5, 2:14] = np.nan
    write_tsv(logs, "logs.tsv")
    write_tsv(with_second_names(counts), "two_names.tsv")
    write_tsv(counts.set_index(SYMBOLS, append=True), "symbols.tsv")
    write_tsv(with_compound_names(counts), "compound.tsv")
    write_tsv(pd.concat([counts, others.head(5)]), "repeated.tsv")
    write_tsv(counts.assign(extra=others["s0"]), "annotated.tsv")
    write_tsv(pd.concat([counts.assign(tissue="gut"), others.assign(tissue="skin")]), "stacked.tsv")
    write_workbook("counts.xlsx", one=counts, two=others)
    write_r_file("counts.RData", one=counts, two=others)

    cells = anndata.AnnData(counts.T.to_numpy(), sheet.astype(str), counts[[]], layers={"others": others.T.to_numpy()})
    cells.write_h5ad("counts.h5ad")

    write_tsv(pd.DataFrame({"name": GENES, "kind": "Gene Expression"}, GENES), "10x/features.tsv", header=False)
    write_tsv(sheet[[]], "10x/barcodes.tsv", header=False)
    io.mmwrite("10x/matrix.mtx", sparse.coo_matrix(counts.to_numpy()))

    totals = pd.DataFrame(70, ["N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"], ["both", "on", "off"])
    for sample in counts:
        strands = pd.DataFrame({"both": counts[sample] + others[sample], "on": counts[sample], "off": others[sample]})
        write_tsv(pd.concat([totals, strands]), f"star/{sample}.txt", header=False)
        write_tsv(strands, f"unknown_tool/{sample}.txt")


def with_second_names(frame):
    return frame.set_index(pd.Index(GENES[::-1], name="symbol"), append=True)


def with_compound_names(frame):
    return frame.set_axis((GENES + "|" + GENES[::-1]).rename("gene"))


def write_inputs():
    """Write every file that a change reads, into the working directory."""
    write_matrices()
    sheet = sample_sheet()
    write_tsv(sheet, "samples.tsv")
    write_tsv(sheet.assign(group=sheet["arm"]), "other_samples.tsv")
    write_tsv(sheet.assign(batch=sheet["batch"].astype(str).mask(sheet.index == "s0", "")), "gappy_samples.tsv")
    write_workbook("samples.xlsx", one=sheet, two=sheet.assign(group=sheet["arm"]))
    write_r_file("samples.RData", one=sheet, two=sheet.assign(group=sheet["arm"]))

    write_tsv(pd.DataFrame({"to": GENES[::-1]}, GENES), "map.tsv", header=False)
    write_tsv(pd.DataFrame({"one": GENES, "two": GENES[::-1]}, GENES), "wide_map.tsv")
    Path("controls.txt").write_text("".join(f"{gene}\n" for gene in GENES[30:50]))

    Path("first.gmt").write_text("strong\t\tg1\tg2\tg3\tg4\nweak\t\tg14\tg15\tg16\tg17\tg18\n")
    Path("second.gmt").write_text("mixed\t\tg5\tg6\tg16\tg40\tg41\n")
    members = pd.DataFrame({"set": ["s", "t"] * 6, "kind": ["u"] * 6 + ["v"] * 6, "gene": GENES[:12]})
    members = members.assign(alias=GENES[20:32]).set_index("set")
    write_tsv(members, "members.tsv")
    write_tsv(members.rename(index={"t": "s+t"}), "joined_members.tsv")
    write_workbook("members.xlsx", one=members[["gene"]].head(6), two=members[["gene"]].tail(6))

    table, other = p_value_table(0), p_value_table(1)
    write_tsv(table, "p.tsv")
    write_tsv(other, "other_p.tsv")
    write_tsv(with_second_names(table), "p_two_names.tsv")
    write_tsv(with_compound_names(table), "p_compound.tsv")
    write_tsv(pd.concat([table.assign(tissue="gut"), other.assign(tissue="skin")]), "p_stacked.tsv")
    write_workbook("p.xlsx", one=table, two=other)
    write_r_file("p.RData", one=table, two=other)


# The changes


def key(name, value, given=None, *, along=None, is_neutral=False):
    """Change one key. `along` has the keys that cannot stay as they are when it changes."""
    return Change(name, {name: value} | (along or {}), given or {}, is_neutral=is_neutral)


def within(section, changes, given=None):
    """Move changes into a section of the configuration. A key that starts with a dot stays at the top."""

    def moved(settings):
        return {
            name[1:] if name.startswith(".") else f"{section}.{name}".lstrip("."): value
            for name, value in settings.items()
        }

    return [
        replace(
            change,
            name=f"{section}.{change.name}".lstrip("."),
            settings=moved(change.settings),
            given=(given or {}) | moved(change.given),
        )
        for change in changes
    ]


def edited(path, old, new, given=None, name=None):
    """Replace some text in a file."""

    def edit():
        text = Path(path).read_text()
        assert old in text
        Path(path).write_text(text.replace(old, new, 1))

    return Change(name or f"the file {path}", given=given or {}, edit=edit)


def move_the_matrix():
    Path("elsewhere").mkdir()
    Path("counts.tsv").rename("elsewhere/counts.tsv")


LOGS = {".expression": {"path": "logs.tsv"}}
OPTIONS = [
    key("method", "simes"),
    key("statistic", "rank"),
    key("alternative", "greater"),
    key("template", "linear"),
    key("alpha", 0.2),
    key("permutations", 300),
    key("seed", 1),
    key("step_down", True),
    key("shift", 6, {"template": "shifted"}),
    key("max_rank", 5),
    key("shards", 3, is_neutral=True),
    key("resampling", "flips"),
    key("missing", "keep", LOGS),
    key("min_present", 0.9, LOGS | {"missing": "keep"}),
    key("trend", True, {"statistic": "moderated"}),
    key("control_genes", "controls.txt"),
    key("size_factors", "depth"),
    key("focus", ["first"]),
    key("focus_share", 0.8, {"focus": ["first"]}),
    key("min_effect", 1),
    key("label_genes", ["g1", "unknown"]),
]

NO_LEVELS = {"test": None, "reference": None}
INTERACTION = {"variable": "strain", "test": "x", "reference": "y"}
TABLE = {"contrasts.main": {"p_values": {"path": "p.tsv"}}}
CONTRAST = [
    key("variable", "arm"),
    key("test", "c"),
    key("reference", "c"),
    key("levels", ["a", "b", "c"], along=NO_LEVELS),
    key("numeric", True, {"variable": "batch", "levels": [1, 2, 3]} | NO_LEVELS, along={"levels": None}),
    key("where", {"strain": ["x", "y"]}),
    key("pairs", "subject"),
    key("blocks", "strain"),
    key("covariates", ["batch"]),
    key("categorical", ["batch"], {"covariates": ["batch"]}),
    key("drop_missing", True, {"covariates": ["batch"]}, is_neutral=True),
    key("subjects", "subject"),
    key("interaction", INTERACTION),
    key("event", {"strain": ["x", "y"]}, {"variable": "depth", "event": "relapse"} | NO_LEVELS),
    key("p_values", {"path": "p.tsv"}, along={"variable": None} | NO_LEVELS),
    key("tested", 500, {f".{name}": value for name, value in TABLE.items()}),
]

CELLS = {"path": "counts.h5ad", ".samples": None, "pseudobulk": ["group", "strain", "line"], "min_cells": 1}
EXPRESSION = [
    key("path", "others.tsv"),
    key("layout", "plain", is_neutral=True),
    key("orientation", "genes_in_rows", is_neutral=True),
    key("layer", "others", {"path": "counts.h5ad"}),
    key("strand", "reverse", {"path": "star", "strand": "forward"}),
    key("genes", "symbol", {"path": "two_names.tsv", "genes": "gene"}),
    key("name_part", 2, {"path": "compound.tsv", "name_part": 1}),
    key("where", {"tissue": "skin"}, {"path": "stacked.tsv", "where": {"tissue": "gut"}}),
    key("column", "off", {"path": "unknown_tool", "column": "on"}),
    key("annotation", ["extra"], {"path": "annotated.tsv"}, is_neutral=True),
    key("worksheet", "two", {"path": "counts.xlsx", "worksheet": "one"}),
    key("samples_worksheet", "two", {".samples": "samples.xlsx", "samples_worksheet": "one"}),
    key("object", "two", {"path": "counts.RData", "object": "one"}),
    key("samples_object", "two", {".samples": "samples.RData", "samples_object": "one"}),
    key("id_map", "map.tsv"),
    key("id_map_column", "two", {"id_map": "wide_map.tsv"}),
    key("unmatched_samples", "drop", is_neutral=True),
    key("duplicates", "highest_mean", {"path": "repeated.tsv"}),
    key("counts", False),
    key("log", True, {"counts": False}),
    key("zero_is_missing", True, {"counts": False}),
    key("min_count", 60),
    key("scale", "log2", LOGS),
    key("pseudobulk", ["group", "subject"], CELLS),
    key("min_cells", 2, CELLS | {".contrasts.main.method": "simes"}),
]

MEMBERS = {"path": "members.tsv", "sets": "set", "genes": "gene"}
COLLECTION = [
    key("path", "second.gmt"),
    key("layout", "gmt", is_neutral=True),
    key("worksheet", "two", {"path": "members.xlsx", "worksheet": "one"}),
    key("sets", "kind", MEMBERS),
    key("genes", "alias", MEMBERS),
    key("set_separator", "+", MEMBERS | {"path": "joined_members.tsv"}),
]

P_VALUES = [
    key("path", "other_p.tsv"),
    key("column", "other"),
    key("genes", "symbol", {"path": "p_two_names.tsv", "genes": "gene"}),
    key("name_part", 2, {"path": "p_compound.tsv", "name_part": 1}),
    key("id_map", "map.tsv"),
    key("where", {"tissue": "skin"}, {"path": "p_stacked.tsv", "where": {"tissue": "gut"}}),
    key("id_map_column", "two", {"id_map": "wide_map.tsv"}),
    key("effect", "shrunk"),
    key("worksheet", "two", {"path": "p.xlsx", "worksheet": "one"}),
    key("object", "two", {"path": "p.RData", "object": "one"}),
]

SECOND = {"contrasts.second": {"variable": "group", "test": "a", "reference": "c"}}
COMPARED = {"comparisons": {"both": {"contrasts": ["main", "second"]}}}
BOTH_SETS = {"gene_sets.second": {"path": "second.gmt"}}
STUDY = [
    key("expression", "logs.tsv"),
    key("samples", "other_samples.tsv"),
    key("gene_sets", {"renamed": "first.gmt"}),
    key("output", "elsewhere", is_neutral=True),
    key("alpha_scope", "study", SECOND),
    key("figure_format", "svg", is_neutral=True),
    key("comparisons", COMPARED["comparisons"], SECOND),
    Change("a compared contrast changes", {"contrasts.second.variable": "arm"}, SECOND | COMPARED),
    key("contrasts", {"renamed": BASE["contrasts"]["main"]}),
    Change(
        "a contrast leaves a study that shares alpha", {"contrasts.second": None}, SECOND | {"alpha_scope": "study"}
    ),
    Change("one local test for another", {"method": "fisher"}, {"method": "simes"}),
    Change("the matrix moves", {"expression.path": "elsewhere/counts.tsv"}, edit=move_the_matrix, is_neutral=True),
    Change(
        "two focus collections trade names",
        {"gene_sets.first.path": "second.gmt", "gene_sets.second.path": "first.gmt"},
        BOTH_SETS | {"focus": ["first", "second"]},
    ),
]

FILES = [
    edited("counts.tsv", "\ng1\t", "\nh1\t"),
    edited("counts.tsv", "\ng1\t", "\nh1\t", SECOND | COMPARED, name="the matrix of a comparison"),
    edited("samples.tsv", "\ns0\ta", "\ns0\tb"),
    edited("first.gmt", "g1\t", "g49\t"),
    edited("first.gmt", "g14\t", "g44\t", {"focus": ["first"]}, name="a file in the focus"),
    edited(
        "second.gmt",
        "g41",
        "\t".join(["g41", *SYMBOLS]),
        BOTH_SETS | {"expression.path": "symbols.tsv", "focus": ["first"]},
        name="a file outside the focus comes to doubt the gene column",
    ),
    edited("map.tsv", "\tg58", "\th58", {"expression.id_map": "map.tsv"}),
    edited("controls.txt", "g30", "g10", {"control_genes": "controls.txt"}),
    edited("p.tsv", "\ng1\t", "\nh1\t", TABLE),
    edited("map.tsv", "\tg58", "\th58", TABLE | {"contrasts.main.p_values.id_map": "map.tsv"}, name="a table's map"),
    edited("star/s0.txt", "\ng1\t", "\ng1\t1", {"expression.path": "star", "expression.strand": "unstranded"}),
    edited("10x/features.tsv", "\ng1\t", "\nh1\t", {"expression.path": "10x"}),
    edited("10x/barcodes.tsv", "s0\ns1\n", "s1\ns0\n", {"expression.path": "10x/matrix.mtx"}),
    edited("10x/matrix.mtx", "\n1 1 ", "\n1 1 1", {"expression.path": "10x"}),
]

CHANGES = [
    *STUDY,
    *within("", OPTIONS),
    *within("contrasts.main", [*OPTIONS, *CONTRAST]),
    *within(
        "contrasts.main.interaction",
        [key("variable", "line"), key("test", "z"), key("reference", "z")],
        {"contrasts.main.interaction": INTERACTION},
    ),
    *within("contrasts.main.p_values", P_VALUES, TABLE),
    *within(
        "comparisons.both",
        [key("contrasts", ["second", "main"]), key("max_effect", 1), key("min_effect", 1), key("alpha", 0.2)],
        SECOND | COMPARED,
    ),
    *within("expression", EXPRESSION),
    *within("gene_sets.first", COLLECTION),
    *within(
        "gene_sets.first",
        [replace(change, name=f"{change.name} in the focus") for change in COLLECTION],
        {"focus": ["first"]},
    ),
    *FILES,
]
