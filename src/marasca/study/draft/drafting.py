"""The sequence of `marasca draft`: look at the files, read them as a run would, decide, write, and check the text.

A *draft* is a configuration that marasca proposes. A *setting* is one of its keys, with the value and the reason for
it. A *caution* is something that the user should look at before running it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from marasca.design.samples import misspelt_levels
from marasca.errors import DesignInputError, FileInputError, InputError, OptionInputError
from marasca.io.expression import read_expression
from marasca.io.gene_sets import GeneSets
from marasca.preprocessing.reader_record import ReaderRecord
from marasca.study.config.names import usable_path
from marasca.study.config.reading import read_config
from marasca.study.config.yaml_file import parse_yaml
from marasca.study.draft.analysis_choice import choose_analysis
from marasca.study.draft.comparisons import Columns, Comparison, list_comparisons
from marasca.study.draft.decisions import Draft, DraftContrast, Question, Setting, values_by_key
from marasca.study.draft.set_files import naming_settings, read_set_files, set_file_setting
from marasca.study.draft.single_cells import Cells, recognise_cells
from marasca.study.draft.survey import Survey, survey_matrix
from marasca.study.draft.unnamed_subjects import cautions_on_subjects
from marasca.study.draft.value_profile import counts_setting, scale_settings
from marasca.study.draft.yaml_text import write_draft
from marasca.study.validation import Validation

_SOURCE = "the draft"  # Names it in messages, as a path names a file.
_MOST_REASONS_SHOWN = 12  # A column of sample names would give a reason for each sample.
_LAST_RESORT = (
    "There are too few samples: no contrast has three independent ones in each group. The bounds then rest wholly on "
    "assumptions that so few cannot check, and may be too high. Take them as a first look, and not as evidence."
)
_KEYS_OF_THE_MATRIX = (
    "If the remedy is a key that `marasca draft` has no option for, write the configuration by hand, with "
    "`expression: {path: FILE, KEY: VALUE}`. Or give the key to `marasca.read_expression` in Python, save the result "
    "with `write_h5ad`, and draft from that file."
)
_FLAG_BY_KEY = {"object": "--object", "samples_object": "--samples-object"}
_KEYS_OF_GENE_SETS = (
    "If the remedy is a key of the configuration, draft without this file. Then add `NAME: {path: FILE, KEY: VALUE}` "
    "under `gene_sets`, and NAME to `focus`."
)


class Drafted(NamedTuple):
    """A draft's text, and the remarks that its user should see even if the text goes to a file."""

    text: str
    remarks: list[str]


def draft_study(question: Question) -> Drafted:
    """Draft a configuration that passes `marasca check`.

    Raises:
        InputError: If the files cannot be read, lack a column or level that was named, or allow no contrast.
    """
    question = _checked(question)
    with _explaining_keys(question.gene_sets, _KEYS_OF_GENE_SETS):
        set_files = read_set_files(question.gene_sets)
    members = {gene for file in set_files for gene in file.sets.members()}
    with _explaining_keys([question.matrix, question.samples], _KEYS_OF_THE_MATRIX):
        survey = survey_matrix(question)
    if question.samples is None and not len(survey.rows.columns):
        raise FileInputError(f"{question.matrix}: it says nothing of its samples. Give a sample sheet with --samples.")
    cells = recognise_cells(survey, question)
    reading = [
        *_object_settings(question),
        *_value_settings(survey, cells, question),
        *naming_settings(survey, members),
    ]
    with _explaining_keys([question.matrix, question.samples], _KEYS_OF_THE_MATRIX):
        adata = read_expression(question.matrix, question.samples, known_genes=members, **values_by_key(reading))

    record = ReaderRecord.of(adata)
    record.require_settled(adata.obs, [question.variable, question.subjects, question.each])
    columns = Columns.of(adata.obs, question)
    comparisons = list_comparisons(adata.obs, columns, question.reference, cells)
    cautions = [*record.warnings, *_cautions_on_sheet(adata, columns, comparisons)]

    gene_sets = []
    collections = {}
    for file in set_files:
        setting, cautions_on_file = set_file_setting(file, adata.var_names)
        gene_sets.append(setting)
        cautions += cautions_on_file
        if setting.is_active:
            collections[file.name] = file.sets

    contrasts = _settled([choose_analysis(adata, comparison, collections) for comparison in comparisons])
    if any(contrast.is_last_resort for contrast in contrasts):
        cautions.append(_LAST_RESORT)
    draft = Draft(
        expression=[Setting("path", str(question.matrix)), *reading],
        samples=question.samples,
        gene_sets=gene_sets,
        contrasts=contrasts,
        cautions=list(dict.fromkeys(cautions)),
    )
    text = write_draft(draft)
    _require_sound(text, adata, collections)
    left_out = [
        f"{contrast.name} is left out. {contrast.remark}" for contrast in contrasts if contrast.analysis is None
    ]
    return Drafted(text, [*draft.cautions, *left_out])


def _checked(question: Question) -> Question:
    """Refuse one column in two roles, and check the paths."""
    roles = {"--variable": question.variable, "--subjects": question.subjects, "--each": question.each}
    for (one, name), (other, other_name) in combinations(roles.items(), 2):
        if name is not None and name == other_name:
            raise OptionInputError(f"{one} and {other} both name the column {name!r}. Each needs a column of its own.")
    return replace(
        question,
        matrix=_checked_path(question.matrix),
        samples=None if question.samples is None else _checked_path(question.samples),
        gene_sets=[_checked_path(path) for path in question.gene_sets],
    )


def _checked_path(path: Path) -> Path:
    """Give a path with `~` expanded, or refuse it if a configuration cannot hold it."""
    try:
        return usable_path(path)
    except ValueError as error:
        raise FileInputError(str(error)) from None


@contextmanager
def _explaining_keys(paths: Sequence[Path | None], advice: str) -> Iterator[None]:
    """Add `advice` to a reader's error, whose remedy may be a key for which a draft has no option.

    It is left out if one of the `paths` that are being read does not exist, since no key mends that. Where an R
    object must be named, the draft's own option is given in its place.
    """
    are_all_there = all(path is None or path.exists() for path in paths)
    try:
        yield
    except InputError as error:
        option = error.options[0] if isinstance(error, OptionInputError) and error.options else ""
        if option in _FLAG_BY_KEY:
            error.args = (f"{error} In a draft, that is {_FLAG_BY_KEY[option]}.",)
        elif are_all_there:
            error.args = (f"{error}\n{advice}",)
        raise


def _object_settings(question: Question) -> list[Setting]:
    """Give the keys of `expression` that repeat which objects of R files the user named."""
    name_by_key = {"object": question.matrix_object, "samples_object": question.samples_object}
    return [Setting(key, name) for key, name in name_by_key.items() if name is not None]


def _value_settings(survey: Survey, cells: Cells | None, question: Question) -> list[Setting]:
    """Give the keys of `expression` that say which values to read, and what they are."""
    settings = []
    if survey.layer is not None:
        settings.append(
            Setting("layer", survey.layer, f"It holds the raw counts, and {survey.default_layer} does not.")
        )
    if cells is not None:
        return [
            *settings,
            cells.setting(is_split=question.each is not None),
            counts_setting("The sums are read counts."),
        ]
    if survey.layer is not None or survey.is_from_counting_tool:
        return [*settings, counts_setting("These are read counts.")]
    return scale_settings(survey.profile)


def _cautions_on_sheet(adata: Any, columns: Columns, comparisons: Sequence[Comparison]) -> list[str]:
    """Point out levels that may be misspelt, and columns that may name subjects."""
    cautions: list[str] = []
    for comparison in comparisons:
        if comparison.shortage is None:
            cautions += misspelt_levels(adata.obs, comparison.contrast())
    if columns.subjects is None:
        cautions += cautions_on_subjects(adata.obs, columns.variable, columns.each)
    return cautions


def _settled(contrasts: list[DraftContrast]) -> list[DraftContrast]:
    """Leave out the contrasts of last resort if any other can be run. Raise `DesignInputError` if none at all can."""
    possible = [contrast for contrast in contrasts if contrast.analysis is not None]
    if not possible:
        lines = ["No contrast can be tested. Check the columns that were named, or add samples."]
        lines += [f"{contrast.name}: {contrast.remark}" for contrast in contrasts[:_MOST_REASONS_SHOWN]]
        if len(contrasts) > _MOST_REASONS_SHOWN:
            lines.append(f"The same goes for {len(contrasts) - _MOST_REASONS_SHOWN:,} more.")
        raise DesignInputError("\n".join(lines))
    if all(contrast.is_last_resort for contrast in possible):
        return contrasts
    return [
        replace(contrast, analysis=None, is_last_resort=False) if contrast.is_last_resort else contrast
        for contrast in contrasts
    ]


def _require_sound(text: str, adata: Any, collections: dict[str, GeneSets]) -> None:
    """Take a draft's text through the steps of `marasca check`, with the files that have been read for it."""
    config = read_config([parse_yaml(text, _SOURCE)])
    validation = Validation(config, _SOURCE)
    validation.use_files_as_read(adata, collections)
    for name in config.contrasts:
        observation = validation.observe(name)
        if observation is not None:
            validation.match_gene_sets(name, observation)
            validation.plan(name, observation)
    validation.conclude()
