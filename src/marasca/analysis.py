"""The one sequence from data to results. The Python API and the workflow's steps both call it.

    prepare     tests each gene of a contrast under the observed labels; `prepare_table` takes another tool's tests
    permute     computes one shard of the relabellings; only the workflow does that apart, to spread it over jobs
    calibrate   turns the p-values into bounds, with the relabellings or with a local test
    results     gathers all that the tables, figures and page show

`plan` tells, without computing, whether `calibrate` can serve a prepared contrast.

A *bound* is a lower confidence bound on a set's number of truly differential genes. A *relabelling* is one permutation
or set of signs, and a *shard* is a file with one job's part of them. A *local test*, such as Simes', tests whether all
genes of a set are null, from their p-values alone. *Facts* are the typed record of how an analysis was made.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from marasca.arguments import as_tuple, checked_size
from marasca.arrays import Flags, Integers
from marasca.bounds.basis import Basis
from marasca.bounds.bounds import Bounds, basis_of, checked_basis
from marasca.bounds.closures.focused import Focused
from marasca.bounds.genesets.family import Family
from marasca.bounds.genesets.matching import match_names
from marasca.bounds.roster import Roster
from marasca.bounds.tables import set_table
from marasca.design.building import build_model
from marasca.design.contrast import Contrast
from marasca.design.model import Model
from marasca.diagnostics.overview import overview_of
from marasca.diagnostics.remedies import Setup
from marasca.diagnostics.review import review
from marasca.errors import DataInputError, GeneMatchWarning, OptionInputError, UnavailableError, WarningText, listing
from marasca.facts import JOINT, Facts, Source
from marasca.io.gene_sets import GeneSets
from marasca.io.p_values import PValues
from marasca.methods.local_tests import LOCAL_TESTS
from marasca.methods.registry import method_of
from marasca.methods.to_bounds import Hypotheses, from_local_test, from_permuted
from marasca.options import Options
from marasca.permuting.double_plan import plan_for
from marasca.permuting.plan import Plan, Progress, reporting
from marasca.permuting.shards import Shards, permuted_here, write_shard
from marasca.permuting.too_small import fallback_for
from marasca.permuting.trying import Adviser
from marasca.preprocessing.reader_record import ReaderRecord
from marasca.preprocessing.tested_values import take_values
from marasca.report.content import GENE_COLUMNS, Results, ranked_categories
from marasca.report.directions import Directions
from marasca.report.page_evidence import ClaimEvidence, FocusSets
from marasca.report.set_titles import set_titles
from marasca.report.summary import StudyAlpha, summarise
from marasca.statistics.catalogue import choose_statistic
from marasca.statistics.description import describe
from marasca.statistics.observing import observe_genes
from marasca.statistics.prepared import Companion, Observation, Prepared
from marasca.threads import one_blas_thread

Collections = Mapping[str, Mapping[Any, Any]]  # By a collection's name, each set's genes by the set's name.


@one_blas_thread()
def prepare(
    adata: Any,
    contrast: Contrast,
    options: Options,
    *,
    focus: Collections = MappingProxyType({}),
    threads: int = 1,
    for_report: bool = False,
) -> Observation:
    """Test each gene of a contrast, and check the test's assumptions.

    The result also holds the dropped genes, notes and warnings that were recorded in `adata` when its files were read.

    Args:
        adata: Samples × genes, with the sample sheet in `obs`.
        focus: The collections that `options.focus` names: gene sets that were chosen beforehand, to be calibrated too.
        for_report: Whether `results` will follow. An overview of the samples is then made, and it is left to that step
            to warn of gene sets whose names match poorly.

    Returns:
        An `Observation`: each gene's test, the dropped genes and the facts. If the options' method permutes, it is a
        `Prepared`, which adds the residuals and all else that relabelling needs.
    """
    method_of(options)  # A mistaken option is refused before any work is done.
    if not isinstance(contrast, Contrast) or not hasattr(adata, "obs"):
        raise OptionInputError("Give an AnnData, as from `read_expression`, and then a `Contrast`.")
    names = _gene_names(adata)
    settings = _settings_that_name_columns(contrast, options)
    record = ReaderRecord.of(adata).for_settings(settings)
    record.require_settled(adata.obs, settings)

    model = build_model(adata.obs, contrast, options)
    statistic = choose_statistic(model, options)
    controls, control_notes = _find_controls(names, options)
    values = take_values(adata, names, model, options, record, controls)
    genes = observe_genes(names, values, model, statistic, options, threads)

    dropped = genes.losses
    adviser = Adviser(model, options, statistic, genes.residuals.df)
    findings = review(Setup(model, options, statistic.unpooled), values, genes.table, dropped, adviser)
    facts = describe(
        model=model,
        statistic=statistic,
        options=options,
        values=values,
        genes=genes,
        findings=findings,
        control_notes=control_notes,
    )
    observation = Observation(
        observed=genes.table,
        dropped=pd.concat([record.dropped, genes.dropped], ignore_index=True),
        facts=facts.with_earlier(notes=record.notes, warnings=record.warnings),
        overview=overview_of(adata.obs, model, values, np.flatnonzero(~dropped.genes)) if for_report else None,
        roster=_roster_of(model, dropped.genes),
    )
    if not options.permutes:
        return observation

    companion = None
    if model.companion is not None and genes.companion_test is not None:
        companion = Companion(genes.companion_test, model.companion.resampling)
    fallback = fallback_for(model.structure, has_gaps=genes.residuals.df is not None)
    prepared = Prepared(
        **vars(observation),
        matrix=genes.rotated.matrix if genes.rotated else genes.residuals.matrix,
        test=genes.rotated.test if genes.rotated else genes.test,
        resampling=model.resampling,
        companion=companion,
        fallback=fallback if model.kind.has_fallback else None,
    )
    if not focus:
        return prepared
    family, warnings = Family.of(prepared.genes, focus, prepared.facts_for_bounds().lookalikes)
    facts = prepared.facts if for_report else prepared.facts.with_earlier(warnings=warnings)
    return replace(prepared, focus=family, facts=facts)


def prepare_table(table: PValues, file_name: str) -> Observation:
    """Take the tests in another tool's table in the place of `prepare`. Only a local test can calibrate them."""
    source = Source(
        description=f"p-values from {file_name}",
        effect=table.effect,
        absent=table.absent,
        notes=table.notes,
        log2_effects=table.has_log2_effects,
        why_no_direction=table.why_no_direction,
    )
    return Observation(table.observed, table.dropped, Facts(warnings=table.warnings, source=source))


def plan(observation: Observation, options: Options, given: Any = None) -> Plan | None:
    """Refuse options that the method cannot serve for these genes and this design, such as too small an α.

    Args:
        observation: What `prepare` gave for the same `method`, or for a local test what `prepare_table` gave.
        given: A user's array of relabellings, one in each row, to use in place of drawn ones. None if there is none.

    Returns:
        The plan, which says how many relabellings are used and which, or None for a local test.
    """
    method_of(options).require_size(options, len(observation.genes) + observation.facts.absent)
    if not options.permutes:
        return None
    assert isinstance(observation, Prepared)  # It was prepared with the same `method`.
    relabelling = plan_for(observation, options, given)
    relabelling.require_reach()
    return relabelling


def permute(
    prepared: Prepared,
    options: Options,
    *,
    index: int,
    shards: int,
    path: Path,
    threads: int = 1,
    progress: Progress | None = None,
) -> None:
    """Compute shard `index`, counted from 0, out of `shards`, and write it to `path`. A shard serves every α.

    It raises `OptionInputError` if the work does not fit in this machine's memory.
    """
    relabelling = plan_for(prepared, options)
    relabelling.require_memory()
    write_shard(relabelling, index, shards, path, threads=threads, progress=progress)


def calibrate(
    observation: Observation,
    options: Options,
    *,
    threads: int = 1,
    shards: Sequence[Path] = (),
    mend: Callable[[int], Path] | None = None,
    given: Any = None,
    progress: bool | Progress | None = None,
) -> Bounds:
    """Turn a contrast's p-values into bounds.

    Args:
        shards: The files that `permute` wrote. If there are none, the relabellings are computed here.
        mend: A function that is given the number of a damaged shard, writes that shard anew, and returns its path.
        given: A user's array of relabellings, one in each row, to use in place of drawn ones.
        progress: True for a bar, or a function that is called with the size of each batch of relabellings that is
            computed here.
    """
    relabelling = plan(observation, options, given)
    facts = observation.facts_for_bounds()
    hypotheses = Hypotheses(
        observation.genes, observation.p, facts, observation.effects, observation.roster_for_bounds()
    )
    if relabelling is None:
        test = LOCAL_TESTS[options.method]
        facts = replace(facts, warnings=[*facts.warnings, *test.gene_warnings])
        return from_local_test(replace(hypotheses, facts=facts), test, options.alpha, facts.absent)

    if shards:
        stored = Shards(relabelling, shards, mend)
        return from_permuted(hypotheses, relabelling.outcome(stored.read, threads), options, threads)
    with reporting(progress, relabelling.count) as report, permuted_here(relabelling, threads, report) as read:
        return from_permuted(hypotheses, relabelling.outcome(read, threads), options, threads)


def results(
    contrast: str,
    bounds: Bounds,
    observation: Observation | None,
    collections: Mapping[str, tuple[Path, GeneSets]],
    *,
    study_alpha: StudyAlpha | None = None,
    min_effect: float = 0.0,
    label_genes: Sequence[Any] | None = None,
) -> Results:
    """Gather all that is shown of the contrast with this name. `report/folder.py` writes it.

    Args:
        observation: The tests that `bounds` were made from. It gives the overview of the samples. None if not at hand.
        collections: By name, the file that each collection was read from, and its gene sets.
        study_alpha: The α of the whole study, where that is divided over its contrasts. Otherwise None.
        min_effect: The size that a true effect must exceed for its gene to count as going up or down.
        label_genes: The genes to name in the volcano plot. None names the leading ones.
    """
    basis = basis_of(bounds)
    directions = Directions.of(bounds, min_effect)
    tables, members, titles, notes, warnings = {}, {}, {}, [], []
    for name, (path, gene_sets) in collections.items():
        matched = basis.match(gene_sets)
        tables[name] = set_table(basis, matched, min_effect)
        members[name] = dict(zip(matched.names, matched.members.split(), strict=True))
        titles[name] = set_titles(gene_sets, gene_sets.descriptions)
        notes += [*gene_sets.notes, *(f"{path}: {note}" for note in matched.overlap.notes)]
        warnings += [*gene_sets.warnings, *(warning.prefixed(f"{path}: ") for warning in matched.overlap.warnings)]
    labelled = None
    if label_genes is not None:
        labelled, label_warnings = _find_labelled(basis, label_genes)
        warnings += label_warnings

    summary = summarise(
        contrast,
        bounds,
        tables,
        titles=titles,
        study_alpha=study_alpha,
        dropped=len(basis.roster.dropped),
        notes=notes,
        warnings=warnings,
        directions=directions,
    )
    try:
        critical_values = bounds.critical_values
    except UnavailableError:
        critical_values = None
    return Results(
        summary=summary,
        genes=bounds.genes()[GENE_COLUMNS],
        band=bounds.band(),
        sets=tables,
        critical_values=critical_values,
        facts=basis.facts_at_alpha(),
        categories=ranked_categories(basis),
        members=members,
        titles=titles,
        overview=observation.overview if observation else None,
        focus=FocusSets.of(basis.closure, basis.alpha, titles) if isinstance(basis.closure, Focused) else None,
        claims=ClaimEvidence.of(basis),
        labelled=labelled,
        claim=basis.claim_in_words() if basis.facts.claim or basis.facts.method == JOINT else None,
    )


def results_from_python(
    name: str, bounds: Any, collections: Mapping[str, Any], *, min_effect: Any = 0.0, label_genes: Any = None
) -> Results:
    """Do as `results` does for a user's own arguments, which are checked first. `collections` are mappings of sets."""
    basis = checked_basis("bounds", bounds)
    if not basis.closure.has_p_values or basis.estimate_if_any(None) is None:
        raise UnavailableError(
            f"Figures and reports show p-values and an estimate beside each bound, which these bounds "
            f"({basis.facts.method}) cannot give. Their `band` and `sets` give tables."
        )
    sources = {key: (Path(key), _as_gene_sets(sets)) for key, sets in collections.items()}
    genes = None if label_genes is None else as_tuple(label_genes)
    return results(name, bounds, None, sources, min_effect=checked_size("min_effect", min_effect), label_genes=genes)


def _as_gene_sets(given: Any) -> GeneSets:
    """Take a mapping from sets' names to their genes as a collection, and refuse anything else."""
    if isinstance(given, GeneSets):
        return given
    if not isinstance(given, Mapping):
        raise OptionInputError(
            "`gene_sets` takes a mapping from each set's name to its genes, as from `read_gene_sets`, not "
            f"{type(given).__name__}.",
            "gene_sets",
        )
    return GeneSets({str(name): genes for name, genes in given.items()})


def _find_labelled(basis: Basis, genes: Sequence[Any]) -> tuple[Integers, list[WarningText]]:
    """Give the ranks of the genes that are to be named in a plot, and a warning if some were not tested."""
    matches = match_names(basis.names, dict.fromkeys(genes), basis.facts.lookalikes)
    is_found = matches.positions >= 0
    warnings = []
    if not is_found.all():
        message = (
            f"Not among the tested genes, and so not named in the volcano plot: {listing(matches.names[~is_found])}."
        )
        warnings.append(WarningText(GeneMatchWarning, message))
    return pd.unique(basis.ranks[matches.positions[is_found]]), warnings


def _roster_of(model: Model, is_dropped: Flags) -> Roster:
    """Note which of the matrix's columns were dropped, and order the contrast's samples by the tested variable."""
    layout = model.rows
    shown = model.kind.shown(model.sheet, layout.first_of_repeats, model.contrast)
    values = np.array(shown.values)[layout.repeat_groups]
    names = model.sheet.index[layout.samples]
    samples = {}
    for place in np.argsort(values, kind="stable"):
        samples[str(names[place])] = shown.levels[int(values[place])] if shown.levels else f"{values[place]:g}"
    dropped_columns = np.flatnonzero(is_dropped).tolist()
    return Roster(dropped_columns=dropped_columns, variable=shown.name, samples=samples, groups=shown.levels)


def _settings_that_name_columns(contrast: Contrast, options: Options) -> list[Any]:
    """List the values of the settings that can name columns of the sample sheet, and not those that name levels."""
    not_columns = ("test", "reference", "levels", "interaction")
    settings = [value for key, value in vars(contrast).items() if key not in not_columns]
    if contrast.interaction is not None:
        settings.append(contrast.interaction["variable"])
    return [*settings, options.size_factors]


def _gene_names(adata: Any) -> pd.Index:
    """Give the names of the matrix's genes, or raise `DataInputError` if any repeats."""
    names = adata.var_names.astype(object).rename("gene")
    if names.has_duplicates:
        raise DataInputError(f"Gene names repeat: {listing(names[names.duplicated()].unique())}. Make them unique.")
    return names


def _find_controls(genes: pd.Index, options: Options) -> tuple[Flags | None, list[str]]:
    """Flag the genes that are among the `control_genes`, on which counts are normalised, and note how many were found.

    It gives (None, []) if the option is not set, and raises `OptionInputError` if no control gene is found.
    """
    if options.control_genes is None:
        return None, []
    matches = match_names(genes, dict.fromkeys(map(str, options.control_genes)))
    is_found = matches.positions >= 0
    if not is_found.any():
        given = listing(matches.names, 3) or "an empty list"
        raise OptionInputError(
            f"None of the `control_genes` is in the matrix. They are {given}, and its genes are like "
            f"{listing(genes[:3])}. Use the same kind of identifier.",
            "control_genes",
        )
    note = f"The matrix has {is_found.sum():,} of the {len(is_found):,} control genes"
    if not is_found.all():
        note += f", but not {listing(matches.names[~is_found], 5)}"
    return np.isin(np.arange(len(genes)), matches.positions), [f"{note}."]
