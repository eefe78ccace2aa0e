"""One job of the workflow: a step, with its log and its exit status."""

import gc
import json
import logging
import sys
import time
from importlib import import_module
from pathlib import Path

from marasca.errors import InputError
from marasca.study.config.names import slug_of
from marasca.study.failure import describe_failure
from marasca.study.study import Study

logger = logging.getLogger("marasca")


def main(frozen: str, threads: str, log: str, step: str, *arguments: str) -> int:
    logging.basicConfig(filename=log, filemode="w", encoding="utf-8", format="%(asctime)s %(message)s")
    logging.captureWarnings(True)
    logger.setLevel(logging.INFO)
    started = time.perf_counter()
    try:
        study = Study.thaw(json.loads(Path(frozen).read_bytes()))
        names = {slug_of(name): name for name in study.config.contrasts}
        arguments = tuple(names.get(argument, argument) for argument in arguments)  # A slug, or a shard's number.
        logger.info("%s: %s, with %s thread(s)", step, ", ".join(arguments) or study.source, threads)
        # Each step is a module of its own, so a job imports only what it uses.
        gc.disable()  # Imports make no garbage, and searching for it takes a good part of a short job.
        module = import_module(f"marasca.study.steps.{step}")
        gc.freeze()
        gc.enable()
        module.run(study, *arguments, threads=int(threads))
        study.checksums.save()
    except (InputError, OSError, MemoryError) as error:
        print(describe_failure(error), file=sys.stderr)
        logger.error(describe_failure(error))
        return 1
    except Exception:
        logger.exception("%s failed", step)
        raise
    logger.info("finished in %.1f s", time.perf_counter() - started)
    return 0
