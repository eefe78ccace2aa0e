"""Validating a study against its data. `marasca check` and the workflow's steps do it the same way."""

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from marasca.bounds.genesets.matching import Overlap, match_names
from marasca.errors import InputError
from marasca.facts import Facts, Source
from marasca.io.gene_list import read_gene_list
from marasca.io.gene_sets import GeneSets, read_gene_sets
from marasca.io.genes.id_column import KnownLater
from marasca.io.genes.identifiers import loosely, name_parts
from marasca.io.p_values import read_p_values
from marasca.machine import memory_limit
from marasca.permuting.plan import Plan
from marasca.statistics.observation import Observation
from marasca.statistics.prepared import Prepared, prepare
from marasca.study.config.schema import Config, ContrastConfig
from marasca.study.config.sources import Expression, PValueTable

if TYPE_CHECKING:
    from anndata import AnnData

logger = logging.getLogger(__name__)


class Validation:
    """Reads each input once, and only when asked. It gathers faults, so that one attempt reports them all.

    `overlaps` says, for each contrast that was matched, how each collection meets its genes. With `known_later`, the
    readers leave their choice of the column of gene IDs there, to be judged by `column_warnings`.
    """

    def __init__(
        self,
        config: Config,
        source: str,
        faults: Sequence[str] = (),
        threads: int = 1,
        known_later: KnownLater | None = None,
    ) -> None:
        self._known_later = known_later
        self._threads = threads
        self._config = config
        self._source = source
        self._faults = list(faults)
        self.overlaps: dict[str, dict[str, Overlap]] = {}

    @cached_property
    def adata(self) -> "AnnData | None":
        from marasca.io.expression import read_expression  # AnnData is slow to import, and a rerun may not need it

        if (expression := self._config.expression) is not None:
            with self._gathering():
                known = self._known_genes(expression)
                return read_expression(expression.path, self._config.samples, known_genes=known, **expression.reading())
        return None

    @cached_property
    def collections(self) -> Mapping[str, GeneSets]:
        collections = {}
        for name, source in self._config.gene_sets.items():
            with self._gathering():
                collections[name] = sets = read_gene_sets(**source.model_dump())
                log_remarks(name, sets.notes, sets.warnings)
        return collections

    @cached_property
    def _set_members(self) -> set[str]:
        return {gene for sets in self.collections.values() for gene in sets.members()}

    def _known_genes(self, source: Expression | PValueTable) -> Collection[str]:
        """The genes against which a reader checks its column of IDs. IDs that are to be mapped meet none."""
        if source.id_map is not None:
            return ()
        return self._set_members if self._known_later is None else self._known_later

    def column_warnings(self, contrast: str, choices: KnownLater) -> list[str]:
        """Judge a reader's choice of the column of gene IDs by the members of all collections."""
        warnings = choices.warnings(self._set_members)
        log_remarks(contrast, [], warnings)
        return warnings

    def observe(self, contrast: str) -> Observation | None:
        """A contrast's tests, as a `Prepared` if they are to be permuted, with what the readers had to say."""
        options, expression = self._config.contrasts[contrast], self._config.expression
        if options.p_values is not None:
            with self._gathering():
                return _from_table(options.p_values, options.tested, self._known_genes(options.p_values))
        elif expression is not None and self.adata is not None:
            sheet = self._config.samples or expression.path
            with self._gathering(f"{self._source}, contrasts.{contrast} (samples from {sheet}): "):
                observation = _from_matrix(self.adata, options, expression, self._threads)
                if not (isinstance(observation, Prepared) and options.focus):
                    return observation
                if set(options.focus) <= set(self.collections):  # Else a fault says why one could not be read.
                    return observation.focused({name: self.collections[name] for name in options.focus})[0]
        return None

    def plan(self, contrast: str, observation: Observation) -> Plan | None:
        """Check that the contrast can be computed. There is a plan only if it can, and is permuted."""
        with self._gathering(), naming_contrast(self._source, contrast):
            settings = self._config.contrasts[contrast].settings()
            settings.method.require_size(settings, len(observation.genes) + observation.facts.absent)
            if isinstance(observation, Prepared):
                plan = Plan(observation, settings)
                require_memory(plan)
                return plan
        return None

    def conclude(self) -> None:
        """Raise one InputError with a line for each fault found."""
        _ = self.collections  # a fault in the matrix must not hide one in the gene sets
        if self._faults:
            raise InputError("\n".join(dict.fromkeys(self._faults)))

    def match_gene_sets(self, contrast: str, observation: Observation, column_warnings: Sequence[str] = ()) -> None:
        """Find how each collection meets the contrast's genes. It is a fault if one meets none."""
        facts, overlaps = observation.facts, self.overlaps.setdefault(contrast, {})
        for name, sets in self.collections.items():
            matches = match_names(observation.genes, sets.members(), observation.dropped["gene"])
            overlap, path = Overlap.of(matches, partial=bool(facts.absent)), self._config.gene_sets[name].path
            if overlap.matched or matches.doubtful.any() or facts.absent:
                overlaps[name] = overlap
                log_remarks(f"{contrast}, {path}", overlap.notes, overlap.warnings)
            else:
                hints = [text for text in [*column_warnings, *facts.warnings] if "`genes`" in text]
                self._faults += [f"{path}: {overlap.warnings[-1]}{_part_hint(observation.genes, sets)}", *hints]

    @contextmanager
    def _gathering(self, place: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._faults.append(f"{place}{error}")


@contextmanager
def naming_contrast(source: str, contrast: str) -> Iterator[None]:
    """Put the contrast's place in the configuration before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}, contrasts.{contrast}: {error}") from None


def require_memory(plan: Plan) -> None:
    """Refuse a plan that does not fit in this machine's memory even with one thread."""
    needed, allowed = plan.memory(1), memory_limit()
    if needed > allowed:
        raise InputError(
            f"it needs about {needed / 1e9:,.1f} GB of memory, and {allowed / 1e9:,.1f} GB can be used here. "
            "Lower 'permutations' or 'max_rank', filter the genes, or run it with more memory."
        )


def log_remarks(subject: str, notes: Iterable[str], warnings: Iterable[str]) -> None:
    for kind, remarks in (("note", notes), ("warning", warnings)):
        for remark in remarks:
            logger.info("%s: %s: %s", kind, subject, remark)


def _part_hint(genes: Iterable[str], sets: GeneSets) -> str:
    """Name the part of names such as `id|symbol` that the sets know."""
    members = set(map(loosely, sets.members()))
    numbered = (part for gene in genes for part in enumerate(name_parts(gene), 1))
    found = Counter(number for number, part in numbered if loosely(part) in members).most_common(1)
    return f" The sets know a part of these names: set `name_part: {found[0][0]}`." if found else ""


def _from_table(source: PValueTable, tested: int | None, known: Collection[str]) -> Observation:
    table = read_p_values(**source.model_dump(), tested=tested, known_genes=known)
    described = Source(
        f"p-values from {source.path.name}",
        table.effect,
        table.absent,
        notes=table.notes,
        log2_effects=table.has_log2_effects,
    )
    return Observation(table.observed, table.dropped, Facts(warnings=table.warnings, source=described))


def _from_matrix(adata: "AnnData", options: ContrastConfig, expression: Expression, threads: int) -> Observation:
    choices = replace(options.choices(), min_count=expression.min_count, scale=expression.scale)
    listed = read_gene_list(path, adata.var_names) if isinstance(path := options.control_genes, Path) else None
    if listed is not None:
        choices = replace(choices, control_genes=list(listed))
    prepared = prepare(adata, options.contrast(), threads=threads, with_overview=True, **vars(choices))
    facts = prepared.facts if listed is None else prepared.facts.after(listed.notes, listed.warnings)
    if options.permutes:
        return replace(prepared, facts=facts)
    return Observation(prepared.observed, prepared.dropped, facts, overview=prepared.overview)
