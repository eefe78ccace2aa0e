"""What each template and statistic certifies on real data, at alpha 0.05 with 10,000 permutations."""

import marasca
from benchmarks.measure import ROOT, print_table, real_data
from marasca import Contrast
from marasca.methods.registry import TEMPLATES


def cell(bounds: marasca.Bounds) -> str:
    return f"{bounds.single_genes} / {len(bounds.top(fdp=0.1))} / {bounds.discoveries()}"


def main() -> None:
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


if __name__ == "__main__":
    main()
