"""The step that writes `index.html` and `provenance.json` under `.work/`. `publish` then puts them in place.

It reads the *staged* results of each contrast and comparison: a copy under `.work/` that no user edits. The *record*
beside that copy says what it was made from. The *index* is the page that sums them all up, and the *provenance* says
what was run, on which inputs and with which versions.
"""

import json

from marasca.report.across import read_found
from marasca.report.comparison.comparison_summary import ComparisonSummary
from marasca.report.folder import FOUND_SETS_FILE
from marasca.report.pages import render_index
from marasca.report.summary import SUMMARY_FILE, Summary
from marasca.study.job import StudyJob
from marasca.study.records import recorded_folder
from marasca.study.results.provenance import describe_run


def run(job: StudyJob) -> None:
    """Fill the `rendered_index` folder, and rename an earlier index or provenance that the user has edited.

    Raises FileInputError if a contrast's staged results are damaged, or were made with other options.
    """
    study = job.study
    files = job.workspace
    staged = {name: study.files(name).staged for name in study.config.folder_names}
    records = {name: job.verify(folder, study.options(name)) for name, folder in staged.items()}
    summaries = [Summary.read(staged[name] / SUMMARY_FILE) for name in study.config.contrasts]
    found_sets = [read_found(staged[name] / FOUND_SETS_FILE) for name in study.config.contrasts]
    comparisons = [ComparisonSummary.read(staged[name] / SUMMARY_FILE) for name in study.config.comparisons]

    with recorded_folder(files.rendered_index, origins={}) as folder:
        index = folder / files.index.name
        index.write_text(render_index(summaries, found_sets, comparisons), encoding="utf-8")
        provenance = folder / files.provenance.name
        description = describe_run(study, records, index)
        provenance.write_text(json.dumps(description, indent=2) + "\n", encoding="utf-8")
        # Snakemake deletes the earlier ones just before `publish` starts. This is the last chance to save an edit.
        sources = {index.name: index, provenance.name: provenance}
        job.receipts().make_room(contrast=None, sources=sources, study=study)
