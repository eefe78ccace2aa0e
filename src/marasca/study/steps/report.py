"""Write everything that goes in a contrast's folder, and put it in place."""

import shutil

from marasca.bounds.bounds import load
from marasca.io.gene_sets import read_gene_sets
from marasca.statistics.observation import Observation
from marasca.study.results.contrast import write_results
from marasca.study.results.receipts import Receipts
from marasca.study.results.summary import BOUNDS
from marasca.study.stamps import stamped_folder, whole_folder
from marasca.study.study import Study


def run(study: Study, name: str, *, threads: int = 1) -> None:
    task, files, sources = study.prepared_task(name), study.files, study.config.gene_sets
    observation = Observation.load(whole_folder(files.prepared(task.slug), task.keys.prepare, study.checksums))
    saved = whole_folder(files.calibrated(task.slug), task.keys.calibrate, study.checksums) / BOUNDS
    collections = {key: (source.path, read_gene_sets(**source.model_dump())) for key, source in sources.items()}
    study.confirm_unchanged(task, [source.path for source in sources.values()])
    with stamped_folder(files.staged(task.slug), task.keys.report) as folder:
        write_results(
            folder, name, load(saved), observation, collections, study.config.study_alpha, task.config.min_effect
        )
        shutil.copyfile(saved, folder / BOUNDS)
    Receipts(study).install(name, study.staged_results(name))
