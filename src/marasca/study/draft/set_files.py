"""A draft's gene sets: reading their files, and making their genes' names meet those of the matrix.

A *collection* is one file of gene sets. Its *members* are the genes that are in any of its sets.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from marasca.bounds.genesets.matching import Overlap, match_names
from marasca.io.gene_sets import GeneSets, read_gene_sets
from marasca.io.genes.identifiers import loose_spelling
from marasca.study.draft.decisions import Setting
from marasca.study.draft.file_names import collection_name, made_distinct
from marasca.study.draft.survey import Survey
from marasca.study.validation import best_name_part

# Other names replace the matrix's own only if the sets know this many times more of them. A few IDs match by chance,
# or stand in for a missing symbol.
_CLEAR_LEAD = 10


@dataclass(frozen=True)
class SetFile:
    """A collection, with the name that it gets in the results."""

    name: str
    path: Path
    sets: GeneSets


def read_set_files(paths: Sequence[Path]) -> list[SetFile]:
    """Read each file once, and name it."""
    paths = list(dict.fromkeys(paths))
    names = made_distinct(map(collection_name, paths))
    return [SetFile(name, path, read_gene_sets(path)) for name, path in zip(names, paths, strict=True)]


def naming_settings(survey: Survey, members: Collection[str]) -> list[Setting]:
    """Give the key of `expression` that names the genes as the sets do, if they need one and the file allows it."""
    known = {loose_spelling(member) for member in members}

    def count_known(names: list[str]) -> int:
        return len(known.intersection(map(loose_spelling, names)))

    own_count = count_known(survey.genes)
    count_by_heading = {heading: count_known(names) for heading, names in survey.other_gene_names.items()}
    if max(count_by_heading.values(), default=0) > _CLEAR_LEAD * own_count:
        heading = max(count_by_heading, key=count_by_heading.__getitem__)
        return [Setting("genes", heading, "This column names the genes as the gene sets do.")]

    part = best_name_part(survey.genes, members)
    if own_count == 0 and part is not None:
        return [Setting("name_part", part, "This part of the genes' names is what the gene sets call them.")]
    return []


def set_file_setting(file: SetFile, genes: pd.Index) -> tuple[Setting, list[str]]:
    """Give a collection's entry under `gene_sets`, and cautions on it. It is inactive if it has none of the `genes`."""
    overlap = Overlap.of(match_names(genes, file.sets.members()))
    cautions = [*file.sets.warnings, *(f"{file.path}: {warning}" for warning in overlap.warnings)]
    if overlap.matched:
        return Setting(file.name, str(file.path)), cautions

    remedy = (
        "If the matrix has other IDs, add `id_map: FILE` under `expression`, where FILE has those IDs in its first "
        "column and the sets' in its second. Then remove the # from its line under `gene_sets`, and name it in `focus`."
    )
    cautions[-1] += f" This draft leaves the collection out. {remedy}"
    reason = "Left out, since it has no gene of the matrix. The caution at the top says what to do."
    return Setting(file.name, str(file.path), reason, is_active=False), cautions
