"""Runs Snakemake like `python -m snakemake`, but without its wait at the end. That saves `marasca run` over a second.

Snakemake's scheduler sets timers to wake itself, and leaves the last ones running when it has finished. Python would
wait for them, and then have its garbage collector go through every imported object.
"""

import gc
import runpy
import threading


def _cancel_timers() -> None:
    """Cancel every timer that is still waiting, so that Python need not wait for its thread."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


if __name__ == "__main__":
    try:
        runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
    finally:
        _cancel_timers()
        gc.freeze()  # The garbage collector ignores all objects that exist by now.
