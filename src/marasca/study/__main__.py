"""`python -m marasca.study`: runs one job of the workflow.

`marasca run` may keep a process that has already imported the libraries. The job is handed to a fork of that process
where there is one. Only otherwise are the slow imports made here.
"""

import gc
import sys

from marasca.study.runner.handover import hand_over

if __name__ == "__main__":
    status = hand_over(sys.argv[1:])
    if status is None:
        from marasca.study.command import main, parse_arguments

        status = main(parse_arguments(sys.argv[1:]))
    gc.freeze()  # There is no point in searching for garbage on the way out.
    sys.exit(status)
