"""Put a contrast's new results in place, and keep a copy of them for the index."""

import shutil

from marasca.report.folder import result_names
from marasca.study.job import ContrastJob
from marasca.study.records import recorded_folder


def run(job: ContrastJob) -> None:
    rendered = job.files.rendered
    record = job.verified(rendered, job.options)
    results = {f"{job.name}/{name}": rendered / name for name in result_names(job.config.gene_sets)}
    job.receipts().install(job.name, results)
    with recorded_folder(job.files.staged, record.origins) as folder:
        for name in record.files:
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(rendered / name, folder / name)
