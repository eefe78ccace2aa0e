"""Write the index and the provenance beside the intermediates, and make room for them in the output folder."""

import json

from marasca.report.across import read_found
from marasca.report.folder import FOUND_SETS
from marasca.report.pages import render_index
from marasca.report.summary import SUMMARY, Summary
from marasca.study.job import StudyJob
from marasca.study.records import recorded_folder
from marasca.study.results.provenance import describe_run


def run(job: StudyJob) -> None:
    study, files = job.study, job.workspace
    staged = {name: files.of(name).staged for name in study.config.contrasts}
    records = {name: job.verified(folder, study.options(name)) for name, folder in staged.items()}
    summaries = [Summary.read(folder / SUMMARY) for folder in staged.values()]
    found_sets = [read_found(folder / FOUND_SETS) for folder in staged.values()]

    with recorded_folder(files.rendered_index, origins={}) as folder:
        index, provenance = folder / files.index.name, folder / files.provenance.name
        index.write_text(render_index(summaries, found_sets), encoding="utf-8")
        provenance.write_text(json.dumps(describe_run(study, records, index), indent=2) + "\n", encoding="utf-8")
        # Snakemake deletes the earlier ones just before `publish` starts. This is the last chance to save an edit.
        job.receipts().make_room(None, {index.name: index, provenance.name: provenance}, study)
