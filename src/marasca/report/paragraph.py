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
        presumed = STATISTICS[design.statistic].distribution if design else "The p-values are presumed valid."
        sentences.append(f"A gene counts as differential when the null hypothesis of its test is false. {presumed}")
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
    sentences = [f"The analysis used {summary.description or 'given p-values'}, for {counted(summary.genes, 'gene')}."]
    if absent:
        sentences.append(f"For the {count(absent)} of these that the table gives no p-value, it was taken to be 1.")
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
        sizes = ", and the groups' sizes count what was left" if design.groups else ""
        sentences.append(f"Repeated samples of a subject were {merged} first{sizes}.")
    if design.normalisation:
        sentences.append(
            "Genes with few reads were removed without regard to the samples' labels, and counts were converted to "
            f"log2 counts per million (log-CPM) with {_normalisation(design.normalisation, bibliography)}."
        )
    elif design.log2:
        sentences.append("The values were log2-transformed.")
    return sentences


def _normalisation(normalisation: Normalisation, bibliography: Bibliography) -> str:
    """Say where the libraries' sizes came from, to follow "with"."""
    if normalisation == "TMM":
        return f"TMM normalisation ({bibliography.cite(ROBINSON_OSHLACK_2010)})"
    if normalisation == "control genes":
        return "library sizes from the median ratio of control genes, which are assumed not to change"
    return "given size factors"


def _sides(facts: Facts) -> str:
    """Say whether the test is two-sided, or else what it looks for."""
    direction = one_sided_direction(facts)
    if direction is None:
        return "two-sided"
    return f"one-sided, for {words_for(facts).sought[direction]}"


def _test(summary: Summary, facts: Facts, bibliography: Bibliography) -> list[str]:
    """Say how each gene of a matrix was tested."""
    design = facts.design
    assert design is not None  # Only given p-values have none.
    kind, statistic = kind_of(design), STATISTICS[design.statistic]
    if kind.is_paired_test(design):
        test = statistic.names["pairs"]
        terms = [term for term in design.terms if term != "pairs"]
    else:
        test = statistic.names[kind.comparison]
        terms = design.terms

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
        f"Each of m = {counted(summary.genes, 'gene')} was tested with {test}.",
    ]
    sentences += words_for(facts).explanation
    if design.gaps:
        sentences.append(
            "A gene with missing values was tested on the samples that have it, without imputation; a null gene's "
            "missingness is assumed not to depend on the tested variable."
        )
    if summary.present_only_in:
        genes = counted(sum(summary.present_only_in.values()), "gene")
        sentences.append(f"No bound covers the {genes} with values in all samples of one group and in none of another.")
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
    else:
        which = f"{number} {relabellings} (the observed one and the rest drawn at random, with seed {summary.seed})"

    method = TEMPLATES[calibration.template]
    curve = method.curve_in_words(calibration, bibliography)
    if calibration.max_rank and calibration.max_rank < summary.genes:
        curve += f", held flat beyond rank {count(calibration.max_rank)}"
    if calibration.step_down:
        curve += ", with step-down"

    sentences = [f"Critical values were calibrated on {which}, using {curve}.", *method.caveats]
    if calibration.focus_share:
        sets = counted(sum(calibration.focus.values()), "gene set")
        sentences.append(
            f"A share of {calibration.focus_share:g} of α went to {sets} "
            "that had been named beforehand, and to the set of all genes. For each, the number of null genes below "
            "each of the p-value thresholds 1/4, 1/8, … 1/4096 was bounded jointly under the same relabellings, as a "
            f"reference family ({bibliography.cite(BLANCHARD_2020)}). A selection's bound is the larger of those from "
            "the curve and from these sets."
        )
    return sentences


def _guarantee(summary: Summary, facts: Facts) -> list[str]:
    """State the simultaneous confidence, and what the estimates are.

    Where they apply, also describe the bounds on genes that go up or down, and how α was divided over the contrasts.
    """
    sentences = [
        f"With {confidence(summary.alpha, summary.approximate)} confidence, the bounds hold simultaneously for "
        "all sets of genes in this contrast, including sets chosen after seeing the data."
    ]
    if summary.directed_headline:
        change = with_size(words_for(facts).either_way, summary.min_effect, facts)
        if words_for(facts).comparison and summary.min_effect:
            change += ","  # It closes the size, which a comma has set off.
        sentences.append(
            f"Bounds on the numbers of genes that {change} count one-sided p-values against the same critical values."
        )
        sentences += Directed().assumptions(facts)
    if summary.study_alpha:
        sentences.append(f"This confidence comes from dividing α = {summary.study_alpha:g} over the study's contrasts.")
    return [*sentences, "Point estimates are the same bounds at α = 0.5."]
