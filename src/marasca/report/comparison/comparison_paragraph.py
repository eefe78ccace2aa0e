"""A methods paragraph for a comparison of two contrasts."""

from marasca.citations import BLANCHARD_2020, GOEMAN_SOLARI_2011, Bibliography
from marasca.report.comparison.comparison_summary import UNCHANGED, ComparisonSummary
from marasca.report.paragraph import Methods
from marasca.wording import confidence, counted


def comparison_methods(summary: ComparisonSummary) -> Methods:
    """Write a methods paragraph for a comparison, to follow those of its two contrasts."""
    bibliography = Bibliography()
    first, second = summary.descriptions
    beyond_size = f", by more than {summary.min_effect:g}" if summary.min_effect else ""
    sentences = [
        f"The contrasts “{first}” and “{second}” were compared with marasca {summary.version}, over the "
        f"{counted(summary.genes, 'gene')} that both had tested.",
        "In each, every gene was given a p-value for the claim that its true effect is positive, and one for the claim "
        f"that it is negative{beyond_size}.",
    ]
    if UNCHANGED in summary.drawn_ways:
        sentences.append(
            f"A third p-value, from an equivalence test, was for the claim that it lies within "
            f"±{summary.max_effect:g}; for this test, standard errors below the median of all genes were raised to it."
        )
    sentences += [
        f"These p-values were counted against each contrast's own critical values at α = {summary.alpha / 2:.3g} "
        f"({bibliography.cite(GOEMAN_SOLARI_2011, BLANCHARD_2020)}), which bounds the number of false claims below "
        "each critical value.",
        "For each pair of claims, the lower bound on the number of genes that meet both is the largest number that "
        "pass a critical value in each contrast, less the false claims that the two critical values allow.",
        f"With {confidence(summary.alpha, approximate=True)} confidence, these bounds hold simultaneously for all "
        "pairs of claims and all sets of genes, including sets chosen after seeing the data, however the two contrasts "
        "depend on each other.",
    ]
    return Methods(" ".join(sentences), bibliography.references)
