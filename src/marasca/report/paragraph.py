"""A methods paragraph for a paper, from the facts of one contrast.

The *facts* are the typed record of how an analysis was made. Their `design` says how a matrix was tested, and is None
if the p-values were given. Their `calibration` says how the critical values came from *relabellings*, which are
permutations or sets of signs. It is None if nothing was relabelled.

This module sets the order of the sentences. What is particular to a kind of design, a statistic, a way of resampling,
a method or a claim about effects is worded by the class that implements it. A function that takes a `bibliography` adds
the works that it cites to it.
"""

from dataclasses import dataclass

from marasca.bounds.claim_words import with_size, words_for
from marasca.bounds.claims import Directed, one_sided_direction
from marasca.citations import BLANCHARD_2020, GOEMAN_SOLARI_2011, LAW_2014, ROBINSON_OSHLACK_2010, Bibliography
from marasca.design.kinds import kind_of
from marasca.design.resampling import resampling_of
from marasca.facts import Calibration, Design, Facts, Normalisation
from marasca.methods.local_tests import LOCAL_TESTS
from marasca.methods.registry import TEMPLATES
from marasca.preprocessing.counts import PRIOR_COUNT
from marasca.report.summary import Summary
from marasca.statistics.catalogue import STATISTICS
from marasca.statistics.measured_errors import error_of_rotations, local_test_caveat
from marasca.wording import confidence, count, counted

# The paragraph's words for what a model holds beside the tested variable.
_TERMS = {
    "pairs": "pair effects",
    "blocks": "block effects",
    "subjects": "subject effects",
    "main effects": "both main effects",
    "covariates": "the covariates",
}


@dataclass(frozen=True)
class Methods:
    """A paragraph, and the full references of the works that it cites."""

    paragraph: str
    references: list[str]


def methods(summary: Summary, facts: Facts) -> Methods:
    """Describe how each gene was tested, how the bounds were found, and what they guarantee.

    `summary` has the contrast's counts and its α, as in `summary.json`, and `facts` the rest of its settings.
    """
    bibliography = Bibliography()
    design, calibration = facts.design, facts.calibration
    if design is None:
        sentences = _table(summary, facts.absent)
    else:
        sentences = [*_samples_and_values(summary, design, bibliography), *_test(summary, facts, bibliography)]

    closed_testing = (
        "Lower confidence bounds on the number of truly differential genes were computed with marasca "
        f"{summary.version} by closed testing ({bibliography.cite(GOEMAN_SOLARI_2011)})"
    )
    if facts.method in LOCAL_TESTS:
        sentences.append(f"{closed_testing}, with {LOCAL_TESTS[facts.method].in_words(bibliography)}.")
        presumed = STATISTICS[design.statistic].distribution if design else "The p-values were assumed to be valid."
        sentences += ["A gene was considered differential if the null hypothesis of its test is false.", presumed]
        caveat = local_test_caveat(facts)
        if caveat is not None:
            sentences.append(caveat)
    elif design is None or calibration is None:  # The tests or the relabellings are the user's own.
        sentences.append(f"{closed_testing}.")
    else:
        if not resampling_of(design).removes_effect:
            sentences += STATISTICS[design.statistic].when_permuted
        sentences.append(f"{closed_testing}.")
        sentences += _calibration(summary, design, calibration, bibliography)
        sentences += resampling_of(design).sentences(design, summary.approximate, bibliography)
        if design.rotated:
            sentences.append(error_of_rotations(design, calibration.template))

    sentences += _guarantee(summary, facts)
    return Methods(" ".join(sentences), bibliography.references)


def _table(summary: Summary, absent: int) -> list[str]:
    """Say which table of p-values was used. `absent` counts the tested genes for which it has no p-value."""
    sentences = [f"The analysis used {summary.description or 'given p-values'} for {counted(summary.genes, 'gene')}."]
    if absent:
        sentences.append(f"No p-value was available for {count(absent)} of these genes, and p = 1 was used instead.")
    return sentences


def _samples_and_values(summary: Summary, design: Design, bibliography: Bibliography) -> list[str]:
    """Say which samples were compared, and what was done to their values."""
    samples = counted(design.samples, "sample")
    if design.groups:
        groups = "; ".join(f"{level}, n = {count(size)}" for level, size in design.groups.items())
        samples += f" ({groups})"
    sentences = [f"The contrast “{summary.description}” was tested in {samples}."]
    if design.merged:
        merged = "summed" if design.normalisation else "averaged"
        sizes = "; group sizes refer to the merged samples" if design.groups else ""
        sentences.append(f"Repeated samples from the same subject were {merged} before testing{sizes}.")
    if design.normalisation:
        kept = f"Genes were kept if they had {design.count_filter}," if design.count_filter else "Genes were filtered"
        sentences += [
            f"{kept} without regard to the sample labels.",
            f"Counts were converted to log2 counts per million (log-CPM), with a prior count of {PRIOR_COUNT} and "
            f"{_normalisation(design.normalisation, bibliography)}.",
        ]
    elif design.log2:
        sentences.append("The values were log2-transformed.")
    return sentences


def _normalisation(normalisation: Normalisation, bibliography: Bibliography) -> str:
    """Say where the libraries' sizes came from, to follow "with"."""
    if normalisation == "TMM":
        return f"TMM normalisation ({bibliography.cite(ROBINSON_OSHLACK_2010)})"
    if normalisation == "control genes":
        return "library sizes from the median ratio of control genes, which were assumed not to change"
    return "externally supplied size factors"


def _sides(facts: Facts) -> str:
    """Say whether the test is two-sided, or else what it looks for."""
    direction = one_sided_direction(facts)
    if direction is None:
        return "two-sided"
    return f"one-sided, for {words_for(facts).sought[direction]}"


def name_of_test(design: Design) -> str:
    """Name the test of each gene as a paper does, such as "a moderated paired t-test"."""
    kind = kind_of(design)
    return STATISTICS[design.statistic].names["pairs" if kind.is_paired_test(design) else kind.comparison]


def _test(summary: Summary, facts: Facts, bibliography: Bibliography) -> list[str]:
    """Say how each gene of a matrix was tested."""
    design = facts.design
    assert design is not None  # Only given p-values have none.
    kind, statistic = kind_of(design), STATISTICS[design.statistic]
    test = name_of_test(design)
    terms = design.terms
    if kind.is_paired_test(design):
        terms = [term for term in terms if term != "pairs"]

    remarks = [] if kind.why_no_direction else [_sides(facts)]
    if statistic.remark:
        remarks.append(statistic.remark)
    if statistic.work:
        remarks.append(bibliography.cite(statistic.work))
    if remarks:
        test += f" ({'; '.join(remarks)})"
    if terms:
        test += f", with {' and '.join(_TERMS[term] for term in terms)} in the model"

    sentences = [
        *kind.sentences(design, bibliography),
        f"Each of the {counted(summary.genes, 'gene')} was tested with {test}.",
    ]
    sentences += words_for(facts).explanation
    if design.gaps:
        sentences.append(
            "Genes with missing values were tested on the available samples, without imputation. For genes that are "
            "not differential, missingness was assumed not to depend on the tested variable."
        )
    if summary.present_only_in:
        genes = counted(sum(summary.present_only_in.values()), "gene")
        sentences.append(
            f"The bounds do not cover the {genes} detected in all samples of one group and in none of another."
        )
    if design.trend:
        sentences.append(f"The variance prior followed a trend in mean expression ({bibliography.cite(LAW_2014)}).")
    return sentences


def _calibration(summary: Summary, design: Design, calibration: Calibration, bibliography: Bibliography) -> list[str]:
    """Say on which relabellings the curve, and any focus sets, were calibrated.

    The *curve* gives a threshold for the i-th smallest p-value. Calibration chooses it from a *template*, a family of
    curves whose height is λ. `calibration.focus` has the number of focus sets in each collection. *Focus sets* are gene
    sets that were named beforehand, and get a share of α of their own.
    """
    number = count(calibration.relabellings)
    relabellings = resampling_of(design).relabellings_in_words(design)
    if summary.exhaustive:
        which = f"all {number} distinct {relabellings}"
    elif summary.seed is None:
        which = f"{number} prespecified {relabellings} (including the observed data)"
    else:
        drawn = count(calibration.relabellings - 1)
        which = f"{number} {relabellings} (the observed data and {drawn} random draws, with seed {summary.seed})"

    method = TEMPLATES[calibration.template]
    curve = method.curve_in_words(calibration, bibliography)
    sentences = [f"Critical values for the ordered p-values were calibrated on {which}, using {curve}."]
    sentences += method.caveats
    if calibration.max_rank and calibration.max_rank < summary.genes:
        sentences.append(f"The critical values were held constant beyond rank {count(calibration.max_rank)}.")
    if calibration.step_down:
        sentences.append(
            "In a step-down procedure, the calibration was repeated without the individually significant genes until "
            "no more were found."
        )
    if calibration.focus_share:
        sets = counted(sum(calibration.focus.values()), "prespecified gene set")
        sentences += [
            f"Of the error rate α, {100 * calibration.focus_share:g}% was allocated to a reference family "
            f"({bibliography.cite(BLANCHARD_2020)}) consisting of {sets} and the set of all tested genes, and the "
            "remainder to the critical values.",
            "For each set in this family, the number of non-differential genes with p-values below each of the "
            "thresholds 1/4, 1/8, …, 1/4096 was bounded simultaneously, using the same resampled data.",
            "For any selection of genes, the larger of the bounds from the critical values and from the reference "
            "family was reported.",
        ]
    return sentences


def _guarantee(summary: Summary, facts: Facts) -> list[str]:
    """State the simultaneous confidence, and what the estimates are.

    Where they apply, also say how α was divided over the contrasts, and describe the bounds on direction.
    """
    sentences = [
        f"With {confidence(summary.alpha, summary.approximate)} confidence (α = {summary.alpha:.3g}), the bounds hold "
        "simultaneously for all sets of genes in this contrast, including sets chosen after seeing the data."
    ]
    if summary.study_alpha:
        sentences.append(
            f"This level resulted from dividing a study-wide α of {summary.study_alpha:g} equally among the contrasts."
        )
    sentences.append("Point estimates were obtained as the corresponding bounds at α = 0.5.")
    if summary.directed_headline:
        sentences += [_direction(summary, facts), *Directed().assumptions(facts)]
    if summary.collections:
        sentences.append(
            "For description only, the enrichment of a gene set was computed as its proportion of genes with a "
            "Benjamini–Hochberg false discovery rate of at most 5%, divided by that proportion among all tested genes."
        )
    return sentences


def _direction(summary: Summary, facts: Facts) -> str:
    """Say how the bounds on direction and size were found."""
    words = words_for(facts)
    only_way = one_sided_direction(facts)
    predicate = f"{words.verb} {words.ways[only_way]}{words.comparison}" if only_way else words.either_way
    claim = with_size(predicate, summary.min_effect, facts)
    if words.comparison and summary.min_effect:
        claim += ","  # It closes the size, which a comma has set off.

    if facts.calibration is None:
        critical_values = "the critical values of the local test for the set of all genes"
    elif facts.calibration.step_down:
        critical_values = "the critical values obtained before the step-down procedure"
    else:
        critical_values = "the same critical values"
    return (
        f"Lower bounds on the number of genes that {claim} were obtained by comparing each gene's p-value for the "
        f"direction in question with {critical_values}."
    )
