"""Log-rank scores, which turn censored times into one number for each subject.

A subject's *score* is 1 if it had the event and else 0, less the number of events that it was expected to have while it
was followed. That number is the Nelson–Aalen cumulative hazard. An early event scores near 1, and a long time without
one scores below 0. The sum of a gene's values times the scores is the numerator of the log-rank test.
"""

import numpy as np

from marasca.arrays import Flags, Floats, Integers


def log_rank_scores(times: Floats, has_event: Flags, blocks: Integers) -> Floats:
    """Give each subject's score, with the hazard estimated within its block. The scores of a block sum to 0.

    >>> times, has_event = np.array([1.0, 2.0, 2.0, 3.0]), np.array([True, True, False, False])
    >>> log_rank_scores(times, has_event, blocks=np.zeros(4, int)).round(3).tolist()
    [0.75, 0.417, -0.583, -0.583]
    """
    scores = np.empty(len(times))
    for block in np.unique(blocks):
        members = blocks == block
        scores[members] = has_event[members] - _cumulative_hazards(times[members], has_event[members])
    return scores


def _cumulative_hazards(times: Floats, has_event: Flags) -> Floats:
    """Give the Nelson–Aalen estimate at each subject's own time: the sum, up to then, of events over subjects at risk.

    Events at one time share one set of subjects at risk, which includes those who are censored at that time.
    """
    _, place_of_time, leaving = np.unique(times, return_inverse=True, return_counts=True)
    events = np.bincount(place_of_time, weights=has_event)
    left_before = np.cumsum(leaving) - leaving
    at_risk = len(times) - left_before
    return np.cumsum(events / at_risk)[place_of_time]
