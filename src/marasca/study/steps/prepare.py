"""Validate contrasts against the data and store them prepared. Only then may their other jobs start."""

from marasca.statistics.observation import Observation
from marasca.statistics.prepared import Prepared
from marasca.study.runner.resources import Ticket
from marasca.study.stamps import is_whole, stamped_folder
from marasca.study.study import Study, Task
from marasca.study.validation import Validation


def run(study: Study, *names: str, threads: int = 1) -> None:
    validation = Validation(study.config, study.source, threads=threads)
    tasks = study.present_tasks(names)
    tickets = [_ticket(study, task, validation) for task in tasks]
    validation.conclude()
    for task, ticket in zip(tasks, tickets, strict=True):
        ticket.save(study.files.ticket(task.slug))


def _ticket(study: Study, task: Task, validation: Validation) -> Ticket:
    """Only the ticket outlives this, so that two contrasts' matrices are never in memory together."""
    if (observation := _stored(study, task, validation)) is None:
        return Ticket()
    if (plan := validation.plan(task.name, observation)) is None:
        return Ticket(task.contents, len(observation.genes))
    shared = plan.memory(0)
    return Ticket(task.contents, len(observation.genes), plan.count, plan.seconds, shared, plan.memory(1) - shared)


def _stored(study: Study, task: Task, validation: Validation) -> Observation | None:
    folder = study.files.prepared(task.slug)
    if is_whole(folder, task.keys.prepare, study.checksums):
        return (Prepared if task.config.permutes else Observation).load(folder)
    if (observation := validation.observe(task.name)) is not None:
        study.confirm_unchanged(task, study.inputs(task.name, "prepare"))
        with stamped_folder(folder, task.keys.prepare) as scratch:
            observation.save(scratch)
    return observation
