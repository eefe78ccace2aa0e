"""The command that every rule runs: it reads a job's arguments, runs the step, and keeps the log.

A *rule* is one of the Snakemake workflow's, and runs the *step* of the same name. A *job* is one run of a step, for one
contrast, for one comparison of two contrasts, or for the whole study.
"""

import argparse
import gc
import json
import logging
import sys
import time
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from types import ModuleType

from marasca.errors import InputError
from marasca.study.failure import describe_failure
from marasca.study.job import ComparisonJob, ContrastJob, FolderJob, Job, StudyJob
from marasca.study.study import COMPARE, STEPS
from marasca.study.workspace import Workspace

logger = logging.getLogger("marasca")

# Each key is the name of a rule, and of a module in `steps/`.
_JOB_BY_STEP: dict[str, type[Job]] = {
    **dict.fromkeys([*STEPS, "report"], ContrastJob),
    **dict.fromkeys([COMPARE, "report_comparison"], ComparisonJob),
    **dict.fromkeys(["validate_study", "render_index", "publish"], StudyJob),
}


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    """Parse a job's command line. Its options are not there, but on standard input.

    `--spare` names an input of the study, which no result may replace, and may be repeated. `--shard` tells the step
    `permute` which share of the permutations to compute, counted from 0.
    """
    parser = argparse.ArgumentParser(
        prog="python -m marasca.study",
        description="Run one job of the workflow. Its options come as JSON on standard input, since they can be long.",
    )
    parser.add_argument("step", choices=list(_JOB_BY_STEP))
    parser.add_argument("--output", type=Path, required=True, help="the study's output folder")
    parser.add_argument("--source", required=True, help="the name of the configuration, for messages")
    parser.add_argument("--spare", type=Path, action="append", default=[], help="an input of the study")
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--shard", type=int, default=0)
    return parser.parse_args(words)


def main(arguments: argparse.Namespace) -> int:
    """Run a job, and return its exit status. A fault that the user can mend is said without a traceback.

    The status is 0 on success. It is 1 for bad input, an `OSError` or a lack of memory, whose message goes to standard
    error and to the log. Any other exception is logged and raised again.
    """
    logging.basicConfig(filename=arguments.log, filemode="w", encoding="utf-8", format="%(asctime)s %(message)s")
    logging.captureWarnings(True)
    logger.setLevel(logging.INFO)
    started = time.perf_counter()
    try:
        job = _read_job(arguments)
        subject = job.name if isinstance(job, FolderJob) else job.source
        logger.info("%s: %s, with %s thread(s)", job.step, subject, job.threads)
        _import_step(job.step).run(job)
    except (InputError, OSError, MemoryError) as error:
        message = describe_failure(error)
        print(message, file=sys.stderr)
        logger.error(message)
        return 1
    except Exception:
        logger.exception("%s failed", arguments.step)
        raise
    logger.info("finished in %.1f s", time.perf_counter() - started)
    return 0


def _import_step(step: str) -> ModuleType:
    """Import the module of one step, so that a job loads only the libraries that it uses."""
    gc.disable()  # Imports make no garbage, and searching for it takes a good part of a short job.
    module = import_module(f"marasca.study.steps.{step}")
    gc.freeze()
    gc.enable()
    return module


def _read_job(arguments: argparse.Namespace) -> Job:
    """Make the job from its command line, and from the options that come as JSON on standard input."""
    return _JOB_BY_STEP[arguments.step](
        step=arguments.step,
        options=json.loads(sys.stdin.buffer.read()),
        workspace=Workspace(arguments.output),
        source=arguments.source,
        spared=arguments.spare,
        threads=arguments.threads,
        shard=arguments.shard,
    )
