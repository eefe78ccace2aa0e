"""Validating a study against its data. `marasca check` and the workflow's steps do it the same way."""

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from marasca import analysis
from marasca.bounds.genesets.matching import Overlap, match_names
from marasca.errors import GeneColumnWarning, InputError, WarningText, prefixed_errors
from marasca.io.gene_list import read_gene_list
from marasca.io.gene_sets import GeneSets, read_gene_sets
from marasca.io.genes.id_column import KnownLater
from marasca.io.genes.identifiers import loose_spelling, name_parts
from marasca.io.p_values import read_p_values
from marasca.permuting.plan import Plan
from marasca.statistics.prepared import Observation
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

    def column_warnings(self, contrast: str, choices: KnownLater) -> list[WarningText]:
        """Judge a reader's choice of the column of gene IDs by the members of all collections."""
        warnings = choices.warnings(self._set_members)
        log_remarks(contrast, [], warnings)
        return warnings

    def observe(self, contrast: str) -> Observation | None:
        """A contrast's tests, as a `Prepared` if they are to be permuted, with what the readers had to say."""
        config = self._config.contrasts[contrast]
        if config.p_values is not None:
            with self._gathering():
                known = self._known_genes(config.p_values)
                table = read_p_values(**config.p_values.model_dump(), tested=config.tested, known_genes=known)
                return analysis.prepare_table(table, config.p_values.path.name)
        elif self._config.expression is not None and self.adata is not None:
            sheet = self._config.samples or self._config.expression.path
            with self._gathering(f"{self._source}, contrasts.{contrast} (samples from {sheet}): "):
                return self._observe_matrix(self.adata, config, self._config.expression)
        return None

    def _observe_matrix(self, adata: "AnnData", config: ContrastConfig, expression: Expression) -> Observation | None:
        """Prepare a contrast of the matrix. If a focus collection is at fault, it is only checked."""
        options = replace(config.options(), **expression.after_reading())
        controls = None
        if config.control_genes_file is not None:
            controls = read_gene_list(config.control_genes_file, adata.var_names)
            options = replace(options, control_genes=list(controls))
        has_all_focus = all(name in self.collections for name in config.focus_names)
        focus = {name: self.collections[name] for name in config.focus_names} if has_all_focus else {}

        observation = analysis.prepare(
            adata, config.contrast(), options, focus=focus, threads=self._threads, for_report=True
        )
        if controls is not None:
            facts = observation.facts.with_earlier(notes=controls.notes, warnings=controls.warnings)
            observation = replace(observation, facts=facts)
        return observation if has_all_focus else None

    def plan(self, contrast: str, observation: Observation) -> Plan | None:
        """Check that the contrast can be computed here. There is a plan only if it can, and is permuted."""
        with self._gathering(), naming_contrast(self._source, contrast):
            plan = analysis.plan(observation, self._config.contrasts[contrast].options())
            if plan is not None:
                plan.require_memory()
            return plan
        return None

    def conclude(self) -> None:
        """Raise one InputError with a line for each fault found."""
        _ = self.collections  # a fault in the matrix must not hide one in the gene sets
        if self._faults:
            raise InputError("\n".join(dict.fromkeys(self._faults)))

    def match_gene_sets(
        self, contrast: str, observation: Observation, column_warnings: Sequence[WarningText] = ()
    ) -> None:
        """Find how each collection meets the contrast's genes. It is a fault if one meets none."""
        facts, overlaps = observation.facts, self.overlaps.setdefault(contrast, {})
        for name, sets in self.collections.items():
            matches = match_names(observation.genes, sets.members(), observation.dropped["gene"])
            overlap, path = Overlap.of(matches, partial=bool(facts.absent)), self._config.gene_sets[name].path
            if overlap.matched or matches.doubtful.any() or facts.absent:
                overlaps[name] = overlap
                log_remarks(f"{contrast}, {path}", overlap.notes, overlap.warnings)
            else:
                hints = [
                    text for text in [*column_warnings, *facts.warnings] if issubclass(text.kind, GeneColumnWarning)
                ]
                self._faults += [f"{path}: {overlap.warnings[-1]}{_part_hint(observation.genes, sets)}", *hints]

    @contextmanager
    def _gathering(self, place: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._faults.append(f"{place}{error}")


def naming_contrast(source: str, contrast: str) -> AbstractContextManager[None]:
    """Put the contrast's place in the configuration before the message of any `InputError` from the block."""
    return prefixed_errors(f"{source}, contrasts.{contrast}: ")


def log_remarks(subject: str, notes: Iterable[str], warnings: Iterable[str]) -> None:
    for kind, remarks in (("note", notes), ("warning", warnings)):
        for remark in remarks:
            logger.info("%s: %s: %s", kind, subject, remark)


def _part_hint(genes: Iterable[str], sets: GeneSets) -> str:
    """Name the part of names such as `id|symbol` that the sets know."""
    members = set(map(loose_spelling, sets.members()))
    numbered = (part for gene in genes for part in enumerate(name_parts(gene), 1))
    found = Counter(number for number, part in numbered if loose_spelling(part) in members).most_common(1)
    return f" The sets know a part of these names: set `name_part: {found[0][0]}`." if found else ""
