"""Checks of what a contrast assumes, and the overview of its samples. They change no number, and drop no sample.

Start at `review.py`, which lists the checks and decides which of them run.
"""
