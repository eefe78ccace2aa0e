"""A rule's command: `python -m marasca.study FROZEN_STUDY THREADS LOG STEP [CONTRAST… [SHARD]]`."""

import gc
import sys

from marasca.study.runner.handover import hand_over

if __name__ == "__main__":
    if (status := hand_over(sys.argv[1:])) is None:
        from marasca.study.job import main

        status = main(*sys.argv[1:])
    gc.freeze()  # There is no point in searching for garbage on the way out.
    sys.exit(status)
