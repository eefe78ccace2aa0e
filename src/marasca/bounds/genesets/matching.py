"""Matching the names in users' gene sets to the tested genes, and telling users how well they matched.

A name is matched exactly if it can be, else by ignoring case, else by ignoring an Ensembl ID's version too. A wrong
match would credit a set with another gene's evidence, so a name that is in doubt is left out. For the same reason the
*dropped* genes, which were in the data but were not tested, are never taken for tested ones that are spelt like them.

A gene's *position* is its place among the tested genes as they were given. Its *rank* is its place by p-value, from 0.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, Self

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Integers
from marasca.bounds.roster import NO_ROSTER, Roster
from marasca.bounds.selections import Sets, selected_names
from marasca.errors import GeneMatchWarning, WarningText, listing
from marasca.io.genes.identifiers import ENSEMBL, joined_genes, loose_spelling

# What stands in place of a position for a name that fits no tested gene, and for one that fits more than one gene.
_NO_GENE = -1
_SEVERAL_GENES = -2

# An overlap below this share suggests another kind of identifier, or another species. The share is of the names or of
# the genes, whichever are fewer, so that neither a short panel nor a short list counts as a poor match.
_POOR_OVERLAP = 0.25

# Most tables of probes or proteins have a few rows that name several genes. That gets a warning, and not only a note,
# if it costs more than this share of the genes that would otherwise match.
_MANY_LOST_TO_JOINED_NAMES = 0.05

_EXAMPLES = 3  # How many names a message shows to illustrate its point.
_DOUBTFUL_NAMES_SHOWN = 5
_JOINED_NAMES_REMEDY = (
    "Such a row may measure any of them, so it counts for none. To count it, give it one gene's name."
)

# The usual kind of identifier in a list is judged from at most so many, evenly spaced. This keeps a long list quick.
_NAMES_SAMPLED = 200

# An Ensembl ID. Group 1 is its prefix, which tells the species, and genes from transcripts.
_ENSEMBL_WITH_PREFIX = re.compile(r"(ENS[A-Z]*)\d+(?:\.\w+)?")

# The other kinds of identifier, as a message calls them. A name that fits none is taken for a symbol.
_PATTERN_BY_KIND = {
    "numbers, such as Entrez IDs": re.compile(r"\d+"),
    "RefSeq IDs": re.compile(r"[NX][MRP]_\d+(?:\.\d+)?"),
    "microarray probes": re.compile(r".+_[as]t|ILMN_\d+|A_\d+_P\d+"),
    "several IDs joined in one": re.compile(r"ENS[A-Z]*\d+[.\d]*[|_: ].+|.+(?:\||///).+"),
}


@dataclass(frozen=True)
class Matches:
    """Which tested gene each of some distinct names stands for. All but `genes` have an entry for each name.

    Attributes:
        genes: The tested genes.
        names: The names that were looked for.
        positions: The position of the name's gene, or −1 if it has none.
        by_case: Whether the name matched only when case was ignored.
        by_version: Whether it matched only when the Ensembl version was ignored.
        doubtful: Whether it fits more than one gene, or is contested. Its position is then −1.
        contested: The position of the gene that a contested name fits, and −1 for other names. A name is *contested*
            if it fits a gene only when case is ignored, and another of the names fits that gene too. The two may be
            different genes, as the fly's `Dl` and `dl` are.
    """

    genes: pd.Index
    names: pd.Index
    positions: Integers
    by_case: Flags
    by_version: Flags
    doubtful: Flags
    contested: Integers


def match_names(genes: pd.Index, names: Iterable[Any], dropped: Iterable[str] = ()) -> Matches:
    """Find the tested gene of each of some distinct names. One that names a `dropped` gene, or could, gets none.

    >>> genes = pd.Index(["MX1", "ENSG07", "AC104389"])
    >>> match_names(genes, ["Mx1", "ENSG07.3", "ENSG07.3_PAR_Y", "AC104389.1"]).positions.tolist()
    [0, 1, -1, -1]
    """
    index = pd.Index(list(names), dtype=object, tupleize_cols=False)
    name_list = index.tolist()
    positions = genes.get_indexer(index)
    untested = set(dropped)
    if untested:
        untested.difference_update(genes)

    # The names that are still open, by their places. Only text can match loosely.
    unmatched = {}
    for place in np.flatnonzero(positions < 0).tolist():
        name = name_list[place]
        if isinstance(name, str) and name not in untested:
            unmatched[place] = name
    without_case = _loose_matches(unmatched, genes, untested, str.casefold)
    ensembl_ids = {
        place: name for place, name in unmatched.items() if place not in without_case and ENSEMBL.fullmatch(name)
    }
    without_version = _loose_matches(ensembl_ids, genes, untested, loose_spelling)

    positions[list(without_case)] = list(without_case.values())
    positions[list(without_version)] = list(without_version.values())
    places = np.arange(len(index))
    by_case = np.isin(places, list(without_case)) & (positions >= 0)
    by_version = np.isin(places, list(without_version)) & (positions >= 0)

    contested = _contested_genes(name_list, positions, by_case, len(genes))
    doubtful = (positions == _SEVERAL_GENES) | (contested >= 0)
    return Matches(
        genes=genes,
        names=index,
        positions=np.where(doubtful, _NO_GENE, positions),
        by_case=by_case & ~doubtful,
        by_version=by_version,
        doubtful=doubtful,
        contested=contested,
    )


def _loose_matches(
    name_by_place: dict[int, str], genes: pd.Index, dropped: Iterable[str], simplify: Callable[[str], str]
) -> dict[int, int]:
    """Match names to the genes that are spelt the same once both are simplified.

    `name_by_place` has the names to match, each under its place in the caller's list. `simplify` is applied to them, to
    the tested `genes` and to the `dropped` ones.

    Returns:
        By the name's place: its gene's position, `_NO_GENE` if that is a dropped gene, or `_SEVERAL_GENES`. A name
        that fits no gene at all has no entry.
    """
    genes_are_numbers = genes.dtype.kind in "iu"
    if not name_by_place or genes_are_numbers:
        return {}
    spelling_by_place = {place: simplify(name) for place, name in name_by_place.items()}
    wanted = set(spelling_by_place.values())

    gene_by_spelling: dict[str, int] = {}
    for position, spelling in enumerate(map(simplify, chain(genes.tolist(), dropped))):
        if spelling not in wanted:
            continue
        if spelling in gene_by_spelling:
            gene_by_spelling[spelling] = _SEVERAL_GENES
        elif position < len(genes):
            gene_by_spelling[spelling] = position
        else:
            gene_by_spelling[spelling] = _NO_GENE
    return {
        place: gene_by_spelling[spelling]
        for place, spelling in spelling_by_place.items()
        if spelling in gene_by_spelling
    }


def _contested_genes(names: list[Any], positions: Integers, by_case: Flags, gene_count: int) -> Integers:
    """Give for each name the position of the gene that it contests with another name, or −1: see `Matches.contested`.

    `positions` and `by_case` go by name, and a position is negative for a name without a gene. An Ensembl ID is never
    contested, since its case tells no genes apart.
    """
    contested = np.full(len(names), _NO_GENE)
    names_per_gene = np.bincount(positions[positions >= 0], minlength=gene_count)
    for place in np.flatnonzero(by_case).tolist():
        if names_per_gene[positions[place]] > 1 and not ENSEMBL.fullmatch(names[place]):
            contested[place] = positions[place]
    return contested


def lookalikes(genes: pd.Index, dropped: Iterable[str]) -> list[str]:
    """List the dropped genes that are spelt as a tested one is, but for case or an Ensembl version.

    Only these could be taken for a tested gene, so matching needs to know no other dropped genes.
    """
    untested = {name for name in dropped if name not in genes}
    if not untested:
        return []
    tested_spellings = {loose_spelling(gene) for gene in genes.tolist()}
    return sorted(name for name in untested if loose_spelling(name) in tested_spellings)


def match_sets(
    genes: pd.Index,
    ranks: Integers,
    gene_sets: Mapping[Any, Any],
    dropped: Iterable[str] = (),
    roster: Roster = NO_ROSTER,
) -> tuple[Sets, Integers, Matches]:
    """Find the members of a whole collection of sets among the tested genes.

    Args:
        ranks: The rank of each of `genes`.
        gene_sets: By each set's name, its members: a list of names, a single name, or a Boolean mask over `genes`.
        roster: Says which of the matrix's columns are `genes`, for a mask over all of those.

    Returns:
        The ranks of each set's tested genes; each set's size, which counts its unknown names too but no gene twice;
        and how the collection's distinct names matched.
    """
    # An *entry* is one name in one set. Its *code* is its place among the distinct names, or −1 for a missing value.
    name_lists = [selected_names(genes, members, roster) for members in gene_sets.values()]
    lengths = np.array([len(names) for names in name_lists], dtype=np.int64)
    codes, distinct_names = pd.factorize(np.fromiter(chain.from_iterable(name_lists), object, lengths.sum()))
    matches = match_names(genes, distinct_names, dropped)

    # Each name gets a number: its gene's rank or, if it is unknown, one beyond all ranks. Code −1 takes the last.
    position_by_code = np.append(matches.positions, _NO_GENE)
    numbers_if_unknown = len(genes) + np.arange(len(position_by_code))
    number_by_code = np.where(position_by_code >= 0, ranks[position_by_code], numbers_if_unknown)

    # Each set's numbers are lifted above those of the one before. One sort then orders every set, with its tested genes
    # first, and brings its repeats together.
    numbers_per_set = len(genes) + len(position_by_code)
    lift_edges = np.arange(len(name_lists) + 1) * numbers_per_set
    set_lifts = lift_edges[:-1]
    entry_lifts = np.repeat(set_lifts, lengths)
    lifted = entry_lifts + number_by_code[codes]
    if (matches.contested >= 0).any():
        _admit_contested(lifted, entry_lifts, codes, ranks, matches)
    lifted.sort()
    is_first_of_its_value = np.ones(len(lifted), bool)
    is_first_of_its_value[1:] = lifted[1:] != lifted[:-1]
    lifted = lifted[is_first_of_its_value]

    set_edges = np.searchsorted(lifted, lift_edges)
    sizes = np.diff(set_edges)
    tested_sizes = np.searchsorted(lifted, set_lifts + len(genes)) - set_edges[:-1]
    numbers = lifted - np.repeat(set_lifts, sizes)
    return Sets(numbers[numbers < len(genes)], tested_sizes), sizes, matches


def _admit_contested(
    lifted: Integers, entry_lifts: Integers, codes: Integers, ranks: Integers, matches: Matches
) -> None:
    """Count a contested name as its gene in those sets that surely hold the gene, by changing `lifted` in place.

    A set surely does if it also has an uncontested name for the gene, or if it has every name that fits the gene.

    Args:
        lifted: For each entry, which is one name in one set: the set's lift plus the rank of the name's gene. Without
            a gene, a number beyond all ranks stands for the rank.
        entry_lifts: For each entry, its set's lift: an offset that keeps the numbers of different sets apart.
        codes: For each entry, its place in `matches.names`, or −1 for a missing value.
        ranks: The rank of each tested gene, by position.
    """
    gene_by_code = np.maximum(matches.positions, matches.contested)
    names_per_gene = np.bincount(gene_by_code[gene_by_code >= 0])

    entries = np.flatnonzero(np.append(matches.contested, _NO_GENE)[codes] >= 0)  # The contested ones.
    their_genes = gene_by_code[codes[entries]]
    lifted_if_admitted = entry_lifts[entries] + ranks[their_genes]  # Equal for the same gene in the same set.
    names_in_set = pd.Series(codes[entries]).groupby(lifted_if_admitted).transform("nunique").to_numpy()

    has_uncontested_name = np.isin(lifted_if_admitted, lifted)
    has_every_name = names_in_set == names_per_gene[their_genes]
    is_sure = has_uncontested_name | has_every_name
    lifted[entries[is_sure]] = lifted_if_admitted[is_sure]


@dataclass(frozen=True)
class Overlap:
    """What users should be told of how their names matched the tested genes.

    Each note and warning starts in mid-sentence, since the caller puts the name of the file or collection in front.

    Attributes:
        names: How many distinct names there are.
        matched: How many of them stand for a tested gene.
        notes: Sentences on the names that matched, but not exactly, and on a few that are part of a gene's name.
        warnings: On doubtful names, on matches that are mostly by case, on many names that are part of a gene's, and
            last on a poor overlap, where each applies.
    """

    names: int
    matched: int
    notes: list[str]
    warnings: list[WarningText]

    @classmethod
    def of(cls, matches: Matches, *, partial: bool = False) -> Self:
        """Count the names that matched, and word the notes and warnings on them.

        `partial` says that `matches.genes` are only some of those tested, so that a small overlap is no surprise.
        """
        matched = int((matches.positions >= 0).sum())
        notes = []
        if matches.by_case.any():
            notes.append(_loose_match_note(matches, matches.by_case, ignored="case"))
        if matches.by_version.any():
            notes.append(_loose_match_note(matches, matches.by_version, ignored="the Ensembl version"))

        messages = []
        if matches.doubtful.any():
            doubtful_names = listing(matches.names[matches.doubtful], _DOUBTFUL_NAMES_SHOWN)
            messages.append(
                f"without case or version, {doubtful_names} cannot be matched one to one, "
                "and may be left out. Spell these as the tested genes are spelt."
            )
        if 2 * matches.by_case.sum() > matched:
            messages.append(
                "most of its genes match only if case is ignored, as when human symbols meet mouse ones. "
                "Equal symbols need not be orthologues: check the species."
            )
        joined = _within_joined_names(matches)
        if len(joined) > _MANY_LOST_TO_JOINED_NAMES * (matched + len(joined)):
            messages.append(_joined_names_remark(joined))
        elif joined:
            notes.append(_joined_names_remark(joined))
        if _is_poor_overlap(matches, matched, partial):
            messages.append(_poor_overlap_message(matches, matched, is_due_to_joined_names=len(joined) > matched))
        warnings = [WarningText(GeneMatchWarning, message) for message in messages]
        return cls(len(matches.names), matched, notes, warnings)


def _loose_match_note(matches: Matches, chosen: Flags, ignored: str) -> str:
    """Say how many names matched by ignoring something, and show the first few with their genes.

    `chosen` flags those names, and `ignored` is what the sentence says was ignored, such as "case".
    """
    places = np.flatnonzero(chosen)
    pairs = []
    for place in places[:_EXAMPLES]:
        gene = matches.genes[matches.positions[place]]
        pairs.append(f"{matches.names[place]!r} as {gene!r}")
    examples = ", ".join(pairs)
    if len(places) > _EXAMPLES:
        examples += " and others"
    return f"matched {len(places):,} of its names by ignoring {ignored}: {examples}."


def _within_joined_names(matches: Matches) -> dict[str, str]:
    """Find the unmatched names that a tested gene's name joins with others, as in "A /// B", each with that name."""
    unknown = matches.names[matches.positions < 0]
    if unknown.empty:
        return {}
    whole_by_part = {part.casefold(): gene for gene in map(str, matches.genes.tolist()) for part in joined_genes(gene)}
    if not whole_by_part:
        return {}
    return {name: whole_by_part[name.casefold()] for name in map(str, unknown) if name.casefold() in whole_by_part}


def _joined_names_remark(whole_by_name: dict[str, str]) -> str:
    """Say how many names were found only within a name that joins several genes, and show the first."""
    name, whole = next(iter(whole_by_name.items()))
    return (
        f"{len(whole_by_name):,} of its genes can be found only in names that join several genes, such as {name!r} in "
        f"{whole!r}. {_JOINED_NAMES_REMEDY}"
    )


def _is_poor_overlap(matches: Matches, matched: int, partial: bool) -> bool:
    """Tell whether none of the names fits a tested gene, or suspiciously few. A contested gene counts as one fit.

    `matched` is the number of names that have a gene. With `partial`, only some of the tested genes are listed, and the
    overlap is poor only if no name fits.
    """
    if not len(matches.names):
        return False
    contested_genes = np.unique(matches.contested[matches.contested >= 0])
    fitting = matched + len(contested_genes)
    if fitting == 0:
        return True
    return not partial and fitting < _POOR_OVERLAP * min(len(matches.names), len(matches.genes))


def _poor_overlap_message(matches: Matches, matched: int, *, is_due_to_joined_names: bool) -> str:
    """Say how few names matched, show some unknown names and some tested genes, and give the likely cause."""
    unknown = matches.names[matches.positions < 0]
    how_many = "none of its genes"
    if matched:
        how_many = f"only {matched:,} of its {len(matches.names):,} genes"
    if is_due_to_joined_names:
        cause = f"The tested names join several genes. {_JOINED_NAMES_REMEDY}"
    else:
        cause = _likely_cause(unknown, matches.genes)
    return (
        f"{how_many} can be found among those tested. It has {listing(unknown[:_EXAMPLES])}, and they are like "
        f"{listing(matches.genes[:_EXAMPLES])}. {cause}"
    )


def _likely_cause(unknown: pd.Index, genes: pd.Index) -> str:
    """Say why some names may not be among the genes, and what to do, from the kind of identifier on each side."""
    given_kind = _usual_kind(unknown)
    tested_kind = _usual_kind(genes)
    if given_kind == tested_kind:
        return "They may be of another species or annotation, or have been filtered out. Check where both came from."
    kinds = f"{given_kind} against {tested_kind}"
    if given_kind.startswith("Ensembl") and tested_kind.startswith("Ensembl"):
        return f"These are {kinds}: another species, or transcripts against genes. Use the same kind."
    return (
        f"These seem to be {kinds}. Use the same kind of identifier, or add an `id_map`. If there is one with several "
        "columns, name the right one as `id_map_column`."
    )


def _usual_kind(names: pd.Index) -> str:
    """Name the commonest kind of identifier in a sample of some names."""
    step = len(names) // _NAMES_SAMPLED + 1
    counts = Counter(_kind_of(str(name)) for name in names[::step])
    commonest, _ = counts.most_common(1)[0]
    return commonest


def _kind_of(name: str) -> str:
    """Name the kind of identifier that a name looks like, in the plural.

    >>> _kind_of("ENSMUSG01.2"), _kind_of("1007_s_at"), _kind_of("MX1")
    ('Ensembl IDs (ENSMUSG)', 'microarray probes', 'symbols')
    """
    ensembl_id = _ENSEMBL_WITH_PREFIX.fullmatch(name)
    if ensembl_id:
        return f"Ensembl IDs ({ensembl_id[1]})"
    for kind, pattern in _PATTERN_BY_KIND.items():
        if pattern.fullmatch(name):
            return kind
    return "symbols"
