"""A methods paragraph for a paper, from one contrast's settings."""

from dataclasses import dataclass

from marasca.bounds.claims import claim_assumptions
from marasca.facts import Calibration, Design, Facts
from marasca.methods.registry import LOCAL_TESTS, TEMPLATES
from marasca.report.summary import Summary
from marasca.report.wording import confidence, count, counted, size_in_words
from marasca.statistics.catalogue import STATISTICS

_REFERENCES = {
    "Blanchard et al. 2020": "Blanchard G, Neuvial P, Roquain E (2020). Post hoc confidence bounds on false positives "
    "using reference families. Annals of Statistics 48.",
    "Freedman & Lane 1983": "Freedman D, Lane D (1983). A nonstochastic interpretation of reported significance "
    "levels. Journal of Business & Economic Statistics 1.",
    "Goeman & Solari 2011": "Goeman JJ, Solari A (2011). Multiple testing for exploratory research. Statistical "
    "Science 26.",
    "Goeman et al. 2019": "Goeman JJ, Meijer RJ, Krebs TJP, Solari A (2019). Simultaneous control of all false "
    "discovery proportions in large-scale multiple hypothesis testing. Biometrika 106.",
    "Hemerik et al. 2019": "Hemerik J, Solari A, Goeman JJ (2019). Permutation-based simultaneous confidence bounds "
    "for the false discovery proportion. Biometrika 106.",
    "Law et al. 2014": "Law CW, Chen Y, Shi W, Smyth GK (2014). voom: precision weights unlock linear model analysis "
    "tools for RNA-seq read counts. Genome Biology 15.",
    "Meinshausen 2006": "Meinshausen N (2006). False discovery control for multiple tests of association under "
    "general dependence. Scandinavian Journal of Statistics 33.",
    "Robinson & Oshlack 2010": "Robinson MD, Oshlack A (2010). A scaling normalization method for differential "
    "expression analysis of RNA-seq data. Genome Biology 11.",
    "Smyth 2004": "Smyth GK (2004). Linear models and empirical Bayes methods for assessing differential expression "
    "in microarray experiments. Statistical Applications in Genetics and Molecular Biology 3.",
}
_NORMALISED = {
    "TMM": "with TMM normalisation (Robinson & Oshlack 2010)",
    "control genes": "with library sizes from the median ratio of control genes, which are assumed not to change",
    "size factors": "with given size factors",
}
_TERMS = {
    "pairs": "pair effects",
    "blocks": "block effects",
    "subjects": "subject effects",
    "main effects": "both main effects",
    "covariates": "the covariates",
}
_INTERACTIONS = {
    "differences": "The interaction was tested by comparing the within-subject differences between the two groups.",
    "product": "The interaction was tested as the product term of a linear model.",
}
_SIDES = {
    "two-sided": "two-sided",
    "greater": "one-sided, for a positive effect",
    "less": "one-sided, for a negative effect",
}


@dataclass(frozen=True)
class Methods:
    paragraph: str
    references: list[str]


def methods(summary: Summary, facts: Facts) -> Methods:
    design, calibration = facts.design, facts.calibration
    sentences = [
        *(_from_matrix(summary, design, calibration is not None) if design else _from_table(summary, facts.absent)),
        "Lower confidence bounds on the number of truly differential genes were computed with marasca "
        f"{summary.version} by closed testing (Goeman & Solari 2011)"
        f"{'' if calibration else ', with ' + LOCAL_TESTS[facts.method].in_words}.",
        *(_calibration(summary, design, calibration) if design and calibration else []),
        *([] if calibration else [_parametric_meaning(design)]),
        *_guarantee(summary, facts),
    ]
    paragraph = " ".join(sentences)
    return Methods(paragraph, [reference for citation, reference in _REFERENCES.items() if citation in paragraph])


def _parametric_meaning(design: Design | None) -> str:
    presumed = STATISTICS[design.statistic].distribution if design else "The p-values are presumed valid."
    return f"A gene counts as differential when the null hypothesis of its test is false. {presumed}"


def _from_table(summary: Summary, absent: int) -> list[str]:
    sentences = [f"The analysis used {summary.description}, for {counted(summary.genes, 'gene')}."]
    if absent:
        sentences.append(f"For the {count(absent)} of these that the table gives no p-value, it was taken to be 1.")
    return sentences


def _from_matrix(summary: Summary, design: Design, permutes: bool) -> list[str]:
    statistic, parts = STATISTICS[design.statistic], design.terms
    named_as_paired = "pairs" in parts and design.comparison == "two groups" and not design.interaction
    test = statistic.names["pairs" if named_as_paired else str(design.comparison)]
    remarks = [] if design.comparison == "levels" else [_SIDES[design.alternative]]
    remarks += [statistic.remark] if statistic.remark else []
    modelled = [_TERMS[part] for part in parts if not (part == "pairs" and named_as_paired)]
    groups = "; ".join(f"{level}, n = {count(size)}" for level, size in design.groups.items())

    sentences = [
        f"The contrast “{summary.description}” was tested in {counted(design.samples, 'sample')}"
        f"{f' ({groups})' if groups else ''}."
    ]
    if design.merged:
        sentences.append(
            f"Repeated samples of a subject were {'summed' if design.normalisation else 'averaged'} first, and the "
            "groups' sizes count what was left."
        )
    if design.normalisation:
        sentences.append(
            "Genes with few reads were removed without regard to the samples' labels, and counts were converted to "
            f"log2 counts per million (log-CPM) {_NORMALISED[design.normalisation]}."
        )
    elif design.log2:
        sentences.append("The values were log2-transformed.")
    if design.interaction:
        sentences.append(_INTERACTIONS[design.interaction])
    sentences.append(
        f"Each of m = {counted(summary.genes, 'gene')} was tested with {test}"
        f"{' (' + '; '.join(remarks) + ')' if remarks else ''}"
        f"{', with ' + ' and '.join(modelled) + ' in the model' if modelled else ''}."
    )
    if design.gaps:
        sentences.append(
            "A gene with missing values was tested on the samples that have it, without imputation; a null gene's "
            "missingness is assumed not to depend on the tested variable."
        )
    if design.trend:
        sentences.append("The variance prior followed a trend in mean expression (Law et al. 2014).")
    return [*sentences, *(statistic.when_permuted if permutes else ())]


def _calibration(summary: Summary, design: Design, calibration: Calibration) -> list[str]:
    method, relabellings = TEMPLATES[calibration.template], count(calibration.relabellings)
    within = " within pairs" if "pairs" in design.terms else " within blocks" if "blocks" in design.terms else ""
    drawn = f"sign flips of the {design.flipped}' residuals under the model without the tested variable"
    drawn = drawn if design.flipped else f"relabellings of the samples{within}"
    which = (
        f"all {relabellings} distinct {drawn}"
        if summary.exhaustive
        else f"{relabellings} {drawn} (the observed one and the rest drawn at random, with seed {summary.seed})"
    )
    curve = method.curve_in_words(calibration)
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
            "reference family (Blanchard et al. 2020). A selection's bound is the larger of those from the curve and "
            "from these sets."
        )
    if design.flipped:
        sentences.append(
            "A gene counts as differential when its mean depends on the tested variable. This assumes independent "
            f"{design.flipped} with symmetric errors, whose spread may differ"
            f"{'; the residuals are estimated, so the confidence is approximate' * summary.approximate}."
        )
        return sentences
    sentences.append(
        "A gene counts as differential when its distribution depends on the tested variable, in mean, spread or "
        f"otherwise. This assumes that the samples are exchangeable{within} for all other genes jointly."
    )
    if summary.approximate:
        sentences.append(
            "To adjust for the covariates, residuals of the model without the tested variable were permuted "
            "(Freedman & Lane 1983), so the confidence is approximate."
        )
    return sentences


def _guarantee(summary: Summary, facts: Facts) -> list[str]:
    sentences = [
        f"With {confidence(summary.alpha, summary.approximate)} confidence, the bounds hold simultaneously for "
        "all sets of genes in this contrast, including sets chosen after seeing the data."
    ]
    if summary.directed_headline:
        size = size_in_words(summary.min_effect, facts)
        sentences.append(
            f"Bounds on the numbers of genes that go up or down{f' {size}' if size else ''} count one-sided p-values "
            f"against the same critical values. {' '.join(claim_assumptions(facts))}"
        )
    if summary.study_alpha:
        sentences.append(f"This confidence comes from dividing α = {summary.study_alpha:g} over the study's contrasts.")
    return [*sentences, "Point estimates are the same bounds at α = 0.5."]
