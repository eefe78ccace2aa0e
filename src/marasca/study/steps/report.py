"""The step that puts a contrast's new results where users read them. It computes nothing."""

import shutil

from marasca.report.folder import result_names
from marasca.study.job import ContrastJob
from marasca.study.records import recorded_folder


def run(job: ContrastJob) -> None:
    """Copy what `render_contrast` wrote into the contrast's folder, and then into its `staged` folder.

    The staged copy lies under `.work/`, where no user edits it, and the study's `index.html` is made from it. Its
    record, the file that says what it was made from, is written last, and so marks the contrast as finished.

    In the contrast's folder, an earlier result that the user has edited is never lost. Unedited results that the study
    no longer makes are removed.
    """
    rendered = job.files.rendered
    record = job.verify(rendered, job.options)
    sources = {f"{job.name}/{name}": rendered / name for name in result_names(job.config.gene_sets)}
    job.receipts().install(job.name, sources)
    with recorded_folder(job.files.staged, record.origins) as folder:
        for name in record.files:
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(rendered / name, folder / name)
