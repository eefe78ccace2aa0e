"""A user's program, written against all that release 0.1.0 (commit 3c43a38) made public. Never adapt it to a later one.

Run in an empty folder, it prints JSON. `stored/program.json` is what it printed under that release. Of prose it keeps
only the type.
"""

import gzip
import inspect
import json
import math
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

import marasca

NAMES = """Bounds Contrast InputError calibrate closed_regression closed_testing from_critical_values from_p_values
from_permutations from_rejections from_z_scores load read_expression read_gene_sets"""
METHODS = "adjusted_p at band defining discoveries estimate genes save sets shortlist top"
PROSE = {"assumptions", "warnings", "notes", "headline", "description", "effect", "version"}
TWO = {"test": "treated", "reference": "control"}


def plain(value):
    """As JSON has it. A table becomes its columns, in order, under the key `table`."""
    if isinstance(value, pd.DataFrame):
        return {"table": {str(name): plain(column.tolist()) for name, column in value.items()}}
    if isinstance(value, Mapping):
        return {str(key): type(item).__name__ if key in PROSE else plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return None
    return value


def attempt(ask):
    try:
        return ask()
    except marasca.InputError:
        return "InputError"


def signature(function):
    return {
        f"{place} {name}" if each.kind == each.POSITIONAL_OR_KEYWORD else name: repr(each.default)
        for place, (name, each) in enumerate(inspect.signature(function).parameters.items())
    }


def names():
    callables = [name for name in NAMES.split() if name not in ("Bounds", "InputError")]
    return {
        "exported": {name: name in marasca.__all__ for name in NAMES.split()},
        "signatures": {name: signature(getattr(marasca, name)) for name in callables},
        "methods": {name: signature(getattr(marasca.Bounds, name)) for name in METHODS.split()},
        "error": issubclass(marasca.InputError, ValueError),
        "version": marasca.__version__,
    }


def briefly(bounds):
    return {
        "band": bounds.band()["discoveries"].tolist(),
        "smallest": bounds.p_values.min(),
        "details": bounds.details,
    }


def fully(bounds):
    """Every member. What the method cannot give today is left out, since a later release may give it."""
    genes = bounds.genes()["gene"].tolist()
    some = genes[:3]
    bounds.save("saved.npz")
    questions = {
        "is": lambda: isinstance(bounds, marasca.Bounds),
        "alpha": lambda: bounds.alpha,
        "details": lambda: bounds.details,
        "p_values": lambda: bounds.p_values.head(5).to_dict(),
        "critical_values": lambda: bounds.critical_values[:5],
        "single_genes": lambda: bounds.single_genes,
        "discoveries": lambda: [bounds.discoveries(), bounds.discoveries(selection=some + some)],
        "mask": lambda: bounds.discoveries(bounds.p_values < 0.01),
        "estimate": lambda: [bounds.estimate(), bounds.estimate(selection=some)],
        "adjusted_p": lambda: [bounds.adjusted_p(some), bounds.adjusted_p(selection=some, discoveries=2)],
        "band": lambda: bounds.band().head(4),
        "ordered band": lambda: bounds.band(order=some[::-1]),
        "genes": lambda: bounds.genes().head(4),
        "sets": lambda: bounds.sets(gene_sets={"some": some, "rest": [*genes[3:], "absent"]}),
        "set remarks": lambda: bounds.sets({"some": some}).attrs,
        "top": lambda: [bounds.top(fdp=0.2), bounds.top(false=1)],
        "at": lambda: [bounds.at(alpha=0.25).alpha, bounds.at(0.25).discoveries()],
        "defining": bounds.defining,
        "shortlist": bounds.shortlist,
        "loaded": lambda: marasca.load(path="saved.npz").band()["discoveries"].tolist(),
    }
    answers = {name: attempt(ask) for name, ask in questions.items()}
    return {name: answer for name, answer in answers.items() if not isinstance(answer, str)}


def counts_of(adata):
    return np.round(2 ** (adata.to_df() - 3)).astype(int)


def reading():
    def read(path, samples="samples.tsv", **options):
        adata = marasca.read_expression(path, samples=samples, **options)
        record = adata.uns["marasca"]
        return {
            "shape": adata.shape,
            "samples": adata.obs_names[:3],
            "genes": adata.var_names[:3],
            "sum": float(adata.X.sum()),
            "layout": [record["layout"], record["orientation"]],
            "record": {key: record[key] for key in ("notes", "warnings", "dropped")},
        }

    adata = marasca.read_expression("matrix.tsv", "samples.tsv")
    matrix, counts, sheet = adata.to_df().T, counts_of(adata), pd.read_csv("samples.tsv", sep="\t")
    matrix.T.to_csv("turned.csv", index_label="sample")
    matrix.assign(symbol=matrix.index.str.upper(), score=1.5).to_csv("annotated.csv", index_label="id")
    with pd.ExcelWriter("book.xlsx") as book:
        matrix.to_excel(book, sheet_name="values", index_label="gene")
        sheet.to_excel(book, sheet_name="people", index=False)
        pd.DataFrame({"set": ["a", "a", "b"], "gene": ["g1", "g2", "g3"]}).to_excel(
            book, sheet_name="sets", index=False
        )
    Path("map.tsv").write_text("id\tgene\n" + "".join(f"g{number}\tG{number // 2}\n" for number in range(40)))
    Path("star").mkdir()
    for sample, row in counts.iterrows():
        summary = "".join(f"N_{kind}\t1\t1\t1\n" for kind in ("unmapped", "multimapping", "noFeature", "ambiguous"))
        Path("star", sample).write_text(summary + "".join(f"{gene}\t{n + 1}\t1\t{n}\n" for gene, n in row.items()))
    pd.DataFrame(counts.T).to_csv("counts.csv", index_label="gene")
    layered = adata.copy()
    layered.layers["doubled"] = 2 * layered.X
    layered.uns.clear()
    layered.obs = layered.obs[[]].set_axis(layered.obs_names.astype(object))
    layered.var_names = layered.var_names.astype(object)
    layered.write_h5ad("layered.h5ad")
    Path("sets.gmt.gz").write_bytes(gzip.compress(Path("sets.gmt").read_bytes()))
    sets = marasca.read_gene_sets("sets.gmt.gz")
    return {
        "plain": read("matrix.tsv", sheet, layout="plain"),
        "turned": read("turned.csv", orientation="genes_in_columns"),
        "annotated": read("annotated.csv", None, genes="symbol", annotation=["score"]),
        "workbook": read("book.xlsx", "book.xlsx", worksheet="values", samples_worksheet="people"),
        "highest": read("matrix.tsv", id_map="map.tsv", duplicates="highest_mean"),
        "summed": read("counts.csv", id_map="map.tsv", duplicates="sum", counts=True),
        "star": read("star", sheet.assign(file=sheet["sample"]), layout="star", strand="reverse"),
        "layer": read("layered.h5ad", layer="doubled"),
        "pseudobulk": read("counts.csv", pseudobulk=["group", "site"], min_cells=2),
        "sets": [
            sets,
            sets.descriptions,
            sets.layout,
            sets.members(),
            {"notes": sets.notes, "warnings": sets.warnings},
        ],
        "list": marasca.read_gene_sets(path="genes.txt", layout="list"),
        "worksheet": marasca.read_gene_sets("book.xlsx", "table", worksheet="sets"),
    }


def calibrating():
    adata = marasca.read_expression("matrix.tsv", samples="samples.tsv")
    adata.layers["counts"] = counts_of(adata).to_numpy()
    two, done = marasca.Contrast(variable="group", **TWO), []

    def calibrate(contrast=two, **options):
        return marasca.calibrate(adata=adata, contrast=contrast, **{"permutations": 200} | options)

    rows = np.array(
        [[(column * step + shift) % 12 for column in range(12)] for step in (1, 5, 7) for shift in range(12)]
    )
    options = [
        *({"statistic": name} for name in ("welch", "student", "moderated", "rank")),
        *({"alternative": name} for name in ("two-sided", "greater", "less")),
        *({"template": name} for name in ("convex", "linear", "shifted", "beta")),
        {"template": "shifted", "shift": 2},
        {"template": "linear", "max_rank": 5},
        {"alpha": 0.1, "seed": 7, "threads": 1},
        {"permutations": 1000},
        {"layer": "counts", "counts": True, "min_count": 30},
    ]
    designs = {
        "pairs": marasca.Contrast("group", **TWO, pairs="subject"),
        "blocks": marasca.Contrast("group", **TWO, blocks=["site"]),
        "where": marasca.Contrast("group", **TWO, where={"batch": [1, 2]}),
        "levels": marasca.Contrast("batch", levels=[1, 2, 3]),
        "numeric": marasca.Contrast("dose", numeric=True),
        "covariates": marasca.Contrast(
            "group", **TWO, covariates=["age", "batch"], categorical="batch", drop_missing=True
        ),
    }
    fields = (
        "variable test reference levels numeric where pairs blocks covariates categorical drop_missing groups strata"
    )
    calibrate(progress=done.append)
    return {
        "default": fully(calibrate()),
        "step_down": fully(calibrate(step_down=True)),
        "meinshausen": fully(calibrate(template="meinshausen")),
        "options": {json.dumps(each): briefly(calibrate(**each)) for each in options},
        "given": briefly(calibrate(permutations=rows, alpha=0.2)),
        "method": briefly(marasca.calibrate(adata, two, method="simes")),
        "designs": {name: briefly(calibrate(contrast)) for name, contrast in designs.items()},
        "contrasts": {name: {key: getattr(each, key) for key in fields.split()} for name, each in designs.items()},
        "progress": sum(done),
        "collection": calibrate().sets(marasca.read_gene_sets("sets.gmt")),
        "refused": [attempt(lambda: calibrate(alpha=2)), attempt(lambda: calibrate().discoveries(["absent"]))],
    }


def other_sources():
    p = pd.read_csv("p_values.tsv", sep="\t", index_col="gene")["P.Value"]
    matrix = pd.read_csv("matrix.tsv", sep="\t", index_col="gene").T
    few = p.iloc[[0, 1, 10, 11, 20]]
    permuted = pd.DataFrame(np.random.RandomState(0).uniform(size=(100, 40)), columns=p.index)
    permuted.iloc[0] = p
    scores = {"a": 4.0, "b": 2.5, "c": 1.5, "d": -0.5}
    x, y = matrix[["g1", "g2", "g20", "g21"]], matrix["g1"] + matrix["g20"] + 0.3 * matrix["g30"]
    tests = ("simes", "hommel", "fisher", "sidak", "bonferroni")
    sources = {
        **{name: marasca.from_p_values(p, local_test=name) for name in tests},
        "tested": marasca.from_p_values(p=p[:15].to_dict(), alpha=0.1, tested=100),
        "permutations": marasca.from_permutations(
            p=permuted, template="shifted", alpha=0.1, step_down=True, shift=1, max_rank=20
        ),
        "full_closure": marasca.from_permutations(permuted[few.index], template="linear", full_closure=True),
        "critical_values": marasca.from_critical_values(p=p, k=[0.001, 0.002, 0.004], alpha=0.05),
        "dependent": marasca.from_z_scores(scores),
        "independent": marasca.from_z_scores(z=scores, independent=True, alpha=0.1),
        "closed_testing": marasca.closed_testing(
            local_test=lambda genes: min(1.0, len(genes) * few[list(genes)].min()), hypotheses=few.index, alpha=0.1
        ),
        "closed_regression": marasca.closed_regression(x=x, y=y, hypotheses=["g1", "g2", "g20"], alpha=0.1),
        "rejections": marasca.from_rejections(rejected_sets=[["a"], ["b", "c"]], hypotheses=list("abcd"), alpha=0.05),
    }
    answers = {name: fully(bounds) for name, bounds in sources.items()}
    return answers | {"array": marasca.from_p_values(p.to_numpy()).top(false=0)}


def command_line():
    def call(*words, status=0):
        done = subprocess.run([sys.executable, "-m", "marasca", *words], capture_output=True, text=True, timeout=600)
        assert done.returncode == status, (words, done.stdout, done.stderr)
        return done.stdout

    call("init", "example")
    call("check", "study.yaml")
    call("check", "absent.yaml", status=1)
    planned = call("run", "--configfile", "study.yaml", "--directory", ".", "--dry-run")
    rules = ("prepare", "permute", "calibrate", "report", "publish", "all")
    overrides = ("--config", "alpha=0.1", "alpha_scope=study", "output=mine")
    call("run", "study.yaml", *overrides, "--cores", "2", "--set-resources", "prepare:mem_mb=2000")
    provenance = json.loads(Path("mine/provenance.json").read_bytes())
    query = ("query", "mine/permuted", "--genes", "genes.txt")
    call(*query)
    return {
        "--version": call("--version").split()[0],
        "init": Path("example/config/config.yaml").is_file(),
        "rules": {rule: bool(re.search(rf"rule {rule}:", planned)) for rule in rules},
        "files": {name: Path("mine", name).is_file() for name in provenance["results"]},
        "provenance": {key: type(value).__name__ for key, value in provenance.items()},
        "config": provenance["config"],
        "inputs": provenance["inputs"],
        "summaries": [json.loads(Path("mine", name, "summary.json").read_bytes()) for name in ("permuted", "imported")],
        "loaded": [briefly(marasca.load(path)) for path in ("mine/permuted", "mine/imported/bounds.npz")],
        "query": json.loads(call(*query, "--alpha", "0.2", "--json")),
    }


if __name__ == "__main__":
    shutil.copytree(Path(__file__).parent / "stored/study", ".", dirs_exist_ok=True)
    parts = (names, reading, calibrating, other_sources, command_line)
    print(json.dumps(plain({part.__name__: part() for part in parts})))
