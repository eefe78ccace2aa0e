"""Reading a study's input files, and checking them against its configuration and against each other.

`marasca check` and the workflow's steps do it the same way. A *fault* is the message of a mistake that stops the study.
A *collection* is one file of gene sets, and a contrast's *focus* names the collections that are calibrated with it.
An *observation* has each gene's own test for one contrast. Its *facts* record how that was made, with the notes and
warnings for the user. A `contrast` that is a string is the contrast's name.
"""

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
from marasca.io.p_tables.zero_p_values import FILLER
from marasca.io.p_values import read_p_values
from marasca.permuting.plan import Plan
from marasca.statistics.prepared import Observation
from marasca.study.comparable import naming_comparison, require_comparable
from marasca.study.config.schema import Config, ContrastConfig
from marasca.study.config.sources import Expression, PValueTable

if TYPE_CHECKING:
    from anndata import AnnData

logger = logging.getLogger(__name__)


class Validation:
    """Reads and checks a study's inputs when asked. The matrix and the gene sets are read only once.

    A fault raises nothing at once: what is at fault is given as None, or left out. Call `conclude` at the end, which
    reports all faults together.

    Args:
        source: Names the configuration in messages.
        faults: The faults that were found before, in the configuration itself.
        known_later: For a step of the workflow that reads the matrix without all gene sets. The readers record in it
            which column they took for the gene IDs, and a later step checks that with `column_warnings`. With None,
            the readers check it at once, against the collections in `config`.

    Attributes:
        overlaps: By contrast and then by collection, how many of the collection's genes the contrast tests.
            `match_gene_sets` fills it.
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
        self._compared: dict[str, Observation] = {}  # By name, the sound contrasts that some comparison names.
        self.overlaps: dict[str, dict[str, Overlap]] = {}

    def use_files_as_read(self, adata: "AnnData", collections: Mapping[str, GeneSets]) -> None:
        """Take a matrix and collections that were read as the configuration says, so that they are not read again."""
        self.adata = adata
        self.collections = collections

    @cached_property
    def adata(self) -> "AnnData | None":
        """The matrix, samples × genes, with its sample sheet. None if the study has none, or it is at fault."""
        from marasca.io.expression import read_expression  # AnnData is slow to import, and a rerun may not need it.

        expression = self._config.expression
        if expression is None:
            return None
        with self._gathering_faults():
            known = self._known_genes(expression)
            return read_expression(
                expression.path, self._config.samples, known_genes=known, **expression.reader_arguments()
            )
        return None

    @cached_property
    def collections(self) -> Mapping[str, GeneSets]:
        """The collections that can be read, by name."""
        collections = {}
        for name, source in self._config.gene_sets.items():
            with self._gathering_faults():
                sets = read_gene_sets(**source.model_dump())
                collections[name] = sets
                log_remarks(name, sets.notes, sets.warnings)
        return collections

    @cached_property
    def _set_members(self) -> set[str]:
        """The genes that are in any set of any collection."""
        return {gene for sets in self.collections.values() for gene in sets.members()}

    def _known_genes(self, source: Expression | PValueTable) -> Collection[str]:
        """Give the genes by which a reader can check that it took the right column for the gene IDs.

        They are the members of all gene sets, or none if the IDs are to be mapped. If there is a `known_later`, it is
        given in place of the members: it acts as an empty set, and records the reader's choice.
        """
        if source.id_map is not None:  # IDs that have yet to be mapped are not expected to be in the gene sets.
            return ()
        if self._known_later is not None:
            return self._known_later
        return self._set_members

    def column_warnings(self, contrast: str, choices: KnownLater) -> list[WarningText]:
        """Give and log a warning wherever the gene sets suggest that a reader took the wrong column for the IDs.

        `choices` is the `known_later` that an earlier step saved. It holds the chosen column, and the values of the
        other columns that came into question.
        """
        warnings = choices.warnings(self._set_members)
        log_remarks(contrast, [], warnings)
        return warnings

    def observe(self, contrast: str) -> Observation | None:
        """Test a contrast's genes, or read its table of p-values. Give None if something is at fault.

        If the contrast is to be permuted, the result is a `Prepared`: an observation that also has the matrix to
        permute. Either kind carries the readers' notes and warnings.
        """
        config = self._config.contrasts[contrast]
        expression = self._config.expression
        if config.p_values is not None:
            with self._gathering_faults():
                known = self._known_genes(config.p_values)
                table = read_p_values(**config.p_values.model_dump(), tested=config.tested, known_genes=known)
                return analysis.prepare_table(table, config.p_values.path.name)
        elif expression is not None and self.adata is not None:
            sheet = expression.path if self._config.samples is None else self._config.samples
            with self._gathering_faults(f"{self._source}, contrasts.{contrast} (samples from {sheet}): "):
                return self._observe_matrix(self.adata, config, expression)
        return None

    def _observe_matrix(self, adata: "AnnData", config: ContrastConfig, expression: Expression) -> Observation | None:
        """Test a contrast's genes on the matrix.

        If a collection in its `focus` is at fault, this gives None, but still tests them to find any further faults.
        """
        options = replace(config.options(), **expression.analysis_options())
        controls = None
        if config.control_genes_file is not None:
            controls = read_gene_list(config.control_genes_file, adata.var_names)
            options = replace(options, control_genes=list(controls))
        has_all_focus = all(name in self.collections for name in config.focus_names)
        focus = {}
        if has_all_focus:
            focus = {name: self.collections[name] for name in config.focus_names}

        observation = analysis.prepare(
            adata, config.contrast(), options, focus=focus, threads=self._threads, for_report=True
        )
        if controls is not None:
            facts = observation.facts.with_earlier(notes=controls.notes, warnings=controls.warnings)
            observation = replace(observation, facts=facts)
        return observation if has_all_focus else None

    def match_gene_sets(
        self, contrast: str, observation: Observation, column_warnings: Sequence[WarningText] = ()
    ) -> None:
        """Find how many of each collection's genes the contrast tests, and note that in `overlaps`.

        It is a fault if no name in a collection fits a tested gene, even ambiguously (dropped genes do not count),
        unless the contrast's table of p-values lists only some of the genes that were tested. Any warning about the
        column of gene IDs, in `column_warnings` or in the observation, is reported with the fault, as a likely cause.
        """
        facts = observation.facts
        # `absent` counts the tested genes that a table does not list, and those that it lists with a filler.
        lists_only_some_genes = facts.absent > (observation.dropped["reason"] == FILLER).sum()
        overlaps = self.overlaps.setdefault(contrast, {})
        for name, sets in self.collections.items():
            path = self._config.gene_sets[name].path
            matches = match_names(observation.genes, sets.members(), observation.dropped["gene"])
            overlap = Overlap.of(matches, partial=lists_only_some_genes)
            if overlap.matched or matches.doubtful.any() or lists_only_some_genes:
                overlaps[name] = overlap
                log_remarks(f"{contrast}, {path}", overlap.notes, overlap.warnings)
                continue

            nothing_matches = overlap.warnings[-1]
            self._faults.append(f"{path}: {nothing_matches}{_name_part_hint(observation.genes, sets)}")
            for warning in [*column_warnings, *facts.warnings]:
                if issubclass(warning.kind, GeneColumnWarning):
                    self._faults.append(warning)

    def plan(self, contrast: str, observation: Observation) -> Plan | None:
        """Check that a contrast can be computed with its options, and in this machine's memory.

        For example, there must be enough relabellings for its α, and its method must serve so many genes.

        Returns:
            The plan of its relabellings (permutations, or sets of signs): how many are used, and whether they are drawn
            or enumerated. None if the contrast is not permuted, or is at fault.
        """
        with self._gathering_faults(), naming_contrast(self._source, contrast):
            plan = analysis.plan(observation, self._config.contrasts[contrast].options())
            if plan is not None:
                plan.require_memory()
            if any(contrast in comparison.contrasts for comparison in self._config.comparisons.values()):
                self._compared[contrast] = observation
            return plan
        return None

    def check_comparison(self, comparison: str) -> list[WarningText] | None:
        """Check that a comparison's two contrasts can serve it. Call it after `plan` has been given both.

        Returns:
            Any warning on the genes that they share. None if the comparison or one of its contrasts is at fault.
        """
        contrasts = self._config.comparisons[comparison].contrasts
        if not self._compared.keys() >= set(contrasts):
            return None
        with self._gathering_faults(), naming_comparison(self._source, comparison):
            return require_comparable(self._config, comparison, {name: self._compared[name] for name in contrasts})
        return None

    def conclude(self) -> None:
        """Raise one InputError with a line for each fault found, if any was. The faults may be of several kinds."""
        _ = self.collections  # Read them if nothing has yet: a fault in the matrix must not hide one in the gene sets.
        if self._faults:
            raise InputError("\n".join(dict.fromkeys(self._faults)))

    @contextmanager
    def _gathering_faults(self, opening: str = "") -> Iterator[None]:
        """Note any `InputError` from the block as a fault, with `opening` before it, and go on after the block."""
        try:
            yield
        except InputError as error:
            self._faults.append(f"{opening}{error}")


def naming_contrast(source: str, contrast: str) -> AbstractContextManager[None]:
    """Put the contrast's place in the configuration before the message of any `InputError` from the block."""
    return prefixed_errors(f"{source}, contrasts.{contrast}: ")


def log_remarks(subject: str, notes: Iterable[str], warnings: Iterable[str]) -> None:
    """Write the notes and warnings about a contrast or a file to the job's log."""
    for kind, remarks in (("note", notes), ("warning", warnings)):
        for remark in remarks:
            logger.info("%s: %s: %s", kind, subject, remark)


def best_name_part(genes: Iterable[str], members: Iterable[str]) -> int | None:
    """Find the part of compound names, such as `id|symbol`, that is most often among the `members` of gene sets.

    Parts count from 1. The result is None if no part ever is.
    """
    known = {loose_spelling(member) for member in members}
    matches_by_part: Counter[int] = Counter()
    for gene in genes:
        for number, part in enumerate(name_parts(gene), start=1):
            if loose_spelling(part) in known:
                matches_by_part[number] += 1
    if not matches_by_part:
        return None
    best_part, _ = matches_by_part.most_common(1)[0]
    return best_part


def _name_part_hint(genes: Iterable[str], sets: GeneSets) -> str:
    """Suggest the part of compound names that the sets know best. Give "" if they know none."""
    part = best_name_part(genes, sets.members())
    if part is None:
        return ""
    return f" The sets know a part of these names: set `name_part: {part}`."
