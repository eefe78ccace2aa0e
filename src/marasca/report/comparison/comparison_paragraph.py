"""A methods paragraph for a comparison of two contrasts."""

from marasca.citations import BLANCHARD_2020, GOEMAN_SOLARI_2011, Bibliography
from marasca.report.comparison.comparison_summary import UNCHANGED, ComparisonSummary
from marasca.report.paragraph import Methods
from marasca.wording import confidence, counted


def comparison_methods(summary: ComparisonSummary) -> Methods:
    """Write a methods paragraph for a comparison, to follow those of its two contrasts."""
    bibliography = Bibliography()
    first, second = summary.descriptions
    directions = "one for a positive and one for a negative true effect"
    if summary.min_effect:
        size = f"{summary.min_effect:g}"
        directions = f"one for a true effect above {size} and one for a true effect below −{size}"
    sentences = [
        f"The contrasts “{first}” and “{second}” were compared with marasca {summary.version}, using the "
        f"{counted(summary.genes, 'gene')} tested in both.",
        f"In each contrast, two directional p-values were computed for every gene, {directions}.",
    ]
    if any(cell.discoveries is None for cell in summary.patterns):
        sentences.append("For a contrast with a one-sided test, only the p-value in the tested direction was used.")
    if UNCHANGED in summary.drawn_ways:
        sentences.append(
            f"A third p-value was obtained from an equivalence test for a true effect within ±{summary.max_effect:g}; "
            "for this test, standard errors below the median over all genes were raised to that median."
        )
    sentences += [
        f"These p-values were compared with each contrast's own critical values at α = {summary.alpha / 2:.3g} "
        f"({bibliography.cite(GOEMAN_SOLARI_2011, BLANCHARD_2020)}), which bound the number of false positives below "
        "each critical value.",
        "For each pattern of effects in the two contrasts, a lower confidence bound on the number of genes following "
        "it was obtained by counting the genes that passed a critical value in both contrasts, subtracting the false "
        "positives allowed by the two critical values, and taking the maximum over all pairs of critical values.",
        f"With {confidence(summary.alpha, approximate=True)} confidence, the bounds hold simultaneously for all "
        "patterns and all sets of genes, including sets chosen after seeing the data, under any dependence between the "
        "two contrasts.",
        "The number of genes that are differential in both contrasts was bounded in the same way, from the original "
        "p-values.",
    ]
    return Methods(" ".join(sentences), bibliography.references)
