"""What each template and statistic certifies on real data, at alpha 0.05 with 10,000 permutations."""

import warnings
from typing import Any

import marasca
from benchmarks.measure import ROOT, print_table, real_data, real_file
from marasca import Contrast
from marasca.methods.registry import TEMPLATES


def cell(bounds: marasca.Bounds) -> str:
    return f"{bounds.single_genes} / {len(bounds.top(fdp=0.1))} / {bounds.discoveries()}"


def focus_table(flu: Any) -> None:
    outcome = {"variable": "outcome", "test": "symptomatic", "reference": "asymptomatic"}
    studies = {
        f"flu, outcome at {hours} h": (flu, Contrast(**outcome, where={"hours": hours})) for hours in (45, 77, 108)
    }
    for hours in (45, 77, 108):
        response = Contrast("hours", test=hours, reference=0, where={"outcome": "symptomatic"}, pairs="subject")
        studies[f"flu, response at {hours} h"] = flu, response
    leukaemia = real_data("all.tsv.gz", "all_samples.tsv", id_map=real_file("all_probes.tsv.gz"))
    studies["ALL"] = leukaemia, Contrast("group", test="BCR/ABL", reference="NEG")
    rows = []
    for name, study in studies.items():
        plain, go = (
            marasca.calibrate(*study),
            real_file("all_go_bp.gmt.gz") if name == "ALL" else ROOT / "config/data/go_bp.gmt.gz",
        )
        for label, path in (("hallmark", real_file("hallmark.gmt.gz")), ("GO", go)):
            sets = marasca.read_gene_sets(path)
            both = plain, marasca.calibrate(*study, focus=sets)
            before, after = (bounds.sets(sets).set_index("set")["discoveries"][list(sets)] for bounds in both)
            pairs = (before.sum(), after.sum()), [one.discoveries() for one in both], [one.single_genes for one in both]
            sums, total, single = (f"{old:,} → {new:,}" for old, new in pairs)
            rows.append([name, label, sums, f"{(after > before).sum():,} / {(after < before).sum():,}", total, single])
    print_table(["contrast", "focus", "sum of set bounds", "sets that gain / lose", "total", "single genes"], rows)


def small_studies_table(flu: Any) -> None:
    """Compare rotations with focus to Simes, in designs that are too small to permute."""
    hallmark = marasca.read_gene_sets(real_file("hallmark.gmt.gz"))
    airway = real_data("airway_counts.tsv.gz", "airway_samples.tsv", counts=True)
    ill = list(flu.obs.loc[flu.obs["outcome"] == "symptomatic", "subject"].unique())
    studies = {"airway, 4 pairs": (airway, Contrast("dex", test="treated", reference="control", pairs="donor"), True)}
    for count in (4, 6):
        response = Contrast("hours", test=77, reference=0, where={"subject": ill[:count]}, pairs="subject")
        studies[f"flu, response at 77 h, {count} pairs"] = flu, response, False
    rows = []
    for name, (adata, contrast, trend) in studies.items():
        simes = marasca.calibrate(adata, contrast, method="simes", statistic="moderated", trend=trend)
        rotated = marasca.calibrate(
            adata, contrast, resampling="rotations", template="shifted", focus=hallmark, trend=trend
        )
        sums = " → ".join(f"{bounds.sets(hallmark)['discoveries'].sum():,}" for bounds in (simes, rotated))
        rows.append([name, sums, f"{simes.discoveries():,} → {rotated.discoveries():,}"])
    print_table(["contrast", "sum of set bounds", "total"], rows)


def main() -> None:
    warnings.simplefilter("ignore")
    flu = marasca.read_expression(ROOT / "config/data/flu.tsv.gz", samples=ROOT / "config/data/flu_samples.tsv")
    outcome = Contrast("outcome", test="symptomatic", reference="asymptomatic", where={"hours": 77})
    studies = {
        "flu, 77 h": (flu, outcome),
        "ALL": (real_data("all.tsv.gz", "all_samples.tsv"), Contrast("group", test="BCR/ABL", reference="NEG")),
        "Golub": (real_data("golub.tsv.gz", "golub_samples.tsv"), Contrast("group", test="AML", reference="ALL")),
        "sex, counts": (
            real_data("sex_counts.tsv.gz", "sex_samples.tsv", counts=True),
            Contrast("group", test="Male", reference="Female"),
        ),
    }
    print("Each cell: genes certified singly / the longest top list with FDP at most 0.1 / the total.")
    rows = [
        [
            statistic,
            template,
            *(cell(marasca.calibrate(*study, statistic=statistic, template=template)) for study in studies.values()),
        ]
        for statistic in ("welch", "student", "moderated", "rank")
        for template in TEMPLATES
    ]
    for statistic in ("welch", "moderated"):
        cells = (cell(marasca.calibrate(*study, statistic=statistic, method="simes")) for study in studies.values())
        rows.append([statistic, "none: parametric Simes", *cells])
    print_table(["statistic", "template", *studies], rows)
    focus_table(flu)
    small_studies_table(flu)


if __name__ == "__main__":
    main()
