"""`marasca check`: what a study's files were read as."""

import math
from collections.abc import Iterator, Sequence

from marasca.bounds.genesets.matching import Overlap, match_names
from marasca.errors import listing
from marasca.machine import memory_limit
from marasca.options import Options
from marasca.permuting.plan import Plan
from marasca.statistics.prepared import Observation
from marasca.study.config.schema import Config
from marasca.study.validation import Validation
from marasca.threads import thread_count


def describe_study(config: Config, source: str, faults: Sequence[str] = ()) -> Iterator[str]:
    """Yield lines as they are learnt, then raise InputError for `faults` and any others found. Nothing is written."""
    validation = Validation(config, source, faults)
    said: set[str] = set()

    def remarks(notes: Sequence[str], warnings: Sequence[str], place: str = "") -> list[str]:
        lines = [f"  note: {place}{note}" for note in notes] + [f"  warning: {place}{text}" for text in warnings]
        return [line for line in dict.fromkeys(lines) if line not in said]

    def once(lines: list[str]) -> list[str]:
        said.update(lines)
        return lines

    if (adata := validation.adata) is not None and config.expression is not None:
        record = adata.uns["marasca"]
        yield (
            f"{config.expression.path}: {adata.n_vars:,} genes × {adata.n_obs:,} samples "
            f"({record['layout']}; {record['orientation']})"
        )
        yield f"{config.samples or config.expression.path}: sample columns {', '.join(map(str, adata.obs.columns))}"
        yield from once(remarks(record["notes"], record["warnings"]))
    for name, sets in validation.collections.items():
        path, members = config.gene_sets[name].path, sets.members()
        matched = ""
        if adata is not None:
            matched = f", {Overlap.of(match_names(adata.var_names, members)).matched:,} of them in the matrix"
        yield f"{path}: {len(sets):,} sets over {len(members):,} genes{matched} ({sets.layout})"
        yield from remarks(sets.notes, sets.warnings)
    for name, options in config.contrasts.items():
        if (observation := validation.observe(name)) is None:
            continue
        validation.match_gene_sets(name, observation)
        yield from _describe_contrast(name, options.options(), observation, validation.plan(name, observation))
        yield from remarks(observation.facts.notes, observation.facts.warnings)
        for collection, overlap in validation.overlaps[name].items():
            yield f"  {collection}: {overlap.matched:,} of its {overlap.names:,} genes are tested"
            yield from once(remarks(overlap.notes, overlap.warnings, f"{config.gene_sets[collection].path}: "))
    if config.gene_sets and any(
        options.permutes and options.value_of("focus") is None for options in config.contrasts.values()
    ):
        yield (
            f"note: if the gene sets were chosen before seeing the data, `focus: [{next(iter(config.gene_sets))}]` "
            "often gives them stronger bounds, for a somewhat lower total."
        )
    validation.conclude()


def _describe_contrast(name: str, options: Options, observation: Observation, plan: Plan | None) -> Iterator[str]:
    facts, dropped = observation.facts, observation.dropped["gene"]
    assert facts.source is not None
    yield f"{name}: {facts.source.description}"
    examples = f" ({listing(dropped, 3)})" if len(dropped) else ""
    yield f"  {len(observation.genes):,} genes to test, {len(dropped):,} dropped{examples}"
    if design := facts.design:
        groups = ", ".join(f"{count:,} × {level!r}" for level, count in design.groups.items()) or design.samples
        flips = f"; {design.flipped} are flipped" if design.flipped else ""
        yield f"  samples: {groups}; {design.statistic}, {design.alternative}{flips}"
    if plan is not None:
        drawn = "all" if plan.exhaustive else f"{plan.count:,} drawn from"
        yield (
            f"  {options.template} template, alpha {options.alpha:g}; "
            f"{drawn} {_count(plan.distinct)} distinct relabellings"
        )
        if focus := plan.prepared.focus:
            sets = ", ".join(f"{count:,} sets of {name}" for name, count in focus.collections.items())
            yield f"  focus: {sets}, with a share of {options.share_for_focus:g} of alpha"
        threads = thread_count(None)
        several = f", {_size(plan.memory(threads))} with {threads}" if threads > 1 else ""
        yield f"  memory to permute: about {_size(plan.memory(1))} with 1 thread{several}, of {_size(memory_limit())}"
    elif not options.permutes:
        yield f"  {options.method} local tests, alpha {options.alpha:g}; nothing is permuted"


def _count(number: int) -> str:
    """A whole number that may be far too large for a float.

    >>> _count(924), _count(3 * 10**5000)
    ('924', 'over 10^5000')
    """
    return f"{number:,}" if number < 10**12 else f"over 10^{math.floor(math.log10(number))}"


def _size(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
