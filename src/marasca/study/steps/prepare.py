"""Validate the whole study, store each contrast's problem, and only then let the other jobs start."""

from marasca.statistics.observation import Observation
from marasca.statistics.prepared import Prepared
from marasca.study.folders import new_folder
from marasca.study.runner.resources import Ticket
from marasca.study.study import Study, Task
from marasca.study.validation import Validation


def run(study: Study, *, threads: int = 1) -> None:
    validation = Validation(study.config, study.source, threads=threads)
    tickets: dict[str, Ticket] = {}
    for task in study.tasks:
        if (ticket := _examined(study, task, validation)) is not None:
            tickets |= dict.fromkeys(task.keys, ticket)
    validation.conclude()
    for key, ticket in tickets.items():
        if not study.files.ticket(key).exists():
            ticket.save(study.files.ticket(key))


def _examined(study: Study, task: Task, validation: Validation) -> Ticket | None:
    """Only the ticket outlives this, so that two contrasts' matrices are never in memory together."""
    if (observation := _stored(study, task, validation)) is None:
        return None
    if (plan := validation.plan(task.name, observation)) is None:
        return Ticket(len(observation.genes))
    return Ticket(len(plan.problem.genes), plan.count, plan.seconds, plan.memory(0), plan.memory(1) - plan.memory(0))


def _stored(study: Study, task: Task, validation: Validation) -> Observation | None:
    folder = study.files.problem(task.problem_key)
    if folder.exists():
        return (Prepared if task.config.permutes else Observation).load(folder)
    if (observation := validation.observe(task.name)) is not None:
        study.confirm_unchanged()
        with new_folder(folder) as scratch:
            observation.save(scratch)
    return observation
