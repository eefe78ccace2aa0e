"""The step that puts a comparison's new results where users read them. It computes nothing."""

from marasca.study.job import ComparisonJob
from marasca.study.steps import report


def run(job: ComparisonJob) -> None:
    """Copy what `compare` wrote into the comparison's folder, with the same care as `report` takes for a contrast."""
    report.run(job)
