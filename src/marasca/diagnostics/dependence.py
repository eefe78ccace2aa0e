"""Checks for samples that are not independent: technical replicates, and repeated measures of a subject.

Relabelling such samples one by one, by permutations or sign flips, counts an individual several times. Chance
differences between individuals then look like effects of the tested variable, and null genes can be *certified*:
counted as truly differential. The remedy is to name the `subjects`, or for batches the `blocks`. Each check gives a
`Finding`, which holds the warning's message, or None if it sees no fault.

The checks go by the data, and never by a column's heading. Their `Evidence` is the residuals of some genes,
each scaled to unit variance. The model's *rows* are its observations: samples, a subject's merged repeats, or an
interaction's differences. A *group* is the rows with one value of the tested variable.

The checks rest on the *excess correlation* of two rows: how much more their residuals correlate over the genes than
those of independent rows would. The *compared* rows are those with usable residuals, or in a large study some of them.
Square arrays are compared × compared rows, in the order of `Evidence.compared`, and a *pair* is any two of those.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from marasca.arrays import Flags, Floats, Integers
from marasca.design.model import Model
from marasca.design.resampling.scheme import distinct_within
from marasca.diagnostics.evidence import Evidence, Finding, are_equal
from marasca.diagnostics.remedies import Advise, Remedy, as_blocks, as_covariate, as_subjects
from marasca.diagnostics.sheet_columns import SheetColumn
from marasca.errors import listing

# A column with only two values is more likely a trait, such as sex, than the names of subjects.
_FEWEST_SUBJECTS = 3

# Near copies share most of their variance. A weaker likeness is left to the checks for repeated measures.
_LEAST_EXCESS_OF_COPIES = 0.6

# A row's squared distance to a copy is under this share of that to the nearest row that is none. So copies are twice as
# close, which sets them apart from samples that merely lie near each other along some strong factor.
_COPY_DISTANCE_SHARE = 0.25

# The squared distance between two independent rows, whose residuals each have a variance of about 1.
_INDEPENDENT_DISTANCE = 2

# A row has at most this many copies. A larger cluster is more likely a batch or a kind of sample than repeated runs.
_MOST_COPIES = 12

# A column is named as the source of the copies if its pairs and theirs overlap by more than this, as a Jaccard index.
# It is lenient, since some copies go unseen, but it keeps a column that merely puts many samples together from passing.
_LEAST_OVERLAP = 0.4

_MOST_NAMES_IN_MESSAGE = 6  # All copies are flagged, but a message must stay short.

# Repeated measures are reported from this mean excess correlation. It guards against a slight likeness, which is
# significant in a large study. At 0.3, with three visits of each subject, the error rate on the validity page is 0.73.
_LEAST_EXCESS_OF_REPEATS = 0.1

# The z score that a column's pairs must have. It is high because the best of many columns is taken, and because pairs
# that share a row are not independent, as the score takes them to be.
_LEAST_Z_SCORE = 4.5

# The z score needs the spread among the other pairs, of which there must be enough to estimate it.
_FEWEST_OTHER_PAIRS = 5

# A column names batches, and not individuals that each group numbers anew, if rows of different groups that share its
# value have at least this share of the likeness that those of one group have.
_LEAST_LIKENESS_ACROSS_GROUPS = 0.5

# The t test across blocks is strict, since it is made for every kind of pair, and needs a few blocks to show agreement.
_BLOCKS_SIGNIFICANCE = 0.001
_FEWEST_BLOCKS = 4

# Every two levels of the tested variable are tried, if there are no more than this. That makes up to 28 tests.
_MOST_LEVELS = 8

# Keeps a distance or a standard deviation above zero, where samples are exactly alike.
_TINY = 1e-9


@dataclass(frozen=True)
class Grouping:
    """One way in which a column of the sample sheet could divide the rows among subjects.

    Attributes:
        together: By pair, whether its two rows would be of one subject. The diagonal is false.
        is_nested: Whether a value names another subject in each group, as when each numbers its animals from 1.
    """

    column: SheetColumn
    together: Flags
    is_nested: bool


def possible_subjects(evidence: Evidence, columns: list[SheetColumn]) -> Iterator[Grouping]:
    """Yield each way in which a column of the sample sheet could name subjects, of whom some have several rows.

    A column whose values recur across the groups can be read in two ways: as it stands, and nested within the groups.
    Samples that merely had the same outcome are no such group, so survival has only the first reading.
    """
    rows = evidence.compared
    groups = evidence.model.codes[rows]
    same_group = are_equal(groups)

    for column in columns:
        codes, has_value = column.codes[rows], column.has_value[rows]
        subjects = len(np.unique(codes[has_value]))
        if not 1 < subjects < has_value.sum():  # All values are alike, or no two are.
            continue

        if column.has_fractions and column.is_constant_within(evidence.model.codes):  # As the logarithm of a dose does.
            continue

        together = _share_a_value(evidence, column)
        if subjects >= _FEWEST_SUBJECTS:
            yield Grouping(column, together, is_nested=False)
        if evidence.model.kind.is_one_per_subject:
            continue

        nested_subjects = distinct_within(codes[has_value], groups[has_value]).sum()
        recurs_across_groups = nested_subjects > subjects
        if recurs_across_groups and nested_subjects >= _FEWEST_SUBJECTS:
            together_in_group = together & same_group
            if together_in_group.any():
                yield Grouping(column, together_in_group, is_nested=True)


def _share_a_value(evidence: Evidence, column: SheetColumn) -> Flags:
    """Tell of each pair whether its rows have the same value in a column. The diagonal is false."""
    rows = evidence.compared
    together = are_equal(column.codes[rows]) & column.has_value[rows]
    np.fill_diagonal(together, False)
    return together


def _advice_on_subjects(model: Model, grouping: Grouping, advise: Advise) -> str:
    """Say how to take a column as the subjects, or that the design does not allow it."""
    column = grouping.column
    advice = advise(as_subjects(model.contrast, column.name, lacks_values=column.lacks_values))
    if advice is not None and grouping.is_nested:
        return f"{advice}. If the groups reuse its values for different individuals, making them unique gains power."
    if advice is not None:
        return f"{advice}."
    if model.kind.is_one_per_subject:
        return (
            "To give it as `subjects`, each one's samples must agree in time, event, blocks and covariates, and there "
            "must be enough subjects with an event. Or keep one sample of each with `where`."
        )
    if grouping.is_nested:
        return (
            "If the groups reuse its values for different individuals, make them unique and give the column as "
            "`subjects`. As it stands it names too few to test."
        )
    return "Its values are too few to test as `subjects`, so no setting mends that."


def near_copies(evidence: Evidence, groupings: list[Grouping], advise: Advise) -> Finding | None:
    """Warn of samples that are near copies of another in their group, as technical replicates are, and flag them.

    Copies add no information, yet shrink a gene's standard error as if they did. Two rows are copies if they correlate
    strongly, and are far closer to each other than to the rest. If one of the `groupings` fits the copies, the advice
    names its column.
    """
    are_copies = _find_copies(evidence)
    if not are_copies.any():
        return None

    names = evidence.names(evidence.compared)
    copied = np.flatnonzero(are_copies.any(axis=1))
    first_copy_of = are_copies.argmax(axis=1)
    flagged = {names[row]: f"a near copy of {names[first_copy_of[row]]}" for row in copied}

    source = _source_of_copies(evidence, are_copies, groupings)
    if source is None:
        remedy = "Add a column to the sample sheet that names each sample's source, and write `subjects: <column>`."
    else:
        remedy = f"They share their value of {source.column.name!r}. "
        remedy += _advice_on_subjects(evidence.model, source, advise)

    example = copied[0]
    its_copy = first_copy_of[example]
    message = (
        f"{len(copied):,} samples are near copies of another, as technical replicates are: "
        f"{listing(flagged, _MOST_NAMES_IN_MESSAGE)}. The residuals of {names[example]!r} and {names[its_copy]!r} "
        f"correlate at {evidence.correlations[example, its_copy]:.2f}. They count as independent, so the bounds can be "
        f"too high. {remedy}"
    )
    return Finding(message, flagged)


def _find_copies(evidence: Evidence) -> Flags:
    """Tell of each pair whether its rows are near copies that the relabellings treat as independent."""
    model, rows = evidence.model, evidence.compared
    candidates = (evidence.excess_correlations > _LEAST_EXCESS_OF_COPIES) & are_equal(model.codes[rows])
    np.fill_diagonal(candidates, False)
    if model.resampling.keeps_samples_in_place:
        candidates &= ~are_equal(model.units[rows])  # The rows of one subject are flipped together, as they should be.
    if not candidates.any():
        return candidates

    distances = _squared_distances(evidence)
    are_close = distances < _INDEPENDENT_DISTANCE * _COPY_DISTANCE_SHARE
    # Fitting a small block shrinks its residuals, but not the distances within it. So these are also judged alone.
    within_blocks = np.where(are_equal(model.blocks[rows]), distances, np.inf)
    stand_apart = _stand_apart(distances) | _stand_apart(within_blocks)
    return candidates & are_close & stand_apart


def _squared_distances(evidence: Evidence) -> Floats:
    """Give each pair's mean squared difference in residuals, with infinity on the diagonal.

    Each row's mean over the genes is taken out first. Two samples are no copies for being high or low in all genes.
    """
    offsets = evidence.residuals.mean(axis=0)[evidence.compared]
    covariances = evidence.products - np.outer(offsets, offsets)
    variances = np.diag(covariances)
    distances = (variances[:, None] + variances - 2 * covariances).clip(min=_TINY)
    np.fill_diagonal(distances, np.inf)
    return distances


def _stand_apart(distances: Floats) -> Flags:
    """Tell of each pair whether both its rows are far closer to each other than to the rest.

    A row's distances to its nearest neighbours are sorted, and those before the last big jump count as close. An
    infinite distance marks a pair that is not to be compared, and makes no jump.
    """
    nearest = np.sort(distances, axis=1)[:, : _MOST_COPIES + 1]
    nearer, farther = nearest[:, :-1], nearest[:, 1:]
    is_jump = (nearer < _COPY_DISTANCE_SHARE * farther) & np.isfinite(farther)
    before_last_jump = np.where(is_jump, nearer, -1).max(axis=1)  # Without a jump it is -1, and no row is close.
    is_close = distances <= before_last_jump[:, None]
    return is_close & is_close.T


def _source_of_copies(evidence: Evidence, are_copies: Flags, groupings: list[Grouping]) -> Grouping | None:
    """Find the grouping whose subjects best match the pairs of copies, or give None if none matches well.

    `are_copies` flags those pairs. Only a subject's pairs within one group count, since copies are sought only there.
    """
    same_group = are_equal(evidence.model.codes[evidence.compared])

    def overlap(grouping: Grouping) -> float:
        would_be_merged = grouping.together & same_group
        return float((would_be_merged & are_copies).sum() / (would_be_merged | are_copies).sum())

    best = max(groupings, key=overlap, default=None)
    if best is not None and overlap(best) > _LEAST_OVERLAP:
        return best
    return None


def uneven_blocks(evidence: Evidence, columns: list[SheetColumn], advise: Advise) -> Finding | None:
    """Warn if some samples of a block resemble each other more than the others do, as in a subject's time course.

    Relabelling within a block needs all its samples to be equally alike. Where neighbours in time are more alike, null
    genes drift smoothly and seem to follow the variable. For each kind of pair within a block, a t test across the
    blocks asks whether its excess correlation is above zero. The levels of a categorical covariate count as blocks too.
    """
    model, rows = evidence.model, evidence.compared
    if model.kind.is_one_per_subject:  # A block within which the variable changes is then no subject.
        return None
    for names, blocks_of_all_rows in _blocks_by_columns(model).items():
        blocks = blocks_of_all_rows[rows]
        in_one_block = np.triu(are_equal(blocks), 1)  # Each pair once.
        for description, is_of_kind in _kinds_of_pairs(model, blocks, model.codes[rows]):
            excess = _excess_across_blocks(evidence, blocks, in_one_block & is_of_kind)
            if excess is not None:
                advice = advise(*_blocks_as_subjects(model, names, columns))
                message = (
                    f"Within each {' and '.join(map(repr, names))}, samples {description} resemble each other, which "
                    f"suggests repeated measures: their residuals correlate {excess:.2f} more than if all were equally "
                    "alike. The bounds can then be too high. "
                    f"{advice or 'The blocks are too few to test as `subjects`, so no setting mends that'}."
                )
                return Finding(message)
    return None


def _blocks_by_columns(model: Model) -> dict[tuple[str, ...], Integers]:
    """Give the divisions of all the model's rows into blocks: by the columns' names, the number of each row's block.

    The model's own blocks come first, if the contrast has `blocks` or `pairs`. Then comes each categorical covariate,
    with its levels as the blocks.
    """
    divisions: dict[tuple[str, ...], Integers] = {(name,): levels for name, levels in model.factors.items()}
    if not model.contrast.strata:
        return divisions
    return {tuple(map(str, model.contrast.strata)): model.blocks} | divisions


def _blocks_as_subjects(model: Model, names: tuple[str, ...], columns: list[SheetColumn]) -> list[Remedy]:
    """List the remedies that flip whole blocks, by taking one of their columns as the subjects: the finest first."""
    distinct = {column.name.casefold(): column.distinct for column in columns}
    finest_first = sorted(names, key=lambda name: -distinct.get(name.casefold(), 0))
    return [as_subjects(model.contrast, name, must_flip=True) for name in finest_first]


def _kinds_of_pairs(model: Model, blocks: Integers, codes: Integers) -> Iterator[tuple[str, Flags]]:
    """Yield the kinds of pair that may be especially alike in a block: words for each, and which pairs are of it.

    Args:
        blocks: Each compared row's block.
        codes: Each compared row's value of the tested variable, numbered in order.
    """
    variable = model.contrast.variable
    yield f"at the same {variable!r}", are_equal(codes)

    # Values are ranked block by block, so that two are neighbours if their block has none between them.
    _, ranks = np.unique(blocks * (codes.max() + 1) + codes, return_inverse=True)
    yield f"at neighbouring values of {variable!r}", np.abs(ranks[:, None] - ranks) == 1

    # Levels need not be listed in the order of time, so any two may be neighbours. Just two were covered above.
    levels = list(model.groups)
    if 2 < len(levels) <= _MOST_LEVELS:
        for one, other in combinations(range(len(levels)), 2):
            one_then_other = (codes[:, None] == one) & (codes == other)
            yield f"at {levels[one]!r} and {levels[other]!r}", one_then_other | one_then_other.T


def _excess_across_blocks(evidence: Evidence, blocks: Integers, pairs: Flags) -> float | None:
    """Give the mean excess correlation of some pairs within blocks, or None unless it is large and the blocks agree.

    `blocks` gives each compared row's block, and `pairs` flags each pair once. Each block gives one mean, since the
    pairs within it are not independent. The blocks agree if a one-sided t test finds their means above zero.
    """
    first, second = np.nonzero(pairs)
    pair_counts = np.bincount(blocks[first])
    sums = np.bincount(blocks[first], evidence.excess_correlations[first, second])
    has_pairs = pair_counts > 0
    block_means = sums[has_pairs] / pair_counts[has_pairs]
    if len(block_means) < _FEWEST_BLOCKS:
        return None
    excess = block_means.mean()
    if excess < _LEAST_EXCESS_OF_REPEATS:
        return None

    t = excess * np.sqrt(len(block_means)) / (block_means.std(ddof=1) + _TINY)
    p = special.stdtr(len(block_means) - 1, -t)
    return float(excess) if p < _BLOCKS_SIGNIFICANCE else None


def shared_values(
    evidence: Evidence, groupings: list[Grouping], columns: list[SheetColumn], advise: Advise
) -> Finding | None:
    """Warn if samples that share their value in a column resemble each other, and the model lacks that column.

    The column then names subjects or batches, whose samples the relabellings wrongly treat as independent. Each of the
    `groupings` is scored by how much more its pairs correlate than the other pairs do, and the best is reported.
    """
    excess = evidence.excess_correlations
    off_diagonal = ~np.eye(len(excess), dtype=bool)
    candidates = [grouping for grouping in groupings if not grouping.column.is_in_model]
    scores = [_z_score(excess, grouping.together, off_diagonal) for grouping in candidates]
    if not scores or max(scores) < _LEAST_Z_SCORE:
        return None

    best = candidates[scores.index(max(scores))]
    model, column = evidence.model, best.column
    likeness = float(excess[best.together].mean())
    is_within_blocks = model.contrast.strata and column.is_constant_within(model.blocks)
    if is_within_blocks and not model.kind.is_one_per_subject:
        return _effect_differs(model, column, likeness, columns, advise)

    across_groups = _share_a_value(evidence, column) & ~are_equal(model.codes[evidence.compared])
    if across_groups.any() and excess[across_groups].mean() >= _LEAST_LIKENESS_ACROSS_GROUPS * likeness:
        return _crossed_column(model, column, likeness, advise)

    message = (
        f"Samples that share a value of {column.name!r} resemble each other, which suggests repeated measures: their "
        f"residuals correlate {likeness:.2f} more than independent ones would. They count as independent, so the "
        f"bounds can be too high. {_advice_on_subjects(model, best, advise)}"
    )
    if column.is_constant_within(model.codes):
        message += f" But if it only labels the {model.values_in_words}, the trend is merely not straight."
    return Finding(message)


def _crossed_column(model: Model, column: SheetColumn, likeness: float, advise: Advise) -> Finding:
    """Word the warning for a column whose values recur across the groups, and make their rows alike in all of them.

    If its values mostly have one row at each value of the variable, they are taken for subjects, and otherwise for
    batches. `likeness` is the mean excess correlation of the rows that share a value.
    """
    contrast, name, lacks_values = model.contrast, column.name, column.lacks_values
    subjects = as_subjects(contrast, name, lacks_values=lacks_values)
    batches = [
        as_blocks(contrast, name, lacks_values=lacks_values),
        as_covariate(contrast, name, holds_codes=column.numbers is not None, lacks_values=lacks_values),
    ]
    combinations_seen = distinct_within(column.codes[column.has_value], model.codes[column.has_value]).sum()
    if 2 * combinations_seen > column.has_value.sum() and not model.kind.is_one_per_subject:
        cause, advice = "repeated measures", advise(subjects) or advise(*batches)
    else:
        cause, advice = "batches", advise(*batches, subjects)
    message = (
        f"Samples that share a value of {name!r} resemble each other, which suggests {cause}: their residuals "
        f"correlate {likeness:.2f} more than independent ones would. The model lacks that column, which costs power, "
        f"and the bounds can be too high unless each value has the same mix of {model.variable_in_words}. "
        f"{advice or 'The study is too small to adjust for it, so no setting mends that'}."
    )
    return Finding(message)


def _effect_differs(
    model: Model, column: SheetColumn, likeness: float, columns: list[SheetColumn], advise: Advise
) -> Finding:
    """Word the finding for a column that is constant within the blocks, and whose rows are alike all the same.

    The blocks have taken out its own effect, so adding it to them would change nothing. What is left is that the
    variable's effect differs between its values. If these are many, as litters are, they are the independent units.
    Otherwise the blocks are, and must be flipped whole. Pairs are that already, and get only a note.
    """
    contrast = model.contrast
    seen = (
        f"The effect of {contrast.variable!r} differs with {column.name!r}: where samples agree in both, their "
        f"residuals correlate {likeness:.2f} more than independent ones would."
    )
    remedies = [as_subjects(contrast, column.name, must_flip=True, lacks_values=column.lacks_values)]
    if column.distinct < _FEWEST_BLOCKS:
        remedies = []
    if np.bincount(model.blocks).max() > 2:
        remedies += _blocks_as_subjects(model, contrast.strata, columns)
    advice = advise(*remedies)
    if advice is None:
        return Finding(f"{seen} The contrast tests the average effect, and `where` can pick one value.", kind=None)
    return Finding(
        f"{seen} Shuffling the samples within their blocks does not allow for that, so genes without an effect on "
        f"average can count as differential. {advice}."
    )


def _z_score(excess: Floats, together: Flags, off_diagonal: Flags) -> float:
    """Say by how many standard errors the pairs that are `together` correlate more than as many random pairs would.

    It is zero if their excess correlation is slight, or if there are too few other pairs. `excess` holds the excess
    correlations, and `off_diagonal` flags all pairs. The arrays are symmetric, and so hold each pair twice.
    """
    inside = excess[together]
    mean_inside = inside.mean()
    if mean_inside < _LEAST_EXCESS_OF_REPEATS:
        return 0.0
    outside = excess[off_diagonal & ~together]
    if len(outside) / 2 < _FEWEST_OTHER_PAIRS:
        return 0.0
    return float((mean_inside - outside.mean()) * np.sqrt(len(inside) / 2) / (outside.std() + _TINY))
