"""From read counts to log2 counts per million (CPM), on a contrast's samples and blind to their labels.

Genes with few reads are filtered out. A sample's *library size* is its sum of reads on the genes that remain. That is
multiplied by a *normalisation factor*, so that genes which do not change come out alike in all samples. The factors
come from the trimmed mean of M values (TMM), from control genes, or from *size factors* that the user gives. A size
factor is in proportion to the library size times the normalisation factor, as in DESeq2.

All matrices are samples × genes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Floats, Integers
from marasca.design.sheet import Column
from marasca.errors import DataInputError, ScaleWarning, WarningText, listing
from marasca.facts import Normalisation
from marasca.options import Options
from marasca.preprocessing.gene_blocks import midranks
from marasca.preprocessing.scale import looks_logged

# The reads that are added to each count in a library of mean size, so that zero has a logarithm. It is edgeR's default.
PRIOR_COUNT = 2

# Reads in one sample alone never make a gene expressed, however small the groups are.
_FEWEST_EXPRESSING_SAMPLES = 2

# The numbers of TMM are those of edgeR, whose factors it reproduces.
_TRIMMED_RATIOS = 0.3  # The share of genes that is left out at each end of the log ratios,
_TRIMMED_ABUNDANCES = 0.05  # and at each end of the abundances.
_ZERO_QUARTILE = 1e-20  # An upper quartile below this share of its library is zero.
_ZERO_LOG_RATIO = 1e-6  # A sample whose log ratios all stay below this is the reference sample, or a multiple of it.

# Size factors are doubted if the libraries differ at least so many fold, and dividing by the factors leaves at least
# this share of the spread of their logarithms. Between libraries that are more alike there is little depth to follow.
_UNEVEN_DEPTH_FOLD = 1.5
_UNEXPLAINED_DEPTH_SHARE = 0.8

# What the results say that each way of normalising presumes.
_DEPTH = "that sequencing depth does not depend on the tested variable"
ASSUMPTIONS: dict[Normalisation, str] = {
    "TMM": "Counts are compared as TMM-normalised log-CPM. This presumes that few genes are differential, or about as "
    f"many go up as down, and {_DEPTH}.",
    "control genes": "Counts are compared as log-CPM, normalised on control genes. This presumes that these do not "
    f"change, and {_DEPTH}.",
    "size factors": "Counts are compared as log-CPM, normalised by the given size factors. This presumes that these "
    f"are right, and {_DEPTH}.",
}


@dataclass(frozen=True)
class Normalised:
    """Counts that have been turned into log2 CPM.

    Attributes:
        values: Samples × genes. Those of genes that are not `expressed` must not be used.
        expressed: For each gene, False if it is to be dropped for its low counts.
        rule: What an expressed gene has, in words.
        by: Where the normalisation factors came from.
        libraries: Each sample's library size, before its factor.
        note: Says what was done, for the results.
    """

    values: Floats
    expressed: Flags
    rule: str
    by: Normalisation
    libraries: Floats
    note: str
    warnings: list[WarningText]


def require_counts(counts: Floats, samples: pd.Index, genes: pd.Index) -> None:
    """Refuse values that cannot be counts: negative ones, or what look like logarithms. NaN and infinities pass."""
    remedy = "Give raw counts, or set `counts` to false for data on a log scale."
    if not np.isfinite(counts).all():
        counts = np.where(np.isfinite(counts), counts, 0)
    if counts.min() < 0:
        sample, gene = np.argwhere(counts < 0)[0]
        place = f"gene {genes[gene]!r} has {counts[sample, gene]:g} in sample {samples[sample]!r}"
        raise DataInputError(f"Counts cannot be negative, but {place}. {remedy}")
    if looks_logged(counts):
        message = f"`counts` is set, but the values are fractions no larger than {counts.max():.3g}. {remedy}"
        raise DataInputError(message)


def read_size_factors(sheet: pd.DataFrame, rows: Integers, name: str) -> Floats:
    """Read size factors from the column `name` of the sample sheet, at the positions `rows`. All must be positive."""
    column = Column(sheet, name)
    size_factors = column.numbers[rows]
    is_usable = size_factors > 0  # False for NaN too.
    if not is_usable.all():
        row = rows[~is_usable][0]
        message = (
            f"A size factor must be a positive number, but {column.name!r} is {column.texts[row]!r} for the "
            f"sample {sheet.index[row]!r}. Mend it, or leave `size_factors` out."
        )
        raise DataInputError(message)
    return size_factors


def normalise(
    counts: Floats,
    samples: pd.Index,
    group_sizes: Sequence[int],
    options: Options,
    controls: Flags | None,
    size_factors: Floats | None,
) -> Normalised:
    """Find the expressed genes, and overwrite their `counts` with normalised log2 CPM.

    A gene is expressed if enough samples have `min_count` reads of it, scaled to their depth. A gene with a NaN or an
    infinite count is *incomplete*: it is converted like the rest, but has no part in library sizes or factors. If
    `options.keeps_gaps`, it faces the same filter. Otherwise it is marked as expressed, so that a later step drops it
    as incomplete and not as low. The result's `values` is `counts` itself.

    Args:
        samples: The samples' names, for messages.
        group_sizes: The sizes of the compared groups, which no permutation changes. Empty for a numeric variable.
        controls: For each gene, whether it is a control gene. None unless those are to give the normalisation factors.
        size_factors: One for each sample, or None. They are used only without `controls`. With neither, TMM is used.

    Raises:
        DataInputError: If no gene is expressed, or a sample has no reads on the expressed or on the control genes.
            The message blames the gaps if the incomplete genes have the reads that are lacking.
    """
    is_incomplete = ~np.isfinite(counts).all(axis=0)
    incomplete_counts = counts[:, is_incomplete]
    counts[:, is_incomplete] = 0

    min_count = options.in_effect("min_count")
    least_reads = _scaled_to_depth(min_count, counts)
    least_samples = _least_expressing_samples(group_sizes, len(counts))
    expressed = _is_expressed(counts, least_reads, least_samples)
    rule = f"at least {min_count:g} reads, scaled to the median library, in at least {least_samples} samples"
    if not expressed.any():
        if _is_expressed(incomplete_counts, np.full(len(counts), min_count), least_samples).any():
            raise _too_few_complete_genes(incomplete_counts, samples, genes=len(expressed))
        raise DataInputError(f"No gene has {rule}. Check that these are raw counts, or lower `min_count`.")

    expressed_counts = np.ascontiguousarray(counts[:, expressed])
    libraries = expressed_counts.sum(axis=1)
    if not libraries.all():
        if (incomplete_counts[libraries == 0] > 0).any(axis=1).all():
            raise _too_few_complete_genes(incomplete_counts, samples, genes=len(expressed))
        empty = listing(samples[libraries == 0])
        raise DataInputError(f"There are no reads on expressed genes in {empty}. Leave them out.")

    by: Normalisation
    warnings = []
    if controls is not None:
        by = "control genes"
        factors = _normalisation_factors(_control_size_factors(counts[:, controls], samples), libraries)
    elif size_factors is not None:
        by = "size factors"
        factors = _normalisation_factors(size_factors, libraries)
        warnings = _ignored_depth_warnings(size_factors, libraries)
    else:
        by = "TMM"
        factors = tmm_factors(expressed_counts)
    note = _note(int(expressed.sum()), rule, libraries, factors, by)

    normalised_libraries = libraries * factors
    counts[:, expressed] = log_cpm(expressed_counts, normalised_libraries)
    incomplete_logs = log_cpm(incomplete_counts.clip(min=0), normalised_libraries)
    counts[:, is_incomplete] = np.where(np.isinf(incomplete_counts), incomplete_counts, incomplete_logs)
    if options.keeps_gaps:
        expressed[is_incomplete] = _is_expressed(incomplete_counts, least_reads, least_samples)
    else:
        expressed[is_incomplete] = True  # They are dropped later, and the reason given is then the true one.
    return Normalised(
        values=counts, expressed=expressed, rule=rule, by=by, libraries=libraries, note=note, warnings=warnings
    )


def _too_few_complete_genes(incomplete_counts: Floats, samples: pd.Index, genes: int) -> DataInputError:
    """Make the error for counts whose library sizes cannot be found, since nearly all of so many `genes` have gaps."""
    gaps_by_sample = (~np.isfinite(incomplete_counts)).sum(axis=1)
    worst = gaps_by_sample.argmax()
    return DataInputError(
        f"The counts cannot be normalised: {incomplete_counts.shape[1]:,} of the {genes:,} genes lack a count in some "
        "sample, and library sizes need genes with reads and without gaps, whatever `missing` is set to. If a gap "
        "means that there was no read, write 0 there. Otherwise leave out the samples with the most gaps, such as "
        f"{samples[worst]!r}, which has {gaps_by_sample[worst]:,}."
    )


def _scaled_to_depth(reads: float, counts: Floats) -> Floats:
    """Scale a number of reads in a sample of median depth to each sample's *depth*, its sum of reads on all genes."""
    depths = counts.sum(axis=1)
    median_depth = np.median(depths)
    if median_depth == 0:  # Most samples are empty. This only avoids the division: `normalise` refuses them.
        return reads * depths
    return reads * depths / median_depth


def _least_expressing_samples(group_sizes: Sequence[int], sample_count: int) -> int:
    """Give the number of samples that must express a gene: half of the smallest group, rounded up, and at least 2.

    So a gene stays even if only that group expresses it. A numeric variable counts as two equal groups.
    """
    smallest_group = min(group_sizes, default=sample_count / 2)
    return max(math.ceil(smallest_group / 2), _FEWEST_EXPRESSING_SAMPLES)


def _is_expressed(counts: Floats, least_reads: Floats, least_samples: int) -> Flags:
    """Flag the genes whose count is positive, and at least the sample's `least_reads`, in `least_samples` or more."""
    has_enough_reads = (counts >= least_reads[:, None]) & (counts > 0)
    return has_enough_reads.sum(axis=0) >= least_samples


def _note(expressed_count: int, rule: str, libraries: Floats, factors: Floats, by: Normalisation) -> str:
    """Say how many genes the filter's `rule` kept, and how far library sizes and their factors range."""
    factors_in_words = "TMM factors" if by == "TMM" else f"the factors on them from the {by}"
    return (
        f"Counts: kept {expressed_count:,} genes with {rule}, and took log2 CPM with a prior count of {PRIOR_COUNT}. "
        f"Libraries hold {libraries.min():,.0f} to {libraries.max():,.0f} reads, and {factors_in_words} run from "
        f"{factors.min():.3g} to {factors.max():.3g}."
    )


def log_cpm(counts: Floats, library_sizes: Floats) -> Floats:
    """Compute log2 counts per million, as edgeR does. `library_sizes` include the normalisation factors.

    The prior count is in proportion to the library. It is added as a share of that, so that a count of zero gives
    exactly the same value in every sample.
    """
    prior_share = PRIOR_COUNT / library_sizes.mean()
    return np.log2((counts / library_sizes[:, None] + prior_share) / (1 + 2 * prior_share) * 1e6)


def tmm_factors(counts: Floats) -> Floats:
    """Compute each sample's normalisation factor by the TMM of Robinson & Oshlack (2010). Their geometric mean is 1."""
    has_reads = counts.any(axis=0)
    if not has_reads.all():
        counts = counts[:, has_reads]
    libraries = counts.sum(axis=1)
    reference = _reference_sample(counts, libraries)
    log_factors = np.zeros(len(counts))
    for sample, library in enumerate(libraries):
        log_factors[sample] = _trimmed_mean_log_ratio(counts[sample], library, counts[reference], libraries[reference])
    return np.exp2(log_factors - log_factors.mean())


def _reference_sample(counts: Floats, libraries: Floats) -> int:
    """Choose the sample that TMM compares all with: the one whose upper quartile, over its library, is most typical.

    If most of these quartiles are zero, it is the one with the largest sum of square roots of its counts.
    """
    quartiles = np.array([np.quantile(sample, 0.75) for sample in counts]) / libraries
    if np.median(quartiles) < _ZERO_QUARTILE:
        return int(np.sqrt(counts).sum(axis=1).argmax())
    return int(np.abs(quartiles - quartiles.mean()).argmin())


def _trimmed_mean_log_ratio(reads: Floats, library: float, reference_reads: Floats, reference_library: float) -> float:
    """Average, over the genes, the log2 ratio of a gene's share of one sample to its share of the reference sample.

    Only genes with reads in both count. Those with extreme ratios or abundances are left out, and the rest are weighted
    by the inverse of their variance. It is 0 where that leaves nothing to average, where a variance is 0, or where all
    ratios are as good as 0.
    """
    in_both = (reads > 0) & (reference_reads > 0)
    reads, reference_reads = reads[in_both], reference_reads[in_both]
    shares, reference_shares = reads / library, reference_reads / reference_library
    log_ratios = np.log2(shares / reference_shares)
    abundances = np.log2(shares) + np.log2(reference_shares)
    is_kept = _survives_trimming(log_ratios, _TRIMMED_RATIOS) & _survives_trimming(abundances, _TRIMMED_ABUNDANCES)

    # The variance of the logarithm of a binomial share, by the delta method.
    own_variances = (library - reads) / library / reads
    reference_variances = (reference_library - reference_reads) / reference_library / reference_reads
    variances = (own_variances + reference_variances)[is_kept]
    if is_kept.any() and np.abs(log_ratios).max() >= _ZERO_LOG_RATIO and variances.all():
        return float(np.average(log_ratios[is_kept], weights=1 / variances))
    return 0.0


def _survives_trimming(values: Floats, share: float) -> Flags:
    """Flag the values that remain when this share is cut from each end of their order. Ties stay or go together."""
    ranks = midranks(values)
    cut = math.floor(len(values) * share)
    return (ranks >= cut + 1) & (ranks <= len(values) - cut)


def _control_size_factors(control_counts: Floats, samples: pd.Index) -> Floats:
    """Compute size factors from control genes: each sample's median ratio to the genes' geometric means.

    This is the method of Anders & Huber (2010). It takes the genes that have reads in every sample. If there are none,
    each sample's sum over the control genes serves.
    """
    sums = control_counts.sum(axis=1)
    if not sums.all():
        message = (
            f"The `control_genes` have no reads in {listing(samples[sums == 0])}. Give more of them, or better "
            "expressed ones."
        )
        raise DataInputError(message)
    in_every_sample = (control_counts > 0).all(axis=0)
    if not in_every_sample.any():
        return sums
    logs = np.log(control_counts[:, in_every_sample])
    return np.exp(np.median(logs - logs.mean(axis=0), axis=1))


def _normalisation_factors(size_factors: Floats, libraries: Floats) -> Floats:
    """Turn size factors into factors on the library sizes, with a geometric mean of 1."""
    factors = size_factors / libraries
    return factors / np.exp(np.log(factors).mean())


def _ignored_depth_warnings(size_factors: Floats, libraries: Floats) -> list[WarningText]:
    """Warn if the libraries differ in depth, and the given size factors do not follow that.

    They may then be edgeR's factors, which multiply the library size, whereas DESeq2's include it.
    """
    if libraries.max() < _UNEVEN_DEPTH_FOLD * libraries.min():
        return []
    spread = np.log(libraries).std()
    unexplained_spread = np.log(libraries / size_factors).std()
    if unexplained_spread < _UNEXPLAINED_DEPTH_SHARE * spread:
        return []
    message = (
        f"The libraries differ {libraries.max() / libraries.min():.2g}-fold in depth, and the `size_factors` do "
        "not follow that. Counts are divided by these alone, as in DESeq2. If they are edgeR's norm.factors, "
        "multiply them by the library sizes first."
    )
    return [WarningText(ScaleWarning, message)]
