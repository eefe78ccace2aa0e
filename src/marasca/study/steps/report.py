"""The step that puts a contrast's new results where users read them. It computes nothing."""

import shutil

from marasca.study.job import FolderJob
from marasca.study.records import recorded_folder


def run(job: FolderJob) -> None:
    """Copy what `render_contrast` wrote into the contrast's folder, and then into its `staged` folder.

    The staged copy lies under `.work/`, where no user edits it, and the study's `index.html` is made from it. Its
    record, the file that says what it was made from, is written last, and so marks the contrast as finished.

    In the contrast's folder, an earlier result that the user has edited is never lost. Unedited results that the study
    no longer makes are removed.
    """
    rendered = job.files.rendered
    record = job.verify(rendered, job.options)
    job.receipts().install(job.name, job.results_in(rendered))
    with recorded_folder(job.files.staged, record.origins) as folder:
        for name in record.files:
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(rendered / name, folder / name)
