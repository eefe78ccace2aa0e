"""Matching the members of gene sets to the tested genes: exactly, else ignoring case, else an Ensembl version.

What to tell users about how their names met the tested genes.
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
from marasca.bounds.selections import Sets, listed
from marasca.errors import GeneMatchWarning, WarningText, listing
from marasca.io.genes.identifiers import ENSEMBL, without_version

_SEVERAL = -2


@dataclass(frozen=True)
class Matches:
    """What each distinct name stands for among `genes`.

    Attributes:
        positions: The gene's position, or −1.
        doubtful: Names that more than one gene answers to, or that are `contested`. Their position is −1.
        contested: The position of a gene that the name shares with other names, which differ from it only in case.
            They may be different genes, as the fly's `Dl` and `dl` are. Otherwise −1.
    """

    genes: pd.Index
    names: pd.Index
    positions: Integers
    by_case: Flags
    by_version: Flags
    doubtful: Flags
    contested: Integers


def _unversioned(name: str) -> str:
    """Fold the case, and cut the version from an Ensembl ID.

    >>> [_unversioned(name) for name in ("ENSG07.3", "ENSG07.3_PAR_Y", "AC104389.1")]
    ['ensg07', 'ensg07_par_y', 'ac104389.1']
    """
    return without_version(name).casefold()


def lookalikes(genes: pd.Index, dropped: Iterable[str]) -> list[str]:
    """The dropped genes that could be taken for a tested one. Matching needs to know no others."""
    if not (others := {name for name in dropped if name not in genes}):
        return []
    keys = {_unversioned(gene) for gene in genes.tolist()}
    return sorted(name for name in others if _unversioned(name) in keys)


def _owners(genes: pd.Index, dropped: Iterable[str], key: Callable[[str], str], wanted: set[str]) -> dict[str, int]:
    """The gene that answers to each wanted form."""
    owners: dict[str, int] = {}
    if wanted and genes.dtype.kind not in "iu":
        for position, form in enumerate(map(key, chain(genes.tolist(), dropped))):
            if form in wanted:
                owners[form] = _SEVERAL if form in owners else position if position < len(genes) else -1
    return owners


def match_names(genes: pd.Index, names: Iterable[Any], dropped: Iterable[str] = ()) -> Matches:
    """Match distinct `names`. One that names a `dropped` gene, or could, is never taken for another."""
    index = pd.Index(list(names), dtype=object, tupleize_cols=False)
    positions, untested = genes.get_indexer(index), set(dropped)
    if untested:
        untested.difference_update(genes)
    texts, inexact = index.tolist(), []
    pending = [
        place
        for place in np.flatnonzero(positions < 0).tolist()
        if isinstance(texts[place], str) and texts[place] not in untested
    ]
    for key in (str.casefold, _unversioned):
        owners = _owners(genes, untested, key, {key(texts[place]) for place in pending})
        found = {place: owners[form] for place in pending if (form := key(texts[place])) in owners}
        positions[list(found)] = list(found.values())
        inexact.append(np.isin(np.arange(len(index)), list(found)) & (positions >= 0))
        pending = [place for place in pending if place not in found and ENSEMBL.fullmatch(texts[place])]
    by_case, by_version = inexact

    contested = np.full(len(index), -1)
    claims = np.bincount(positions[positions >= 0], minlength=len(genes))
    for place in np.flatnonzero(by_case).tolist():
        if claims[positions[place]] > 1 and not ENSEMBL.fullmatch(texts[place]):
            contested[place] = positions[place]
    doubtful = (positions == _SEVERAL) | (contested >= 0)
    return Matches(
        genes, index, np.where(doubtful, -1, positions), by_case & ~doubtful, by_version, doubtful, contested
    )


def gather(
    genes: pd.Index, ranks: Integers, gene_sets: Mapping[Any, Any], dropped: Iterable[str] = ()
) -> tuple[Sets, Integers, Matches]:
    """The ranks of each set's tested members, each set's size with its unknown names, and how the names matched."""
    lists = [listed(genes, members) for members in gene_sets.values()]
    lengths = np.array([len(members) for members in lists], dtype=np.int64)
    codes, distinct = pd.factorize(np.fromiter(chain.from_iterable(lists), object, lengths.sum()))
    matches = match_names(genes, distinct, dropped)
    # Unknown names take numbers after the genes, and a missing value (code −1) the last of them.
    # One sort then orders every set and brings its repeats together.
    found = np.append(matches.positions, -1)
    numbers = np.where(found >= 0, ranks[found], len(genes) + np.arange(len(found)))
    span = len(genes) + len(found)
    bases = np.arange(len(lists) + 1) * span
    starts = np.repeat(bases[:-1], lengths)
    keys = starts + numbers[codes]
    if (matches.contested >= 0).any():
        _settle(keys, starts, codes, ranks, matches)
    keys.sort()
    keys = keys[np.append(True, keys[1:] != keys[:-1])[: len(keys)]]
    edges = np.searchsorted(keys, bases)
    sizes, tested = np.diff(edges), np.searchsorted(keys, bases[:-1] + len(genes)) - edges[:-1]
    members = keys - np.repeat(bases[:-1], sizes)
    return Sets(members[members < len(genes)], tested), sizes, matches


def _settle(keys: Integers, starts: Integers, codes: Integers, ranks: Integers, matches: Matches) -> None:
    """Give contested names their gene's key in the sets that surely hold it: by its exact name, or by every name."""
    claimed = np.maximum(matches.positions, matches.contested)
    places = np.flatnonzero(np.append(matches.contested, -1)[codes] >= 0)
    genes = claimed[codes[places]]
    wanted = starts[places] + ranks[genes]
    spellings = pd.Series(codes[places]).groupby(wanted).transform("nunique").to_numpy()
    sure = np.isin(wanted, keys) | (spellings == np.bincount(claimed[claimed >= 0])[genes])
    keys[places[sure]] = wanted[sure]


# Of the smaller side, so that neither a short panel nor a short list counts as a poor match.
_LITTLE = 0.25
_ENSEMBL = re.compile(r"(ENS[A-Z]*)\d+(?:\.\w+)?")
_KINDS = {
    "numbers, such as Entrez IDs": re.compile(r"\d+"),
    "RefSeq IDs": re.compile(r"[NX][MRP]_\d+(?:\.\d+)?"),
    "microarray probes": re.compile(r".+_[as]t|ILMN_\d+|A_\d+_P\d+"),
    "several IDs joined in one": re.compile(r"ENS[A-Z]*\d+[.\d]*[|_: ].+|.+(?:\||///).+"),
}


@dataclass(frozen=True)
class Overlap:
    """`matched` of the distinct `names` stand for a tested gene. The caller adds the file to each remark."""

    names: int
    matched: int
    notes: list[str]
    warnings: list[WarningText]

    @classmethod
    def of(cls, matches: Matches, *, partial: bool = False) -> Self:
        """`partial` says that the genes are only some of those tested, so that a small overlap is no surprise."""
        names, genes, found = matches.names, matches.genes, matches.positions >= 0
        matched = int(found.sum())
        notes = [
            f"matched {chosen.sum():,} of its names by ignoring {what}: {_pairs(matches, chosen)}."
            for chosen, what in ((matches.by_case, "case"), (matches.by_version, "the Ensembl version"))
            if chosen.any()
        ]
        warnings = []
        if matches.doubtful.any():
            warnings.append(
                WarningText(
                    GeneMatchWarning,
                    f"without case or version, {listing(names[matches.doubtful], 5)} cannot be matched one to one, "
                    "and may be left out. Spell these as the tested genes are spelt.",
                )
            )
        if 2 * matches.by_case.sum() > matched:
            warnings.append(
                WarningText(
                    GeneMatchWarning,
                    "most of its genes match only if case is ignored, as when human symbols meet mouse ones. "
                    "Equal symbols need not be orthologues: check the species.",
                )
            )
        reached = matched + len(np.unique(matches.contested[matches.contested >= 0]))
        if len(names) and (not reached or (not partial and reached < _LITTLE * min(len(names), len(genes)))):
            share = f"only {matched:,} of its {len(names):,} genes" if matched else "none of its genes"
            warnings.append(
                WarningText(
                    GeneMatchWarning,
                    f"{share} can be found among those tested. It has {listing(names[~found][:3])}, and they are like "
                    f"{listing(genes[:3])}. {_cause(names[~found], genes)}",
                )
            )
        return cls(len(names), matched, notes, warnings)


def _pairs(matches: Matches, chosen: Flags) -> str:
    places = np.flatnonzero(chosen)
    shown = ", ".join(f"{matches.names[at]!r} as {matches.genes[matches.positions[at]]!r}" for at in places[:3])
    return shown + (" and others" if len(places) > 3 else "")


def _kind(name: str) -> str:
    if found := _ENSEMBL.fullmatch(name):
        return f"Ensembl IDs ({found[1]})"
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(name)), "symbols")


def _cause(names: pd.Index, genes: pd.Index) -> str:
    ours, theirs = (
        Counter(_kind(str(name)) for name in side[:: len(side) // 200 + 1]).most_common(1)[0][0]
        for side in (names, genes)
    )
    if ours == theirs:
        return "They may be of another species or annotation, or have been filtered out. Check where both came from."
    if ours.startswith("Ensembl") and theirs.startswith("Ensembl"):
        return f"These are {ours} against {theirs}: another species, or transcripts against genes. Use the same kind."
    return f"These seem to be {ours} against {theirs}. Use the same kind of identifier, or add an `id_map`."
