from collections.abc import Iterable


def result_names(collections: Iterable[str]) -> list[str]:
    fixed = [
        "genes.tsv",
        "band.tsv",
        "dropped.tsv",
        "critical_values.tsv",
        "summary.json",
        "band.png",
        "volcano.png",
        "report.html",
    ]
    return [*fixed, *(f"sets/{name}.tsv" for name in collections)]
