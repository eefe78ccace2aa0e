"""A user's program, written against what commit 41a83e7 (saved format 2) added. Never adapt it to a later release.

Run in an empty folder as `python -m promises.program_format2`, it prints JSON. `stored/format2/program.json` is what it
printed under that commit. Of prose it keeps only the type.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from promises.program import attempt, briefly, counts_of, fully, plain, signature
from promises.releases import FORMAT_2

import marasca

TWO = {"test": "treated", "reference": "control"}
TWO_GROUPS = marasca.Contrast("group", **TWO)
BY_STRAIN = {"variable": "strain", "test": "mutant", "reference": "wild"}
CONTROL_GENES = [f"g{number}" for number in range(18, 30)]

# Every key of the configuration that the release added.
NEW_KEYS = """
expression: {path: stacked.tsv, where: {tissue: liver}, name_part: 2, log: true, zero_is_missing: true}
samples: samples.tsv
gene_sets:
  pathways: sets.gmt
  routes: {path: routes.csv, sets: first, genes: second}
permutations: 200
focus: [pathways, routes]
focus_share: 0.4
min_effect: 0.5
missing: keep
min_present: 0.75
contrasts:
  flips: {variable: group, test: treated, reference: control, resampling: flips}
  subjects: {variable: group, test: treated, reference: control, subjects: cage, focus: []}
  trend: {variable: group, test: treated, reference: control, statistic: moderated, trend: true}
  interaction:
    variable: group
    test: treated
    reference: control
    pairs: subject
    interaction: {variable: strain, test: mutant, reference: wild}
  table:
    p_values: {path: stacked_p.tsv, where: {tissue: liver}, name_part: 1, id_map: map.tsv}
"""
NEW_KEYS_FOR_COUNTS = """
expression: {path: counted, column: kept, counts: true}
samples: files.tsv
contrasts:
  listed: {variable: group, test: treated, reference: control, control_genes: [g20, g21, g22, g23, g24, g25]}
  in_a_file: {variable: group, test: treated, reference: control, control_genes: controls.txt}
  by_depth: {variable: group, test: treated, reference: control, size_factors: depth}
"""


def without_prose(value):
    """As `plain`, and also without the sentences under the keys that this release added."""

    def strip(entries):
        if "directed_headline" in entries:
            entries["directed_headline"] = type(entries["directed_headline"]).__name__
        if "flagged" in entries:
            entries["flagged"] = type(entries["flagged"]).__name__
        return entries

    return json.loads(json.dumps(plain(value)), object_hook=strip)


def read_study():
    return marasca.read_expression("matrix.tsv", samples="samples.tsv")


def calibrate(contrast=TWO_GROUPS, adata=None, permutations=200, **options):
    if adata is None:
        adata = read_study()
    return marasca.calibrate(adata, contrast, permutations=permutations, **options)


def write_inputs():
    """Derive from the stored study the files that need the new options."""
    adata = read_study()
    sheet = pd.read_csv("samples.tsv", sep="\t")

    intensities = (2 ** adata.to_df().T).round()
    intensities.iloc[0, :2] = 0
    intensities.to_csv("intensities.tsv", sep="\t", index_label="gene")

    compound = intensities.rename(index=lambda gene: f"id_{gene}|{gene}")
    stacked = pd.concat({"liver": compound, "lung": compound + 7}, names=["tissue", "gene"])
    stacked.swaplevel().to_csv("stacked.tsv", sep="\t")

    table = pd.read_csv("p_values.tsv", sep="\t", index_col="gene")
    Path("map.tsv").write_text("id\tgene\n" + "".join(f"id_{gene}\t{gene}\n" for gene in table.index))
    table = table.rename(index=lambda gene: f"id_{gene}|{gene}")
    stacked = pd.concat({"liver": table, "lung": table}, names=["tissue", "gene"])
    stacked.swaplevel().to_csv("stacked_p.tsv", sep="\t")

    Path("counted").mkdir()
    for sample, counts in counts_of(adata).iterrows():
        columns = pd.DataFrame({"kept": counts, "seen": counts + 5})
        columns.to_csv(f"counted/{sample}.tsv", sep="\t", index_label="gene")
    sheet.assign(file=sheet["sample"] + ".tsv").to_csv("files.tsv", sep="\t", index=False)

    Path("routes.csv").write_text("first,second\na,g0\na,g1\nb,g1\nb,g7\nb,g8\n")
    Path("controls.txt").write_text("\n".join(CONTROL_GENES) + "\n")


def signatures():
    extended = ("Contrast", "calibrate", "from_permutations", "read_expression", "read_gene_sets")
    found = {name: signature(getattr(marasca, name)) for name in extended}
    found["directed"] = signature(marasca.Bounds.directed)
    return found


def reading():
    def read(path, samples="samples.tsv", **options):
        adata = marasca.read_expression(path, samples=samples, **options)
        return {
            "shape": adata.shape,
            "genes": adata.var_names[:3],
            "sum": float(np.nansum(adata.X)),
            "gaps": np.isnan(adata.X).sum(),
        }

    return {
        "log": read("intensities.tsv", log=True),
        "zero_is_missing": read("intensities.tsv", zero_is_missing=True),
        "logged already": read("intensities.tsv", zero_is_missing=True, log=False),
        "where": read("stacked.tsv", where={"tissue": "lung"}),
        "name_part": read("stacked.tsv", where={"tissue": "liver"}, name_part=2),
        "column": read("counted", "files.tsv", column="kept", counts=True),
        "known_genes": read("matrix.tsv", known_genes=["g0", "g1"]),
        "sets by heading": marasca.read_gene_sets("routes.csv", sets="first", genes="second"),
        "sets by number": marasca.read_gene_sets("routes.csv", layout="table", sets=1, genes=2),
    }


def focusing():
    pathways = marasca.read_gene_sets("sets.gmt")
    own = {"early": ["g10", "g11", "g12", "g13"]}

    def with_sets(bounds):
        return briefly(bounds) | {"sets": bounds.sets(pathways)}

    observed = pd.read_csv("p_values.tsv", sep="\t", index_col="gene")["P.Value"]
    permuted = pd.DataFrame(np.random.RandomState(0).uniform(size=(200, len(observed))), columns=observed.index)
    permuted.iloc[0] = observed

    focused = calibrate(focus=pathways)
    focused.save("focused.npz")
    return {
        "default": fully(focused),
        "loaded": with_sets(marasca.load("focused.npz")),
        "share": with_sets(calibrate(focus=pathways, focus_share=0.8, alpha=0.1)),
        "several": with_sets(calibrate(focus=[pathways, own])),
        "step_down": with_sets(calibrate(focus=pathways, step_down=True)),
        "from_permutations": with_sets(marasca.from_permutations(permuted, focus=pathways, focus_share=0.3)),
        "refused": attempt(lambda: calibrate(focus=pathways, focus_share=2)),
    }


def directing():
    bounds = calibrate(scale="log2")
    pathways = marasca.read_gene_sets("sets.gmt")
    bands = {}
    for direction in ("either", "up", "down"):
        for size in (0, 0.5, 2):
            directed = bounds.directed(direction=direction, min_effect=size)
            bands[f"{direction} {size}"] = directed.band()["discoveries"].tolist()
    return {
        "default": briefly(bounds.directed()),
        "up": fully(bounds.directed("up", 1)),
        "bands": bands,
        "focused": calibrate(focus=pathways).directed("down").sets(pathways),
        "one-sided": briefly(calibrate(alternative="less").directed("down", 0.5)),
        "parametric": briefly(marasca.calibrate(read_study(), TWO_GROUPS, method="simes").directed("up", 0.5)),
        "refused": [attempt(lambda: bounds.directed("sideways")), attempt(lambda: bounds.directed("up", -1))],
    }


def designs():
    def with_genes(bounds):
        return briefly(bounds) | {"genes": bounds.genes().head(3)}

    contrasts = {
        "repeats": marasca.Contrast("group", **TWO, subjects="cage"),
        "time course": marasca.Contrast("visit", levels=[1, 2, 3], subjects="donor"),
        "interaction": marasca.Contrast("group", **TWO, interaction=BY_STRAIN),
        "paired interaction": marasca.Contrast("group", **TWO, pairs="subject", interaction=BY_STRAIN),
    }
    answers = {name: with_genes(calibrate(contrast)) for name, contrast in contrasts.items()}

    signs = np.random.RandomState(0).choice([-1, 1], size=(100, 24))
    signs[0] = 1
    gapped = read_study()
    gapped.X[:3, 0] = np.nan
    gapped.X[::3, 1] = np.nan
    counted = marasca.read_expression("counted", samples="files.tsv", column="kept", counts=True)
    options = {
        "flips": {"resampling": "flips", "seed": 3},
        "given flips": {"resampling": "flips", "permutations": signs},
        "drop": {"adata": gapped, "missing": "drop"},
        "keep": {"adata": gapped, "missing": "keep"},
        "min_present": {"adata": gapped, "missing": "keep", "min_present": 0.8},
        "trend": {"statistic": "moderated", "trend": True},
        "control_genes": {"adata": counted, "control_genes": CONTROL_GENES},
        "size_factors": {"adata": counted, "size_factors": "depth"},
    }
    for name, chosen in options.items():
        answers[name] = with_genes(calibrate(**chosen))
    answers["fields"] = [contrasts["repeats"].subjects, dict(contrasts["interaction"].interaction)]
    return answers


def configuring():
    """Return the exit status of `marasca check` on configurations with the new keys."""
    statuses = {}
    for name, text in {"intensities.yaml": NEW_KEYS, "counts.yaml": NEW_KEYS_FOR_COUNTS}.items():
        Path(name).write_text(text)
        done = subprocess.run([sys.executable, "-m", "marasca", "check", name], stdout=sys.stderr, timeout=600)
        statuses[name] = done.returncode
    return statuses


if __name__ == "__main__":
    shutil.copytree(FORMAT_2 / "study", ".", dirs_exist_ok=True)
    write_inputs()
    parts = (signatures, reading, focusing, directing, designs, configuring)
    print(json.dumps(without_prose({part.__name__: part() for part in parts})))
