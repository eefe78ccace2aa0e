"""How a contrast is analysed: its statistic, its way of resampling, its focus, and what becomes of genes with gaps.

The candidates are tried in order of preference, through the steps of `marasca check`, and the first that is not
refused is taken. Nothing else is read from a trial: neither a gene's test nor a warning, which see the labels.

A *relabelling* is one permutation or set of signs, and counts as one with its mirror image. A *unit* is an independent
sample, pair or subject. A *gap* is a missing value. The *focus* is the collections of gene sets that are calibrated
themselves, with a share of α.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from marasca import analysis
from marasca.bounds.genesets.matching import Overlap, match_names
from marasca.bounds.templates import ShiftedTemplate
from marasca.design.building import build_model
from marasca.design.model import Model
from marasca.design.resampling.flips import Flips
from marasca.design.resampling.rotations import LEAST_DF, Rotations
from marasca.errors import DataInputError, InputError
from marasca.io.gene_sets import GeneSets
from marasca.methods.local_tests import SIMES
from marasca.options import DEFAULTS, Options
from marasca.preprocessing.gene_blocks import dense, gene_slices
from marasca.preprocessing.reader_record import ReaderRecord
from marasca.statistics.catalogue import FOR_FEW_SAMPLES, choose_statistic
from marasca.statistics.prepared import Observation
from marasca.study.draft.comparisons import Comparison
from marasca.study.draft.decisions import DraftContrast, Setting, values_by_key

# Below this, the 2.5% of the relabellings that calibrate a curve or the focus are only one or two.
_ENOUGH_RELABELLINGS = 100

# With fewer units in a group, a gene's own variance is unreliable.
_LARGE_GROUP = 10

# Two units say next to nothing of their group's spread, and a test that relabels nothing rests wholly on that.
_FEWEST_UNITS = 3

# Keeping genes with gaps rules out rotations, so it is done only if they are at least this share of the genes.
_GAPS_WORTH_KEEPING = 0.1

_APPROXIMATE = "The confidence is approximate."


@dataclass(frozen=True, kw_only=True)
class _Size:
    """How much evidence a design holds.

    Attributes:
        smallest_group: The number of units in the smaller group. A slope counts as two groups of equal size.
        in_words: Such as "4 pairs".
    """

    relabellings: int
    smallest_group: int
    in_words: str


def choose_analysis(adata: Any, comparison: Comparison, collections: Mapping[str, GeneSets]) -> DraftContrast:
    """Choose how to analyse a contrast, or say why it is left out. `collections` are the gene sets, by name."""

    def drafted(remark: str, settings: list[Setting] | None, *, is_last_resort: bool = False) -> DraftContrast:
        return DraftContrast(
            name=comparison.name,
            remark=f"{remark} {comparison.lost_cells}".strip(),
            design=comparison.design,
            analysis=settings,
            is_last_resort=is_last_resort,
        )

    if comparison.shortage is not None:
        return drafted(comparison.shortage, None)
    try:
        model = build_model(adata.obs, comparison.contrast(), DEFAULTS)
        size = _size_of(model)
        settings, observation = _first_that_serves(adata, model, _candidates(adata, model, size, list(collections)))
        _require_genes_of(collections, observation)
    except InputError as error:
        return drafted(str(error), None)

    is_relabelled = Options(**values_by_key(settings)).permutes
    if not is_relabelled and size.smallest_group < _FEWEST_UNITS:
        return drafted(f"Too few samples: {size.in_words}.", settings, is_last_resort=True)
    if size.relabellings < _ENOUGH_RELABELLINGS:
        how_few = (
            f"only {size.relabellings:,} ways to shuffle the labels (a shuffle and its exact opposite count as one)"
        )
        return drafted(f"{size.in_words}, with {how_few}.", settings)
    return drafted(f"{size.in_words}.", settings)


def _size_of(model: Model) -> _Size:
    """Count the relabellings and the units of a model that was built for permutation."""
    unit_count = len(np.unique(model.units))
    group_sizes = [len(np.unique(model.units[model.codes == code])) for code in range(len(model.groups))]
    if sum(group_sizes) == unit_count:
        reference_size, test_size = group_sizes
        in_words = f"{test_size:,} against {reference_size:,} {model.unit_name}"
    else:
        in_words = f"{unit_count:,} {model.unit_name}"

    if group_sizes:
        smallest_group = min(group_sizes)
    elif model.flips:  # A slope within subjects. Like a pair, each is at both of its ends.
        smallest_group = unit_count
    else:
        smallest_group = unit_count // 2
    resampling = model.resampling
    if isinstance(resampling, Flips) and resampling.informative_units < unit_count:
        smallest_group = min(smallest_group, resampling.informative_units)
        in_words += f", of which {resampling.informative_units:,} can be compared with themselves"
    return _Size(
        relabellings=int(resampling.arrangements) // resampling.mirrors,
        smallest_group=smallest_group,
        in_words=in_words,
    )


def _candidates(adata: Any, model: Model, size: _Size, collections: list[str]) -> Iterator[list[Setting]]:
    """Yield the analyses that come into question for a model, best first."""
    gaps = _gap_settings(adata, model)
    moderated = _moderated_settings(is_counts=bool(ReaderRecord.of(adata).counts))
    focus = []
    if collections:
        reason = (
            "These sets get bounds of their own, which are often stronger. They must not have been made from these "
            "data."
        )
        focus = [Setting("focus", collections, reason)]

    if size.relabellings >= _ENOUGH_RELABELLINGS:
        is_large = size.smallest_group >= _LARGE_GROUP
        statistic = [_usual_statistic(model)] if is_large else moderated
        yield [
            *statistic,
            _relabelling_setting(model, "There are enough samples for a permutation test."),
            *focus,
            *gaps,
        ]
        return

    yield [*moderated, *_rotation_settings(), *focus, *gaps]

    obstacle = _obstacle_to_rotations(model, keeps_gaps=Options(**values_by_key(gaps)).keeps_gaps)
    relabelling = _relabelling_setting(model, obstacle)
    yield [*moderated, relabelling, *focus, *gaps]
    if collections:
        no_focus = Setting("focus", [], "There are too few samples to give the gene sets a share of alpha.")
        yield [*moderated, relabelling, no_focus, *gaps]

    reason = f"There are too few samples to permute. {obstacle} So limma's p-values are taken on trust. {_APPROXIMATE}"
    yield [Setting("method", SIMES.name, reason), *moderated, *gaps]


def _moderated_settings(*, is_counts: bool) -> list[Setting]:
    """Ask for limma's moderated t-test."""
    reason = "With few samples a gene's own variance is unreliable, so it borrows from the others, as in limma."
    settings = [Setting("statistic", FOR_FEW_SAMPLES, reason)]
    if is_counts:
        settings.append(Setting("trend", True, "Low counts are noisier than high ones, which limma-trend allows for."))
    return settings


def _usual_statistic(model: Model) -> Setting:
    """Ask for the design's default statistic."""
    name = choose_statistic(model, DEFAULTS).name
    return Setting("statistic", name, "There are enough samples to judge each gene by its own variance.")


def _rotation_settings() -> list[Setting]:
    """Ask for rotations, with the template that suits them."""
    shift = DEFAULTS.in_effect("shift")
    why_rotations = (
        f"With fewer than {_ENOUGH_RELABELLINGS} ways to shuffle the labels, a permutation test is too coarse. So "
        f"chance is simulated by random rotations of the residuals, a method for small studies. {_APPROXIMATE}"
    )
    why_shifted = (
        "With so few samples, a gene or two can look convincing by chance. So this template gives a bound of 0 to any "
        f"list of {shift} genes or fewer."
    )
    return [
        Setting("resampling", Rotations.name, why_rotations),
        Setting("template", ShiftedTemplate.name, why_shifted),
    ]


def _relabelling_setting(model: Model, opening: str) -> Setting:
    """Ask for permutation, or for flips where the design needs them. `opening` begins the reason."""
    if model.flips:
        how = (
            "A subject has several samples, so the signs of its residuals are flipped together, in place of shuffling."
        )
    else:
        how = "Shuffling the labels needs no normal distribution."
    reason = f"{opening} {how}"
    if model.is_approximate:
        reason += f" {_APPROXIMATE}"
    return Setting("resampling", model.resampling.name, reason)


def _obstacle_to_rotations(model: Model, *, keeps_gaps: bool) -> str:
    """Say in a sentence why rotations were refused."""
    if model.df < LEAST_DF:
        return "Rotations need four pairs, or five unpaired samples."
    if keeps_gaps:
        return "Rotations cannot test genes with missing values."
    if model.flips:
        return "Rotations serve subjects only as whole pairs."
    return "There are too few genes for rotations."


def _gap_settings(adata: Any, model: Model) -> list[Setting]:
    """Say what becomes of the genes that lack a value in some of the contrast's samples, if any does."""
    samples = model.rows.samples
    gap_counts = np.concatenate(
        [np.isnan(dense(adata.X[:, genes], samples)).sum(axis=0) for genes in gene_slices(adata.n_vars, len(samples))]
    )
    has_enough_values = len(samples) - gap_counts >= DEFAULTS.in_effect("min_present") * len(samples)
    testable_with_gaps = np.count_nonzero(has_enough_values & (gap_counts > 0))
    if not testable_with_gaps:
        return []

    if testable_with_gaps < _GAPS_WORTH_KEEPING * np.count_nonzero(has_enough_values):
        return [Setting("missing", "drop", "Few genes lack a value in some sample, so they are left out.")]
    if not model.serves_gaps:
        reason = "Many genes lack a value in some sample, and are left out: only two groups or whole pairs allow gaps."
        return [Setting("missing", "drop", reason)]
    reason = (
        "Many genes lack a value in some sample, so each is tested on those that have it. That presumes that "
        "detection is equally good in both groups."
    )
    return [Setting("missing", "keep", reason)]


def _first_that_serves(
    adata: Any, model: Model, candidates: Iterator[list[Setting]]
) -> tuple[list[Setting], Observation]:
    """Give the first candidate that the checks accept, with its tested genes, or else raise the last fault."""
    faults = []
    for settings in candidates:
        options = Options(**values_by_key(settings))
        try:
            observation = analysis.prepare(adata, model.contrast, options)
            analysis.plan(observation, options)
        except InputError as fault:
            faults.append(fault)
        else:
            return settings, observation
    raise faults[-1]


def _require_genes_of(collections: Mapping[str, GeneSets], observation: Observation) -> None:
    """Refuse a contrast that tests no gene of some collection, as one of very few cells may. It would stop the run."""
    for name, sets in collections.items():
        overlap = Overlap.of(match_names(observation.genes, sets.members(), observation.dropped["gene"]))
        if not overlap.matched:
            raise DataInputError(f"The collection {name!r}: {overlap.warnings[-1]}")
