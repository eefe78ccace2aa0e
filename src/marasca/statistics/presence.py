"""Finding the genes that are *present only in* some of the compared groups, as a protein that is switched on is.

Such a gene has a value in every sample of those groups, and in no sample of the others. No test can compare it, so no
bound covers it. Unlike the rest of the choice of genes, this looks at the labels. So it only names genes, and must
never decide which are tested.

The groups are the levels of the contrast, or the four cells of an interaction. A slope has none. The samples are taken
as they were given, since merging repeats and matching pairs both turn values into gaps.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Integers
from marasca.design.model import Model
from marasca.preprocessing.gene_blocks import GeneBlocks, dense, gene_slices
from marasca.preprocessing.tested_values import Values

REASON_PREFIX = "present only in "  # In `dropped.tsv`, before the group. Programs filter by it, so it is kept for good.


@dataclass(frozen=True)
class Presence:
    """The genes that are present only in some groups.

    Attributes:
        genes: Their positions among all genes, ascending.
        groups: For each of them, the group that has it. The names of several are joined by "and".
    """

    genes: Integers
    groups: list[str]

    @property
    def reasons(self) -> list[str]:
        """What `dropped.tsv` says of each of the genes, if it is dropped."""
        return [REASON_PREFIX + group for group in self.groups]

    def names_by_group(self, names: pd.Index) -> dict[str, list[str]]:
        """List the genes by group, with the longest list first. `names` are those of all genes."""
        by_group: dict[str, list[str]] = {}
        for name, group in zip(names[self.genes], self.groups, strict=True):
            by_group.setdefault(group, []).append(str(name))
        return dict(sorted(by_group.items(), key=lambda entry: (-len(entry[1]), entry[0])))


def find_presence(values: Values, model: Model) -> Presence | None:
    """Find the genes that are present only in some of a contrast's groups. Give None if it has no groups."""
    samples = model.rows.samples
    variable = model.kind.shown(model.sheet, samples, model.contrast)
    if not variable.levels:
        return None
    codes = np.array(variable.values, np.int64)

    # One sample of each group rules out most genes, and all of a matrix without gaps.
    _, first_of_groups = np.unique(codes, return_index=True)
    group_has_gene = ~np.isnan(dense(values.as_given, samples[first_of_groups]).T)  # Genes × groups.
    is_candidate = group_has_gene.any(axis=1) & ~group_has_gene.all(axis=1)
    if not is_candidate.any():
        return Presence(np.empty(0, np.int64), [])

    genes = np.flatnonzero(is_candidate & _follow_their_groups(values, samples, codes, group_has_gene))
    levels = np.array(variable.levels, dtype=object)
    return Presence(genes, [" and ".join(levels[has_gene]) for has_gene in group_has_gene[genes]])


def _follow_their_groups(values: Values, samples: Integers, codes: Integers, group_has_gene: Flags) -> Flags:
    """Flag the genes that are present in all samples of the groups that `group_has_gene` marks, and NaN in the rest.

    To be present, a value must be finite, and a count must be above 0. `codes` gives the group of each of `samples`.
    """
    blocks = GeneBlocks(values.as_given, samples)
    follows = np.empty(len(group_has_gene), bool)
    for genes in gene_slices(len(follows), len(samples)):
        block, columns = blocks.take(genes)
        block = block[:, columns]
        is_present = np.isfinite(block)
        if values.counts is not None:
            is_present &= block > 0
        is_expected = group_has_gene[genes][:, codes]
        follows[genes] = np.where(is_expected, is_present, np.isnan(block)).all(axis=1)
    return follows
