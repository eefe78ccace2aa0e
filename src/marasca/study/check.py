"""The text of `marasca check`: what a study's files were read as, and what a run would do with them.

A `Validation` reads the study's files, each once. It gathers their *faults*, the mistakes that stop a study, and raises
them together at the end. An `Observation` is a contrast's tested genes. A *collection* is one file of gene sets.
"""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from marasca.bounds.genesets.matching import Overlap, match_names
from marasca.design.resampling.flips import Flips
from marasca.design.resampling.scheme import FiniteResampling
from marasca.errors import listing
from marasca.machine import memory_limit
from marasca.options import Options
from marasca.permuting.double_plan import DoublePlan
from marasca.permuting.plan import Plan
from marasca.statistics.prepared import Observation
from marasca.study.config.schema import Config
from marasca.study.validation import Validation
from marasca.threads import thread_count

if TYPE_CHECKING:
    from anndata import AnnData

_DROPPED_GENES_SHOWN = 3  # As examples, few enough to fit on the line.
_TOO_LONG_TO_SPELL_OUT = 10**12  # From here on a count is given as a power of ten. It may have thousands of digits.


def describe_study(config: Config, source: str, faults: Sequence[str] = ()) -> Iterator[str]:
    """Read a study's files, and yield lines that describe them as each is read. Nothing is written or permuted.

    Args:
        source: Names the configuration in messages.
        faults: The messages of mistakes that were found in the configuration itself.

    Raises:
        InputError: After the last line, for the `faults` and any others that were found.
    """
    validation = Validation(config, source, faults)
    remarks = _Remarks()

    if validation.adata is not None:
        yield from _describe_matrix(config, validation.adata, remarks)
    yield from _describe_collections(config, validation, remarks)
    for name in config.contrasts:
        yield from _describe_contrast(name, config, validation, remarks)
    for name in config.comparisons:
        yield from _describe_comparison(name, config, validation, remarks)
    yield from _suggest_focus(config)
    validation.conclude()


class _Remarks:
    """Words notes and warnings as indented lines, and keeps those about a shared file from being repeated."""

    def __init__(self) -> None:
        self._not_to_repeat: set[str] = set()

    def lines(self, notes: Sequence[str], warnings: Sequence[str], opening: str = "") -> list[str]:
        """Give a line for each distinct note and warning, unless `lines_once` has given it before.

        `opening` goes before each one's text, to name the file concerned.
        """
        lines = [f"  note: {opening}{note}" for note in notes]
        lines += [f"  warning: {opening}{warning}" for warning in warnings]
        return [line for line in dict.fromkeys(lines) if line not in self._not_to_repeat]

    def lines_once(self, notes: Sequence[str], warnings: Sequence[str], opening: str = "") -> list[str]:
        """Give the same as `lines`, and never give these lines again."""
        lines = self.lines(notes, warnings, opening)
        self._not_to_repeat.update(lines)
        return lines


def _describe_matrix(config: Config, adata: "AnnData", remarks: _Remarks) -> Iterator[str]:
    """Yield the matrix's size and layout, the columns of its sample sheet, and its reader's remarks."""
    assert config.expression is not None  # The matrix was read from it.
    path = config.expression.path
    reading = adata.uns["marasca"]
    yield f"{path}: {adata.n_vars:,} genes × {adata.n_obs:,} samples ({reading['layout']}; {reading['orientation']})"
    sheet = path if config.samples is None else config.samples
    yield f"{sheet}: sample columns {', '.join(map(str, adata.obs.columns))}"
    yield from remarks.lines_once(reading["notes"], reading["warnings"])


def _describe_collections(config: Config, validation: Validation, remarks: _Remarks) -> Iterator[str]:
    """Yield the size of each file of gene sets that can be read, and its reader's remarks."""
    for name, sets in validation.collections.items():
        path = config.gene_sets[name].path
        members = sets.members()
        in_matrix = ""
        if validation.adata is not None:
            overlap = Overlap.of(match_names(validation.adata.var_names, members))
            in_matrix = f", {overlap.matched:,} of them in the matrix"
        yield f"{path}: {len(sets):,} sets over {len(members):,} genes{in_matrix} ({sets.layout})"
        yield from remarks.lines(sets.notes, sets.warnings)


def _describe_contrast(name: str, config: Config, validation: Validation, remarks: _Remarks) -> Iterator[str]:
    """Yield what a contrast tests, how it would be calibrated, and how the gene sets meet its genes.

    There is nothing to say of a contrast whose genes cannot be tested. `validation` has noted why.
    """
    observation = validation.observe(name)
    if observation is None:
        return
    validation.match_gene_sets(name, observation)
    options = config.contrasts[name].options()
    plan = validation.plan(name, observation)

    yield from _describe_tests(name, observation)
    if plan is not None:
        yield from _describe_permuting(options, plan)
    elif not options.permutes:
        yield (
            f"  alpha {options.alpha:g}; method: {options.method}, which takes the p-values on trust; nothing is "
            "permuted"
        )
    yield from remarks.lines(observation.facts.notes, observation.facts.warnings)
    for collection, overlap in validation.overlaps[name].items():
        yield f"  {collection}: {overlap.matched:,} of its {overlap.names:,} genes are tested"
        path = config.gene_sets[collection].path
        yield from remarks.lines_once(overlap.notes, overlap.warnings, opening=f"{path}: ")


def _describe_comparison(name: str, config: Config, validation: Validation, remarks: _Remarks) -> Iterator[str]:
    """Yield which contrasts a comparison takes, and at which α. There is nothing to say of one that is at fault."""
    warnings = validation.check_comparison(name)
    if warnings is None:
        return
    comparison = config.comparisons[name]
    yield f"{name}: what holds in both {' and '.join(comparison.contrasts)}"
    ways = (
        "up and down" if comparison.max_effect is None else f"up, down and unchanged within ±{comparison.max_effect:g}"
    )
    yield f"  {ways}; alpha {config.comparison_alpha(name):g}, of which each contrast gets half"
    yield from remarks.lines([], warnings)


def _describe_tests(name: str, observation: Observation) -> Iterator[str]:
    """Yield a contrast's heading, its number of genes and, if it tests the matrix, its samples and statistic."""
    facts = observation.facts
    assert facts.source is not None
    yield f"{name}: {facts.source.description}"

    dropped = observation.dropped["gene"]
    examples = f" ({listing(dropped, _DROPPED_GENES_SHOWN)})" if len(dropped) else ""
    yield f"  {len(observation.genes):,} genes to test, {len(dropped):,} dropped{examples}"

    design = facts.design
    if design is None:
        return
    if design.groups:
        samples = ", ".join(f"{count:,} × {level!r}" for level, count in design.groups.items())
    else:
        samples = str(design.samples)
    flips = f"; {design.flipped} are flipped" if design.flipped else ""
    if design.also_permuted:
        flips += " and permuted"
    yield f"  samples: {samples}; {design.statistic} statistic, {design.alternative}{flips}"


def _describe_permuting(options: Options, plan: Plan) -> Iterator[str]:
    """Yield how many relabellings a contrast would use, its focus sets, and the memory that it would need.

    A *relabelling* is one permutation or set of signs. The *template* is the family of curves of critical values.
    *Focus sets* are gene sets that were named beforehand, and get a share of α of their own.
    """
    parts = plan.parts if isinstance(plan, DoublePlan) else [plan]
    relabellings = ", and ".join(_relabellings_text(part) for part in parts)
    yield f"  alpha {options.alpha:g}; {relabellings}; template: {options.template}"

    focus = plan.prepared.focus
    if focus:
        sets = ", ".join(f"{count:,} sets of {collection}" for collection, count in focus.collections.items())
        yield f"  focus: {sets} get bounds of their own, with a share of {options.share_for_focus:g} of alpha"

    threads = thread_count(None)
    needed = f"{_bytes_text(plan.memory(1))} with 1 thread"
    if threads > 1:
        needed += f", {_bytes_text(plan.memory(threads))} with {threads}"
    yield f"  memory to permute: about {needed}, of {_bytes_text(memory_limit())} available"


def _relabellings_text(plan: Plan) -> str:
    """Say how many relabellings a plan of one way of resampling uses, out of how many."""
    resampling = plan.prepared.resampling
    if not isinstance(resampling, FiniteResampling):
        return f"{plan.count:,} random {resampling.name}"
    used = "all" if plan.exhaustive else f"{plan.count:,} drawn from"
    kind = "sign flips" if isinstance(resampling, Flips) else "permutations"
    return f"{used} {_count_text(resampling.distinct)} distinct {kind}"


def _suggest_focus(config: Config) -> Iterator[str]:
    """Yield a note on the option `focus`, if the study has gene sets and a permuted contrast that does not set it."""
    could_focus = any(
        contrast.permutes and contrast.value_of("focus") is None for contrast in config.contrasts.values()
    )
    if config.gene_sets and could_focus:
        first_collection = next(iter(config.gene_sets))
        yield (
            f"note: if the gene sets were chosen before seeing the data, `focus: [{first_collection}]` often gives "
            "them stronger bounds, at the cost of a somewhat lower bound for all genes together."
        )


def _count_text(number: int) -> str:
    """Write a whole number that may be far too large for a float.

    >>> _count_text(924), _count_text(3 * 10**5000)
    ('924', 'over 10^5000')
    """
    if number < _TOO_LONG_TO_SPELL_OUT:
        return f"{number:,}"
    return f"over 10^{math.floor(math.log10(number))}"


def _bytes_text(size: int) -> str:
    """Write a number of bytes in GB, or below that in MB."""
    if size >= 1e9:
        return f"{size / 1e9:,.1f} GB"
    return f"{size / 1e6:.0f} MB"
